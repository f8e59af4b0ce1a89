"""All of an index that traffic does not change: the network, and the engine's fixed structure."""

from functools import cached_property
from typing import Self

import numpy as np

from roadtide import _engines
from roadtide._arrays import NamedArrays
from roadtide._container import Contents
from roadtide.index._engine import engine_named
from roadtide.index._graph import Graph, Vertices
from roadtide.network._nearest import NearestNodes
from roadtide.network._network import Network
from roadtide.snapshots._header import HEADER_SIZE


class Layout:
    def __init__(self, contents: Contents) -> None:
        """Open what `build` made. Nothing is copied, so `contents` may be in shared memory."""
        self.contents = contents
        self.engine_name: str = contents.meta["engine"]
        self.network = Network._from_contents(contents)
        self.structure = _part(contents.arrays, "engine.")
        self.engine = engine_named(self.engine_name).open(self.structure)
        self.directory = _engines.Directory(_part(contents.arrays, "directory."))

    @classmethod
    def build(cls, network: Network, engine_name: str, graph: Graph, order: Vertices) -> Self:
        structure = engine_named(engine_name).build(graph, order)
        numbers = structure.pop("numbers").view(np.uint32)
        ids = _engines.build_directory(network.nodes, numbers[graph.starts], numbers[graph.ends])
        contents = network._to_contents()
        contents.meta["engine"] = engine_name
        contents.arrays.update({f"engine.{name}": array for name, array in structure.items()})
        contents.arrays.update({f"directory.{name}": array for name, array in ids.items()})
        if graph.vertices > len(network.nodes):
            contents.arrays["split.tails"] = numbers[graph.tails[: len(network.tails)]]
            contents.arrays["split.heads"] = numbers[graph.heads[: len(network.tails)]]
        return cls(contents)

    def arc_vertices(self) -> tuple[Vertices, Vertices]:
        """Each arc's tail and head in the engine's graph, where junctions may be split."""
        if split := _part(self.contents.arrays, "split."):
            return split["tails"], split["heads"]
        return self.directory.starts(self.network.tails), self.directory.starts(self.network.heads)

    @cached_property
    def arcs(self) -> _engines.ArcFinder:
        return _engines.ArcFinder(self.directory, self.network.tails, self.network.heads)

    @cached_property
    def nearest_nodes(self) -> NearestNodes:
        return NearestNodes(self.network)

    def view(self, copy: _engines.Mapping) -> _engines.View:
        return _engines.View(self.engine, self.directory, copy, HEADER_SIZE)


def _part(arrays: NamedArrays, prefix: str) -> NamedArrays:
    return {name[len(prefix) :]: array for name, array in arrays.items() if name.startswith(prefix)}
