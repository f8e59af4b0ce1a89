"""librdkafka's own broker, which lets the demo run with nothing installed."""

from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import Producer


@contextmanager
def embedded_broker() -> Iterator[str]:
    """Run a broker on loopback, in a thread of this process, and yield its address.

    It creates a topic on first use, keeps about 5 MB a partition, and writes nothing to disk.
    """
    # The broker lives as long as the client that asked for it.
    owner = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    try:
        (broker,) = owner.list_topics(timeout=10).brokers.values()
        yield f"{broker.host}:{broker.port}"
    finally:
        del owner


def is_embedded(cluster_id: str) -> bool:
    return cluster_id.startswith("mockCluster")
