"""Plain `distance` requests, answered a batch at a time. They set the query topic's throughput.

Nothing is refused here: a request that is in the least unusual is left to the general path, which
alone holds the rules.
"""

import math
from collections.abc import Callable, Container, Iterator
from itertools import repeat
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from roadtide.broker._query_group import Record, Reply
from roadtide.index._replica import Replica
from roadtide.services._replies import whole_numbers
from roadtide.services._requests import MESSAGEPACK_MAP, SMALL_BYTES

_Int64 = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]


class _Request(msgspec.Struct, gc=False):
    id: _Int64 | str
    op: Literal["distance"]
    source: _Int64 = msgspec.field(name="from")
    target: _Int64 = msgspec.field(name="to")
    deadline: float | None = None
    reply_to: str | None = None
    after: None = None


class _Answer(msgspec.Struct, gc=False):
    id: int | str
    distance: int | None
    version: int
    as_of: int | None


class DistanceBatch:
    """The plain requests of one encoding."""

    def __init__(self, encode: Callable[[Any], bytes]) -> None:
        self.records: list[Record] = []
        self.requests: list[_Request] = []
        self._encode = encode

    def answer(self, replica: Replica, default_topic: str) -> Iterator[Reply]:
        """One unknown node raises at once for the whole batch. Replies are encoded when taken."""
        requests = self.requests
        sources = np.array([request.source for request in requests], np.int64)
        targets = np.array([request.target for request in requests], np.int64)
        with replica.snapshot() as snapshot:
            found = whole_numbers(snapshot.distances(sources, targets))
        ids = [request.id for request in requests]
        answers = map(_Answer, ids, found, repeat(snapshot.version), repeat(snapshot.as_of))
        topics = [request.reply_to or default_topic for request in requests]
        keys = map(str.encode, map(str, ids))
        return zip(topics, keys, map(self._encode, answers), strict=True)


_unpack, _pack = msgspec.msgpack.Decoder(_Request).decode, msgspec.msgpack.Encoder().encode
_parse, _dump = msgspec.json.Decoder(_Request).decode, msgspec.json.Encoder().encode


def split_distances(
    records: list[Record], topics: Container[str], now: float, oldest: float
) -> tuple[list[DistanceBatch], list[Record]]:
    """The requests that are due, wait for nothing and reply to one of `topics`; and the others.

    A request without a deadline is due if it was sent since `oldest`. Times are epoch milliseconds.
    """
    packed, text = DistanceBatch(_pack), DistanceBatch(_dump)
    others = []
    since, never = math.ceil(oldest), 2.0**64  # Comparing a float with a large integer is slow.
    for record in records:
        value: Any = record.value()
        if value and len(value) <= SMALL_BYTES:
            try:
                if value[0] in MESSAGEPACK_MAP:
                    request, batch = _unpack(value), packed
                else:
                    request, batch = _parse(value), text
            except (msgspec.DecodeError, ValueError, RecursionError):
                pass
            else:
                deadline, topic = request.deadline, request.reply_to
                if (topic is None or topic in topics) and (
                    record.timestamp()[1] >= since if deadline is None else now <= deadline < never
                ):
                    batch.records.append(record)
                    batch.requests.append(request)
                    continue
        others.append(record)
    return [batch for batch in (packed, text) if batch.records], others
