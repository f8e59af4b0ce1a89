"""The graph that an engine sees: vertices numbered from 0, in place of the user's ids."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from roadtide import _engines
from roadtide._errors import TooLargeError
from roadtide.network._network import Network

Vertices = NDArray[np.uint32]

NO_VERTEX = 2**32 - 1
_MAX_SIZE = 2**30


@dataclass(frozen=True)
class Graph:
    """Its first arcs are the network's, in the same order. Any after them always weigh 0."""

    vertices: int
    tails: Vertices
    heads: Vertices
    starts: Vertices  # by node: where a journey from it begins
    ends: Vertices  # by node: where a journey to it ends


def graph_of(network: Network) -> Graph:
    if max(len(network.nodes), len(network.tails)) > _MAX_SIZE:
        raise TooLargeError(f"a network can have up to {_MAX_SIZE:,} nodes and as many arcs")
    numbers = np.arange(len(network.nodes), dtype=np.uint32)
    directory = _engines.Directory(_engines.build_directory(network.nodes, numbers, numbers))
    tails, heads = directory.starts(network.tails), directory.starts(network.heads)
    return Graph(len(numbers), tails, heads, numbers, numbers)
