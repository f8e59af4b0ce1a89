"""`roadtide demo`."""

from pathlib import Path
from typing import Annotated

import typer

from roadtide._errors import InputError
from roadtide.cli import _options


def demo(
    network: Annotated[
        Path | None,
        typer.Argument(metavar="[NETWORK]", help="A network file, in place of a generated city."),
    ] = None,
    coords: _options.Coords = None,
    undirected: _options.Undirected = False,
    kafka: _options.OptionalKafka = None,
    kafka_config: _options.KafkaConfig = None,
    duration: Annotated[float, _options.duration("How long the rush hour lasts.", "30s")] = 30.0,
    http: Annotated[
        str,
        typer.Option(
            metavar="HOST:PORT", help="Serve the map here.", show_default="a free loopback port"
        ),
    ] = "127.0.0.1:0",
) -> None:
    """Watch the whole pipeline follow a generated rush hour.

    It starts an embedded broker (unless --kafka names one), ingest and two replicas, serves a live
    map, checks the answers against Dijkstra at the end, and removes all that it made.
    """
    from roadtide._listen import listen
    from roadtide._progress import progress
    from roadtide.network._city import generate_city
    from roadtide.network._network import Network
    from roadtide.services.demo._demo import run_demo

    if network is None and (coords or undirected):
        raise InputError("--coords and --undirected need a NETWORK file")
    if kafka is None and kafka_config:
        raise InputError("--kafka-config needs --kafka")
    listen(http, "--http").close()  # Refuses a bad address now, and not after the build.
    with progress(f"Reading {network.name}" if network else "Generating a city"):
        roads = Network.read(network, coords, undirected) if network else generate_city()
    title = network.name if network else "a generated city"
    run_demo(roads, title, duration, http, kafka, kafka_config)
