"""The `ingest` process on Apache Kafka: its rate through a backlog, and its delay when live."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from itertools import islice
from pathlib import Path

import msgpack
import numpy as np
from confluent_kafka import OFFSET_BEGINNING, TopicPartition

import roadtide
from benchmarks.pipeline import PARTITIONS, broker, medians, quiet, write
from benchmarks.report import Row, duration, figure, require, show_targets
from benchmarks.workload import Workload
from roadtide._arrays import Ints
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import Retention, ensure_topics
from roadtide.broker._updates import update_consumer
from support.processes import Running, start

SINGLE_UPDATES = 1_200_000
BULK_RECORDS, BULK_SIZE = 12_000, 1_000
LIVE_RATE, LIVE_WINDOW = 50_000, 0.25
LIVE_SECONDS, LIVE_WARM_UP = 6, 1


class Feed:
    """A topic of updates that slow random arcs by up to 100%. An arc keeps to one partition."""

    def __init__(self, work: Workload, kafka: KafkaSettings, label: str, arcs: Ints) -> None:
        self.network, self.kafka, self.arcs = work.network, kafka, arcs
        self.name = f"{work.name}.{label}"
        self.topic = f"{self.name}.updates"
        slower = self.network.weights[arcs] * work.rng.uniform(1, 2, arcs.shape)
        self.weights = np.minimum(slower, 1e9).astype(np.int64)
        ensure_topics(kafka, {self.topic: Retention.BROKER})
        self.producer = kafka.producer(
            {"enable.idempotence": True, "delivery.report.only.error": True}
        )

    def singles(self) -> Iterator[tuple[int, None, bytes]]:
        """Without `ts`, the slower case: each record's own timestamp must be fetched."""
        pack, network, arcs = msgpack.Packer().pack, self.network, self.arcs
        columns = arcs % PARTITIONS, network.tails[arcs], network.heads[arcs], self.weights
        for partition, tail, head, weight in zip(*(c.tolist() for c in columns), strict=True):
            yield partition, None, pack({"from": tail, "to": head, "weight": weight})

    def lists(self) -> Iterator[tuple[int, None, bytes]]:
        """With `ts`, the slower case: a fourth list to carry and decode."""
        now = time.time_ns() // 1_000_000
        for number, (arcs, weights) in enumerate(zip(self.arcs, self.weights, strict=True)):
            lists = {
                "from": self.network.tails[arcs].tolist(),
                "to": self.network.heads[arcs].tolist(),
                "weight": weights.tolist(),
                "ts": [now + number] * len(arcs),
            }
            yield int(arcs[0]) % PARTITIONS, None, msgpack.packb(lists)

    def fill(self, records: Iterator[tuple[int, None, bytes]]) -> None:
        write(self.producer, self.topic, records)
        require(self.producer.flush(60) == 0, "the broker did not take the updates")

    @contextmanager
    def ingest(self, index: Path, *options: str) -> Iterator[Running]:
        """Run the command until the block ends, when every update must be in its snapshot."""
        # A run that found the last one's checkpoint would have nothing to read.
        own = "--checkpoints-topic", f"{self.name}.checkpoints-{time.time_ns()}"
        arguments = "--kafka", self.kafka.address, "--name", self.name, *own, *options
        try:
            with quiet(start("ingest", index, *arguments)) as process:
                process.wait_for_log("ready")
                yield process
                process.stop()
                applied = process.logs("stopped")[0]["applied"]
            expected = self.network.weights.copy()
            expected[self.arcs.ravel()] = self.weights.ravel()
            found = roadtide.Replica(self.name)._read(lambda version: version.view.weights())
            require(np.array_equal(found[: len(expected)], expected), "the weights are wrong")
            require(applied == self.arcs.size, f"{applied:,} of {self.arcs.size:,} were applied")
        finally:
            roadtide.unpublish(self.name)


def run(work: Workload) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, broker(work.name) as kafka:
        index = Path(folder, "index.rti")
        work.index.save(index)
        rows = [*_rates(work, kafka, index), _delay(work, kafka, index)]
    show_targets("Ingest, on Apache Kafka", "Baseline", rows)
    return rows


