"""Files of updates: tables, JSON Lines and OSRM's headerless speeds."""

import codecs
import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roadtide import _traffic
from roadtide._errors import InputError
from roadtide.network._source import Source, open_source
from roadtide.traffic._decode import decode
from roadtide.traffic._rejections import Locate, Reject, Rejections, refuse
from roadtide.traffic._updates import Updates

_CHUNK_BYTES = 1 << 20
_BATCH_UPDATES = 1 << 18


def in_file(path: str | os.PathLike[str]) -> Locate:
    return lambda line: {"file": os.fspath(path), "line": line}


def read_updates(path: str | os.PathLike[str], reject: Reject = refuse) -> Iterator[Updates]:
    """The file's updates in order of `ts`, in batches that are never empty.

    Either all of them have a time or none has. `records` holds their lines. Bad rows go to
    `reject` before the first batch comes: `refuse` raises, and a `RejectionLog` skips them.
    """
    locate = in_file(path)
    with open_source(path) as source:
        if _is_json(source):
            parts = list(_read_json_lines(source, reject, locate))
        else:
            from roadtide.traffic._rows import read_table

            parts = list(read_table(source, reject, locate))
    if not parts:
        return
    updates = Updates.join(parts)
    del parts
    if (untimed := updates.untimed).any() and not untimed.all():
        lost = updates[untimed]
        problems = np.full(len(lost), _traffic.MISSING_TIME, dtype=np.uint8)
        reject(Rejections(problems, lost.records, lost.items), locate)
        updates = updates[~untimed]
    updates = updates.in_time_order()
    for start in range(0, len(updates), _BATCH_UPDATES):
        yield updates[start : start + _BATCH_UPDATES]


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
