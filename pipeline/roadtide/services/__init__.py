"""The long-running jobs behind the commands, and the Kafka client."""
