"""The order in which vertices are eliminated, which fixes the tree."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from roadtide import _engines
from roadtide._errors import TooLargeError
from roadtide.index._graph import Graph, Vertices


def nested_dissection(graph: Graph) -> Vertices:
    """Dead ends and chains, then small pieces as METIS orders them, then what separates those.

    The large separators come from maximum flows, which find smaller ones than METIS does.
    """
    with refusals():
        peeled, rest, first, neighbours, separators = _engines.dissect(
            graph.vertices, graph.tails, graph.heads
        )
    if len(neighbours):
        import pymetis

        adjacency = pymetis.CSRAdjacency(first.astype(np.int64), neighbours.astype(np.int64))
        order, _ = pymetis.nested_dissection(adjacency=adjacency)
        rest = rest[np.asarray(order)]
    return np.concatenate([peeled, rest, separators])


@contextmanager
def refusals() -> Iterator[None]:
    """Turn the native code's reasons for giving a network up into errors for the user."""
    try:
        yield
    except _engines.TooDense as error:
        raise TooLargeError(
            f"this network has no small separators: {error}. The engine 'highway' is made for such"
            " networks (--engine highway)"
        ) from None
    except _engines.TooLarge as error:
        raise TooLargeError(str(error)) from None
