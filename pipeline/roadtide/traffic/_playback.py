"""Recordings as a source of batches.

A backlog is recorded as it was fetched, with hours of one partition before the next. So each
partition has a cursor of its own, which keeps its log order, and they are merged by time.
"""

import os
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from roadtide._arrays import Ints
from roadtide._errors import InputError
from roadtide._logs import logger
from roadtide._traffic import LAST_TIME
from roadtide.traffic._checkpoint import Checkpoint
from roadtide.traffic._record_batch import DEFAULT_MAX_SKEW, record_batch, record_times
from roadtide.traffic._recording import Recording
from roadtide.traffic._recording_blocks import Partition, Records
from roadtide.traffic._rejections import Reject
from roadtide.traffic._spool import open_spool
from roadtide.traffic._updates import Updates
from roadtide.traffic._windows import Batch, Span

_BLOCKS_KEPT = 4  # Cursors that are at about one time mostly want the same block.
_BATCH_BYTES = 1 << 20
_BATCH_RECORDS = 4096


class _File:
    """A checked recording, and the places of the blocks in which each partition has records."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.recording = Recording(path)
        self.places: dict[Partition, array[int]] = defaultdict(lambda: array("q"))
        for at, runs in self.recording.scan():
            for run in runs:
                if run.count:
                    self.places[run.partition].append(at)


class _Part(NamedTuple):
    path: str
    partition: Partition
    records: Records
    times: Ints


class _Cursor:
    """The next records of one partition. `times` never fall: a late one joins those before it."""

    _path: str
    _records: Records

    def __init__(
        self, partition: Partition, runs: Iterator[tuple[str, Records]], max_skew: float
    ) -> None:
        self.partition, self._runs = partition, runs
        self._skew_ms = min(max_skew * 1000, LAST_TIME)
        self.times = np.empty(0, np.int64)
        self._load(0)

    def take(self, last_time: int) -> _Part:
        """At least one record must be due."""
        count = int(self.times.searchsorted(last_time, side="right"))
        taken = _Part(self._path, self.partition, self._records[:count], self.times[:count])
        self._records = self._records[count:]
        reached, self.times = int(self.times[count - 1]), self.times[count:]
        if not self._records:
            self._load(reached)
        return taken

    def _load(self, reached: int) -> None:
        if (run := next(self._runs, None)) is None:
            return
        self._path, self._records = run
        read_at = self._records.read_at
        times = record_times(self._records.timestamps, read_at)
        # One timestamp from a wrong clock must not pull the rest of the day into its window.
        wrong = times > read_at + self._skew_ms
        times = read_at if wrong.all() else np.where(wrong, times[~wrong].min(), times)
        self.times = np.maximum.accumulate(np.maximum(times, reached))


@dataclass
class _Stretch:
    """Files that follow on from each other, and the one whose checkpoint comes before them."""

    opening: Recording | None
    files: list[_File]


class Playback:
    """Every block is checked when it is made.

    The order of `paths` plays no part, and an offset that several hold counts once. A checkpoint
    that stands in for records which no file holds goes to `restore`, within a `read`, and must
    then replace the whole state. `times` are those by which the last batch's records were placed.
    """

    position = None
    is_behind = False

    def __init__(
        self,
        paths: Sequence[str | os.PathLike[str]],
        restore: Callable[[Checkpoint], None],
        max_skew: float = DEFAULT_MAX_SKEW,
    ) -> None:
        """`max_skew` is in seconds."""
        self._restore, self._max_skew = restore, max_skew
        files = [file for file in map(_File, paths) if file.recording.whole_bytes]
        files.sort(key=lambda file: sum(file.recording.start.values()))
        _check_topics([file.recording for file in files])
        self._coming = _stretches(files)
        self.openings = [stretch.opening for stretch in self._coming if stretch.opening]
        self.times = np.empty(0, np.int64)
        self._read = lru_cache(_BLOCKS_KEPT)(Recording.records)
        self._runs_read = 0
        self._total = sum(len(places) for file in files for places in file.places.values())
        self._cursors: list[_Cursor] = []
        self._checkpoint: Checkpoint | None = None  # Not yet restored.
        self._move_on()

    @property
    def fraction_read(self) -> float:
        return (self._runs_read - len(self._cursors)) / self._total if self._cursors else 1.0

    @property
    def next_time(self) -> int | None:
        """That of the first record not yet read."""
        # With no records, a checkpoint still needs a window in which to take effect.
        lone = self._checkpoint.taken_at if self._checkpoint else None
        return min((int(cursor.times[0]) for cursor in self._cursors), default=lone)

    def is_untimed(self, span: Span) -> bool:
        return False

    def read(self, span: Span) -> Batch | None:
        parts = []
        if self._is_due(span):
            if self._checkpoint:
                self._restore(self._checkpoint)
                self._checkpoint = None
            parts = self._take(span.end - 1)
            self._move_on()
        self.is_behind = self._is_due(span)
        return self._merge(parts) if parts else None

    def _is_due(self, span: Span) -> bool:
        return (time := self.next_time) is not None and time < span.end

    def _take(self, last_time: int) -> list[_Part]:
        """All the records up to some time, which is `last_time` unless they are too many."""
        parts, size, count = [], 0, 0
        while self._cursors:
            # Past the end of this one's run, its next run might come before the others' records.
            first = min(self._cursors, key=lambda cursor: int(cursor.times[-1]))
            if first.times[-1] > last_time:
                break
            parts.append(part := first.take(last_time))
            if not len(first.times):
                self._cursors.remove(first)
            size += sum(map(len, filter(None, part.records.values)))
            count += len(part.records)
            if size >= _BATCH_BYTES or count >= _BATCH_RECORDS:
                last_time = int(part.times[-1])
                break
        parts += [c.take(last_time) for c in self._cursors if c.times[0] <= last_time]
        self._cursors = [cursor for cursor in self._cursors if len(cursor.times)]
        return parts

    def _merge(self, parts: list[_Part]) -> Batch:
        times = np.concatenate([part.times for part in parts])
        order = np.argsort(times, kind="stable")
        self.times = times[order]
        offsets, timestamps, read_at = (
            np.concatenate([getattr(part.records, column) for part in parts])[order]
            for column in ("offsets", "timestamps", "read_at")
        )
        owners = np.repeat(np.arange(len(parts)), [len(part.times) for part in parts])[order]
        values = list(chain.from_iterable(part.records.values for part in parts))
        values = list(map(values.__getitem__, order.tolist()))

        def locate(record: int) -> dict[str, str | int]:
            path, (topic, number), *_ = parts[owners[record]]
            offset = int(offsets[record])
            return {"file": path, "topic": topic, "partition": number, "offset": offset}

        return record_batch(values, timestamps, read_at, self._max_skew, locate)

    def _move_on(self) -> None:
        while self._coming and self.next_time is None:
            stretch = self._coming.pop(0)
            self._checkpoint = stretch.opening.checkpoint() if stretch.opening else None
            self._cursors = [cursor for cursor in self._open(stretch) if len(cursor.times)]

    def _open(self, stretch: _Stretch) -> Iterator[_Cursor]:
        covered = stretch.opening.start if stretch.opening else {}
        missing: dict[str, int] = defaultdict(int)
        for partition in sorted({at for file in stretch.files for at in file.recording.end}):
            reached, parts = covered.get(partition, 0), []
            holders = [file for file in stretch.files if partition in file.recording.end]
            for file in sorted(holders, key=lambda file: file.recording.start.get(partition, 0)):
                start, end = file.recording.start.get(partition, 0), file.recording.end[partition]
                if start > reached:
                    missing[file.recording.path] += start - reached
                if end > reached:
                    parts.append(self._runs(file, partition, reached))
                    reached = end
            yield _Cursor(partition, chain.from_iterable(parts), self._max_skew)
        for path, offsets in missing.items():
            logger().warning(
                "some records before this recording are not replayed, so weights may differ from"
                " the live ones",
                file=path,
                offsets=offsets,
            )

    def _runs(self, file: _File, partition: Partition, first: int) -> Iterator[tuple[str, Records]]:
        """Those of the file's records whose offsets are at least `first`."""
        for at in file.places[partition]:
            records = self._read(file.recording, at)[partition]
            self._runs_read += 1
            if records.offsets[0] < first:
                records = records[int(records.offsets.searchsorted(first)) :]
            if records:
                yield file.recording.path, records


