"""Updates set aside on disk, so that memory does not grow with their number."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from roadtide._errors import Error
from roadtide.traffic._updates import Updates

BLOCK_UPDATES = 1 << 14
_IN_MEMORY_BYTES = 4 << 20  # So little needs no temporary folder.


@dataclass(frozen=True)
class Run:
    """The bytes of a spool from `start` to `end`, and the times of their first and last update."""

    start: int
    end: int
    count: int
    first: int
    last: int
    stamp: int | None = None

    def stamped(self, time: int) -> "Run":
        """The same updates, all with that time."""
        return replace(self, first=time, last=time, stamp=time)


class Spool:
    """Any number of runs can be read in turns, also while another is being written."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._size = 0

    def write(self, batches: Iterable[Updates]) -> Run:
        start, count, first, last = self._size, 0, 0, 0
        for updates in filter(len, batches):
            first, last = first if count else int(updates.times[0]), int(updates.times[-1])
            count += len(updates)
            for at in range(0, len(updates), BLOCK_UPDATES):
                block = updates[at : at + BLOCK_UPDATES]
                rows = np.flatnonzero(block.new)
                columns = block.columns
                places = columns.pop("places")[rows] if "places" in columns else np.empty(0)
                self.put(({name: _pack(column) for name, column in columns.items()}, rows, places))
        return Run(start, self._size, count, first, last)

    def read(self, *runs: Run) -> Iterator[Updates]:
        """The runs end to end, in blocks that are never empty."""
        for run in runs:
            at = run.start
            while at < run.end:
                (packed, rows, places), at = self.get(at)
                columns = {name: _unpack(column) for name, column in packed.items()}
                block = Updates.decoded(rows, places, **columns)
                yield block if run.stamp is None else block.with_default_times(run.stamp)

    def get(self, at: int) -> tuple[Any, int]:
        """What was put at that place, and the place of the next."""
        self._file.seek(at)
        # The file has no name, so it holds only what this process wrote.
        return pickle.load(self._file), self._file.tell()

    def put(self, block: object) -> int:
        """Return its place."""
        at = self._size
        try:
            self._file.seek(self._size)
            self._size += self._file.write(pickle.dumps(block, protocol=5))
            self._file.flush()
        except OSError as error:
            raise Error(
                f"cannot sort the updates in the temporary folder {tempfile.tempdir or ''}:"
                f" {error.strerror}. Free some space there, or set TMPDIR to another folder"
            ) from error
        return at


@contextmanager
def open_spool() -> Iterator[Spool]:
    """Its file has no name, so the kernel removes it however the process ends."""
    file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
    try:
        yield Spool(file)
    finally:
        with suppress(OSError):  # Closing tries a failed write once more.
            file.close()


class _Packed(NamedTuple):
    """A column's bits as integers above their least. Most columns hardly vary within a block."""

    dtype: str
    length: int
    least: int
    excess: NDArray[Any] | None


def _pack(column: NDArray[Any]) -> _Packed:
    bits = column.view(f"i{column.itemsize}")
    least, most = int(bits.min()), int(bits.max())
    excess = (bits - least).astype(np.min_scalar_type(most - least)) if most > least else None
    return _Packed(column.dtype.str, len(column), least, excess)


def _unpack(packed: _Packed) -> NDArray[Any]:
    kind = f"i{np.dtype(packed.dtype).itemsize}"
    if packed.excess is None:
        return np.full(packed.length, packed.least, kind).view(packed.dtype)
    bits = packed.excess.astype(kind)
    bits += packed.least
    return bits.view(packed.dtype)
