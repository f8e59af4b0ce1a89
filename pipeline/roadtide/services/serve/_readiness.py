"""Whether this host should take queries."""

import time

from roadtide._errors import Error, NotReadyError
from roadtide._logs import logger
from roadtide.index._replica import Replica
from roadtide.snapshots._control import Control
from roadtide.snapshots._folder import Folder


def check_fresh(heartbeat_age: float, max_staleness: float | None) -> None:
    """The snapshot's own age would not do: a quiet road makes no snapshots."""
    if max_staleness is not None and heartbeat_age > max_staleness:
        raise NotReadyError(
            f"the snapshot is stale: its writer has not worked in the last {max_staleness:g} s"
            " (--max-staleness). Is `roadtide ingest` running?"
        )


class Readiness:
    """Each change is logged, with its reason."""

    def __init__(self, name: str, max_staleness: float | None) -> None:
        self._folder = Folder(name)
        self._max_staleness = max_staleness
        self._replica: Replica | None = None
        self.reason: str | None = None  # Why it was not ready, when last asked.

    def replica(self) -> Replica | None:
        """The replica, always the same one, while it has a fresh snapshot to answer from."""
        try:
            self._replica = self._replica or Replica(self._folder.name)
            with self._replica.snapshot():
                check_fresh(time.time() - Control(self._folder).heartbeat(), self._max_staleness)
        except Error as error:
            if str(error) != self.reason:
                self.reason = str(error)
                say = logger().info if self._replica is None else logger().warning
                say("waiting for a snapshot", reason=self.reason)
            return None
        self.reason = None
        return self._replica
