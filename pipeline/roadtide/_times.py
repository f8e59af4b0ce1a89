"""Durations and instants as users write and read them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from datetime import timezone as fixed_zone

from roadtide._errors import InputError

ISO_ADVICE = "write times like 2026-03-01T08:00"

_MILLISECONDS = {"ms": 1, "s": 1_000, "m": 60_000, "h": 3_600_000, "d": 86_400_000}
_DURATION = re.compile(r"([0-9]{1,9}(?:\.[0-9]+)?|\.[0-9]+) *(ms|s|m|h|d)")
_EPOCH = datetime(1970, 1, 1)
_OFFSET = re.compile(r"([+-])([01]?[0-9]):?([0-5][0-9])?")

_LONGEST_TIME = 64
_MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE"),
    *("JULY", "AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)
_WEEKDAY = r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?"
_CLOCK = (
    r"(?:(?:T|,? |, ?| AT )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT)? ?(?P<offset>[+-]\d\d?(?::?\d\d)?)?)?"
)
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?|[A-Z]+)[-/.](?P<day>\d\d?)",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
    r"(?P<day>\d\d?)(?P<either>[-/])(?P<month>\d\d?)[-/](?P<year>\d{4})",
    r"(?P<day>\d\d?)(?:ST|ND|RD|TH|\.)?[-/ ]?(?P<month>[A-Z]+)[.,]?[-/ ]?(?P<year>\d{4})",
    r"(?P<month>[A-Z]+)\.? (?P<day>\d\d?)(?:ST|ND|RD|TH)?,? (?P<year>\d{4})",
)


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
    moment, *others = date_readings(text).values()
    if others:
        raise InputError(f"{text!r} could have the day or the month first: {ISO_ADVICE}")
    return round(epoch_ms(moment, zone))


def date_readings(text: str) -> dict[str, datetime]:
    """What a date with an optional time can mean, by what comes first: "day" or "month".

    Where the order is not in question, the one key is empty.
    """
    plain = " ".join(text.upper().split()) if len(text) <= _LONGEST_TIME else ""
    with suppress(ValueError):
        compact = re.fullmatch(r"[0-9]{12}|[0-9]{14}", plain)
        return {"": datetime.fromisoformat(f"{plain[:8]}T{plain[8:]}" if compact else plain)}
    readings = {}
    for date in _DATES:
        if found := re.fullmatch(_WEEKDAY + date + _CLOCK, plain, re.ASCII):
            day, month = found["day"], found["month"]
            orders = {"": (day, month)}
            if "either" in found.groupdict() and int(day) != int(month):
                orders = {"day": (day, month), "month": (month, day)}
            for order, (day, month) in orders.items():
                with suppress(ValueError, InputError):
                    readings[order] = _moment(found, day, month)
    if readings:
        return readings
    cause = "is not a time"
    if re.match(r"\d\d?[-/.]\w+[-/.]\d\d\b", plain):
        cause = "has a year of two digits, which could also be its day"
    elif re.match(r"\d\d?:\d\d", plain):
        cause = "has no date before the time"
    raise InputError(f"{text[:_LONGEST_TIME]!r} {cause}: {ISO_ADVICE}")


def epoch_ms(moment: datetime, zone: tzinfo) -> float:
    """`zone` is for a moment that has none. One that its clocks skip or repeat is an error."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        before, after = (moment.replace(fold=fold).utcoffset() or timedelta() for fold in (0, 1))
        if before != after:
            cause = "never happened" if before < after else "happened twice"
            raise InputError(
                f"{moment:%Y-%m-%d %H:%M} {cause} in {zone}, whose clocks changed then:"
                f" write it with its offset, as in {moment.isoformat()}"
            )
    return moment.timestamp() * 1000


def _moment(found: re.Match[str], day: str, month: str) -> datetime:
    if month.isalpha():
        (month,) = (str(n) for n, name in enumerate(_MONTHS, 1) if name.startswith(month))
    hour = int(found["hour"] or 0)
    if found["half"]:
        if hour > 12:
            raise ValueError(hour)
        hour = hour % 12 + 12 * (found["half"] == "PM")
    second, micro = divmod(round(float((found["second"] or "0").replace(",", ".")) * 1e6), 10**6)
    stated = found["offset"] or found["zone"]
    date = int(found["year"]), int(month), int(day)
    zone = find_zone(stated) if stated else None
    return datetime(*date, hour, int(found["minute"] or 0), second, micro, zone)
