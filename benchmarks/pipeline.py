"""What the measures on Apache Kafka share: the broker, the processes, and a producer."""

import gc
import io
import os
import statistics
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr

from confluent_kafka import Producer

from roadtide.broker._deletion import delete_deployment
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import DEFAULT_PARTITIONS
from support.kafka import LocalKafka, can_run_java
from support.processes import Running

PARTITIONS = DEFAULT_PARTITIONS

_JAVA_FLAGS = ("-Xms1g", "-Xmx1g", "-XX:+UseG1GC", "-XX:MaxGCPauseMillis=20")  # As Kafka's own.


@contextmanager
def broker(name: str) -> Iterator[KafkaSettings]:
    """Apache Kafka, for topics called `NAME.*`. No collection pauses this process meanwhile."""
    with ExitStack() as stack:
        if address := os.environ.get("ROADTIDE_TEST_KAFKA"):
            stack.callback(delete_deployment, KafkaSettings(address), name)
        elif can_run_java():
            address = stack.enter_context(LocalKafka(java_flags=_JAVA_FLAGS)).address
        else:
            raise SystemExit("Apache Kafka needs Java and Maven, or set ROADTIDE_TEST_KAFKA")
        gc.disable()
        stack.callback(gc.enable)
        yield KafkaSettings(address)


@contextmanager
def quiet(process: Running) -> Iterator[Running]:
    """End the process afterwards, and show its log only after a failure."""
    with ExitStack() as stack:
        yield stack.enter_context(process)
        with redirect_stderr(io.StringIO()):
            stack.close()


def write(
    producer: Producer, topic: str, records: Iterable[tuple[int, bytes | None, bytes]]
) -> None:
    """Queue `(partition, key, value)` records."""
    produce = producer.produce
    for partition, key, value in records:
        while True:
            try:
                produce(topic, value, key, partition)
                break
            except BufferError:
                producer.poll(0.005)


def medians(*sides: Callable[[], float], rounds: int) -> list[float]:
    """Each side's median. They take turns, so that a drift of the machine falls on all alike."""
    results = [[side() for side in sides] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*results, strict=True)]
