"""Durations and instants as users write and read them."""

import re
from datetime import datetime, timedelta

from roadtide._errors import InputError

_MILLISECONDS = {"ms": 1, "s": 1_000, "m": 60_000, "h": 3_600_000, "d": 86_400_000}
_DURATION = re.compile(r"([0-9]{1,9}(?:\.[0-9]+)?|\.[0-9]+) *(ms|s|m|h|d)")
_EPOCH = datetime(1970, 1, 1)


def parse_duration(text: str) -> float:
    """The seconds in a duration such as `250ms`, `1s`, `5m`, `1.5h` or `1d`."""
    match = _DURATION.fullmatch(text.strip())
    if not match:
        raise InputError(
            f"{text!r} is not a duration: write a number and a unit, as in 250ms, 1s, 5m, 1h or 1d"
        )
    return float(match[1]) * _MILLISECONDS[match[2]] / 1000


def iso_utc(epoch_ms: int) -> str:
    """ISO 8601 in UTC, with milliseconds only where there are any."""
    moment = _EPOCH + timedelta(milliseconds=int(epoch_ms))
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds") + "Z"
