"""`roadtide serve`."""

from contextlib import ExitStack
from typing import Annotated

import typer

from roadtide._errors import InputError
from roadtide._listen import address_of, listen
from roadtide._logs import logger
from roadtide._names import DEFAULT_NAME
from roadtide._signals import stop_event
from roadtide.cli._options import (
    KafkaConfig,
    Metrics,
    Name,
    OptionalKafka,
    Partitions,
    QueriesTopic,
    RepliesTopic,
    duration,
)


def serve(
    kafka: OptionalKafka = None,
    http: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Serve the OSRM API and the map here."),
    ] = None,
    name: Name = DEFAULT_NAME,
    workers: Annotated[
        int,
        typer.Option(
            min=1, max=256, metavar="K", help="Processes for Kafka, and as many for HTTP."
        ),
    ] = 1,
    max_staleness: Annotated[
        float | None, duration("Take no queries once ingest has been silent this long.", "off")
    ] = None,
    metrics: Metrics = None,
    kafka_config: KafkaConfig = None,
    queries_topic: QueriesTopic = None,
    replies_topic: RepliesTopic = None,
    partitions: Partitions = 12,
) -> None:
    """Answer queries over Kafka or HTTP, from local snapshots.

    Give --kafka, --http or both. `roadtide ingest` publishes the snapshots.
    """
    if kafka is None and http is None:
        raise InputError("serve needs --kafka ADDRESS, --http HOST:PORT or both")
    with stop_event() as stop, ExitStack() as cleanup:
        from roadtide.services.serve import _serve

        options = _serve.ServeOptions(name, workers, max_staleness, metrics)
        jobs = []
        if http is not None:
            from roadtide.web._server import http_job

            listener = cleanup.enter_context(listen(http, "--http"))
            logger().info("http", url=f"http://{address_of(listener)}/")
            jobs.append(http_job(options, listener))
        if kafka is not None:
            from roadtide.broker._settings import KafkaSettings
            from roadtide.broker._topics import Topics
            from roadtide.services.serve._topic import topic_job

            settings = KafkaSettings.read(kafka, kafka_config)
            topics = Topics.of(name, queries=queries_topic, replies=replies_topic)
            jobs.append(topic_job(options, settings, topics, partitions))
        _serve.serve(options, jobs, stop)
