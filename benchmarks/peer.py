"""RoutingKit's customizable contraction hierarchy, through its Python binding."""

import time

import numpy as np
import routingkit_cch as routingkit

from benchmarks.report import median_time
from roadtide import Network
from roadtide._arrays import Floats, Ints
from roadtide.index._graph import graph_of
from roadtide.index._order import nested_dissection

_CLOSED = 2**31 - 1


class Peer:
    """Its arguments are prepared outside the timings: it takes lists of its own node numbers."""

    def __init__(self, network: Network) -> None:
        self._sorter = np.argsort(network.nodes)
        self._nodes = network.nodes
        tails, heads = self.numbers(network.tails), self.numbers(network.heads)
        self.weights = self.as_list(network.weights)
        lons, lats = network._lons, network._lats
        start = time.perf_counter()
        if lons is None or lats is None:  # inertial flow needs coordinates
            order = nested_dissection(graph_of(network)).tolist()
        else:
            places = np.nan_to_num(lats).tolist(), np.nan_to_num(lons).tolist()
            order = routingkit.compute_order_inertial(len(self._nodes), tails, heads, *places)
        hierarchy = routingkit.CCH(order, tails, heads, False)
        self.metric = routingkit.CCHMetric(hierarchy, self.weights)
        self.build_seconds = time.perf_counter() - start
        self.updater = routingkit.CCHMetricPartialUpdater(hierarchy)

    def numbers(self, ids: Ints) -> list[int]:
        return self._sorter[np.searchsorted(self._nodes, ids, sorter=self._sorter)].tolist()

    @staticmethod
    def as_list(weights: Floats) -> list[int]:
        return np.minimum(weights, _CLOSED).astype(np.int64).tolist()

    def customization_seconds(self) -> float:
        """C, the unit of the window targets."""
        return median_time(lambda: self.metric.reset(self.weights))

    def query(self) -> routingkit.CCHQuery:
        return routingkit.CCHQuery(self.metric)

    def matrix(self, sources: list[int], targets: list[int]) -> list[list[int | None]]:
        pinned = routingkit.CCHOneToMany(self.metric, targets)
        return [pinned.distances_from(source) for source in sources]


def agree(ours: Floats, theirs: object, what: str) -> None:
    expected = np.nan_to_num(np.array(theirs, dtype=np.float64), nan=np.inf)
    if not np.array_equal(ours, expected):
        raise SystemExit(f"Roadtide and RoutingKit disagree on {what}")
