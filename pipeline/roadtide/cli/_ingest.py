"""`roadtide ingest`."""

from pathlib import Path
from typing import Annotated

import typer

from roadtide._errors import InputError
from roadtide._names import DEFAULT_NAME
from roadtide._signals import stop_event
from roadtide.cli._options import (
    CheckpointsTopic,
    IndexFile,
    Kafka,
    KafkaConfig,
    MaxSkew,
    Metrics,
    Name,
    Partitions,
    RejectedTopic,
    Strategy,
    Ttl,
    UpdatesTopics,
    duration,
)


def ingest(
    index: IndexFile,
    kafka: Kafka,
    name: Name = DEFAULT_NAME,
    window: Annotated[float, duration("How often updates are applied.", "1s")] = 1.0,
    ttl: Ttl = None,
    max_skew: MaxSkew = 300.0,
    state: Annotated[
        Path | None,
        typer.Option("--state", metavar="DIR", help="Keep checkpoints here, as well as in Kafka."),
    ] = None,
    checkpoint_every: Annotated[float, duration("How often a checkpoint is written.", "1m")] = 60.0,
    carry_over: Annotated[
        bool, typer.Option("--carry-over", help="Take a checkpoint of another map, arc by arc.")
    ] = False,
    accept_loss: Annotated[
        bool, typer.Option("--accept-loss", help="Carry on although Kafka has lost updates.")
    ] = False,
    metrics: Metrics = None,
    strategy: Strategy = "auto",
    updates_topic: UpdatesTopics = None,
    rejected_topic: RejectedTopic = None,
    checkpoints_topic: CheckpointsTopic = None,
    partitions: Partitions = 12,
    kafka_config: KafkaConfig = None,
) -> None:
    """Apply updates from Kafka, and publish snapshots."""
    with stop_event() as stop:
        from roadtide.broker._settings import KafkaSettings
        from roadtide.broker._topics import Topics
        from roadtide.index._index import Index
        from roadtide.services.ingest import _ingest

        settings = KafkaSettings.read(kafka, kafka_config)
        topics = Topics.of(name, rejected=rejected_topic, checkpoints=checkpoints_topic)
        updates = updates_topic or [topics.updates]
        if topics.rejected in (*updates, topics.checkpoints) or topics.checkpoints in updates:
            raise InputError(
                "--updates-topic, --rejected-topic and --checkpoints-topic must all differ"
            )
        options = _ingest.Options(
            name=name,
            updates_topics=updates,
            rejected_topic=topics.rejected,
            checkpoints_topic=topics.checkpoints,
            partitions=partitions,
            window=window,
            ttl=ttl,
            max_skew=max_skew,
            strategy=strategy,
            state=state,
            checkpoint_every=checkpoint_every,
            carry_over=carry_over,
            accept_loss=accept_loss,
            metrics=metrics,
        )
        _ingest.ingest(Index.load(index), settings, options, stop)
