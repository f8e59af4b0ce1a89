"""Whatever the strategies, the state ends up byte for byte as a fresh build's."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import roadtide
from roadtide.index._engine import STRATEGIES, SWEEP_FORMS
from roadtide.index._file import IndexFile
from roadtide.index._graph import graph_of
from roadtide.snapshots._header import HEADER_SIZE
from support.graphs import PALETTES, SHAPES, Truth, apply_by, grid_network, random_network

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("ignore:this network has dist")]

EVERY = STRATEGIES + SWEEP_FORMS


def state(index):
    return np.frombuffer(index._store.newest.memory, np.uint32, offset=HEADER_SIZE)


def assert_as_if_fresh(index, truth):
    saved = IndexFile(
        index._network, index._store.layout.choice, index._store.layout.order, truth.weights
    )
    fresh = roadtide.Index._assemble(saved, graph_of(index._network))
    assert np.array_equal(state(index), state(fresh))


@pytest.mark.parametrize("strategies", [*((name,) for name in EVERY), EVERY], ids="+".join)
@settings(
    max_examples=100,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(
    seed=st.integers(0, 2**32),
    shape=st.sampled_from(SHAPES),
    size=st.integers(1, 110),
    palette=st.sampled_from(PALETTES),
    published=st.booleans(),
)
def test_labels_equal_a_fresh_builds_after_every_window(
    strategies, seed, shape, size, palette, published
):
    rng = np.random.default_rng(seed)
    network = random_network(rng, shape, size, palette)
    truth, index = Truth(network), roadtide.Index.build(network)
    if published:
        index.publish("fresh")
    for _ in range(8):
        apply_by(rng.choice(strategies), index, *truth.random_window(rng, palette))
        assert_as_if_fresh(index, truth)
    roadtide.unpublish("fresh")


@pytest.mark.parametrize("strategy", EVERY)
def test_labels_equal_a_fresh_builds_on_a_grid_full_of_ties(vector_form, strategy):
    rng, network = np.random.default_rng(0), grid_network(40)
    truth, index = Truth(network), roadtide.Index.build(network)
    index.publish("fresh")
    for size in (1, 3, 30, 300, 1, 3):
        arcs = rng.integers(0, len(truth.weights), size)
        apply_by(strategy, index, *truth.change(arcs, rng.choice(PALETTES[1], size)))
        assert_as_if_fresh(index, truth)


@pytest.mark.parametrize(("city", "sizes"), [("manhattan", (1, 40, 1500)), ("new_york", (3, 80))])
def test_labels_equal_a_fresh_builds_on_real_networks(request, city, sizes):
    rng, network = np.random.default_rng(1), request.getfixturevalue(city)
    truth, index = Truth(network), roadtide.Index.build(network)
    index.publish("fresh")
    arcs = np.empty(0, dtype=np.int64)
    for strategy in EVERY:
        for size in sizes:
            restored = arcs[::2]  # reopens some of the last window's closures
            arcs = rng.integers(0, len(truth.weights), size)
            built = np.maximum(network.weights[arcs], 1)
            weights = np.floor(built * rng.choice([0, 0.5, 3, np.inf], size))
            window = truth.change(np.r_[restored, arcs], np.r_[network.weights[restored], weights])
            apply_by(strategy, index, *window)
        assert_as_if_fresh(index, truth)
    truth.check(index, rng, sources=4)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_window_names_the_strategy_that_applied_it(strategy):
    stats = roadtide.Index.build(grid_network(3)).apply([0], [1], [9], strategy)
    assert stats.strategy == ("sweep" if strategy == "auto" else strategy)
