"""A point as users type it."""

import re

_DEGREES = r"([+-]?(?:[0-9]{1,3}(?:\.[0-9]*)?|\.[0-9]+))"
_POINT = re.compile(rf"\s*[(\[]?\s*{_DEGREES}\s*,\s*{_DEGREES}\s*[)\]]?\s*")


def parse_point(text: str) -> tuple[float, float] | None:
    """The longitude and latitude in `lon,lat`, or None for any other text."""
    match = _POINT.fullmatch(text)
    return (float(match[1]), float(match[2])) if match else None
