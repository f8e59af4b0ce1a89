"""Exact travel times on a road network whose traffic changes every second.

The names in `__all__` are the whole public interface.
"""

from roadtide._errors import Error
from roadtide.index._index import Index, unpublish
from roadtide.index._queries import Route
from roadtide.index._replica import Replica
from roadtide.network._network import Network
from roadtide.services._client import Client

__all__ = ["Client", "Error", "Index", "Network", "Replica", "Route", "unpublish"]
