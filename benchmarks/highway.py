"""The engine `highway` on a generated scale-free network, whatever network the others measure."""

import os
import statistics
import time
from functools import partial
from itertools import pairwise

import numpy as np

import roadtide
from benchmarks.report import Row, duration, figure, median_time, show, show_targets, timed
from benchmarks.workload import Workload
from roadtide._arrays import Floats, Ints
from roadtide.network._scale_free import generate_scale_free

_NODES, _BATCH, _PAIRS = 1_000_000, 1000, 1000
_BATCHES = 8


def run(_: Workload) -> list[Row]:
    network, rng = generate_scale_free(_NODES), np.random.default_rng(0)
    start = time.perf_counter()
    index = roadtide.Index.build(network, "highway")
    rebuild = time.perf_counter() - start
    name = f"bench-{os.getpid()}-highway"
    index.publish(name)
    try:
        replica = roadtide.Replica(name)
        queries = _queries(network, replica, rng)
        seconds = {
            f"{_BATCH:,} updates, {strategy}": _batch_seconds(index, replica, network, strategy)
            for strategy in ("auto", "basic", "improved")
        }
        seconds[f"{_BATCH:,} insertions"] = median_time(lambda: _insert(index, replica, rng), 5)
    finally:
        roadtide.unpublish(name)

    title = f"highway: a generated scale-free network, {_NODES:,} nodes"
    cells = [
        [what, duration(took), f"{figure(rebuild / took)} x"] for what, took in seconds.items()
    ]
    show(title, ["Batch, until a replica has read it", "Time", "Faster than a rebuild"], cells)
    show("highway: queries", ["Engine", "Per pair, in a batch", "One at a time"], queries)
    batch = seconds[f"{_BATCH:,} updates, auto"]
    measure = f"highway: a batch of {_BATCH:,} updates"
    rows = [Row(measure, duration(batch), duration(rebuild), rebuild / batch, 10, at_least=True)]
    show_targets("highway: targets", "Rebuild", rows)
    return rows


def _batch_seconds(
    index: roadtide.Index, replica: roadtide.Replica, network: roadtide.Network, strategy: str
) -> float:
    """The mean of batches that each close or slow some arcs, and restore as many others."""
    rng = np.random.default_rng(1)  # every strategy gets the same batches
    picks = rng.choice(len(network.tails), (_BATCHES + 1, _BATCH // 2), replace=False)
    worse = np.resize([np.inf, np.inf, 2, 5], _BATCH // 2)

    def apply(arcs: Ints, weights: Floats) -> None:
        index.apply(network.tails[arcs], network.heads[arcs], weights, strategy)
        replica.distance(0, 0)

    apply(picks[0], worse)
    seconds = [
        timed(partial(apply, np.r_[now, last], np.r_[worse, network.weights[last]]))
        for last, now in pairwise(picks)
    ]
    apply(picks[-1], network.weights[picks[-1]])
    return statistics.mean(seconds)


def _insert(index: roadtide.Index, replica: roadtide.Replica, rng: np.random.Generator) -> None:
    tails, heads = rng.choice(_NODES, (2, _BATCH), replace=False)
    index.add_arcs(tails, heads, np.ones(_BATCH))
    replica.distance(0, 0)


def _queries(
    network: roadtide.Network, replica: roadtide.Replica, rng: np.random.Generator
) -> list[list[str]]:
    sources, targets = rng.choice(network.nodes, (2, _PAIRS))
    plain = roadtide.Index.build(network, "search", search="bi-dijkstra")
    if not np.array_equal(replica.distances(sources, targets), plain.distances(sources, targets)):
        raise SystemExit("highway and plain bidirectional search disagree")

    def cells(engine: roadtide.Index | roadtide.Replica) -> list[str]:
        together = median_time(lambda: engine.distances(sources, targets), 3)
        singly = timed(lambda: list(map(engine.distance, sources.tolist(), targets.tolist())))
        return [duration(together / _PAIRS), duration(singly / _PAIRS)]

    return [["highway", *cells(replica)], ["search, plain bidirectional", *cells(plain)]]
