"""Removal of topics and consumer groups that were made for one run."""

from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

from confluent_kafka import KafkaException

from roadtide._logs import logger
from roadtide.broker._settings import KafkaSettings, describe

_SECONDS = 10.0


def delete_deployment(settings: KafkaSettings, name: str) -> None:
    """Delete the topics and groups called `NAME.*`. A broker's refusal is only a warning."""
    admin = settings.admin()

    def own(names: Sequence[str]) -> list[str]:
        return [found for found in names if found.startswith(f"{name}.")]

    try:
        listing = admin.list_consumer_groups(request_timeout=_SECONDS).result()
        deletions: list[Future[Any]] = []
        if groups := own([group.group_id for group in listing.valid]):
            deletions += admin.delete_consumer_groups(groups, request_timeout=_SECONDS).values()
        if topics := own(list(admin.list_topics(timeout=_SECONDS).topics)):
            deletions += admin.delete_topics(topics, request_timeout=_SECONDS).values()
        for error in [deletion.exception() for deletion in deletions]:
            if error:
                raise error
    except KafkaException as error:
        logger().warning("could not delete from Kafka", names=f"{name}.*", reason=describe(error))
