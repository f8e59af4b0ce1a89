"""A table's rows as updates."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from roadtide import _traffic
from roadtide._arrays import Floats
from roadtide.network._rows import TICKS_PER_SECOND, Rows, _text
from roadtide.network._source import Source
from roadtide.network._tables import ARC_FIELDS, WEIGHT_FIELDS, Fields, open_table
from roadtide.traffic._decode import INVALID, time_from_text, times_from_numbers
from roadtide.traffic._rejections import Locate, Reject, Rejections
from roadtide.traffic._updates import Updates

_FIELDS: Fields = {
    **ARC_FIELDS,
    **WEIGHT_FIELDS,
    "speed_kmh": ("speed_kph", "speed_km/h", "kmh", "kph"),
    "speed_mph": ("mph",),
    "delta": (),
    "closed": (),
    "reset": (),
    "ts": ("timestamp", "time", "datetime", "date_time", "utc_timestamp"),
    "ttl_s": ("ttl",),
}
_OSRM_COLUMNS = ("from", "to", "speed_kmh")
_KM_PER_MILE = 1.609344
_FLAGS = {"true": 1, "yes": 1, "1": 1, "1.0": 1, "false": 0, "no": 0, "0": 0, "0.0": 0}


def read_table(
    source: Source, reject: Reject, locate: Locate, timezone: str = "UTC"
) -> Iterator[Updates]:
    """The updates in the file's order. `records` holds their lines."""
    with open_table(source, _FIELDS, headerless=_OSRM_COLUMNS) as table:
        if table.is_empty:
            return
        table.require("from", "to")
        effects = (*_traffic.EFFECTS, "speed_mph")
        if not any(effect in table for effect in effects):
            table.one_of(*effects)  # Raises, and lists what the header has.
        for rows in table.batches(strict=False):
            reject(_malformed(rows), locate)
            if len(rows):
                updates, rejections = _decode(rows)
                reject(rejections, locate)
                yield updates


def _malformed(rows: Rows) -> Rejections:
    lines = np.array([line for line, _ in rows.malformed], dtype=np.int64)
    problems = np.full(len(lines), _traffic.MALFORMED, dtype=np.uint8)
    return Rejections(problems, lines, np.zeros_like(lines), lambda row, _: rows.malformed[row][1])


def _decode(rows: Rows) -> tuple[Updates, Rejections]:
    fields = {name: _column(rows, name) for name in rows.columns if name not in ARC_FIELDS}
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
    return Updates(**updates), Rejections(**rejections)


def _column(rows: Rows, name: str) -> Floats:
    """NaN for an empty cell, and INVALID for one that cannot be read."""
    column = rows.columns[name]
    if name in ("closed", "reset"):
        return _by_distinct_text(column, lambda text: _FLAGS.get(text.lower(), INVALID))
    if name != "ts":
        cells = rows.numbers(name)
        return np.where(cells.bad, INVALID, cells.values)
    if pa.types.is_timestamp(column.type):
        ticks = column.cast(pa.int64()).cast(pa.float64(), safe=False)
        per_second = TICKS_PER_SECOND[column.type.unit]
        return np.asarray(ticks.to_numpy(zero_copy_only=False) * (1000 / per_second))
    try:
        numbers = column.cast(pa.float64(), safe=False)
    except pa.ArrowException:
        return _by_distinct_text(column, time_from_text)
    return times_from_numbers(numbers.to_numpy(zero_copy_only=False))


def _by_distinct_text(column: Any, parse: Callable[[str], float]) -> Floats:
    """Times and flags repeat, so each spelling is parsed once."""
    encoded = _text(column).fill_null("").dictionary_encode()
    texts = map(str.strip, encoded.dictionary.to_pylist())
    parsed = np.array([parse(text) if text else np.nan for text in texts], dtype=np.float64)
    return np.asarray(parsed[encoded.indices.to_numpy()])
