"""Exact travel times on a road network whose traffic changes every second.

The names in `__all__` are the whole public interface.
"""

import importlib as _importlib
import typing as _typing

from roadtide._errors import (
    BrokerError,
    DeadlineError,
    Error,
    InputError,
    NotReadyError,
    SnapshotExpiredError,
    TooLargeError,
    UnknownNodeError,
)

__all__ = [
    "BrokerError",
    "Client",
    "DeadlineError",
    "Error",
    "Index",
    "InputError",
    "Network",
    "NotReadyError",
    "Replica",
    "Route",
    "SnapshotExpiredError",
    "TooLargeError",
    "UnknownNodeError",
    "unpublish",
]

if _typing.TYPE_CHECKING:
    from roadtide.index._index import Index, unpublish
    from roadtide.index._queries import Route
    from roadtide.index._replica import Replica
    from roadtide.network._network import Network
    from roadtide.services._client import Client
else:
    # Each name loads at its first use, so that a command pays only for what it needs.
    _MODULES = {
        "Client": "services._client",
        "Index": "index._index",
        "Network": "network._network",
        "Replica": "index._replica",
        "Route": "index._queries",
        "unpublish": "index._index",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'roadtide' has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"roadtide.{_MODULES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, *(name for name in globals() if name.startswith("__"))]
