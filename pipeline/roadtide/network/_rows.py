"""A batch of a table's rows, and its cells as numbers."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from roadtide._arrays import Flags, Floats, Ints
from roadtide._errors import InputError
from roadtide.network._notation import Notation, advice, without_exponents
from roadtide.network._values import exact_integers

TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
# How R, pandas and databases write an empty cell, in lower case.
MISSING = ("", "na", "n/a", "nan", "null", "none", "\\n")

_WHOLE = ("weight", "delta")
_INTEGER = r"^[+-]?[0-9]{1,19}(\.0*)?$"
_NUMBER = r"(?i)^[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity)$"


class Cells(NamedTuple):
    """A converted column. `values` means nothing in rows that are `empty` or `bad`."""

    values: NDArray[Any]
    empty: Flags
    bad: Flags


@dataclass(frozen=True)
class Rows:
    """Consecutive rows of a table, without its blank ones.

    `columns` holds an Arrow array for each field: text or integers from CSV, with null for an empty
    cell, and the stored type from Parquet. `titles` is each field's name in the file. `lines` is
    where each row begins, from 1, and `unit` is what that counts. `malformed` lists the rows left
    out because they do not split into the table's columns, each as a line and a reason.
    """

    path: str
    titles: dict[str, str]
    columns: dict[str, Any]
    lines: Ints
    malformed: list[tuple[int, str]] = field(default_factory=list)
    unit: str = "line"
    notation: Notation = field(default_factory=Notation)

    def __len__(self) -> int:
        return len(self.lines)

    def integers(self, name: str) -> Cells:
        """The column as int64, for callers that skip bad rows."""
        column = self.columns[name]
        if pa.types.is_floating(column.type):
            floats = column.to_numpy(zero_copy_only=False)
            exact, empty = exact_integers(floats), np.isnan(floats)
            return Cells(np.where(exact, floats, 0).astype(np.int64), empty, ~exact & ~empty)
        if not pa.types.is_integer(column.type):
            column = as_text(column)
        if (integers := try_cast(column, pa.int64())) is not None:
            return _cells(integers, _flags(column.is_null()), 0)
        text, empty = _trimmed(column)
        if self.notation.separator != ",":  # Between commas, "7,0" is a point on the map.
            text = self.notation.with_points(text, self.columns.values(), whole=True, small=False)
        return _cells(_integers(_matching(without_exponents(text), _INTEGER)), empty, 0)

    def numbers(self, name: str, small: bool = False) -> Cells:
        """The column as float64, for callers that skip bad rows. Empty and bad cells are NaN.

        `small` says that no valid value reaches 1,000, so that a mark can only be a decimal one.
        """
        column = self.columns[name]
        if pa.types.is_duration(column.type):  # In seconds, whatever its unit.
            ticks = column.cast(pa.int64()).cast(pa.float64(), safe=False)
            column = pc.divide(ticks, TICKS_PER_SECOND[column.type.unit])
        if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
            column = as_text(column)
        floats, empty = None, _flags(column.is_null())
        in_doubt = self.notation.separator != "," and pa.types.is_string(column.type)
        if not (in_doubt and pc.any(pc.match_substring(column, ".")).as_py()):
            floats = try_cast(column, pa.float64())
        if floats is None:
            text, empty = _trimmed(column)
            text = self.notation.with_points(text, self.columns.values(), name in _WHOLE, small)
            floats = _matching(text, _NUMBER).cast(pa.float64())
        cells = _cells(floats, empty, np.nan)
        # NaN is how NumPy and pandas write a missing value.
        return cells._replace(empty=np.isnan(cells.values) & ~cells.bad)

    def ids(self, name: str) -> Ints:
        """The column as node ids, or an error for the first cell that is not one."""
        cells = self.integers(name)
        self.require(~(cells.empty | cells.bad), name, "a node id (a whole number of 64 bits)")
        return cells.values

    def floats(self, name: str, low: float, high: float) -> Floats:
        """The column with NaN for empty cells, or an error for the first cell out of range."""
        cells = self.numbers(name, small=high < 1000)
        valid = cells.empty | ((cells.values >= low) & (cells.values <= high))
        self.require(valid, name, f"a number from {low:,.0f} to {high:,.0f}")
        return cells.values

    def require(self, valid: Flags, name: str, expected: str) -> None:
        """Raise for the first row that is not `valid`, with its file, line, column and value."""
        if not valid.all():
            row = int(np.argmin(valid))
            raise InputError(
                f"{self.path}, {self.unit} {self.lines[row]}, column {self.titles[name]!r}:"
                f" {self.show(name, row)} is not {expected}{advice(self.text(name, row))}"
            )

    def text(self, name: str, row: int) -> str:
        """A cell's text, trimmed."""
        return str(as_text(self.columns[name].slice(row, 1))[0].as_py() or "").strip()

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


def as_text(column: Any) -> Any:
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        if pa.types.is_nested(column.type):
            return pc.if_else(column.is_valid(), str(column.type), None)
        return pa.array([None if value is None else str(value) for value in column.to_pylist()])


def try_cast(column: Any, kind: Any) -> Any | None:
    """The column as that type, if all of it converts. Failing is slow, so a few cells go first."""
    try:
        column.slice(0, 16).cast(kind, safe=pa.types.is_integer(kind))
        return column.cast(kind, safe=pa.types.is_integer(kind))
    except pa.ArrowException:
        return None


def _trimmed(column: Any) -> tuple[Any, Flags]:
    """The trimmed cells, and which of them are empty."""
    text = pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")
    return text, _flags(pc.is_in(pc.ascii_lower(text), pa.array(MISSING)))


def _matching(text: Any, pattern: str) -> Any:
    return pc.if_else(pc.match_substring_regex(text, pattern), text, None)


def _integers(text: Any) -> Any:
    """Null where the number needs more than 64 bits."""
    wide = pc.replace_substring_regex(text, r"\.0*$", "").cast(pa.decimal128(20, 0))
    limits = [pa.scalar(limit, wide.type) for limit in (-(2**63), 2**63 - 1)]
    fits = pc.and_(pc.greater_equal(wide, limits[0]), pc.less_equal(wide, limits[1]))
    return pc.if_else(fits, wide, None).cast(pa.int64())
