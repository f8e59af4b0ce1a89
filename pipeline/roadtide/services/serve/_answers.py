"""Turns records of the query topic into replies. It knows a replica and a clock, but no broker."""

import reprlib
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from roadtide._errors import (
    DeadlineError,
    Error,
    InputError,
    NotReadyError,
    SnapshotExpiredError,
)
from roadtide._logs import logger
from roadtide.broker._query_group import Record, Reply
from roadtide.broker._throttle import Throttle
from roadtide.broker._topics import is_topic
from roadtide.index._replica import Replica
from roadtide.services._replies import encode_parts, error_fields, result_fields
from roadtide.services._requests import (
    Encode,
    Fields,
    ListedPosition,
    Query,
    decode,
    read_deadline,
    read_query,
)
from roadtide.services.serve._distances import split_distances
from roadtide.services.serve._tally import Tally
from roadtide.snapshots._header import Position

DEFAULT_DEADLINE_MS = 60_000  # After the record's timestamp.
MAX_WAIT_MS = 600_000  # A waiting request holds back its partition's commits.
MAX_WAITING = 50_000
MAX_WAITING_BYTES = 32 << 20

_SWEEP_MS = 50  # How often waiting requests are held against their deadlines.


@dataclass(slots=True)
class _Request:
    record: Record
    taken_at: float  # epoch milliseconds
    op: Any
    id: str | int
    encode: Encode
    reply_to: str
    deadline: float = 0.0


class Answerer:
    """`replies` is the default topic for replies, and any other must begin with `prefix`."""

    def __init__(
        self,
        replica: Replica,
        replies: str,
        prefix: str,
        clock: Callable[[], float] = time.time,
        tally: Tally | None = None,
    ) -> None:
        self.outcomes: Counter[str] = Counter()  # "answered", "dropped", and each error code.
        self._replica = replica
        self._replies, self._prefix = replies, prefix
        self._allowed = {replies}
        self._clock = clock
        self._tally = tally or Tally()
        self._warnings = Throttle()
        self._waiting: list[tuple[_Request, Query]] = []
        self._waiting_bytes = 0
        self._swept_version: int | None = None
        self._sweep_at = 0.0

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def unanswered(self) -> list[Record]:
        return [request.record for request, _ in self._waiting]

    def answer(self, records: list[Record]) -> Iterator[Reply]:
        """The replies to `records`, and to earlier requests whose wait is over."""
        now = self._clock() * 1000
        if records and (sent := records[0].timestamp()[1]) >= 0:
            self._tally.queued((now - sent) / 1000, len(records))  # The first stands for all.
        batches, others = split_distances(records, self._allowed, now, now - DEFAULT_DEADLINE_MS)
        for batch in batches:
            try:
                replies = batch.answer(self._replica, self._replies)
            except Error:  # Alone, each finds out whether the fault is its own.
                others += batch.records
            else:
                yield from replies
                self._count("distance", "answered", now, len(batch.records))
        for record in others:
            yield from self._answer_one(record, now)
        if self._waiting:
            yield from self._sweep()

    def _answer_one(self, record: Record, taken_at: float) -> Iterator[Reply]:
        try:
            fields, encode = decode(record.value())
        except InputError as error:
            self._count(None, "dropped", taken_at)
            place = {"partition": record.partition(), "offset": record.offset()}
            self._warnings.warn("request dropped", reason=str(error), **place)
            return
        request = _Request(record, taken_at, fields.get("op"), fields["id"], encode, self._replies)
        try:
            request.reply_to = self._reply_topic(fields.get("reply_to"))
            request.deadline = self._deadline(fields, record)
            query = read_query(fields)
        except Error as error:
            yield self._refuse(request, error)
        else:
            yield from self._attempt(request, query)

    def _reply_topic(self, topic: Any) -> str:
        if topic is None or topic == self._replies:
            return self._replies
        if not is_topic(topic) or not topic.startswith(self._prefix):
            raise InputError(
                f"reply_to must be a topic that begins with {self._prefix},"
                f" not {reprlib.repr(topic)}"
            )
        if len(self._allowed) < 10_000:
            self._allowed.add(topic)
        return str(topic)

    def _deadline(self, fields: Fields, record: Record) -> float:
        now = self._clock() * 1000
        if (deadline := read_deadline(fields)) is None:
            sent = record.timestamp()[1]
            deadline = (sent if sent >= 0 else now) + DEFAULT_DEADLINE_MS
        if deadline < now:
            raise DeadlineError(
                f"the deadline passed {now - deadline:,.0f} ms before a replica took the request"
            )
        return min(deadline, now + MAX_WAIT_MS)

    def _attempt(self, request: _Request, query: Query) -> Iterator[Reply]:
        try:
            result = self._compute(query)
            if result is None:
                self._hold(request, query)
                return
        except Error as error:
            yield self._refuse(request, error)
            return
        except Exception:
            # Uncommitted, a request that ended this worker would end each of its successors too.
            logger().exception("query failed", op=query.op)
            yield self._refuse(request, Error("the replica failed on this request: see its log"))
            return
        key = str(request.id).encode()
        for part in encode_parts({"id": request.id, **result}, request.encode):
            yield request.reply_to, key, part
        self._count(query.op, "answered", request.taken_at)

    def _compute(self, query: Query) -> Fields | None:
        """The result from one snapshot, or None while that lacks the updates asked for."""
        while True:
            try:
                with self._replica.snapshot() as snapshot:
                    if query.after and not _covers(snapshot._position, query.after):
                        return None
                    result = result_fields(query.op, getattr(snapshot, query.op)(*query.arguments))
                    return result | {"version": snapshot.version, "as_of": snapshot.as_of}
            except SnapshotExpiredError:
                continue

    def _hold(self, request: _Request, query: Query) -> None:
        size = len(request.record)
        if len(self._waiting) >= MAX_WAITING or self._waiting_bytes + size > MAX_WAITING_BYTES:
            raise NotReadyError("too many requests are waiting for updates: is ingest running?")
        self._waiting.append((request, query))
        self._waiting_bytes += size

    def _sweep(self) -> Iterator[Reply]:
        now = self._clock() * 1000
        try:
            if self._replica._version() == self._swept_version and now < self._sweep_at:
                return
            with self._replica.snapshot() as snapshot:
                self._swept_version, position = snapshot.version, snapshot._position
        except Error:
            position = {}
        self._sweep_at = now + _SWEEP_MS
        waiting, self._waiting, self._waiting_bytes = self._waiting, [], 0
        for request, query in waiting:
            if request.deadline < now:
                late = "the updates named in after were not applied by the deadline"
                yield self._refuse(request, DeadlineError(late))
            elif _covers(position, query.after):
                yield from self._attempt(request, query)
            else:
                self._waiting.append((request, query))
                self._waiting_bytes += len(request.record)

    def _refuse(self, request: _Request, error: Error) -> Reply:
        fields = error_fields(error)
        self._count(request.op, fields["code"], request.taken_at)
        value = request.encode({"id": request.id, "error": fields})
        return request.reply_to, str(request.id).encode(), value

    def _count(self, op: Any, outcome: str, taken_at: float, count: int = 1) -> None:
        self.outcomes[outcome] += count
        self._tally.finished(op, outcome, self._clock() - taken_at / 1000, count)


def _covers(position: Position, after: ListedPosition) -> bool:
    return all(position.get((topic, number), 0) >= offset for topic, number, offset in after)
