"""Rejected updates to their topic, each at least once."""

import time
from collections import deque
from contextlib import suppress
from functools import partial
from threading import Event, Lock

import orjson
from confluent_kafka import KafkaError, KafkaException, Message

from roadtide._errors import BrokerError
from roadtide.broker._settings import KafkaSettings, describe
from roadtide.broker._topics import DEFAULT_PARTITIONS, Retention, ensure_topics
from roadtide.traffic._rejections import Locate, Rejections

MAX_UNDELIVERED = 50_000


class RejectedTopic:
    """A `Reject` for one thread, beside which any other may `flush`.

    A rejection is held until the broker has it. With MAX_UNDELIVERED of them a call waits, which
    slows the reading of updates, unless `stop` is set. It raises if the broker is refusing them.
    """

    def __init__(
        self,
        settings: KafkaSettings,
        topic: str,
        *,
        partitions: int = DEFAULT_PARTITIONS,
        stop: Event | None = None,
    ) -> None:
        ensure_topics(settings, {topic: Retention.BROKER}, partitions)
        self._topic = topic
        self._stop = stop or Event()
        self._producer = settings.producer(
            # With no timeout, an outage is waited out.
            {"acks": "all", "message.timeout.ms": 0, "delivery.report.only.error": False},
            {"linger.ms": 20, "compression.type": "lz4", "reconnect.backoff.max.ms": 1_000},
        )
        self._lock = Lock()  # For the next two. Reports come in whichever thread polls.
        self._undelivered: dict[int, tuple[bytes, bytes]] = {}  # By number, ascending.
        self._count = 0
        self._refused: deque[tuple[int, str]] = deque()  # A number, and the broker's words.
        self._incomplete = False  # Whether a call has ended without taking all that it was given.

    def __call__(self, rejections: Rejections, locate: Locate) -> None:
        finished = False
        try:
            for rejection in rejections:
                if len(self._undelivered) >= MAX_UNDELIVERED and not self._make_room():
                    return
                message = rejection.as_message(locate)
                key = f"{message['topic']}/{message['partition']}/{message['offset']}".encode()
                with self._lock:
                    number = self._count
                    self._undelivered[number] = key, orjson.dumps(message)
                    self._count += 1
                self._produce(number)
            finished = True
        finally:
            self._incomplete |= not finished
        self._producer.poll(0)

    def flush(self, seconds: float = 10.0) -> None:
        """Raise a BrokerError unless the broker has all that were given before this call.

        Those that it lacks are kept, so a later call can succeed.
        """
        with self._lock:
            count = self._count
        deadline = time.monotonic() + seconds
        self._send_again()
        while self._lacks_any_before(count):
            self._raise_refusal()
            if time.monotonic() >= deadline:
                raise self._error(f"no answer within {seconds:g} s")
            self._producer.poll(0.02)
        if self._incomplete:
            raise self._error("some were given up, to be rejected again after a restart")

    def close(self) -> None:
        """Wait a little for the rest. No checkpoint covers them, so a restart finds them again."""
        with suppress(BrokerError):
            self.flush(2.0)
        self._producer.purge()
        self._producer.poll(0)

    def _produce(self, number: int) -> None:
        key, value = self._undelivered[number]
        report = partial(self._report, number)
        while True:
            try:
                return self._producer.produce(self._topic, value, key, on_delivery=report)
            except BufferError:  # The user's properties allow a shorter queue.
                if self._stop.is_set():
                    return self._refused.append((number, "the queue is full"))
                self._producer.poll(0.02)
            except KafkaException as error:
                return self._refused.append((number, describe(error)))

    def _report(self, number: int, error: KafkaError | None, _: Message) -> None:
        if error is not None:
            self._refused.append((number, error.str()))
        else:
            with self._lock:
                del self._undelivered[number]

    def _send_again(self) -> None:
        for _ in range(len(self._refused)):
            try:
                number = self._refused.popleft()[0]
            except IndexError:  # Another thread has taken the rest.
                return
            self._produce(number)

    def _make_room(self) -> bool:
        self._send_again()
        while len(self._undelivered) > MAX_UNDELIVERED // 2:
            self._raise_refusal()
            if not self._producer.poll(0.1) and self._stop.is_set():
                return False
        return True

    def _lacks_any_before(self, count: int) -> bool:
        with self._lock:
            return next(iter(self._undelivered), count) < count

    def _raise_refusal(self) -> None:
        with suppress(IndexError):
            raise self._error(self._refused[0][1])

    def _error(self, cause: str) -> BrokerError:
        return BrokerError(f"cannot write rejections to the topic {self._topic}: {cause}")
