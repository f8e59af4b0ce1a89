"""Counts that the workers of `serve` keep in memory shared with their parent, which reports them.

Each worker alone writes its row, so nothing is locked. A successor carries on in the same row, so
no count ever falls.
"""

import mmap
import time
from bisect import bisect_left
from typing import Any

import numpy as np
from numpy.typing import NDArray

OPS = ("distance", "distances", "matrix", "route", "nearest", "invalid")
OUTCOMES = (
    *("answered", "dropped"),
    *("bad_request", "unknown_node", "too_large", "not_ready", "deadline_exceeded"),
)
HTTP_STATUSES = ("2xx", "3xx", "4xx", "5xx")
BOUNDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)

# A histogram is a count for each of BOUNDS, a count of what is above them, and the seconds' sum.
_HISTOGRAM = len(BOUNDS) + 2
ROW = np.dtype(
    [
        ("outcomes", float, (len(OPS), len(OUTCOMES))),
        ("latency", float, (len(OPS), _HISTOGRAM)),
        ("queued", float, (_HISTOGRAM,)),
        ("turned_at", float),  # When its loop last came round, on the monotonic clock.
        ("is_ready", float),  # In the consumer group, or answering HTTP.
        ("is_http", float),
        ("http_statuses", float, (len(HTTP_STATUSES),)),
        ("http_latency", float, (_HISTOGRAM,)),
    ]
)


def map_rows(descriptor: int) -> NDArray[Any]:
    return np.frombuffer(mmap.mmap(descriptor, 0), ROW)


class Tally:
    """One worker's row. Without `rows`, nobody else sees it."""

    def __init__(self, rows: NDArray[Any] | None = None, number: int = 0) -> None:
        self._row = (np.zeros(1, ROW) if rows is None else rows)[number]
        # One number is several times quicker to change through a memoryview than through NumPy.
        self._outcomes = [counts.data for counts in self._row["outcomes"]]
        self._latency = [histogram.data for histogram in self._row["latency"]]
        self._queued = self._row["queued"].data
        self._http_statuses = self._row["http_statuses"].data
        self._http_latency = self._row["http_latency"].data

    def finished(self, op: object, outcome: str, seconds: float, count: int = 1) -> None:
        """`op` is whatever the requests gave as theirs."""
        number = OPS.index(op if op in OPS else "invalid")
        self._outcomes[number][OUTCOMES.index(outcome)] += count
        _observe(self._latency[number], seconds, count)

    def queued(self, seconds: float, count: int) -> None:
        _observe(self._queued, seconds, count)

    def responded(self, status: int, seconds: float) -> None:
        self._http_statuses[status // 100 - 2] += 1
        _observe(self._http_latency, seconds, 1)

    def turned(self, is_ready: bool) -> None:
        self._row["turned_at"], self._row["is_ready"] = time.monotonic(), is_ready

    def mark_as_http(self) -> None:
        self._row["is_http"] = True


def _observe(histogram: "memoryview[float]", seconds: float, count: int) -> None:
    seconds = max(seconds, 0)  # Clocks differ, and can be set back.
    histogram[bisect_left(BOUNDS, seconds)] += count
    histogram[-1] += seconds * count
