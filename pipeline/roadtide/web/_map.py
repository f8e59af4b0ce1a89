"""The map page, and the endpoints that only it reads.

Handlers are plain functions, which Starlette runs off the event loop.
"""

import gzip
import threading
import time
from collections.abc import Callable
from importlib.resources import files
from pathlib import PurePath
from typing import NamedTuple

import xxhash
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route

from roadtide._errors import Error
from roadtide.index._layout import Layout
from roadtide.index._replica import Replica, Snapshot
from roadtide.web._map_roads import Roads

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self';"
        " connect-src 'self'; base-uri 'none'; form-action 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
}

Handler = Callable[[Request], Response]


def routes(replicas: Callable[[], Replica]) -> list[BaseRoute]:
    feed = _Feed(replicas)
    live = {"status": feed.status, "roads": feed.roads, "traffic": feed.traffic}
    found: list[BaseRoute] = [Route(f"/map/{path}", _or_unavailable(live[path])) for path in live]
    for file in (files("roadtide.web") / "static").iterdir():
        if media_type := _TYPES.get(PurePath(file.name).suffix):
            path = "/" if file.name == "index.html" else f"/map/{file.name}"
            found.append(Route(path, _constant(file.read_bytes(), media_type)))
    return found


class _Body(NamedTuple):
    gzipped: bytes
    # A digest of the roads that it belongs to, which is the same in every worker.
    roads_id: str

    def response(self, request: Request) -> Response:
        headers = {**_HEADERS, "Roadtide-Roads": self.roads_id}
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            content, headers["Content-Encoding"] = self.gzipped, "gzip"
        else:
            content = gzip.decompress(self.gzipped)
        return Response(content, headers=headers, media_type="application/octet-stream")


class _Feed:
    """Works out the roads once a layout and the traffic once a version, when a page asks."""

    def __init__(self, replicas: Callable[[], Replica]) -> None:
        self._replicas = replicas
        self._lock = threading.Lock()
        self._roads: tuple[Layout, Roads, _Body] | None = None
        self._traffic: tuple[str, _Body] | None = None

    def status(self, _: Request) -> Response:
        replica = self._replicas()
        with replica.snapshot() as snapshot:
            network, note = snapshot._read(lambda version: version.layout.network), snapshot._note
        status = {
            "name": replica._folder.name,
            "arcs": len(network.tails),
            "unit": network.unit,
            "from_osm": "arc_streets" in network._arrays,  # whose licence asks for a credit
            "stamp": _stamp(snapshot),
            "version": snapshot.version,
            "age_seconds": max(0.0, time.time() - note.published_at),
            "window_updates": note.updates,
            "apply_seconds": note.apply_seconds,
        }
        return JSONResponse(status, headers=_HEADERS)

    def roads(self, request: Request) -> Response:
        with self._lock:
            _, body = self._roads_of(self._replicas()._read(lambda version: version.layout))
        return body.response(request)

    def traffic(self, request: Request) -> Response:
        with self._lock:
            with self._replicas().snapshot() as snapshot:
                if self._traffic and self._traffic[0] == _stamp(snapshot):
                    return self._traffic[1].response(request)
                layout, weights = snapshot._read(lambda held: (held.layout, held.view.weights()))
            roads, drawn = self._roads_of(layout)
            body = _Body(gzip.compress(roads.levels(weights), 1), drawn.roads_id)
            self._traffic = _stamp(snapshot), body
        return body.response(request)

    def _roads_of(self, layout: Layout) -> tuple[Roads, _Body]:
        if self._roads is None or self._roads[0] is not layout:
            roads, packed = Roads.pack(layout.network)
            body = _Body(gzip.compress(packed, 1), xxhash.xxh3_64_hexdigest(packed))
            self._roads = layout, roads, body
        return self._roads[1:]


def _stamp(snapshot: Snapshot) -> str:
    """Tells snapshots apart. Versions alone do not: they start again after `unpublish`."""
    return f"{snapshot.version}@{snapshot._note.published_at}"


def _or_unavailable(handler: Handler) -> Handler:
    def guarded(request: Request) -> Response:
        try:
            return handler(request)
        except Error as error:
            return JSONResponse({"message": str(error)}, 503, _HEADERS)

    return guarded


def _constant(content: bytes, media_type: str) -> Handler:
    return lambda _: Response(content, headers=_HEADERS, media_type=media_type)
