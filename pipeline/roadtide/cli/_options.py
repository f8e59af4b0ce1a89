"""Options that several commands share. A flag takes its name from the command's parameter."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from roadtide._errors import InputError
from roadtide._names import check_name
from roadtide._times import find_zone, parse_duration


def _name(text: str) -> str:
    try:
        return check_name(text)
    except InputError as error:
        raise typer.BadParameter(str(error)) from error


def _seconds(value: str | float) -> float:
    try:
        seconds = parse_duration(value) if isinstance(value, str) else value
    except InputError as error:
        raise typer.BadParameter(str(error)) from error
    if seconds < 0.001:
        raise typer.BadParameter(f"{value!r} is too short: the least is 1ms")
    return seconds


def _factor(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise typer.BadParameter(f"{text!r} is not a number above 0: write one like 60")


def _zone(text: str) -> str:
    try:
        find_zone(text)
    except InputError as error:
        raise typer.BadParameter(str(error)) from error
    return text


def duration(help: str, default: str | None = None) -> Any:
    """An option written like `250ms`, whose parameter is in seconds. `default` is for --help."""
    return typer.Option(
        parser=_seconds, metavar="DURATION", help=help, show_default=default or False
    )


def _topic(kind: str, help: str) -> Any:
    return typer.Option(f"--{kind}-topic", metavar="TOPIC", help=help, show_default=f"NAME.{kind}")


_KAFKA = typer.Option("--kafka", metavar="ADDRESS", help="Kafka's bootstrap servers, as HOST:PORT.")

IndexFile = Annotated[Path, typer.Argument(metavar="INDEX", help="An index from `roadtide build`.")]
Ttl = Annotated[float | None, duration("How long an update without ttl_s lasts.", "for ever")]
MaxSkew = Annotated[float, duration("How far an update's ts may be ahead of its record's.", "5m")]
Strategy = Annotated[
    str,
    typer.Option(
        "--strategy",
        metavar="STRATEGY",
        help="How a window is applied: label-search, pareto-search or sweep with the engine stl,"
        " and basic or improved with highway.",
    ),
]
Name = Annotated[
    str,
    typer.Option(
        "--name", parser=_name, metavar="NAME", help="Names the snapshots and the default topics."
    ),
]
Kafka = Annotated[str, _KAFKA]
OptionalKafka = Annotated[str | None, _KAFKA]
KafkaConfig = Annotated[
    Path | None,
    typer.Option(
        "--kafka-config", metavar="FILE", help="librdkafka properties (TLS, SASL), one a line."
    ),
]
Metrics = Annotated[
    str | None,
    typer.Option("--metrics", metavar="HOST:PORT", help="Serve /metrics, /healthz and /readyz."),
]
Speed = Annotated[
    float | None,
    typer.Option(
        "--speed",
        parser=_factor,
        metavar="FACTOR",
        help="Follow the updates' times, this many times as fast.",
        show_default="no waiting",
    ),
]
Partitions = Annotated[
    int,
    typer.Option(
        "--partitions", min=1, max=10_000, metavar="N", help="For a topic that must be created."
    ),
]
Publish = Annotated[
    str | None,
    typer.Option(
        "--publish", parser=_name, metavar="NAME", help="Publish each window as a snapshot."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Coords = Annotated[
    Path | None,
    typer.Option("--coords", metavar="FILE", help="The nodes' coordinates: .co, CSV or Parquet."),
]
Timezone = Annotated[
    str,
    typer.Option(
        "--timezone",
        parser=_zone,
        metavar="ZONE",
        help="The zone of times that state none, such as Europe/Berlin.",
    ),
]
Undirected = Annotated[bool, typer.Option("--undirected", help="Let each arc run both ways.")]

UpdatesTopics = Annotated[list[str] | None, _topic("updates", "A topic of updates; repeatable.")]
UpdatesTopic = Annotated[str | None, _topic("updates", "The topic of updates.")]
QueriesTopic = Annotated[str | None, _topic("queries", "The topic of requests.")]
RepliesTopic = Annotated[str | None, _topic("replies", "The topic of replies.")]
RejectedTopic = Annotated[str | None, _topic("rejected", "The topic of rejected updates.")]
CheckpointsTopic = Annotated[str | None, _topic("checkpoints", "The topic of checkpoints.")]
