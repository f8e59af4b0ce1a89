"""`advise`: measures the engines on a network, and recommends one."""
