"""The traffic state: what the log of updates says about each arc."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from roadtide import _traffic
from roadtide._arrays import Flags, Floats, Ints, NamedArrays
from roadtide._traffic import NEVER, NO_TIME
from roadtide.network._network import Network
from roadtide.traffic._rejections import Rejections
from roadtide.traffic._updates import Updates


@dataclass(frozen=True)
class Folded:
    applied: int
    stale: int
    rejections: Rejections


def initial_columns(weights: Floats) -> NamedArrays:
    """The state of arcs that no update has named. native/traffic/fold.hpp explains each column."""
    return {
        "weights": np.array(weights, dtype=np.float64),
        "weight_times": np.full(len(weights), NO_TIME),
        "weight_expiries": np.full(len(weights), NEVER),
        "closure_times": np.full(len(weights), NO_TIME),
        "closure_expiries": np.full(len(weights), NO_TIME),
    }


class TrafficState:
    """`columns` and `as_of` are the whole state; the rest is derived from them.

    The columns are changed in place. `ttl` is the default `ttl_s`.
    """

    def __init__(self, network: Network, columns: NamedArrays, ttl: float | None = None) -> None:
        self.network = network
        self.columns = columns
        self.start_weights = columns["weights"].copy()
        self.as_of: int | None = None
        self._built = np.ascontiguousarray(network.weights)
        self._ttl = ttl
        self._overwritten = np.empty(0, np.int64)
        self._fold = self._new_fold()

    def _new_fold(self) -> _traffic.Fold:
        network = self.network
        return _traffic.Fold(
            self._built,
            np.empty(0) if network._lengths is None else np.ascontiguousarray(network._lengths),
            network.unit == "ms",
            np.nan if self._ttl is None else self._ttl,
            **self.columns,
        )

    def overwrite(self, arcs: Ints, columns: NamedArrays, as_of: int | None) -> None:
        """Give some arcs a stored state, before any update. `take_changes` then names them."""
        for name, column in self.columns.items():
            column[arcs] = columns[name]
        self.as_of, self._overwritten = as_of, arcs
        self._fold = self._new_fold()  # It keeps a queue of the columns' expiries.

    def fold(self, updates: Updates, arcs: Ints) -> Folded:
        """Take in updates that all have times. `arcs` has their arcs' numbers, or -1."""
        applied, stale, newest, rows, problems = self._fold.apply(
            arcs, updates.effects, updates.values, updates.times, updates.ttls
        )
        if applied:
            self.as_of = max(newest, self.as_of or 0)

        @cache
        def reversed_arcs() -> Flags:
            return self.network._has_arcs(updates.heads[rows], updates.tails[rows])

        def with_arc(row: int, message: str) -> str:
            tail, head = updates.tails[rows[row]], updates.heads[rows[row]]
            if _traffic.describe(int(problems[row]))[0] == "unknown_arc" and reversed_arcs()[row]:
                message += f", only the reverse one from {head} to {tail}"
            return f"from {tail} to {head}: {message}"

        rejections = Rejections(problems, updates.records[rows], updates.items[rows], with_arc)
        return Folded(applied, stale, rejections)

    def take_changes(self, now: int) -> tuple[Ints, Floats]:
        """The arcs with an update or an expiry since the last call, and their weights at `now`."""
        arcs, weights = self._fold.read(now)
        if len(self._overwritten):
            arcs, self._overwritten = np.union1d(arcs, self._overwritten), np.empty(0, np.int64)
            weights = self.weights_at(now)[arcs]
        return arcs, weights

    def weights_at(self, now: int) -> Floats:
        """Every arc's weight, worked out afresh."""
        columns = self.columns
        unclosed = np.where(now < columns["weight_expiries"], columns["weights"], self._built)
        return np.where(now < columns["closure_expiries"], np.inf, unclosed)

    @property
    def next_expiry(self) -> int:
        """The first one after the last `take_changes`, or NEVER."""
        return self._fold.next_expiry()
