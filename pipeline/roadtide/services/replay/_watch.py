"""The journeys that a replay follows: their list, and the rows of their times."""

import os
import re
from collections.abc import Callable

import numpy as np

from roadtide._arrays import Flags, Floats, Ints
from roadtide._errors import InputError, UnknownNodeError
from roadtide._points import parse_point
from roadtide._times import iso_utc
from roadtide.index._index import Index
from roadtide.network._rows import Rows
from roadtide.network._tables import ARC_FIELDS, Fields, open_table
from roadtide.traffic._windows import Window

WATCH_HEADER = "window_start,from,to,distance\n"
_THOUSANDS = re.compile(r"[0-9]{1,3},[0-9]{3}")  # The id 1,042 is not the point 1,42.
_PREFIXES = {
    "from": ("from", "source", "origin", "start"),
    "to": ("to", "target", "destination", "end"),
}
_AXES = {"lon": ("lon", "lng", "long", "longitude", "x"), "lat": ("lat", "latitude", "y")}
_FIELDS: Fields = {
    **ARC_FIELDS,
    **{
        f"{end}_{axis}": [f"{prefix}_{word}" for prefix in prefixes for word in words]
        for end, prefixes in _PREFIXES.items()
        for axis, words in _AXES.items()
    },
}


def read_watch(
    path: str | os.PathLike[str], index: Index, coming: Callable[[], Ints] | None = None
) -> tuple[Ints, Ints]:
    """The journeys' first and last nodes. A point stands for the node nearest to it.

    `coming` gives the nodes that updates will add. It is called only if the index lacks one.
    """
    ends = {end: [np.empty(0, dtype=np.int64)] for end in ARC_FIELDS}
    with open_table(path, _FIELDS, headerless=list(ARC_FIELDS)) as table:
        for end in ends:
            if end not in table:
                table.one_of(end, f"{end}_lon")
                table.require(f"{end}_lat")
        for rows in table.batches():
            for end, parts in ends.items():
                parts.append(_nodes(rows, end, index, coming))
    return np.concatenate(ends["from"]), np.concatenate(ends["to"])


def watched_distances(index: Index, sources: Ints, targets: Ints) -> Floats:
    """A node that has not been added yet is unreachable."""
    try:
        return index.distances(sources, targets)
    except UnknownNodeError:
        known = np.isin([sources, targets], index._network.nodes).all(axis=0)
    distances = np.full(len(sources), np.inf)
    distances[known] = index.distances(sources[known], targets[known])
    return distances


def _nodes(rows: Rows, end: str, index: Index, coming: Callable[[], Ints] | None) -> Ints:
    nodes, has_id = np.zeros(len(rows), dtype=np.int64), np.zeros(len(rows), dtype=bool)
    lons, lats = np.full((2, len(rows)), np.nan)
    axes = [f"{end}_{axis}" for axis in _AXES]
    if has_axes := all(name in rows.columns for name in axes):
        lons[:], lats[:] = rows.floats(axes[0], -180, 180), rows.floats(axes[1], -90, 90)
    if end in rows.columns:
        cells = rows.integers(end)
        has_id = ~(cells.empty | cells.bad)
        nodes[has_id] = cells.values[has_id]
        for row in np.flatnonzero(cells.bad).tolist():
            if not _THOUSANDS.fullmatch(text := rows.text(end, row)):
                lons[row], lats[row] = parse_point(text) or (np.nan, np.nan)
        placed = ~np.isnan(lons + lats)
        valid = has_id | placed | (cells.empty & has_axes)
        rows.require(valid, end, "a node id, or a point as LON,LAT")
        known = ~has_id | np.isin(nodes, index._network.nodes)
        if coming and not known.all():
            known |= np.isin(nodes, coming())
        rows.require(known, end, "a node of the network")
    if has_axes:
        for name, degrees in zip(axes, (lons, lats), strict=True):
            rows.require(has_id | ~np.isnan(degrees), name, "a number of degrees")
    if not has_id.all():
        nodes[~has_id] = _nearest(rows, ~has_id, lons, lats, index)
    return nodes


def _nearest(rows: Rows, chosen: Flags, lons: Floats, lats: Floats, index: Index) -> Ints:
    try:
        return index.nearest(lons[chosen], lats[chosen])
    except InputError:
        for row in np.flatnonzero(chosen):  # One at a time, to find the line.
            try:
                index.nearest([lons[row]], [lats[row]])
            except InputError as error:
                raise InputError(f"{rows.path}, {rows.unit} {rows.lines[row]}: {error}") from None
        raise


def watch_rows(window: Window, sources: Ints, targets: Ints, distances: Floats) -> str:
    start = iso_utc(window.span.start)
    rows = zip(sources.tolist(), targets.tolist(), distances.tolist(), strict=True)
    return "".join(
        f"{start},{source},{target},{'' if distance == np.inf else int(distance)}\n"
        for source, target, distance in rows
    )
