"""When windows open and close: by the wall clock, or by the times of recorded updates."""

import time
from collections.abc import Callable, Iterator
from typing import Protocol

from roadtide.traffic._folding import Source, Span
from roadtide.traffic._updates import Updates

# A backlog keeps a window open for at most this much longer, so that snapshots still come.
_PATIENCE_MS = 5_000
_LONGEST_WAIT_SECONDS = 0.25


def wall_time() -> int:
    return time.time_ns() // 1_000_000


def span_at(moment: int, window_ms: int) -> Span:
    start = moment - moment % window_ms
    return Span(start, start + window_ms)


class WallClock:
    def __init__(self, window_ms: int, now: Callable[[], int] = wall_time) -> None:
        self._window_ms = window_ms
        self._now = now

    def open(self, next_expiry: int) -> Span:
        return span_at(self._now(), self._window_ms)

    def close(self, span: Span, is_behind: bool) -> int | None:
        now = self._now()
        # Before the start, the clock has been set back, and waiting for it would stall the stream.
        is_open = span.start <= now < span.end + (_PATIENCE_MS if is_behind else 0)
        return None if is_open else now


class Recorded(Source, Protocol):
    """A source that knows what is to come."""

    @property
    def next_time(self) -> int | None:
        """A time in the next window that has something to read, or None at the end."""

    @property
    def fraction_read(self) -> float:
        """From 0 to 1, for a progress bar."""

    def preview(self) -> Iterator[Updates]:
        """All of its updates, in any order, without moving on."""

    def is_untimed(self, span: Span) -> bool:
        """Whether the window, once read, held a file without times and no other."""


class ReplayClock:
    """Jumps to each window that holds an update or an expiry, and ends with the last update.

    With `speed`, the windows' starts are that many times closer in real time than in the files.
    """

    def __init__(
        self,
        source: Recorded,
        window_ms: int,
        speed: float | None = None,
        seconds: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._source = source
        self._window_ms = window_ms
        self._sleep = sleep
        self._last_end = 0
        self._speed = speed
        self._seconds = seconds
        self._first: tuple[int, float] | None = None  # The first start, and when it was played.

    def open(self, next_expiry: int) -> Span | None:
        if (next_update := self._source.next_time) is None:
            return None
        span = span_at(max(min(next_update, next_expiry), self._last_end), self._window_ms)
        self._last_end = span.end
        return span

    def close(self, span: Span, is_behind: bool) -> int | None:
        if is_behind:
            return None
        if self._speed is not None:
            self._first = self._first or (span.start, self._seconds())
            due = self._first[1] + (span.start - self._first[0]) / 1000 / self._speed
            if (wait := due - self._seconds()) > 0:
                self._sleep(min(wait, _LONGEST_WAIT_SECONDS))
                return None
        # A file without times is read as it arrives, or a short ttl would hide all of it.
        # Otherwise an expiry at the very end belongs to the next window, as an update does.
        return span.start if self._source.is_untimed(span) else span.end - 1
