"""Files of updates as one source, in order of time."""

import os
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from roadtide._errors import InputError
from roadtide._traffic import LAST_TIME, NO_TIME
from roadtide.traffic._files import Foresee, in_file, spool_file
from roadtide.traffic._folding import Batch, Span
from roadtide.traffic._rejections import Reject
from roadtide.traffic._sorting import merged
from roadtide.traffic._spool import Run, Spool
from roadtide.traffic._updates import Updates

_LINE_BITS = 40  # A record's number is its file's place, and then this many bits for its line.


class Timeline:
    """Files with times are merged, and equal times go in the order of the files.

    A file without times is a window of its own, after everything in the files named before it.
    If none of those has times it comes before the first time of all, or else at `now`. An empty
    file is such a window too.

    Each file is read once, into `spool`, when the timeline is made. A window is then handed out
    in as many batches as it takes.
    """

    position = None

    def __init__(
        self,
        spool: Spool,
        paths: Sequence[str | os.PathLike[str]],
        window_ms: int,
        now: int,
        reject: Reject,
        timezone: str = "UTC",
        foresee: Foresee | None = None,
    ) -> None:
        self._paths = paths
        files = [
            spool_file(spool, path, reject, timezone, place << _LINE_BITS, foresee)
            for place, path in enumerate(paths)
        ]
        starts = _place_untimed(files, window_ms, now)
        for place, start in starts.items():
            if start > LAST_TIME:
                raise InputError(
                    f"{paths[place]} has no times, and no window is left for it after a time at the"
                    " end of the year 9999: take that row out of the files before it"
                )
            files[place] = [run.stamped(start) for run in files[place]]
        runs = [run for file in files for run in file]
        self._untimed = {start: place for place, start in starts.items()}
        self.empty_starts = {start for place, start in starts.items() if not files[place]}
        self._starts_left = sorted(starts.values(), reverse=True)
        self._count, self._taken = sum(run.count for run in runs), 0
        self._spool, self._runs = spool, runs
        self._batches = merged(spool, runs)
        self._held = next(self._batches, None)
        self.is_behind = False

    @property
    def fraction_read(self) -> float:
        return self._taken / max(1, self._count)

    @property
    def next_time(self) -> int | None:
        times = [int(self._held.times[0])] if self._held else []
        return min(times + self._starts_left[-1:], default=None)

    def preview(self) -> Iterator[Updates]:
        return self._spool.read(*self._runs)

    def is_untimed(self, span: Span) -> bool:
        return span.start in self._untimed

    def read(self, span: Span) -> Batch | None:
        while self._starts_left and self._starts_left[-1] < span.end:
            self._starts_left.pop()
        if not self._held or self._held.times[0] >= span.end:
            return None
        end = int(np.searchsorted(self._held.times, span.end))
        updates, self._held = self._held[:end], self._held[end:] or next(self._batches, None)
        self._taken += end
        self.is_behind = self._held is not None and int(self._held.times[0]) < span.end
        place = self._untimed.get(span.start)
        if place is not None and (updates.records >> _LINE_BITS != place).any():
            del self._untimed[span.start]
        return Batch(updates, self._locate)

    def _locate(self, record: int) -> Mapping[str, str | int]:
        place, line = divmod(record, 1 << _LINE_BITS)
        return in_file(self._paths[place])(line)


def _place_untimed(files: Sequence[Sequence[Run]], window_ms: int, now: int) -> dict[int, int]:
    """The start of the window of each file that has no times, by the file's place."""
    timed = {place: runs for place, runs in enumerate(files) if runs and runs[0].first != NO_TIME}
    if timed:
        first = min(run.first for runs in timed.values() for run in runs)
        window = max(0, first // window_ms - min(timed))
    else:
        window = now // window_ms
    starts = {}
    for place, runs in enumerate(files):
        if place in timed:
            window = max(window, max(run.last for run in runs) // window_ms + 1)
        else:
            starts[place] = window * window_ms
            window += 1
    return starts
