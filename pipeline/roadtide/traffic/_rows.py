"""A table's rows as updates."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from roadtide import _traffic
from roadtide._arrays import Floats
from roadtide._logs import logger
from roadtide.network._notation import advice, is_rounded
from roadtide.network._rows import MISSING, TICKS_PER_SECOND, Rows, as_text, try_cast
from roadtide.network._source import Source
from roadtide.network._tables import ARC_FIELDS, WEIGHT_FIELDS, Fields, Table, open_table
from roadtide.traffic._decode import INVALID, times_from_numbers
from roadtide.traffic._file_times import TIME_TITLES, Decoded, FileTimes
from roadtide.traffic._rejections import Rejections
from roadtide.traffic._updates import PLACE_FIELDS, Updates

_FIELDS: Fields = {
    **ARC_FIELDS,
    **WEIGHT_FIELDS,
    "speed_kmh": ("speed_kph", "kmh", "kph", "speed_kmph", "speed_kph_mean"),
    "speed_mph": ("mph", "speed_mph_mean"),
    "delta": (),
    "closed": (),
    "reset": (),
    "ts": TIME_TITLES,
    "date": (),
    "ttl_s": ("ttl", "ttl_seconds"),
    "new": (),
    "from_lon": ("from_lng", "from_longitude"),
    "from_lat": ("from_latitude",),
    "to_lon": ("to_lng", "to_longitude"),
    "to_lat": ("to_latitude",),
}
_OSRM_COLUMNS = ("from", "to", "speed_kmh")
_TIME_WORD = re.compile(r"time|(?<!up)date|hour|stamp|epoch|[_ ]at$", re.IGNORECASE)
_DURATION_WORD = re.compile(r"travel|flow|per.?hour", re.IGNORECASE)
_KM_PER_MILE = 1.609344
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "1,0"), 1),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "0,0"), 0),
}


def read_table(source: Source, timezone: str) -> Iterator[Decoded]:
    """The updates in the file's order. `records` holds their lines."""
    with open_table(source, _FIELDS, headerless=_OSRM_COLUMNS) as table:
        if table.is_empty:
            return
        table.require("from", "to")
        effects = (*_traffic.EFFECTS, "speed_mph")
        if not any(effect in table for effect in effects):
            table.one_of(*effects)  # Raises, and lists what the header has.
        if "ts" not in table:
            _warn_of_unused_times(table)
        in_utc = "utc" in table.titles.get("ts", "").lower()
        times = FileTimes(source.path, "UTC" if in_utc else timezone)
        blocks = map(_with_dates, table.batches(strict=False))
        yield from times.settled(blocks, lambda rows: _decode(rows, times))


def _warn_of_unused_times(table: Table) -> None:
    """Ignoring such a column turns a whole day into one window."""
    titles = [t for t in table.unused if _TIME_WORD.search(t) and not _DURATION_WORD.search(t)]
    if titles:
        logger().warning(
            "these columns are ignored: if they tell when updates happened, give the date and time"
            " in one column named 'ts'",
            file=table.path,
            columns=titles,
        )


def _malformed(rows: Rows) -> Rejections:
    lines = np.array([line for line, _ in rows.malformed], dtype=np.int64)
    problems = np.full(len(lines), _traffic.MALFORMED, dtype=np.uint8)
    return Rejections(problems, lines, np.zeros_like(lines), lambda row, _: rows.malformed[row][1])


def _with_dates(rows: Rows) -> Rows:
    """A `date` column goes before times of day, or stands for `ts` where there is none."""
    if "date" not in rows.columns:
        return rows
    columns = dict(rows.columns)
    dates = columns.pop("date")
    if "ts" not in columns:
        columns["ts"] = dates
    elif pa.types.is_string(columns["ts"].type) or pa.types.is_time(columns["ts"].type):
        clocks = as_text(columns["ts"])
        joined = pc.binary_join_element_wise(as_text(dates).fill_null(""), clocks, " ")
        columns["ts"] = pc.if_else(pc.match_substring_regex(clocks, r"^\s*\d\d?:"), joined, clocks)
    return replace(rows, columns=columns)


