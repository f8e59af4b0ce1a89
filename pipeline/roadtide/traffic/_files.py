"""Files of updates: tables, JSON Lines and OSRM's headerless speeds."""

import codecs
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import chain
from threading import Lock

import numpy as np

from roadtide import _traffic
from roadtide._errors import InputError
from roadtide.network._source import Source, open_source
from roadtide.traffic._ahead import ahead
from roadtide.traffic._decode import decode
from roadtide.traffic._rejections import Locate, Reject, Rejections, refuse
from roadtide.traffic._sorting import merged, sorted_runs
from roadtide.traffic._spool import Run, Spool, open_spool
from roadtide.traffic._updates import Updates

_CHUNK_BYTES = 1 << 20


def in_file(path: str | os.PathLike[str]) -> Locate:
    return lambda line: {"file": os.fspath(path), "line": line}


def read_updates(
    path: str | os.PathLike[str], reject: Reject = refuse, timezone: str = "UTC"
) -> Iterator[Updates]:
    """The file's updates in order of `ts`, in batches that are never empty.

    Either all of them have a time or none has. `records` holds their lines. Bad rows go to
    `reject` before the first batch comes: `refuse` raises, and a `RejectionLog` skips them.
    """
    with open_updates(path, reject, timezone) as (_, batches):
        yield from batches


@contextmanager
def open_updates(
    path: str | os.PathLike[str], reject: Reject, timezone: str
) -> Iterator[tuple[int, Iterator[Updates]]]:
    """Read and check the whole file. Give the number of its updates, and `read_updates`."""
    with open_spool() as spool:
        runs = spool_file(spool, path, reject, timezone)
        yield sum(run.count for run in runs), merged(spool, runs)


def spool_file(
    spool: Spool, path: str | os.PathLike[str], reject: Reject, timezone: str, line_zero: int = 0
) -> list[Run]:
    """Read the file once, into sorted runs. `records` holds the lines, plus `line_zero`."""
    locate, turn = in_file(path), Lock()

    def reject_in_turn(rejections: Rejections, locate: Locate) -> None:
        with turn:
            reject(rejections, locate)

    def without_untimed(updates: Updates) -> Updates:
        if not (untimed := updates.untimed).any():
            return updates
        lines, items = updates.records[untimed] - line_zero, updates.items[untimed]
        problems = np.full(len(lines), _traffic.MISSING_TIME, dtype=np.uint8)
        reject_in_turn(Rejections(problems, lines, items), locate)
        return updates[~untimed]

    def until_a_time(batches: Iterator[Updates]) -> Iterator[Updates]:
        for updates in batches:
            if not updates.untimed.all():
                first_timed.append(updates)
                return
            yield updates

    first_timed: list[Updates] = []
    with open_source(path) as source, ExitStack() as cleanup:
        rows = _read_rows(source, reject_in_turn, locate, timezone)
        if os.path.isfile(path):
            rows = cleanup.enter_context(closing(ahead(rows)))
        batches = (replace(part, records=part.records + line_zero) for part in rows)
        # Rows without a time are valid only if no row has one, which may show at the very end.
        untimed = spool.write(until_a_time(batches))
        if not first_timed:
            return [untimed] if untimed.count else []
        every = chain(spool.read(untimed), first_timed, batches)
        return sorted_runs(spool, map(without_untimed, every))


def _read_rows(source: Source, reject: Reject, locate: Locate, timezone: str) -> Iterator[Updates]:
    if _is_json(source):
        return _read_json_lines(source, reject, locate)
    from roadtide.traffic._rows import read_table

    return read_table(source, reject, locate, timezone)


def _is_json(source: Source) -> bool:
    head = source.head.removeprefix(codecs.BOM_UTF8).lstrip()
    if head.partition(b"\n")[0].strip() in (b"{", b"["):
        raise InputError(
            f"{source.path} is JSON that spans lines: write JSON Lines, with one update a line"
        )
    return source.suffix in (".jsonl", ".ndjson") or head.startswith((b"{", b"["))


def _read_json_lines(source: Source, reject: Reject, locate: Locate) -> Iterator[Updates]:
    first = 1
    for lines in _lines(source):
        kept = [number for number, line in enumerate(lines) if line.strip()]
        updates, rejections = decode([lines[number] for number in kept])
        numbers = np.array(kept, dtype=np.int64) + first
        first += len(lines)
        reject(replace(rejections, records=numbers[rejections.records]), locate)
        yield replace(updates, records=numbers[updates.records])


def _lines(source: Source) -> Iterator[list[bytes]]:
    rest = b""
    while chunk := source.read(_CHUNK_BYTES):
        *lines, rest = (rest + chunk).split(b"\n")
        # What is kept of an endless line is enough to have it rejected.
        rest = rest[: _traffic.MAX_RECORD_BYTES + 1]
        yield lines
    yield [rest]
