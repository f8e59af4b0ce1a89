import json
from pathlib import Path
from typing import Annotated, Any

import typer

from roadtide._names import DEFAULT_NAME
from roadtide.cli._options import (
    Json,
    KafkaConfig,
    Name,
    OptionalKafka,
    QueriesTopic,
    RepliesTopic,
    duration,
)


def query(
    source: Annotated[int, typer.Argument(metavar="FROM", help="The id of the first node.")],
    target: Annotated[int, typer.Argument(metavar="TO", help="The id of the last node.")],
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
    """Print the travel time from one node to another, in the network's unit.

    It asks the file of --index if there is one, else the replicas behind --kafka, else this host's
    newest snapshot.
    """
    from roadtide.index._index import Index
    from roadtide.index._replica import Replica
    from roadtide.services._client import Client
    from roadtide.services._replies import result_fields

    op = "route" if route else "distance"
    if index is not None:
        answer = result_fields(op, getattr(Index.load(index), op)(source, target))
    elif kafka is not None:
        from roadtide.broker._settings import KafkaSettings

        with Client(
            kafka,
            name,
            config=KafkaSettings.read(kafka, kafka_config).properties,
            timeout=timeout,
            queries_topic=queries_topic,
            replies_topic=replies_topic,
        ) as client:
            answer = client._ask_pair(op, source, target, None)
        del answer["id"]
    else:
        with Replica(name).snapshot() as snapshot:
            answer = result_fields(op, getattr(snapshot, op)(source, target))
            answer |= {"version": snapshot.version, "as_of": snapshot.as_of}
    print(json.dumps({"from": source, "to": target, **answer}) if as_json else _as_text(answer))


def _as_text(answer: dict[str, Any]) -> str:
    if answer["distance"] is None:
        return "unreachable"
    lines = [str(answer["distance"])]
    if "nodes" in answer:
        lines.append(" ".join(map(str, answer["nodes"])))
    return "\n".join(lines)
