"""`serve`: worker processes that answer queries from a host's snapshots."""
