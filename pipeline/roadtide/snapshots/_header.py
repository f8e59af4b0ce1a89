"""The start of a copy, ahead of the engine's state.

Its first word is the version that the copy holds, and 0 from before any of it is overwritten.
A reader that finds the same version there after reading has therefore read that version whole.
"""

import struct
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import msgpack

from roadtide import _engines
from roadtide._errors import TooLargeError

HEADER_SIZE = 256 * 1024
VERSION = 0

Partition = tuple[str, int]  # A topic, and a number.
Position = Mapping[Partition, int]  # The next offsets.

# The version, the layout's number, the file's size, its seal, and the size of the note.
_FIELDS = struct.Struct("<QQQQQ")


class Note(NamedTuple):
    """What a version says about itself."""

    as_of: int | None = None
    position: Position = MappingProxyType({})
    updates: int = 0
    apply_seconds: float = 0.0
    published_at: float = 0.0


class Header(NamedTuple):
    version: int
    layout: int
    size: int
    # The writer sets the file's time of modification to this, a moment in the past, when it is
    # done. Any other time means that something else has written to the file.
    seal: int
    note_size: int

    @staticmethod
    def parse(data: bytes) -> "Header":
        return Header(*_FIELDS.unpack(data.ljust(_FIELDS.size, b"\0")))


FIELDS_SIZE = _FIELDS.size


def check_position(position: Position) -> None:
    room = sum(len(topic) + 3 for topic in {topic for topic, _ in position}) + 14 * len(position)
    if room > HEADER_SIZE - 1024:
        raise TooLargeError(f"a snapshot cannot follow {len(position):,} partitions")


def write_header(memory: _engines.Mapping, version: int, layout: int, note: Note) -> int:
    """Describe the finished state, and return the seal."""
    offsets: dict[str, list[int]] = {}
    for (topic, partition), offset in note.position.items():
        offsets.setdefault(topic, []).extend((int(partition), int(offset)))
    packed = msgpack.packb([note.as_of, offsets, *note[2:]])
    seal = int(note.published_at) - 2
    view = memoryview(memory)
    _FIELDS.pack_into(view, 0, 0, layout, len(view), seal, len(packed))
    view[FIELDS_SIZE : FIELDS_SIZE + len(packed)] = packed
    memory.store(VERSION, version)
    return seal


def parse_note(packed: bytes) -> Note:
    as_of, offsets, *rest = msgpack.unpackb(packed)
    position = {
        (topic, partition): offset
        for topic, numbers in offsets.items()
        for partition, offset in zip(numbers[::2], numbers[1::2], strict=True)
    }
    return Note(as_of, position, *rest)
