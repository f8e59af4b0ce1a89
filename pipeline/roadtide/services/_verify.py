"""SciPy's Dijkstra, as the judge of Roadtide's answers."""

from typing import NamedTuple, Protocol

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


class _Graph(NamedTuple):
    size: int
    first_target: int  # Journeys to node i end at this vertex plus i.
    tails: NDArray[np.int32]
    heads: NDArray[np.int32]
    arcs: Ints  # Whose weight each edge has, or -1 for none.


def _line_graph(
    nodes: int, tails: NDArray[np.int32], heads: NDArray[np.int32], turns: Ints
) -> _Graph:
    """A vertex for each arc and an edge for each allowed turn: not how the index models turns."""
    from scipy.sparse import csr_array

    count = len(tails)
    arcs, every, ones = np.arange(count), np.arange(nodes), np.ones(count, dtype=bool)
    arrivals = csr_array((ones, (arcs, heads)), shape=(count, nodes))
    before, after = (arrivals @ csr_array((ones, (tails, arcs)), shape=(nodes, count))).nonzero()
    allowed = ~np.isin(before.astype(np.int64) * count + after, turns[:, 0] * count + turns[:, 1])
    before, after, targets = before[allowed], after[allowed], nodes + count
    return _Graph(
        targets + nodes,
        targets,
        np.concatenate([tails, nodes + before, nodes + arcs, every]).astype(np.int32),
        np.concatenate([nodes + arcs, nodes + after, targets + heads, targets + every]).astype(
            np.int32
        ),
        np.concatenate([arcs, after, np.full(count + nodes, -1)]),
    )


class Oracle:
    """Takes the user's ids, and `weights` in the order of the network's arcs, with infinity."""

    def __init__(self, network: Network, seed: int = 0) -> None:
        self._nodes = np.sort(network.nodes)
        tails, heads = self._numbers(network.tails), self._numbers(network.heads)
        if network._turns is None:
            self._graph = _Graph(len(self._nodes), 0, tails, heads, np.arange(len(tails)))
        else:
            self._graph = _line_graph(len(self._nodes), tails, heads, network._turns)
        self._random = np.random.default_rng(seed)

    def matrix(self, weights: Floats, sources: ArrayLike, targets: ArrayLike) -> Floats:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        # A zero that is stored in a sparse array counts as an arc.
        size, first_target, tails, heads, arcs = self._graph
        costs = np.append(weights, 0)[arcs]
        passable = np.isfinite(costs)
        graph = csr_array((costs[passable], (tails[passable], heads[passable])), shape=(size, size))
        columns = first_target + self._numbers(targets)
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
