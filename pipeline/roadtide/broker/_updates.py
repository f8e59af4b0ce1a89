"""The update topics as a source of batches."""

import socket
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Self

import numpy as np
from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

from roadtide._errors import BrokerError
from roadtide._logs import logger
from roadtide.broker._embedded import is_embedded
from roadtide.broker._extent import (
    Extent,
    LossError,
    allow,
    partition_name,
    recreated,
    recreation,
    topic_ids,
)
from roadtide.broker._settings import KafkaSettings, describe
from roadtide.snapshots._header import Partition, Position
from roadtide.traffic._checkpoint import Bookmark
from roadtide.traffic._clocks import wall_time
from roadtide.traffic._folding import Batch, Span
from roadtide.traffic._record_batch import DEFAULT_MAX_SKEW, record_batch

# A batch aims at whichever is less, so that its columns stay in the processor's cache.
_BATCH_RECORDS = 4096
_BATCH_UPDATES = 16_384
_LONGEST_WAIT_SECONDS = 0.1
_LOOK_UP_SECONDS = 2.0
_LAG_SECONDS = 0.5
_START_SECONDS = 15.0

_REQUIRED = {
    "isolation.level": "read_committed",
    "auto.offset.reset": "error",  # The default skips lost records in silence.
    "enable.partition.eof": True,
}
_TUNING = {
    # By default a full queue stops all fetching for a second.
    "fetch.queue.backoff.ms": 10,
    "fetch.wait.max.ms": 100,
    # Bounds how long closing waits to commit to a broker that is down.
    "session.timeout.ms": 6000,
}


def update_consumer(settings: KafkaSettings, name: str, job: str = "ingest") -> Consumer:
    group = {"group.id": f"{name}.{job}.{socket.gethostname()}"}
    return settings.consumer(_REQUIRED, _TUNING | group)


@dataclass(frozen=True)
class _LookUp:
    position: Position  # From before it began.
    partitions: list[Partition]
    topic_ids: dict[str, str]


