"""The arcs that a log has added to a network.

The first valid update with `new` fixes an arc's number and built weight, and the place of each
junction that it brings. So these depend on the log alone, wherever batches and windows were cut.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadtide import _traffic
from roadtide._arrays import Floats, Ints, NamedArrays
from roadtide.network._geometry import great_circle_m
from roadtide.network._import import Arcs, Places
from roadtide.network._network import Network
from roadtide.network._values import MAX_WEIGHT
from roadtide.traffic._updates import PLACE_FIELDS, Updates, pairs

_NOWHERE = (math.nan, math.nan)


class AddedArc(NamedTuple):
    """Coordinates are those that its ends have in the network, or NaN."""

    tail: int
    head: int
    weight: float
    from_lon: float
    from_lat: float
    to_lon: float
    to_lat: float


def as_columns(arcs: Sequence[AddedArc]) -> NamedArrays:
    return {
        name: np.array([arc[at] for arc in arcs], dtype=kind)
        for at, (name, kind) in enumerate(AddedArc.__annotations__.items())
    }


def lengths_of(columns: NamedArrays) -> Floats:
    return great_circle_m(*(columns[name] for name in PLACE_FIELDS))


class Additions:
    """`arcs` only ever gains entries. They are numbered on from those of `base`."""

    def __init__(self, base: Network) -> None:
        self.base = base
        self.arcs: list[AddedArc] = []
        self._numbers: dict[tuple[int, int], int] = {}
        self._junctions: dict[int, tuple[float, float]] = {}  # Those that `base` lacks.
        self._network = base

    def network(self) -> Network:
        """`base` with all the arcs. Each result begins with the nodes and arcs of the last."""
        if fresh := self.arcs[len(self._network.tails) - len(self.base.tails) :]:
            added = as_columns(fresh)
            arcs = Arcs(added["tail"], added["head"], added["weight"])
            ends = ("tail", "head"), ("from_lon", "to_lon"), ("from_lat", "to_lat")
            ids, lons, lats = (np.r_[added[first], added[second]] for first, second in ends)
            self._network = self._network._grown(arcs, Places(ids, lons, lats, "the updates"))
        return self._network

    def has(self, tail: int, head: int) -> bool:
        return (tail, head) in self._numbers

    def find(self, tails: Ints, heads: Ints, arcs: Ints) -> Ints:
        """`arcs`, with the numbers of added ones in place of -1."""
        if not self.arcs or not len(rows := np.flatnonzero(arcs < 0)):
            return arcs
        arcs = arcs.copy()
        arcs[rows] = [self._numbers.get(pair, -1) for pair in pairs(tails[rows], heads[rows])]
        return arcs

    def take(self, updates: Updates, arcs: Ints) -> tuple[Ints, dict[int, int]]:
        """Add what the updates ask for. Give `find` as of each one's turn, and problems by row."""
        arcs = self.find(updates.tails, updates.heads, arcs)
        problems: dict[int, int] = {}
        if updates.places is None or not (updates.new & (arcs < 0)).any():
            return arcs, problems
        rows, arcs = np.flatnonzero(arcs < 0), arcs.copy()
        some = updates[rows]
        placed = self._in_base(some.tails, some.heads)
        columns = rows, some.new, some.effects, some.values, updates.places[rows]
        turns = zip(pairs(some.tails, some.heads), *(c.tolist() for c in columns), strict=True)
        for pair, row, is_new, effect, value, given in turns:
            if is_new and pair not in self._numbers:
                places = self._places(pair, given, placed)
                weight, problem = self._built_weight(_traffic.EFFECTS[effect], value, places)
                if problem:
                    problems[row] = problem
                else:
                    self._add(AddedArc(pair[0], pair[1], weight, *places), placed)
            arcs[row] = self._numbers.get(pair, -1)
        return arcs, problems

    def restore(self, added: NamedArrays, arcs: Ints) -> None:
        """Add those of `as_columns` that are unknown. `arcs` is as for `find`."""
        rows = self.find(added["tail"], added["head"], arcs) < 0
        placed = self._in_base(added["tail"][rows], added["head"][rows]) if rows.any() else {}
        columns = (added[name][rows].tolist() for name in AddedArc._fields)
        for tail, head, weight, *given in zip(*columns, strict=True):
            places = self._places((tail, head), given, placed)
            self._add(AddedArc(tail, head, weight, *places), placed)

    def _add(self, arc: AddedArc, placed: dict[int, tuple[float, float]]) -> None:
        self._numbers[arc.tail, arc.head] = len(self.base.tails) + len(self.arcs)
        self.arcs.append(arc)
        if arc.tail not in placed:
            self._junctions[arc.tail] = arc.from_lon, arc.from_lat
        if arc.head not in placed:
            self._junctions[arc.head] = arc.to_lon, arc.to_lat

    def _places(
        self, pair: tuple[int, int], given: list[float], placed: dict[int, tuple[float, float]]
    ) -> list[float]:
        """A junction that exists stays where it is, even if that is nowhere."""
        if self.base._lons is None:
            return [*_NOWHERE, *_NOWHERE]
        tail, head = (placed.get(node) or self._junctions.get(node) for node in pair)
        return [*(tail or given[:2]), *(head or given[2:])]

    def _built_weight(self, effect: str, value: float, places: list[float]) -> tuple[float, int]:
        """It and 0, or else a problem in second place."""
        if effect == "weight":
            return value, 0
        if effect == "speed_kmh" and value == 0:
            return math.nan, _traffic.NEW_AT_REST
        if self.base.unit != "ms":
            return math.nan, _traffic.WRONG_UNIT
        if effect == "seconds":
            return round(value * 1000), 0
        if math.isnan(sum(places)):
            return math.nan, _traffic.NEW_WITHOUT_LENGTH
        weight = float(np.rint(great_circle_m(*np.array(places)[:, None]).item() * 3600 / value))
        return weight, _traffic.TOO_SLOW if weight > MAX_WEIGHT else 0

    def _in_base(self, tails: Ints, heads: Ints) -> dict[int, tuple[float, float]]:
        """The places of those ends that `base` has, if it has coordinates."""
        lons, lats = self.base._lons, self.base._lats
        if lons is None or lats is None:
            return {}
        ids, nodes = np.union1d(tails, heads), self.base.nodes
        at = self._by_id[np.searchsorted(nodes, ids, sorter=self._by_id).clip(max=len(nodes) - 1)]
        at = at[nodes[at] == ids]
        places = zip(lons[at].tolist(), lats[at].tolist(), strict=True)
        return dict(zip(nodes[at].tolist(), places, strict=True))

    @cached_property
    def _by_id(self) -> Ints:
        return np.argsort(self.base.nodes)
