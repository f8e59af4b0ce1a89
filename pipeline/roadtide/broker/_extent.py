"""What the update topics still hold, and whether a reader can go on from where it was."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from confluent_kafka import KafkaException, TopicCollection
from confluent_kafka.admin import AdminClient

from roadtide._errors import BrokerError
from roadtide._logs import logger
from roadtide.snapshots._header import Partition
from roadtide.traffic._checkpoint import Bookmark

_LOSSES_SHOWN = 5
_NO_ID = "A" * 22  # From a broker older than Kafka 2.8.


class LossError(BrokerError):
    """Updates that the traffic state needs are gone from Kafka."""

    def __init__(self, losses: list[str]) -> None:
        if (more := len(losses) - _LOSSES_SHOWN) > 0:
            losses = [*losses[:_LOSSES_SHOWN], f"and {more:,} more like these"]
        self.losses = "; ".join(losses)
        super().__init__(
            f"updates were lost: {self.losses}."
            " To carry on without them, start once with --accept-loss"
        )


def allow(losses: list[str], accept_loss: bool) -> None:
    """Raise unless there are none, or the user has accepted them."""
    if losses and not accept_loss:
        raise LossError(losses)
    for loss in losses:
        logger().warning("updates lost", detail=loss)


def partition_name(partition: Partition) -> str:
    return f"partition {partition[1]} of the topic {partition[0]}"


def topic_ids(admin: AdminClient, topics: Iterable[str], seconds: float) -> dict[str, str]:
    """The ids of those topics for which the broker gives one within `seconds`."""
    ids = {}
    asked = admin.describe_topics(TopicCollection(list(topics)), request_timeout=seconds)
    for topic, description in asked.items():
        try:
            ids[topic] = str(description.result().topic_id)
        except KafkaException:
            continue
    return {topic: "" if id_ == _NO_ID else id_ for topic, id_ in ids.items()}


def recreated(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    return [topic for topic, id_ in now.items() if id_ and before.get(topic) not in (None, "", id_)]


def recreation(topic: str) -> str:
    return f"the topic {topic} was recreated, so whatever was still unread in the old one is gone"


@dataclass(frozen=True)
class Extent:
    ranges: Mapping[Partition, tuple[int, int]]  # The first offset, and the end.
    topic_ids: Mapping[str, str]

    @property
    def ends(self) -> dict[Partition, int]:
        return {partition: end for partition, (_, end) in self.ranges.items()}

    def resume(self, bookmark: Bookmark) -> tuple[dict[Partition, int], list[str]]:
        """Where to read each partition from, and in words what lies lost before that."""
        new = recreated(bookmark.topic_ids, self.topic_ids)
        known = bookmark.topics - set(new)
        starts, losses = {}, list(map(recreation, new))
        for partition, (first, end) in self.ranges.items():
            # A partition that was added since is needed from its very start.
            needed = bookmark.position.get(partition, 0) if partition[0] in known else first
            starts[partition] = min(max(needed, first), end)
            if needed < first:
                losses.append(
                    f"{partition_name(partition)} no longer has offsets {needed} to {first - 1},"
                    " which were deleted before they were read"
                )
            elif needed > end:
                losses.append(
                    f"{partition_name(partition)} was read up to offset {needed} but ends at {end},"
                    " so it was cut short or recreated"
                )
                if not (self.topic_ids.get(partition[0]) and bookmark.topic_ids.get(partition[0])):
                    starts[partition] = first  # Without ids, a new topic is the likelier cause.
        return starts, losses
