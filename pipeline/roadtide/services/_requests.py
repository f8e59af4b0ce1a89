"""Requests on the query topic: their two encodings, their fields and their limits."""

import json
import math
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import msgpack
import orjson

from roadtide._arrays import Floats, Ints
from roadtide._errors import InputError, TooLargeError
from roadtide.network._values import as_floats, as_ids

MAX_REQUEST_BYTES = 4 << 20
MAX_ID_LENGTH = 1_000
MAX_LIST = 100_000
MAX_MATRIX_SIDE = 50_000  # So that a row fits in one record.
MAX_MATRIX_CELLS = 10_000_000
MAX_AFTER = 10_000

Fields = dict[str, Any]
Encode = Callable[[Any], bytes]
ListedPosition = list[list[Any]]  # Each entry is [topic, partition, next_offset].

MESSAGEPACK_MAP = frozenset([*range(0x80, 0x90), 0xDE, 0xDF])  # A map's first byte.
SMALL_BYTES = 512  # A value this short cannot make a decoder allocate much.


@dataclass(frozen=True, slots=True)
class Query:
    """`op` names the method of a snapshot that takes `arguments`."""

    op: str
    arguments: tuple[Any, Any]
    after: ListedPosition


def decode(value: bytes | None) -> tuple[Fields, Encode]:
    """A request's fields, and its encoding. An InputError means that no reply is possible."""
    if not value:
        raise InputError("it is empty")
    if len(value) > MAX_REQUEST_BYTES:
        raise TooLargeError(f"it has {len(value):,} bytes, and the limit is {MAX_REQUEST_BYTES:,}")
    packed = value[0] in MESSAGEPACK_MAP
    try:
        fields = _unpack(value) if packed else _parse_json(value)
    except (ValueError, TypeError, RecursionError, msgpack.UnpackException):
        raise InputError("it is neither a MessagePack map nor JSON, or nests too deep") from None
    if type(fields) is not dict or not _is_id(fields.get("id")):
        raise InputError("it is not a map with an id that is text or an integer")
    return fields, msgpack.packb if packed else orjson.dumps


def _unpack(value: bytes) -> Any:
    if len(value) > SMALL_BYTES:
        # The decoder allocates each list at the length it claims. Skipping finds false claims.
        walker = msgpack.Unpacker()
        walker.feed(value)
        walker.skip()
    # A key that is a number, or text that is not UTF-8, is no reason to leave an id unanswered.
    return msgpack.unpackb(value, strict_map_key=False, unicode_errors="surrogateescape")


def _parse_json(value: bytes) -> Any:
    try:
        return orjson.loads(value)
    except ValueError:
        # Many writers emit NaN, Latin-1 or a byte order mark, and still earn a reply.
        return json.loads(value.decode(json.detect_encoding(value), "surrogateescape"))


def _is_id(value: Any) -> bool:
    if type(value) is str:
        return value.encode(errors="replace").decode() == value
    return type(value) is int and -(2**63) <= value < 2**64


def read_query(fields: Fields) -> Query:
    """Check all but `reply_to` and `deadline`, and raise an InputError that names the fault."""
    if len(str(fields["id"])) > MAX_ID_LENGTH:
        raise TooLargeError(f"id is longer than the limit of {MAX_ID_LENGTH:,} characters")
    op = fields.get("op")
    arguments: tuple[Any, Any]
    if op in ("distance", "route"):
        arguments = _node(fields, "from"), _node(fields, "to")
    elif op in ("distances", "matrix"):
        arguments = _nodes(fields, "sources"), _nodes(fields, "targets")
    elif op == "nearest":
        arguments = _degrees(fields, "lons", 180), _degrees(fields, "lats", 90)
    else:
        raise InputError(
            f"op must be distance, distances, matrix, route or nearest, not {reprlib.repr(op)}"
        )
    if op == "matrix":
        _check_matrix(len(fields["sources"]), len(fields["targets"]))
    return Query(op, arguments, read_position(fields.get("after")))


def read_deadline(fields: Fields) -> float | None:
    deadline = fields.get("deadline")
    if deadline is None:
        return None
    if type(deadline) not in (int, float) or not -math.inf < deadline < 2**64:
        raise InputError(f"deadline must be epoch milliseconds, not {reprlib.repr(deadline)}")
    return float(max(deadline, 0))


def read_position(after: Any) -> ListedPosition:
    if after is None:
        return []
    if isinstance(after, list | tuple):
        if len(after) > MAX_AFTER:
            raise TooLargeError(f"after has {len(after):,} entries; the limit is {MAX_AFTER:,}")
        if all(map(_is_place, after)):
            return [list(place) for place in after]
    raise InputError(
        f"after must be a list of [topic, partition, next_offset], not {reprlib.repr(after)}"
    )


def check_list(length: int, name: str) -> None:
    if length > MAX_LIST:
        raise TooLargeError(f"{name} has {length:,} entries; the limit is {MAX_LIST:,}")


def _is_place(place: Any) -> bool:
    return (
        isinstance(place, list | tuple)
        and list(map(type, place)) == [str, int, int]
        and all(0 <= number < 2**63 for number in place[1:])
    )


def _required(fields: Fields, name: str) -> Any:
    if (value := fields.get(name)) is None:
        raise InputError(f"op {fields['op']} needs the field {name}")
    return value


def _node(fields: Fields, name: str) -> int:
    value = _required(fields, name)
    if type(value) not in (int, float):
        raise InputError(f"{name} must be a node id, not {reprlib.repr(value)}")
    return int(as_ids([value], name)[0])


def _numbers(fields: Fields, name: str) -> list[Any]:
    values = _required(fields, name)
    if type(values) is not list:
        raise InputError(f"{name} must be a list, not {reprlib.repr(values)}")
    check_list(len(values), name)
    if not set(map(type, values)) <= {int, float}:
        wrong = next(value for value in values if type(value) not in (int, float))
        raise InputError(f"{name} must hold only numbers, not {reprlib.repr(wrong)}")
    return values


def _nodes(fields: Fields, name: str) -> Ints:
    return as_ids(_numbers(fields, name), name)


def _degrees(fields: Fields, name: str, limit: float) -> Floats:
    return as_floats(_numbers(fields, name), name, -limit, limit)


def _check_matrix(rows: int, columns: int) -> None:
    if max(rows, columns) > MAX_MATRIX_SIDE or rows * columns > MAX_MATRIX_CELLS:
        raise TooLargeError(
            f"a matrix of {rows:,} by {columns:,} is past the limit of {MAX_MATRIX_SIDE:,} a side"
            f" and {MAX_MATRIX_CELLS:,} cells"
        )
