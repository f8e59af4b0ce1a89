"""All that `serve --http` answers."""

from collections.abc import Awaitable, Callable

from starlette.applications import Starlette
from starlette.types import ASGIApp, Receive, Scope, Send

from roadtide.index._replica import Replica
from roadtide.web import _map, _osrm


def make_app(replicas: Callable[[], Replica]) -> ASGIApp:
    """`replicas` raises NotReadyError while the host has no fresh snapshot."""
    services, rest = _osrm.Services(replicas), Starlette(routes=_map.routes(replicas))

    def app(scope: Scope, receive: Receive, send: Send) -> Awaitable[None]:
        return (services if _osrm.PATHS.match(scope["path"]) else rest)(scope, receive, send)

    return app
