"""`roadtide send`."""

import json
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import ExitStack
from operator import attrgetter
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from roadtide._errors import InputError
from roadtide._logs import logger
from roadtide._names import DEFAULT_NAME
from roadtide.cli._options import Kafka, KafkaConfig, Name, Speed, Timezone, UpdatesTopic

_Batch = TypeVar("_Batch", bound=Sized)

_TIMEOUT_SECONDS = 120.0  # Long enough for a broker to restart.


def send(
    updates: Annotated[Path, typer.Argument(metavar="UPDATES", help="A file of updates.")],
    kafka: Kafka,
    name: Name = DEFAULT_NAME,
    speed: Speed = None,
    now: Annotated[
        bool, typer.Option("--now", help="Replace each update's time with the time of sending.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Send nothing if a row is not valid.")
    ] = False,
    timezone: Timezone = "UTC",
    kafka_config: KafkaConfig = None,
    updates_topic: UpdatesTopic = None,
) -> None:
    """Write a file of updates to their topic.

    It prints their position, which a request takes as `after`.
    """
    from roadtide._progress import progress
    from roadtide.broker._sender import Sender
    from roadtide.broker._settings import KafkaSettings
    from roadtide.broker._topics import Topics
    from roadtide.services._send import paced, send_batches, stamped
    from roadtide.traffic._files import open_updates
    from roadtide.traffic._recorded import open_recorded_updates
    from roadtide.traffic._recording import is_recording
    from roadtide.traffic._rejections import RejectionLog, refuse
    from roadtide.traffic._updates import Updates

    settings = KafkaSettings.read(kafka, kafka_config)
    topic = Topics.of(name, updates=updates_topic).updates
    rejected = RejectionLog()
    with ExitStack() as cleanup:
        with progress(f"Reading {updates.name}"):
            reject = refuse if strict else rejected
            if is_recording(updates):
                file, times = open_recorded_updates(updates, reject), attrgetter("records")
            else:
                file, times = open_updates(updates, reject, timezone), attrgetter("times")
            total, read = cleanup.enter_context(file)
        rejected.flush()
        if rejected.counts and not total:
            raise InputError(f"{updates} has no valid update")
        sender = Sender(settings, topic, _TIMEOUT_SECONDS)
        batches: Iterable[Updates] = read if speed is None else paced(read, speed, times=times)
        with progress(f"Sending to {topic}", total) as show:
            position = send_batches(sender, _counted(stamped(batches) if now else batches, show))
    logger().info("sent", topic=topic, updates=total, rejected=rejected.counts.total())
    print(json.dumps(position))


def _counted(batches: Iterable[_Batch], show: Callable[[float], None]) -> Iterator[_Batch]:
    done = 0
    for batch in batches:
        yield batch
        done += len(batch)
        show(done)
