"""The `serve` process on Apache Kafka, beside a process that only echoes each request."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import msgpack
import numpy as np
from confluent_kafka import Consumer, Message, TopicPartition
from confluent_kafka.admin import OffsetSpec

from benchmarks.pipeline import PARTITIONS, broker, medians, quiet, write
from benchmarks.report import Row, figure, require, show_targets, time_row
from benchmarks.workload import Workload
from roadtide.broker._settings import LOW_LATENCY, KafkaSettings
from roadtide.broker._topics import Retention, ensure_topics
from support.processes import Running, start

REQUESTS = 250_000
PACED_SECONDS = 1
_PATIENCE_SECONDS = 30
_RUN = 1_000  # Requests to one partition in a row, as a producer of unkeyed records sends them.


class Requests:
    """Random `distance` requests. Each is keyed by its id, so that an echo is keyed as a reply."""

    def __init__(self, work: Workload) -> None:
        sources, targets = work.nodes(REQUESTS), work.nodes(REQUESTS)
        self.distances = work.replica.distances(sources, targets)
        self.records = [
            (
                n // _RUN % PARTITIONS,
                b"%d" % n,
                msgpack.packb({"id": n, "op": "distance", "from": source, "to": target}),
            )
            for n, (source, target) in enumerate(
                zip(sources.tolist(), targets.tolist(), strict=True)
            )
        ]


class Side:
    """A server with topics of its own, and the load that it is given."""

    def __init__(self, kafka: KafkaSettings, name: str, requests: Requests, echoes: bool) -> None:
        self.queries, self.replies = f"{name}.queries", f"{name}.replies"
        self._kafka, self._requests, self._echoes = kafka, requests, echoes
        ensure_topics(kafka, dict.fromkeys([self.queries, self.replies], Retention.SHORT))
        self._admin = kafka.admin()
        self._producer = kafka.producer({"delivery.report.only.error": True}, LOW_LATENCY)
        self._ends = [0] * PARTITIONS

    def rate(self, server: Running) -> float:
        """Through a backlog, laid down while the server is paused: the load then costs no core."""
        os.killpg(server.pid, signal.SIGSTOP)
        try:
            write(self._producer, self.queries, self._requests.records)
            require(self._producer.flush(5) == 0, "the broker did not take the requests")
        finally:
            os.killpg(server.pid, signal.SIGCONT)
        began = time.perf_counter()
        while sum(self._reply_ends()) < sum(self._ends) + REQUESTS:
            require(time.perf_counter() < began + _PATIENCE_SECONDS, "replies are missing")
            time.sleep(0.01)
        seconds = time.perf_counter() - began
        self._check_replies(REQUESTS)
        return REQUESTS / seconds

    def round_trip(self, rate: float) -> float:
        """The p99 at a steady rate, from when a request was due until its reply was read.

        The load shares the server's cores, so only one partition's replies are read meanwhile.
        A hash of the id picks it, which makes them an even sample.
        """
        records = self._requests.records[: int(rate * PACED_SECONDS)]
        ids: list[bytes] = []
        arrivals: list[float] = []
        with self._reader(1) as reader:
            reader.poll(0.1)  # It connects.
            sent, began = 0, time.perf_counter()
            while sent < len(records) or not self._has_read_all(reader, len(records)):
                now = time.perf_counter() - began
                require(now < _PATIENCE_SECONDS, "replies are missing")
                due = int(now * rate)
                write(self._producer, self.queries, records[sent:due])
                sent = due
                ids += map(Message.key, reader.consume(10_000, 0.001))
                arrivals += [time.perf_counter() - began] * (len(ids) - len(arrivals))
        self._check_replies(len(records))
        return float(np.percentile(np.array(arrivals) - np.array(list(map(int, ids))) / rate, 99))

    def _has_read_all(self, reader: Consumer, count: int) -> bool:
        ends = self._reply_ends()
        (at,) = reader.position([TopicPartition(self.replies, 0)])
        return sum(ends) >= sum(self._ends) + count and at.offset >= ends[0]

    def _reply_ends(self) -> list[int]:
        places = [TopicPartition(self.replies, n) for n in range(PARTITIONS)]
        found = self._admin.list_offsets(dict.fromkeys(places, OffsetSpec.latest()))
        return [found[place].result().offset for place in places]

    @contextmanager
    def _reader(self, partitions: int) -> Iterator[Consumer]:
        """A consumer of the replies that have not been checked yet."""
        reading = {"group.id": f"{self.replies}.load", "enable.auto.commit": False}
        with closing(self._kafka.consumer(reading, LOW_LATENCY)) as reader:
            places = [TopicPartition(self.replies, n, self._ends[n]) for n in range(partitions)]
            reader.get_watermark_offsets(places[0], timeout=10)
            reader.assign(places)
            yield reader

    def _check_replies(self, count: int) -> None:
        with self._reader(PARTITIONS) as reader:
            replies: list[Message] = []
            while len(replies) < count:
                more = reader.consume(min(count - len(replies), 10_000), _PATIENCE_SECONDS)
                require(more, "replies are missing")
                replies += more
        self._ends = self._reply_ends()
        ids = np.array(list(map(int, map(Message.key, replies))))
        require(np.array_equal(np.sort(ids), np.arange(count)), "not one reply to each request")
        if not self._echoes:
            found = [msgpack.unpackb(reply.value()).get("distance", -1) for reply in replies]
            distances = np.nan_to_num(np.array(found, dtype=float), nan=np.inf)
            require(np.array_equal(distances, self._requests.distances[ids]), "wrong distances")


def run(work: Workload) -> list[Row]:
    requests = Requests(work)
    with broker(work.name) as kafka:
        ours = Side(kafka, work.name, requests, echoes=False)
        theirs = Side(kafka, f"{work.name}.echo", requests, echoes=True)
        script = [sys.executable, "-P", str(Path(__file__).with_name("echo.py"))]
        with (
            quiet(start("serve", "--kafka", kafka.address, "--name", work.name)) as server,
            quiet(Running([*script, kafka.address, theirs.queries, theirs.replies])) as echo,
        ):
            server.wait_for_log("taking queries")
            rates = partial(ours.rate, server), partial(theirs.rate, echo)
            medians(*rates, rounds=6)  # Until then, Java's compiler takes much of a core.
            rate, echo_rate = medians(*rates, rounds=7)
            trips = [partial(side.round_trip, rate / 2) for side in (ours, theirs)]
            medians(*trips, rounds=1)  # Small batches take other paths through it.
            trip, echo_trip = medians(*trips, rounds=5)
    per_second = f"{figure(rate)}/s", f"{figure(echo_rate)}/s"
    rows = [
        Row("`distance` requests", *per_second, rate / echo_rate, 0.5, at_least=True),
        time_row(f"Round trip, p99, at {figure(rate / 2)}/s", trip, echo_trip, 2),
    ]
    show_targets("Query topic, on Apache Kafka", "Echo loop", rows)
    return rows
