"""What `ingest` reports on its `--metrics` port."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from typing import Literal, Self, get_args

from prometheus_client import Counter, Histogram
from prometheus_client.core import GaugeMetricFamily, Metric

from roadtide._errors import Error
from roadtide.services._metrics_http import STUCK_SECONDS, Collected, host_registry, listening
from roadtide.snapshots._status import read_status
from roadtide.traffic._windows import Window

Store = Literal["file", "topic"]  # Where a checkpoint goes.

_UPDATE_BUCKETS = [10**power for power in range(8)]
_APPLY_BUCKETS = [0.0001, 0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10]


class IngestMetrics:
    """Listens at `address` while its `with` block lasts. Without one it only counts."""

    def __init__(
        self, name: str, address: str | None = None, seconds: Callable[[], float] = time.time
    ) -> None:
        self._name, self._address, self._seconds = name, address, seconds
        self._is_ready = False
        self._lag: Callable[[], int | None] = lambda: None
        # Until the first checkpoint, its age runs from the start, so that an alert on it can fire.
        self._checkpointed_at = dict.fromkeys(get_args(Store), seconds())
        self._exit = ExitStack()
        registry = self._registry = host_registry(name)
        registry.register(Collected(self._gauges))
        self._updates = Counter(
            "roadtide_updates", "Updates in closed windows.", ["outcome"], registry=registry
        )
        self._rejections = Counter(
            "roadtide_rejections", "Rejected updates.", ["reason"], registry=registry
        )
        self._failures = Counter(
            "roadtide_checkpoint_failures", "Checkpoints not written.", ["store"], registry=registry
        )
        self._sizes = Histogram(
            "roadtide_window_updates",
            "Updates in a window.",
            buckets=_UPDATE_BUCKETS,
            registry=registry,
        )
        self._times = Histogram(
            "roadtide_window_apply_seconds",
            "Time to apply and publish a window.",
            buckets=_APPLY_BUCKETS,
            registry=registry,
        )
        # A series that starts at 0 shows its first rise as a rate.
        for outcome in ("applied", "stale", "rejected"):
            self._updates.labels(outcome)
        for store in get_args(Store):
            self._failures.labels(store)

    def watch_lag(self, records: Callable[[], int | None]) -> None:
        """`records` is called from another thread at each scrape, so it must not call Kafka."""
        self._lag = records

    def window(self, window: Window) -> None:
        for outcome, count in vars(window.counts).items():
            self._updates.labels(outcome).inc(count)
        self._sizes.observe(window.counts.total)
        self._times.observe(window.stats.seconds)

    def rejected(self, reasons: Mapping[str, int]) -> None:
        """Add these counts to those so far."""
        for reason, count in reasons.items():
            self._rejections.labels(reason).inc(count)

    def checkpointed(self, store: Store) -> None:
        self._checkpointed_at[store] = self._seconds()

    def checkpoint_failed(self, store: Store) -> None:
        self._failures.labels(store).inc()

    def ready(self) -> None:
        self._is_ready = True

    def __enter__(self) -> Self:
        if self._address is not None:
            port = listening(self._address, self._registry, self._unhealthy, self._unready)
            self._exit.enter_context(port)
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def _gauges(self) -> Iterator[Metric]:
        if (lag := self._lag()) is not None:
            yield GaugeMetricFamily("roadtide_lag_records", "Records not read yet.", lag)
        ages = GaugeMetricFamily(
            "roadtide_checkpoint_age_seconds", "Time since the last checkpoint.", labels=["store"]
        )
        for store, at in self._checkpointed_at.items():
            ages.add_metric([store], max(0.0, self._seconds() - at))
        yield ages

    def _unhealthy(self) -> str | None:
        if not self._is_ready:  # Catching up takes as long as the backlog is deep.
            return None
        try:
            silence = read_status(self._name).heartbeat_age_seconds
        except Error as error:
            return str(error)
        return f"ingest has been stuck for {silence:,.0f} s" if silence > STUCK_SECONDS else None

    def _unready(self) -> str | None:
        return self._unhealthy() if self._is_ready else "ingest has not caught up yet"
