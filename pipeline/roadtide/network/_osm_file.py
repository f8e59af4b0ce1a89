"""The roads, barriers and turn restrictions of an OpenStreetMap file, read with pyosmium."""

import os
import shutil
import tempfile
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from roadtide._errors import Error, InputError
from roadtide.network._osm_tags import (
    blocks_cars,
    has_conditional_access,
    restriction_kind,
    way_speeds,
)
from roadtide.network._source import Source

UNITS_PER_DEGREE = 10_000_000


class Restriction(NamedTuple):
    only: bool
    from_ways: list[int]
    via: int
    to_ways: list[int]


@dataclass
class Extract:
    """Way `i` has the nodes `refs[starts[i]:starts[i + 1]]`.

    `xs` and `ys` are parallel to `refs`, and out of range where the file lacks the node. `speeds`
    has two values a way, as `way_speeds` gives them. `streets` has its number in `names`.
    """

    ways: dict[int, int] = field(default_factory=dict)  # From its id to its number.
    starts: "array[int]" = field(default_factory=lambda: array("q", [0]))
    refs: "array[int]" = field(default_factory=lambda: array("q"))
    xs: "array[int]" = field(default_factory=lambda: array("i"))
    ys: "array[int]" = field(default_factory=lambda: array("i"))
    speeds: "array[float]" = field(default_factory=lambda: array("d"))
    streets: "array[int]" = field(default_factory=lambda: array("i"))
    names: dict[str, int] = field(default_factory=dict)
    barriers: list[int] = field(default_factory=list)
    restrictions: list[Restriction] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)

    def nodes_of(self, way_id: int) -> "array[int]":
        """Empty for a way that is not a road for cars, or not in the file."""
        way = self.ways.get(way_id)
        return array("q") if way is None else self.refs[self.starts[way] : self.starts[way + 1]]


def osm_format(source: Source) -> str | None:
    """The name that osmium has for the file's format, if it is OpenStreetMap's."""
    if source.head[4:].startswith(b"\n\tOSMHeader"):
        return "pbf"
    if source.head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") and b"<osm" in source.head:
        return "osm"
    return None


def read_extract(source: Source, speeds: Mapping[str, float]) -> Extract:
    import osmium

    if b"<osmChange" in source.head:
        raise InputError(f"{source.path} is a file of changes to a map, not an extract")
    with _rereadable(source) as path:
        if _ends_in_overpass_error(path):
            raise InputError(
                f"{source.path} is cut short: it ends with an Overpass error. Export a smaller area"
            )
        try:
            return _read(osmium.io.File(path, osm_format(source) or ""), speeds, source.path)
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            raise InputError(
                f"cannot read {source.path}: it is damaged or cut short ({error})"
            ) from error


def _ends_in_overpass_error(path: str) -> bool:
    """A query that runs out of time or memory still gives a well-formed file."""
    with open(path, "rb") as file:
        file.seek(max(0, os.path.getsize(path) - 1024))
        return b"<remark> runtime error" in file.read()


@contextmanager
def _rereadable(source: Source) -> Iterator[str]:
    if source.is_plain_file:
        yield os.path.abspath(source.path)  # Osmium would download a name that looks like a URL.
        return
    with tempfile.NamedTemporaryFile(prefix="roadtide-", buffering=0) as copy:
        try:
            with open(copy.name, "wb") as file:
                shutil.copyfileobj(source, file)
        except OSError as error:
            raise Error(f"cannot unpack {source.path} to {copy.name}: {error.strerror}") from error
        yield copy.name


def _read(file: Any, speeds: Mapping[str, float], name: str) -> Extract:
    """Nodes have a pass of their own, because a file may list them after the ways."""
    import osmium
    from osmium.filter import KeyFilter, TagFilter

    def objects(kinds: Any, *filters: Any) -> Iterator[Any]:
        with osmium.io.Reader(file, kinds) as reader:
            yield from osmium.OsmFileIterator(reader, *filters)

    extract = Extract()
    store = osmium.index.create_map("flex_mem")
    locations = osmium.NodeLocationsForWays(store)
    locations.ignore_errors()
    for node in objects(osmium.osm.NODE, locations, KeyFilter("barrier")):
        if blocks_cars(dict(iter(node.tags))):
            extract.barriers.append(node.id)

    classes = [("highway", kind) for kind, speed in speeds.items() if speed]
    roads, typed = TagFilter(("route", "ferry"), *classes), KeyFilter("type")
    roads.enable_for(osmium.osm.WAY)
    typed.enable_for(osmium.osm.RELATION)
    last_id = last_version = None
    for item in objects(osmium.osm.WAY | osmium.osm.RELATION, roads, typed, locations):
        if item.is_way():
            if item.id == last_id and item.version != last_version:
                raise InputError(
                    f"{name} has several versions of way {item.id}: use an extract without history"
                )
            last_id, last_version = item.id, item.version
            _add_way(extract, item, speeds)
        elif item.tags["type"].startswith("restriction"):
            _add_restriction(extract, item)

    # An editor gives new nodes negative ids, which osmium's store does not keep.
    if min(extract.refs, default=0) < 0:
        new = {n.id: (n.location.x, n.location.y) for n in objects(osmium.osm.NODE) if n.id < 0}
        for at, ref in enumerate(extract.refs):
            if ref in new:
                extract.xs[at], extract.ys[at] = new[ref]
    return extract


def _add_way(extract: Extract, way: Any, class_speeds: Mapping[str, float]) -> None:
    tags = dict(iter(way.tags))
    if not (default := class_speeds.get(tags.get("highway", ""))):
        extract.left_out["ferries_left_out"] += 1
        return
    extract.left_out["conditional_access_ignored"] += has_conditional_access(tags)
    if not any(speeds := way_speeds(tags, default)):
        extract.left_out["ways_closed_to_cars"] += 1
        return
    extract.ways[way.id] = len(extract.streets)
    extract.speeds.extend(speeds)
    name = tags.get("name") or tags.get("ref", "")
    extract.streets.append(extract.names.setdefault(name, len(extract.names)))
    for node in way.nodes:
        location = node.location
        extract.refs.append(node.ref)
        extract.xs.append(location.x)
        extract.ys.append(location.y)
    extract.starts.append(len(extract.refs))


def _add_restriction(extract: Extract, relation: Any) -> None:
    if (kind := restriction_kind(dict(iter(relation.tags)))) is None:
        return
    members = [(member.role, member.type, member.ref) for member in relation.members]
    from_ways, via_nodes, via_ways, to_ways = (
        [ref for role, type_, ref in members if (role, type_) == wanted]
        for wanted in (("from", "w"), ("via", "n"), ("via", "w"), ("to", "w"))
    )
    if kind == "conditional":
        extract.left_out["conditional_restrictions_left_out"] += 1
    elif via_ways:
        extract.left_out["via_way_restrictions_left_out"] += 1
    elif kind == "unknown" or len(via_nodes) != 1:
        extract.left_out["unusable_restrictions_left_out"] += 1
    else:
        extract.restrictions.append(Restriction(kind == "only", from_ways, via_nodes[0], to_ways))