class UpdateSource:
    """Reads every partition of the topics, from its earliest offset unless told to `resume`.

    It joins no group. Offsets are committed as NAME.JOB.HOST for lag monitors, and never read.
    When `read` raises a LossError, `position` still covers exactly the batches handed out.
    """

    is_behind = False
    lag: int | None = None  # Records not read yet, as of the last fetches.

    def __init__(
        self,
        settings: KafkaSettings,
        name: str,
        topics: Mapping[str, int],
        *,
        max_skew: float = DEFAULT_MAX_SKEW,
        accept_loss: bool = False,
        job: str = "ingest",
    ) -> None:
        """`topics` has each topic's number of partitions. `max_skew` is in seconds."""
        self._topics = list(topics)
        self._is_embedded = is_embedded(settings.check())
        self._max_skew, self._accept_loss = max_skew, accept_loss
        self._consumer = update_consumer(settings, name, job)
        self.position: Position = {}
        self._vouched: Position = {}  # Known to be free of any recreated topic's records.
        self._is_assigned = False
        self._batch_records = 1
        # A look-up blocks during an outage, when windows must go on closing, so it has a thread.
        # That needs a client of its own: a call beside a polling consumer can wait for minutes.
        self._admin = settings.admin({"allow.auto.create.topics": False, "log_level": 0})
        self._thread = ThreadPoolExecutor(1, "roadtide-partitions")
        self._look_up: Future[_LookUp] | None = None
        self._next_look_up = time.monotonic() + _LOOK_UP_SECONDS
        self._next_lag = 0.0
        try:
            partitions = [(topic, n) for topic, count in topics.items() for n in range(count)]
            self.extent = self._extent(partitions)
        except BaseException:
            self.close()
            raise
        self.resume(Bookmark())

    def resume(self, bookmark: Bookmark) -> None:
        """Before the first `read`: go on from there, or from as near as the topics allow."""
        self.position = self.extent.resume(bookmark)[0]
        self._resumed = bookmark.topics
        self._vouched = self.position
        self._first_backlog = self._backlog()

    @property
    def bookmark(self) -> Bookmark:
        return Bookmark(self.position, self.extent.topic_ids)

    def vouch(self, position: Position) -> None:
        """Raise if some records before `position` may be from a recreated topic. For any thread.

        The consumer passes from a topic to its successor in silence, where the offsets allow it.
        """
        if position != self._vouched:
            self._check_ids(self._ids(_LOOK_UP_SECONDS))

    @property
    def fraction_caught_up(self) -> float:
        """How much of what the topics held at the start has been read. 1 is all of it."""
        return 1 - self._backlog() / max(1, self._first_backlog)

    def read(self, span: Span) -> Batch | None:
        wait = min(max(0, span.end - wall_time()) / 1000, _LONGEST_WAIT_SECONDS)
        messages = self._consume(self._batch_records, wait)
        if not messages:
            return None
        batch = _batch(messages, self._max_skew)
        fitting = _BATCH_UPDATES * len(messages) // max(1, len(batch.updates))
        self._batch_records = max(1, min(fitting, 2 * self._batch_records, _BATCH_RECORDS))
        return batch

    def _consume(self, count: int, wait: float) -> list[Message]:
        if not self._is_assigned:
            self._is_assigned = True
            self._assign(
                {
                    p: at if p[0] in self._resumed else OFFSET_BEGINNING
                    for p, at in self.position.items()
                }
            )
        self._notice_changes()
        try:
            messages = self._consumer.consume(count, wait)
        except KafkaException as error:
            raise BrokerError(f"cannot read the updates: {describe(error)}") from None
        self.is_behind = len(messages) == count

        # The consumer's own position passes over transaction markers and aborted records.
        position = dict(self.position)
        for at in self._consumer.position([TopicPartition(*partition) for partition in position]):
            position[at.topic, at.partition] = max(position[at.topic, at.partition], at.offset)
        errors = list(map(Message.error, messages))
        if any(errors):
            for message, problem in zip(messages, errors, strict=True):
                if problem is not None:
                    self._handle(message, problem, position)
            messages = [m for m, problem in zip(messages, errors, strict=True) if problem is None]
        self.position = position
        self._measure_lag()
        return messages

    def close(self) -> None:
        self._thread.shutdown()
        self._consumer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _backlog(self) -> int:
        ranges = self.extent.ranges.items()
        return sum(max(0, end - self.position[partition]) for partition, (_, end) in ranges)

    def _measure_lag(self) -> None:
        if (now := time.monotonic()) >= self._next_lag:
            self._next_lag = now + _LAG_SECONDS
            cached = partial(self._consumer.get_watermark_offsets, cached=True)
            behind = (cached(TopicPartition(*p))[1] - at for p, at in self.position.items())
            self.lag = max(self._backlog(), sum(max(0, records) for records in behind))

    def _extent(self, partitions: Sequence[Partition]) -> Extent:
        ranges = {partition: self._range(partition) for partition in partitions}
        ids = self._ids(_START_SECONDS)
        if unknown := [topic for topic in self._topics if topic not in ids]:
            raise BrokerError(f"the broker does not describe the topic {unknown[0]}")
        return Extent(ranges, ids)

    def _range(self, partition: Partition) -> tuple[int, int]:
        """Its first offset and its end. A new partition may have no leader for a moment."""
        deadline = time.monotonic() + _START_SECONDS
        while True:
            try:
                return self._consumer.get_watermark_offsets(
                    TopicPartition(*partition), timeout=_LOOK_UP_SECONDS
                )
            except KafkaException as error:
                if time.monotonic() > deadline:
                    raise BrokerError(
                        f"cannot read {partition_name(partition)}: {describe(error)}"
                    ) from None
                time.sleep(0.05)

    def _assign(self, offsets: Position) -> None:
        self._consumer.incremental_assign([TopicPartition(*p, at) for p, at in offsets.items()])

    def _ids(self, seconds: float) -> dict[str, str]:
        if not self._is_embedded:  # That one never answers the question.
            return topic_ids(self._admin, self._topics, seconds)
        return dict.fromkeys(self._topics, "")

    def _check_ids(self, ids: Mapping[str, str]) -> None:
        # Not even with accept_loss: some of the new topic may have been read as part of the old,
        # and only a checkpoint holds a state that is free of it.
        if topics := recreated(self.extent.topic_ids, ids):
            raise LossError(list(map(recreation, topics)))

    def _handle(self, message: Message, error: KafkaError, position: dict[Partition, int]) -> None:
        partition = partition_of(message)
        if error.code() == KafkaError._PARTITION_EOF:
            # Compaction can leave a hole at the very end, which no record will ever pass over.
            position[partition] = max(position[partition], message.offset() or 0)
        elif error.code() == KafkaError._AUTO_OFFSET_RESET:
            position[partition] = self._find_place(partition, position[partition])
        elif error.fatal() or error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
            raise BrokerError(f"cannot read {partition_name(partition)}: {error.str()}")
        else:
            logger().warning("kafka", detail=error.str())

    def _find_place(self, partition: Partition, offset: int) -> int:
        """Go on reading a partition whose broker did not have `offset`, and return where."""
        extent = self._extent([partition])
        self._check_ids(extent.topic_ids)
        starts, losses = extent.resume(Bookmark({partition: offset}, extent.topic_ids))
        allow(losses, self._accept_loss)
        self._consumer.incremental_unassign([TopicPartition(*partition)])
        self._assign(starts)
        return starts[partition]

    def _notice_changes(self) -> None:
        if self._look_up is None:
            if time.monotonic() >= self._next_look_up:
                self._look_up = self._thread.submit(self._look, self.position)
        elif self._look_up.done():
            found = self._look_up.result()
            self._check_ids(found.topic_ids)
            if found.topic_ids == self.extent.topic_ids:
                self._vouched = found.position
            if new := {p: 0 for p in found.partitions if p not in self.position}:
                self._assign(new)
                self.position = {**self.position, **new}
                logger().info("new partitions", partitions=[f"{t}[{n}]" for t, n in new])
            self._look_up, self._next_look_up = None, time.monotonic() + _LOOK_UP_SECONDS

    def _look(self, position: Position) -> _LookUp:
        partitions: list[Partition] = []
        ids = {}
        self._admin.poll(0)  # Or its events would pile up.
        with suppress(KafkaException):  # The consumer logs an outage.
            for topic in self._topics:
                listed = self._admin.list_topics(topic, timeout=_LOOK_UP_SECONDS).topics[topic]
                partitions += [(topic, number) for number in listed.partitions]
            ids = self._ids(_LOOK_UP_SECONDS)
        return _LookUp(position, partitions, ids)


def partition_of(message: Message) -> Partition:
    return message.topic() or "", message.partition() or 0


def _batch(messages: Sequence[Message], max_skew: float) -> Batch:
    stamps = np.fromiter(map(itemgetter(1), map(Message.timestamp, messages)), np.int64)

    def locate(record: int) -> dict[str, str | int]:
        topic, partition = partition_of(messages[record])
        return {"topic": topic, "partition": partition, "offset": messages[record].offset() or 0}

    return record_batch(list(map(Message.value, messages)), stamps, wall_time(), max_skew, locate)
