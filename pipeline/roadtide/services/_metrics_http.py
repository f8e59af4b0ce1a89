"""The port that `--metrics` opens: /metrics for Prometheus, and /healthz and /readyz for probes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from threading import Thread

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.exposition import choose_encoder

from roadtide._errors import Error
from roadtide._listen import address_of, listen
from roadtide._logs import logger
from roadtide.snapshots._status import read_status

# Says what is wrong, or None if nothing is. It runs in a thread of the server's.
Probe = Callable[[], str | None]

STUCK_SECONDS = 60.0  # A loop that has not come round for this long fails /healthz.


class Collected:
    """Metrics that are worked out at each scrape."""

    def __init__(self, collect: Callable[[], Iterator[Metric]]) -> None:
        self.collect = collect


def host_registry(name: str) -> CollectorRegistry:
    """A registry with what every service reports: its process, and its host's snapshots."""

    def snapshots() -> Iterator[Metric]:
        try:
            found = read_status(name)
        except Error:
            return
        as_of = None if found.as_of is None else found.as_of / 1000
        for metric, meaning, value in (
            ("snapshot_version", "The newest snapshot's version.", found.version),
            ("snapshot_age_seconds", "Time since it was published.", found.age_seconds),
            ("snapshot_as_of_timestamp_seconds", "The newest event time in it.", as_of),
            ("snapshot_bytes", "The size of the snapshots' folder.", found.bytes),
            ("heartbeat_age_seconds", "Time since the writer worked.", found.heartbeat_age_seconds),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"roadtide_{metric}", meaning, value)

    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(Collected(snapshots))
    return registry


@contextmanager
def listening(
    address: str, registry: CollectorRegistry, unhealthy: Probe, unready: Probe
) -> Iterator[None]:
    """Answer at `address`, which is HOST:PORT, from threads. Port 0 takes any free one."""
    probes = {"/healthz": unhealthy, "/readyz": unready}

    class Handler(BaseHTTPRequestHandler):
        timeout = 10  # A silent connection gives its thread back.

        def handle(self) -> None:
            with suppress(ConnectionError):
                super().handle()

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                encode, kind = choose_encoder(self.headers.get("Accept", ""))
                self._send(HTTPStatus.OK, encode(registry), kind)
            elif path not in probes:
                self._send(HTTPStatus.NOT_FOUND, b"use /metrics, /healthz or /readyz\n")
            elif (problem := probes[path]()) is None:
                self._send(HTTPStatus.OK, b"ok\n")
            else:
                self._send(HTTPStatus.SERVICE_UNAVAILABLE, f"{problem}\n".encode(errors="replace"))

        def do_HEAD(self) -> None:
            self.do_GET()

        def log_message(self, *_: object, **__: object) -> None:
            pass

        def _send(self, status: int, body: bytes, kind: str = "text/plain; charset=utf-8") -> None:
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            if self.command != "HEAD":
                self.wfile.write(body)

    with listen(address, "--metrics") as listener:
        server = ThreadingTCPServer(listener.getsockname(), Handler, bind_and_activate=False)
        server.socket.close()
        server.socket, server.daemon_threads = listener, True
        Thread(target=server.serve_forever, args=[0.1], name="metrics", daemon=True).start()
        logger().info("metrics", address=address_of(listener))
        try:
            yield
        finally:
            server.shutdown()
