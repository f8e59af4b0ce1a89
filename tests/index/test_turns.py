from itertools import pairwise

import numpy as np
import pytest

import roadtide
from roadtide.services._verify import Oracle
from support.graphs import PALETTES, SHAPES, Truth, random_network, with_random_turns, with_turns


def test_a_forbidden_turn_takes_the_way_round_the_block():
    """1 -> 2 -> 3 is forbidden, so the route passes 2 twice."""
    network = roadtide.Network.from_arrays([1, 2, 2, 4, 5], [2, 3, 4, 5, 2], [1, 1, 1, 1, 1])
    network = with_turns(network, [[0, 1]])
    index = roadtide.Index.build(network)
    assert index.route(1, 3) == roadtide.Route(5, [1, 2, 4, 5, 2, 3], None)
    pairs = [1, 1, 2, 2], [3, 2, 3, 2]
    assert index.distances(*pairs).tolist() == [5, 1, 1, 0]
    assert Oracle(network).distances(network.weights, *pairs).tolist() == [5, 1, 1, 0]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(6))
def test_answers_equal_dijkstra_on_the_graph_of_allowed_turns(shape, seed, tmp_path):
    rng, palette = np.random.default_rng(seed), PALETTES[seed % 3]
    network = with_random_turns(rng, random_network(rng, shape, 40, palette))
    truth, nodes = Truth(network), network.nodes
    roadtide.Index.build(network).save(tmp_path / "turns.rti")
    index = roadtide.Index.load(tmp_path / "turns.rti")
    index.publish("turns")
    replica, forbidden = roadtide.Replica("turns"), set(map(tuple, network._turns.tolist()))
    for _ in range(3):
        index.apply(*truth.random_window(rng, palette))
        expected = Oracle(network).matrix(truth.weights, nodes, nodes)
        np.testing.assert_array_equal(replica.matrix(nodes, nodes), expected)
        for source, target in rng.choice(np.argwhere(np.isfinite(expected)), 20):
            path = np.array(replica.route(nodes[source], nodes[target]).nodes)
            arcs = index._find_arcs(path[:-1], path[1:])
            assert (path[-1], truth.weights[arcs].sum()) == (
                nodes[target],
                expected[source, target],
            )
            assert not forbidden & set(pairwise(arcs.tolist()))
