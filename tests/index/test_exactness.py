import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import roadtide
from roadtide.index._engine import ENGINES, STRATEGIES
from roadtide.snapshots._header import HEADER_SIZE
from support.graphs import PALETTES, SHAPES, Truth, grid_network, random_network

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("ignore:this network has dist")]


@settings(
    max_examples=120,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(
    seed=st.integers(0, 2**32),
    shape=st.sampled_from(SHAPES),
    size=st.integers(1, 130),
    palette=st.sampled_from(PALETTES),
    published=st.booleans(),
)
def test_answers_equal_dijkstra_after_every_window(
    vector_form, seed, shape, size, palette, published
):
    rng = np.random.default_rng(seed)
    network = random_network(rng, shape, size, palette)
    truth, index = Truth(network), roadtide.Index.build(network)
    if published:
        index.publish("exact")
    queries = roadtide.Replica("exact") if published else index
    truth.check(queries, rng)
    for _ in range(5):
        index.apply(*truth.random_window(rng, palette), strategy=rng.choice(STRATEGIES))
        truth.check(queries, rng, routes=4)
    roadtide.unpublish("exact")


def test_rows_of_over_512_entries_stay_exact(vector_form):
    rng = np.random.default_rng(1)
    tails, heads = np.nonzero(rng.random((640, 640)) < 0.05)
    network = roadtide.Network.from_arrays(tails, heads, rng.integers(1, 99, len(tails)))
    truth, index = Truth(network), roadtide.Index.build(network)
    assert index._store.layout.structure["height"].view(np.uint32)[0] > 530
    for _ in range(40):
        index.apply(*truth.change(rng.integers(0, len(tails), 1), [rng.choice([0, 500])]))
    truth.check(index, rng)


def test_a_grid_of_zero_weights_gives_routes_without_repeats():
    network = grid_network(60, weight=0)
    Truth(network).check(roadtide.Index.build(network), np.random.default_rng(0), 4, routes=50)


@pytest.mark.parametrize("shape", ["path", "star", "ladder"])
def test_long_and_wide_networks_are_exact(shape):
    nodes = np.arange(60_000)
    tails, heads = {
        "path": (nodes[:-1], nodes[1:]),
        "star": (0 * nodes[1:], nodes[1:]),
        "ladder": (np.r_[nodes[:-2], nodes[::2]], np.r_[nodes[2:], nodes[1::2]]),
    }[shape]
    rng = np.random.default_rng(2)
    weights = rng.integers(0, 9, len(tails))
    network = roadtide.Network.from_arrays(tails, heads, weights, undirected=True)
    truth, index = Truth(network), roadtide.Index.build(network)
    index.apply(*truth.change([5, 70_000], [np.inf, 1000]))
    truth.check(index, rng, sources=8, routes=2)


def test_new_york_stays_exact_through_windows_of_1_to_100_000_arcs(new_york):
    rng = np.random.default_rng(3)
    truth, index = Truth(new_york), roadtide.Index.build(new_york)
    index.publish("ny")
    replica = roadtide.Replica("ny")
    for size in (1, 10, 100, 1000, 10_000, 100_000, 1, 30):
        arcs = rng.integers(0, len(truth.weights), size)
        factors = rng.choice([0, 0.5, 2, 5, np.inf], size, p=[0.02, 0.4, 0.4, 0.15, 0.03])
        index.apply(*truth.change(arcs, np.floor(new_york.weights[arcs] * factors)))
        truth.check(replica, rng, sources=8, routes=5)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("most", [1, 3, 2**31, 2**32])
def test_queries_on_an_overwritten_state_end_and_stay_in_bounds(vector_form, most, engine):
    rng = np.random.default_rng(most)
    network = random_network(rng, "islands", 300, PALETTES[2])
    index = roadtide.Index.build(network, engine)
    words = np.frombuffer(index._store.newest.memory, np.uint32, offset=HEADER_SIZE)
    words[:] = rng.integers(0, most, len(words))
    assert index.matrix(network.nodes, network.nodes).min() >= 0
    for source, target in rng.choice(network.nodes, (300, 2)):
        route = index.route(source, target)
        assert route is None or set(route.nodes) <= set(network.nodes)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_manuals_example_has_the_distances_that_it_states(strategy):
    a, b, c, d = range(4)
    roads = roadtide.Network.from_arrays([a, a, b, b], [b, c, c, d], [4, 2, 1, 5], undirected=True)
    index = roadtide.Index.build(roads)
    assert index.distances([b, d, c], [a, a, d]).tolist() == [3, 8, 6]
    index.apply([b, c], [c, b], [7, 7], strategy)
    assert index.distances([b, d, c, c], [a, a, b, d]).tolist() == [4, 9, 6, 11]
