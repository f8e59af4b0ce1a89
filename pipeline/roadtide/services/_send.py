"""Updates onto their topic, from a caller or from a file."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from roadtide._arrays import Ints
from roadtide.broker._sender import Sender
from roadtide.services._requests import ListedPosition
from roadtide.traffic._clocks import wall_time
from roadtide.traffic._encode import encode
from roadtide.traffic._updates import Updates


def send_batches(sender: Sender, batches: Iterable[Updates]) -> ListedPosition:
    """Write each batch as it comes, and return the position after the last."""
    ends: dict[int, int] = {}
    for updates in batches:
        ends |= sender.send(encode(updates, sender.partitions, sender.record_bytes))
    return [[sender.topic, partition, end] for partition, end in sorted(ends.items())]


def paced(
    batches: Iterable[Updates],
    speed: float,
    seconds: Callable[[], float] = time.monotonic,
    sleep: Callable[[float], None] = time.sleep,
    times: Callable[[Updates], Ints] = attrgetter("times"),
) -> Iterator[Updates]:
    """Give out updates, which are in order of `times`, `speed` times as fast as they happened."""
    start: tuple[int, float] | None = None  # The first update's time, and when it went.
    for updates in batches:
        start = start or (int(times(updates)[0]), seconds())
        due = start[1] + (times(updates) - start[0]) / 1000 / speed
        sent = 0
        while sent < len(updates):
            now = seconds()
            if (end := int(np.searchsorted(due, now, side="right"))) > sent:
                yield updates[sent:end]
                sent = end
            else:
                sleep(min(due[sent] - now, 60))


def stamped(batches: Iterable[Updates], now: Callable[[], int] = wall_time) -> Iterator[Updates]:
    """Give each update the time at which it goes."""
    moment = 0
    for updates in batches:
        moment = max(moment, now())  # A clock set back would make the later updates stale.
        yield replace(updates, times=np.full(len(updates), moment, dtype=np.int64))