def _rates(work: Workload, kafka: KafkaSettings, index: Path) -> Iterator[Row]:
    arc_count = len(work.network.tails)
    single = Feed(work, kafka, "single", work.rng.integers(arc_count, size=SINGLE_UPDATES))
    single.fill(single.singles())
    partitions = np.arange(BULK_RECORDS)[:, None] % min(PARTITIONS, arc_count)
    places = work.rng.integers(max(1, arc_count // PARTITIONS), size=(BULK_RECORDS, BULK_SIZE))
    bulk = Feed(work, kafka, "bulk", places * PARTITIONS + partitions)
    bulk.fill(bulk.lists())

    _consume_rate(single)  # Warms the broker's fetch path.
    baseline, singles, lists = medians(
        lambda: _consume_rate(single),
        lambda: _ingest_rate(single, index),
        lambda: _ingest_rate(bulk, index),
        rounds=7,
    )
    for measure, rate, target in (("One update", singles, 0.4), ("1,000 updates", lists, 5)):
        ours, theirs = f"{figure(rate)} updates/s", f"{figure(baseline)} records/s"
        yield Row(f"{measure} a record", ours, theirs, rate / baseline, target, at_least=True)


def _consume_rate(feed: Feed) -> float:
    """A loop with the same client settings, which does not even look at the records."""
    places = [TopicPartition(feed.topic, n, OFFSET_BEGINNING) for n in range(PARTITIONS)]
    with closing(update_consumer(feed.kafka, f"{feed.name}.baseline")) as consumer:
        consumer.get_watermark_offsets(places[0], timeout=10)  # Connected, as `ingest` is.
        began, left = time.perf_counter(), len(feed.arcs)
        consumer.assign(places)
        while left > 0:  # The few end-of-partition events count in its favour.
            left -= len(consumer.consume(min(left, 4096), 0.1))
            require(time.perf_counter() < began + 60, "the records did not arrive")
        return len(feed.arcs) / (time.perf_counter() - began)


def _ingest_rate(feed: Feed, index: Path) -> float:
    """From the first fetch until the backlog has been applied and published."""
    with feed.ingest(index) as process:
        began, ended = (
            datetime.fromisoformat(process.logs(event)[0]["timestamp"])
            for event in ("catching up", "ready")
        )
    return feed.arcs.size / (ended - began).total_seconds()


def _delay(work: Workload, kafka: KafkaSettings, index: Path) -> Row:
    count = LIVE_RATE * LIVE_SECONDS
    feed = Feed(work, kafka, "live", work.rng.integers(len(work.network.tails), size=count))
    records = list(feed.singles())
    with feed.ingest(index, "--window", f"{LIVE_WINDOW}s"):
        times, positions = _play(feed, records)
    # An update counts from when it was due, so a late producer cannot flatter the figure.
    delays = -np.arange(count) / LIVE_RATE
    for partition in range(PARTITIONS):
        rows = np.flatnonzero(feed.arcs % PARTITIONS == partition)
        first = np.searchsorted(np.array(positions)[:, partition], np.arange(len(rows)), "right")
        delays[rows] += np.array(times)[first]
    p99 = float(np.percentile(delays[LIVE_RATE * LIVE_WARM_UP :], 99))
    return Row(
        "Produce to visible, p99, at 50,000/s: beyond the window",
        duration(p99),
        f"{duration(LIVE_WINDOW)} window, C = {duration(work.c)}",
        (p99 - LIVE_WINDOW) / work.c,
        2,
        "C",
    )


def _play(
    feed: Feed, records: list[tuple[int, None, bytes]]
) -> tuple[list[float], list[list[int]]]:
    """Produce at the live rate. Return when a replica saw each version, and its offsets."""
    replica, unsent = roadtide.Replica(feed.name), iter(records)
    feed.producer.list_topics(feed.topic, timeout=10)
    times, positions = [0.0], [[0] * PARTITIONS]
    sent, version, began = 0, 0, time.perf_counter()
    while sum(positions[-1]) < len(records):
        now = time.perf_counter() - began
        require(now < LIVE_SECONDS + 30, "the updates did not become visible")
        due = int(now * LIVE_RATE)
        write(feed.producer, feed.topic, islice(unsent, due - sent))
        sent = due
        if replica._version() != version:
            with replica.snapshot() as snapshot:
                version, position = snapshot.version, snapshot._position
            times.append(time.perf_counter() - began)
            positions.append([position[feed.topic, n] for n in range(PARTITIONS)])
        time.sleep(0.001)
    return times, positions
