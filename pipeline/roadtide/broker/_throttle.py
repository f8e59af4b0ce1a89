"""Warnings that a stream of bad records cannot turn into a flood."""

import time
from collections import Counter

from roadtide._logs import logger


class Throttle:
    """Logs each event at most once a second, with the number of times since its last line."""

    def __init__(self) -> None:
        self._quiet_until: dict[str, float] = {}
        self._times: Counter[str] = Counter()

    def warn(self, event: str, **fields: object) -> None:
        self._times[event] += 1
        if (now := time.monotonic()) >= self._quiet_until.get(event, now):
            self._quiet_until[event] = now + 1
            logger().warning(event, times=self._times.pop(event), **fields)
