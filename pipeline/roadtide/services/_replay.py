"""Play files of updates through the window loop, without a broker."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import TextIO

import numpy as np

from roadtide._arrays import Ints
from roadtide._errors import InputError
from roadtide._progress import progress
from roadtide._times import iso_utc
from roadtide.index._index import Index
from roadtide.network._tables import ARC_FIELDS, open_table
from roadtide.services._verify import Oracle
from roadtide.traffic._clocks import ReplayClock, wall_time
from roadtide.traffic._rejections import RejectionLog, refuse
from roadtide.traffic._timeline import Timeline
from roadtide.traffic._windows import Window, WindowLoop


@dataclass(frozen=True)
class Watch:
    """The journeys whose times are written after each window."""

    sources: Ints
    targets: Ints

    HEADER = "window_start,from,to,distance\n"

    @classmethod
    def read(cls, path: str | os.PathLike[str], nodes: Ints) -> "Watch":
        columns = {name: [np.empty(0, dtype=np.int64)] for name in ARC_FIELDS}
        with open_table(path, ARC_FIELDS, headerless=list(ARC_FIELDS)) as table:
            table.require(*ARC_FIELDS)
            for rows in table.batches():
                for name, parts in columns.items():
                    parts.append(rows.ids(name))
                    rows.require(np.isin(parts[-1], nodes), name, "a node of the network")
        return cls(np.concatenate(columns["from"]), np.concatenate(columns["to"]))

    def rows(self, index: Index, window: Window) -> str:
        start = iso_utc(window.span.start)
        distances = index.distances(self.sources, self.targets).tolist()
        return "".join(
            f"{start},{source},{target},{'' if distance == np.inf else int(distance)}\n"
            for source, target, distance in zip(self.sources, self.targets, distances, strict=True)
        )


class Replay:
    """Reads and checks the files when it is made, so that a bad one stops it before any output.

    `window` and `ttl` are in seconds.
    """

    def __init__(
        self,
        index: Index,
        paths: Sequence[str | os.PathLike[str]],
        *,
        window: float,
        ttl: float | None = None,
        strategy: str = "auto",
        speed: float | None = None,
        strict: bool = False,
        verify: bool = False,
    ) -> None:
        self._index = index
        self._oracle = Oracle(index._network) if verify else None
        self._rejections = RejectionLog()
        reject = refuse if strict else self._rejections
        window_ms = round(window * 1000)
        with progress("Reading updates"):
            self._timeline = Timeline(paths, window_ms, wall_time(), reject)
        self._clock = ReplayClock(self._timeline, window_ms, speed)
        self._loop = WindowLoop(index, self._timeline, reject, ttl, strategy)
        self._windows = 0
        self._verified = 0

    def windows(self) -> Iterator[Window]:
        """Each window, while the index holds its weights."""
        with progress("Replaying", 1) as show:
            for window in self._loop.windows(self._clock, Event()):
                self._windows += 1
                if self._oracle:
                    # Not the index's own weights, so that a change it never received shows too.
                    weights = self._loop.state.weights_at(window.read_at)
                    when = f"after the window at {iso_utc(window.span.start)}"
                    self._verified += self._oracle.check(self._index, weights, when)
                show(self._timeline.fraction_read)
                yield window

    def summary(self) -> str:
        totals, reasons = self._loop.totals, self._rejections.counts
        text = (
            f"{self._windows:,} window{'' if self._windows == 1 else 's'}. Updates:"
            f" {totals.applied:,} applied, {totals.stale:,} stale, {reasons.total():,} rejected"
        )
        if reasons:
            text += f" ({', '.join(f'{n:,} {reason}' for reason, n in reasons.most_common())})"
        if self._oracle:
            text += f". All {self._verified:,} sampled answers equal Dijkstra's"
        return text + "."


@contextmanager
def open_output(path: Path, inputs: Sequence[Path]) -> Iterator[TextIO]:
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path} is one of the inputs: give -o another file")
    try:
        file = path.open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    with file:
        yield file
