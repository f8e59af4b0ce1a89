"""Writing checkpoints beside the window loop, which only ever waits for a copy of the state."""

import time
from collections.abc import Callable, Mapping
from threading import Thread

from roadtide._errors import Error
from roadtide._logs import logger
from roadtide.services.ingest._metrics import IngestMetrics, Store
from roadtide.traffic._checkpoint import Bookmark, Checkpoint
from roadtide.traffic._clocks import wall_time
from roadtide.traffic._state import TrafficState

# Well under the 30 s that Kubernetes waits before it kills. An unwritten checkpoint loses nothing.
_STOP_SECONDS = 10.0


class Checkpointer:
    """Writes one at a time. Call it only while `state` and `bookmark()` agree.

    `prepare` raises unless a checkpoint may pass that bookmark. `every` is in seconds.
    """

    def __init__(
        self,
        state: TrafficState,
        bookmark: Callable[[], Bookmark],
        prepare: Callable[[Bookmark], None],
        stores: Mapping[Store, Callable[[bytes], None]],
        metrics: IngestMetrics,
        every: float,
    ) -> None:
        self._state, self._bookmark, self._prepare = state, bookmark, prepare
        self._stores, self._metrics, self._every = stores, metrics, every
        self._written: dict[Store, Bookmark] = {}
        self._thread: Thread | None = None
        self._due = 0.0

    def tick(self) -> None:
        """Begin a checkpoint if one is due."""
        if time.monotonic() >= self._due and not (self._thread and self._thread.is_alive()):
            self._due = time.monotonic() + self._every
            self._begin()

    def finish(self) -> None:
        """Write the last one, for as long as a stop can wait."""
        deadline = time.monotonic() + _STOP_SECONDS
        if self._wait(deadline):
            self._begin()
        if not self._wait(deadline):
            logger().error("checkpoint failed", reason="it was still being written at the stop")

    def _wait(self, deadline: float) -> bool:
        if self._thread:
            self._thread.join(max(0.0, deadline - time.monotonic()))
        return not (self._thread and self._thread.is_alive())

    def _begin(self) -> None:
        bookmark = self._bookmark()
        behind = []
        for store in self._stores:
            if self._written.get(store) == bookmark:
                self._metrics.checkpointed(store)  # On a quiet topic the last one stays current.
            else:
                behind.append(store)
        if behind:
            taken = Checkpoint.take(self._state, bookmark, wall_time())
            self._thread = Thread(
                target=self._write, args=(taken, behind), name="roadtide-checkpoint", daemon=True
            )
            self._thread.start()

    def _write(self, taken: Callable[[], Checkpoint], stores: list[Store]) -> None:
        checkpoint = taken()
        try:
            self._prepare(checkpoint.bookmark)
        except Error as error:
            for store in stores:
                self._failed(store, error)
            return
        data = checkpoint.encode()
        for store in stores:
            try:
                self._stores[store](data)
            except Error as error:
                self._failed(store, error)
            else:
                self._written[store] = checkpoint.bookmark
                self._metrics.checkpointed(store)
                arcs = len(checkpoint.tails)
                logger().info("checkpoint", store=store, arcs=arcs, bytes=len(data))

    def _failed(self, store: Store, error: Error) -> None:
        self._metrics.checkpoint_failed(store)
        logger().error("checkpoint failed", store=store, reason=str(error))
