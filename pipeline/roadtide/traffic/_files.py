"""Files of updates: tables, JSON Lines and OSRM's headerless speeds."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import chain

import numpy as np

from roadtide import _traffic
from roadtide._errors import InputError
from roadtide._times import ISO_ADVICE
from roadtide.network._source import Source, open_source
from roadtide.network._text import plain_title, text_head, text_pieces
from roadtide.traffic._ahead import ahead
from roadtide.traffic._decode import decode
from roadtide.traffic._file_times import TIME_TITLES, Decoded, FileTimes
from roadtide.traffic._recording_blocks import MAGIC
from roadtide.traffic._rejections import Locate, Reject, Rejections
from roadtide.traffic._sorting import merged, sorted_runs
from roadtide.traffic._spool import Run, Spool, open_spool
from roadtide.traffic._updates import Updates

_CHUNK_BYTES = 1 << 20

# Takes each block's updates and rejections as a file is read, in place of a `Reject`.
Foresee = Callable[[Updates, Rejections, Locate], None]


def in_file(path: str | os.PathLike[str]) -> Locate:
    return lambda line: {"file": os.fspath(path), "line": line}


@contextmanager
def open_updates(
    path: str | os.PathLike[str], reject: Reject, timezone: str
) -> Iterator[tuple[int, Iterator[Updates]]]:
    """The number of the file's updates, and those in order of `ts`, in batches never empty.

    Either all of them have a time or none has. `records` holds their lines. Bad rows go to
    `reject` before the block begins: `refuse` raises, and a `RejectionLog` skips them.
    """
    with open_spool() as spool:
        runs = spool_file(spool, path, reject, timezone)
        yield sum(run.count for run in runs), merged(spool, runs)


def spool_file(
    spool: Spool,
    path: str | os.PathLike[str],
    reject: Reject,
    timezone: str,
    line_zero: int = 0,
    foresee: Foresee | None = None,
) -> list[Run]:
    """Read the file once, into sorted runs. `records` holds the lines, plus `line_zero`."""
    locate = in_file(path)

    def checked(updates: Updates, rejections: Rejections) -> Updates:
        if foresee:
            foresee(updates, rejections, locate)
        else:
            reject(Rejections.in_order(rejections), locate)
        return updates

    def timed_only(updates: Updates, rejections: Rejections | None = None) -> Updates:
        untimed = updates.untimed
        problems = np.full(untimed.sum(), _traffic.MISSING_TIME, dtype=np.uint8)
        missing = Rejections(problems, updates.records[untimed], updates.items[untimed])
        timed = updates[~untimed] if missing else updates
        return checked(timed, Rejections.in_order(rejections, missing))

    def renumbered(updates: Updates, shift: int = line_zero) -> Updates:
        return replace(updates, records=updates.records + shift)

    def until_a_time(blocks: Iterator[Decoded]) -> Iterator[Updates]:
        for updates, rejections in blocks:
            if not updates.untimed.all():
                first_timed.append((updates, rejections))
                return
            yield renumbered(checked(updates, rejections))

    first_timed: list[Decoded] = []
    with open_source(path) as source, ExitStack() as cleanup:
        blocks = _read_rows(source, timezone)
        if os.path.isfile(path):
            blocks = cleanup.enter_context(closing(ahead(blocks)))
        # Rows without a time are valid only if no row has one, which may show at the very end.
        untimed = spool.write(until_a_time(blocks))
        if not first_timed:
            return [untimed] if untimed.count else []
        for updates in spool.read(untimed):
            timed_only(renumbered(updates, -line_zero))
        rest = chain(first_timed, blocks)
        return sorted_runs(spool, (renumbered(timed_only(*block)) for block in rest))


def _read_rows(source: Source, timezone: str) -> Iterator[Decoded]:
    if source.head.startswith(MAGIC):
        raise InputError(f"{source.path} is a recording in a pipe: give the file itself")
    if _is_json(source):
        times = FileTimes(source.path, timezone)
        return times.settled(_lines(source), lambda block: _decode_lines(source.path, block, times))
    from roadtide.traffic._rows import read_table

    return read_table(source, timezone)


def _is_json(source: Source) -> bool:
    head = text_head(source).lstrip()
    if head.partition(b"\n")[0].strip() in (b"{", b"["):
        raise InputError(
            f"{source.path} is JSON that spans lines: write JSON Lines, with one update a line"
        )
    return source.suffix in (".jsonl", ".ndjson") or bool(re.match(rb"{|\[\s*[{\]]", head))


def _decode_lines(path: str, block: dict[int, bytes], times: FileTimes) -> Decoded:
    lines, numbers = list(block.values()), np.fromiter(block, np.int64)
    updates, rejections = decode(list(lines), times.parse)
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

    return (
        replace(updates, records=numbers[updates.records]),
        replace(rejections, records=numbers[rejections.records], explain=explain),
    )


def _refuse_other_time_field(path: str, line: bytes) -> None:
    """Unknown fields are ignored, which would turn a whole day into one window."""
    titles = set(map(plain_title, ("ts", *TIME_TITLES)))
    for name in re.findall(r'"(\w+)"\s*:', line.decode(errors="replace")):
        if name != "ts" and plain_title(name) in titles:
            raise InputError(f"{path} has the field {name!r}, but no 'ts': rename it to 'ts'")


def _lines(source: Source) -> Iterator[dict[int, bytes]]:
    """Blocks of the lines that are not blank, by their numbers."""
    rest, first = b"", 1
    for chunk in text_pieces(source, _CHUNK_BYTES):
        *lines, rest = (rest + chunk).split(b"\n")
        # What is kept of an endless line is enough to have it rejected.
        rest = rest[: _traffic.MAX_RECORD_BYTES + 1]
        yield {number: line for number, line in enumerate(lines, first) if line.strip()}
        first += len(lines)
