"""The road network: directed arcs between the user's own node ids."""

import os
from collections.abc import Sized
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from roadtide._arrays import Flags, Floats, Ints, NamedArrays
from roadtide._container import Contents
from roadtide._errors import InputError, MisuseError
from roadtide.network._growth import grown_arrays
from roadtide.network._import import MAX_LENGTH_M, Arcs, Places, import_arcs
from roadtide.network._values import as_floats, as_ids, as_weights

_REQUIRED = ("nodes", "tails", "heads", "weights")
_OPTIONAL = ("lons", "lats", "lengths", "turns", "arc_streets", "street_starts", "street_text")


class Network:
    """A directed road network that never changes. Make one with `read` or `from_arrays`.

    Parallel arcs collapse to the cheapest, and self-loops are dropped.
    """

    _arrays: NamedArrays
    _unit: str | None
    _summary: dict[str, int]

    def __init__(self, *_: Any, **__: Any) -> None:
        raise MisuseError("make a Network with Network.read or Network.from_arrays")

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        coords: str | os.PathLike[str] | None = None,
        undirected: bool = False,
        *,
        speeds: str | os.PathLike[str] | None = None,
    ) -> Self:
        """Read an OpenStreetMap extract, an edge list, or a DIMACS, CSV or Parquet file of arcs.

        For an extract, `speeds` is a table of `highway,speed_kmh`. For the others, `coords` has the
        nodes' coordinates, and with `undirected` each arc also runs the other way.
        """
        from roadtide.network._files import read_network

        return cls._from_contents(read_network(path, coords, undirected, speeds))

    @classmethod
    def from_arrays(
        cls,
        tails: ArrayLike,
        heads: ArrayLike,
        weights: ArrayLike,
        *,
        nodes: ArrayLike | None = None,
        lons: ArrayLike | None = None,
        lats: ArrayLike | None = None,
        length_m: ArrayLike | None = None,
        unit: str | None = None,
        undirected: bool = False,
    ) -> Self:
        """A network with an arc from `tails[i]` to `heads[i]` of weight `weights[i]`.

        `nodes` lists junctions, which need have no arc, and `lons` and `lats` are their
        coordinates in degrees. `length_m` is each arc's length. `unit` is "ms" where weights are
        milliseconds. With `undirected`, each arc also runs the other way.
        """
        if not isinstance(unit, str | None) or unit not in (None, "ms"):
            raise InputError(f"unit must be 'ms' or None, not {unit!r}")
        arcs, places = checked_arcs(tails, heads, weights, nodes, lons, lats, length_m, unit)
        return cls._from_contents(import_arcs(arcs, places, undirected))

    @property
    def nodes(self) -> Ints:
        """Each node's id, once."""
        return self._arrays["nodes"]

    @property
    def tails(self) -> Ints:
        """The node at which each arc begins."""
        return self._arrays["tails"]

    @property
    def heads(self) -> Ints:
        """The node at which each arc ends."""
        return self._arrays["heads"]

    @property
    def weights(self) -> Floats:
        """Each arc's built weight: a whole number, or infinity for a closed arc."""
        return self._arrays["weights"]

    @property
    def unit(self) -> str | None:
        """The unit of the weights: "ms", or None for the file's own numbers."""
        return self._unit

    @property
    def _lons(self) -> Floats | None:
        """Degrees, parallel to `nodes`; NaN where unknown, and then so is the latitude."""
        return self._arrays.get("lons")

    @property
    def _lats(self) -> Floats | None:
        return self._arrays.get("lats")

    @property
    def _has_coordinates(self) -> bool:
        return self._lons is not None and not np.isnan(self._lons).all()

    def _coordinates(self) -> tuple[Floats, Floats]:
        """`_lons` and `_lats`, for a query that cannot do without them."""
        if not self._has_coordinates:
            raise InputError("this network has no coordinates: build it with --coords")
        return self._arrays["lons"], self._arrays["lats"]

    @property
    def _lengths(self) -> Floats | None:
        """Metres for each arc; NaN where unknown."""
        return self._arrays.get("lengths")

    @property
    def _turns(self) -> Ints | None:
        """The forbidden turns, shape (k, 2): the arc that comes in, and the arc that goes out."""
        turns = self._arrays.get("turns")
        return None if turns is None else turns.reshape(-1, 2)

    def _arc_ends(self) -> tuple[Ints, Ints]:
        """Each arc's tail and head as a position in `nodes`, worked out anew at each call."""
        order = np.argsort(self.nodes)
        ids = self.nodes[order]
        return order[np.searchsorted(ids, self.tails)], order[np.searchsorted(ids, self.heads)]

    def _has_arcs(self, tails: Ints, heads: Ints) -> Flags:
        """Whether each pair of ids is an arc."""
        ids, keys = self._sorted_arcs
        tail_at, head_at = (np.searchsorted(ids[:-1], ends) for ends in (tails, heads))
        wanted = tail_at * len(ids) + head_at
        listed = np.searchsorted(keys, wanted) < np.searchsorted(keys, wanted, "right")
        found: Flags = listed & (ids[tail_at] == tails) & (ids[head_at] == heads)
        return found

    @cached_property
    def _sorted_arcs(self) -> tuple[Ints, Ints]:
        """The ids in order, and one number for each arc, in order too."""
        ids = np.sort(self.nodes)
        keys = np.searchsorted(ids, self.tails) * len(ids) + np.searchsorted(ids, self.heads)
        return ids, np.sort(keys)

    def _grown(self, arcs: Arcs, places: Places | None = None) -> Self:
        """A network with these arcs after its own. They are distinct, new, and no loops."""
        contents = self._to_contents()
        contents.arrays.update(grown_arrays(self._arrays, arcs, places))
        return self._from_contents(contents)

    def __repr__(self) -> str:
        return f"<Network of {len(self.nodes):,} nodes and {len(self.tails):,} arcs>"

    def _to_contents(self) -> Contents:
        return Contents({"unit": self._unit, "summary": dict(self._summary)}, dict(self._arrays))

    @classmethod
    def _from_contents(cls, contents: Contents) -> Self:
        """A view of what `_to_contents` gave: nothing is copied or checked, extras are ignored."""
        network = cls.__new__(cls)
        names = [*_REQUIRED, *(name for name in _OPTIONAL if name in contents.arrays)]
        network._arrays = {name: _read_only(contents.arrays[name]) for name in names}
        network._unit = contents.meta["unit"]
        network._summary = dict(contents.meta["summary"])
        return network


