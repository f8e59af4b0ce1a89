"""All that touches confluent-kafka."""
