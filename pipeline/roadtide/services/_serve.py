"""`serve`: keeps a number of worker processes running on one host's snapshots."""

import pickle
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from threading import Event

from roadtide._errors import InputError
from roadtide._logs import logger
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import DEFAULT_PARTITIONS, Retention, Topics, ensure_topics

STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}
STOP_SECONDS = 8.0  # A worker that has not stopped by then is ended.
BAD_SETTINGS = 2  # The exit status of a worker whose successor would fare no better.

_RESTART_SECONDS = 1.0  # The least time between two starts of one worker.


@dataclass(frozen=True)
class ServeOptions:
    name: str
    kafka: KafkaSettings
    topics: Topics
    workers: int = 1
    partitions: int = DEFAULT_PARTITIONS


def serve(options: ServeOptions, stop: Event) -> None:
    """Answer queries until `stop` is set."""
    queries, replies = options.topics.queries, options.topics.replies
    if queries == replies or queries.startswith(f"{options.name}.replies"):
        raise InputError(f"the topic {queries} cannot carry both requests and replies")
    wanted = dict.fromkeys([queries, replies], Retention.SHORT)
    partitions = ensure_topics(options.kafka, wanted, options.partitions)[queries]
    if options.workers > partitions:
        logger().warning(
            "more workers than partitions: some will be idle", topic=queries, partitions=partitions
        )
    workers: list[_Worker] = []
    try:
        workers.extend(_Worker(options) for _ in range(options.workers))
        logger().info("serving", name=options.name, topic=queries, workers=options.workers)
        while not stop.is_set():
            workers = [worker.or_successor() for worker in workers]
            time.sleep(0.05)
    finally:
        for worker in workers:
            worker.ask_to_stop()
        deadline = time.monotonic() + STOP_SECONDS
        for worker in workers:
            worker.end_by(deadline)
    logger().info("stopped", name=options.name)


class _Worker:
    """A fresh interpreter, so that it shares no Kafka client or thread with its parent.

    Its standard input brings the options, which keeps passwords off its command line. The end of
    that input stops it, so it never outlives a parent that was killed.
    """

    def __init__(self, options: ServeOptions) -> None:
        self._options = options
        self._started = time.monotonic()
        # The child inherits the mask, and lifts it once it can stop cleanly.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "roadtide.services._serve_worker"],
                stdin=subprocess.PIPE,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        assert self._process.stdin is not None
        self._pipe = self._process.stdin
        with suppress(BrokenPipeError):
            pickle.dump(options, self._pipe)
            self._pipe.flush()
        logger().info("worker started", pid=self._process.pid)

    def or_successor(self) -> "_Worker":
        status = self._process.poll()
        if status == BAD_SETTINGS:
            raise InputError("a worker cannot run with these settings: its log line says why")
        if status is None or time.monotonic() < self._started + _RESTART_SECONDS:
            return self
        logger().warning("worker ended", pid=self._process.pid, status=status)
        self.ask_to_stop()
        return _Worker(self._options)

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
