"""What is particular to the engine `ch`. The conformance suite has the rest."""

import numpy as np
import pytest

import roadtide
from support.graphs import PALETTES, SHAPES, Truth, apply_by, grid_network, random_network

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("ignore:this network has dist")]


@pytest.mark.parametrize("palette", PALETTES)
def test_each_vector_form_is_exact_after_either_form_of_update(vector_form, palette):
    rng = np.random.default_rng(0)
    for shape in SHAPES:
        network = random_network(rng, shape, 120, palette)
        truth, index = Truth(network), roadtide.Index.build(network, "ch")
        for strategy in ("incremental-sweep", "full-sweep"):
            apply_by(strategy, index, *truth.random_window(rng, palette))
            truth.check(index, rng, sources=8, routes=6)


@pytest.mark.parametrize("shape", ["grid", "islands", "tree"])
def test_matrices_of_every_proportion_are_exact(shape):
    rng = np.random.default_rng(1)
    network = random_network(rng, shape, 400, [*range(40), np.inf])
    truth, index = Truth(network), roadtide.Index.build(network, "ch")
    expected = truth.rows(truth.nodes)
    for size in [(0, 40), (40, 0), (3, 5), (1, 300), (300, 1), (3, 90), (90, 3), (130, 1100)]:
        rows, columns = (rng.integers(0, len(truth.nodes), count) for count in size)
        found = index.matrix(truth.nodes[rows], truth.nodes[columns])
        np.testing.assert_array_equal(found, expected[np.ix_(rows, columns)])


def test_a_grid_of_zero_weights_gives_routes_without_repeats():
    network = grid_network(40, weight=0)
    index = roadtide.Index.build(network, "ch")
    Truth(network).check(index, np.random.default_rng(0), sources=4, routes=30)


def test_new_york_stays_exact_through_windows(new_york):
    rng = np.random.default_rng(3)
    truth, index = Truth(new_york), roadtide.Index.build(new_york, "ch")
    index.publish("ny")
    replica = roadtide.Replica("ny")
    for size in (1, 50_000, 100):
        arcs = rng.integers(0, len(truth.weights), size)
        factors = rng.choice([0, 0.5, 2, np.inf], size, p=[0.02, 0.45, 0.5, 0.03])
        index.apply(*truth.change(arcs, np.floor(new_york.weights[arcs] * factors)))
        truth.check(replica, rng, sources=2, routes=5)
    sources, targets = rng.choice(truth.nodes, 300), rng.choice(truth.nodes, 1500)
    expected = truth.rows(sources[::100])[:, np.searchsorted(truth.nodes, targets)]
    np.testing.assert_array_equal(replica.matrix(sources, targets)[::100], expected)
