"""Durations against SciPy's Dijkstra, on the network with the two points made into nodes."""

from contextlib import closing
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import roadtide
from roadtide.index._engine import ENGINES
from roadtide.network._nearest import mainland
from support.graphs import Truth, grid_edges, with_random_turns
from support.osrm import Api, path
from support.web import serving

# Points lie at eighths of a segment, and weights are multiples of 8, so no share is rounded.
EIGHTHS = 8
PALETTES = ([0, 0, 8, 16], [0, 800, 8000, 80_000, np.inf], list(range(8, 80_000, 8)))


def random_town(rng, side, palette, turns):
    """A bent grid with one-way roads. A node's id is its position."""
    edges = grid_edges(side, side)
    arcs = np.concatenate([edges, edges[:, ::-1]])
    arcs = arcs[rng.random(len(arcs)) < 0.8]
    nodes = np.arange(side * side)
    places = np.stack([nodes % side, nodes // side]) * 1e-3 + rng.uniform(0, 4e-4, (2, len(nodes)))
    lons, lats = (places + np.array([[-70], [55]])).round(6)
    weights = rng.choice(palette, len(arcs))
    network = roadtide.Network.from_arrays(
        *arcs.T, weights, nodes=nodes, lons=lons, lats=lats, unit="ms"
    )
    assert network.nodes.tolist() == nodes.tolist()
    return with_random_turns(rng, network) if turns else network


def open_roads(network, weights):
    """The segments that a point can snap to, as pairs of nodes, lesser first."""
    usable = mainland(len(network.nodes), network.tails, network.heads, network._turns)
    ends = np.sort(np.stack([network.tails, network.heads], axis=1))
    return np.unique(ends[np.isfinite(weights) & usable[ends].all(axis=1)], axis=0)


def place_of(network, spot):
    a, b, eighths = spot
    return [v[a] + (v[b] - v[a]) * eighths / EIGHTHS for v in (network._lons, network._lats)]


def oracle(network, weights, source, target):
    """Milliseconds, on a graph with a vertex for each piece of an arc."""

    def node_at(a, b, eighths):
        return {0: a, EIGHTHS: b}.get(eighths, (a, b, eighths))

    pieces = []
    for arc, (tail, head) in enumerate(np.stack([network.tails, network.heads], 1).tolist()):
        a, b = sorted((tail, head))
        cuts = {0, EIGHTHS} | {spot[2] for spot in (source, target) if spot[:2] == (a, b)}
        for p, q in pairwise(sorted(cuts, reverse=tail > head)):
            weight = weights[arc] * abs(q - p) / EIGHTHS
            pieces.append((node_at(a, b, p), node_at(a, b, q), weight, arc))
    start, end = node_at(*source), node_at(*target)
    if start == end:
        return 0
    forbidden = set() if network._turns is None else set(map(tuple, network._turns.tolist()))
    leaving = {}
    for j, (tail, _, weight, arc) in enumerate(pieces):
        if weight < np.inf:
            leaving.setdefault(tail, []).append((j, weight, arc))
    origin = len(pieces)
    edges = [(origin, j, weight) for j, weight, _ in leaving.get(start, [])]
    for i, (_, head, _, arc) in enumerate(pieces):
        edges += [(i, j, w) for j, w, onto in leaving.get(head, []) if (arc, onto) not in forbidden]
    rows, columns, costs = zip(*edges, strict=True)
    found = dijkstra(csr_array((costs, (rows, columns)), shape=[origin + 1] * 2), indices=origin)
    return min((found[i] for i, piece in enumerate(pieces) if piece[1] == end), default=np.inf)


def milliseconds(seconds):
    return np.nan_to_num(np.rint(np.array(seconds, dtype=float) * 1000), nan=np.inf)


def check_leg(network, weights, leg):
    """It follows open arcs, takes no forbidden turn, and its parts add up."""
    parts = leg["annotation"]
    assert milliseconds(parts["duration"]).sum() == milliseconds(leg["duration"])
    assert sum(parts["distance"]) == pytest.approx(leg["distance"], abs=0.1)
    if len(set(parts["nodes"])) == 1:
        assert (leg["duration"], leg["distance"]) == (0, 0)
        return
    arcs = [
        np.flatnonzero((network.tails == tail) & (network.heads == head)).item()
        for tail, head in pairwise(parts["nodes"])
    ]
    assert np.isfinite(weights[arcs]).all()
    assert milliseconds(parts["duration"][1:-1]).tolist() == weights[arcs[1:-1]].tolist()
    assert parts["distance"][1:-1] == pytest.approx(network._lengths[arcs[1:-1]], abs=0.01)
    if network._turns is not None:
        assert not set(pairwise(arcs)) & set(map(tuple, network._turns.tolist()))


@pytest.mark.sanitized
@pytest.mark.parametrize("turns", [False, True])
def test_routes_and_tables_equal_dijkstra_between_the_snapped_points(name, turns):
    with serving(name) as url, closing(Api(url)) as api:
        for seed in range(9):  # Each is a new layout for the one server.
            rng, palette = np.random.default_rng(seed), PALETTES[seed % 3]
            network = random_town(rng, 4, palette, turns)
            index, truth = roadtide.Index.build(network), Truth(network)
            index.publish(name)
            index.apply(*truth.change(rng.integers(0, len(truth.weights), 3), [np.inf] * 3))
            roads = rng.permutation(open_roads(network, truth.weights)).tolist()
            spots = [(*roads[0], 2), (*roads[0], 5), (*roads[0], 0), (*roads[1], EIGHTHS)]
            spots += [(*road, int(rng.integers(1, EIGHTHS))) for road in roads[1:7]]
            points = [place_of(network, spot) for spot in spots]
            expected = [[oracle(network, truth.weights, s, t) for t in spots] for s in spots]

            assert milliseconds(api.ok(path("table", points))["durations"]).tolist() == expected
            table = api.ok(path("table", points) + "?annotations=duration,distance")
            assert milliseconds(table["durations"]).tolist() == expected
            for i, j in product(range(len(spots)), repeat=2):
                _, answer = api.ask(path("route", [points[i], points[j]]) + "?annotations=true")
                if expected[i][j] == np.inf:
                    assert (answer["code"], table["distances"][i][j]) == ("NoRoute", None)
                    continue
                (route,) = answer["routes"]
                assert milliseconds(route["duration"]) == expected[i][j]
                assert route["distance"] == table["distances"][i][j]
                check_leg(network, truth.weights, route["legs"][0])
            del index
            roadtide.unpublish(name)


@pytest.mark.sanitized
def test_nearest_agrees_with_a_scan_and_a_large_table_with_its_rows(name):
    rng = np.random.default_rng(0)
    network = random_town(rng, 30, [800, 1600, 2400, 3200, 4000, np.inf], turns=False)
    roadtide.Index.build(network).publish(name)
    roads, places = open_roads(network, network.weights), np.c_[network._lons, network._lats]
    points = rng.uniform(places.min(axis=0) - 0.005, places.max(axis=0) + 0.005, (700, 2))
    with serving(name) as url, closing(Api(url)) as api:
        for point in points[:100]:
            metres = 111_195.08 * np.array([np.cos(np.radians(point[1])), 1])
            a, b = ((places[roads[:, end]] - point) * metres for end in (0, 1))
            along = np.clip((a * (a - b)).sum(axis=1) / ((b - a) ** 2).sum(axis=1), 0, 1)
            expected = np.sort(np.linalg.norm(a + along[:, None] * (b - a), axis=1))[:12]
            found = api.ok(path("nearest", [point]) + "?number=12")["waypoints"]
            assert [w["distance"] for w in found] == pytest.approx(expected, abs=0.05)

        body = {"coordinates": points.tolist()}
        whole = api.ok("/table/v1/driving", body)["durations"]
        rows = [0, 374, 375, 699]
        traced = body | {"sources": rows, "annotations": ["duration", "distance"]}
        assert [whole[row] for row in rows] == api.ok("/table/v1/driving", traced)["durations"]


@pytest.mark.sanitized
@pytest.mark.parametrize("engine", ENGINES)
def test_remembered_lengths_follow_windows_and_new_roads(name, engine):
    rng, palette = np.random.default_rng(0), [800, 1600, 9000, 40_000]
    network = random_town(rng, 16, palette, turns=False)
    index, truth = roadtide.Index.build(network, engine), Truth(network)
    index.publish(name)
    points = rng.choice(np.c_[network._lons, network._lats], 12) + 1e-4
    with serving(name) as url, closing(Api(url)) as api:
        for window in range(4):
            table = api.ok(path("table", points) + "?annotations=distance")["distances"]
            for i, j in np.argwhere(np.isfinite(np.array(table, dtype=float)))[::5]:
                drawn = api.ok(path("route", points[[i, j]]) + "?overview=full")
                assert drawn["routes"][0]["distance"] == table[i][j]
            if window == 1:
                index.add_arcs(network.nodes[:1], network.nodes[-1:], [1])
            index.apply(
                *truth.change(rng.integers(0, len(truth.tails), 400), rng.choice(palette, 400))
            )
