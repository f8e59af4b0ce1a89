"""What `serve` reports on its `--metrics` port, for all of its workers together."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)

from roadtide._errors import Error
from roadtide.services._metrics_http import STUCK_SECONDS, Collected, host_registry, listening
from roadtide.services.serve._readiness import check_fresh
from roadtide.services.serve._tally import BOUNDS, HTTP_STATUSES, OPS, OUTCOMES
from roadtide.snapshots._status import read_status


class ServeMetrics:
    def __init__(self, name: str, max_staleness: float | None, rows: NDArray[Any]) -> None:
        """`rows` has a line for each job, with a row for each of its workers."""
        self._name, self._max_staleness, self._rows = name, max_staleness, rows

    def listening(self, address: str) -> AbstractContextManager[None]:
        registry = host_registry(self._name)
        registry.register(Collected(self._collect))
        return listening(address, registry, self._unhealthy, self._unready)

    def _collect(self) -> Iterator[Metric]:
        rows = self._rows.flatten()
        queries = CounterMetricFamily(
            "roadtide_queries", "Requests taken from the query topic.", labels=["op", "outcome"]
        )
        for (op, outcome), count in np.ndenumerate(rows["outcomes"].sum(axis=0)):
            queries.add_metric([OPS[op], OUTCOMES[outcome]], count)
        latency = HistogramMetricFamily(
            "roadtide_query_seconds", "From taking a request to sending its reply.", labels=["op"]
        )
        for name, histogram in zip(OPS, rows["latency"].sum(axis=0), strict=True):
            latency.add_metric([name], _buckets(histogram), histogram[-1])
        waits = rows["queued"].sum(axis=0)
        yield queries
        yield latency
        yield HistogramMetricFamily(
            "roadtide_query_queued_seconds",
            "From a request's timestamp to taking it.",
            buckets=_buckets(waits),
            sum_value=waits[-1],
        )
        members = rows["is_ready"][rows["is_http"] == 0].sum()
        yield GaugeMetricFamily("roadtide_workers_in_group", "Workers that take queries.", members)
        yield from _http_metrics(rows)

    def _unhealthy(self) -> str | None:
        silence = time.monotonic() - self._rows["turned_at"].min()
        return f"a worker has been stuck for {silence:,.0f} s" if silence > STUCK_SECONDS else None

    def _unready(self) -> str | None:
        try:
            check_fresh(read_status(self._name).heartbeat_age_seconds, self._max_staleness)
        except Error as error:
            return str(error)
        for workers in self._rows:
            if not workers["is_ready"].any():
                is_http = workers["is_http"].any()
                return "no worker " + ("answers HTTP" if is_http else "is in the consumer group")
        return None


def _http_metrics(rows: NDArray[Any]) -> Iterator[Metric]:
    requests = CounterMetricFamily("roadtide_http_requests", "HTTP requests.", labels=["status"])
    for status, count in zip(HTTP_STATUSES, rows["http_statuses"].sum(axis=0), strict=True):
        requests.add_metric([status], count)
    yield requests
    times = rows["http_latency"].sum(axis=0)
    yield HistogramMetricFamily(
        "roadtide_http_request_seconds",
        "From a request's head to its response's.",
        buckets=_buckets(times),
        sum_value=times[-1],
    )


def _buckets(histogram: NDArray[np.float64]) -> list[tuple[str, float]]:
    bounds = [*map(str, map(float, BOUNDS)), "+Inf"]
    return list(zip(bounds, histogram[:-1].cumsum().tolist(), strict=True))
