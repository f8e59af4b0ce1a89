"""Files of named arrays with a magic number, a format version and a checksum.

    magic (8 bytes) | version (u32) | table size (u32) | body size (u64) | XXH3-64 (u64)
    table: MessagePack {"meta", "compressed", "arrays": [[name, dtype, shape, offset, size]]}
    body: each array at a multiple of 64 bytes from the start of the file

Numbers are little-endian. The checksum covers all that follows it. An uncompressed file is
mapped and not copied, so processes that open the same one share its memory.
"""

import math
import mmap
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgpack
import numpy as np
import xxhash
import zstandard

from roadtide._arrays import NamedArrays
from roadtide._errors import Error, InputError
from roadtide._paths import check_path, write_atomically

_HEADER = struct.Struct("<8sIIQQ")
_ALIGNMENT = 64
_NUMERIC_DTYPE = re.compile(r"[<>|][biuf][1248]")


@dataclass(frozen=True)
class Contents:
    meta: dict[str, Any]
    arrays: NamedArrays


@dataclass(frozen=True)
class Format:
    """One kind of file. `noun` names it in messages."""

    noun: str
    magic: bytes
    version: int
    compressed: bool = True
    advice: str = ""  # for whoever gives another kind of file

    def encode(self, contents: Contents) -> list[bytes | memoryview]:
        """The file's bytes, in pieces."""
        entries = []
        body: list[bytes | memoryview] = []
        size = 0
        for name, array in contents.arrays.items():
            data: bytes | memoryview = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
            if self.compressed:
                data = zstandard.compress(data, 1)
            entries.append([name, array.dtype.str, array.shape, size, len(data)])
            body += [data, bytes(-len(data) % _ALIGNMENT)]
            size += len(data) + len(body[-1])
        table = msgpack.packb(
            {"meta": contents.meta, "compressed": self.compressed, "arrays": entries}
        )
        pieces = [table, bytes(-(_HEADER.size + len(table)) % _ALIGNMENT), *body]
        checksum = xxhash.xxh3_64()
        for piece in pieces:
            checksum.update(piece)
        header = _HEADER.pack(self.magic, self.version, len(table), size, checksum.intdigest())
        return [header, *pieces]

    def decode(self, data: bytes | mmap.mmap, source: object) -> Contents:
        """Check and read what `encode` gave. `source` names it in messages."""
        if data[: len(self.magic)] != self.magic:
            raise InputError(f"{source} is not a Roadtide {self.noun}{self.advice}")
        damaged = f"the {self.noun} {source} is damaged"
        if len(data) < _HEADER.size:
            raise InputError(f"{damaged}: it is cut short")
        _, version, table_size, body_size, checksum = _HEADER.unpack_from(data)
        if not 1 <= version <= self.version:
            raise InputError(
                f"the {self.noun} {source} has format version {version}, and this Roadtide reads"
                f" up to version {self.version}: it is damaged, or needs a newer Roadtide"
            )
        table_end = _HEADER.size + table_size
        start = table_end + -table_end % _ALIGNMENT
        if len(data) != start + body_size:
            raise InputError(f"{damaged}: it has {len(data):,} of {start + body_size:,} bytes")
        view = memoryview(data)
        if xxhash.xxh3_64_intdigest(view[_HEADER.size :]) != checksum:
            raise InputError(f"{damaged}: its checksum does not match")
        try:
            table = msgpack.unpackb(view[_HEADER.size : table_end])
            return Contents({**table["meta"]}, dict(_arrays(table, view[start:])))
        except (ValueError, TypeError, KeyError, OverflowError, zstandard.ZstdError) as error:
            raise InputError(f"{damaged}: its table of contents is not valid") from error

    def write(self, path: str | os.PathLike[str], contents: Contents, *, sync: bool = True) -> None:
        """Replace `path` in one step. A failure leaves what was there untouched."""
        check_path(path)
        if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
            raise InputError(f"cannot write the {self.noun} {path}: it is a pipe or a device")
        try:
            write_atomically(Path(path), self.encode(contents), sync=sync)
        except OSError as error:
            wrong_path = FileNotFoundError | NotADirectoryError | IsADirectoryError
            kind = InputError if isinstance(error, wrong_path) else Error
            raise kind(f"cannot write the {self.noun} {path}: {error.strerror}") from error

    def read(self, path: str | os.PathLike[str]) -> Contents:
        check_path(path)
        try:
            with open(path, "rb") as file:
                if self.compressed or os.fstat(file.fileno()).st_size == 0:
                    return self.decode(file.read(), path)
                return self.decode(mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ), path)
        except OSError as error:
            raise InputError(f"cannot read the {self.noun} {path}: {error.strerror}") from error


def _arrays(table: dict[str, Any], body: memoryview) -> Iterator[tuple[str, Any]]:
    for name, dtype, shape, offset, size in table["arrays"]:
        data: bytes | memoryview = body[offset : offset + size]
        if not _NUMERIC_DTYPE.fullmatch(dtype):
            raise ValueError("not an array of numbers")
        if table["compressed"]:
            # The decompressor allocates whatever size a frame claims.
            expected = math.prod(map(int, shape)) * np.dtype(dtype).itemsize
            if zstandard.frame_content_size(data) != expected:
                raise ValueError("the size does not fit the shape")
            data = zstandard.decompress(data)
        yield name, np.frombuffer(data, dtype).reshape(shape)
