"""The Python side of the engine "search"."""

from roadtide import _engines
from roadtide._errors import InputError
from roadtide.index._graph import Graph, Vertices
from roadtide.network._network import Network

EUCLIDEAN = ("astar", "bi-astar-max", "bi-astar-average")
# `native/search/engine.cpp` has what each name means.
SEARCHES = (
    "bi-alt-average",
    "bi-alt-max",
    "bi-alt-symmetric",
    "alt",
    *reversed(EUCLIDEAN),
    "bi-dijkstra",
    "dijkstra",
)


def depth_first(graph: Graph) -> Vertices:
    return _engines.depth_first_order(graph.vertices, graph.tails, graph.heads)


def check_coordinates(network: Network, search: str) -> None:
    if search in EUCLIDEAN and not network._has_coordinates:
        raise InputError(
            f"the search {search!r} needs coordinates, and this network has none: give them"
            f" (--coords), or choose a search with landmarks, such as {SEARCHES[0]!r}"
        )