def _stretches(files: Sequence[_File]) -> list[_Stretch]:
    """A new one begins with each file that has a gap before it, and a checkpoint to bridge that."""
    stretches = [_Stretch(None, [])]
    reached: dict[Partition, int] = defaultdict(int)
    for file in files:
        recording = file.recording
        if any(at > reached[p] for p, at in recording.start.items()) and recording.checkpoint():
            stretches.append(_Stretch(recording, []))
        stretches[-1].files.append(file)
        for partition, end in recording.end.items():
            reached[partition] = max(reached[partition], end)
    return stretches


def _check_topics(recordings: Sequence[Recording]) -> None:
    seen: dict[str, Recording] = {}
    for recording in recordings:
        for topic, id_ in recording.topic_ids.items():
            if id_ and (other := seen.setdefault(topic, recording)).topic_ids[topic] != id_:
                raise InputError(
                    f"{other.path} and {recording.path} are of two topics that were both named"
                    f" {topic}, so their offsets do not line up: replay them one at a time"
                )


@contextmanager
def open_recorded_updates(
    path: str | os.PathLike[str], reject: Reject
) -> Iterator[tuple[int, Iterator[Updates]]]:
    """As `open_updates`, in the order of a replay. `records` holds the records' times."""

    def leave_out(_: Checkpoint) -> None:
        logger().warning("the recording's checkpoint is left out", file=os.fspath(path))

    def batches() -> Iterator[Updates]:
        playback = Playback([path], leave_out)
        while playback.next_time is not None:
            if batch := playback.read(Span(0, playback.next_time + LAST_TIME + 1)):
                for rejections in filter(None, (batch.rejections, batch.early)):
                    reject(rejections, batch.locate)
                yield replace(batch.updates, records=playback.times[batch.updates.records])

    with open_spool() as spool:
        run = spool.write(batches())
        yield run.count, spool.read(run)
