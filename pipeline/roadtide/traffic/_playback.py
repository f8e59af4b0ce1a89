"""Recordings as a source of batches.

A backlog is recorded as it was fetched, with hours of one partition before the next. So each
partition has a cursor of its own, which keeps its log order, and they are merged by time.
"""

import os
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from roadtide._errors import InputError
from roadtide._logs import logger
from roadtide._traffic import LAST_TIME
from roadtide.traffic._record_batch import DEFAULT_MAX_SKEW, record_batch, record_times
from roadtide.traffic._recording import Recording
from roadtide.traffic._recording_blocks import Partition, Records
from roadtide.traffic._rejections import Reject, refuse
from roadtide.traffic._updates import Updates
from roadtide.traffic._windows import Batch, Span

_BLOCKS_KEPT = 4  # Cursors that are at about one time mostly want the same block.


class _File:
    """A checked recording, and the places of the blocks in which each partition has records."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.recording = Recording(path)
        self.places: dict[Partition, array[int]] = defaultdict(lambda: array("q"))
        for at, runs in self.recording.scan():
            for run in runs:
                if run.count:
                    self.places[run.partition].append(at)


class _Cursor:
    """The next records of one partition. `times` never fall: a late one joins those before it."""

    def __init__(
        self, partition: Partition, runs: Iterator[tuple[str, Records]], max_skew: float
    ) -> None:
        self.partition, self._runs = partition, runs
        self._skew_ms = min(max_skew * 1000, LAST_TIME)
        self.times = np.empty(0, np.int64)
        self._load(0)

    def take(self, last_time: int) -> Records:
        count = int(np.searchsorted(self.times, last_time, side="right"))
        taken, self._records = self._records[:count], self._records[count:]
        reached, self.times = int(self.times[count - 1]), self.times[count:]
        if not self._records:
            self._load(reached)
        return taken

    def _load(self, reached: int) -> None:
        if (run := next(self._runs, None)) is None:
            return
        self.path, self._records = run
        read_at = self._records.read_at
        times = record_times(self._records.timestamps, read_at)
        # One timestamp from a wrong clock must not pull the rest of the day into its window.
        wrong = times > read_at + self._skew_ms
        times = read_at if wrong.all() else np.where(wrong, times[~wrong].min(), times)
        self.times = np.maximum.accumulate(np.maximum(times, reached))


class Playback:
    """Every block is checked when it is made. `checkpoint` is to be restored before any `read`.

    The order of `paths` plays no part, and an offset that several hold counts once.
    """

    position = None
    is_behind = False

    def __init__(
        self, paths: Sequence[str | os.PathLike[str]], max_skew: float = DEFAULT_MAX_SKEW
    ) -> None:
        """`max_skew` is in seconds."""
        self._max_skew = max_skew
        files = [file for file in map(_File, paths) if file.recording.whole_bytes]
        files.sort(key=lambda file: sum(file.recording.start.values()))
        _check_topics([file.recording for file in files])
        self.checkpoint = files[0].recording.checkpoint() if files else None
        covered = files[0].recording.start if self.checkpoint else {}

        read = lru_cache(_BLOCKS_KEPT)(Recording.records)
        self._cursors = []
        self._runs_read = self._total = 0
        missing: dict[str, int] = defaultdict(int)
        for partition in sorted({partition for file in files for partition in file.recording.end}):
            reached, parts = covered.get(partition, 0), []
            holders = [file for file in files if partition in file.recording.end]
            for file in sorted(holders, key=lambda file: file.recording.start.get(partition, 0)):
                start, end = file.recording.start.get(partition, 0), file.recording.end[partition]
                if start > reached:
                    missing[file.recording.path] += start - reached
                if end > reached:
                    parts.append(self._runs(file, partition, reached, read))
                    self._total += len(file.places[partition])
                    reached = end
            self._cursors.append(_Cursor(partition, chain.from_iterable(parts), max_skew))
        for path, offsets in missing.items():
            logger().warning(
                "some records before this recording are not replayed, so weights may differ from"
                " the live ones",
                file=path,
                offsets=offsets,
            )
        self._cursors = [cursor for cursor in self._cursors if len(cursor.times)]
        # With no records, the checkpoint still needs a window in which to take effect.
        self._lone_time = None
        if self.checkpoint and not self._cursors:
            self._lone_time = self.checkpoint.taken_at

    @property
    def fraction_read(self) -> float:
        return (self._runs_read - len(self._cursors)) / self._total if self._cursors else 1.0

    @property
    def next_time(self) -> int | None:
        """That of the first record not yet read."""
        return min((int(cursor.times[0]) for cursor in self._cursors), default=self._lone_time)

    def is_untimed(self, span: Span) -> bool:
        return False

    def read(self, span: Span) -> Batch | None:
        if self._lone_time is not None and self._lone_time < span.end:
            self._lone_time = None
        # Past the end of any cursor's run, its next run might come first.
        last_time = min([span.end - 1, *(int(cursor.times[-1]) for cursor in self._cursors)])
        due = [cursor for cursor in self._cursors if cursor.times[0] <= last_time]
        batch = self._merge(due, last_time) if due else None
        self._cursors = [cursor for cursor in self._cursors if len(cursor.times)]
        self.is_behind = any(cursor.times[0] < span.end for cursor in self._cursors)
        return batch

    def _merge(self, due: list[_Cursor], last_time: int) -> Batch:
        origins = [(cursor.path, *cursor.partition) for cursor in due]
        times = np.concatenate([cursor.times[cursor.times <= last_time] for cursor in due])
        order = np.argsort(times, kind="stable")
        parts = [cursor.take(last_time) for cursor in due]
        offsets, timestamps, read_at = (
            np.concatenate([getattr(part, column) for part in parts])[order]
            for column in ("offsets", "timestamps", "read_at")
        )
        owners = np.repeat(np.arange(len(parts)), list(map(len, parts)))[order]
        values = list(chain.from_iterable(part.values for part in parts))
        values = list(map(values.__getitem__, order.tolist()))

        def locate(record: int) -> dict[str, str | int]:
            path, topic, number = origins[owners[record]]
            offset = int(offsets[record])
            return {"file": path, "topic": topic, "partition": number, "offset": offset}

        return record_batch(values, timestamps, read_at, self._max_skew, locate)

    def _runs(
        self,
        file: _File,
        partition: Partition,
        first: int,
        read: Callable[[Recording, int], dict[Partition, Records]],
    ) -> Iterator[tuple[str, Records]]:
        """Those of the file's records whose offsets are at least `first`."""
        for at in file.places[partition]:
            records = read(file.recording, at)[partition]
            self._runs_read += 1
            if records := records[int(np.searchsorted(records.offsets, first)) :]:
                yield file.recording.path, records


def _check_topics(recordings: Sequence[Recording]) -> None:
    seen: dict[str, Recording] = {}
    for recording in recordings:
        for topic, id_ in recording.topic_ids.items():
            if id_ and (other := seen.setdefault(topic, recording)).topic_ids[topic] != id_:
                raise InputError(
                    f"{other.path} and {recording.path} are of two topics that were both named"
                    f" {topic}, so their offsets do not line up: replay them one at a time"
                )


def read_recorded_updates(
    path: str | os.PathLike[str], reject: Reject = refuse
) -> Iterator[Updates]:
    """The updates as they replay, in batches that are never empty. All of them have times."""
    playback = Playback([path])
    if playback.checkpoint:
        logger().warning("the recording's checkpoint is left out", file=os.fspath(path))
    while batch := playback.read(Span(0, LAST_TIME + 1)):
        for rejections in (batch.rejections, batch.early):
            if rejections:
                reject(rejections, batch.locate)
        if len(batch.updates):
            yield batch.updates
