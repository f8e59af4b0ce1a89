"""The packed-memory graph beside a static forward star, and the nine searches on it."""

import time

import numpy as np

import roadtide
from benchmarks.report import Row, duration, figure, show, show_targets, time_row
from benchmarks.workload import Workload
from roadtide import _engines
from roadtide._arrays import Floats
from roadtide.index._graph import Graph, graph_of
from roadtide.index._search import EUCLIDEAN, SEARCHES

_TARGET = 1.15
_INSERTIONS = 100_000
_NEW_NODES = 10_000
_PAIRS = 30
_UNREACHABLE = 2**31 - 1


def _race(measure: str, packed: _engines.PackedGraph, weights: Floats, vertices: int) -> Row:
    sources, targets = np.random.default_rng(0).integers(0, vertices, (2, _PAIRS), np.uint32)
    stored = np.minimum(weights, _UNREACHABLE).astype(np.uint32)
    ours, theirs = packed.race_forward_star(stored, sources, targets)
    return time_row(measure, ours / _PAIRS, theirs / _PAIRS, _TARGET)


def _insert(packed: _engines.PackedGraph, graph: Graph, weights: Floats) -> Floats:
    """Add new junctions with a road each way, and arcs past a junction. Return their weights."""
    rng = np.random.default_rng(0)
    first = rng.integers(0, len(graph.tails), _INSERTIONS - 2 * _NEW_NODES)
    # Any arc out of the first arc's head, or the first itself where that would make a loop.
    onward = np.full(graph.vertices, -1)
    shuffled = rng.permutation(len(graph.tails))
    onward[graph.tails[shuffled]] = shuffled
    second = onward[graph.heads[first]]
    second = np.where((second < 0) | (graph.heads[second] == graph.tails[first]), first, second)

    nodes = graph.vertices + np.arange(_NEW_NODES)
    anchors = rng.integers(0, graph.vertices, _NEW_NODES)
    for node, anchor in zip(nodes.tolist(), anchors.tolist(), strict=True):
        packed.insert_node(node, anchor)
    tails, heads = (
        np.r_[nodes, anchors, graph.tails[first]],
        np.r_[anchors, nodes, graph.heads[second]],
    )
    for arc, ends in enumerate(zip(tails.tolist(), heads.tolist(), strict=True), len(graph.tails)):
        packed.insert_arc(arc, *ends)
    return np.r_[rng.choice(weights, 2 * _NEW_NODES), weights[first] + weights[second]]


def _against_forward_star(network: roadtide.Network) -> list[Row]:
    graph = graph_of(network)
    weights = np.pad(network.weights, (0, len(graph.tails) - len(network.tails)))
    packed = _engines.PackedGraph(graph.vertices, graph.tails, graph.heads)
    before = _race("Dijkstra on the packed-memory graph", packed, weights, graph.vertices)
    weights = np.r_[weights, _insert(packed, graph, weights)]
    after = _race(f"The same after {_INSERTIONS:,} insertions", packed, weights, graph.vertices)
    return [before, after]


def _searches(work: Workload) -> list[list[str]]:
    network, sources, targets = work.network, work.nodes(_PAIRS), work.nodes(_PAIRS)
    expected = work.index.distances(sources, targets).tolist()
    windows = work.jam(work.random_roads(100), mixed=True)
    rows = []
    for search in reversed(SEARCHES):
        if search in EUCLIDEAN and not network._has_coordinates:
            rows.append([search, "needs coordinates", "", "", ""])
            continue
        start = time.perf_counter()
        index = roadtide.Index.build(network, "search", search=search)
        built = time.perf_counter() - start
        found, settled, start = [], 0, time.thread_time()
        for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
            found.append(index.distance(source, target))
            settled += _engines.settled_by_last_search()
        query = (time.thread_time() - start) / _PAIRS
        if found != expected:
            raise SystemExit(f"the search {search} disagrees with the engine stl")
        arcs, weights = windows[0].arcs, windows[0].weights
        window = index._apply_arcs(arcs, weights).seconds
        rows.append(
            [search, duration(query), figure(settled / _PAIRS), duration(built), duration(window)]
        )
    return rows


def run(work: Workload) -> list[Row]:
    rows = _against_forward_star(work.network)
    show_targets("The packed-memory graph", "Static forward star", rows)
    columns = ["Search", "Query", "Nodes settled", "Build", "100 roads halved or doubled"]
    show("The nine searches", columns, _searches(work))
    return rows
