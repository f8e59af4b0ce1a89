import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from roadtide.network._scale_free import generate_scale_free


@pytest.mark.parametrize("nodes", [1, 2, 5, 3000])
def test_every_node_reaches_every_other(nodes):
    network = generate_scale_free(nodes)
    assert network.nodes.tolist() == list(range(nodes))
    graph = csr_array((network.weights, (network.tails, network.heads)), shape=(nodes, nodes))
    assert connected_components(graph, connection="strong")[0] == 1


def test_degrees_follow_a_power_law():
    degrees = np.bincount(generate_scale_free(30_000).tails)
    # Under preferential attachment, twice the degree is a quarter as common.
    for least in (10, 20, 40):
        assert 3 < (degrees >= least).sum() / (degrees >= 2 * least).sum() < 5


def test_the_seed_decides_the_network():
    first, again, other = (generate_scale_free(200, seed).heads.tolist() for seed in (1, 1, 2))
    assert first == again != other
