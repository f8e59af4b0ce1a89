"""Where the table in a CSV file begins, and what separates its cells."""

import csv
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

MAX_LINES = 100

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([,;\t|: ])"?[,;\t ]*', re.IGNORECASE)
_NUMBER = re.compile(r"\s*[+-]?[0-9]+(?:[.,][0-9]{3})*(?:[.,][0-9]*)?(?:[eE][+-]?[0-9]+)?\s*")


class CsvLayout(NamedTuple):
    lines_above: int
    separator: str
    has_header: bool


def find_layout(
    lines: Sequence[str], count_known: Callable[[list[str]], int], headerless: int
) -> CsvLayout | None:
    """None if all lines are blank. A table of `headerless` columns or more needs no header.

    The header is the line with the most known titles, of those above the first row of numbers.
    """
    separators, best, most = _SEPARATORS, None, (0, 0)
    only_titles_above = True
    for at, line in enumerate(lines):
        if is_blank(line):
            continue
        if best is None and (stated := _SEPARATOR_LINE.fullmatch(line)):
            separators = stated[1]
            continue
        splits = {separator: split(line, separator) for separator in separators}
        separator = max(splits, key=lambda one: (_count_numbers(splits[one]), -len(splits[one])))
        cells = splits[separator]
        if _is_data(cells):
            # A header of unknown titles must not pass for a title: its columns could be anything.
            if only_titles_above and most[0] < 2 and 0 < headerless <= len(cells):
                return CsvLayout(at, separator, has_header=False)
            return best or CsvLayout(at, separator, has_header=True)
        for separator, cells in splits.items():
            score = (count_known(cells), min(_count_filled(cells), 2))
            only_titles_above &= score[1] < 2 and not _NUMBER.match(line)
            if score > most:
                best, most = CsvLayout(at, separator, has_header=True), score
    return best


def find_width(titles: list[str], lines: Sequence[str], separator: str) -> int:
    """The cells in a row. The header alone, or the rows alone, may end with spare separators."""
    rows = [split(line, separator) for line in lines if not is_blank(line)]
    if len(widths := set(map(len, rows))) == 1:
        (width,) = widths
        shared = min(width, len(titles))
        if not any(_count_filled(row[shared:]) for row in (titles, *rows)):
            return width
    return len(titles)


def is_blank(line: str) -> bool:
    return not line.strip(_SEPARATORS + ' "\xa0\x1a')  # DOS ends a file with 0x1a.


def split(line: str, separator: str) -> list[str]:
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [line]


def _is_data(cells: list[str]) -> bool:
    mostly = max(2, _count_filled(cells) / 2)
    return _count_numbers(cells[:2]) == 2 or _count_numbers(cells) >= mostly


def _count_numbers(cells: list[str]) -> int:
    return sum(1 for cell in cells if _NUMBER.fullmatch(cell))


def _count_filled(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell.strip())
