"""One engine's trial, as a program: a pickled `Job` in, and a pickled `Trial` out after each step.

Its argument is the name under which it publishes, so that windows cost what they do in `ingest`.
"""

import os
import pickle
import resource
import shutil
import signal
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import repeat
from pathlib import Path
from statistics import fmean
from typing import NoReturn

import numpy as np

from roadtide._arrays import Floats, Ints
from roadtide._errors import Error, TooLargeError
from roadtide.index._index import Index
from roadtide.network._network import Network
from roadtide.network._values import MAX_WEIGHT
from roadtide.services.advise._job import SIZES, Change, Job, Trial
from roadtide.snapshots._folder import Folder
from roadtide.snapshots._publisher import NoRoomError

_MAX_QUERIES = 10_000
_MAX_WINDOWS = 30


def generated_windows(weights: Floats, size: int) -> Iterator[Change]:
    """Random open arcs, of which half become ten times slower and half twice as fast."""
    rng, candidates = np.random.default_rng(size), np.flatnonzero(np.isfinite(weights))
    while True:
        arcs = rng.choice(candidates, min(size, len(candidates)), replace=False)
        rises = np.arange(len(arcs)) % 2 == 0
        # An arc too light to halve or too heavy to rise starts from a weight that can.
        up, down = np.clip(weights[arcs], 1, MAX_WEIGHT // 10), np.maximum(weights[arcs], 2)
        yield Change(arcs, np.where(rises, up, down), np.where(rises, up * 10, down // 2))


class _Bench:
    def __init__(self, job: Job, trial: Trial) -> None:
        self._job, self._trial = job, trial
        self._network = Network._from_contents(job.network)
        self._weights = self._network.weights.copy()
        engine, search, landmarks = job.choice
        started = time.perf_counter()
        self.index = Index.build(
            self._network, engine, search=search or None, landmarks=landmarks or None
        )
        trial.build_seconds = time.perf_counter() - started
        trial.snapshot_bytes = self.index._summary()["snapshot bytes"]

    def steps(self) -> Iterator[None]:
        """What a recommendation needs comes first, in case the time runs out."""
        job, every = self._job, np.arange(len(self._weights))
        self._set(every, job.weights)
        self._query("at the start")
        yield
        yield from self._day() if job.busiest else self._grid()
        # Searches slow down as weights drift, so this query time replaces the first.
        if job.busiest:
            rush = job.busiest[max(job.busiest)]
        else:
            rush = next(generated_windows(job.weights, SIZES[-1]))
        weights = job.weights.copy()
        weights[rush.arcs] = rush.after
        self._set(every, weights)
        self._query("after the windows")
        yield
        if job.additions:
            self._trial.new_arcs_seconds = self._mean(
                self.index.add_arcs(*new).seconds for new in job.additions
            )
            yield
        if job.busiest:
            self._set(every, job.weights)
            yield from self._grid()

    def _grid(self) -> Iterator[None]:
        for size in SIZES:
            windows = generated_windows(self._job.weights, size)
            self._trial.grid_seconds[size] = self._mean(map(self._apply, windows))
            yield

    def _day(self) -> Iterator[None]:
        timed: dict[int, float] = {}  # A feed that comes in bursts has one window for many lengths.
        for length, change in sorted(self._job.busiest.items()):
            if id(change) not in timed:
                timed[id(change)] = self._mean(map(self._apply, repeat(change)))
            self._trial.day_seconds[length] = timed[id(change)]
            yield

    def _mean(self, samples: Iterable[float]) -> float:
        end, taken = time.perf_counter() + self._job.sample_seconds, []
        for sample in samples:
            taken.append(sample)
            if len(taken) == _MAX_WINDOWS or time.perf_counter() > end:
                break
        return fmean(taken)

    def _apply(self, change: Change) -> float:
        self._set(change.arcs, change.before)
        self._weights[change.arcs] = change.after
        return self.index._apply_arcs(change.arcs, change.after).seconds

    def _set(self, arcs: Ints, weights: Floats) -> None:
        if (differs := self._weights[arcs] != weights).any():
            self._weights[arcs] = weights
            self.index._apply_arcs(arcs[differs], weights[differs])

    def _query(self, when: str) -> None:
        """One call a pair, on one thread. The clock is read between runs of growing length."""
        pairs = np.random.default_rng(0).choice(self._network.nodes, (_MAX_QUERIES, 2)).tolist()
        distance, seconds = self.index.distance, 0.0
        distance(*pairs[-1])  # The first call allocates.
        found: list[float] = []
        while len(found) < len(pairs) and seconds < self._job.sample_seconds:
            run = pairs[len(found) : len(found) + len(found) // 4 + 1]
            started = time.perf_counter()
            found += [distance(source, target) for source, target in run]
            seconds += time.perf_counter() - started
        self._trial.query_seconds = seconds / len(found)
        self._trial.answers[when] = [(s, t, d) for (s, t), d in zip(pairs, found, strict=False)]


def _peak_memory() -> int:
    # On Linux, getrusage would give the parent's peak if that was higher.
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def _leave(name: str, status: int) -> NoReturn:
    """`unpublish` would first copy the index to private memory."""
    shutil.rmtree(Folder(name).path, ignore_errors=True)
    os._exit(status)


def main(name: str) -> None:
    with suppress(OSError):  # If memory runs out, the kernel is to end this process and no other.
        Path("/proc/self/oom_score_adj").write_text("1000")
    job: Job = pickle.load(sys.stdin.buffer)
    trial = Trial(job.choice.engine)

    def report() -> None:
        if trial.build_seconds is not None:
            trial.memory_bytes = _peak_memory()
        pickle.dump(trial, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    try:
        bench = _Bench(job, trial)
        report()
        # One of these comes if `advise` is killed outright. Till now there was nothing to undo.
        for number in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda number, _: _leave(name, 128 + number))
        bench.index.publish(name)
        for _ in bench.steps():
            report()
    except (TooLargeError, NoRoomError, MemoryError) as error:
        trial.status = "too_large"
        trial.message = "it ran out of memory" if isinstance(error, MemoryError) else str(error)
    except Error as error:
        trial.status, trial.message = "failed", str(error)
    report()
    _leave(name, 0)


if __name__ == "__main__":
    main(sys.argv[1])
