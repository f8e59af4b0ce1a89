"""A batch of a table's rows, and its cells as numbers."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from roadtide._arrays import Flags, Floats, Ints
from roadtide._errors import InputError
from roadtide.network._values import exact_integers

TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}

_INTEGER = r"^[+-]?[0-9]{1,19}(\.0*)?$"
_NUMBER = r"(?i)^[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity|nan)$"


class Cells(NamedTuple):
    """A converted column. `values` means nothing in rows that are `empty` or `bad`."""

    values: NDArray[Any]
    empty: Flags
    bad: Flags


@dataclass(frozen=True)
class Rows:
    """Consecutive rows of a table, without its blank ones.

    `columns` holds an Arrow array for each field: text from CSV, with null for an empty cell, and
    the stored type from Parquet. `titles` is each field's name in the file. `lines` is where each
    row begins, from 1, and `unit` is what that counts. `malformed` lists the rows left out because
    they do not split into the table's columns, each as a line and a reason.
    """

    path: str
    titles: dict[str, str]
    columns: dict[str, Any]
    lines: Ints
    malformed: list[tuple[int, str]] = field(default_factory=list)
    unit: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    def integers(self, name: str) -> Cells:
        """The column as int64, for callers that skip bad rows."""
        return _integers(self.columns[name])

    def numbers(self, name: str) -> Cells:
        """The column as float64, for callers that skip bad rows. Empty and bad cells are NaN."""
        return _numbers(self.columns[name])

    def ids(self, name: str) -> Ints:
        """The column as node ids, or an error for the first cell that is not one."""
        cells = self.integers(name)
        self.require(~(cells.empty | cells.bad), name, "a node id (a whole number of 64 bits)")
        return cells.values

    def floats(self, name: str, low: float, high: float) -> Floats:
        """The column with NaN for empty cells, or an error for the first cell out of range."""
        cells = self.numbers(name)
        valid = cells.empty | ((cells.values >= low) & (cells.values <= high))
        self.require(valid, name, f"a number from {low:,.0f} to {high:,.0f}")
        return cells.values

    def require(self, valid: Flags, name: str, expected: str) -> None:
        """Raise for the first row that is not `valid`, with its file, line, column and value."""
        if not valid.all():
            row = int(np.argmin(valid))
            raise InputError(
                f"{self.path}, {self.unit} {self.lines[row]}, column {self.titles[name]!r}:"
                f" {self.show(name, row)} is not {expected}"
            )

    def text(self, name: str, row: int) -> str:
        """A cell's text, trimmed."""
        return str(_text(self.columns[name].slice(row, 1))[0].as_py() or "").strip()

    def show(self, name: str, row: int) -> str:
        """A cell as a message quotes it."""
        try:
            value = self.columns[name][row].as_py()
        except (OverflowError, ValueError):  # A time that Python's own types cannot hold.
            return f"a value of the type {self.columns[name].type}"
        return "an empty cell" if value is None else repr(str(value)[:60])


def _flags(array: Any) -> Flags:
    flags: Flags = array.fill_null(False).to_numpy(zero_copy_only=False)
    return flags


def _cells(numbers: Any, empty: Flags, filler: float) -> Cells:
    """`numbers` is null where the cell was empty or could not be converted."""
    if not numbers.null_count:
        return Cells(numbers.to_numpy(), empty, np.zeros(len(numbers), dtype=bool))
    return Cells(numbers.fill_null(filler).to_numpy(), empty, _flags(numbers.is_null()) & ~empty)


def _text(column: Any) -> Any:
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        if pa.types.is_nested(column.type):
            return pc.if_else(column.is_valid(), str(column.type), None)
        return pa.array([None if value is None else str(value) for value in column.to_pylist()])


def _matching(text: Any, pattern: str) -> tuple[Any, Flags]:
    """The trimmed cells that match, with null for the others; and which cells are empty."""
    text = pc.utf8_trim_whitespace(text.cast(pa.string())).fill_null("")
    kept = pc.if_else(pc.match_substring_regex(text, pattern), text, None)
    return kept, _flags(pc.equal(text, ""))


def _integers(column: Any) -> Cells:
    if pa.types.is_floating(column.type):
        floats = column.to_numpy(zero_copy_only=False)
        exact, empty = exact_integers(floats), np.isnan(floats)
        return Cells(np.where(exact, floats, 0).astype(np.int64), empty, ~exact & ~empty)
    if not pa.types.is_integer(column.type):
        column = _text(column)
    try:
        return _cells(column.cast(pa.int64()), _flags(column.is_null()), 0)
    except pa.ArrowInvalid:
        text, empty = _matching(column, _INTEGER)
    wide = pc.replace_substring_regex(text, r"\.0*$", "").cast(pa.decimal128(20, 0))
    limits = [pa.scalar(limit, wide.type) for limit in (-(2**63), 2**63 - 1)]
    fits = pc.and_(pc.greater_equal(wide, limits[0]), pc.less_equal(wide, limits[1]))
    return _cells(pc.if_else(fits, wide, None).cast(pa.int64()), empty, 0)


def _numbers(column: Any) -> Cells:
    if pa.types.is_duration(column.type):  # In seconds, whatever its unit.
        ticks = column.cast(pa.int64()).cast(pa.float64(), safe=False)
        column = pc.divide(ticks, TICKS_PER_SECOND[column.type.unit])
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        column = _text(column)
    try:
        floats, empty = column.cast(pa.float64(), safe=False), _flags(column.is_null())
    except pa.ArrowInvalid:
        text, empty = _matching(column, _NUMBER)
        floats = text.cast(pa.float64())
    cells = _cells(floats, empty, np.nan)
    # NaN is how NumPy and pandas write a missing value.
    return cells._replace(empty=np.isnan(cells.values) & ~cells.bad)
