"""What every engine must do."""

import numpy as np
import pytest

import roadtide
from roadtide.index._engine import ENGINES
from roadtide.services._verify import Oracle
from support.graphs import PALETTES, SHAPES, Truth, random_network, with_random_turns

pytestmark = [
    pytest.mark.sanitized,
    pytest.mark.filterwarnings("ignore:this network has dist"),
    pytest.mark.parametrize("engine", ENGINES),
]


def mixed_window(index, truth, rng, palette, engine):
    if rng.random() < 0.4:
        index.add_arcs(*truth.random_roads(rng, palette))
    else:
        index.apply(*truth.random_window(rng, palette), rng.choice(ENGINES[engine].strategies))


@pytest.mark.parametrize("shape", SHAPES)
def test_answers_equal_dijkstra_through_changes_closures_and_insertions(engine, shape, tmp_path):
    for seed in range(12):
        rng, palette = np.random.default_rng(seed), PALETTES[seed % 4]
        network = random_network(rng, shape, int(rng.integers(1, 110)), palette)
        landmarks = int(rng.choice([1, 3, 16])) if ENGINES[engine].landmarks else None
        truth, index = Truth(network), roadtide.Index.build(network, engine, landmarks=landmarks)
        if published := seed % 3 > 0:
            index.publish("conform")
        queries = roadtide.Replica("conform") if published else index
        truth.check(queries, rng, sources=12)
        for _ in range(6):
            mixed_window(index, truth, rng, palette, engine)
            truth.check(queries, rng, sources=12, routes=4)
        roadtide.unpublish("conform")
        index.save(tmp_path / "saved.rti")
        loaded = roadtide.Index.load(tmp_path / "saved.rti")
        mixed_window(loaded, truth, rng, palette, engine)
        truth.check(loaded, rng, sources=12)


@pytest.mark.parametrize("seed", range(6))
def test_turn_restrictions_hold_while_roads_are_added(engine, seed):
    rng, palette = np.random.default_rng(seed), PALETTES[seed % 3]
    network = with_random_turns(rng, random_network(rng, SHAPES[seed], 30, palette))
    truth, index = Truth(network), roadtide.Index.build(network, engine)
    for _ in range(6):
        mixed_window(index, truth, rng, palette, engine)
        weights = np.empty(len(truth.weights))
        weights[index._find_arcs(truth.tails, truth.heads)] = truth.weights
        expected = Oracle(index._network).matrix(weights, truth.nodes, truth.nodes)
        np.testing.assert_array_equal(index.matrix(truth.nodes, truth.nodes), expected)


def test_a_single_node_grows_into_a_network(engine):
    network = roadtide.Network.from_arrays([], [], [], nodes=[7])
    index = roadtide.Index.build(network, engine)
    assert index.route(7, 7) == roadtide.Route(0, [7], None)
    index.add_arcs([7, 8], [8, 9], [5, 6])
    assert index.matrix([7, 9], [7, 9]).tolist() == [[0, 11], [np.inf, 0]]


def test_manhattan_stays_exact_through_mixed_windows(engine, manhattan):
    rng, palette = np.random.default_rng(0), [0, 20_000, 60_000, 400_000, np.inf]
    truth, index = Truth(manhattan), roadtide.Index.build(manhattan, engine)
    index.publish("conform")
    replica = roadtide.Replica("conform")
    for size in (1, 30, 3000, 1, 300):
        index.apply(
            *truth.change(rng.integers(0, len(truth.tails), size), rng.choice(palette, size))
        )
        index.add_arcs(*truth.random_roads(rng, palette))
        truth.check(replica, rng, sources=1)
