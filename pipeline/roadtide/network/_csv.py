"""CSV text in blocks of whole rows, each row with the line on which it begins.

pyarrow parses the blocks. They are cut here because it counts rows and not lines, and because its
own streaming reader reads ahead without a bound.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from roadtide._arrays import Ints
from roadtide._errors import InputError
from roadtide.network._csv_layout import MAX_LINES, CsvLayout, find_layout, find_width, is_blank
from roadtide.network._notation import Notation
from roadtide.network._rows import Rows, try_cast
from roadtide.network._source import Source
from roadtide.network._text import as_utf8, text_pieces

BLOCK_BYTES = 4 << 20

_SAMPLE_BYTES = 1 << 16
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# A quote opens a quoted cell only at the start of a cell. %b is the separator.
_UP_TO_MULTILINE_CELL = rb'(?:[^"]++|(?<=[^%b\n])"|"(?:[^"\n]++|"")*+")*+'
_QUOTED_CELL = re.compile(rb'"(?:[^"]++|"")*+"')

_OTHER_KINDS = {".rti": "an index", ".rtr": "a recording", ".pbf": "an OpenStreetMap extract"}


class _Block(NamedTuple):
    text: bytes
    lines: Ints


class CsvFile:
    """`titles` is the header, or else the first row, and is empty for an empty file."""

    def __init__(
        self, source: Source, count_known: Callable[[list[str]], int], headerless: int
    ) -> None:
        self._path = source.path
        if source.head.startswith(_WORKBOOKS):
            raise InputError(f"{source.path} is a workbook or a ZIP archive: save the table as CSV")
        pieces, start = text_pieces(source, BLOCK_BYTES), b""
        for piece in pieces:
            if len(start := start + piece) >= _SAMPLE_BYTES:
                break
        sample = start[:_SAMPLE_BYTES].split(b"\n")
        lines = [as_utf8(line).decode() for line in sample[:-1] or sample]
        above, separator, self.has_header = find_layout(
            lines[: _count_lines(lines)], count_known, headerless
        ) or CsvLayout(len(sample) - 1, ",", has_header=True)
        self._separator = separator
        self._notation = Notation(separator)
        self._integer_columns: list[str] | None = None
        start = start[sum(map(len, sample[:above])) + above :]
        self._blocks = _blocks(self._path, chain([start], pieces), above + 1, separator)
        self.titles: list[str] = []
        for block in self._blocks:
            if block.text.strip():
                self._blocks = chain([self._take_header(block)], self._blocks)
                break
        if "\0" in "".join(lines[:MAX_LINES]) and self.has_header and count_known(self.titles) < 2:
            kind = _OTHER_KINDS.get(source.suffix)
            found = f"{kind}, not a table: check the arguments' order" if kind else ""
            raise InputError(f"{source.path} is {found or 'not a table: expected CSV or Parquet'}")
        self._width = find_width(self.titles, lines[above + 1 :][:MAX_LINES], separator)

    def batches(self, positions: dict[str, int], titles: dict[str, str]) -> Iterator[Rows]:
        for block in self._blocks:
            if not block.text:
                continue
            rows = self._parse(block, positions, titles, self._width)
            if rows.malformed and not self.has_header:
                # Without a header, each row may have further cells or not.
                width = len(positions)
                rows = self._parse(self._first_cells(block, width), positions, titles, width)
            yield rows

    def _take_header(self, block: _Block) -> _Block:
        """Set `titles`, and return the block's rows of data."""
        taken = int(block.lines[1] - block.lines[0]) if len(block.lines) > 1 else -1
        *_, rest = block.text.split(b"\n", taken)
        header = block.text[: len(block.text) - len(rest)].decode()
        try:
            self.titles = next(csv.reader(io.StringIO(header), delimiter=self._separator))
        except csv.Error as error:
            raise InputError(f"{self._path} has no valid header: {error}") from error
        return _Block(rest, block.lines[1:]) if self.has_header else block

    def _first_cells(self, block: _Block, width: int) -> _Block:
        text = io.StringIO()
        rows = csv.reader(io.StringIO(block.text.decode()), delimiter=self._separator)
        try:
            csv.writer(text, delimiter=self._separator).writerows(row[:width] for row in rows)
        except csv.Error as error:
            line = block.lines[0] + rows.line_num - 1
            raise InputError(f"{self._path}, line {line}: {error}") from error
        return _Block(text.getvalue().encode(), block.lines)

    def _parse(
        self, block: _Block, positions: dict[str, int], titles: dict[str, str], width: int
    ) -> Rows:
        left_out: list[int] = []
        malformed: list[tuple[int, str]] = []

        def note(row: Any) -> str:
            left_out.append(row.number - 1)
            if not is_blank(row.text):
                reason = f"expected {row.expected_columns} cells, but found {row.actual_columns}"
                if self._separator == "," and row.actual_columns > row.expected_columns:
                    reason += ": a number or a text with a comma in it needs quotes"
                malformed.append((int(block.lines[row.number - 1]), reason))
            return "skip"

        names = [str(position) for position in range(width)]
        types = dict.fromkeys(names, pa.string())
        # Columns that have held only integers are parsed as such, which saves making their text.
        types |= dict.fromkeys(self._integer_columns or [], pa.int64())
        try:
            table = _read_block(block.text, self._separator, types, note)
        except pa.ArrowInvalid:
            if not self._integer_columns:
                raise
            self._integer_columns = None
            return self._parse(block, positions, titles, width)
        if self._integer_columns is None:
            used = map(str, positions.values())
            self._integer_columns = [n for n in used if try_cast(table[n], pa.int64()) is not None]
        lines = np.delete(block.lines, left_out) if left_out else block.lines
        if not any(map(_has_no_blank, table.columns)):
            trimmed = (pc.utf8_trim_whitespace(cells.cast(pa.string())) for cells in table.columns)
            filled = reduce(pc.or_, (pc.not_equal(cells, "").fill_null(False) for cells in trimmed))
            table, lines = table.filter(filled), lines[filled.to_numpy()]
        columns = {name: table.column(at).combine_chunks() for name, at in positions.items()}
        return Rows(self._path, titles, columns, lines, malformed, notation=self._notation)


