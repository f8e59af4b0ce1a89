"""A client's end of the query topic: requests out, and the replies to them back."""

import itertools
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from threading import Event, Thread, current_thread

from confluent_kafka import OFFSET_BEGINNING, KafkaError, KafkaException, Message, TopicPartition

from roadtide._errors import BrokerError, InputError, TooLargeError
from roadtide.broker._settings import LOW_LATENCY, KafkaSettings
from roadtide.broker._throttle import Throttle
from roadtide.broker._topics import Retention, end_offsets, ensure_topics

Inbox = SimpleQueue[bytes | Exception]

# A wait this long prompts a look for partitions that were added to the replies' topic.
_RECHECK_SECONDS = 2.0
_CLOSED = "the client was closed before the reply came"


class Requester:
    """Safe to share between threads. A thread of its own hands each reply to the caller that waits
    for that key, and drops all others undecoded. No other thread touches the consumer: a call made
    beside a polling loop can block for minutes.
    """

    def __init__(self, settings: KafkaSettings, queries: str, replies: str) -> None:
        counts = ensure_topics(settings, dict.fromkeys([queries, replies], Retention.SHORT))
        self._queries, self._replies = queries, replies
        self._prefix = uuid.uuid4().hex
        self._numbers = itertools.count()
        self._inboxes: dict[bytes | None, Inbox] = {}
        self._closed = Event()
        self._overdue = Event()
        self._warnings = Throttle()
        self._partitions = counts[replies]
        # Fixed before any request goes out: "latest" could be resolved after its reply.
        ends = end_offsets(settings, replies, self._partitions)
        self._producer = settings.producer({"delivery.report.only.error": False}, LOW_LATENCY)
        self._consumer = settings.consumer(
            {"enable.auto.commit": False, "auto.offset.reset": "earliest"},
            {**LOW_LATENCY, "group.id": f"{replies}.clients"},  # It is never joined.
        )
        self._consumer.incremental_assign([TopicPartition(replies, *end) for end in ends.items()])
        self._reader = Thread(target=self._read, name="roadtide-replies", daemon=True)
        self._reader.start()

    @contextmanager
    def exchange(self) -> Iterator[tuple[str, Inbox]]:
        """Yield an id that no other request has, and the inbox for its replies."""
        request_id = f"{self._prefix}-{next(self._numbers)}"
        inbox = self._inboxes[request_id.encode()] = Inbox()
        try:
            yield request_id, inbox
        finally:
            del self._inboxes[request_id.encode()]

    def send(self, request: bytes, inbox: Inbox) -> None:
        def delivered(error: KafkaError | None, _: Message) -> None:
            if error is not None:
                inbox.put(self._refusal(error, len(request)))

        try:
            self._producer.produce(self._queries, request, on_delivery=delivered)
        except KafkaException as error:
            raise self._refusal(error.args[0], len(request)) from None
        except BufferError:
            raise BrokerError(f"Kafka is not taking requests on {self._queries}") from None

    def receive(self, inbox: Inbox, until: float) -> bytes | None:
        """The next reply, if it comes before `until` on the monotonic clock."""
        while (left := until - time.monotonic()) > 0:
            if self._closed.is_set():
                raise InputError(_CLOSED)
            try:
                reply = inbox.get(timeout=min(left, _RECHECK_SECONDS))
            except Empty:
                self._overdue.set()
                continue
            if isinstance(reply, Exception):
                raise reply
            return reply
        return None

    def close(self) -> None:
        self._closed.set()
        if current_thread() is not self._reader:  # The garbage collector runs in any thread.
            self._reader.join()

    def _read(self) -> None:
        try:
            while not self._closed.is_set():
                if (first := self._consumer.poll(0.1)) is not None:
                    self._route(first)
                    for record in self._consumer.consume(1_000, 0):
                        self._route(record)
                self._producer.poll(0)
                if self._overdue.is_set():
                    self._follow_new_partitions()
        finally:
            self._closed.set()
            self._fail_all(InputError(_CLOSED))
            self._producer.purge()
            self._producer.flush(0)
            self._consumer.close()

    def _route(self, record: Message) -> None:
        if (error := record.error()) is None:
            if (inbox := self._inboxes.get(record.key())) and (value := record.value()):
                inbox.put(value)
        elif error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
            self._fail_all(BrokerError(f"cannot read the topic {self._replies}: {error.str()}"))
        else:
            self._warnings.warn("cannot read replies", topic=self._replies, reason=error.str())

    def _fail_all(self, error: Exception) -> None:
        for inbox in self._inboxes.copy().values():
            inbox.put(error)

    def _follow_new_partitions(self) -> None:
        with suppress(KafkaException):  # The caller's own deadline reports an outage.
            found = self._consumer.list_topics(self._replies, timeout=1).topics[self._replies]
            if new := range(self._partitions, len(found.partitions)):
                places = [TopicPartition(self._replies, n, OFFSET_BEGINNING) for n in new]
                self._consumer.incremental_assign(places)
                self._partitions += len(new)
        self._overdue.clear()

    def _refusal(self, error: KafkaError, size: int) -> Exception:
        if error.code() == KafkaError.MSG_SIZE_TOO_LARGE:
            return TooLargeError(
                f"the request has {size:,} bytes, more than one Kafka record takes: ask for less"
            )
        return BrokerError(f"cannot write to the topic {self._queries}: {error.str()}")
