"""Generated networks and windows, and SciPy's Dijkstra to judge the answers by."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import roadtide

SHAPES = ("sparse", "dense", "tree", "chains", "grid", "islands")
PALETTES = (
    [0, 0, 0, 1],
    [0, 1, 1, 2, 3, np.inf],
    list(range(1, 1000)),
    [0, 5, 700_000_000, 1_000_000_000, 147_483_646, 147_483_647, np.inf],
)


def grid_edges(width, height):
    cells = np.arange(width * height).reshape(height, width)
    across = np.stack([cells[:, :-1].ravel(), cells[:, 1:].ravel()], axis=1)
    return np.concatenate([across, np.stack([cells[:-1].ravel(), cells[1:].ravel()], axis=1)])


def _edges(rng, shape, size):
    if shape == "grid":
        side = int(size**0.5) + 1
        return grid_edges(side, side)
    if shape == "tree":
        return np.array([(v, rng.integers(max(0, v - 3), v)) for v in range(1, size + 1)])
    if shape == "chains":  # parallel chains, loops and rings between a few junctions
        edges, used = [], 6
        while not edges or used < size:
            inner = int(rng.integers(0, 6))
            edges += pairwise([rng.integers(6), *range(used, used + inner), rng.integers(6)])
            used += inner
        return np.array(edges)
    if shape == "islands":
        parts = [_edges(rng, kind, size // 4 + 1) for kind in ("dense", "tree", "chains", "grid")]
        return np.concatenate([part + number * (size + 20) for number, part in enumerate(parts)])
    return rng.integers(0, size, (size * (6 if shape == "dense" else 2), 2))


def random_network(rng, shape, size, palette):
    """Directed, with one-way arcs, parallel arcs and self-loops, and dense or scattered ids."""
    edges = _edges(rng, shape, size)
    arcs = np.concatenate([edges, edges[:, ::-1]])
    arcs = arcs[rng.random(len(arcs)) < 0.85]
    count = edges.max() + 2
    ids = rng.permutation(count) - 3 if rng.random() < 0.5 else rng.integers(-(2**63), 2**63, count)
    weights = rng.choice(palette, len(arcs))
    return roadtide.Network.from_arrays(ids[arcs[:, 0]], ids[arcs[:, 1]], weights, nodes=ids)


def with_turns(network, turns):
    contents = network._to_contents()
    contents.arrays["turns"] = np.array(turns, dtype=np.int64).reshape(-1, 2)
    return roadtide.Network._from_contents(contents)


def with_random_turns(rng, network):
    turns = np.argwhere(network.heads[:, None] == network.tails)
    return with_turns(network, turns[rng.random(len(turns)) < 0.25])


def grid_network(side, weight=1):
    edges = grid_edges(side, side)
    return roadtide.Network.from_arrays(*edges.T, np.full(len(edges), weight), undirected=True)


class Truth:
    """A network's current weights, kept apart from any index."""

    def __init__(self, network):
        self.nodes = np.sort(network.nodes)
        self.tails, self.heads = network.tails, network.heads
        self.weights = network.weights.copy()

    def change(self, arcs, weights):
        """Take a window, and return it as the arguments of `apply`."""
        for arc, weight in zip(arcs, weights, strict=True):
            self.weights[arc] = weight
        return self.tails[arcs], self.heads[arcs], weights

    def random_window(self, rng, palette):
        size = rng.choice([0, 1, 1, 2, 5, 2 * len(self.weights)]) if len(self.weights) else 0
        arcs = rng.integers(0, max(len(self.weights), 1), size)
        return self.change(arcs, rng.choice(palette, size))

    def random_roads(self, rng, palette):
        """Take arcs between old and new nodes, and return them as the arguments of `add_arcs`."""
        fresh = rng.integers(-(2**63), 2**63, rng.choice([0, 0, 1, 4]))
        ids = np.r_[rng.choice(self.nodes, rng.choice([2, 2, 6, 20])), fresh]
        tails, heads = rng.choice(ids, (2, rng.choice([1, 2, 5, 30])))
        tails, heads = tails[tails != heads], heads[tails != heads]
        return self.add(tails, heads, rng.choice(palette, len(tails)))

    def add(self, tails, heads, weights):
        for tail, head, weight in zip(tails, heads, weights, strict=True):
            if (same := (self.tails == tail) & (self.heads == head)).any():
                self.weights[same] = weight
            else:
                self.tails, self.heads = np.r_[self.tails, tail], np.r_[self.heads, head]
                self.weights = np.r_[self.weights, weight]
        self.nodes = np.union1d(self.nodes, np.r_[tails, heads])
        return tails, heads, weights

    def rows(self, sources):
        """Distances from each source to every node, in the order of `self.nodes`."""
        passable = np.isfinite(self.weights)
        ends = [np.searchsorted(self.nodes, ids[passable]) for ids in (self.tails, self.heads)]
        graph = csr_array((self.weights[passable], ends), shape=(len(self.nodes),) * 2)
        found = dijkstra(graph, indices=np.searchsorted(self.nodes, sources))
        return np.where(found < 2**31 - 1, found, np.inf)

    def check_route(self, route, source, target, distance):
        if distance == np.inf:
            assert route is None
            return
        assert (route.distance, route.nodes[0], route.nodes[-1]) == (distance, source, target)
        assert len(set(route.nodes)) == len(route.nodes)
        near = np.flatnonzero(np.isin(self.tails, route.nodes))
        weights = {(self.tails[arc], self.heads[arc]): self.weights[arc] for arc in near}
        assert sum(weights[pair] for pair in pairwise(route.nodes)) == distance

    def check(self, queries, rng, sources=None, routes=10):
        """Hold every kind of query against Dijkstra, from `sources` random nodes or from all."""
        starts = self.nodes if sources is None else rng.choice(self.nodes, sources)
        expected = self.rows(starts)
        np.testing.assert_array_equal(queries.matrix(starts, self.nodes), expected)
        count = min(expected.size, 5000)
        rows, columns = rng.integers(0, expected.shape, (count, 2)).T
        np.testing.assert_array_equal(
            queries.distances(starts[rows], self.nodes[columns]), expected[rows, columns]
        )
        for row, column in zip(rows[:routes], columns, strict=False):
            pair = int(starts[row]), int(self.nodes[column])
            assert queries.distance(*pair) == expected[row, column]
            self.check_route(queries.route(*pair), *pair, expected[row, column])


def apply_by(strategy, index, tails, heads, weights):
    """`index.apply`, which also takes the private names of the sweep's two forms."""
    arcs = index._find_arcs(np.asarray(tails), np.asarray(heads))
    return index._apply_arcs(arcs, np.asarray(weights, dtype=float), strategy=strategy)
