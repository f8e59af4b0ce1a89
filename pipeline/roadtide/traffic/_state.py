"""The traffic state: what the log of updates says about each arc."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from roadtide import _traffic
from roadtide._arrays import Flags, Floats, Ints, NamedArrays
from roadtide._traffic import EFFECTS, NEVER, NO_TIME
from roadtide.network._network import Network
from roadtide.traffic._additions import Additions, as_columns, lengths_of
from roadtide.traffic._rejections import Rejections
from roadtide.traffic._updates import Updates

# From tails and heads to their arcs' numbers in an index, or -1.
FindArcs = Callable[[Ints, Ints], Ints]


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
    """`columns`, `additions` and `as_of` are the whole state; the rest is derived from them.

    `ttl` is the default `ttl_s`. Where a method takes `arcs`, they are numbers from an index that
    has some or all of the state's arcs, and -1 for the rest. So the state may be ahead of it.
    """

    def __init__(self, network: Network, columns: NamedArrays, ttl: float | None = None) -> None:
        self.base = network
        self.additions = Additions(network)
        self.as_of: int | None = None
        self._ttl = ttl
        # These arrays may end in spare room for arcs, which the fold is never told of.
        self._count = len(network.tails)
        self._columns = columns
        self._start_weights = columns["weights"].copy()
        self._built = np.ascontiguousarray(network.weights)
        lengths = network._lengths
        self._lengths = np.empty(0) if lengths is None else np.ascontiguousarray(lengths)
        self._unreported = np.empty(0, np.int64)  # Changed arcs that the fold does not know of.
        self._fold = self._new_fold()

    @property
    def network(self) -> Network:
        """`base` with the added arcs. After an addition, this copies the network."""
        return self.additions.network()

    @property
    def columns(self) -> NamedArrays:
        return {name: column[: self._count] for name, column in self._columns.items()}

    @property
    def start_weights(self) -> Floats:
        return self._start_weights[: self._count]

    @property
    def built_weights(self) -> Floats:
        return self._built[: self._count]

    def _new_fold(self) -> _traffic.Fold:
        ttl = np.nan if self._ttl is None else self._ttl
        in_milliseconds = self.base.unit == "ms"
        return _traffic.Fold(self._built, self._lengths, in_milliseconds, ttl, **self._columns)

    def _renew_fold(self) -> None:
        self._unreported = np.union1d(self._unreported, self._fold.read(NO_TIME)[0])
        self._fold = self._new_fold()

    def overwrite(self, arcs: Ints, columns: NamedArrays, as_of: int | None) -> None:
        """Give some arcs a stored state. `take_changes` then names them."""
        for name, column in self._columns.items():
            column[arcs] = columns[name]
        self.as_of, self._unreported = as_of, np.union1d(self._unreported, arcs)
        self._renew_fold()  # It keeps a queue of the columns' expiries.

    def add_stored(self, added: NamedArrays, arcs: Ints) -> None:
        """Add those of a checkpoint's added arcs that are unknown."""
        self.additions.restore(added, arcs)
        self._admit()

    def _admit(self) -> None:
        """Give the latest additions their places in the arrays."""
        if not (fresh := self.additions.arcs[self._count - len(self.base.tails) :]):
            return
        rows = slice(self._count, end := self._count + len(fresh))
        has_lengths = self.base._lengths is not None
        if end > len(self._built):
            # Growing by a share keeps the cost of copying constant for each added arc.
            spare = np.zeros(end + end // 8 - len(self._built))
            more = initial_columns(spare)
            self._columns = {name: np.r_[self._columns[name], more[name]] for name in more}
            self._start_weights, self._built = (
                np.r_[self._start_weights, spare],
                np.r_[self._built, spare],
            )
            if has_lengths:
                self._lengths = np.r_[self._lengths, spare]
            self._renew_fold()
        added = as_columns(fresh)
        for weights in (self._built, self._start_weights, self._columns["weights"]):
            weights[rows] = added["weight"]
        if has_lengths:
            self._lengths[rows] = lengths_of(added)
        self._count = end

    def fold(self, updates: Updates, arcs: Ints) -> Folded:
        """Take in updates that all have times."""
        arcs, not_added = self.additions.take(updates, arcs)
        self._admit()
        applied, stale, newest, rows, problems = self._fold.apply(
            arcs, updates.effects, updates.values, updates.times, updates.ttls
        )
        if not_added:
            problems[np.searchsorted(rows, list(not_added))] = list(not_added.values())
        if applied:
            self.as_of = max(newest, self.as_of or 0)

        @cache
        def reversed_arcs() -> Flags:
            return self.base._has_arcs(updates.heads[rows], updates.tails[rows])

        def with_arc(row: int, message: str) -> str:
            tail, head = int(updates.tails[rows[row]]), int(updates.heads[rows[row]])
            if _traffic.describe(int(problems[row]))[0] == "unknown_arc":
                if self.additions.has(tail, head):
                    message += " until a later update adds it"
                elif reversed_arcs()[row] or self.additions.has(head, tail):
                    message += f", only the reverse one from {head} to {tail}"
                elif tail != head and EFFECTS[updates.effects[rows[row]]] in ("weight", "seconds"):
                    message += " (to add it, set 'new' to true)"
            return f"from {tail} to {head}: {message}"

        rejections = Rejections(problems, updates.records[rows], updates.items[rows], with_arc)
        return Folded(applied, stale, rejections)

    def take_changes(self, now: int) -> tuple[Ints, Floats]:
        """The arcs with an update or an expiry since the last call, and their weights at `now`."""
        arcs, weights = self._fold.read(now)
        if len(self._unreported):
            arcs, self._unreported = np.union1d(arcs, self._unreported), np.empty(0, np.int64)
            weights = self.weights_at(now)[arcs]
        return arcs, weights

    def weights_at(self, now: int) -> Floats:
        """Every arc's weight, worked out afresh."""
        columns = self.columns
        unclosed = np.where(
            now < columns["weight_expiries"], columns["weights"], self.built_weights
        )
        return np.where(now < columns["closure_expiries"], np.inf, unclosed)

    @property
    def next_expiry(self) -> int:
        """The first one after the last `take_changes`, or NEVER."""
        return self._fold.next_expiry()
