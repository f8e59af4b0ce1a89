"""The blocks of a recording, as bytes. docs/recordings.md gives the format."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import msgpack
import numpy as np
import xxhash
import zstandard

from roadtide._arrays import Ints
from roadtide._errors import TooLargeError
from roadtide._traffic import LAST_TIME
from roadtide.snapshots._header import Partition

MAGIC = b"RTRECORD"
VERSION = 1
FILE_HEADER = MAGIC + VERSION.to_bytes(4, "little")

_FIELDS = struct.Struct("<IIQ")  # The sizes of the table and the body, and their checksum.
BLOCK_HEADER_BYTES = _FIELDS.size + 8
LARGEST_PART = 1 << 30  # A table or a body, compressed or not.

# What the readers below raise for a block that has its checksum, but was written wrong.
MALFORMED = (ValueError, TypeError, KeyError, IndexError, OverflowError, zstandard.ZstdError)


@dataclass(frozen=True, eq=False)
class Records:
    """Records of one partition, in order of offset."""

    offsets: Ints
    timestamps: Ints  # Epoch milliseconds, or -1.
    read_at: Ints  # When the recorder got each, by its own clock.
    values: list[bytes | None]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})


@dataclass(frozen=True)
class Run:
    """A block has all `count` records that the partition held from `start` up to `end`."""

    partition: Partition
    start: int
    end: int
    count: int


def encode_block(
    runs: Sequence[Run], body: object, topic_ids: Mapping[str, str] | None = None
) -> bytes:
    table: dict[str, object] = {"runs": [[*r.partition, r.start, r.end, r.count] for r in runs]}
    if topic_ids is not None:
        table["topic_ids"] = dict(topic_ids)
    parts = _pack(table), _pack(body)
    fields = _FIELDS.pack(*map(len, parts), checksum(b"".join(parts)))
    return b"".join([fields, checksum(fields).to_bytes(8, "little"), *parts])


def checksum(data: bytes) -> int:
    return xxhash.xxh3_64_intdigest(data)


def decode_header(header: bytes) -> tuple[int, int, int] | None:
    """None if it is damaged. It has its own checksum, or a damaged size would pass for a cut."""
    fields, stated = header[: _FIELDS.size], header[_FIELDS.size :]
    if checksum(fields) != int.from_bytes(stated, "little"):
        return None
    table_size, body_size, expected = _FIELDS.unpack(fields)
    return (table_size, body_size, expected) if max(table_size, body_size) <= LARGEST_PART else None


def decode_table(data: bytes) -> tuple[list[Run], dict[str, str]]:
    table = unpack(data)
    runs = []
    for topic, number, start, end, count in table["runs"]:
        if type(topic) is not str or {type(n) for n in (number, start, end, count)} != {int}:
            raise TypeError("not a run")
        if not (0 <= start <= end < 1 << 63 and 0 <= count <= end - start):
            raise ValueError("the offsets do not fit")
        runs.append(Run((topic, number), start, end, count))
    return runs, {str(topic): str(id_) for topic, id_ in dict(table.get("topic_ids", {})).items()}


def encode_records(records: Records) -> list[object]:
    # Differences are small and alike, so they compress to almost nothing.
    columns = records.offsets, records.timestamps, records.read_at
    return [*(np.diff(c, prepend=0).astype("<i8").tobytes() for c in columns), records.values]


def decode_records(parts: Sequence[tuple[Run, Any]]) -> Records:
    """Runs of one partition, each with what `encode_records` gave, as one."""
    for run, (first, second, third, values) in parts:
        sizes = {len(first), len(second), len(third), 8 * len(values)}
        if type(values) is not list or sizes != {8 * run.count}:
            raise ValueError("the records are not as many as the table says")
    starts, ends, counts = np.array([(run.start, run.end, run.count) for run, _ in parts]).T
    firsts = counts.cumsum() - counts

    def column(place: int) -> Ints:
        steps = np.frombuffer(b"".join(encoded[place] for _, encoded in parts), "<i8")
        sums = steps.cumsum()
        return np.asarray(sums - (sums - steps)[firsts].repeat(counts))  # Each run counts from 0.

    offsets, timestamps, read_at = map(column, range(3))
    values = [value for _, encoded in parts for value in encoded[3]]
    if not (
        set(map(type, values)) <= {bytes, type(None)}
        and ((starts.repeat(counts) <= offsets) & (offsets < ends.repeat(counts))).all()
        and (np.diff(offsets) > 0).all()
        and ((read_at >= 0) & (read_at <= LAST_TIME)).all()
    ):
        raise ValueError("the records do not fit the table")
    return Records(offsets, timestamps, read_at, values)


def _pack(value: object) -> bytes:
    packed = msgpack.packb(value)
    if len(packed) > LARGEST_PART // 2:  # What does not compress grows a little.
        raise TooLargeError(f"a record or checkpoint of {len(packed):,} bytes cannot be recorded")
    return zstandard.compress(packed, 3)


def unpack(data: bytes) -> Any:
    # The decompressor allocates whatever size a frame claims.
    if not 0 < zstandard.frame_content_size(data) <= LARGEST_PART:
        raise ValueError("the size is not valid")
    return msgpack.unpackb(zstandard.decompress(data))
