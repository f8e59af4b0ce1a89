"""One worker process of `serve`: a replica that answers the query topic."""

import os
import pickle
import signal
import sys
import time
from threading import Event, Thread

import structlog

from roadtide import _logs
from roadtide._errors import Error, InputError
from roadtide._logs import logger
from roadtide._signals import stop_event
from roadtide.broker._query_group import QueryGroup
from roadtide.services._collector import rare_collections
from roadtide.services._metrics_tally import Tally, map_rows
from roadtide.services._serve import BAD_SETTINGS, STOP_SECONDS, STOP_SIGNALS, ServeOptions
from roadtide.services._serve_answers import Answerer
from roadtide.services._serve_readiness import Readiness

_IDLE_SECONDS = 0.1  # Also how often readiness is checked.
_WAITING_SECONDS = 0.002  # How soon a waiting request sees a new version.


def answer_queries(options: ServeOptions, tally: Tally, stop: Event) -> None:
    readiness = Readiness(options.name, options.max_staleness)
    while (replica := readiness.replica()) is None:
        tally.turned(is_member=False)
        time.sleep(_IDLE_SECONDS)
        if stop.is_set():
            return
    answerer = Answerer(replica, options.topics.replies, f"{options.name}.replies", tally=tally)
    group = QueryGroup(options.kafka, options.topics.queries, answerer.unanswered)
    check_at = 0.0
    finished = False
    try:
        while not stop.is_set():
            if (now := time.monotonic()) >= check_at:
                check_at = now + _IDLE_SECONDS
                ready = readiness.replica() is not None
                if ready and not group.joined:
                    group.join()
                elif group.joined and not ready:
                    group.leave()
                tally.turned(group.is_member)
            records = group.take(_WAITING_SECONDS if answerer.is_waiting else _IDLE_SECONDS)
            group.reply(answerer.answer(records))
        finished = True
    finally:
        # After an exception, some of the last records may have no reply.
        group.close(commit=finished)
        logger().info("worker stopped", **answerer.outcomes)


def _stop_with_parent(stop: Event) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    stop.set()
    # With the parent gone, nobody else would end a worker that is stuck on a dead broker.
    time.sleep(STOP_SECONDS + 1)
    os._exit(1)


def _main() -> int:
    _logs.configure()
    structlog.get_config()["processors"].insert(0, lambda _, __, line: line | {"pid": os.getpid()})
    options, tallies, number = pickle.load(sys.stdin.buffer)
    with stop_event() as stop, rare_collections():
        Thread(target=_stop_with_parent, args=[stop], daemon=True).start()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        try:
            answer_queries(options, Tally(map_rows(tallies), number), stop)
        except Error as error:
            logger().error("worker failed", reason=str(error))
            return BAD_SETTINGS if isinstance(error, InputError) else 1
        finally:
            signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    return 0


if __name__ == "__main__":
    sys.exit(_main())
