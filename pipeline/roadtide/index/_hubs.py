"""The order of the engine `highway`, whose first vertices are its landmarks."""

import numpy as np

from roadtide.index._graph import Graph, Vertices


def hubs_first(graph: Graph) -> Vertices:
    """By falling degree, which also keeps together the vertices that searches meet most."""
    out, into = (np.bincount(ends, minlength=graph.vertices) for ends in (graph.tails, graph.heads))
    return np.argsort(-(out + into), kind="stable").astype(np.uint32)
