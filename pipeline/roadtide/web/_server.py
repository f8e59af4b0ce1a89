"""The job of answering HTTP: uvicorn, on a socket that all workers share."""

import logging
import socket
import time
from collections.abc import Awaitable, Callable
from functools import partial
from threading import Event

import uvicorn
import uvloop
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from roadtide._errors import NotReadyError
from roadtide._logs import logger
from roadtide.index._replica import Replica
from roadtide.services.serve._readiness import Readiness
from roadtide.services.serve._serve import Job, ServeOptions
from roadtide.services.serve._tally import Tally
from roadtide.web._app import make_app
from roadtide.web._osrm_requests import MAX_URL_BYTES

_DRAIN_SECONDS = 5  # For requests in progress at a stop.
# Longer than load balancers keep an idle connection, so that they are the ones to close it.
_KEEP_ALIVE_SECONDS = 75

MakeApp = Callable[[Callable[[], Replica]], ASGIApp]


def http_job(options: ServeOptions, listener: socket.socket) -> Job:
    return Job(partial(_work, options, listener.fileno()), (listener.fileno(),))


def _work(options: ServeOptions, descriptor: int, tally: Tally, stop: Event) -> None:
    answer_http(options, socket.socket(fileno=descriptor), tally, stop)


def answer_http(
    options: ServeOptions,
    listener: socket.socket,
    tally: Tally,
    stop: Event,
    make: MakeApp = make_app,
) -> None:
    tally.mark_as_http()
    logging.getLogger("uvicorn.error").handlers = [_ToOurLog(logging.ERROR)]
    uvloop.run(_Server(options, tally, stop, make).serve([listener]))


class _Server(uvicorn.Server):
    def __init__(self, options: ServeOptions, tally: Tally, stop: Event, make: MakeApp) -> None:
        self._readiness = Readiness(options.name, options.max_staleness)
        self._ready = self._readiness.replica()
        self._tally, self._stop = tally, stop
        config = uvicorn.Config(
            _counted(make(self._replica), tally),
            http=_Protocol,
            ws="none",
            lifespan="off",
            interface="asgi3",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=_DRAIN_SECONDS,
        )
        super().__init__(config)

    async def on_tick(self, counter: int) -> bool:
        """uvicorn calls it ten times a second, and stops once it returns True."""
        self._ready = self._readiness.replica()
        self._tally.turned(is_ready=self._ready is not None)
        return await super().on_tick(counter) or self._stop.is_set()

    def _replica(self) -> Replica:
        if replica := self._ready or self._readiness.replica():
            return replica
        raise NotReadyError(self._readiness.reason)


class _Protocol(HttpToolsProtocol):
    def on_url(self, url: bytes) -> None:
        """Keep just enough of a URL for the app to refuse it: the parser fails on a longer one."""
        self.url = (self.url + url)[: MAX_URL_BYTES + 2]


def _counted(app: ASGIApp, tally: Tally) -> ASGIApp:
    def counted(scope: Scope, receive: Receive, send: Send) -> Awaitable[None]:
        started = time.perf_counter()

        def count_and_send(message: Message) -> Awaitable[None]:
            if status := message.get("status"):
                tally.responded(status, time.perf_counter() - started)
            return send(message)

        return app(scope, receive, count_and_send)

    return counted


class _ToOurLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        logger().error("http failure", reason=record.getMessage(), exc_info=record.exc_info)
