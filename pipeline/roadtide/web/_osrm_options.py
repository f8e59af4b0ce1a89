"""The options of OSRM's requests, each from the text that it has in a URL."""

import math
import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from roadtide import _engines
from roadtide._errors import InputError

MAX_NUMBER = 100

_DECIMAL = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_INDEX = re.compile(r"[0-9]{1,9}")
_ANNOTATIONS = ("nodes", "distance", "duration", "weight", "speed", "datasources")


class RefusedError(InputError):
    """A request's error, with OSRM's code for it."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class Options(NamedTuple):
    native: _engines.OsrmOptions
    # What is checked against the coordinates, kept here because reading `native` copies.
    radiuses: int
    last_index: int
    sources: int  # 0 for all
    destinations: int
    distances: bool


def malformed(position: int | None, reason: str) -> RefusedError:
    """`position` is in the URL, or None for a body."""
    if position is None:
        return RefusedError("InvalidQuery", f"Request body malformed: {reason}")
    return RefusedError(
        "InvalidQuery", f"Query string malformed close to position {position}: {reason}"
    )


def read_options(service: str, given: Iterable[tuple[str, str, int | None]]) -> Options:
    """`given` has each option's name, text and position."""
    fields: dict[str, Any] = {"annotations": ["duration"] if service == "table" else []}
    for name, text, position in given:
        if name not in _OPTIONS[service]:
            raise malformed(position, f"{service} has no option {name[:40]!r}")
        field, read = _OPTIONS[service][name]
        try:
            value = read(text)
        except RefusedError as error:
            raise RefusedError(error.code, f"{name} {error}") from None
        except ValueError as error:
            raise malformed(position, f"{name} takes {error}") from None
        if field:
            fields[field] = value
    native = _engines.OsrmOptions()
    for field, value in fields.items():
        setattr(native, field, value)
    sources, destinations = fields.get("sources", []), fields.get("destinations", [])
    return Options(
        native,
        len(fields.get("radiuses", [])),
        max(sources + destinations, default=0),
        len(sources),
        len(destinations),
        "distance" in fields["annotations"],
    )


def _one_of(*choices: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text not in choices:
            raise ValueError(" or ".join(choices))
        return text

    return read


def _flag(text: str) -> bool:
    return _one_of("true", "false")(text) == "true"


def _decimal(text: str) -> float:
    if not _DECIMAL.fullmatch(text):
        raise ValueError("numbers")
    return float(text)


def _positive(text: str) -> float:
    if not 0 < (value := _decimal(text)) < math.inf:
        raise RefusedError("InvalidOptions", "must be above 0")
    return value


def _radiuses(text: str) -> list[float]:
    radiuses = [math.inf if r in ("", "unlimited") else _decimal(r) for r in text.split(";")]
    if min(radiuses) < 0:
        raise RefusedError("InvalidOptions", "must be 0 or more")
    return radiuses if text else []


def _indexes(text: str) -> list[int]:
    parts = [] if text == "all" else text.split(";")
    if not all(map(_INDEX.fullmatch, parts)):
        raise ValueError("all, or indexes such as 0;2")
    return list(map(int, parts))


def _number(text: str) -> int:
    if not (text.isascii() and text.isdecimal()):
        raise ValueError("a whole number")
    if (number := float(text)) > MAX_NUMBER:
        raise RefusedError("TooBig", f"can be up to {MAX_NUMBER}")
    if number < 1:
        raise RefusedError("InvalidOptions", "must be 1 or more")
    return int(number)


def _names(choices: tuple[str, ...], text: str) -> list[str]:
    return list(map(_one_of(*choices), dict.fromkeys(text.split(","))))


def _route_annotations(text: str) -> list[str]:
    if text in ("true", "false"):
        return list(_ANNOTATIONS) if text == "true" else []
    return _names(_ANNOTATIONS, text)


def _alternatives(text: str) -> None:
    if text not in ("true", "false") and not _INDEX.fullmatch(text):
        raise ValueError("true, false or a number")


def _unsupported(reason: str, *harmless: str) -> Callable[[str], None]:
    def read(text: str) -> None:
        if not set(text.split(";")) <= {"", *harmless}:
            raise RefusedError("InvalidOptions", f"is not supported: {reason}. Leave it out")

    return read


# Each option's field in `OsrmOptions`, or None where it has no effect, and its reader.
_Readers = dict[str, tuple[str | None, Callable[[str], Any]]]
_GENERAL: _Readers = {
    "radiuses": ("radiuses", _radiuses),
    "generate_hints": ("hints", _flag),
    "skip_waypoints": ("waypoints", lambda text: not _flag(text)),
    "hints": (None, str),
    "snapping": (None, _one_of("default", "any")),
    "bearings": (None, _unsupported("a point snaps by distance alone")),
    "approaches": (None, _unsupported("roads have no sides here", "unrestricted")),
    "exclude": (None, _unsupported("roads have no classes here")),
}
_OPTIONS: dict[str, _Readers] = {
    "route": {
        **_GENERAL,
        "geometries": ("geometries", _one_of("polyline", "polyline6", "geojson")),
        "overview": ("overview", _one_of("simplified", "full", "false")),
        "annotations": ("annotations", _route_annotations),
        "alternatives": (None, _alternatives),
        "continue_straight": (None, _one_of("default", "true", "false")),
        "steps": (None, _unsupported("there are no turn-by-turn instructions", "false")),
        "waypoints": (None, _unsupported("every coordinate ends a leg")),
    },
    "table": {
        **_GENERAL,
        "sources": ("sources", _indexes),
        "destinations": ("destinations", _indexes),
        "annotations": ("annotations", partial(_names, ("duration", "distance"))),
        "fallback_speed": ("fallback_speed", _positive),
        "fallback_coordinate": (
            "fallback_snapped",
            lambda text: _one_of("input", "snapped")(text) == "snapped",
        ),
        "scale_factor": ("scale_factor", _positive),
    },
    "nearest": {**_GENERAL, "number": ("number", _number)},
}
