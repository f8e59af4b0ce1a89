"""Keep a host's snapshots current with the update topics."""

from collections.abc import Sequence
from threading import Event

from roadtide._logs import logger
from roadtide._progress import progress
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import DEFAULT_PARTITIONS, Retention, ensure_topics
from roadtide.broker._updates import UpdateSource
from roadtide.index._index import Index
from roadtide.services._collector import rare_collections
from roadtide.traffic._clocks import WallClock, span_at, wall_time
from roadtide.traffic._rejections import RejectionLog
from roadtide.traffic._windows import WindowLoop

_CATCH_UP_WAIT_MS = 100


def ingest(
    index: Index,
    settings: KafkaSettings,
    name: str,
    topics: Sequence[str],
    stop: Event,
    *,
    window: float = 1.0,
    ttl: float | None = None,
    strategy: str = "auto",
    partitions: int = DEFAULT_PARTITIONS,
) -> None:
    """Run until `stop` is set. `window` and `ttl` are in seconds."""
    log = logger()
    index._claim(name)
    counts = ensure_topics(settings, dict.fromkeys(topics, Retention.BROKER), partitions)
    rejections = RejectionLog()
    with UpdateSource(settings, name, counts) as source, rare_collections():
        loop = WindowLoop(index, source, rejections, ttl, strategy)
        log.info("catching up", topics=list(counts))
        if _catch_up(loop, source, stop):
            index.publish(name)
            log.info("ready", name=name, **vars(loop.totals))
            for closed in loop.windows(WallClock(round(window * 1000)), stop):
                log.info("window", **closed.summary())
    log.info("stopped", **vars(loop.totals), reasons=dict(rejections.counts))


def _catch_up(loop: WindowLoop, source: UpdateSource, stop: Event) -> bool:
    """Apply all that the topics already hold as one window, unless stopped first."""
    with progress("Catching up", 1) as show:
        while (done := source.fraction_caught_up) < 1:
            if stop.is_set():
                return False
            loop.collect(span_at(wall_time(), _CATCH_UP_WAIT_MS))
            show(done)
    now = wall_time()
    loop.apply(span_at(now, 1), now)
    return True
