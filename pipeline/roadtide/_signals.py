"""Clean stops on Ctrl-C and SIGTERM, and when a parent is killed."""

import ctypes
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_PR_SET_PDEATHSIG = 1


@contextmanager
def catching(numbers: tuple[int, ...], handler: Callable[[int], object]) -> Iterator[None]:
    """Within the block, these signals go to `handler` in place of ending the process."""
    before = {number: signal.signal(number, lambda came, _: handler(came)) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@contextmanager
def stop_event(numbers: tuple[int, ...] = STOP_SIGNALS) -> Iterator[Event]:
    """Yield an event that these signals set."""
    stop = Event()
    with catching(numbers, lambda _: stop.set()):
        yield stop


def end_with_parent() -> Callable[[], object] | None:
    """Has Linux stop the child if this process is killed outright."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
