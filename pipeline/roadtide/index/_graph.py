"""The graph that an engine sees: vertices numbered from 0, in place of the user's ids."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from roadtide import _engines
from roadtide._arrays import Floats, Ints, NamedArrays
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


@dataclass(frozen=True)
class Growth:
    """A graph with more arcs or vertices than an engine was built for, in its own numbering."""

    graph: Graph
    added: range  # its new arcs
    numbers: Vertices  # by vertex: the older engine's number for it, or NO_VERTEX
    order: Vertices  # of the older vertices
    structure: NamedArrays  # the older engine's

    def appended(self) -> Vertices:
        """The older order, and then the new vertices."""
        return np.append(self.order, np.flatnonzero(self.numbers == NO_VERTEX).astype(np.uint32))


def vertex_places(network: Network, graph: Graph) -> tuple[Floats, Floats]:
    """Each vertex's longitude and latitude. Both are empty in a network without coordinates."""
    if network._lons is None or network._lats is None:
        return np.empty(0), np.empty(0)
    if graph.vertices == len(network.nodes):
        return network._lons, network._lats
    # Every vertex of a split junction has an arc within it, from its start or to its end.
    node = np.full(graph.vertices, -1)
    node[graph.starts] = node[graph.ends] = np.arange(len(network.nodes))
    tails, heads = graph.tails[len(network.tails) :], graph.heads[len(network.tails) :]
    np.maximum.at(node, heads, node[tails])
    np.maximum.at(node, tails, node[heads])
    return network._lons[node], network._lats[node]


def directory_of(network: Network) -> _engines.Directory:
    """From each id to its place in `network.nodes`."""
    numbers = np.arange(len(network.nodes), dtype=np.uint32)
    return _engines.Directory(_engines.build_directory(network.nodes, numbers, numbers))


def graph_of(network: Network, older: Graph | None = None) -> Graph:
    """`older` is the graph from before the network grew, which spares looking up its arcs."""
    if max(len(network.nodes), len(network.tails)) > _MAX_SIZE:
        raise TooLargeError(f"a network can have up to {_MAX_SIZE:,} nodes and as many arcs")
    numbers = np.arange(len(network.nodes), dtype=np.uint32)
    directory = directory_of(network)
    if older is None or older.vertices > len(older.starts):
        tails, heads = directory.starts(network.tails), directory.starts(network.heads)
    else:
        tails = np.append(older.tails, directory.starts(network.tails[len(older.tails) :]))
        heads = np.append(older.heads, directory.starts(network.heads[len(older.heads) :]))
    graph = Graph(len(numbers), tails, heads, numbers, numbers)
    turns = network._turns
    return graph if turns is None or not len(turns) else _split_junctions(graph, turns)


def _split_junctions(graph: Graph, turns: Ints) -> Graph:
    """Split the junctions that forbid a turn, so that an engine needs to know nothing of turns.

    unrestricted arcs in -> start -+-> end -> the arcs out that no turn forbids
                                   +-> a gate for each other arc out -> that arc
    a restricted arc in -> its own entry -> end, and the gates that it may take
    """
    tails, heads = graph.tails.astype(np.int64), graph.heads.astype(np.int64)
    restricted, entry_of_turn = np.unique(turns[:, 0], return_inverse=True)
    gated = np.unique(turns[:, 1])
    gated = gated[np.argsort(tails[gated], kind="stable")]
    junctions = np.unique(heads[restricted])

    counts = np.cumsum([graph.vertices, len(junctions), len(restricted), len(gated)])
    entries, gates = np.arange(counts[1], counts[2]), np.arange(counts[2], counts[3])
    ends = np.arange(graph.vertices)
    ends[junctions] = np.arange(counts[0], counts[1])
    new_tails, new_heads = ends[tails], heads.copy()
    new_tails[gated], new_heads[restricted] = gates, entries

    # Each entry with each gate of its junction, less the forbidden pairs.
    first = np.searchsorted(tails[gated], heads[restricted], side="left")
    widths = np.searchsorted(tails[gated], heads[restricted], side="right") - first
    entry = np.repeat(np.arange(len(restricted)), widths)
    gate = np.arange(len(entry)) + np.repeat(first - (np.cumsum(widths) - widths), widths)
    forbidden = entry_of_turn * len(tails) + turns[:, 1]
    allowed = ~np.isin(entry * len(tails) + gated[gate], forbidden)

    arcs = [
        (new_tails, new_heads),
        (junctions, ends[junctions]),
        (tails[gated], gates),
        (entries, ends[heads[restricted]]),
        (entries[entry[allowed]], gates[gate[allowed]]),
    ]
    all_tails, all_heads = (
        np.concatenate(side).astype(np.uint32) for side in zip(*arcs, strict=True)
    )
    return Graph(int(counts[3]), all_tails, all_heads, graph.starts, ends.astype(np.uint32))
