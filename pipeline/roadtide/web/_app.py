"""All that `serve --http` answers."""

from collections.abc import Callable

from starlette.applications import Starlette
from starlette.types import ASGIApp

from roadtide.index._replica import Replica


def make_app(replicas: Callable[[], Replica]) -> ASGIApp:
    """`replicas` raises NotReadyError while the host has no fresh snapshot."""
    return Starlette(routes=[])
