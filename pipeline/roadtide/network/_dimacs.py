"""The formats of the 9th DIMACS Implementation Challenge.

A file has comments (`c ...`), one line of counts (`p ...`), and then lines of a letter and three
integers: `a FROM TO WEIGHT` in a graph, and `v ID LON LAT` in coordinates.
"""

import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from roadtide._arrays import Ints
from roadtide._errors import InputError, TooLargeError
from roadtide.network._import import Arcs, Places
from roadtide.network._source import Source
from roadtide.network._text import text_head, text_pieces
from roadtide.network._values import MAX_WEIGHT

# A few bytes can claim any number of nodes, and each takes memory.
MAX_NODES = 50_000_000

_MICRODEGREES = 1_000_000
_COMMENTS = re.compile(rb"(?:\s++|c[^\n]*+)*+")
_START = re.compile(_COMMENTS.pattern + rb"p\s+(sp|aux)\s")
_INTEGER = re.compile(rb"-?[0-9]{1,18}")


def is_dimacs(source: Source) -> bool:
    return source.suffix in (".gr", ".co") or _START.match(text_head(source)) is not None


def read_graph(source: Source) -> Arcs:
    file = _File(source, "p sp NODES ARCS", "a FROM TO WEIGHT")
    nodes = file.counts[0]
    if nodes > MAX_NODES:
        raise TooLargeError(f"{source.path} has {nodes:,} nodes, and the limit is {MAX_NODES:,}")
    tails, heads, weights = file.columns("arcs")
    file.check(tails, "node", 1, nodes)
    file.check(heads, "node", 1, nodes)
    file.check(weights, "weight", 0, MAX_WEIGHT)
    return Arcs(tails, heads, weights.astype(np.float64), nodes=np.arange(1, nodes + 1))


def read_coordinates(source: Source) -> Places:
    file = _File(source, "p aux sp co NODES", "v ID LON LAT")
    ids, lons, lats = file.columns("nodes")
    file.check(ids, "node", 1, file.counts[0])
    file.check(lons, "longitude", -180 * _MICRODEGREES, 180 * _MICRODEGREES)
    file.check(lats, "latitude", -90 * _MICRODEGREES, 90 * _MICRODEGREES)
    return Places(ids, lons / _MICRODEGREES, lats / _MICRODEGREES, source.path)


class _File:
    """`counts` holds the numbers of the `p` line, the last of which counts the lines after it."""

    def __init__(self, source: Source, problem: str, record: str) -> None:
        self._path = source.path
        self._record = record
        self._letter = record[0].encode()
        self._data = b"".join(text_pieces(source, 1 << 22))
        start = self._skip_comments(0)
        if start == len(self._data):
            raise InputError(f"{self._path} has no line {problem!r}: it is empty or cut short")
        pattern = re.sub("[A-Z]+", "([0-9]{1,18})", problem).replace(" ", r"[ \t]+")
        found = re.compile(pattern.encode() + rb"[ \t\r]*(?:\n|\Z)").match(self._data, start)
        if not found:
            raise self._unexpected(self._line_at(start), self._data[start : start + 80], problem)
        self.counts = [int(count) for count in found.groups()]
        self._body = self._skip_comments(found.end())

    def columns(self, noun: str) -> list[Ints]:
        columns = self._regular_columns() or self._any_columns()
        found, stated = len(columns[0]), self.counts[-1]
        if found != stated:
            hint = ": it may be cut short" if found < stated else ""
            raise InputError(
                f"{self._path} has {found:,} {noun}, but its 'p' line says {stated:,}{hint}"
            )
        return columns

    def check(self, values: Ints, noun: str, low: int, high: int) -> None:
        wrong = np.flatnonzero((values < low) | (values > high))
        if len(wrong):
            line, _ = next(islice(self._lines(), int(wrong[0]), None))
            raise InputError(
                f"{self._path}, line {line}: the {noun} {values[wrong[0]]} is not"
                f" from {low:,} to {high:,}"
            )

    def _regular_columns(self) -> list[Ints] | None:
        """The fast way, for a body of nothing but records with single spaces."""
        types = {"letter": pa.binary(), "1": pa.int64(), "2": pa.int64(), "3": pa.int64()}
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(pa.py_buffer(self._data)[self._body :]),
                pyarrow.csv.ReadOptions(column_names=list(types), use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=" ", quote_char=False),
                pyarrow.csv.ConvertOptions(column_types=types, null_values=[]),
            )
        except pa.ArrowInvalid:
            return None
        if not pc.all(pc.equal(table["letter"], self._letter)).as_py():
            return None
        return [column.to_numpy() for column in table.columns[1:]]

    def _any_columns(self) -> list[Ints]:
        numbers: list[int] = []
        for line, text in self._lines():
            letter, *words = text.split()
            if letter != self._letter or len(words) != 3 or not all(map(_INTEGER.fullmatch, words)):
                raise self._unexpected(line, text, self._record)
            numbers += map(int, words)
        return list(np.array(numbers, dtype=np.int64).reshape(-1, 3).T.copy())

    def _lines(self) -> Iterator[tuple[int, bytes]]:
        """The body's lines with their numbers, but for comments and blank ones."""
        stream = io.BytesIO(self._data)
        stream.seek(self._body)
        for line, text in enumerate(stream, self._line_at(self._body)):
            if text.lstrip()[:1] not in (b"", b"c"):
                yield line, text

    def _skip_comments(self, start: int) -> int:
        comments = _COMMENTS.match(self._data, start)
        return comments.end() if comments else start

    def _line_at(self, offset: int) -> int:
        return self._data.count(b"\n", 0, offset) + 1

    def _unexpected(self, line: int, text: bytes, form: str) -> InputError:
        found = text[:80].splitlines()[0].decode(errors="replace")
        return InputError(
            f"{self._path}, line {line}: expected {form!r} with whole numbers, but found {found!r}"
        )
