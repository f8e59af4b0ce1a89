"""A deployment's topics: their names, and their creation where they are missing."""

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

from confluent_kafka import KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec  # type: ignore[attr-defined]
from confluent_kafka.cimpl import NewTopic

from roadtide._errors import BrokerError, InputError
from roadtide._logs import logger
from roadtide._names import check_name
from roadtide.broker._embedded import is_embedded
from roadtide.broker._settings import KafkaSettings, describe

DEFAULT_PARTITIONS = 12

_TOPIC = re.compile(r"(?!\.\.?\Z)[A-Za-z0-9._-]{1,249}")
_ADMIN_SECONDS = 15.0


class Retention(Enum):
    """How long a topic that Roadtide creates keeps its records."""

    BROKER = ()
    SHORT = (("retention.ms", "600000"), ("segment.ms", "600000"))
    # The newest segment is never compacted, and by default it grows to 1 GB or for a week.
    COMPACT = (
        ("cleanup.policy", "compact"),
        ("segment.bytes", str(64 << 20)),
        ("segment.ms", "3600000"),
    )


@dataclass(frozen=True)
class Topics:
    updates: str
    queries: str
    replies: str
    rejected: str
    checkpoints: str

    @classmethod
    def of(cls, name: str, **overrides: str | None) -> "Topics":
        """`NAME.updates` and so on, but for those given, as in `of("city", updates="feed")`."""
        check_name(name)
        topics = {role: f"{name}.{role}" for role in cls.__annotations__}
        topics |= {role: check_topic(t) for role, t in overrides.items() if t is not None}
        return cls(**topics)


def is_topic(text: object) -> bool:
    return isinstance(text, str) and _TOPIC.fullmatch(text) is not None


def check_topic(topic: str) -> str:
    if not is_topic(topic):
        raise InputError(
            f"the topic {topic!r} is not valid: use up to 249 letters, digits, '.', '_' and '-'"
        )
    return topic


def ensure_topics(
    settings: KafkaSettings, topics: Mapping[str, Retention], partitions: int = DEFAULT_PARTITIONS
) -> dict[str, int]:
    """Create those of `topics` that are missing, and return how many partitions each one has.

    This is the start-up check too: a wrong address or password raises a BrokerError in seconds.
    """
    for topic in topics:
        check_topic(topic)
    # A look-up may create the topic. That is the embedded broker's only way, but Apache Kafka
    # would give it a single partition.
    embedded = is_embedded(settings.check())
    admin = settings.admin({"allow.auto.create.topics": embedded})
    counts = {}
    for topic, retention in topics.items():
        try:
            counts[topic] = _look_up(admin, topic) or _create(admin, topic, retention, partitions)
        except KafkaException as error:
            raise BrokerError(
                f"cannot use or create the topic {topic} at {settings.address}: {describe(error)}"
            ) from None
    return counts


def end_offsets(settings: KafkaSettings, topic: str, partitions: int) -> dict[int, int]:
    """The offset that the next record will get, by partition."""
    admin = settings.admin()
    latest = OffsetSpec.latest()  # type: ignore[no-untyped-call]
    asked = {TopicPartition(topic, number): latest for number in range(partitions)}
    deadline = time.monotonic() + _ADMIN_SECONDS
    while True:
        try:
            found = admin.list_offsets(asked, request_timeout=_ADMIN_SECONDS)
            return {place.partition: end.result().offset for place, end in found.items()}
        except KafkaException as error:
            # The partitions of a new topic are listed before they have leaders.
            denied = error.args[0].code() == KafkaError.TOPIC_AUTHORIZATION_FAILED
            if denied or time.monotonic() > deadline:
                raise BrokerError(f"cannot read the topic {topic}: {describe(error)}") from None
            time.sleep(0.05)


def _look_up(admin: AdminClient, topic: str) -> int:
    """The number of partitions, or 0 if there is no such topic yet."""
    found = admin.list_topics(topic, timeout=_ADMIN_SECONDS).topics[topic]
    missing = (KafkaError.UNKNOWN_TOPIC_OR_PART, KafkaError.LEADER_NOT_AVAILABLE)
    if found.error is not None and found.error.code() not in missing:
        raise KafkaException(found.error)
    return len(found.partitions)


def _create(admin: AdminClient, topic: str, retention: Retention, partitions: int) -> int:
    wanted = NewTopic(topic, partitions, config=dict(retention.value))
    try:
        admin.create_topics([wanted], request_timeout=_ADMIN_SECONDS)[topic].result()
        logger().info("topic created", topic=topic, partitions=partitions)
    except KafkaException as error:
        if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:  # Another process was first.
            raise
    deadline = time.monotonic() + _ADMIN_SECONDS
    while not (count := _look_up(admin, topic)):
        if time.monotonic() > deadline:
            raise BrokerError(f"the topic {topic} was created, but the broker does not list it")
        time.sleep(0.02)
    return count
