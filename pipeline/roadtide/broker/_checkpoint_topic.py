"""Checkpoints on a compacted topic, from which a host with no state of its own can start.

Each host has two slots, and writes over the one that does not hold its newest whole checkpoint, so
a write that fails at any point leaves that one intact. All records go to partition 0, where offsets
say which checkpoint is the newest without trusting any host's clock.
"""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from itertools import chain
from typing import NamedTuple

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    Producer,
    TopicPartition,
)

from roadtide._errors import BrokerError
from roadtide._logs import logger
from roadtide.broker._checkpoint_records import GENERATION_BYTES, Key, Manifest
from roadtide.broker._settings import KafkaSettings, describe
from roadtide.broker._topics import Retention, ensure_topics
from roadtide.traffic._clocks import wall_time

# A host's records are deleted once it has been silent for this long, and so many other hosts have
# written since. Age alone deletes nothing: the last checkpoints outlive any pause of all hosts.
GONE_AFTER_MS = 3_600_000
HOSTS_KEPT = 4

_TIMEOUT_SECONDS = 30


class _Entry(NamedTuple):
    """What is remembered of a key's last record."""

    offset: int
    time: int
    generation: bytes
    manifest: Manifest | None


_Listing = dict[Key, _Entry]  # In order of offset.


class CheckpointTopic:
    """One thread may write at a time. `clock` gives epoch milliseconds."""

    def __init__(
        self, settings: KafkaSettings, topic: str, host: str, clock: Callable[[], int] = wall_time
    ) -> None:
        ensure_topics(settings, {topic: Retention.COMPACT}, 1)
        self._settings, self._topic, self._clock = settings, topic, clock
        self._host = host.encode(errors="replace") or b"-"
        self._chunk_bytes = settings.max_record_bytes // 2
        self._producer: Producer | None = None
        self._slot = 0  # The next to be written.
        self._own: set[Key] = set()  # Those of this host's keys that may have a value.
        self._listed_at: int | None = None

    def write(self, data: bytes) -> None:
        """Block until the broker has all of it, or raise a BrokerError."""
        now = self._clock()
        gone: list[Key] = []
        if self._listed_at is None or now - self._listed_at >= GONE_AFTER_MS:
            ensure_topics(self._settings, {self._topic: Retention.COMPACT}, 1)  # If deleted since.
            listing = self._list()
            self._resume(listing)
            gone = self._of_gone_hosts(listing, now)
            self._listed_at = now

        manifest = Manifest.of(data, self._chunk_bytes, now)
        keys = [Key(self._host, self._slot, number) for number in range(manifest.chunks)]
        last = Key(self._host, self._slot, None)
        surplus = {key for key in self._own if key.slot == self._slot} - {*keys, last}
        self._own.update(keys)
        chunks = zip(keys, manifest.split(data, self._chunk_bytes), strict=True)
        self._send(chain(chunks, dict.fromkeys(surplus).items()), now)
        self._own -= surplus
        self._send([(last, bytes(manifest))], now)
        self._slot = 1 - self._slot
        self._send(dict.fromkeys(gone).items(), now)

    def candidates(self) -> Iterator[bytes]:
        """The whole checkpoints of all hosts, newest first. Each is fetched when asked for."""
        listing = self._list()
        for key in reversed(listing):
            if (data := self._fetch(key, listing)) is not None:
                yield data

    def _resume(self, listing: _Listing) -> None:
        own = [key for key in reversed(listing) if key.host == self._host]
        self._own = set(own)
        whole = (key for key in own if self._fetch(key, listing) is not None)
        self._slot = next((1 - key.slot for key in whole), 0)

    def _of_gone_hosts(self, listing: _Listing, now: int) -> list[Key]:
        last_heard: dict[bytes, int] = {}
        for key, entry in reversed(listing.items()):
            last_heard.setdefault(key.host, entry.time)
        last_heard.pop(self._host, None)
        older = list(last_heard)[HOSTS_KEPT - 1 :]
        gone = {host for host in older if now - last_heard[host] >= GONE_AFTER_MS}
        return [key for key in listing if key.host in gone]

    def _list(self) -> _Listing:
        """The topic as compaction will leave it, without the chunks' contents."""
        listing: _Listing = {}
        for record in self._read(OFFSET_BEGINNING):
            if (key := Key.parse(record.key())) is None:
                continue
            listing.pop(key, None)
            if (value := record.value()) is not None:
                manifest = Manifest.parse(value) if key.chunk is None else None
                listing[key] = _Entry(
                    record.offset() or 0, record.timestamp()[1], value[:GENERATION_BYTES], manifest
                )
        return listing

    def _fetch(self, key: Key, listing: _Listing) -> bytes | None:
        """The checkpoint whose manifest has this key, if there is one and it is whole."""
        if (manifest := listing[key].manifest) is None:
            return None
        values: dict[int, bytes] = {}  # By offset, in the chunks' order.
        for number in range(manifest.chunks):
            entry = listing.get(key._replace(chunk=number))
            if entry is None or entry.generation != manifest.generation.bytes:
                return None  # Its host has begun to write over it.
            values[entry.offset] = b""
        end = max(values)
        with closing(self._read(min(values))) as records:
            for record in records:
                if (offset := record.offset() or 0) in values:
                    values[offset] = record.value() or b""
                if offset >= end:
                    break
        if (data := manifest.join(list(values.values()))) is None:
            host = key.host.decode(errors="replace")
            logger().warning("checkpoint skipped: it is not whole", topic=self._topic, host=host)
        return data

    def _read(self, start: int) -> Generator[Message, None, None]:
        """The records from `start` to the end."""
        required = {
            "enable.auto.commit": False,
            "enable.partition.eof": True,
            "auto.offset.reset": "earliest",
        }
        tuning = {
            "group.id": f"{self._topic}.readers",  # The client needs one, and never joins it.
            "queued.max.messages.kbytes": 16 << 10,
            "fetch.queue.backoff.ms": 10,
            "fetch.wait.max.ms": 10,
        }
        with closing(self._settings.consumer(required, tuning)) as consumer:
            self._introduce(consumer)
            consumer.assign([TopicPartition(self._topic, 0, start)])
            cause = f"no answer within {_TIMEOUT_SECONDS} s"
            deadline = time.monotonic() + _TIMEOUT_SECONDS
            while time.monotonic() < deadline:
                try:
                    record = consumer.poll(0.1)
                except KafkaException as failure:
                    cause = describe(failure)
                    break
                if record is None:
                    continue
                if (error := record.error()) is None:
                    yield record
                    deadline = time.monotonic() + _TIMEOUT_SECONDS
                    continue
                if error.code() == KafkaError._PARTITION_EOF:
                    return
                cause = error.str()
                if error.fatal() or error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
                    break
        raise BrokerError(f"cannot read the topic {self._topic}: {cause}")

    def _introduce(self, client: Consumer | Producer) -> None:
        """A client that is put to work before it knows the topic's leader waits half a second."""
        with suppress(KafkaException):  # The work itself reports an outage.
            client.list_topics(self._topic, timeout=1)

    def _send(self, records: Iterable[tuple[Key, bytes | None]], now: int) -> None:
        if self._producer is None:
            self._producer = self._settings.producer(
                # Without idempotence, a late retry could land on top of a newer chunk.
                {"enable.idempotence": True, "allow.auto.create.topics": False},
                {
                    "message.timeout.ms": _TIMEOUT_SECONDS * 1000,
                    "queue.buffering.max.kbytes": 16 << 10,
                    "socket.nagle.disable": True,
                },
            )
            self._introduce(self._producer)
        producer = self._producer
        errors: list[KafkaError] = []

        def note(error: KafkaError | None, _: Message) -> None:
            if error is not None:
                errors.append(error)

        try:
            for key, value in records:
                while not errors:
                    with suppress(BufferError):
                        producer.produce(
                            self._topic, value, bytes(key), 0, on_delivery=note, timestamp=now
                        )
                        break
                    producer.poll(0.05)
            while producer.flush(0.1):  # In short steps, so that Ctrl-C is seen.
                pass
        except KafkaException as failure:
            errors.append(failure.args[0])
        if errors:
            producer.purge()
            # What arrived is unknown, and some errors leave an idempotent producer of no use.
            self._producer = self._listed_at = None
            raise BrokerError(f"cannot write a checkpoint to {self._topic}: {errors[0].str()}")
