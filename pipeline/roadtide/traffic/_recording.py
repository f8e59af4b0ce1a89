"""Reading a recording: the raw records of the update topics, in checksummed blocks.

A block is synced before the next is begun, so a crash can spoil only the last. That one is passed
over with a warning, and anything wrong before it is an error.
"""

import os
import re
import shutil
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from roadtide._errors import InputError
from roadtide._logs import logger
from roadtide._paths import has_magic
from roadtide.network._source import open_source
from roadtide.snapshots._header import Partition
from roadtide.traffic import _recording_blocks as blocks
from roadtide.traffic._checkpoint import Checkpoint
from roadtide.traffic._recording_blocks import (
    BLOCK_HEADER_BYTES,
    FILE_HEADER,
    MAGIC,
    Records,
    Run,
)

_NAME = re.compile(r"\.rtr(\.gz|\.bz2|\.xz)?\Z", re.IGNORECASE)
_CHUNK_BYTES = 1 << 20


def is_recording(path: str | os.PathLike[str]) -> bool:
    """By its name or its magic number. It takes nothing from a pipe."""
    if _NAME.search(os.fspath(path)):
        return True
    if not os.path.isfile(path):
        return False
    with open_source(path) as source:
        return source.head.startswith(MAGIC)


def _open(path: str | os.PathLike[str]) -> IO[bytes]:
    """Blocks are read out of order, so a pipe or a compressed file is copied first."""
    if has_magic(path, MAGIC):
        return open(path, "rb")
    copy = tempfile.TemporaryFile()  # noqa: SIM115 - the Recording closes it.
    try:
        with open_source(path) as source:
            copy.write(head := source.read(len(MAGIC)))
            if head == MAGIC:
                shutil.copyfileobj(source, copy)
        copy.flush()
    except BaseException:
        copy.close()
        raise
    return copy


class Recording:
    """The attributes are filled in as `scan` goes."""

    def __init__(self, path: str | os.PathLike[str], file: IO[bytes] | None = None) -> None:
        self.path = os.fspath(path)
        self.start: dict[Partition, int] = {}
        self.end: dict[Partition, int] = {}
        self.topic_ids: dict[str, str] = {}
        self.whole_bytes = 0  # To the end of the last whole block.
        if file is None:
            file = _open(path)
            weakref.finalize(self, file.close)
        self._file = file
        self._size = os.fstat(file.fileno()).st_size  # A recorder may be adding to it.

    def scan(self) -> Iterator[tuple[int, list[Run]]]:
        """Check every block, and give its place in the file and its table."""
        self._check_header()
        at = len(FILE_HEADER)
        while (parts := self._parts(at)) is not None:
            with self._parsing(at):
                runs, topic_ids = blocks.decode_table(parts[0])
            if at == len(FILE_HEADER):
                if not topic_ids or any(run.count for run in runs):
                    raise self._damaged(at, "is not the one that begins a recording")
                self.topic_ids, self.start = topic_ids, {r.partition: r.start for r in runs}
                self.end = dict(self.start)
            for run in runs:
                if run.start != self.end.get(run.partition, 0):
                    raise self._damaged(at, "does not go on from the one before it")
                self.end[run.partition] = run.end
            yield at, runs
            at = self.whole_bytes = at + BLOCK_HEADER_BYTES + sum(map(len, parts))
        if self.whole_bytes < self._size or not self._size:
            logger().warning(
                "the recording is cut off, and is read up to its last whole block",
                file=self.path,
                whole_bytes=self.whole_bytes,
                bytes_left_out=self._size - self.whole_bytes,
            )

    def checkpoint(self) -> Checkpoint | None:
        """The one at `start`, if the recording has one."""
        if not self.whole_bytes:
            return None
        with self._parsing(at := len(FILE_HEADER)):
            data = blocks.unpack(self._whole(at)[1])
            if not isinstance(data, bytes | None):
                raise TypeError("not a checkpoint")
        return None if data is None else Checkpoint.decode(data, f"in {self.path}")

    def records(self, *places: int) -> dict[Partition, Records]:
        """Those of later blocks that `scan` gave, in its order."""
        parts = defaultdict(list)
        for at in places:
            table, body = self._whole(at)
            with self._parsing(at):
                runs = [run for run in blocks.decode_table(table)[0] if run.count]
                for run, encoded in zip(runs, blocks.unpack(body), strict=True):
                    parts[run.partition].append((run, encoded))
        with self._parsing(places[0]):
            try:
                return {partition: blocks.decode_records(its) for partition, its in parts.items()}
            except blocks.MALFORMED:
                if len(places) > 1:
                    for at in places:  # One at a time, to name the block.
                        self.records(at)
                raise

    def _check_header(self) -> None:
        header = self._read(0, len(FILE_HEADER))
        if FILE_HEADER.startswith(header):
            return
        if not header.startswith(MAGIC):
            raise InputError(f"{self.path} is not a Roadtide recording")
        raise InputError(
            f"the recording {self.path} has format version"
            f" {int.from_bytes(header[len(MAGIC) :], 'little')}, and this Roadtide reads up to"
            f" version {blocks.VERSION}: it is damaged, or needs a newer Roadtide"
        )

    def _parts(self, at: int) -> tuple[bytes, bytes] | None:
        """A block's table and body, or None at the end of the whole blocks."""
        if (start := at + BLOCK_HEADER_BYTES) > self._size:
            return None
        if (header := blocks.decode_header(self._read(at, BLOCK_HEADER_BYTES))) is None:
            if self._is_blank(start - 1):
                return None
            raise self._damaged(at, "has a header that does not match its checksum")
        table_size, body_size, expected = header
        if (end := start + table_size + body_size) > self._size:
            return None
        data = self._read(start, end - start)
        if blocks.checksum(data) != expected:
            if end == self._size and self._is_blank(end - 8):
                return None
            raise self._damaged(at, "does not match its checksum")
        return data[:table_size], data[table_size:]

    def _whole(self, at: int) -> tuple[bytes, bytes]:
        if (parts := self._parts(at)) is None:
            raise self._damaged(at, "changed while it was being read")
        return parts

    def _is_blank(self, start: int) -> bool:
        """After a power cut, a file can have its new length and zeros for its new contents."""
        chunks = (self._read(at, _CHUNK_BYTES) for at in range(start, self._size, _CHUNK_BYTES))
        return not any(chunk.strip(b"\0") for chunk in chunks)

    def _read(self, at: int, size: int) -> bytes:
        return os.pread(self._file.fileno(), min(size, self._size - at), at)

    @contextmanager
    def _parsing(self, at: int) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except blocks.MALFORMED as error:
            raise self._damaged(at, "is not valid") from error

    def _damaged(self, at: int, fault: str) -> InputError:
        advice = f". A copy of its first {at} bytes is whole" if at > len(FILE_HEADER) else ""
        return InputError(
            f"the recording {self.path} is damaged: the block at byte {at} {fault}{advice}"
        )
