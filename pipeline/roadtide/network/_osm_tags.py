"""What OpenStreetMap's tags mean for a car."""

import re
from collections.abc import Mapping
from functools import lru_cache

Tags = Mapping[str, str]

# In km/h, for a road without a speed limit. A class at 0 is not imported.
DEFAULT_SPEEDS: Mapping[str, float] = {
    "motorway": 90,
    "motorway_link": 45,
    "trunk": 85,
    "trunk_link": 40,
    "primary": 65,
    "primary_link": 30,
    "secondary": 55,
    "secondary_link": 25,
    "tertiary": 40,
    "tertiary_link": 20,
    "unclassified": 25,
    "residential": 25,
    "road": 25,
    "service": 15,
    "living_street": 10,
    "track": 0,
}

# What a car is, the most specific first.
_MODES = ("motorcar", "motor_vehicle", "vehicle")
_ADMITTED = {"yes", "permissive", "designated", "destination", "customers", "discouraged"}
_REFUSED = {
    *("no", "private", "permit", "residents", "delivery", "agricultural", "forestry"),
    *("emergency", "military", "official", "psv", "bus", "taxi"),
}
_CONDITIONAL_ACCESS = {
    f"{key}{side}:conditional"
    for key in (*_MODES, "access", "oneway", *(f"oneway:{mode}" for mode in _MODES))
    for side in ("", ":forward", ":backward")
}
_PASSABLE_BARRIERS = {
    *("no", "entrance", "gate", "lift_gate", "swing_gate", "sliding_gate", "toll_booth"),
    *("border_control", "cattle_grid", "height_restrictor", "sally_port", "arch"),
}

_KMH_PER_UNIT = {"mph": 1.609344, "knots": 1.852}
_NUMBER = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?) *(mph|knots|km/h|kmh|kph)?")
_ZONE = re.compile(r"([a-z]{2})(?:-[a-z]+)?:(?:zone:?)?(.+)")
_ZONES = {
    "urban": "50",
    "rural": "90",
    "trunk": "110",
    "motorway": "130",
    "living_street": "10",
    "bicycle_road": "30",
    "nsl_restricted": "30 mph",
    "nsl_single": "60 mph",
    "nsl_dual": "70 mph",
}
_NATIONAL_ZONES = {
    **dict.fromkeys(("at:rural", "de:rural", "at:trunk", "ch:trunk"), "100"),
    **dict.fromkeys(("ch:rural", "dk:rural", "fr:rural", "nl:rural", "no:rural"), "80"),
    **dict.fromkeys(("be:motorway", "ch:motorway", "es:motorway", "pt:motorway"), "120"),
    **dict.fromkeys(("gb:motorway", "uk:motorway"), "70 mph"),
    **dict.fromkeys(("gb:urban", "uk:urban"), "30 mph"),
    **dict.fromkeys(("gb:rural", "uk:rural"), "60 mph"),
    "be-vlg:rural": "70",
    "be-bru:urban": "30",
    "pl:motorway": "140",
    "ru:urban": "60",
    "ru:motorway": "110",
}
_WORDS = {"walk": "5", "none": "130"}


def way_speeds(tags: Tags, default: float) -> tuple[float, float]:
    """In km/h along the way and against it, with 0 where a car may not go."""
    if tags.get("area") == "yes" or tags.get("impassable") == "yes":
        return 0, 0
    usually = tags.get("service") != "emergency_access"
    forward, backward = (
        _speed(tags, side, default) if allowed and _admits(tags, usually, side) else 0
        for side, allowed in zip((":forward", ":backward"), _directions(tags), strict=True)
    )
    return forward, backward


def has_conditional_access(tags: Tags) -> bool:
    """Whether a car's right to use a way, or one of its directions, changes at some times."""
    return not _CONDITIONAL_ACCESS.isdisjoint(tags)


def blocks_cars(tags: Tags) -> bool:
    """Whether a node's barrier stops a car."""
    barrier = tags["barrier"]
    passable = (
        barrier in _PASSABLE_BARRIERS
        or (barrier == "bollard" and tags.get("bollard") == "rising")
        or (barrier == "kerb" and tags.get("kerb") != "raised")
    )
    return not _admits(tags, passable and tags.get("locked") != "yes")


def restriction_kind(tags: Tags) -> str | None:
    """One of "no", "only", "conditional" and "unknown", or None if it does not bind cars."""
    keys = [*(f"restriction:{mode}" for mode in _MODES), "restriction"]
    if tags.get("type") not in keys or _values(tags.get("except", "")) & set(_MODES):
        return None
    value = next((tags[key] for key in keys if key in tags), None)
    if value is None:
        return "conditional" if any(f"{key}:conditional" in tags for key in keys) else None
    if value == "none" or value.endswith("_on_red"):
        return None
    if "hour_on" in tags or "day_on" in tags:
        return "conditional"
    kind = value.partition("_")[0]
    return kind if kind in ("no", "only") else "unknown"


def _values(text: str) -> set[str]:
    return {value.strip() for value in text.split(";")}


def _admits(tags: Tags, otherwise: bool, side: str = "") -> bool:
    for mode in (*_MODES, "access"):
        if text := tags.get(mode + side) or tags.get(mode):
            values = _values(text)
            if values & _ADMITTED:
                return True
            if values & _REFUSED:
                return False
    return otherwise


def _directions(tags: Tags) -> tuple[bool, bool]:
    keys = (*(f"oneway:{mode}" for mode in _MODES), "oneway")
    match next((tags[key] for key in keys if key in tags), None):
        case "yes" | "true" | "1":
            return True, False
        case "-1" | "reverse":
            return False, True
        case "no" | "false" | "0" | "alternating":
            return True, True
        case "reversible":  # It changes with the hour, so neither direction can be relied on.
            return False, False
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return True, not implied


def _speed(tags: Tags, side: str, default: float) -> float:
    for key in ("maxspeed" + side, "maxspeed", "maxspeed:type", "zone:maxspeed", "source:maxspeed"):
        if key in tags and (limit := _limit(tags[key])):
            return limit
    return default


@lru_cache(maxsize=1024)
def _limit(text: str) -> float:
    """In km/h: the lowest if there are several, and 0 if none is understood."""
    limits = []
    for value in _values(text.lower()):
        if value in _NATIONAL_ZONES:
            value = _NATIONAL_ZONES[value]
        elif zone := _ZONE.fullmatch(value):
            country, name = zone.groups()
            in_miles = country in ("gb", "uk", "us") and name.isdigit()
            value = f"{name} mph" if in_miles else _ZONES.get(name, name)
        if number := _NUMBER.fullmatch(_WORDS.get(value, value)):
            limits.append(float(number[1]) * _KMH_PER_UNIT.get(number[2], 1))
    return min(filter(None, limits), default=0)
