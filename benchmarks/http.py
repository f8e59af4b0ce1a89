"""`serve --http`, beside an empty handler on the same server."""

import itertools
import selectors
import socket
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np
import orjson

import roadtide
from benchmarks.report import Row, duration, figure, median_time, require, show, show_targets
from benchmarks.workload import Workload
from roadtide._arrays import Floats
from support.processes import Running, start, wait_until

SERVERS = ("Roadtide", "Empty handler", "Empty handler without Starlette")
CONNECTIONS = 32
ROUNDS = 7
ROUND_SECONDS = 1.0
TABLE_SIDE = 1000
_DISTINCT_REQUESTS = 100_000

_open = build_opener(ProxyHandler({})).open


def run(work: Workload) -> list[Row]:
    if work.network._lons is None:
        print("## HTTP\nSkipped: this network has no coordinates.\n")
        return []
    with _servers(work) as (index, addresses):
        rows = [_routes(work, index, addresses), _table(work, addresses[0])]
    show_targets(f"HTTP (C = {duration(work.c)})", "Baseline", rows)
    return rows


@contextmanager
def _servers(work: Workload) -> Iterator[tuple[roadtide.Index, list[str]]]:
    """The index and the addresses of SERVERS. The weights are taken for milliseconds."""
    contents, name = work.network._to_contents(), f"{work.name}-http"
    contents.meta["unit"] = "ms"
    with ExitStack() as stack:
        stack.callback(roadtide.unpublish, name)
        index = roadtide.Index.build(roadtide.Network._from_contents(contents))
        index.publish(name)
        ours = stack.enter_context(start("serve", "--http", "127.0.0.1:0", "--name", name))
        script = str(Path(__file__).with_name("http_empty.py"))
        addresses = [ours.wait_for_log("http")[0]["url"].removeprefix("http://").rstrip("/")]
        for form in "route", "bare":
            empty = stack.enter_context(Running([sys.executable, "-P", script, name, form]))
            addresses.append(wait_until(lambda e=empty: e.stdout.strip(), "the empty server"))
        yield index, addresses


def _points(work: Workload, count: int) -> Floats:
    """Each is up to about 50 m from a random node, so nearly all snap to the inside of an arc."""
    places = np.stack([work.network._lons, work.network._lats], axis=1)
    places = work.rng.choice(places[~np.isnan(places[:, 0])], count)
    return (places + work.rng.uniform(-5e-4, 5e-4, places.shape)).round(6)


def _path(service: str, points: Floats) -> str:
    return f"/{service}/v1/driving/" + ";".join(f"{lon},{lat}" for lon, lat in points.tolist())


def _routes(work: Workload, index: roadtide.Index, addresses: list[str]) -> Row:
    pairs = _points(work, 2 * _DISTINCT_REQUESTS).reshape(-1, 2, 2)
    paths = [f"{_path('route', pair)}?overview=false" for pair in pairs]
    requests = itertools.cycle(f"GET {p} HTTP/1.1\r\nHost: bench\r\n\r\n".encode() for p in paths)
    for _ in paths:  # So that no round pays for making them.
        next(requests)
    for address in addresses:
        _open(f"http://{address}{paths[0]}").read()
    rounds = []
    for _ in range(ROUNDS):
        index.apply([], [], [])  # A new version each second, as when live: no cache outlasts it.
        rounds.append([_load(address, requests) for address in addresses])
    medians = np.median(rounds, axis=0)
    show(
        f"HTTP load: {CONNECTIONS} connections, one worker",
        ["Server", "Requests a second", "The load generator's use of its core"],
        [
            [server, figure(rate), f"{busy:.0%}"]
            for server, (rate, busy) in zip(SERVERS, medians, strict=True)
        ],
    )
    ratio = statistics.median(mine[0] / theirs[0] for mine, theirs, _ in rounds)
    rates = (f"{figure(value)} requests/s" for value in medians[:2, 0])
    return Row("Two-point route, `overview=false`", *rates, ratio, 0.5, at_least=True)


def _load(address: str, requests: Iterator[bytes]) -> tuple[float, float]:
    """Responses a second, and this process's share of a core. No request is pipelined."""
    host, _, port = address.rpartition(":")
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        for _ in range(CONNECTIONS):
            connection = stack.enter_context(socket.create_connection((host, int(port))))
            selector.register(connection, selectors.EVENT_READ, (connection, bytearray()))
            connection.send(next(requests))
        count, started, cpu = 0, time.perf_counter(), time.process_time()
        while (seconds := time.perf_counter() - started) < ROUND_SECONDS:
            for key, _ in selector.select(ROUND_SECONDS):
                connection, response = key.data
                response += connection.recv(4096)
                if response.endswith((b"}", b"content-length: 0\r\n\r\n")):
                    require(response.startswith(b"HTTP/1.1 200"), "a route was refused")
                    response.clear()
                    count += 1
                    connection.send(next(requests))
        return count / seconds, (time.process_time() - cpu) / seconds


def _table(work: Workload, address: str) -> Row:
    points = _points(work, TABLE_SIDE)
    url = f"http://{address}{_path('table', points)}"
    durations = orjson.loads(_open(url).read())["durations"]
    for pair in work.rng.integers(0, TABLE_SIDE, (50, 2)):
        route = orjson.loads(_open(f"http://{address}{_path('route', points[pair])}").read())
        agreed = route["routes"][0]["duration"] == durations[pair[0]][pair[1]]
        require(agreed, "a cell of the table differs from its route")
    seconds = median_time(lambda: _open(url).read())
    measure = f"Table of {TABLE_SIDE} x {TABLE_SIDE} durations, received"
    return Row(measure, duration(seconds), duration(work.c), seconds / work.c, 5, "C")
