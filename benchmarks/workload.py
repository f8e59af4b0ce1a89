"""A published index, its replica, its peer, and the windows that they are given."""

import itertools
import os
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import roadtide
from benchmarks.peer import Peer, agree
from benchmarks.report import timed
from roadtide._arrays import Floats, Ints
from roadtide.index._engine import SWEEP_FORMS
from roadtide.snapshots._folder import Folder

_numbers = itertools.count()


@dataclass(frozen=True)
class Window:
    arcs: Ints
    weights: Floats


class Workload:
    def __init__(self, network: roadtide.Network, name: str, engine: str = "stl") -> None:
        self.network = network
        self.rng = np.random.default_rng(0)
        start = time.perf_counter()
        self.index = roadtide.Index.build(network, engine)
        self.build_seconds = time.perf_counter() - start
        self.index.publish(name)
        self.name = name
        self.replica = roadtide.Replica(name)
        self._reverse = self.index._find_arcs(network.heads, network.tails)
        # A road is an arc, together with its reverse if it has one.
        self.roads = np.flatnonzero((self._reverse < 0) | (network.tails < network.heads))

    @cached_property
    def peer(self) -> Peer:
        return Peer(self.network)

    @cached_property
    def c(self) -> float:
        return self.peer.customization_seconds()

    def shared_bytes(self, layouts: int = 1, copies: int = 1) -> int:
        folder = Folder(self.name)
        layout = os.path.getsize(folder.layout(folder.numbers("layout")[0]))
        copy = os.path.getsize(folder.copy(folder.numbers("copy")[0]))
        return layouts * layout + copies * copy

    def nodes(self, count: int) -> Ints:
        return self.rng.choice(self.network.nodes, count)

    def random_roads(self, count: int) -> Ints:
        return self.rng.choice(self.roads, min(count, len(self.roads)), replace=False)

    def jam(self, roads: Ints, mixed: bool = False) -> list[Window]:
        """A window that doubles the roads' weights (or halves every second), and its undoing."""
        factors = np.where(mixed & (np.arange(len(roads)) % 2 == 1), 0.5, 2)
        arcs, factors = np.r_[roads, self._reverse[roads]], np.r_[factors, factors]
        arcs, factors = arcs[arcs >= 0], factors[arcs >= 0]
        built = self.network.weights[arcs]
        changed = np.where(np.isinf(built), built, np.minimum(np.floor(built * factors), 1e9))
        return [Window(arcs, changed), Window(arcs, built)]

    def jams(self, size: int, count: int, mixed: bool = False) -> list[Window]:
        return [w for _ in range(count) for w in self.jam(self.random_roads(size), mixed)]

    def window_seconds(self, windows: list[Window], strategy: str = "auto") -> float:
        """The mean time from the call to `apply` until a replica has read the result."""
        node = int(self.network.nodes[0])
        seconds = []
        for window in windows:
            tails, heads = self.network.tails[window.arcs], self.network.heads[window.arcs]
            start = time.perf_counter()
            if strategy in SWEEP_FORMS:
                arcs = self.index._find_arcs(tails, heads)
                self.index._apply_arcs(arcs, window.weights, strategy=strategy)
            else:
                self.index.apply(tails, heads, window.weights, strategy)
            self.replica.distance(node, node)
            seconds.append(time.perf_counter() - start)
        return statistics.mean(seconds)

    def steady_window_seconds(self, windows: list[Window], strategy: str = "auto") -> float:
        """The same, after two windows that absorb the change from the workload before."""
        self.window_seconds(windows[:2], strategy)
        return self.window_seconds(windows[2:], strategy)

    def peer_window_seconds(self, windows: list[Window]) -> float:
        """The peer's partial update, or its full one where that is the faster."""
        if len(windows[0].arcs) > len(self.roads) // 20:
            return self.c
        changes = [self._for_peer(window) for window in windows]
        update, metric = self.peer.updater.apply, self.peer.metric
        return min(self.c, timed(lambda: [update(metric, c) for c in changes]) / len(changes))

    def check_against_peer(self, size: int) -> None:
        """Give both the same window, and compare their answers."""
        for window in self.jam(self.random_roads(size), mixed=True):
            self.window_seconds([window])
            self.peer.updater.apply(self.peer.metric, self._for_peer(window))
            sources, targets = self.nodes(20), self.nodes(500)
            theirs = self.peer.matrix(self.peer.numbers(sources), self.peer.numbers(targets))
            agree(self.replica.matrix(sources, targets), theirs, f"a window of {size} roads")

    def _for_peer(self, window: Window) -> dict[int, int]:
        return dict(zip(window.arcs.tolist(), Peer.as_list(window.weights), strict=True))


@contextmanager
def workload(network: roadtide.Network, engine: str = "stl") -> Iterator[Workload]:
    name = f"bench-{os.getpid()}-{next(_numbers)}"
    try:
        yield Workload(network, name, engine)
    finally:
        roadtide.unpublish(name)