def _read_block(
    text: bytes, separator: str, types: dict[str, Any], note: Callable[[Any], str]
) -> Any:
    return pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(
            column_names=list(types), use_threads=False, block_size=len(text) + 1
        ),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=note,
        ),
        pyarrow.csv.ConvertOptions(
            column_types=types, null_values=[""], strings_can_be_null=True, check_utf8=False
        ),
    )


def _count_lines(lines: list[str]) -> int:
    """How many lines to search for the header. Blank ones at the start are free."""
    return MAX_LINES + next((at for at, line in enumerate(lines) if not is_blank(line)), 0)


def _has_no_blank(column: Any) -> bool:
    """A quick test, which may fail for a column that has none: no byte is a space or below."""
    if column.null_count or pa.types.is_integer(column.type):
        return not column.null_count
    return all(
        np.frombuffer(chunk.buffers()[2] or b"", np.int8).min(initial=127) > ord(" ")
        for chunk in column.chunks
    )


def _blocks(path: str, pieces: Iterator[bytes], line: int, separator: str) -> Iterator[_Block]:
    mark = separator.encode()
    up_to_multiline_cell = re.compile(_UP_TO_MULTILINE_CELL % mark)
    padded_quote = re.compile(rb'[%b] +"' % mark)
    rest = b""
    for piece in pieces:
        text = rest + piece
        if b'"' in text and b' "' in text:
            text = padded_quote.sub(mark + b'"', text)
        end, inner_breaks = _whole_rows(text, up_to_multiline_cell)
        text, rest = text[:end], text[end:]
        breaks = np.frombuffer(text, np.uint8) == ord("\n")
        count = int(np.count_nonzero(breaks))
        lines = np.arange(line, line + count)
        if inner_breaks:
            lines = np.delete(lines, np.searchsorted(np.flatnonzero(breaks), inner_breaks) + 1)
        if text:
            yield _Block(as_utf8(text), lines)
        line += count
        if len(rest) > BLOCK_BYTES:
            raise InputError(
                f"{path}, line {line}: the row is longer than {BLOCK_BYTES:,} bytes,"
                " or has a quote that is never closed"
            )
    if rest:
        raise InputError(f"{path}, line {line}: a quote is never closed")


def _whole_rows(text: bytes, up_to_multiline_cell: re.Pattern[bytes]) -> tuple[int, list[int]]:
    """Where the last whole row ends, and the line breaks before that which are inside cells."""
    end = text.rfind(b"\n") + 1
    inner: list[int] = []
    at = 0 if b'"' in text else end
    while (plain := up_to_multiline_cell.match(text, at, end)) and plain.end() < end:
        cell = _QUOTED_CELL.match(text, plain.end(), end)
        if cell is None:
            end = text.rfind(b"\n", 0, plain.end()) + 1
            while inner and inner[-1] == end - 1:
                end = text.rfind(b"\n", 0, inner.pop()) + 1
            break
        inner += [cell.start() + found.start() for found in re.finditer(b"\n", cell[0])]
        at = cell.end()
    return end, inner
