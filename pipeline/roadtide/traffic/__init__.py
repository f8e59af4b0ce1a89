"""Update messages and files, the traffic state, and windows."""
