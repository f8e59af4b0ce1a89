"""Files of updates: tables, JSON Lines and OSRM's headerless speeds."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import chain
from threading import Lock

import numpy as np

from roadtide import _traffic
from roadtide._errors import InputError
from roadtide._times import ISO_ADVICE
from roadtide.network._source import Source, open_source
from roadtide.network._text import plain_title, text_head, text_pieces
from roadtide.traffic._ahead import ahead
from roadtide.traffic._decode import decode
from roadtide.traffic._file_times import TIME_TITLES, FileTimes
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
        return _read_json_lines(source, reject, locate, timezone)
    from roadtide.traffic._rows import read_table

    return read_table(source, reject, locate, timezone)


def _is_json(source: Source) -> bool:
    head = text_head(source).lstrip()
    if head.partition(b"\n")[0].strip() in (b"{", b"["):
        raise InputError(
            f"{source.path} is JSON that spans lines: write JSON Lines, with one update a line"
        )
    return source.suffix in (".jsonl", ".ndjson") or bool(re.match(rb"{|\[\s*[{\]]", head))


def _read_json_lines(
    source: Source, reject: Reject, locate: Locate, timezone: str
) -> Iterator[Updates]:
    first, times = 1, FileTimes(source.path, timezone)
    for lines in _lines(source):
        kept = [number for number, line in enumerate(lines) if line.strip()]
        updates, rejections = _decode_lines(source.path, [lines[at] for at in kept], times)
        numbers = np.array(kept, dtype=np.int64) + first
        first += len(lines)
        reject(replace(rejections, records=numbers[rejections.records]), locate)
        yield replace(updates, records=numbers[updates.records])


def _decode_lines(path: str, lines: list[bytes], times: FileTimes) -> tuple[Updates, Rejections]:
    updates, rejections = times.settle(lambda: decode(list(lines), times.parse))
    if len(updates) and updates.untimed.all():
        _refuse_other_time_field(path, lines[updates.records[0]])
    if not times.has_judged:
        seconds = updates.times[~updates.untimed] / 1000
        times.judge(seconds, len(seconds))
        if times.is_compact:
            raise InputError(
                f"{path}: times such as {seconds[0]:.0f} look like dates: {ISO_ADVICE}"
            )
    causes = times.causes

    def explain(row: int, message: str) -> str:
        stated = re.findall(rb'"ts"\s*:\s*"([^"]*)"', lines[rejections.records[row]])
        if len(stated) == 1 and message.startswith("'ts'"):
            return causes.get(stated[0].decode(errors="replace"), message)
        return message

    return updates, replace(rejections, explain=explain)


def _refuse_other_time_field(path: str, line: bytes) -> None:
    """Unknown fields are ignored, which would turn a whole day into one window."""
    titles = set(map(plain_title, ("ts", *TIME_TITLES)))
    for name in re.findall(r'"(\w+)"\s*:', line.decode(errors="replace")):
        if name != "ts" and plain_title(name) in titles:
            raise InputError(f"{path} has the field {name!r}, but no 'ts': rename it to 'ts'")


def _lines(source: Source) -> Iterator[list[bytes]]:
    rest = b""
    for chunk in text_pieces(source, _CHUNK_BYTES):
        *lines, rest = (rest + chunk).split(b"\n")
        # What is kept of an endless line is enough to have it rejected.
        rest = rest[: _traffic.MAX_RECORD_BYTES + 1]
        yield lines
