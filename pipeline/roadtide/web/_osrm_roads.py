"""A layout's road segments, in the form that the native code snaps to."""

import threading
from weakref import WeakKeyDictionary

import numpy as np

from roadtide import _engines
from roadtide._arrays import NamedArrays
from roadtide.index._graph import NO_VERTEX
from roadtide.index._layout import Layout
from roadtide.network._nearest import mainland

_UNITS_PER_DEGREE = 1e7
_UNPLACED = -(2**31)


class RoadsByLayout:
    def __init__(self) -> None:
        self._made: WeakKeyDictionary[Layout, _engines.Roads] = WeakKeyDictionary()
        self._lock = threading.Lock()
        self.if_made = self._made.get

    def make(self, layout: Layout) -> _engines.Roads:
        """The first call for a layout takes about a second for each million arcs."""
        with self._lock:
            if layout not in self._made:
                self._made[layout] = _roads_of(layout)
            return self._made[layout]


def _roads_of(layout: Layout) -> _engines.Roads:
    network = layout.network
    lons, lats = network._coordinates()
    lengths = network._arrays["lengths"]  # Coordinates always bring them.
    tails, heads = network._arc_ends()
    exits, entries = layout.arc_vertices()

    # A two-way road is one segment, under the first of its arcs.
    placed, reverse = ~np.isnan(lons), layout.arcs.find(network.heads, network.tails)
    first = (reverse < 0) | (reverse > np.arange(len(reverse)))
    arcs = np.flatnonzero(first & placed[tails] & placed[heads])
    back = reverse[arcs]
    # The fields of `Segment`, in native/osrm/segment_tree.hpp.
    fields = [tails[arcs], heads[arcs], arcs, np.where(back < 0, NO_VERTEX, back)]
    fields += [exits[arcs], exits[back], entries[arcs], entries[back]]
    segments = np.stack(fields, axis=1, dtype=np.uint32, casting="unsafe")
    connected = mainland(len(lons), tails, heads, network._turns)
    on_mainland = connected[tails[arcs]] & connected[heads[arcs]]

    places = np.rint(np.stack([lons, lats], axis=1) * _UNITS_PER_DEGREE)
    nothing = np.empty(0, np.uint8)
    columns: NamedArrays = {
        "ids": network.nodes,
        "places": np.nan_to_num(places, nan=_UNPLACED).astype(np.int32),
        "tails": tails.astype(np.uint32),
        "heads": heads.astype(np.uint32),
        "lengths": np.nan_to_num(lengths).astype(np.float32),
        "arc_streets": network._arrays.get("arc_streets", nothing).astype(np.uint32),
        "street_starts": network._arrays.get("street_starts", nothing).astype(np.uint32),
        "street_text": network._arrays.get("street_text", nothing),
    }
    return _engines.Roads(
        layout.engine, layout.directory, columns, segments[on_mainland], segments[~on_mainland]
    )
