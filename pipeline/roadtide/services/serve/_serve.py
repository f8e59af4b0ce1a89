"""`serve`: keeps a number of worker processes running on one host's snapshots."""

import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from threading import Event

from roadtide._errors import InputError
from roadtide._logs import logger
from roadtide._signals import STOP_SIGNALS
from roadtide.services.serve._tally import ROW, Tally, map_rows

STOP_SECONDS = 8.0  # A worker that has not stopped by then is ended.
BAD_SETTINGS = 2  # The exit status of a worker whose successor would fare no better.

_RESTART_SECONDS = 1.0  # The least time between two starts of one worker.


@dataclass(frozen=True)
class Job:
    """What a worker does until its event is set. It is pickled, and inherits `descriptors`."""

    work: Callable[[Tally, Event], None]
    descriptors: tuple[int, ...] = ()


@dataclass(frozen=True)
class ServeOptions:
    name: str
    workers: int = 1  # for each job
    max_staleness: float | None = None  # seconds
    metrics: str | None = None  # HOST:PORT


def serve(options: ServeOptions, jobs: Sequence[Job], stop: Event) -> None:
    """Answer queries until `stop` is set."""
    with tempfile.TemporaryFile(buffering=0) as tallies, ExitStack() as port:
        tallies.write(bytes(len(jobs) * options.workers * ROW.itemsize))
        if options.metrics is not None:
            from roadtide.services.serve._metrics import ServeMetrics

            rows = map_rows(tallies.fileno()).reshape(len(jobs), options.workers)
            rows["turned_at"] = time.monotonic()
            metrics = ServeMetrics(options.name, options.max_staleness, rows)
            port.enter_context(metrics.listening(options.metrics))
        _keep_workers(options, jobs, tallies.fileno(), stop)
    logger().info("stopped", name=options.name)


def _keep_workers(options: ServeOptions, jobs: Sequence[Job], tallies: int, stop: Event) -> None:
    each = [job for job in jobs for _ in range(options.workers)]
    workers: list[_Worker] = []
    try:
        workers.extend(_Worker(job, tallies, number) for number, job in enumerate(each))
        logger().info("serving", name=options.name, workers=options.workers)
        while not stop.is_set():
            workers = [worker.or_successor() for worker in workers]
            time.sleep(0.05)
    finally:
        for worker in workers:
            worker.ask_to_stop()
        deadline = time.monotonic() + STOP_SECONDS
        for worker in workers:
            worker.end_by(deadline)


class _Worker:
    """A fresh interpreter, so that it shares no Kafka client or thread with its parent.

    Its standard input brings the job, which keeps passwords off its command line. The end of
    that input stops it, so it never outlives a parent that was killed.
    """

    def __init__(self, job: Job, tallies: int, number: int) -> None:
        """`tallies` is the descriptor of the shared counts, in which it has the row `number`."""
        self._arguments = job, tallies, number
        self._tally = Tally(map_rows(tallies), number)
        self._started = time.monotonic()
        # The child inherits the mask, and lifts it once it can stop cleanly.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "roadtide.services.serve._worker"],
                stdin=subprocess.PIPE,
                pass_fds=[tallies, *job.descriptors],
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        assert self._process.stdin is not None
        self._pipe = self._process.stdin
        with suppress(BrokenPipeError):
            pickle.dump(self._arguments, self._pipe)
            self._pipe.flush()
        logger().info("worker started", pid=self._process.pid)

    def or_successor(self) -> "_Worker":
        status = self._process.poll()
        if status == BAD_SETTINGS:
            raise InputError("a worker cannot run with these settings: its log line says why")
        if status is None:
            return self
        self._tally.turned(is_ready=False)
        if time.monotonic() < self._started + _RESTART_SECONDS:
            return self
        logger().warning("worker ended", pid=self._process.pid, status=status)
        self.ask_to_stop()
        return _Worker(*self._arguments)

    def ask_to_stop(self) -> None:
        with suppress(BrokenPipeError):
            self._pipe.close()

    def end_by(self, deadline: float) -> None:
        try:
            self._process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            logger().warning("worker killed: it did not stop in time", pid=self._process.pid)
            self._process.kill()
            self._process.wait()
