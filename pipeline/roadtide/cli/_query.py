"""`roadtide query`."""

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from roadtide._errors import InputError
from roadtide._names import DEFAULT_NAME
from roadtide._points import parse_point
from roadtide.cli._options import (
    Json,
    KafkaConfig,
    Name,
    OptionalKafka,
    QueriesTopic,
    RepliesTopic,
    duration,
)

_Place = int | tuple[float, float]
_ID = re.compile(r"\s*[+-]?[0-9]{1,30}\s*")


def query(
    context: typer.Context,
    start: Annotated[str, typer.Argument(metavar="FROM", help="A node's id, or LON,LAT.")],
    end: Annotated[str, typer.Argument(metavar="TO", help="A node's id, or LON,LAT.")],
    name: Name = DEFAULT_NAME,
    index: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Ask an index file, with no live traffic.")
    ] = None,
    kafka: OptionalKafka = None,
    route: Annotated[bool, typer.Option("--route", help="Print the route's nodes too.")] = False,
    as_json: Json = False,
    timeout: Annotated[float, duration("How long to wait for a reply over Kafka.", "30s")] = 30.0,
    kafka_config: KafkaConfig = None,
    queries_topic: QueriesTopic = None,
    replies_topic: RepliesTopic = None,
) -> None:
    """Print the travel time from one place to another.

    It is in the network's unit: milliseconds for OpenStreetMap or a `seconds` column. A point
    stands for the node nearest to it.

    It asks the file of --index if there is one, else the replicas behind --kafka, else this host's
    newest snapshot.
    """
    from roadtide.services._replies import result_fields

    op = "route" if route else "distance"
    places = _place(start, "FROM"), _place(end, "TO")
    if not _typed(context, "index") and (_typed(context, "name") or _typed(context, "kafka")):
        index = None  # ROADTIDE_INDEX must not hide the live traffic that a flag asks for.
    if index is not None:
        from roadtide.index._index import Index

        loaded = Index.load(index)
        source, target = _nodes(places, loaded.nearest)
        answer = result_fields(op, getattr(loaded, op)(source, target))
    elif kafka is not None:
        from roadtide.broker._settings import KafkaSettings
        from roadtide.services._client import Client

        with Client(
            kafka,
            name,
            config=KafkaSettings.read(kafka, kafka_config).properties,
            timeout=timeout,
            queries_topic=queries_topic,
            replies_topic=replies_topic,
        ) as client:
            source, target = _nodes(places, client.nearest)
            answer = client._ask_pair(op, source, target, None)
        del answer["id"]
    else:
        from roadtide.index._replica import Replica

        with Replica(name).snapshot() as snapshot:
            source, target = _nodes(places, snapshot.nearest)
            answer = result_fields(op, getattr(snapshot, op)(source, target))
            answer |= {"version": snapshot.version, "as_of": snapshot.as_of}
    print(json.dumps({"from": source, "to": target, **answer}) if as_json else _as_text(answer))


def _typed(context: typer.Context, parameter: str) -> bool:
    source = context.get_parameter_source(parameter)
    return source is not None and source.name == "COMMANDLINE"


def _place(text: str, argument: str) -> _Place:
    if _ID.fullmatch(text):
        return int(text)
    if point := parse_point(text):
        return point
    raise InputError(
        f"{argument} is {text!r}: write a node's id, or a point as LON,LAT, like 7.4210,43.7370"
    )


def _nodes(places: Iterable[_Place], nearest: Callable[[Any, Any], Any]) -> list[int]:
    return [
        place if isinstance(place, int) else int(nearest([place[0]], [place[1]])[0])
        for place in places
    ]


def _as_text(answer: dict[str, Any]) -> str:
    if answer["distance"] is None:
        return "unreachable"
    lines = [str(answer["distance"])]
    if "nodes" in answer:
        lines.append(" ".join(map(str, answer["nodes"])))
    return "\n".join(lines)
