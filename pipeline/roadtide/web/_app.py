"""All that `serve --http` answers."""

from collections.abc import Callable

from starlette.applications import Starlette
from starlette.types import ASGIApp

from roadtide.index._replica import Replica
from roadtide.web import _map, _osrm


def make_app(replicas: Callable[[], Replica]) -> ASGIApp:
    """`replicas` raises NotReadyError while the host has no fresh snapshot."""
    return Starlette(routes=[*_osrm.routes(replicas), *_map.routes(replicas)])
