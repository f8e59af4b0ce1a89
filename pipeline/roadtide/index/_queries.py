"""The queries that an index, a replica and a snapshot share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, SupportsIndex, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from roadtide import _engines
from roadtide._arrays import Floats, Ints
from roadtide._errors import InputError, TooLargeError, UnknownNodeError
from roadtide.index._graph import NO_VERTEX
from roadtide.index._layout import Layout
from roadtide.network._values import as_id, as_ids
from roadtide.snapshots._header import VERSION

T = TypeVar("T")
QuickDistance = Callable[[Any, Any], float | None]

MAX_MATRIX_CELLS = 1_000_000_000


@dataclass(frozen=True)
class Route:
    """A shortest path. `nodes` includes both ends; `length_m` is None where lengths are unknown."""

    distance: float
    nodes: list[int]
    length_m: float | None


class Version:
    """The queries on one copy's memory. Their answers count only if it is `intact` afterwards."""

    def __init__(
        self, layout: Layout, memory: _engines.Mapping, number: int, as_of: int | None = None
    ) -> None:
        self.layout = layout
        self.number = number
        self.as_of = as_of  # known only to replicas
        self.view = layout.view(memory)
        self.quick = self.quick_distance(memory, number, math.inf)
        self.memory = memory

    def quick_distance(self, guard: _engines.Mapping, word: int, seconds: float) -> QuickDistance:
        """It keeps the GIL, so an engine that explores has none: it would stop every thread."""
        if self.layout.kind.explores:
            return no_answer
        return self.view.quick_distance(guard, word, seconds)

    def intact(self) -> bool:
        return self.memory.load(VERSION) == self.number

    def distance(self, source: int, target: int) -> float:
        return self._known(self.view.distance(source, target), source, target)

    def distances(self, sources: Ints, targets: Ints) -> Floats:
        return self._known(self.view.distances(sources, targets), sources, targets)

    def matrix(self, sources: Ints, targets: Ints) -> Floats:
        return self._known(self.view.matrix(sources, targets), sources, targets)

    def route(self, source: int, target: int) -> Route | None:
        network = self.layout.network
        found = self.view.route(source, target, network.heads, network._lengths)
        distance, nodes, length = self._known(found, source, target)
        if distance == math.inf:
            return None
        return Route(distance, nodes, None if math.isnan(length) else length)

    def _known(self, answer: T | None, *ids: int | Ints) -> T:
        if answer is None:
            every = np.hstack(ids)
            unknown = np.unique(every[self.layout.directory.starts(every) == NO_VERTEX])
            more = f" (nor are {len(unknown) - 1:,} more)" if len(unknown) > 2 else ""
            more = f" (nor is {unknown[1]})" if len(unknown) == 2 else more
            raise UnknownNodeError(f"node {unknown[0]} is not in the network{more}")
        return answer


def no_answer(_source: Any, _target: Any) -> None:
    return None


class Queries(ABC):
    """Each call reads one version. Unreachable is `math.inf`."""

    # Answers without a lock, or gives None where `_read` is needed.
    _quick: QuickDistance = staticmethod(no_answer)

    @abstractmethod
    def _read(self, query: Callable[[Version], T], size: int = 1) -> T:
        """Run `query`, which asks for about `size` distances, on one whole version."""

    def distance(self, source: SupportsIndex, target: SupportsIndex) -> float:
        """The weight of a shortest path."""
        found = self._quick(source, target)
        if found is None:
            return self._pair(Version.distance, source, target)
        return found

    def distances(self, sources: ArrayLike, targets: ArrayLike) -> Floats:
        """The distance from `sources[i]` to `targets[i]`, for each `i`."""
        starts, ends = as_ids(sources, "sources"), as_ids(targets, "targets")
        if len(starts) != len(ends):
            raise InputError(
                f"distances takes pairs, but got {len(starts):,} sources and {len(ends):,} targets"
            )
        return self._read(lambda version: version.distances(starts, ends), len(starts))

    def matrix(self, sources: ArrayLike, targets: ArrayLike) -> Floats:
        """A row for each source, with its distance to each target."""
        starts, ends = as_ids(sources, "sources"), as_ids(targets, "targets")
        if (cells := len(starts) * len(ends)) > MAX_MATRIX_CELLS:
            raise TooLargeError(
                f"a matrix can have up to {MAX_MATRIX_CELLS:,} cells, and this has {cells:,}"
            )
        return self._read(lambda version: version.matrix(starts, ends), cells)

    def route(self, source: SupportsIndex, target: SupportsIndex) -> Route | None:
        """A shortest path, or None if there is none."""
        return self._pair(Version.route, source, target)

    def nearest(self, lons: ArrayLike, lats: ArrayLike) -> Ints:
        """The node nearest to each point, passing over tiny islands of the network."""
        return self._read(lambda version: version.layout).nearest_nodes.find(lons, lats)

    def _pair(self, query: Callable[[Version, int, int], T], source: Any, target: Any) -> T:
        start, end = as_id(source, "source"), as_id(target, "target")
        return self._read(lambda version: query(version, start, end))