def checked_arcs(
    tails: ArrayLike,
    heads: ArrayLike,
    weights: ArrayLike,
    nodes: ArrayLike | None,
    lons: ArrayLike | None,
    lats: ArrayLike | None,
    length_m: ArrayLike | None,
    unit: str | None,
) -> tuple[Arcs, Places | None]:
    arcs = Arcs(
        as_ids(tails, "tails"),
        as_ids(heads, "heads"),
        as_weights(weights, "weights"),
        None if length_m is None else as_floats(length_m, "length_m", 0, MAX_LENGTH_M),
        None if nodes is None else as_ids(nodes, "nodes"),
        unit,
    )
    _check_sizes(tails=arcs.tails, heads=arcs.heads, weights=arcs.weights, length_m=arcs.lengths)
    places = None
    if lons is not None or lats is not None:
        if lons is None or lats is None or arcs.nodes is None:
            raise InputError("coordinates need all three of nodes, lons and lats")
        places = Places(
            arcs.nodes,
            as_floats(lons, "lons", -180, 180),
            as_floats(lats, "lats", -90, 90),
            "the input",
        )
        _check_sizes(nodes=places.ids, lons=places.lons, lats=places.lats)
    return arcs, places


def _read_only(array: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    view = array.view()
    view.flags.writeable = False
    return view


def _check_sizes(**columns: Sized | None) -> None:
    sizes = {name: len(column) for name, column in columns.items() if column is not None}
    if len(set(sizes.values())) > 1:
        found = ", ".join(f"{name} has {size:,}" for name, size in sizes.items())
        raise InputError(f"the arrays must have the same number of values, but {found}")
