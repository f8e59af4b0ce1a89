"""The order in which vertices are eliminated, which fixes the tree."""

import numpy as np

from roadtide import _engines
from roadtide.index._graph import Graph, Vertices


def nested_dissection(graph: Graph) -> Vertices:
    """Dead ends and chains first, then what is left of the network as METIS dissects it."""
    peeled, rest, first, neighbours = _engines.peel(graph.vertices, graph.tails, graph.heads)
    if len(neighbours):
        import pymetis

        adjacency = pymetis.CSRAdjacency(first.astype(np.int64), neighbours.astype(np.int64))
        order, _ = pymetis.nested_dissection(adjacency=adjacency)
        rest = rest[np.asarray(order)]
    return np.concatenate([peeled, rest])
