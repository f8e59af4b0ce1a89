"""Where `ingest` starts: which checkpoint it takes, and what it refuses to start without."""

from collections.abc import Iterable
from dataclasses import dataclass

from roadtide._errors import Error, InputError
from roadtide._logs import logger
from roadtide.broker._extent import Extent, allow, partition_name
from roadtide.network._network import Network
from roadtide.snapshots._status import read_status
from roadtide.traffic._checkpoint import Bookmark, Checkpoint, whole_checkpoints
from roadtide.traffic._checkpoint_folder import CheckpointFolder


@dataclass(frozen=True)
class Found:
    checkpoint: Checkpoint
    source: str


@dataclass(frozen=True)
class Start:
    """`carry_over` and `accept_loss` are the flags of those names."""

    network: Network
    extent: Extent
    carry_over: bool = False
    accept_loss: bool = False

    def choose(
        self, name: str, folder: CheckpointFolder | None, topic: str, records: Iterable[bytes]
    ) -> Found | None:
        """The host's own checkpoint if the log goes on from it, else the best of the topic's.

        `records` are the topic's checkpoints, the newest first, and are read only if needed.
        """
        own = folder.newest() if folder else None
        found = Found(own[0], str(own[1])) if own else None
        if found and not self._fits(found):
            raise self._foreign(found)
        if found is None or self._losses(found):
            source = f"in the topic {topic}"
            others = (Found(other, source) for other in whole_checkpoints(records, source))
            found = self._best(found, others)
        if found:
            losses = self._losses(found)
        elif folder and not folder.is_empty:
            # There was a state, and only the whole log can take its place.
            _, losses = self.extent.resume(Bookmark(dict.fromkeys(self.extent.ranges, 0)))
            losses = losses and [f"every checkpoint in {folder.path} is damaged", *losses]
        else:
            losses = []
            if deleted := sum(first for first, _ in self.extent.ranges.values()):
                logger().warning("no checkpoint covers the deleted records", records=deleted)
        allow(losses or self._behind_snapshot(name), self.accept_loss)
        return found

    def _best(self, best: Found | None, others: Iterable[Found]) -> Found | None:
        """The newest from which nothing is lost, else the newest. None is older than `best`."""
        foreign = None
        oldest = best.checkpoint.taken_at if best else -1
        for other in others:
            if not self._fits(other):
                foreign = foreign or other
            elif other.checkpoint.taken_at > oldest:
                if not self._losses(other):
                    return other
                if best is None or other.checkpoint.taken_at > best.checkpoint.taken_at:
                    best = other
        if foreign and not best:
            raise self._foreign(foreign)
        return best

    def _losses(self, found: Found) -> list[str]:
        return self.extent.resume(found.checkpoint.bookmark)[1]

    def _fits(self, found: Found) -> bool:
        if self.carry_over:
            return found.checkpoint.unit == self.network.unit
        return found.checkpoint.is_of(self.network)

    def _foreign(self, found: Found) -> InputError:
        afresh = "start afresh with another --state and --checkpoints-topic"
        advice = f"pass --carry-over to keep the traffic of the arcs that both have, or {afresh}"
        if found.checkpoint.unit != self.network.unit:
            advice = f"its weights have another unit, so it cannot be carried over; {afresh}"
        return InputError(f"the checkpoint {found.source} was made for another network: {advice}")

    def _behind_snapshot(self, name: str) -> list[str]:
        """Catching up reads to the topics' ends, which must be as far as replicas have seen."""
        try:
            published = read_status(name).position
        except Error:
            return []
        return [
            f"the published snapshot holds {partition_name((topic, number))} up to offset {offset},"
            f" but that now ends at {end}, so it was cut short or recreated"
            for topic, number, offset in published
            if topic in self.extent.topic_ids
            and offset > (end := self.extent.ranges.get((topic, number), (0, 0))[1])
        ]
