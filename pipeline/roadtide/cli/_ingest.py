from pathlib import Path
from typing import Annotated

import typer

from roadtide._names import DEFAULT_NAME
from roadtide._signals import stop_event
from roadtide.cli._options import Kafka, KafkaConfig, Name, UpdatesTopics, duration

IndexFile = Annotated[Path, typer.Argument(metavar="INDEX", help="An index from `roadtide build`.")]
Ttl = Annotated[float | None, duration("How long a value without ttl_s lasts.", "for ever")]
Strategy = Annotated[
    str, typer.Option("--strategy", metavar="NAME", help="How the engine applies a window.")
]


def ingest(
    index: IndexFile,
    kafka: Kafka,
    name: Name = DEFAULT_NAME,
    window: Annotated[float, duration("How often updates are applied.", "1s")] = 1.0,
    ttl: Ttl = None,
    strategy: Strategy = "auto",
    updates_topic: UpdatesTopics = None,
    partitions: Annotated[
        int, typer.Option(min=1, max=10_000, metavar="N", help="For a topic that must be created.")
    ] = 12,
    kafka_config: KafkaConfig = None,
) -> None:
    """Apply updates from Kafka, and publish snapshots."""
    with stop_event() as stop:
        from roadtide.broker._settings import KafkaSettings
        from roadtide.broker._topics import Topics
        from roadtide.index._index import Index
        from roadtide.services import _ingest

        settings = KafkaSettings.read(kafka, kafka_config)
        _ingest.ingest(
            Index.load(index),
            settings,
            name,
            updates_topic or [Topics.of(name).updates],
            stop,
            window=window,
            ttl=ttl,
            strategy=strategy,
            partitions=partitions,
        )
