"""OSRM's requests, from a URL or a JSON body, checked against the limits."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate
from typing import Any
from urllib.parse import unquote

import msgspec

from roadtide.web._osrm_options import Options, RefusedError, malformed, read_options

MAX_URL_BYTES = 65_000
MAX_BODY_BYTES = 2_000_000
MAX_COORDINATES = {"route": 500, "table": 10_000, "nearest": 1}
MAX_CELLS = 10_000_000
MAX_CELLS_WITH_DISTANCES = 250_000

# Tracing a path, which its length needs, takes about as long as this many cells of a table.
LEG_COST = 1000
_SNAP_COST = 50
_CACHED_QUERY_BYTES = 200
_LONGEST_VALUE = 400_000  # characters of one option in a body

_PATH = re.compile(r"/(route|table|nearest)/v1/[^/]+(?:/|\Z)")
_NUMBER = r"[-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?+[0-9]++)?+"
_PAIRS = re.compile(rf"{_NUMBER},{_NUMBER}(?:;{_NUMBER},{_NUMBER})*+")
_POLYLINE = re.compile(r"polyline(6?)\(((?:[_-~]{0,6}+[?-^])++)\)")
_POLYLINE_NUMBER = re.compile(r"[_-~]*[?-^]")

# The service; each point's longitude and latitude in turn; the options; the cost, in cells.
Request = tuple[str, list[float], Options, int]


def from_url(path: str, query: bytes) -> Request:
    service, start = _service(path)
    if "(" in path and ")" not in path:  # The URL was cut at a "?" inside a polyline.
        rest, _, after = query.partition(b")")
        suffix, _, query = after.partition(b"?")
        path = f"{path}?{unquote(rest)}){unquote(suffix)}"
    degrees = _coordinates(path[start:].removesuffix(".json"), start)
    read = _cached_options if len(query) < _CACHED_QUERY_BYTES else _url_options
    try:
        options = read(service, query, 0)
    except RefusedError:  # Again, for the position in this URL, which would spoil the cache.
        options = _url_options(service, query, len(path) + 1)
    return _checked(service, degrees, options)


def from_body(path: str, query: bytes, body: bytes) -> Request:
    service, start = _service(path.removesuffix(".json"))
    if path[start:].removesuffix(".json"):
        raise RefusedError("InvalidUrl", "A POST has its coordinates in the body, not in the URL")
    try:
        fields = msgspec.json.decode(body, type=dict[str, msgspec.Raw])
        if "coordinates" not in fields:
            raise malformed(None, "it has no coordinates")
        points = msgspec.json.decode(
            fields.pop("coordinates"), type=str | list[tuple[float, float]]
        )
        given = [(name, _as_text(name, raw), None) for name, raw in fields.items()]
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        shape = '{"coordinates": [[lon, lat], ...]}'
        raise malformed(None, f"{error}. Send JSON such as {shape}") from None
    if isinstance(points, str):
        degrees = _coordinates(points, None)
    else:
        degrees = [number for point in points for number in point]
    options = read_options(service, [*_pairs(query, len(path) + 1), *given])
    return _checked(service, degrees, options)


def _service(path: str) -> tuple[str, int]:
    """The service, and where the coordinates begin."""
    if match := _PATH.match(path):
        return match[1], match.end()
    service, version, *_ = *path[1:].split("/", 2), ""
    if service not in MAX_COORDINATES:
        raise RefusedError(
            "InvalidService",
            f"Service {service[:40]} is not supported: use route, table or nearest",
        )
    if version != "v1" and re.fullmatch(r"v[0-9]+", version):
        raise RefusedError("InvalidVersion", "The only version is v1")
    raise RefusedError("InvalidUrl", f"URL malformed: use /{service}/v1/driving/COORDINATES")


def _coordinates(text: str, position: int | None) -> list[float]:
    match = _PAIRS.match(text)
    if match and match.end() == len(text):
        _check_size(text.count(";") + 1, MAX_COORDINATES["table"], "coordinates in a request")
        return list(map(float, text.replace(";", ",").split(",")))
    if text.endswith(".flatbuffers"):
        raise RefusedError("InvalidOptions", "flatbuffers is not supported: the format is json")
    if line := _POLYLINE.fullmatch(text):
        numbers = _POLYLINE_NUMBER.findall(line[2])
        _check_size(len(numbers) // 2, MAX_COORDINATES["table"], "coordinates in a request")
        if len(numbers) % 2 == 0:
            return _decode(numbers, 1e6 if line[1] else 1e5)
    if position is not None and match:
        position += match.end()
    raise malformed(position, "coordinates are lon,lat;lon,lat, polyline(...) or polyline6(...)")


def _decode(numbers: list[str], scale: float) -> list[float]:
    bits = [sum((ord(c) - 63 & 31) << 5 * i for i, c in enumerate(number)) for number in numbers]
    changes = [~(value >> 1) if value & 1 else value >> 1 for value in bits]
    points = zip(accumulate(changes[1::2]), accumulate(changes[::2]), strict=True)
    return [value / scale for point in points for value in point]


def _pairs(query: bytes, position: int) -> Iterator[tuple[str, str, int]]:
    for pair in query.split(b"&"):
        if pair:
            name, _, text = pair.partition(b"=")
            yield unquote(name), unquote(text), position
        position += len(pair) + 1


def _url_options(service: str, query: bytes, position: int) -> Options:
    return read_options(service, _pairs(query, position))


_cached_options = lru_cache(256)(_url_options)


def _as_text(name: str, raw: msgspec.Raw) -> str:
    """A value in a body, as a URL would have it."""

    def spell(value: Any) -> str:
        return "" if value is None else str(value).lower() if type(value) is bool else str(value)

    if name == "hints":
        return ""
    _check_size(len(raw), _LONGEST_VALUE, "characters in an option")
    value = msgspec.json.decode(raw)
    separator = "," if name == "annotations" else ";"
    return separator.join(map(spell, value)) if isinstance(value, list) else spell(value)


def _check_size(size: int, most: int, what: str) -> None:
    if size > most:
        raise RefusedError("TooBig", f"There can be up to {most:,} {what}, and this has {size:,}")


def _checked(service: str, degrees: list[float], options: Options) -> Request:
    count = len(degrees) // 2
    if service == "nearest" and count != 1:
        raise RefusedError("InvalidOptions", "nearest takes exactly one coordinate")
    if count < (2 if service == "route" else 1):
        raise RefusedError("InvalidOptions", "Number of coordinates needs to be at least two.")
    if count > MAX_COORDINATES[service]:
        _check_size(count, MAX_COORDINATES[service], f"coordinates in a {service}")
    if min(degrees) < -90 or max(degrees) > 90:
        for i, number in enumerate(degrees):
            if abs(number) > (90 if i % 2 else 180):
                raise RefusedError(
                    "InvalidValue",
                    f"Invalid coordinate value: coordinate {i // 2} is not a longitude"
                    " from -180 to 180 and then a latitude from -90 to 90",
                )
    if options.radiuses not in (0, count):
        raise RefusedError(
            "InvalidOptions", f"There are {options.radiuses} radiuses for {count} coordinates"
        )
    if service != "table":
        return service, degrees, options, count * LEG_COST
    if options.last_index >= count:
        raise RefusedError(
            "InvalidOptions",
            f"sources and destinations go from 0 to {count - 1}, not to {options.last_index}",
        )
    height, width = options.sources or count, options.destinations or count
    _check_size(max(height, width), MAX_COORDINATES["table"], "sources or destinations")
    cells = height * width
    if options.distances:
        _check_size(cells, MAX_CELLS_WITH_DISTANCES, "cells in a table with distances")
    _check_size(cells, MAX_CELLS, "cells in a table")
    cost = cells * (LEG_COST if options.distances else 1) + (height + width + count) * _SNAP_COST
    return service, degrees, options, cost
