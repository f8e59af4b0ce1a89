"""The layout for a network that has gained roads."""

from dataclasses import dataclass

import numpy as np

from roadtide import _engines
from roadtide.index._graph import NO_VERTEX, Growth, Vertices, graph_of
from roadtide.index._layout import Layout
from roadtide.network._network import Network


@dataclass(frozen=True)
class Grown:
    layout: Layout
    order: Vertices
    growth: _engines.Growth


def grow(old: Layout, order: Vertices, network: Network) -> Grown:
    """`network` begins with the old layout's nodes and arcs."""
    graph = graph_of(network)
    # The vertices of split junctions follow the nodes, and so move up.
    nodes, more = len(old.network.nodes), len(network.nodes) - len(old.network.nodes)
    numbers = np.insert(old.structure["numbers"].view(np.uint32), [nodes] * more, NO_VERTEX)
    order = np.where(order < nodes, order, order + np.uint32(more))
    added = range(len(old.network.tails), len(network.tails))
    order = old.kind.reorder(Growth(graph, added, numbers, order, old.structure))
    growth = _engines.Growth(numbers, added.start, len(added))
    layout = Layout.build(
        network, old.choice, graph, order, lambda blueprint: old.engine.grow(blueprint, growth)
    )
    return Grown(layout, order, growth)
