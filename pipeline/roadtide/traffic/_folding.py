"""Cuts what a source gives into windows, by a clock. It keeps a traffic state, and no index."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from threading import Event
from typing import Protocol

from roadtide._arrays import Floats, Ints
from roadtide.network._network import Network
from roadtide.snapshots._header import Position
from roadtide.traffic._rejections import Locate, Reject, Rejections
from roadtide.traffic._state import FindArcs, TrafficState
from roadtide.traffic._updates import Updates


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
class Closed:
    """All that applying a window needs, so that the state is free to move on."""

    span: Span
    read_at: int
    counts: Counts
    arcs: Ints
    weights: Floats
    as_of: int | None
    position: Position | None
    network: Network


class Folding:
    def __init__(self, source: Source, state: TrafficState, reject: Reject) -> None:
        self._source, self._state, self._reject = source, state, reject
        self._counts = Counts()
        self._closed_position: Position | None = None

    def collect(self, span: Span, find_arcs: FindArcs) -> None:
        """Fold one batch into the open window. Memory does not grow with the number of calls."""
        if (batch := self._source.read(span)) is None:
            return
        updates = batch.updates
        folded = self._state.fold(updates, find_arcs(updates.tails, updates.heads))
        self._counts.add(Counts(folded.applied, folded.stale))
        if any(parts := (batch.rejections, batch.early, folded.rejections)):
            rejections = Rejections.in_order(*parts)
            self._counts.rejected += len(rejections)
            self._reject(rejections, batch.locate)

    def close(self, span: Span, now: int) -> Closed | None:
        """None for a window that held nothing at all."""
        state, position = self._state, self._source.position
        arcs, weights = state.take_changes(now)
        # Readers wait for positions, so one that moved is published even if no weight did.
        if not (len(arcs) or self._counts.total or position != self._closed_position):
            return None
        counts, self._counts, self._closed_position = self._counts, Counts(), position
        return Closed(span, now, counts, arcs, weights, state.as_of, position, state.network)

    def windows(self, clock: Clock, find_arcs: FindArcs, stop: Event) -> Iterator[Closed]:
        """For a source and a clock that never wait."""
        while not stop.is_set() and (span := clock.open(self._state.next_expiry)) is not None:
            now = None
            while now is None and not stop.is_set():
                self.collect(span, find_arcs)
                now = clock.close(span, self._source.is_behind)
            if now is not None and (closed := self.close(span, now)):
                yield closed
