"""The node nearest to a point."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roadtide._arrays import Flags, Floats, Ints
from roadtide._errors import InputError
from roadtide.network._geometry import EARTH_RADIUS_M
from roadtide.network._network import Network
from roadtide.network._values import as_floats

# An island has fewer nodes than this, and less than half as many as the largest component.
_ISLAND_NODES = 1000
# A point is far if it is outside the network's bounds, and farther from every node than both
# this and the longest arc.
_FAR_M = 10_000


def on_sphere(lons: Floats, lats: Floats) -> Floats:
    """Points in metres from the Earth's centre, where straight distances order as true ones do."""
    lon, lat = np.radians(lons), np.radians(lats)
    axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    points: Floats = EARTH_RADIUS_M * np.stack(axes, axis=-1)
    return points


def mainland(count: int, tails: Ints, heads: Ints, turns: Ints | None) -> Flags:
    """Which nodes are not on an island, from which most of the network is out of reach."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    def matrix(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Any:
        at = rows.astype(np.int32), columns.astype(np.int32)
        return csr_array((np.ones(len(rows), dtype=bool), at), shape=shape)

    node_of = np.arange(count)
    if turns is not None:
        # An arc with a forbidden turn ends at a copy of its head, with only the arcs it may take.
        restricted, copy_of_turn = np.unique(turns[:, 0], return_inverse=True)
        exits = matrix(tails, np.arange(len(tails)), (count, len(tails)))[heads[restricted]]
        copies, arcs = (exits > matrix(copy_of_turn, turns[:, 1], exits.shape)).nonzero()
        node_of = np.concatenate([node_of, heads[restricted]])
        heads = heads.copy()
        heads[restricted] = np.arange(count, len(node_of))
        tails, heads = np.concatenate([tails, count + copies]), np.concatenate([heads, heads[arcs]])

    graph = matrix(tails, heads, (len(node_of), len(node_of)))
    _, component = connected_components(graph, connection="strong")
    sizes = np.bincount(component)
    large = sizes[component] >= min(_ISLAND_NODES, sizes.max() / 2)
    return np.bincount(node_of[large], minlength=count) > 0


class NearestNodes:
    def __init__(self, network: Network) -> None:
        from scipy.spatial import KDTree

        lons, lats = network._coordinates()
        points, placed = on_sphere(lons, lats), ~np.isnan(lons)
        tails, heads = network._arc_ends()
        spans = np.linalg.norm(points[tails] - points[heads], axis=1)
        self._far = np.nanmax(spans, initial=_FAR_M)
        self._bounds = np.nanmin(lons), np.nanmax(lons), np.nanmin(lats), np.nanmax(lats)
        # Islands are a last resort, for points that are far from all else.
        connected = mainland(len(lons), tails, heads, network._turns)
        self._trees: list[tuple[Any, Ints]] = [
            (KDTree(points[chosen], balanced_tree=False), network.nodes[chosen])
            for chosen in (placed & connected, placed & ~connected)
            if chosen.any()
        ]

    def find(self, lons: ArrayLike, lats: ArrayLike) -> Ints:
        xs, ys = as_floats(lons, "lons", -180, 180), as_floats(lats, "lats", -90, 90)
        if len(xs) != len(ys):
            raise InputError(f"nearest got {len(xs):,} lons but {len(ys):,} lats")
        if np.isnan(xs + ys).any():
            raise InputError("lons and lats must be numbers, not NaN")
        nodes, metres = self._search(xs, ys)
        if len(far := np.flatnonzero(self._is_far(xs, ys, metres))):
            x, y = xs[far[:1]], ys[far[:1]]
            swapped = not self._is_far(y, x, self._search(y, x)[1])[0]
            hint = ": longitude and latitude look swapped (longitude comes first)" * swapped
            west, east, south, north = self._bounds
            raise InputError(
                f"the point {x[0]},{y[0]} is far outside the network, which spans longitudes"
                f" {west:.3f} to {east:.3f} and latitudes {south:.3f} to {north:.3f}{hint}"
            )
        return nodes

    def _search(self, lons: Floats, lats: Floats) -> tuple[Ints, Floats]:
        points = on_sphere(lons, lats)
        nodes, metres = np.zeros(len(points), dtype=np.int64), np.full(len(points), np.inf)
        for tree, ids in self._trees:
            unsettled = np.flatnonzero(metres > self._far)
            found, at = tree.query(points[unsettled])
            better = found < metres[unsettled]
            nodes[unsettled[better]], metres[unsettled[better]] = ids[at[better]], found[better]
        return nodes, metres

    def _is_far(self, lons: Floats, lats: Floats, metres: Floats) -> NDArray[np.bool_]:
        west, east, south, north = self._bounds
        outside = (lons < west) | (lons > east) | (lats < south) | (lats > north)
        far: Flags = outside & (metres > self._far)
        return far
