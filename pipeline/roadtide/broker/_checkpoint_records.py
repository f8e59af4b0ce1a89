"""A checkpoint as records of a compacted topic.

    HOST/SLOT/0, HOST/SLOT/1, ...   the generation (16 bytes), then a piece of the checkpoint
    HOST/SLOT/manifest              JSON: format, generation, chunks, checksum and written_at

A generation is drawn at random for each write, so the chunks of two writes never pass for one.
"""

import re
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

import msgspec
import xxhash

from roadtide._traffic import LAST_TIME

GENERATION_BYTES = 16

_KEY = re.compile(rb"(.+)/([01])/(manifest|0|[1-9][0-9]{0,8})", re.DOTALL)
_MAX_MANIFEST_BYTES = 512


class Key(NamedTuple):
    host: bytes
    slot: int
    chunk: int | None  # None for the manifest.

    @classmethod
    def parse(cls, key: bytes | None) -> Self | None:
        if not (found := _KEY.fullmatch(key or b"")):
            return None
        return cls(found[1], int(found[2]), int(found[3]) if found[3].isdigit() else None)

    def __bytes__(self) -> bytes:
        last = b"manifest" if self.chunk is None else b"%d" % self.chunk
        return b"%s/%d/%s" % (self.host, self.slot, last)


@dataclass(frozen=True)
class Manifest:
    format: Literal[1]
    generation: uuid.UUID
    chunks: Annotated[int, msgspec.Meta(ge=1)]
    checksum: str  # XXH3-128 of the whole checkpoint, in hexadecimal.
    written_at: Annotated[int, msgspec.Meta(ge=0, le=LAST_TIME)]  # Epoch milliseconds.

    @classmethod
    def of(cls, data: bytes, chunk_bytes: int, now: int) -> Self:
        chunks = max(1, -(-len(data) // chunk_bytes))
        return cls(1, uuid.uuid4(), chunks, xxhash.xxh3_128_hexdigest(data), now)

    @classmethod
    def parse(cls, value: bytes) -> Self | None:
        """None for one that is damaged, or of a newer format."""
        if len(value) > _MAX_MANIFEST_BYTES:
            return None
        try:
            return msgspec.json.decode(value, type=cls)
        except (msgspec.DecodeError, ValueError, RecursionError):
            return None

    def __bytes__(self) -> bytes:
        return msgspec.json.encode(self)

    def split(self, data: bytes, chunk_bytes: int) -> Iterator[bytes]:
        """The value of each chunk."""
        for number in range(self.chunks):
            yield self.generation.bytes + data[number * chunk_bytes : (number + 1) * chunk_bytes]

    def join(self, values: list[bytes]) -> bytes | None:
        """The checkpoint, if `values` are exactly its chunks."""
        data = b"".join(memoryview(value)[GENERATION_BYTES:] for value in values)
        return data if xxhash.xxh3_128_hexdigest(data) == self.checksum else None
