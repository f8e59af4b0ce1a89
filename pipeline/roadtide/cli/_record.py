"""`roadtide record`."""

from pathlib import Path
from typing import Annotated

import typer

from roadtide._errors import InputError
from roadtide._names import DEFAULT_NAME
from roadtide._signals import stop_event
from roadtide._times import parse_duration, parse_time
from roadtide.cli._options import (
    CheckpointsTopic,
    Kafka,
    KafkaConfig,
    Name,
    Timezone,
    UpdatesTopics,
)


def record(
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="FILE", help="The recording to begin or add to."),
    ],
    kafka: Kafka,
    name: Name = DEFAULT_NAME,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Begin a new file at this time (2026-03-01T08:00), or this long ago (2h).",
        ),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Stop at this time, or after this long (2h).",
            show_default="Ctrl-C",
        ),
    ] = None,
    timezone: Timezone = "UTC",
    updates_topic: UpdatesTopics = None,
    checkpoints_topic: CheckpointsTopic = None,
    kafka_config: KafkaConfig = None,
) -> None:
    """Write the update topics to a file, for replay or send."""
    with stop_event() as stop:
        from roadtide.broker._settings import KafkaSettings
        from roadtide.broker._topics import Topics
        from roadtide.services import _record
        from roadtide.traffic._clocks import wall_time

        now = wall_time()
        first = _moment("--since", since, timezone, now, -1)
        last = _moment("--until", until, timezone, now, 1)
        if first is not None and last is not None and last <= first:
            raise InputError(f"--until {until} must be later than --since {since}")
        topics = Topics.of(name, checkpoints=checkpoints_topic)
        options = _record.Options(
            name=name,
            updates_topics=updates_topic or [topics.updates],
            checkpoints_topic=topics.checkpoints,
            since=first,
            until=last,
        )
        added = _record.record(output, KafkaSettings.read(kafka, kafka_config), options, stop)
    print(f"Added {added:,} record{'' if added == 1 else 's'} to {output}.")


def _moment(flag: str, text: str | None, timezone: str, now: int, direction: int) -> int | None:
    """A duration counts from `now`, back or on."""
    from roadtide._traffic import LAST_TIME

    if text is None:
        return None
    try:
        moment = now + direction * round(parse_duration("0s" if text == "now" else text) * 1000)
    except InputError:
        try:
            moment = parse_time(text, timezone)
        except InputError as error:
            raise InputError(f"{flag}: {error}, or give a duration such as 2h") from None
    return min(max(0, moment), LAST_TIME)
