"""Warnings that a stream of bad records, or an outage, cannot turn into a flood."""

import time
from collections import Counter
from collections.abc import Callable, Hashable

from roadtide._logs import logger


class Throttle:
    """Logs each event at most once in `seconds`, with the number of times since its last line."""

    def __init__(self, seconds: float = 1.0, clock: Callable[[], float] = time.monotonic) -> None:
        self._seconds, self._clock = seconds, clock
        self._quiet_until: dict[Hashable, float] = {}
        self._times: Counter[Hashable] = Counter()

    def warn(self, event: str, kind: Hashable = None, /, **fields: object) -> None:
        """One `kind` of an event does not silence another."""
        key = event, kind
        self._times[key] += 1
        if (now := self._clock()) >= self._quiet_until.get(key, now):
            self._quiet_until[key] = now + self._seconds
            logger().warning(event, times=self._times.pop(key, 1), **fields)