def _decode(rows: Rows, times: FileTimes) -> Decoded:
    unread = {*ARC_FIELDS, *(() if "new" in rows.columns else PLACE_FIELDS)}
    fields = {
        name: _times(rows, times) if name == "ts" else _column(rows, name)
        for name in rows.columns
        if name not in unread
    }
    if "speed_mph" in fields:
        converted = fields.pop("speed_mph") * _KM_PER_MILE
        given = fields.get("speed_kmh", converted)
        fields["speed_kmh"] = np.where(np.isnan(given), converted, given)
    tails, heads = rows.integers("from"), rows.integers("to")
    updates, rejections = _traffic.decode_rows(
        tails.values,
        ~(tails.empty | tails.bad),
        heads.values,
        ~(heads.empty | heads.bad),
        fields,
        rows.lines,
    )
    causes = times.causes

    def explain(rejection: int, message: str) -> str:
        row = int(np.searchsorted(rows.lines, rejections["records"][rejection]))
        return _explain(rows, row, message, causes)

    return Updates.decoded(**updates), Rejections.in_order(
        _malformed(rows), Rejections(**rejections, explain=explain)
    )


def _explain(rows: Rows, row: int, message: str, time_causes: dict[str, str]) -> str:
    """Add the cell at fault to a message that begins with its field."""
    name = found[1] if (found := re.match(r"'(\w+)' must", message)) else ""
    if name == "speed_kmh" and not (name in rows.columns and rows.text(name, row)):
        name = "speed_mph"
    if name not in rows.columns:
        return message
    text = rows.text(name, row)
    if name == "ts" and text in time_causes:
        return time_causes[text]
    message = f"{message}, but is {rows.show(name, row)}"
    if name == "weight" and re.fullmatch(r"[0-9]+[.,][0-9]*[1-9]0*", text):
        message += " (for seconds, name the column 'seconds')"
    return message + advice(text)


def _column(rows: Rows, name: str) -> Floats:
    """NaN for an empty cell, and INVALID for one that cannot be read."""
    if name in ("closed", "reset", "new"):
        return _by_distinct_text(rows.columns[name], lambda text: _FLAGS.get(text.lower(), INVALID))
    cells = rows.numbers(name)
    return np.where(cells.bad, INVALID, cells.values)


def _times(rows: Rows, times: FileTimes) -> Floats:
    """Epoch milliseconds, with NaN and INVALID as in any column."""
    column = rows.columns["ts"]
    if pa.types.is_timestamp(column.type) and (column.type.tz or times.zone is UTC):
        return _milliseconds(column)
    if (numbers := _plain_numbers(column)) is not None:
        times.judge(numbers, len(column) - column.null_count)
        if not times.is_compact:
            return times_from_numbers(numbers)
    elif not times.has_judged:
        times.judge(rows.numbers("ts").values, len(column) - column.null_count)

    def parse(text: str) -> float:
        return INVALID if is_rounded(text) else times.parse(text)

    column = as_text(column).dictionary_encode()
    # Arrow reads ISO 8601 many times faster, if all of it has a zone or none does.
    for zone in ("UTC", None) if times.zone is UTC else ("UTC",):
        if (moments := try_cast(column.dictionary, pa.timestamp("us", zone))) is not None:
            return _milliseconds(moments.take(column.indices))
    return _by_distinct_text(column, parse)


def _milliseconds(timestamps: Any) -> Floats:
    ticks = timestamps.cast(pa.int64()).cast(pa.float64(), safe=False)
    per_second = TICKS_PER_SECOND[timestamps.type.unit]
    return np.asarray(ticks.to_numpy(zero_copy_only=False) * (1000 / per_second))


def _plain_numbers(column: Any) -> Floats | None:
    """None unless every cell is a number without an exponent, which could hide digits."""
    if pa.types.is_string(column.type):
        if (numbers := try_cast(column, pa.int64())) is not None:
            column = numbers
        elif np.frombuffer(column.buffers()[2] or b"", np.uint8).max(initial=0) > ord("9"):
            return None
    floats = try_cast(column, pa.float64())
    return None if floats is None else np.asarray(floats.to_numpy(zero_copy_only=False))


def _by_distinct_text(column: Any, parse: Callable[[str], float]) -> Floats:
    """Times and flags repeat, so each spelling is parsed once."""
    encoded = as_text(column).fill_null("").dictionary_encode()
    texts = map(str.strip, encoded.dictionary.to_pylist())
    parsed = np.array([np.nan if text.lower() in MISSING else parse(text) for text in texts], float)
    return np.asarray(parsed[encoded.indices.to_numpy()])
