"""Files of updates as one source, in order of time."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from roadtide.traffic._decode import decode
from roadtide.traffic._files import in_file, read_updates
from roadtide.traffic._rejections import Reject
from roadtide.traffic._updates import Updates
from roadtide.traffic._windows import Batch, Span

_LINE_BITS = 40  # A record's number is its file's place, and then this many bits for its line.


class Timeline:
    """Files with times are merged, and equal times go in the order of the files.

    A file without times is a window of its own, after everything in the files named before it.
    If none of those has times it comes before the first time of all, or else at `now`.
    """

    position = None
    is_behind = False

    def __init__(
        self, paths: Sequence[str | os.PathLike[str]], window_ms: int, now: int, reject: Reject
    ) -> None:
        self._paths = paths
        files = [_read(path, place, reject) for place, path in enumerate(paths)]
        starts = _place_untimed(files, window_ms, now)
        for place, start in starts.items():
            files[place] = files[place].with_default_times(start)
        self._updates = Updates.join(files).in_time_order()
        timed = (file for place, file in enumerate(files) if place not in starts)
        shared = {int(s) for f in timed for s in starts.values() if _has_any(f, s, s + window_ms)}
        self._untimed_starts = set(starts.values()) - shared
        self._taken = 0

    @property
    def fraction_read(self) -> float:
        return self._taken / max(1, len(self._updates))

    @property
    def next_time(self) -> int | None:
        """That of the first update not yet read."""
        times = self._updates.times
        return int(times[self._taken]) if self._taken < len(times) else None

    def is_untimed(self, span: Span) -> bool:
        """Whether the window holds a file without times, and no other."""
        return span.start in self._untimed_starts

    def read(self, span: Span) -> Batch | None:
        start, self._taken = self._taken, int(np.searchsorted(self._updates.times, span.end))
        if start == self._taken:
            return None
        return Batch(self._updates[start : self._taken], self._locate)

    def _locate(self, record: int) -> Mapping[str, str | int]:
        place, line = divmod(record, 1 << _LINE_BITS)
        return in_file(self._paths[place])(line)


def _read(path: str | os.PathLike[str], place: int, reject: Reject) -> Updates:
    updates = Updates.join(list(read_updates(path, reject)) or [decode([])[0]])
    return replace(updates, records=updates.records + (place << _LINE_BITS))


def _place_untimed(files: Sequence[Updates], window_ms: int, now: int) -> dict[int, int]:
    """The start of the window of each file that has no times, by the file's place."""
    timed = [place for place, file in enumerate(files) if not file.untimed.all()]
    if timed:
        first = min(int(files[place].times[0]) for place in timed)
        window = max(0, first // window_ms - timed[0])
    else:
        window = now // window_ms
    starts = {}
    for place, file in enumerate(files):
        if place in timed:
            window = max(window, int(file.times[-1]) // window_ms + 1)
        else:
            starts[place] = window * window_ms
            window += 1
    return starts


def _has_any(file: Updates, start: int, end: int) -> bool:
    first, last = np.searchsorted(file.times, [start, end])
    return bool(first < last)
