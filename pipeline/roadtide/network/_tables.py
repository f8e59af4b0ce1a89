"""The one reader of users' tables, CSV or Parquet, in bounded memory.

    with open_table(path, ARC_FIELDS) as table:
        table.require("from", "to")
        for rows in table.batches():
            tails, heads = rows.ids("from"), rows.ids("to")

A field is a column's name in Roadtide; a title is its name in the file.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

from roadtide._errors import InputError
from roadtide.network import _parquet
from roadtide.network._csv import CsvFile
from roadtide.network._rows import Rows
from roadtide.network._source import Source, open_source
from roadtide.network._text import plain_title

# Each field, with the other titles that mean it.
Fields = Mapping[str, Sequence[str]]

ARC_FIELDS: Fields = {
    "from": (
        *("source", "u", "tail", "src", "origin", "from_id", "from_node", "from_node_id"),
        *("start_node", "from_osm_id", "osm_start_node_id"),
    ),
    "to": (
        *("target", "v", "head", "dst", "destination", "to_id", "to_node", "to_node_id"),
        *("end_node", "to_osm_id", "osm_end_node_id"),
    ),
}
WEIGHT_FIELDS: Fields = {
    "weight": ("cost",),
    "seconds": ("travel_time", "travel_time_s", "travel_time_seconds", "duration_s"),
}


class Table:
    """`titles` has the fields that the file holds, and `unused` its other titles.

    `is_empty` means not even a header.
    """

    def __init__(
        self, source: Source, fields: Fields, headerless: Sequence[str], cleanup: ExitStack
    ) -> None:
        self.path = source.path
        known = {plain_title(title): name for name in fields for title in (name, *fields[name])}

        def count_known(cells: list[str]) -> int:
            return len({known[title] for title in map(plain_title, cells) if title in known})

        self._file = (
            _parquet.ParquetFile(source, cleanup)
            if source.head.startswith(_parquet.MAGIC)
            else CsvFile(source, count_known, len(headerless))
        )
        titles = self._file.titles
        self.is_empty = not titles
        if isinstance(self._file, CsvFile) and not self._file.has_header:
            titles = list(headerless)
        self._positions = _match(self.path, titles, fields)
        self.titles = {name: titles[at] for name, at in self._positions.items()}
        self.unused = [t for at, t in enumerate(titles) if at not in self._positions.values()]

    def __contains__(self, name: str) -> bool:
        return name in self.titles

    def require(self, *names: str) -> None:
        for name in names:
            self.one_of(name)

    def one_of(self, *names: str) -> str:
        """Which of the fields the table has. None of them, or several, is an error."""
        found = [name for name in names if name in self]
        if len(found) > 1:
            both = " and ".join(repr(self.titles[name]) for name in found)
            raise InputError(f"{self.path} has the columns {both}: keep only one of them")
        if self.is_empty:
            raise InputError(f"{self.path} is empty")
        if not found:
            has = ", ".join(repr(title[:40]) for title in self._file.titles[:20])
            wanted = " or ".join(map(repr, names))
            raise InputError(f"{self.path} has no column {wanted}: its header has {has}")
        return found[0]

    def batches(self, *, strict: bool = True) -> Iterator[Rows]:
        """The rows, once. A malformed one raises, or without `strict` is in `Rows.malformed`."""
        if not isinstance(self._file, CsvFile):
            yield from self._file.batches(self.titles)
            return
        for rows in self._file.batches(self._positions, self.titles):
            if strict and rows.malformed:
                line, reason = rows.malformed[0]
                raise InputError(f"{self.path}, line {line}: {reason}")
            if len(rows) or rows.malformed:
                yield rows


@contextmanager
def open_table(
    file: str | os.PathLike[str] | Source, fields: Fields, *, headerless: Sequence[str] = ()
) -> Iterator[Table]:
    """`headerless` names the leading columns of a CSV file that begins with numbers."""
    with ExitStack() as cleanup:
        source = file if isinstance(file, Source) else cleanup.enter_context(open_source(file))
        yield Table(source, fields, headerless, cleanup)


def _match(path: str, titles: Sequence[str], fields: Fields) -> dict[str, int]:
    """The position of each field that is present. Its own name goes before its synonyms."""
    plain = [plain_title(title) for title in titles]
    positions = {}
    for name, synonyms in fields.items():
        accepted = [plain_title(name)]
        if accepted[0] not in plain:
            accepted = [plain_title(synonym) for synonym in synonyms]
        found = [at for at, title in enumerate(plain) if title in accepted]
        if len(found) > 1:
            first, second = titles[found[0]], titles[found[1]]
            raise InputError(
                f"{path} has the columns {first!r} and {second!r}, which both mean {name!r}:"
                " rename or remove one"
            )
        if found:
            positions[name] = found[0]
    return positions
