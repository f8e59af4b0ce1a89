"""`ingest`: from the update topics to a host's snapshots."""
