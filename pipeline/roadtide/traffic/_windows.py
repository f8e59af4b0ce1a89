"""The window loop: fold what a source gives until the clock closes the window, then apply it."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from threading import Event

import numpy as np

from roadtide._arrays import Ints
from roadtide._errors import TooLargeError
from roadtide._logs import logger
from roadtide.index._engine import engine_named
from roadtide.index._index import Index, WindowStats
from roadtide.snapshots._publisher import NoRoomError
from roadtide.traffic._ahead import ahead
from roadtide.traffic._folding import Clock, Closed, Counts, Folding, Source, Span
from roadtide.traffic._rejections import Reject
from roadtide.traffic._state import TrafficState, initial_columns

_PAIRS_ON_ONE_THREAD = 4096  # The most that `Index._find_arcs` does not share out.


@dataclass(frozen=True)
class Window:
    """A window that has been applied. The weights are the traffic state's at `read_at`."""

    span: Span
    read_at: int
    counts: Counts
    stats: WindowStats
    arcs_added: int = 0

    def summary(self) -> dict[str, object]:
        """The fields of its log line."""
        return {
            "updates": self.counts.total,
            "stale": self.counts.stale,
            "rejected": self.counts.rejected,
            "increases": self.stats.increases,
            "decreases": self.stats.decreases,
            **({"arcs_added": self.arcs_added} if self.arcs_added else {}),
            "strategy": self.stats.strategy,
            "seconds": round(self.stats.seconds, 6),
        }


@dataclass
class WindowLoop:
    """Whenever it hands out a window, the state, the position and the index all agree.

    With `may_change_engine`, new roads that the engine cannot take move the index to a smaller one.
    """

    index: Index
    source: Source
    reject: Reject
    ttl: float | None = None
    strategy: str = "auto"
    may_change_engine: bool = False
    state: TrafficState = field(init=False)
    totals: Counts = field(init=False, default_factory=Counts)
    _folding: Folding = field(init=False)

    def __post_init__(self) -> None:
        self.index._check_strategy(self.strategy)
        columns = initial_columns(self.index._weights())
        self.state = TrafficState(self.index._network, columns, self.ttl)
        self._folding = Folding(self.source, self.state, self.reject)

    def windows(
        self, clock: Clock, stop: Event, between_reads: Callable[[], None] = lambda: None
    ) -> Iterator[Window]:
        """Run until the clock ends or `stop` is set. A window left open is not applied.

        At `between_reads` the state and the position agree, and the index may be behind them.
        """
        while (span := clock.open(self.state.next_expiry)) is not None:
            while True:
                if stop.is_set():
                    return
                between_reads()
                self.collect(span)
                if (now := clock.close(span, self.source.is_behind)) is not None:
                    break
                self.index._heartbeat()
            if window := self.apply(span, now):
                yield window

    def windows_ahead(self, clock: Clock) -> Generator[Window, None, None]:
        """Faster, for a source and a clock that never wait: fold while the index is at work.

        When a window is handed out, the state and the source are already in the next one.
        """
        stop = Event()

        def find_arcs(tails: Ints, heads: Ints) -> Ints:
            # The index would have to do without its threads while they were busy with this.
            size = _PAIRS_ON_ONE_THREAD
            parts = (slice(at, at + size) for at in range(0, len(tails) or 1, size))
            return np.concatenate([self.index._find_arcs(tails[p], heads[p]) for p in parts])

        with closing(ahead(self._folding.windows(clock, find_arcs, stop))) as coming:
            try:
                for closed in coming:
                    yield self._apply(closed)
            finally:
                stop.set()

    def collect(self, span: Span) -> None:
        """Fold one batch into the open window."""
        self._folding.collect(span, self.index._find_arcs)

    def apply(self, span: Span, now: int) -> Window | None:
        """Close the open window. One that held nothing at all makes no snapshot."""
        if closed := self._folding.close(span, now):
            return self._apply(closed)
        self.index._heartbeat()
        return None

    def _apply(self, closed: Closed) -> Window:
        added = len(closed.network.tails) - len(self.index._network.tails)
        stats = self._grow(closed) if added and self.may_change_engine else self._write(closed)
        self.totals.add(closed.counts)
        return Window(closed.span, closed.read_at, closed.counts, stats, added)

    def _grow(self, closed: Closed) -> WindowStats:
        """The roads stay in the log, so a refusal would stop every restart too."""
        engine = first = self.index._store.layout.choice.engine
        while True:
            try:
                if engine != first:
                    self.index._change_engine(engine)
                    self.strategy = "auto"
                return self._write(closed)
            except (TooLargeError, NoRoomError) as error:
                if not (engine := engine_named(engine).smaller):
                    raise
                logger().error("changing engine", to=engine, reason=f"with new roads, {error}")

    def _write(self, closed: Closed) -> WindowStats:
        return self.index._apply_arcs(
            closed.arcs,
            closed.weights,
            strategy=self.strategy,
            as_of=closed.as_of,
            position=closed.position,
            updates=closed.counts.total,
            network=closed.network,
        )
