"""The layout for a network that has gained roads."""

from contextlib import suppress

import numpy as np

from roadtide import _engines
from roadtide._errors import TooLargeError
from roadtide.index._graph import NO_VERTEX, Graph, Growth, graph_of
from roadtide.index._layout import Layout
from roadtide.index._order_repair import repair_order
from roadtide.network._network import Network

# A mended tree is given up for a fresh one once its state is this much larger for each vertex.
_MOST_WEAR = 1.3
# More arcs than this are a new district, which deserves separators of its own.
_MOST_MENDED = 500


def grow(old: Layout, network: Network) -> tuple[Layout, _engines.Growth]:
    """`network` begins with the old layout's nodes and arcs."""
    graph = graph_of(network, old.graph)
    layout, growth = _grown_layout(old, network, graph)
    layout.graph, layout.arcs = graph, old.arcs.grown(layout.directory, network)
    return layout, growth


def _grown_layout(old: Layout, network: Network, graph: Graph) -> tuple[Layout, _engines.Growth]:
    # The vertices of split junctions follow the nodes, and so move up.
    nodes, more = len(old.network.nodes), len(network.nodes) - len(old.network.nodes)
    numbers = np.insert(old.structure["numbers"].view(np.uint32), [nodes] * more, NO_VERTEX)
    order = np.where(old.order < nodes, old.order, old.order + np.uint32(more))
    added = range(len(old.network.tails), len(network.tails))
    growth = _engines.Growth(numbers, added.start, len(added))

    def extended() -> Layout:
        grown = old.kind.reorder(Growth(graph, added, numbers, order, old.structure))
        return Layout.build(
            network, old.choice, graph, grown, lambda blueprint: old.engine.grow(blueprint, growth)
        )

    if old.kind.reorder is not repair_order:
        return extended(), growth
    if len(added) <= _MOST_MENDED:
        with suppress(TooLargeError):
            if (layout := extended()).fresh_bytes <= _MOST_WEAR * old.fresh_bytes:
                layout.fresh_bytes = old.fresh_bytes
                return layout, growth
    return Layout.build(network, old.choice, graph, old.kind.order(graph)), growth
