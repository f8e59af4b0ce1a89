"""Files of arcs and of coordinates, whatever their format."""

import os

import numpy as np

from roadtide._arrays import Floats
from roadtide._container import Contents
from roadtide._errors import InputError
from roadtide.network import _dimacs
from roadtide.network._edge_list import is_edge_list, read_edge_list
from roadtide.network._import import MAX_LENGTH_M, Arcs, Places, import_arcs
from roadtide.network._osm import import_osm
from roadtide.network._osm_file import osm_format
from roadtide.network._rows import Rows
from roadtide.network._source import Source, open_source
from roadtide.network._tables import ARC_FIELDS, WEIGHT_FIELDS, Fields, Table, open_table
from roadtide.network._values import MAX_WEIGHT, valid_weights

_NETWORK_FIELDS: Fields = {**ARC_FIELDS, **WEIGHT_FIELDS, "length_m": ("length", "distance_m")}
_PLACE_FIELDS: Fields = {
    "id": ("node", "node_id", "osmid", "osm_id"),
    "lon": ("lng", "long", "longitude", "x"),
    "lat": ("latitude", "y"),
}


def read_network(
    path: str | os.PathLike[str],
    coords: str | os.PathLike[str] | None,
    undirected: bool,
    speeds: str | os.PathLike[str] | None,
) -> Contents:
    with open_source(path) as source:
        if osm_format(source):
            if coords is not None or undirected:
                raise InputError(
                    f"{path} is an OpenStreetMap extract, with coordinates and directions of its"
                    f" own: leave out {'undirected' if undirected else 'coords'}"
                )
            return import_osm(source, speeds)
        if source.suffix == ".rti":
            raise InputError(f"{path} is an index, not a network: give the file it was built from")
        if source.suffix in (".osm", ".pbf"):
            raise InputError(
                f"{path} is not a network in OpenStreetMap, DIMACS, CSV or Parquet form"
            )
        if speeds is not None:
            raise InputError(f"speeds are for an OpenStreetMap extract, and {path} is not one")
        arcs = _read_arcs(source)
    return import_arcs(arcs, None if coords is None else read_places(coords), undirected)


def _read_arcs(source: Source) -> Arcs:
    if _dimacs.is_dimacs(source):
        return _dimacs.read_graph(source)
    if is_edge_list(source):
        return read_edge_list(source)
    with open_table(source, _NETWORK_FIELDS) as table:
        return _arcs(table)


def read_places(path: str | os.PathLike[str]) -> Places:
    with open_source(path) as source:
        if _dimacs.is_dimacs(source):
            return _dimacs.read_coordinates(source)
        with open_table(source, _PLACE_FIELDS) as table:
            return _places(table)


def _arcs(table: Table) -> Arcs:
    table.require("from", "to")
    timed = table.one_of("weight", "seconds") == "seconds"
    tails, heads, weights, lengths = [], [], [], []
    for rows in table.batches():
        tails.append(rows.ids("from"))
        heads.append(rows.ids("to"))
        weights.append(_milliseconds(rows) if timed else _weights(rows))
        if "length_m" in table:
            lengths.append(rows.floats("length_m", 0, MAX_LENGTH_M))
    if not tails:
        raise InputError(f"{table.path} has a header, but no arcs")
    return Arcs(
        np.concatenate(tails),
        np.concatenate(heads),
        np.concatenate(weights),
        np.concatenate(lengths) if lengths else None,
        unit="ms" if timed else None,
    )


def _weights(rows: Rows) -> Floats:
    weights = rows.numbers("weight").values
    rows.require(
        valid_weights(weights),
        "weight",
        f"a whole number from 0 to {MAX_WEIGHT:,}, or inf (for seconds, name the column 'seconds')",
    )
    return weights


def _milliseconds(rows: Rows) -> Floats:
    seconds = rows.numbers("seconds").values
    most = MAX_WEIGHT // 1000
    valid = (seconds >= 0) & ((seconds <= most) | (seconds == np.inf))
    rows.require(valid, "seconds", f"a number from 0 to {most:,}, or inf")
    milliseconds: Floats = np.rint(seconds * 1000)
    return milliseconds


def _places(table: Table) -> Places:
    table.require("id", "lon", "lat")
    ids, lons, lats = [], [], []
    for rows in table.batches():
        ids.append(rows.ids("id"))
        lons.append(rows.floats("lon", -180, 180))
        lats.append(rows.floats("lat", -90, 90))
    if not ids:
        raise InputError(f"{table.path} has a header, but no coordinates")
    return Places(np.concatenate(ids), np.concatenate(lons), np.concatenate(lats), table.path)
