"""A recorded day, boiled down to its rate, its mix and its busiest window of each length."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event

import numpy as np

from roadtide._arrays import Floats, Ints
from roadtide._errors import InputError
from roadtide._progress import progress
from roadtide.index._arc_lookup import ArcLookup
from roadtide.index._graph import directory_of
from roadtide.network._network import Network
from roadtide.services.advise._job import Change, NewArcs
from roadtide.traffic._checkpoint import Checkpoint
from roadtide.traffic._clocks import ReplayClock
from roadtide.traffic._folding import Closed, Folding
from roadtide.traffic._recorded import open_recorded
from roadtide.traffic._rejections import Reject, RejectionLog
from roadtide.traffic._state import TrafficState, initial_columns

# The window lengths to choose from, in seconds. Each is a multiple of the one before.
LENGTHS = (1, 2, 10, 30, 60, 300)
_ADDITIONS_KEPT = 5


@dataclass
class Day:
    """`increases` and `decreases` count changes of weight from one second to the next."""

    updates: int = 0
    rejected: int = 0
    seconds: int = 0  # From the first window to the last, so 0 for a file without times.
    increases: int = 0
    decreases: int = 0
    new_arcs: int = 0
    busiest: dict[int, Change] = field(default_factory=dict)  # By the window's length.
    additions: list[NewArcs] = field(default_factory=list)  # Of the first windows that had any.

    @property
    def dynamic_degree(self) -> float | None:
        return (self.increases + self.decreases) / self.seconds if self.seconds else None


def read_day(network: Network, weights: Floats, path: Path) -> Day:
    """It is read once, as `replay` would, and memory does not grow with its length."""
    day, log, first = Day(), RejectionLog(), None
    windows, current = _Windows(LENGTHS, day.busiest), weights.copy()
    for closed in _seconds(network, weights, path, log):
        second = closed.span.start // 1000
        first = second if first is None else first
        day.seconds = second - first
        day.updates += closed.counts.applied + closed.counts.stale
        _note_new_arcs(day, closed.network, len(current) + day.new_arcs)
        # The engines are built without the new arcs, so those stay out of the sampled windows.
        built = closed.arcs < len(current)
        change = _changed(closed.arcs[built], current[closed.arcs[built]], closed.weights[built])
        current[change.arcs] = change.after
        day.increases += int((change.after > change.before).sum())
        day.decreases += int((change.after < change.before).sum())
        windows.add(second, change)
    windows.finish()
    log.flush()
    day.rejected = log.counts.total()
    if not (day.increases or day.decreases or day.new_arcs):
        raise InputError(
            f"{path} changes nothing in this network ({day.updates:,} valid updates,"
            f" {day.rejected:,} rejected): leave it out to measure on generated windows"
        )
    return day


def _seconds(network: Network, weights: Floats, path: Path, reject: Reject) -> Iterator[Closed]:
    """The file's shortest windows. No index takes them, since it may be that no engine fits."""
    state, window_ms = TrafficState(network, initial_columns(weights)), LENGTHS[0] * 1000
    find_arcs = ArcLookup.build(directory_of(network), network).find

    def restore(checkpoint: Checkpoint) -> None:
        checkpoint.supersede(state, find_arcs)

    with ExitStack() as cleanup:
        source = open_recorded([path], network, restore, reject, cleanup, window_ms)
        clock = ReplayClock(source, window_ms)
        with progress("Replaying", 1) as show:
            for closed in Folding(source, state, reject).windows(clock, find_arcs, Event()):
                show(source.fraction_read)
                yield closed


def _note_new_arcs(day: Day, network: Network, known: int) -> None:
    if len(network.tails) > known:
        day.new_arcs += len(network.tails) - known
        if len(day.additions) < _ADDITIONS_KEPT:
            tails, heads = network.tails[known:].copy(), network.heads[known:].copy()
            day.additions.append(NewArcs(tails, heads, network.weights[known:].copy()))


class _Windows:
    """Joins changes into windows of the first length, and hands those on to the next length."""

    def __init__(self, lengths: tuple[int, ...], busiest: dict[int, Change]) -> None:
        self._length, self._busiest = lengths[0], busiest
        self._longer = _Windows(lengths[1:], busiest) if lengths[1:] else None
        self._start = 0
        self._parts: list[Change] = []

    def add(self, second: int, change: Change) -> None:
        if (start := second - second % self._length) != self._start:
            self._close()
            self._start = start
        self._parts.append(change)

    def finish(self) -> None:
        self._close()
        if self._longer:
            self._longer.finish()

    def _close(self) -> None:
        if not self._parts:
            return
        whole, self._parts = _joined(self._parts), []
        if len(whole.arcs) >= len(self._busiest.get(self._length, whole).arcs):
            self._busiest[self._length] = whole
        if self._longer:
            self._longer.add(self._start, whole)


def _joined(parts: list[Change]) -> Change:
    if len(parts) == 1:
        return parts[0]
    arcs, before, after = (np.concatenate(column) for column in zip(*parts, strict=True))
    distinct, first = np.unique(arcs, return_index=True)
    last = np.unique(arcs[::-1], return_index=True)[1]
    return _changed(distinct, before[first], after[::-1][last])


def _changed(arcs: Ints, before: Floats, after: Floats) -> Change:
    differs = before != after
    return Change(arcs[differs], before[differs], after[differs])
