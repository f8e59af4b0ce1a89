"""Adding to a recording. Each block says what offsets it covers, so the file is its bookmark."""

import fcntl
import os
import stat
from collections import defaultdict, deque
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from roadtide._errors import Error, InputError
from roadtide._paths import sync_folder
from roadtide.snapshots._header import Partition, Position
from roadtide.traffic._checkpoint import Bookmark
from roadtide.traffic._recording import Recording
from roadtide.traffic._recording_blocks import (
    FILE_HEADER,
    MAGIC,
    Records,
    Run,
    encode_block,
    encode_records,
)

BLOCK_BYTES = 1 << 20
_RECORD_BYTES = 64  # About what a reader needs for each, beside its value.


class Record(NamedTuple):
    partition: Partition
    offset: int
    timestamp: int
    read_at: int
    value: bytes | None

    @property
    def size(self) -> int:
        return len(self.value or b"") + _RECORD_BYTES


class RecordingWriter:
    """Holds the file until it is closed, by a lock that the kernel drops with the process.

    `bookmark` is where the file ends, or None until a new one is begun.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.bookmark: Bookmark | None = None
        self.records = 0  # Those added since it was opened.
        self._is_new = not path.exists()
        try:
            self._file = path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write the recording {path}: {error.strerror}") from error
        try:
            self._claim()
            recording = Recording(path, self._file)
            if os.fstat(self._file.fileno()).st_size:
                if not MAGIC.startswith(os.pread(self._file.fileno(), len(MAGIC), 0)):
                    raise InputError(
                        f"{path} exists, and is not a Roadtide recording or has been compressed"
                        " since: give -o another file"
                    )
                deque(recording.scan(), maxlen=0)
        except BaseException:
            self._file.close()
            raise
        self._whole_bytes = recording.whole_bytes
        if self._whole_bytes:
            self.bookmark = Bookmark(recording.end, recording.topic_ids)

    def begin(self, bookmark: Bookmark, checkpoint: bytes | None = None) -> None:
        runs = [Run(partition, at, at, 0) for partition, at in bookmark.position.items()]
        self._write(FILE_HEADER + encode_block(runs, checkpoint, bookmark.topic_ids))
        self.bookmark = bookmark
        sync_folder(self.path.parent)

    def append(self, records: Iterable[Record], position: Position) -> None:
        """Add and sync `records`, which are all that lie between the bookmark and `position`."""
        rows: dict[Partition, list[Record]] = defaultdict(list)
        size = 0
        for record in records:
            if size >= BLOCK_BYTES:
                self._write_block(rows, {at: run[-1].offset + 1 for at, run in rows.items()})
                rows, size = defaultdict(list), 0
            rows[record.partition].append(record)
            size += record.size
        self._write_block(rows, position)

    def close(self) -> None:
        if self._is_new and not self._whole_bytes:
            self.path.unlink(missing_ok=True)
        self._file.close()

    def _claim(self) -> None:
        if not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
            raise InputError(f"cannot write the recording {self.path}: it is not a regular file")
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another record is writing {self.path}: stop that one, or give -o another file"
            ) from None

    def _write_block(self, rows: dict[Partition, list[Record]], ends: Position) -> None:
        assert self.bookmark is not None
        starts = self.bookmark.position
        runs = [
            Run(partition, starts.get(partition, 0), end, len(rows.get(partition, ())))
            for partition, end in ends.items()
            if end > starts.get(partition, 0)
        ]
        if not runs:
            return
        body = [encode_records(_columns(rows[run.partition])) for run in runs if run.count]
        self._write(encode_block(runs, body))
        moved = {run.partition: run.end for run in runs}
        self.bookmark = Bookmark({**starts, **moved}, self.bookmark.topic_ids)
        self.records += sum(run.count for run in runs)

    def _write(self, data: bytes) -> None:
        descriptor, left = self._file.fileno(), memoryview(data)
        try:
            if os.fstat(descriptor).st_size > self._whole_bytes:
                os.ftruncate(descriptor, self._whole_bytes)  # A block that a crash cut off.
                os.fsync(descriptor)
            while left:
                left = left[os.write(descriptor, left) :]
            os.fsync(descriptor)
        except OSError as error:
            raise Error(
                f"cannot write the recording {self.path}: {error.strerror}."
                " The same command goes on from its last whole block"
            ) from error
        self._whole_bytes += len(data)


def _columns(records: list[Record]) -> Records:
    _, *numbers, values = zip(*records, strict=True)
    offsets, timestamps, read_at = (np.array(column, np.int64) for column in numbers)
    return Records(offsets, timestamps, read_at, list(values))
