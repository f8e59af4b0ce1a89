"""Records to columns. JSON is first converted to MessagePack, so that one reader checks both."""

import codecs
import json
import math
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import msgpack
import numpy as np
import orjson

from roadtide import _traffic
from roadtide._arrays import Floats
from roadtide.traffic._rejections import Rejections
from roadtide.traffic._updates import Updates

INVALID = -math.inf  # A field that cannot be read as its type.
FIRST_MILLISECONDS = 10**11  # A smaller `ts` is in seconds.

_LONGEST_TIME_TEXT = 64


def decode(
    records: list[bytes | None], read_time: Callable[[str], float] | None = None
) -> tuple[Updates, Rejections]:
    """Never raises for a record's content. An update without `ts` has NO_TIME."""
    packer = msgpack.Packer(default=_too_wide, unicode_errors="replace", buf_size=1024)

    def convert_json(text: bytes) -> bytes | int:
        try:
            packed: bytes = packer.pack(_parse_json(text))
        except RecursionError:
            return _traffic.TOO_DEEP
        except ValueError as error:
            return _traffic.TOO_DEEP if "recursion" in str(error) else _traffic.MALFORMED
        return packed

    def parse_time(text: bytes) -> float:
        return (read_time or time_from_text)(text.decode(errors="replace"))

    updates, rejections = _traffic.decode_records(records, parse_time, convert_json)
    return Updates.decoded(**updates), Rejections(**rejections)


def times_from_numbers(numbers: Floats) -> Floats:
    """Epoch milliseconds, from seconds or milliseconds."""
    return numbers * np.where(np.abs(numbers) < FIRST_MILLISECONDS, 1000, 1)


def time_from_text(text: str) -> float:
    """Epoch milliseconds, or INVALID. A time without a zone is in UTC."""
    if len(text) > _LONGEST_TIME_TEXT:
        return INVALID
    with suppress(ValueError):
        number = float(text)
        if not math.isfinite(number):
            return INVALID
        return number * 1000 if number < FIRST_MILLISECONDS else number
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        return INVALID
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1000


def _parse_json(text: bytes) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        # The slower parser takes NaN, Infinity and broken text, which spoil only their own update.
        lenient = text.removeprefix(codecs.BOM_UTF8).decode(errors="replace")
        return json.loads(lenient, parse_int=lambda s: int(s) if len(s) <= 20 else math.inf)


def _too_wide(integer: int) -> float:
    return float(integer)
