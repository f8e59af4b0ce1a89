"""`demo`: the whole pipeline as real processes, under a generated rush hour."""

import secrets
import signal
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from threading import Event

import numpy as np

from roadtide._errors import Error, InputError
from roadtide._progress import progress
from roadtide._signals import STOP_SIGNALS, stop_event
from roadtide.broker._deletion import delete_deployment
from roadtide.broker._embedded import embedded_broker
from roadtide.broker._settings import KafkaSettings
from roadtide.index._index import Index, unpublish
from roadtide.network._network import Network
from roadtide.services._client import Client
from roadtide.services._verify import Oracle
from roadtide.services.demo._journeys import choose_journeys
from roadtide.services.demo._processes import Command
from roadtide.services.demo._traffic import RushHour
from roadtide.services.demo._view import Story, watching

_WINDOW_MS = 500
_REPLICAS = 2
_START_SECONDS = 120  # beyond the time to load the index, which is less than its build took
_LONGEST_STEP = 0.25  # of the rush hour, so that a slow machine does not skip its peak
_CLOSED_FROM, _CLOSED_UNTIL = 0.35, 0.7  # as phases of the rush hour


def run_demo(
    network: Network,
    title: str,
    seconds: float,
    http: str,
    kafka: str | None,
    kafka_config: Path | None,
) -> None:
    """Ctrl-C and SIGTERM cut the rush hour short. The check and the clean-up still run."""
    if not np.isfinite(network.weights).any():
        raise InputError(f"{title} has no open arc to put traffic on")
    settings = None if kafka is None else KafkaSettings.read(kafka, kafka_config)
    if settings:
        settings.check()
    print(f"Network: {title}, {len(network.nodes):,} junctions and {len(network.tails):,} arcs")
    name = f"demo-{secrets.token_hex(4)}"
    with stop_event((*STOP_SIGNALS, signal.SIGHUP)) as stop, ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="roadtide-demo-")))
        build_seconds = _build(network, folder / "demo.rti")
        if settings:
            cleanup.callback(delete_deployment, settings, name)
        else:
            settings = KafkaSettings(cleanup.enter_context(embedded_broker()))
        print(f"Kafka: {kafka or f'the embedded broker at {settings.address}'}, topics {name}.*")

        shared: list[object] = ["--name", name, "--kafka", settings.address]
        shared += ["--kafka-config", kafka_config] if kafka_config else []
        cleanup.callback(unpublish, name)
        window = f"{_WINDOW_MS}ms"
        ingest = Command(folder, "ingest", folder / "demo.rti", "--window", window, *shared)
        cleanup.callback(ingest.stop)
        serve = Command(folder, "serve", "--workers", _REPLICAS, "--http", http, *shared)
        cleanup.callback(serve.stop)
        url = _wait_for_replicas(ingest, serve, stop, _START_SECONDS + build_seconds)
        if stop.is_set():
            return
        print(f"Running: ingest with {window} windows, and {_REPLICAS} replicas")
        print(f"Map: {url}{_map_caveat(network)}\n", flush=True)

        client = cleanup.enter_context(Client(settings.address, name, config=settings.properties))
        rush = RushHour(network)
        _stream(network, rush, client, ingest, serve, seconds, stop)
        checked = Oracle(network).check(client, rush.weights, "at the end of the demo")
        print(f"All {checked:,} sampled answers over Kafka equal SciPy's Dijkstra.", flush=True)


def _build(network: Network, path: Path) -> float:
    started = time.perf_counter()
    with progress("Building the index"):
        Index.build(network).save(path)
    seconds = time.perf_counter() - started
    print(f"Index: built in {seconds:.1f} s", flush=True)
    return seconds


def _map_caveat(network: Network) -> str:
    if network._lons is None:
        return " (empty, because the network has no coordinates: see --coords)"
    return "" if network.unit else " (without routes, because the weights have no time unit)"


def _wait_for_replicas(ingest: Command, serve: Command, stop: Event, seconds: float) -> str:
    """Return the address at which they answer HTTP."""
    give_up = time.monotonic() + seconds
    joined, url = 0, ""
    with progress("Starting ingest and the replicas"):
        while not stop.is_set():
            ingest.events()
            for line in serve.events():
                joined += line["event"] == "taking queries"
                url = line["url"] if line["event"] == "http" else url
            if joined >= _REPLICAS:
                break
            if time.monotonic() > give_up:
                raise Error(
                    f"the replicas did not all take queries within {seconds:.0f} s.\n"
                    f"The log of ingest ends:\n{ingest.last_lines()}\n"
                    f"The log of serve ends:\n{serve.last_lines()}"
                )
            # Not `stop.wait`, which takes a lock that the signal handler needs too.
            time.sleep(0.05)
    return url


def _stream(
    network: Network,
    rush: RushHour,
    client: Client,
    ingest: Command,
    serve: Command,
    seconds: float,
    stop: Event,
) -> None:
    """Send the rush hour, and return once the replicas answer from all that was sent."""
    labels, sources, targets = choose_journeys(network)
    story = Story(network.unit, labels, [client.distances(sources, targets)])
    route = client.route(int(sources[0]), int(targets[0]))
    road = [] if route is None else [int(n) for n in route.nodes[(len(route.nodes) - 1) // 2 :][:2]]
    closed = False
    sent = 0
    started = time.monotonic()
    with watching(story) as show:
        while story.phase < 1 and not stop.is_set():
            due = (time.monotonic() - started) / seconds
            story.phase = min(due, story.phase + _LONGEST_STEP, 1)
            if len(road) == 2 and closed != (_CLOSED_FROM <= story.phase < _CLOSED_UNTIL):
                closed = not closed
                client.send([rush.closure(road[0], road[1], closed)])
                change = "A crash closes" if closed else "Police reopen"
                story.news = f"{story.clock} {change} the road from {road[0]} to {road[1]}."
            reports = rush.reports(story.phase)
            sent += len(reports["from"])
            # Waiting for one's own updates paces the loop at a step a window.
            client.distances(sources, targets, after=client.send(reports))
            asked = time.perf_counter()
            story.times.append(client.distances(sources, targets))
            story.query_ms.append((time.perf_counter() - asked) * 1000)
            serve.events()
            for line in ingest.events():
                if line["event"] == "window":
                    story.window_sizes.append(line["updates"])
                    story.apply_ms.append(line["seconds"] * 1000)
            show()
    print(f"\nSent {sent:,} updates.")
