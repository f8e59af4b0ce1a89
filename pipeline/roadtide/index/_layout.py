"""All of an index that traffic does not change: the network, and the engine's fixed structure."""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from roadtide import _engines
from roadtide._arrays import NamedArrays
from roadtide._container import Contents
from roadtide._machine import available_memory
from roadtide.index._arc_lookup import ArcLookup
from roadtide.index._engine import Choice, engine_named
from roadtide.index._graph import Graph, Vertices, vertex_places
from roadtide.index._order import refusals
from roadtide.network._nearest import NearestNodes
from roadtide.network._network import Network
from roadtide.snapshots._header import HEADER_SIZE


class Layout:
    # Known to the writer alone: the order, and the state's bytes per vertex when that was fresh.
    order: Vertices
    fresh_bytes: float
    graph: Graph | None = None  # kept once the network has grown, for the next time

    def __init__(self, contents: Contents) -> None:
        """Open what `build` made. Nothing is copied, so `contents` may be in shared memory."""
        self.contents = contents
        self.choice = Choice(*contents.meta["choice"])
        self.kind = engine_named(self.choice.engine)
        self.network = Network._from_contents(contents)
        self.structure = _part(contents.arrays, "engine.")
        self.engine = _engines.open_engine(self.choice.engine, self.structure)
        self.directory = _engines.Directory(_part(contents.arrays, "directory."))

    @classmethod
    def build(
        cls,
        network: Network,
        choice: Choice,
        graph: Graph,
        order: Vertices,
        make: Callable[[_engines.Blueprint], NamedArrays] | None = None,
    ) -> Self:
        """`make` gives the engine's structure, where that is not built from nothing."""
        lons, lats = vertex_places(network, graph)
        columns: NamedArrays = {"tails": graph.tails, "heads": graph.heads, "order": order}
        columns.update(lons=lons, lats=lats)
        blueprint = _engines.Blueprint(
            graph.vertices, columns, choice.search, choice.landmarks, available_memory()
        )
        with refusals():
            structure = make(blueprint) if make else _engines.build_engine(choice.engine, blueprint)
        numbers = structure["numbers"].view(np.uint32)
        ids = _engines.build_directory(network.nodes, numbers[graph.starts], numbers[graph.ends])
        contents = network._to_contents()
        contents.meta["choice"] = list(choice)
        contents.arrays.update({f"engine.{name}": array for name, array in structure.items()})
        contents.arrays.update({f"directory.{name}": array for name, array in ids.items()})
        if graph.vertices > len(network.nodes):
            contents.arrays["split.tails"] = numbers[graph.tails[: len(network.tails)]]
            contents.arrays["split.heads"] = numbers[graph.heads[: len(network.tails)]]
        layout = cls(contents)
        layout.order, layout.fresh_bytes = order, layout.engine.state_size / graph.vertices
        return layout

    def arc_vertices(self) -> tuple[Vertices, Vertices]:
        """Each arc's tail and head in the engine's graph, where junctions may be split."""
        if split := _part(self.contents.arrays, "split."):
            return split["tails"], split["heads"]
        return self.directory.starts(self.network.tails), self.directory.starts(self.network.heads)

    @cached_property
    def writer(self) -> _engines.Writer:
        with refusals():
            return _engines.Writer(self.engine)

    @cached_property
    def arcs(self) -> ArcLookup:
        return ArcLookup.build(self.directory, self.network)

    @cached_property
    def nearest_nodes(self) -> NearestNodes:
        return NearestNodes(self.network)

    def view(self, copy: _engines.Mapping) -> _engines.View:
        return _engines.View(self.engine, self.directory, copy, HEADER_SIZE)


def _part(arrays: NamedArrays, prefix: str) -> NamedArrays:
    return {name[len(prefix) :]: array for name, array in arrays.items() if name.startswith(prefix)}
