import math

import numpy as np

from roadtide.network._network import Network
from roadtide.services._verify import Oracle


def test_the_oracle_knows_zeros_closures_one_way_arcs_and_overflow():
    nodes = [2**40, -3, 7, 5, 6, 9]
    network = Network.from_arrays(nodes[:-1], nodes[1:], [0, 10**9, 10**9, 10**9, 1])
    oracle = Oracle(network)
    row = [0, 0, 1e9, 2e9, math.inf, math.inf]
    assert oracle.matrix(network.weights, nodes[:1], nodes).tolist() == [row]
    closed = np.where(network.tails == -3, math.inf, network.weights)
    assert oracle.distances(closed, [6, 9, -3], [9, 6, 7]).tolist() == [1, math.inf, math.inf]
