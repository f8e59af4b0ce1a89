"""OSRM's HTTP API: route, table and nearest."""

import re
from collections.abc import Callable
from contextlib import suppress

import orjson
from anyio import CapacityLimiter, to_thread
from starlette.types import Receive, Scope, Send

from roadtide import _engines
from roadtide._errors import Error, InputError, SnapshotExpiredError, message_of
from roadtide.index._queries import Version
from roadtide.index._replica import Replica
from roadtide.snapshots._header import HEADER_SIZE
from roadtide.web._osrm_options import RefusedError
from roadtide.web._osrm_requests import (
    LEG_COST,
    MAX_BODY_BYTES,
    MAX_URL_BYTES,
    Request,
    from_body,
    from_url,
)
from roadtide.web._osrm_roads import RoadsByLayout

# Up to this cost, about a millisecond, a request is answered on the event loop. That does not hold
# for an engine that explores: its small routes have threads of their own, and no table is small.
_SMALL = 12 * LEG_COST
_SMALL_URL_BYTES = 4000
# Past this cost, requests take turns, which bounds their memory and the versions that they hold.
_LARGE = 2000 * LEG_COST
_ATTEMPTS = 3

PATHS = re.compile(r"/(?:(?:route|table|nearest)(?:/|\Z)|\w+/v[0-9]+/)")
_ANY_ORIGIN = (b"access-control-allow-origin", b"*")
_JSON = (b"content-type", b"application/json; charset=UTF-8")
_METHODS = b"GET, HEAD, POST, OPTIONS"
_PREFLIGHT = [
    _ANY_ORIGIN,
    (b"access-control-allow-methods", _METHODS),
    (b"access-control-allow-headers", b"X-Requested-With, Content-Type"),
    (b"access-control-max-age", b"86400"),
]

_Answer = tuple[int, bytes]  # the status and the body


class Services:
    """Plain ASGI: Starlette's routing, requests and responses would take as long as a query."""

    def __init__(self, replicas: Callable[[], Replica]) -> None:
        self._replicas = replicas
        self._roads = RoadsByLayout()
        self._small, self._medium, self._large = map(CapacityLimiter, (4, 4, 1))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        method, path, query = scope["method"], scope["path"], scope["query_string"]
        if method == "OPTIONS":
            await send({"type": "http.response.start", "status": 204, "headers": _PREFLIGHT})
            await send({"type": "http.response.body"})
            return
        headers = [_JSON, _ANY_ORIGIN]
        try:
            if method == "GET" and len(path) + len(query) < _SMALL_URL_BYTES:
                request = from_url(path, query)
            else:
                request = await self._read_slowly(scope, receive)
            status, body = self._at_once(request) or await self._in_thread(request)
        except InputError as error:
            status, body = 400, self._refusal(error)
            if method not in ("GET", "HEAD", "POST"):
                status = 405
                headers.append((b"allow", _METHODS))
        except Error as error:
            status, body = 503, orjson.dumps({"code": "NotReady", "message": message_of(error)})
            headers.append((b"retry-after", b"1"))
        headers.append((b"content-length", b"%d" % len(body)))
        await send({"type": "http.response.start", "status": status, "headers": headers})
        await send({"type": "http.response.body", "body": body})

    async def _read_slowly(self, scope: Scope, receive: Receive) -> Request:
        method, path, query = scope["method"], scope["path"], scope["query_string"]
        if len(scope["raw_path"]) + bool(query) + len(query) > MAX_URL_BYTES:
            raise RefusedError(
                "TooBig", f"A URL can have up to {MAX_URL_BYTES:,} bytes: POST a JSON body instead"
            )
        if method in ("GET", "HEAD"):
            return await to_thread.run_sync(from_url, path, query)
        if method != "POST":
            raise RefusedError("InvalidUrl", f"{method} is not supported: use GET or POST")
        body = await _read_body(scope, receive)
        if len(body) + len(query) < _SMALL_URL_BYTES:
            return from_body(path, query, body)
        return await to_thread.run_sync(from_body, path, query, body)

    def _at_once(self, request: Request) -> _Answer | None:
        if request[3] > _SMALL:
            return None

        def query(version: Version) -> _Answer | None:
            if version.layout.kind.explores and request[0] != "nearest":
                return None
            roads = self._roads.if_made(version.layout)
            return None if roads is None else _answer(request, roads, version)

        return self._replicas()._read(query)

    async def _in_thread(self, request: Request) -> _Answer:
        replica = self._replicas()

        def query(version: Version) -> _Answer:
            return _answer(request, self._roads.make(version.layout), version)

        def work() -> _Answer:
            for _ in range(_ATTEMPTS - 1):
                with suppress(SnapshotExpiredError), replica.snapshot() as snapshot:
                    return snapshot._read(query)
            with replica.snapshot() as snapshot:
                return snapshot._read(query)

        if request[3] <= _SMALL and request[0] != "table":
            limiter = self._small
        else:
            limiter = self._large if request[3] > _LARGE else self._medium
        return await to_thread.run_sync(work, limiter=limiter)

    def _refusal(self, error: InputError) -> bytes:
        code = error.code if isinstance(error, RefusedError) else "InvalidOptions"
        try:
            return self._replicas()._read(
                lambda version: _failure(code, message_of(error), version)
            )
        except Error:
            return orjson.dumps({"code": code, "message": message_of(error)})


def _answer(request: Request, roads: _engines.Roads, version: Version) -> _Answer:
    service, degrees, options, _ = request
    if version.layout.network._unit != "ms" and service != "nearest":
        raise InputError(
            "this network's weights have no time unit, so it has no durations: build it from"
            " OpenStreetMap, or from a table with a `seconds` column"
        )
    found = getattr(roads, service)(
        version.memory, HEADER_SIZE, version.number, version.as_of, degrees, options.native
    )
    return (200, found) if type(found) is bytes else (400, _failure(found[0], found[1], version))


def _failure(code: str, message: str, version: Version) -> bytes:
    fields = {"code": code, "message": message, "version": version.number, "as_of": version.as_of}
    return orjson.dumps(fields)


async def _read_body(scope: Scope, receive: Receive) -> bytes:
    declared = int(dict(scope["headers"]).get(b"content-length", 0))
    body = bytearray()
    while max(declared, len(body)) <= MAX_BODY_BYTES:
        message = await receive()
        body += message.get("body", b"")
        if not message.get("more_body") and len(body) <= MAX_BODY_BYTES:
            return bytes(body)
    raise RefusedError("TooBig", f"A body can have up to {MAX_BODY_BYTES:,} bytes")
