"""Keep a host's snapshots current with the update topics."""

import socket
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from threading import Event

import xxhash

from roadtide._logs import logger
from roadtide._progress import progress
from roadtide._times import iso_utc
from roadtide.broker._checkpoint_topic import CheckpointTopic
from roadtide.broker._extent import LossError
from roadtide.broker._rejected import RejectedTopic
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import Retention, ensure_topics
from roadtide.broker._updates import UpdateSource
from roadtide.index._index import Index
from roadtide.services._collector import rare_collections
from roadtide.services.ingest._checkpoints import Checkpointer
from roadtide.services.ingest._metrics import IngestMetrics, Store
from roadtide.services.ingest._start import Found, Start
from roadtide.traffic._checkpoint import Bookmark
from roadtide.traffic._checkpoint_folder import CheckpointFolder
from roadtide.traffic._clocks import WallClock, span_at, wall_time
from roadtide.traffic._rejections import Locate, RejectionLog, Rejections, WrongMapWarning
from roadtide.traffic._windows import Window, WindowLoop

_CATCH_UP_WAIT_MS = 100


@dataclass(frozen=True, kw_only=True)
class Options:
    """The command's options. Durations are in seconds."""

    name: str
    updates_topics: Sequence[str]
    rejected_topic: str
    checkpoints_topic: str
    partitions: int
    window: float
    ttl: float | None
    max_skew: float
    strategy: str
    state: Path | None
    checkpoint_every: float
    carry_over: bool
    accept_loss: bool
    metrics: str | None


class _Reports:
    """Passes rejections and windows on to all that follow them."""

    def __init__(self, topic: RejectedTopic, metrics: IngestMetrics) -> None:
        self.log = RejectionLog()
        self._topic, self._metrics = topic, metrics
        self._wrong_map = WrongMapWarning()
        self._unknown_arcs = 0

    def reject(self, rejections: Rejections, locate: Locate) -> None:
        self._topic(rejections, locate)
        self.log(rejections, locate)
        self._metrics.rejected(rejections.counts())

    def window(self, window: Window) -> None:
        self._metrics.window(window)
        before, self._unknown_arcs = self._unknown_arcs, self.log.counts["unknown_arc"]
        self._wrong_map(window.counts.total, self._unknown_arcs - before)


def ingest(index: Index, settings: KafkaSettings, options: Options, stop: Event) -> None:
    """Run until `stop` is set."""
    name = options.name
    with ExitStack() as cleanup:
        publisher = index._claim(name)
        cleanup.callback(publisher.release)
        folder = None
        if options.state is not None:
            folder = cleanup.enter_context(closing(CheckpointFolder(options.state)))
        metrics = cleanup.enter_context(IngestMetrics(name, options.metrics))

        topics = dict.fromkeys(options.updates_topics, Retention.BROKER)
        counts = ensure_topics(settings, topics, options.partitions)
        rejected = RejectedTopic(
            settings, options.rejected_topic, partitions=options.partitions, stop=stop
        )
        cleanup.callback(rejected.close)
        shared = CheckpointTopic(settings, options.checkpoints_topic, _host(publisher.folder.path))
        source = cleanup.enter_context(
            UpdateSource(
                settings, name, counts, max_skew=options.max_skew, accept_loss=options.accept_loss
            )
        )
        metrics.watch_lag(lambda: source.lag)
        reports = _Reports(rejected, metrics)
        loop = WindowLoop(
            index, source, reports.reject, options.ttl, options.strategy, may_change_engine=True
        )

        start = Start(index._network, source.extent, options.carry_over, options.accept_loss)
        found = start.choose(name, folder, options.checkpoints_topic, shared.candidates())
        restored = _restore(found, loop, source) if found else Bookmark()
        del found  # Its arrays can be as large as the state's.

        def prepare(bookmark: Bookmark) -> None:
            rejected.flush()
            source.vouch({at: n for at, n in bookmark.position.items() if at[0] in topics})

        stores: dict[Store, Callable[[bytes], None]] = {"file": folder.write} if folder else {}
        checkpoints = Checkpointer(
            loop.state,
            # A topic that is no longer read keeps its offsets, in case it comes back.
            lambda: restored.then(source.bookmark),
            prepare,
            stores | {"topic": shared.write},
            metrics,
            options.checkpoint_every,
        )

        def between_reads() -> None:
            checkpoints.tick()
            reports.log.tick()

        cleanup.enter_context(rare_collections())
        log = logger()
        log.info("catching up", topics=list(counts))
        try:
            if _catch_up(loop, source, reports, stop):
                index.publish(name)
                metrics.ready()
                log.info("ready", name=name, **vars(loop.totals))
                clock = WallClock(round(options.window * 1000))
                for window in loop.windows(clock, stop, between_reads):
                    reports.window(window)
                    log.info("window", **window.summary())
        except LossError:
            # After any other error, the state may lack a batch that the position covers.
            checkpoints.finish()
            raise
        checkpoints.finish()
        reports.log.flush()
    log.info("stopped", **vars(loop.totals), reasons=dict(reports.log.counts))


def _host(snapshots: Path) -> str:
    """The same after a restart, and another for each snapshot folder of one machine."""
    return f"{socket.gethostname()}-{xxhash.xxh32_hexdigest(bytes(snapshots))}"


def _restore(found: Found, loop: WindowLoop, source: UpdateSource) -> Bookmark:
    checkpoint = found.checkpoint
    gone = checkpoint.restore(loop.state, loop.index._find_arcs)
    source.resume(checkpoint.bookmark)
    logger().info(
        "restored",
        checkpoint=found.source,
        taken_at=iso_utc(checkpoint.taken_at),
        arcs=len(checkpoint.tails) - gone,
        arcs_gone=gone,
        arcs_added=len(loop.state.additions.arcs),
    )
    return checkpoint.bookmark


def _catch_up(loop: WindowLoop, source: UpdateSource, reports: _Reports, stop: Event) -> bool:
    """Apply all that the topics already hold as one window, unless stopped first."""
    with progress("Catching up", 1) as show:
        while (done := source.fraction_caught_up) < 1:
            if stop.is_set():
                return False
            loop.collect(span_at(wall_time(), _CATCH_UP_WAIT_MS))
            show(done)
    now = wall_time()
    if window := loop.apply(span_at(now, 1), now):
        reports.window(window)
    return True
