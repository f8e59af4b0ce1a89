"""A user's file as a stream of bytes, decompressed where its content says so."""

import bz2
import gzip
import lzma
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import Any

from roadtide._errors import InputError
from roadtide._paths import check_path

_DECOMPRESSORS: dict[bytes, Callable[[BufferedReader], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_HEAD_BYTES = 4096


class Source:
    """Reads forwards only, so a pipe serves as well as a file.

    `head` is the start of the content, to tell formats apart. `suffix` is the name's ending in
    lower case, without that of the compression.
    """

    def __init__(self, path: str, file: BufferedReader) -> None:
        self.path = path
        name = Path(path.lower())
        self.suffix = (
            Path(name.stem).suffix if name.suffix in (".gz", ".bz2", ".xz") else name.suffix
        )
        self._file = file
        self._stream: Any = file
        for magic, decompressor in _DECOMPRESSORS.items():
            if file.peek(len(magic)).startswith(magic):
                self._stream = decompressor(file)
        self.head = self._unread = self._read(_HEAD_BYTES)

    @property
    def is_plain_file(self) -> bool:
        """Whether `path` can be opened again, to read the content in any order."""
        return self._stream is self._file and self._file.seekable()

    def lengthen_head(self, size: int) -> None:
        """Make `head` that long, if the content is. Only before the first `read`."""
        self.head = self._unread = self.head + self._read(max(size - len(self.head), 0))

    def read(self, size: int = -1) -> bytes:
        """The next `size` bytes, fewer only at the end. By default, all that is left."""
        taken = self._unread if size < 0 else self._unread[:size]
        self._unread = self._unread[len(taken) :]
        return taken + self._read(size if size < 0 else size - len(taken))

    def _read(self, size: int) -> bytes:
        try:
            data: bytes = self._stream.read(size)
        except EOFError as error:
            raise InputError(f"{self.path} is cut short: its compressed data ends early") from error
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"cannot read {self.path}: it is damaged ({error})") from error
        return data


@contextmanager
def open_source(path: str | os.PathLike[str]) -> Iterator[Source]:
    check_path(path)
    try:
        file = open(path, "rb")  # noqa: SIM115 - the caller's own OSErrors must pass unchanged
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    with file:
        yield Source(os.fspath(path), file)
