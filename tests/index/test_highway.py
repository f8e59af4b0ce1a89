"""The highway cover labelling is the minimal one, and a fresh build's, after every batch."""

import numpy as np
import pytest

import roadtide
from roadtide.index._engine import ENGINES
from roadtide.index._file import IndexFile
from roadtide.index._graph import graph_of
from roadtide.network._scale_free import generate_scale_free
from roadtide.snapshots._header import HEADER_SIZE
from support.graphs import PALETTES, SHAPES, Truth, random_network, with_random_turns

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("ignore:this network has dist")]

STRATEGIES = ENGINES["highway"].strategies
# The improved search stands back where an arc at a landmark weighs zero, so some have few or none.
WEIGHTS = (*PALETTES, [1, 1, np.inf], [1, 2, 3, np.inf], [0, *[1, 2] * 6], PALETTES[3][1:])
UNREACHABLE = 2**31 - 1


def regions(index):
    """The state without its padding: three orders of the weights, two counts, then the columns."""
    layout, found = index._store.layout, []
    words = np.frombuffer(index._store.newest.memory, np.uint32, offset=HEADER_SIZE)
    words, arcs = words[: layout.engine.state_size // 4], layout.structure["tails"].nbytes // 4
    landmarks = min(layout.choice.landmarks, len(layout.order))
    for size in [arcs, 2, arcs, arcs, *[len(layout.order)] * 2 * landmarks]:
        found.append(words[:size])
        words = words[size + -size % 16 :]
    assert not len(words)
    return found


def assert_as_if_fresh(index):
    layout = index._store.layout
    saved = IndexFile(layout.network, layout.choice, layout.order, index._weights())
    fresh = roadtide.Index._assemble(saved, graph_of(layout.network))
    assert np.array_equal(np.concatenate(regions(index)), np.concatenate(regions(fresh)))


def columns(index):
    """The distances, and which of them are labels, by way, landmark and place in the order."""
    cells = np.array(np.split(np.array(regions(index)[4:]), 2))
    return np.where(cells >> 1 < UNREACHABLE, cells >> 1, np.inf), cells & 1 == 1


def assert_minimal(index, truth):
    ids = index._network.nodes[index._store.layout.order]
    between = truth.rows(ids)[:, np.searchsorted(truth.nodes, ids)]
    for stored, labelled, true in zip(*columns(index), (between, between.T), strict=True):
        count = len(stored)
        true, highway = true[:count], true[:count, :count]
        np.testing.assert_array_equal(stored, true)
        # By landmark, landmark of the label, and node: whether that label gives the distance.
        gives = (highway[:, :, None] + true == true[:, None]) & labelled
        reached = np.isfinite(true)
        assert np.array_equal(gives.any(axis=1) & reached, reached), "a label is missing"
        others = gives & ~np.eye(count, dtype=bool)[:, :, None]
        assert not (labelled & (others.any(axis=1) | ~reached)).any(), "a label is redundant"


def batches(seed, strategy):
    """An index and the truth about it: at the build, and after each of some mixed batches."""
    rng, palette = np.random.default_rng(seed), WEIGHTS[seed % len(WEIGHTS)]
    network = random_network(rng, rng.choice(SHAPES), int(rng.integers(1, 90)), palette)
    index = roadtide.Index.build(network, "highway", landmarks=int(rng.choice([1, 2, 3, 7, 64])))
    truth = Truth(network)
    if seed % 5 == 0:
        index.publish("highway")
    yield index, truth
    for size in rng.choice([0, 1, 2, 5, 15, 200], 8):
        if size and len(truth.tails):
            arcs = rng.integers(0, len(truth.tails), size)
            index.apply(*truth.change(arcs, rng.choice(palette, size)), strategy)
        else:
            index.add_arcs(*truth.random_roads(rng, palette))
        yield index, truth
    roadtide.unpublish("highway")


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_labels_equal_a_fresh_builds_after_every_batch(strategy):
    for seed in range(40):
        for index, _ in batches(seed, strategy):
            assert_as_if_fresh(index)


def test_labels_cover_every_landmark_and_none_can_be_spared():
    for seed in range(100, 132):
        for index, truth in batches(seed, "improved"):
            assert_minimal(index, truth)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_scale_free_network_stays_exact_through_batches_and_insertions(strategy):
    rng, network = np.random.default_rng(0), generate_scale_free(3000)
    truth, index = Truth(network), roadtide.Index.build(network, "highway")
    for size in (1, 30, 300):
        window = truth.change(rng.integers(0, 15_000, size), rng.choice([1, 2, np.inf], size))
        index.apply(*window, strategy)
        tails, heads = rng.integers(0, 3020, 20), rng.integers(3020, 3030, 20)
        added = index.add_arcs(*truth.add(np.r_[tails, heads], np.r_[heads, tails], np.ones(40)))
        assert added.strategy == "improved"
        assert_as_if_fresh(index)
        truth.check(index, rng, sources=4, routes=20)


@pytest.mark.parametrize("shape", [(3, 4), (4, 3), (3, 900), (900, 3), (0, 5)])
def test_a_matrix_is_exact_whichever_side_is_smaller(shape):
    rng = np.random.default_rng(1)
    network = random_network(rng, "sparse", 1000, WEIGHTS[5])
    truth, index = Truth(network), roadtide.Index.build(network, "highway", landmarks=3)
    rows, places = (rng.integers(0, len(truth.nodes), count) for count in shape)
    expected = truth.rows(truth.nodes[rows])[:, places]
    np.testing.assert_array_equal(index.matrix(truth.nodes[rows], truth.nodes[places]), expected)


def test_labels_equal_a_fresh_builds_as_a_network_with_turn_restrictions_grows():
    rng = np.random.default_rng(2)
    network = with_random_turns(rng, random_network(rng, "grid", 400, WEIGHTS[5]))
    truth, index = Truth(network), roadtide.Index.build(network, "highway")
    for _ in range(6):
        index.add_arcs(*truth.random_roads(rng, WEIGHTS[5]))
        assert_as_if_fresh(index)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_cycle_of_zero_weight_through_a_landmark_does_not_hide_a_closure(strategy):
    hub, other, between = 0, 1, 2
    spokes = [(hub, 10 + i, 1) for i in range(6)] + [(other, 20 + i, 1) for i in range(4)]
    arcs = [(hub, between, 5), (between, other, 0), (other, between, 0), *spokes]
    network = roadtide.Network.from_arrays(*zip(*arcs, strict=True))
    index = roadtide.Index.build(network, "highway", landmarks=2)
    assert index.apply([hub], [between], [np.inf], strategy).strategy == "basic"
    assert index.distance(hub, other) == np.inf


def test_the_landmarks_are_the_nodes_of_highest_degree():
    network = generate_scale_free(500)
    index, degrees = roadtide.Index.build(network, "highway"), np.bincount(network.tails)
    landmarks = network.nodes[index._store.layout.order[np.argmin(columns(index)[0][0], axis=1)]]
    assert degrees[landmarks].tolist() == sorted(degrees, reverse=True)[:20]


@pytest.mark.parametrize(
    ("strategy", "size", "used"),
    [
        ("auto", 5, "improved"),
        ("auto", 500, "recompute"),
        ("basic", 500, "basic"),
        ("improved", 500, "improved"),
    ],
)
def test_a_window_names_the_strategy_that_applied_it(strategy, size, used):
    network = generate_scale_free(200)
    window = network.tails[:size], network.heads[:size], [2] * size
    assert roadtide.Index.build(network, "highway").apply(*window, strategy).strategy == used


def test_levels_of_thousands_of_nodes_are_searched_whole():
    rng, network = np.random.default_rng(3), generate_scale_free(20_000)
    Truth(network).check(roadtide.Index.build(network, "highway", landmarks=2), rng, sources=2)
