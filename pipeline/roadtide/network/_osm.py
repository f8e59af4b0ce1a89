"""A network for cars from an OpenStreetMap extract: an arc for each segment of a road."""

import os
from collections.abc import Mapping

import numpy as np

from roadtide._container import Contents
from roadtide._errors import InputError
from roadtide.network._geometry import great_circle_m
from roadtide.network._import import Arcs, Places, import_arcs
from roadtide.network._osm_file import UNITS_PER_DEGREE, Extract, read_extract
from roadtide.network._osm_tags import DEFAULT_SPEEDS
from roadtide.network._osm_turns import forbidden_turns
from roadtide.network._source import Source
from roadtide.network._tables import Fields, open_table
from roadtide.network._values import MAX_WEIGHT

_SPEED_FIELDS: Fields = {"highway": ("class", "road_class"), "speed_kmh": ("speed", "kmh")}
_MAX_SPEED_KMH = 300


def import_osm(source: Source, speeds: str | os.PathLike[str] | None) -> Contents:
    overrides = {} if speeds is None else _read_speeds(speeds)
    extract = read_extract(source, {**DEFAULT_SPEEDS, **overrides})
    arcs, places, clipped = _segments(extract, source.path)
    network = import_arcs(arcs, places, undirected=False)
    arrays, summary = network.arrays, network.meta["summary"]

    turns, counts = forbidden_turns(extract, arrays["tails"], arrays["heads"])
    if len(turns):
        arrays["turns"] = turns
    names = [name.encode() for name in extract.names]
    arrays["street_starts"] = np.cumsum([0, *map(len, names)])
    arrays["street_text"] = np.frombuffer(b"".join(names), np.uint8)

    del summary["nodes_without_coordinates"]
    summary["segments_with_missing_nodes"] = clipped
    for name in ("ways_closed_to_cars", "conditional_access_ignored", "ferries_left_out"):
        summary[name] = extract.left_out[name]
    summary |= counts
    for name in ("via_way_restrictions_left_out", "conditional_restrictions_left_out"):
        summary[name] = extract.left_out[name]
    return network


def _segments(extract: Extract, path: str) -> tuple[Arcs, Places, int]:
    """The arcs, their nodes' places, and how many segments lack a node."""
    refs = np.asarray(extract.refs)
    lons, lats = (np.asarray(units) / UNITS_PER_DEGREE for units in (extract.xs, extract.ys))
    placed = (np.abs(lons) <= 180) & (np.abs(lats) <= 90)
    way = np.repeat(np.arange(len(extract.streets)), np.diff(extract.starts))
    in_one_way = way[:-1] == way[1:]
    first = np.flatnonzero(in_one_way & placed[:-1] & placed[1:])
    if not len(first):
        if len(refs):
            raise InputError(f"{path} lacks the nodes of its roads: export them with the ways")
        raise InputError(f"{path} lacks roads that cars may use")
    lengths = great_circle_m(lons[first], lats[first], lons[first + 1], lats[first + 1])

    speeds = np.asarray(extract.speeds).reshape(-1, 2)[way[first]]
    segment, backward = np.nonzero(speeds)
    first_of_arc, lengths = first[segment], lengths[segment]
    arcs = Arcs(
        refs[first_of_arc + backward],
        refs[first_of_arc + 1 - backward],
        np.minimum(np.rint(lengths * 3600 / speeds[segment, backward]), MAX_WEIGHT),
        lengths,
        unit="ms",
        streets=np.asarray(extract.streets)[way[first_of_arc]],
    )
    places = Places(refs[placed], lons[placed], lats[placed], path)
    return arcs, places, int(in_one_way.sum()) - len(first)


def _read_speeds(path: str | os.PathLike[str]) -> Mapping[str, float]:
    speeds: dict[str, float] = {}
    with open_table(path, _SPEED_FIELDS) as table:
        table.require("highway", "speed_kmh")
        for rows in table.batches():
            values = rows.numbers("speed_kmh", small=True).values
            valid = (values >= 0) & (values <= _MAX_SPEED_KMH)
            rows.require(valid, "speed_kmh", f"a number from 0 to {_MAX_SPEED_KMH}")
            names = [str(name).strip().lower() for name in rows.columns["highway"].to_pylist()]
            known = np.array([name in DEFAULT_SPEEDS for name in names])
            rows.require(known, "highway", f"one of {', '.join(DEFAULT_SPEEDS)}")
            for name, value in zip(names, values.tolist(), strict=True):
                if speeds.setdefault(name, value) != value:
                    raise InputError(f"{table.path} has two speeds for {name}")
    return speeds
