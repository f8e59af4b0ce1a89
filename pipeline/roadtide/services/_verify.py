"""SciPy's Dijkstra, as the judge of Roadtide's answers."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roadtide._arrays import Floats, Ints
from roadtide._errors import Error
from roadtide.network._network import Network

_UNREACHABLE = 2**31 - 1
_SAMPLED_SOURCES = 8
_SAMPLED_TARGETS = 500


class Answers(Protocol):
    def distances(self, sources: ArrayLike, targets: ArrayLike, /) -> Floats: ...


class Oracle:
    """Takes the user's ids, and `weights` in the order of the network's arcs, with infinity."""

    def __init__(self, network: Network) -> None:
        self._nodes = np.sort(network.nodes)
        self._tails = self._numbers(network.tails)
        self._heads = self._numbers(network.heads)
        self._random = np.random.default_rng(0)

    def matrix(self, weights: Floats, sources: ArrayLike, targets: ArrayLike) -> Floats:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        # A zero that is stored in a sparse array counts as an arc.
        passable = np.isfinite(weights)
        arcs = (self._tails[passable], self._heads[passable])
        graph = csr_array((weights[passable], arcs), shape=(len(self._nodes),) * 2)
        columns = self._numbers(targets)
        rows = [dijkstra(graph, indices=[row])[0, columns] for row in self._numbers(sources)]
        found = np.array(rows, dtype=np.float64).reshape(len(rows), len(columns))
        return np.where(found < _UNREACHABLE, found, np.inf)

    def distances(self, weights: Floats, sources: ArrayLike, targets: ArrayLike) -> Floats:
        """Pair by pair, at the cost of one search for each distinct source."""
        distinct_sources, rows = np.unique(sources, return_inverse=True)
        distinct_targets, columns = np.unique(targets, return_inverse=True)
        return self.matrix(weights, distinct_sources, distinct_targets)[rows, columns]

    def sample(self) -> tuple[Ints, Ints]:
        """Random pairs with few distinct sources, other ones at each call."""
        sources, targets = (
            self._random.choice(self._nodes, min(count, len(self._nodes)), replace=False)
            for count in (_SAMPLED_SOURCES, _SAMPLED_TARGETS)
        )
        return np.repeat(sources, len(targets)), np.tile(targets, len(sources))

    def check(self, answers: Answers, weights: Floats, when: str) -> int:
        """Raise unless a sample of answers is exact, and return its size."""
        sources, targets = self.sample()
        given = answers.distances(sources, targets)
        expected = self.distances(weights, sources, targets)
        if len(wrong := np.flatnonzero(given != expected)):
            first = wrong[0]
            raise Error(
                f"{len(wrong):,} of {len(given):,} answers differ from Dijkstra's {when}: from"
                f" {sources[first]} to {targets[first]} the answer is {given[first]:.0f}, and"
                f" Dijkstra gives {expected[first]:.0f}"
            )
        return len(given)

    def _numbers(self, ids: ArrayLike) -> NDArray[np.int32]:
        # Older SciPy takes only 32-bit node numbers.
        return np.searchsorted(self._nodes, np.asarray(ids, dtype=np.int64)).astype(np.int32)
