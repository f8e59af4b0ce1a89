"""Play files of updates through the window loop, without a broker."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from threading import Event

import numpy as np

from roadtide._arrays import Ints
from roadtide._progress import progress
from roadtide._times import iso_utc
from roadtide.index._index import Index
from roadtide.services._verify import Oracle
from roadtide.traffic._clocks import ReplayClock
from roadtide.traffic._foresight import Foresight
from roadtide.traffic._playback import Playback
from roadtide.traffic._record_batch import DEFAULT_MAX_SKEW
from roadtide.traffic._recorded import open_recorded
from roadtide.traffic._rejections import RejectionLog, refuse
from roadtide.traffic._timeline import Timeline
from roadtide.traffic._windows import Window, WindowLoop


class Replay:
    """Reads and checks files of updates when it is made, so a bad one stops it before any output.

    `window`, `ttl` and `max_skew` are in seconds. `cleanup` takes what it holds open.
    """

    def __init__(
        self,
        index: Index,
        paths: Sequence[str | os.PathLike[str]],
        cleanup: ExitStack,
        *,
        window: float,
        ttl: float | None = None,
        max_skew: float = DEFAULT_MAX_SKEW,
        timezone: str = "UTC",
        strategy: str = "auto",
        speed: float | None = None,
        strict: bool = False,
        verify: bool = False,
    ) -> None:
        self._index = index
        self._oracle = Oracle(index._network) if verify else None
        self._log = RejectionLog()
        reject = refuse if strict else self._log
        window_ms = round(window * 1000)
        self._source = open_recorded(
            paths,
            index._network,
            lambda checkpoint: checkpoint.supersede(self._loop.state, index._find_arcs),
            reject,
            cleanup,
            window_ms,
            max_skew=max_skew,
            timezone=timezone,
            foresight=Foresight(index) if strict else None,
        )
        # The starts of empty files' windows that have held nothing.
        self._empty = set(self._source.empty_starts if isinstance(self._source, Timeline) else ())
        clock = ReplayClock(self._source, window_ms, speed)
        self._loop: WindowLoop = WindowLoop(index, self._source, reject, ttl, strategy)
        # A pace makes the clock wait, and the oracle needs the state as each window left it.
        if speed is None and not verify:
            self._played: Iterator[Window] = cleanup.enter_context(
                closing(self._loop.windows_ahead(clock))
            )
        else:
            self._played = self._loop.windows(clock, Event(), self._log.tick)
        self._windows = 0
        self._verified = 0
        self._apply_seconds = 0.0

    def coming_nodes(self) -> Ints:
        """The ends of all arcs that it may add. Call it before `windows`: it reads all again."""
        ends = [np.empty(0, np.int64)]
        for updates in self._source.preview():
            new = updates.new
            ends.append(np.union1d(updates.tails[new], updates.heads[new]))
        for recording in self._source.openings if isinstance(self._source, Playback) else ():
            if checkpoint := recording.checkpoint():
                ends += [checkpoint.added["tail"], checkpoint.added["head"]]
        return np.unique(np.concatenate(ends))

    @property
    def rejections(self) -> Counter[str]:
        """How many there have been for each reason."""
        return self._log.counts

    def windows(self) -> Iterator[Window]:
        """Each window, while the index holds its weights."""
        with progress("Replaying", 1) as show:
            for window in self._played:
                self._windows += 1
                self._empty.discard(window.span.start)
                self._apply_seconds += window.stats.seconds
                if self._oracle:
                    if window.arcs_added:
                        self._oracle = Oracle(self._loop.state.network, seed=self._windows)
                    # Not the index's own weights, so that a change it never received shows too.
                    weights = self._loop.state.weights_at(window.read_at)
                    when = f"after the window at {iso_utc(window.span.start)}"
                    self._verified += self._oracle.check(self._index, weights, when)
                show(self._source.fraction_read)
                yield window
        self._log.flush()

    def summary(self) -> str:
        totals, reasons = self._loop.totals, self.rejections
        windows = self._windows + len(self._empty)
        empty = f" ({len(self._empty):,} empty)" if self._empty else ""
        text = (
            f"{windows:,} window{'' if windows == 1 else 's'}{empty}. Updates:"
            f" {totals.applied:,} applied, {totals.stale:,} stale, {reasons.total():,} rejected"
        )
        if reasons:
            text += f" ({', '.join(f'{n:,} {reason}' for reason, n in reasons.most_common())})"
        if added := len(self._loop.state.additions.arcs):
            text += f". {added:,} arc{'' if added == 1 else 's'} added"
        if self._oracle:
            text += f". All {self._verified:,} sampled answers equal Dijkstra's"
        return f"{text}. Applying the windows took {self._apply_seconds:.2f} s."
