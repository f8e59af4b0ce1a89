"""Recordings as a source of batches.

A backlog is recorded as it was fetched, with hours of one partition before the next. So each
partition has a cursor of its own, which keeps its log order, and they are merged by time.
"""

import os
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from roadtide._arrays import Ints
from roadtide._errors import InputError
from roadtide._logs import logger
from roadtide._traffic import LAST_TIME
from roadtide.snapshots._header import Partition
from roadtide.traffic._checkpoint import Checkpoint
from roadtide.traffic._decode import decode
from roadtide.traffic._folding import Batch, Span
from roadtide.traffic._record_batch import DEFAULT_MAX_SKEW, record_batch, record_times
from roadtide.traffic._recording import Recording
from roadtide.traffic._recording_blocks import Records
from roadtide.traffic._updates import Updates

# A live recording has a small block a second, so blocks are decoded in groups of about this size.
_GROUP_BYTES = 1 << 16
_GROUP_RECORDS = 4096
_GROUPS_KEPT = 4  # Cursors that are at about one time mostly want the same group.
_BATCH_BYTES = 1 << 20
_BATCH_RECORDS = 4096


class _File:
    """A checked recording. `groups` has the places of its blocks that hold records.

    For each partition, `places` has the groups in which it has records, and `run_starts` its first
    offset in each block.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.recording = Recording(path)
        self.groups: list[array[int]] = []
        self.places: dict[Partition, list[int]] = defaultdict(list)
        self.run_starts: dict[Partition, array[int]] = defaultdict(lambda: array("q"))
        room = 0
        for at, runs in self.recording.scan():
            if not (runs := [run for run in runs if run.count]):
                continue
            if room <= 0 or at - self.groups[-1][0] >= _GROUP_BYTES:
                self.groups.append(array("q"))
                room = _GROUP_RECORDS
            self.groups[-1].append(at)
            for run in runs:
                room -= run.count
                self.run_starts[run.partition].append(run.start)
                if (group := len(self.groups) - 1) not in self.places[run.partition][-1:]:
                    self.places[run.partition].append(group)

    def records(self, group: int) -> dict[Partition, Records]:
        return self.recording.records(*self.groups[group])

    def times(self, partition: Partition, records: Records, max_skew: float) -> Ints:
        """One timestamp from a wrong clock must not pull the rest of the day into its window.

        It takes the earliest good time in its block, or else the time at which it was read.
        """
        times = record_times(records.timestamps, records.read_at)
        wrong = times > records.read_at + min(max_skew * 1000, LAST_TIME)
        if not wrong.any():
            return times
        blocks = np.searchsorted(self.run_starts[partition], records.offsets, side="right")
        _, firsts, block = np.unique(blocks, return_index=True, return_inverse=True)
        good = np.minimum.reduceat(np.where(wrong, LAST_TIME + 1, times), firsts)[block]
        return np.where(wrong, np.where(good > LAST_TIME, records.read_at, good), times)


class _Part(NamedTuple):
    path: str
    partition: Partition
    records: Records
    times: Ints


class _Cursor:
    """The next records of one partition. `times` never fall: a late one joins those before it."""

    _path: str
    _records: Records

    def __init__(self, partition: Partition, runs: Iterator[_Part]) -> None:
        self.partition, self._runs = partition, runs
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
        self._path, _, self._records, times = run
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
        self._files, self._coming = files, _stretches(files)
        self.openings = [stretch.opening for stretch in self._coming if stretch.opening]
        self.times = np.empty(0, np.int64)
        self._read = lru_cache(_GROUPS_KEPT)(_File.records)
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

    def preview(self) -> Iterator[Updates]:
        for file in self._files:
            for group in range(len(file.groups)):
                for records in file.records(group).values():
                    yield decode(records.values)[0]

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
            yield _Cursor(partition, chain.from_iterable(parts))
        for path, offsets in missing.items():
            logger().warning(
                "some records before this recording are not replayed, so weights may differ from"
                " the live ones",
                file=path,
                offsets=offsets,
            )

    def _runs(self, file: _File, partition: Partition, first: int) -> Iterator[_Part]:
        """Those of the file's records whose offsets are at least `first`."""
        for group in file.places[partition]:
            records = self._read(file, group)[partition]
            self._runs_read += 1
            if records.offsets[0] < first:
                records = records[int(records.offsets.searchsorted(first)) :]
            if records:
                times = file.times(partition, records, self._max_skew)
                yield _Part(file.recording.path, partition, records, times)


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
