"""The window loop: fold what a source gives until the clock closes the window, then apply it."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from threading import Event
from typing import Protocol

import numpy as np

from roadtide._arrays import Floats, Ints
from roadtide._errors import TooLargeError
from roadtide._logs import logger
from roadtide.index._engine import engine_named
from roadtide.index._index import Index, WindowStats
from roadtide.network._network import Network
from roadtide.snapshots._header import Position
from roadtide.snapshots._publisher import NoRoomError
from roadtide.traffic._ahead import ahead
from roadtide.traffic._rejections import Locate, Reject, Rejections
from roadtide.traffic._state import TrafficState, initial_columns
from roadtide.traffic._updates import Updates

_PAIRS_ON_ONE_THREAD = 4096  # The most that `Index._find_arcs` does not share out.


@dataclass(frozen=True)
class Span:
    """From `start` up to but without `end`, in epoch milliseconds."""

    start: int
    end: int


@dataclass(frozen=True)
class Batch:
    """`updates` all have times. `rejections` did not decode, and `early` were ahead of time."""

    updates: Updates
    locate: Locate
    rejections: Rejections | None = None
    early: Rejections | None = None


class Source(Protocol):
    @property
    def position(self) -> Position | None:
        """What has been read so far. It is replaced when it moves, never changed."""

    @property
    def is_behind(self) -> bool:
        """Whether the last `read` left something that it could have taken without waiting."""

    def read(self, span: Span) -> Batch | None:
        """Some more of what belongs in the span. It blocks for a fraction of a second at most."""


class Clock(Protocol):
    def open(self, next_expiry: int) -> Span | None:
        """The next window, or None if there are no more."""

    def close(self, span: Span, is_behind: bool) -> int | None:
        """The time at which to read the traffic state, or None while the window stays open."""


@dataclass
class Counts:
    applied: int = 0
    stale: int = 0
    rejected: int = 0

    @property
    def total(self) -> int:
        return self.applied + self.stale + self.rejected

    def add(self, other: Counts) -> None:
        self.applied += other.applied
        self.stale += other.stale
        self.rejected += other.rejected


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


@dataclass(frozen=True)
class _Closed:
    """All that applying a window needs, so that the state is free to move on."""

    span: Span
    read_at: int
    counts: Counts
    arcs: Ints
    weights: Floats
    as_of: int | None
    position: Position | None
    network: Network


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
    _counts: Counts = field(init=False, default_factory=Counts)
    _closed_position: Position | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        self.index._check_strategy(self.strategy)
        columns = initial_columns(self.index._weights())
        self.state = TrafficState(self.index._network, columns, self.ttl)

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

        def closed_windows() -> Iterator[_Closed]:
            while not stop.is_set() and (span := clock.open(self.state.next_expiry)) is not None:
                now = None
                while now is None and not stop.is_set():
                    self._fold(self.source.read(span), find_arcs)
                    now = clock.close(span, self.source.is_behind)
                if now is not None and (closed := self._close(span, now)):
                    yield closed

        with closing(ahead(closed_windows())) as coming:
            try:
                for closed in coming:
                    yield self._apply(closed)
            finally:
                stop.set()

    def collect(self, span: Span) -> None:
        """Fold one batch into the open window. Memory does not grow with the number of calls."""
        self._fold(self.source.read(span), self.index._find_arcs)

    def _fold(self, batch: Batch | None, find_arcs: Callable[[Ints, Ints], Ints]) -> None:
        if batch is None:
            return
        updates = batch.updates
        folded = self.state.fold(updates, find_arcs(updates.tails, updates.heads))
        self._counts.add(Counts(folded.applied, folded.stale))
        if any(parts := (batch.rejections, batch.early, folded.rejections)):
            rejections = Rejections.in_order(*parts)
            self._counts.rejected += len(rejections)
            self.reject(rejections, batch.locate)

    def apply(self, span: Span, now: int) -> Window | None:
        """Close the open window. One that held nothing at all makes no snapshot."""
        if closed := self._close(span, now):
            return self._apply(closed)
        self.index._heartbeat()
        return None

    def _close(self, span: Span, now: int) -> _Closed | None:
        arcs, weights = self.state.take_changes(now)
        position = self.source.position
        # Readers wait for positions, so one that moved is published even if no weight did.
        if not (len(arcs) or self._counts.total or position != self._closed_position):
            return None
        counts, self._counts, self._closed_position = self._counts, Counts(), position
        state = self.state
        return _Closed(span, now, counts, arcs, weights, state.as_of, position, state.network)

    def _apply(self, closed: _Closed) -> Window:
        added = len(closed.network.tails) - len(self.index._network.tails)
        stats = self._grow(closed) if added and self.may_change_engine else self._write(closed)
        self.totals.add(closed.counts)
        return Window(closed.span, closed.read_at, closed.counts, stats, added)

    def _grow(self, closed: _Closed) -> WindowStats:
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

    def _write(self, closed: _Closed) -> WindowStats:
        return self.index._apply_arcs(
            closed.arcs,
            closed.weights,
            strategy=self.strategy,
            as_of=closed.as_of,
            position=closed.position,
            updates=closed.counts.total,
            network=closed.network,
        )
