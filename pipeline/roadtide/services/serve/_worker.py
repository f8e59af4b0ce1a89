"""One worker process of `serve`, which does the job that its parent hands it."""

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
from roadtide._signals import STOP_SIGNALS, stop_event
from roadtide.services._collector import rare_collections
from roadtide.services.serve._serve import BAD_SETTINGS, STOP_SECONDS
from roadtide.services.serve._tally import Tally, map_rows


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
    job, tallies, number = pickle.load(sys.stdin.buffer)
    with stop_event() as stop, rare_collections():
        Thread(target=_stop_with_parent, args=[stop], daemon=True).start()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        try:
            job.work(Tally(map_rows(tallies), number), stop)
        except Error as error:
            logger().error("worker failed", reason=str(error))
            return BAD_SETTINGS if isinstance(error, InputError) else 1
        finally:
            signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    return 0


if __name__ == "__main__":
    sys.exit(_main())
