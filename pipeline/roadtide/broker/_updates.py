"""The update topics as a source of batches."""

import socket
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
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
from roadtide._traffic import LAST_TIME
from roadtide.broker._settings import KafkaSettings, describe
from roadtide.snapshots._header import Position
from roadtide.traffic._clocks import wall_time
from roadtide.traffic._decode import decode
from roadtide.traffic._windows import Batch, Span

_Partition = tuple[str, int]

# A batch aims at whichever is less, so that its columns stay in the processor's cache.
_BATCH_RECORDS = 4096
_BATCH_UPDATES = 16_384
_LONGEST_WAIT_SECONDS = 0.1
_LOOK_UP_SECONDS = 2.0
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


def update_consumer(settings: KafkaSettings, name: str) -> Consumer:
    group = {"group.id": f"{name}.ingest.{socket.gethostname()}"}
    return settings.consumer(_REQUIRED, _TUNING | group)


class UpdateSource:
    """Reads every partition of the topics, from its earliest offset.

    It joins no group. Offsets are committed as NAME.ingest.HOST for lag monitors, and never read.
    """

    is_behind = False

    def __init__(self, settings: KafkaSettings, name: str, topics: Mapping[str, int]) -> None:
        """`topics` has each topic's number of partitions."""
        self._topics = list(topics)
        self._consumer = update_consumer(settings, name)
        self.position: Position = {}
        self._batch_records = 1
        # A look-up blocks during an outage, when windows must go on closing, so it has a thread.
        # That needs a client of its own: a call beside a polling consumer can wait for minutes.
        self._admin = settings.admin({"allow.auto.create.topics": False, "log_level": 0})
        self._thread = ThreadPoolExecutor(1, "roadtide-partitions")
        self._look_up: Future[list[_Partition]] | None = None
        self._next_look_up = time.monotonic() + _LOOK_UP_SECONDS
        try:
            partitions = [(topic, n) for topic, count in topics.items() for n in range(count)]
            ranges = {partition: self._range(partition) for partition in partitions}
            self._assign({partition: first for partition, (first, _) in ranges.items()})
        except BaseException:
            self.close()
            raise
        self._ends = {partition: end for partition, (_, end) in ranges.items()}
        self._first_backlog = self._backlog()

    @property
    def fraction_caught_up(self) -> float:
        """How much of what the topics held at the start has been read. 1 is all of it."""
        return 1 - self._backlog() / max(1, self._first_backlog)

    def read(self, span: Span) -> Batch | None:
        self._notice_partitions()
        wait = min(max(0, span.end - wall_time()) / 1000, _LONGEST_WAIT_SECONDS)
        try:
            messages = self._consumer.consume(self._batch_records, wait)
        except KafkaException as error:
            raise BrokerError(f"cannot read the updates: {describe(error)}") from None
        self.is_behind = len(messages) == self._batch_records

        # The consumer's own position passes over transaction markers and aborted records.
        position = dict(self.position)
        for at in self._consumer.position([TopicPartition(*partition) for partition in position]):
            position[at.topic, at.partition] = max(position[at.topic, at.partition], at.offset)
        errors = list(map(Message.error, messages))
        if any(errors):
            for message, problem in zip(messages, errors, strict=True):
                if problem is not None:
                    _handle(message, problem, position)
            messages = [m for m, problem in zip(messages, errors, strict=True) if problem is None]
        self.position = position
        if not messages:
            return None
        batch = _batch(messages)
        fitting = _BATCH_UPDATES * len(messages) // max(1, len(batch.updates))
        self._batch_records = max(1, min(fitting, 2 * self._batch_records, _BATCH_RECORDS))
        return batch

    def close(self) -> None:
        self._thread.shutdown()
        self._consumer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _backlog(self) -> int:
        return sum(max(0, end - self.position[partition]) for partition, end in self._ends.items())

    def _range(self, partition: _Partition) -> tuple[int, int]:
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
                        f"cannot read {_name(partition)}: {describe(error)}"
                    ) from None
                time.sleep(0.05)

    def _assign(self, firsts: Mapping[_Partition, int]) -> None:
        self._consumer.incremental_assign([TopicPartition(*p, OFFSET_BEGINNING) for p in firsts])
        self.position = {**self.position, **firsts}

    def _notice_partitions(self) -> None:
        if self._look_up is None:
            if time.monotonic() >= self._next_look_up:
                self._look_up = self._thread.submit(self._list_partitions)
        elif self._look_up.done():
            if new := [p for p in self._look_up.result() if p not in self.position]:
                self._assign(dict.fromkeys(new, 0))
                logger().info("new partitions", partitions=[f"{t}[{n}]" for t, n in new])
            self._look_up, self._next_look_up = None, time.monotonic() + _LOOK_UP_SECONDS

    def _list_partitions(self) -> list[_Partition]:
        found: list[_Partition] = []
        self._admin.poll(0)  # Or its events would pile up.
        with suppress(KafkaException):  # The consumer logs an outage.
            for topic in self._topics:
                listed = self._admin.list_topics(topic, timeout=_LOOK_UP_SECONDS).topics[topic]
                found += [(topic, number) for number in listed.partitions]
        return found


def _name(partition: _Partition) -> str:
    return f"partition {partition[1]} of the topic {partition[0]}"


def _partition(message: Message) -> _Partition:
    return message.topic() or "", message.partition() or 0


def _handle(message: Message, error: KafkaError, position: dict[_Partition, int]) -> None:
    partition = _partition(message)
    if error.code() == KafkaError._PARTITION_EOF:
        # Compaction can leave a hole at the very end, which no record will ever pass over.
        position[partition] = max(position[partition], message.offset() or 0)
    elif error.code() == KafkaError._AUTO_OFFSET_RESET:
        raise BrokerError(
            f"{_name(partition)} no longer has offset {position.get(partition)}: updates were"
            f" deleted before they were read, or the topic was recreated ({error.str()})"
        )
    elif error.fatal() or error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
        raise BrokerError(f"cannot read {_name(partition)}: {error.str()}")
    else:
        logger().warning("kafka", detail=error.str())


def _batch(messages: Sequence[Message]) -> Batch:
    updates, rejections = decode(list(map(Message.value, messages)))
    if updates.untimed.any():
        stamps = np.fromiter(map(itemgetter(1), map(Message.timestamp, messages)), np.int64)
        stamps[(stamps < 0) | (stamps > LAST_TIME)] = wall_time()  # The record has none.
        updates = updates.with_default_times(stamps[updates.records])

    def locate(record: int) -> dict[str, str | int]:
        topic, partition = _partition(messages[record])
        return {"topic": topic, "partition": partition, "offset": messages[record].offset() or 0}

    return Batch(updates, locate, rejections)
