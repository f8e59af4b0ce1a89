"""Durations and instants as users write and read them."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from datetime import timezone as fixed_zone

from roadtide._errors import InputError

_MILLISECONDS = {"ms": 1, "s": 1_000, "m": 60_000, "h": 3_600_000, "d": 86_400_000}
_DURATION = re.compile(r"([0-9]{1,9}(?:\.[0-9]+)?|\.[0-9]+) *(ms|s|m|h|d)")
_EPOCH = datetime(1970, 1, 1)
_OFFSET = re.compile(r"([+-])([01]?[0-9]):?([0-5][0-9])?")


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


def find_zone(name: str) -> tzinfo:
    """The zone of a name such as `Europe/Berlin`, `UTC` or `+02:00`."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if offset := _OFFSET.fullmatch(name):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return fixed_zone(-shift if offset[1] == "-" else shift)
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise InputError(
            f"{name!r} is not a time zone: write one like Europe/Berlin, UTC or +02:00"
        ) from error


def parse_time(text: str, timezone: str = "UTC") -> int:
    """Epoch milliseconds, from a date with an optional time, or from an epoch number."""
    zone = find_zone(timezone)
    if re.fullmatch(r"[0-9]{9,13}", text):
        return int(text) * (1000 if int(text) < 10**11 else 1)
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError as error:
        raise InputError(f"{text!r} is not a time: write it like 2026-03-01T08:00") from error
    return round(moment.replace(tzinfo=moment.tzinfo or zone).timestamp() * 1000)
