"""A recorded day, boiled down to its rate, its mix and its busiest window of each length."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from roadtide import _engines
from roadtide._arrays import Floats, Ints
from roadtide._errors import InputError
from roadtide.index._index import Index, WindowStats
from roadtide.network._network import Network
from roadtide.services.advise._job import Change, NewArcs
from roadtide.services.replay._replay import Replay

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
    day, first = Day(), None
    tape, windows = _Tape(network, weights, day), _Windows(LENGTHS, day.busiest)
    with ExitStack() as cleanup:
        played = Replay(tape, [path], cleanup, window=LENGTHS[0])
        for window in played.windows():
            second = window.span.start // 1000
            first = second if first is None else first
            day.seconds = second - first
            day.updates += window.counts.applied + window.counts.stale
            day.increases += window.stats.increases
            day.decreases += window.stats.decreases
            windows.add(second, tape.last)
        windows.finish()
    day.rejected = played.rejections.total()
    if not (day.increases or day.decreases or day.new_arcs):
        raise InputError(
            f"{path} changes nothing in this network ({day.updates:,} valid updates,"
            f" {day.rejected:,} rejected): leave it out to measure on generated windows"
        )
    return day


class _Tape(Index):
    """Takes a replay's windows in place of an engine, since it may be that none fits."""

    def __init__(self, network: Network, weights: Floats, day: Day) -> None:
        self._current, self._day = weights.copy(), day
        self._adopt(network)

    def _adopt(self, network: Network) -> None:
        numbers = np.arange(len(network.nodes), dtype=np.uint32)
        directory = _engines.Directory(_engines.build_directory(network.nodes, numbers, numbers))
        self._finder = _engines.ArcFinder(directory, network.tails, network.heads)
        self._roads = network

    @property
    def _network(self) -> Network:
        return self._roads

    def _find_arcs(self, tails: Ints, heads: Ints) -> Ints:
        return self._finder.find(tails, heads)

    def _weights(self) -> Floats:
        return np.r_[self._current, self._roads.weights[len(self._current) :]]

    def _check_strategy(self, strategy: str) -> None:
        pass

    def _heartbeat(self) -> None:
        pass

    def _apply_arcs(
        self, arcs: Ints, weights: Floats, *, network: Network | None = None, **_: Any
    ) -> WindowStats:
        if network is not None and len(network.tails) > (known := len(self._roads.tails)):
            self._day.new_arcs += len(network.tails) - known
            if len(self._day.additions) < _ADDITIONS_KEPT:
                columns = network.tails, network.heads, network.weights
                self._day.additions.append(NewArcs(*(part[known:].copy() for part in columns)))
            self._adopt(network)
        # The engines are built without the new arcs, so those stay out of the sampled windows.
        built = arcs < len(self._current)
        arcs, weights = arcs[built], weights[built]
        self.last = _changed(arcs, self._current[arcs], weights)
        self._current[arcs] = weights
        increases = int((self.last.after > self.last.before).sum())
        return WindowStats(increases, len(self.last.arcs) - increases, "", 0.0)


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
