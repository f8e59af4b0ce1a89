from typing import Annotated

import typer

from roadtide._names import DEFAULT_NAME
from roadtide._signals import stop_event
from roadtide.cli._options import (
    Kafka,
    KafkaConfig,
    Metrics,
    Name,
    QueriesTopic,
    RepliesTopic,
    duration,
)


def serve(
    kafka: Kafka,
    name: Name = DEFAULT_NAME,
    workers: Annotated[
        int,
        typer.Option(min=1, max=256, metavar="K", help="Processes, which share the snapshots."),
    ] = 1,
    max_staleness: Annotated[
        float | None, duration("Take no queries once ingest has been silent this long.", "off")
    ] = None,
    metrics: Metrics = None,
    kafka_config: KafkaConfig = None,
    queries_topic: QueriesTopic = None,
    replies_topic: RepliesTopic = None,
    partitions: Annotated[
        int,
        typer.Option(min=1, metavar="N", help="Partitions of a topic that has to be created."),
    ] = 12,
) -> None:
    """Answer the query topic from this host's snapshots."""
    with stop_event() as stop:
        from roadtide.broker._settings import KafkaSettings
        from roadtide.broker._topics import Topics
        from roadtide.services import _serve

        settings = KafkaSettings.read(kafka, kafka_config)
        topics = Topics.of(name, queries=queries_topic, replies=replies_topic)
        options = _serve.ServeOptions(
            name, settings, topics, workers, partitions, max_staleness, metrics
        )
        _serve.serve(options, stop)
