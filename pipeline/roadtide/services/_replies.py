"""Replies on the query topic: results as fields, their parts, and errors as codes."""

import math
from collections.abc import Callable, Iterator
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadtide._arrays import Floats
from roadtide._errors import (
    DeadlineError,
    Error,
    InputError,
    NotReadyError,
    TooLargeError,
    UnknownNodeError,
    message_of,
)
from roadtide.services._requests import Encode, Fields

# Under Kafka's default limit of about 1 MB, with room for the key and the record's framing.
MAX_REPLY_BYTES = 950_000

# The most that an entry of each list takes in either encoding, with its comma.
_ENTRY_BYTES = {"distances": 11, "nodes": 21}
_OTHER_FIELDS_BYTES = 10_000

# Subclasses come before their bases.
_ERRORS: dict[str, type[Error]] = {
    "unknown_node": UnknownNodeError,
    "too_large": TooLargeError,
    "bad_request": InputError,
    "deadline_exceeded": DeadlineError,
    "not_ready": NotReadyError,
}


def error_fields(error: Error) -> Fields:
    code = next((code for code, kind in _ERRORS.items() if isinstance(error, kind)), "not_ready")
    return {"code": code, "message": message_of(error)}


def error_from(fields: Fields) -> Error:
    return _ERRORS.get(fields["code"], Error)(fields["message"])


def result_fields(op: str, result: Any) -> Fields:
    """What a query returned, under the reply's names. Long lists stay arrays until encoded."""
    if op == "distance":
        return {"distance": None if result == math.inf else int(result)}
    if op == "nearest":
        return {"nodes": result}
    if op != "route":
        return {"distances": result}
    if result is None:
        return {"distance": None, "nodes": [], "length_m": None}
    return {"distance": int(result.distance), "nodes": result.nodes, "length_m": result.length_m}


def whole_numbers(distances: Floats) -> list[Any]:
    """Distances as (nested) lists of integers, with None for unreachable."""
    unreachable = np.isinf(distances)
    numbers: NDArray[Any]
    if unreachable.any():
        numbers = np.where(unreachable, 0, distances).astype(np.int64).astype(object)
        numbers[unreachable] = None
    else:
        numbers = distances.astype(np.int64)
    listed: list[Any] = numbers.tolist()
    return listed


def encode_parts(reply: Fields, encode: Encode) -> Iterator[bytes]:
    """The reply as one record if it fits. Else each part repeats all fields but the long list."""
    name = next((name for name in _ENTRY_BYTES if name in reply), None)
    if name is None:
        yield encode(reply)
        return
    entries = np.asarray(reply[name])
    listed: Callable[[Any], Any] = whole_numbers if name == "distances" else methodcaller("tolist")
    if entries.size <= MAX_REPLY_BYTES:
        whole = encode(reply | {name: listed(entries)})
        if len(whole) <= MAX_REPLY_BYTES:
            yield whole
            return
    row_bytes = _ENTRY_BYTES[name] * entries[0].size + (3 if entries.ndim == 2 else 0)
    step = (MAX_REPLY_BYTES - _OTHER_FIELDS_BYTES) // row_bytes
    starts = range(0, len(entries), step)
    for part, start in enumerate(starts):
        piece = listed(entries[start : start + step])
        yield encode(reply | {name: piece, "part": part, "parts": len(starts)})


class Parts:
    """Joins a reply's parts, which may come twice, and from two replicas after a failure."""

    def __init__(self) -> None:
        self._attempts: dict[tuple[Any, ...], dict[int, Fields]] = {}

    def add(self, reply: Fields) -> Fields | None:
        """The whole reply, once one answer to the request is complete."""
        if "parts" not in reply:
            return reply
        # Hosts number their versions apart, so the version alone does not name a snapshot.
        attempt = (reply["version"], reply["as_of"], reply["parts"])
        parts = self._attempts.setdefault(attempt, {})
        parts[reply["part"]] = reply
        if len(parts) < reply["parts"]:
            return None
        name = next(name for name in _ENTRY_BYTES if name in reply)
        return reply | {name: [entry for part in sorted(parts) for entry in parts[part][name]]}
