"""Copy the update topics into a recording, from wherever that ends."""

import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from threading import Event

from roadtide._errors import BrokerError, InputError
from roadtide._logs import logger
from roadtide._times import iso_utc
from roadtide.broker._checkpoint_topic import CheckpointTopic
from roadtide.broker._extent import LossError
from roadtide.broker._record_source import RecordSource
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import Retention, ensure_topics
from roadtide.snapshots._header import Partition, Position
from roadtide.traffic._checkpoint import Bookmark, Checkpoint, whole_checkpoints
from roadtide.traffic._clocks import wall_time
from roadtide.traffic._recording_writer import BLOCK_BYTES, Record, RecordingWriter

_SYNC_SECONDS = 1.0
_GRACE_MS = 1_000  # For records that were stamped before --until, and are still on their way.


@dataclass(frozen=True, kw_only=True)
class Options:
    """The command's options. Times are in epoch milliseconds."""

    name: str
    updates_topics: Sequence[str]
    checkpoints_topic: str
    since: int | None = None
    until: int | None = None


def record(path: Path, settings: KafkaSettings, options: Options, stop: Event) -> int:
    """Run until `options.until` or `stop`, and return how many records were added."""
    with closing(RecordingWriter(path)) as writer:
        _check(writer, options)
        counts = ensure_topics(settings, dict.fromkeys(options.updates_topics, Retention.BROKER))
        if writer.bookmark is None and not _wait_for(options.since, stop):
            return 0
        with RecordSource(settings, options.name, counts) as source:
            try:
                is_resumed = writer.bookmark is not None
                bookmark = writer.bookmark or _begin(writer, source, settings, options)
                if losses := source.extent.resume(bookmark)[1]:
                    raise LossError(losses)
                source.resume(bookmark)
                logger().info("recording", file=str(path), topics=list(counts), resumed=is_resumed)
                _copy(source, writer, _Limit(source, options.until), stop)
            except LossError as error:
                raise BrokerError(
                    f"{path} cannot go on without a gap: {error.losses}."
                    " What it holds is whole: give -o a new file"
                ) from None
        return writer.records


def _check(writer: RecordingWriter, options: Options) -> None:
    if writer.bookmark is not None:
        if (held := sorted(writer.bookmark.topic_ids)) != sorted(set(options.updates_topics)):
            raise InputError(
                f"{writer.path} is a recording of {', '.join(held)}, not of"
                f" {', '.join(options.updates_topics)}: check --name, or give -o a new file"
            )
    elif options.since is None and options.until is not None and options.until <= wall_time():
        raise InputError(
            f"--until {iso_utc(options.until)} has passed, and a new recording begins now:"
            " give --since too, or check --timezone"
        )


def _wait_for(moment: int | None, stop: Event) -> bool:
    if moment is not None and moment > wall_time():
        logger().info("waiting", until=iso_utc(moment))
        while moment > wall_time() and not stop.is_set():
            time.sleep(0.1)
    return not stop.is_set()


def _begin(
    writer: RecordingWriter, source: RecordSource, settings: KafkaSettings, options: Options
) -> Bookmark:
    """With a checkpoint it begins at that one's offsets, so that no record after it is missing."""
    wanted = None if options.since is None else source.position_at(options.since)
    start = source.extent.ends if wanted is None else wanted
    checkpoint = None
    if before := sum(start.values()):
        try:
            checkpoint = _checkpoint_before(wanted, source, settings, options.checkpoints_topic)
        except BrokerError as error:  # A recorder's login may be for the updates alone.
            logger().warning("cannot read the checkpoints", reason=str(error))
        if checkpoint:
            start = source.extent.resume(checkpoint.bookmark)[0]
            logger().info("beginning at a checkpoint", taken_at=iso_utc(checkpoint.taken_at))
        else:
            logger().warning(
                "no checkpoint covers the records before this recording, so its replay may differ"
                " from the live weights",
                offsets=before,
            )
    bookmark = Bookmark(start, source.extent.topic_ids)
    writer.begin(bookmark, checkpoint.encode() if checkpoint else None)
    return bookmark


def _checkpoint_before(
    wanted: Position | None, source: RecordSource, settings: KafkaSettings, topic: str
) -> Checkpoint | None:
    """The newest from which the topics go on without a loss. None for `wanted` is their end."""
    candidates = CheckpointTopic(settings, topic, "").candidates()
    for checkpoint in whole_checkpoints(candidates, f"in {topic}"):
        bookmark = checkpoint.bookmark
        extent = source.measure()  # The checkpoint may be newer than the last look.
        starts, losses = extent.resume(bookmark)
        is_before = wanted is None or all(starts[at] <= offset for at, offset in wanted.items())
        if is_before and not losses and bookmark.topics >= set(extent.topic_ids):
            return checkpoint
    return None


class _Limit:
    """Ends each partition where a recording with `until` as its --since would begin."""

    def __init__(self, source: RecordSource, until: int | None) -> None:
        self._source, self._until = source, until
        self._cuts: dict[Partition, int] = {}
        self._ends: Position | None = None  # As they were once that time had passed.

    @property
    def position(self) -> Position:
        return {**self._source.position, **self._cuts}

    def keep(self, records: list[Record]) -> list[Record]:
        if self._until is None:
            return records
        kept = []
        for record in records:
            if record.partition in self._cuts:
                continue
            # A timestamp from the future is a wrong clock's, and says nothing of the rest.
            if self._until <= record.timestamp <= record.read_at:
                self._cuts[record.partition] = record.offset
                self._source.drop(record.partition)
            else:
                kept.append(record)
        return kept

    def is_reached(self) -> bool:
        if self._until is None or wall_time() < self._until + _GRACE_MS:
            return False
        if self._ends is None:
            self._ends = self._source.measure().ends
        position = self._source.position
        return all(at in self._cuts or position[at] >= end for at, end in self._ends.items())


def _copy(source: RecordSource, writer: RecordingWriter, limit: _Limit, stop: Event) -> None:
    held: list[Record] = []
    size, due = 0, time.monotonic() + _SYNC_SECONDS

    def write() -> None:
        source.vouch(source.position)
        writer.append(held, limit.position)

    while not (stop.is_set() or limit.is_reached()):
        try:
            records = limit.keep(source.records())
        except LossError:
            write()  # These may be gone from the topic by now.
            raise
        held += records
        size += sum(record.size for record in records)
        if size >= BLOCK_BYTES or time.monotonic() >= due:
            write()
            held.clear()
            size, due = 0, time.monotonic() + _SYNC_SECONDS
    write()
