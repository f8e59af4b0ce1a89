"""A replica's end of the query topic: its place in the consumer group, and its replies.

An offset is committed only when the broker has the reply to every request before it, so whoever
takes over a partition answers all that a dead replica had left.
"""

import time
from collections.abc import Callable, Iterable
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, Producer, TopicPartition

from roadtide._errors import BrokerError
from roadtide._logs import logger
from roadtide.broker._settings import LOW_LATENCY, KafkaSettings, describe
from roadtide.broker._throttle import Throttle

Record = Message
Reply = tuple[str, bytes, bytes]  # topic, key, value

_COMMIT_SECONDS = 1.0


def request_consumer(settings: KafkaSettings, topic: str) -> Consumer:
    return settings.consumer(
        # "earliest" finds a request that was sent before the first replica joined.
        {"enable.auto.commit": False, "auto.offset.reset": "earliest"},
        {
            **LOW_LATENCY,
            "group.id": f"{topic}.replicas",
            "session.timeout.ms": 6_000,  # The least that a broker allows by default.
            "heartbeat.interval.ms": 500,
        },
    )


def reply_producer(
    settings: KafkaSettings, on_failure: Callable[[KafkaError | None, Record], None]
) -> Producer:
    return settings.producer(
        {
            "on_delivery": on_failure,
            "delivery.report.only.error": True,
            "message.timeout.ms": 0,  # An outage is waited out.
        },
        {
            **LOW_LATENCY,
            "partitioner": "murmur2_random",
            "queue.buffering.max.kbytes": 256 << 10,
            # A reply to a topic that does not exist delays commits for this long.
            "topic.metadata.propagation.max.ms": 5_000,
        },
    )


class QueryGroup:
    """`unanswered` gives the records that were taken and are still waiting for their reply."""

    def __init__(
        self, settings: KafkaSettings, topic: str, unanswered: Callable[[], Iterable[Record]]
    ) -> None:
        self.joined = False
        self.is_member = False  # The broker has confirmed it. It lasts through a rebalance.
        self._owned: set[int] = set()
        self._topic = topic
        self._unanswered = unanswered
        self._newest: dict[Any, Record] = {}  # The last record taken, by partition.
        self._committed: dict[Any, Any] = {}
        self._commit_at = 0.0
        self._warnings = Throttle()
        self._producer = reply_producer(settings, self._on_failure)
        self._consumer = request_consumer(settings, topic)

    def join(self) -> None:
        self._consumer.subscribe(
            [self._topic],
            on_assign=self._on_assign,
            on_revoke=self._on_revoke,
            on_lost=self._on_lost,
        )
        self.joined = True

    def leave(self) -> None:
        """Hand the partitions to the others. It completes during the next calls to `take`."""
        self._consumer.unsubscribe()
        self.joined = self.is_member = False

    def take(self, seconds: float, more: int) -> list[Record]:
        """Wait for one request, and add up to `more` that have arrived. Answer them before the next
        call, or list them in `unanswered`.
        """
        if time.monotonic() >= self._commit_at:
            self._commit(flush_seconds=0.02, asynchronous=True)
        # consume() alone would wait until its batch is full.
        first = self._consumer.poll(seconds)
        if first is None:
            return []
        records = [first, *self._consumer.consume(more, 0)]
        if any(map(Message.error, records)):
            records = [record for record in records if self._is_request(record)]
        self._newest.update(zip(map(Message.partition, records), records, strict=True))
        return records

    def reply(self, replies: Iterable[Reply]) -> None:
        produce = self._producer.produce
        for topic, key, value in replies:
            while True:
                try:
                    produce(topic, value, key)
                except BufferError:
                    self._producer.poll(0.01)
                    continue
                except KafkaException as error:
                    self._warnings.warn("reply not delivered", topic=topic, reason=describe(error))
                break

    def close(self, *, commit: bool) -> None:
        """Without `commit`, the requests since the last commit are left to the other replicas."""
        if not commit:
            self._newest.clear()
        self._consumer.close()  # It revokes the partitions, which commits.
        self._producer.flush(1)

    def _commit(self, flush_seconds: float, asynchronous: bool) -> None:
        delivered = self._producer.flush(flush_seconds) == 0
        self._commit_at = time.monotonic() + _COMMIT_SECONDS
        # A batch can hold records of a partition that was revoked while it was being taken.
        offsets = {n: _offset(record) + 1 for n, record in self._newest.items() if n in self._owned}
        for record in self._unanswered():
            if (number := record.partition()) in offsets:
                offsets[number] = min(offsets[number], _offset(record))
        # An earlier commit may have failed unseen, so the one at a hand-over is never skipped.
        if not delivered or not offsets or (asynchronous and offsets == self._committed):
            return
        places = [TopicPartition(self._topic, *place) for place in offsets.items()]
        try:
            if asynchronous:
                self._consumer.commit(offsets=places, asynchronous=True)
            else:
                self._consumer.commit(offsets=places, asynchronous=False)
            self._committed = offsets
        except KafkaException as error:
            self._warnings.warn("offsets not committed", reason=describe(error))

    def _is_request(self, record: Record) -> bool:
        if (error := record.error()) is None:
            return True
        if error.fatal():
            raise BrokerError(f"cannot read the topic {self._topic}: {error.str()}")
        self._warnings.warn("cannot read requests", topic=self._topic, reason=error.str())
        return False

    def _on_assign(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        numbers = [place.partition for place in partitions]
        self._owned.update(numbers)
        self.is_member = self.joined
        logger().info("taking queries", topic=self._topic, partitions=numbers)

    def _on_revoke(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self._commit(flush_seconds=2, asynchronous=False)
        self._owned.difference_update(place.partition for place in partitions)
        self._newest.clear()

    def _on_lost(self, *_: object) -> None:
        self.is_member = False
        self._owned.clear()
        self._newest.clear()

    def _on_failure(self, error: KafkaError | None, record: Record) -> None:
        if error is not None:
            self._warnings.warn("reply not delivered", topic=record.topic(), reason=error.str())


def _offset(record: Record) -> int:
    return record.offset() or 0
