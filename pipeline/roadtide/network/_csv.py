"""CSV text in blocks of whole rows, each row with the line on which it begins.

pyarrow parses the blocks. They are cut here because it counts rows and not lines, and because its
own streaming reader reads ahead without a bound.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from roadtide._arrays import Ints
from roadtide._errors import InputError
from roadtide.network._rows import Rows
from roadtide.network._source import Source

BLOCK_BYTES = 4 << 20

# A quote opens a quoted cell only at the start of a cell.
_UP_TO_MULTILINE_CELL = re.compile(rb'(?:[^"]++|(?<=[^,\n])"|"(?:[^"\n]++|"")*+")*+')
_QUOTED_CELL = re.compile(rb'"(?:[^"]++|"")*+"')


class _Block(NamedTuple):
    text: bytes
    lines: Ints


class CsvFile:
    """`titles` is the first row that is not blank, and is empty for an empty file."""

    def __init__(self, source: Source) -> None:
        self._path = source.path
        self._blocks = _blocks(source)
        self._first: list[_Block] = []
        self.titles: list[str] = []
        if b"\0" in source.head:
            raise InputError(f"{source.path} is not a table: expected CSV in UTF-8, or Parquet")
        for block in self._blocks:
            if text := block.text.lstrip():
                blank_lines = block.text.count(b"\n", 0, len(block.text) - len(text))
                self._first = [_Block(text, block.lines[blank_lines:])]
                try:
                    self.titles = next(csv.reader(io.StringIO(text.decode())))
                except csv.Error as error:
                    raise InputError(f"{source.path} has no valid header: {error}") from error
                break

    def batches(
        self, positions: dict[str, int], titles: dict[str, str], has_header: bool
    ) -> Iterator[Rows]:
        skip = int(has_header)
        for block in chain(self._first, self._blocks):
            yield self._parse(block, positions, titles, skip)
            skip = 0

    def _parse(
        self, block: _Block, positions: dict[str, int], titles: dict[str, str], skip: int
    ) -> Rows:
        left_out: list[int] = []
        malformed: list[tuple[int, str]] = []

        def note(row: Any) -> str:
            left_out.append(row.number - 1)
            if row.text.strip(", \t"):
                reason = f"expected {row.expected_columns} cells, but found {row.actual_columns}"
                malformed.append((int(block.lines[row.number - 1]), reason))
            return "skip"

        names = [str(position) for position in range(len(self.titles))]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block.text),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(block.text) + 1
            ),
            pyarrow.csv.ParseOptions(
                newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=note
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        ).slice(skip)
        lines = np.delete(block.lines, left_out)[skip:]
        if all(column.null_count for column in table.columns):
            filled = table.column(0).is_valid()
            for column in table.columns[1:]:
                filled = pc.or_(filled, column.is_valid())
            table, lines = table.filter(filled), lines[filled.to_numpy()]
        columns = {name: table.column(at).combine_chunks() for name, at in positions.items()}
        return Rows(self._path, titles, columns, lines, malformed)


def _blocks(source: Source) -> Iterator[_Block]:
    line, rest = 1, b""
    for piece in _pieces(source):
        text = rest + piece
        end, inner_breaks = _whole_rows(text)
        text, rest = text[:end], text[end:]
        breaks = np.frombuffer(text, np.uint8) == ord("\n")
        count = int(np.count_nonzero(breaks))
        lines = np.arange(line, line + count)
        if inner_breaks:
            lines = np.delete(lines, np.searchsorted(np.flatnonzero(breaks), inner_breaks) + 1)
        if text:
            yield _Block(text if text.isascii() else text.decode(errors="replace").encode(), lines)
        line += count
        if len(rest) > BLOCK_BYTES:
            raise InputError(
                f"{source.path}, line {line}: the row is longer than {BLOCK_BYTES:,} bytes,"
                " or has a quote that is never closed"
            )
    if rest:
        raise InputError(f"{source.path}, line {line}: a quote is never closed")


def _pieces(source: Source) -> Iterator[bytes]:
    """The file's text, in which every line, the last included, ends with one line feed."""
    if source.head.startswith(codecs.BOM_UTF8):
        source.read(len(codecs.BOM_UTF8))
    held = b""
    while piece := source.read(BLOCK_BYTES):
        piece, held = held + piece, b""
        if b"\r" in piece:
            if piece.endswith(b"\r"):
                piece, held = piece[:-1], b"\r"
            piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield piece
    yield b"\n"


def _whole_rows(text: bytes) -> tuple[int, list[int]]:
    """Where the last whole row ends, and the line breaks before that which are inside cells."""
    end = text.rfind(b"\n") + 1
    inner: list[int] = []
    at = 0 if b'"' in text else end
    while (plain := _UP_TO_MULTILINE_CELL.match(text, at, end)) and plain.end() < end:
        cell = _QUOTED_CELL.match(text, plain.end(), end)
        if cell is None:
            end = text.rfind(b"\n", 0, plain.end()) + 1
            while inner and inner[-1] == end - 1:
                end = text.rfind(b"\n", 0, inner.pop()) + 1
            break
        inner += [cell.start() + found.start() for found in re.finditer(b"\n", cell[0])]
        at = cell.end()
    return end, inner
