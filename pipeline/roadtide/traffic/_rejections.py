"""Rejected updates, and what is done about them."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from roadtide import _traffic
from roadtide._arrays import Ints
from roadtide._errors import InputError
from roadtide._logs import logger

# Says where a record came from: its topic, partition and offset, or its file and line.
Locate = Callable[[int], Mapping[str, str | int]]

_LINES_PER_BURST = 20
_SECONDS_PER_BURST = 10.0

# How many updates it takes to judge a feed. A long run gives chance many tries, so later samples
# are larger.
_FIRST_SAMPLE = 20
_LATER_SAMPLE = 1_000


@dataclass(frozen=True)
class Rejection:
    record: int
    index: int | None  # Within the record; None for all of it.
    reason: str
    message: str

    def as_message(self, locate: Locate) -> dict[str, str | int | None]:
        """For a Kafka record, this is what schemas/rejected.schema.json describes."""
        details = {"index": self.index, "reason": self.reason, "message": self.message}
        return {**locate(self.record), **details}


@dataclass(frozen=True, eq=False)
class Rejections:
    """Columns, because a feed for the wrong map is rejected as fast as it arrives.

    A message is made only when a rejection is taken out. `explain` may add to it, given its row.
    """

    problems: NDArray[np.uint8]
    records: Ints
    items: Ints
    explain: Callable[[int, str], str] = lambda _, message: message

    def __len__(self) -> int:
        return len(self.problems)

    def __iter__(self) -> Iterator[Rejection]:
        for row in range(len(self)):
            reason, message = _traffic.describe(int(self.problems[row]))
            item = int(self.items[row])
            index = None if item < 0 else item
            yield Rejection(int(self.records[row]), index, reason, self.explain(row, message))

    @classmethod
    def in_order(cls, *parts: "Rejections | None") -> "Rejections":
        """All of them by record, and within a record by place."""
        found = [part for part in parts if part is not None]
        problems, records, items = (
            np.concatenate([getattr(part, column) for part in found])
            for column in ("problems", "records", "items")
        )
        order = np.lexsort((items, records))

        def explain(row: int, message: str) -> str:
            row = int(order[row])
            for part in found:
                if row < len(part):
                    break
                row -= len(part)
            return part.explain(row, message)

        return cls(problems[order], records[order], items[order], explain)

    def counts(self) -> Counter[str]:
        """How many there are for each reason."""
        counts: Counter[str] = Counter()
        for problem, count in zip(*np.unique(self.problems, return_counts=True), strict=True):
            counts[_traffic.describe(int(problem))[0]] += int(count)
        return counts


Reject = Callable[[Rejections, Locate], None]


def refuse(rejections: Rejections, locate: Locate) -> None:
    """A `Reject` that raises for the first rejection."""
    for rejection in rejections:
        place = [str(v) if k == "file" else f"{k} {v}" for k, v in locate(rejection.record).items()]
        if rejection.index:
            place.append(f"index {rejection.index}")
        raise InputError(f"{', '.join(place)}: {rejection.message}")


class RejectionLog:
    """A `Reject` that counts every rejection, and logs as many as a person could read."""

    def __init__(self, seconds: Callable[[], float] = time.monotonic) -> None:
        self.counts: Counter[str] = Counter()
        self._seconds = seconds
        self._burst_ends = -np.inf
        self._lines_left = 0
        self._left_out = 0

    def __call__(self, rejections: Rejections, locate: Locate) -> None:
        if not rejections:
            return
        self.counts += rejections.counts()
        if (now := self._seconds()) >= self._burst_ends:
            self.flush()
            self._burst_ends, self._lines_left = now + _SECONDS_PER_BURST, _LINES_PER_BURST
        lines = min(len(rejections), self._lines_left)
        self._lines_left -= lines
        self._left_out += len(rejections) - lines
        for rejection in islice(rejections, lines):
            logger().warning("update rejected", **rejection.as_message(locate))

    def tick(self) -> None:
        """Call this often, so that the last of a flood is reported without waiting for the next."""
        if self._left_out and self._seconds() >= self._burst_ends:
            self.flush()

    def flush(self) -> None:
        """Say how many have been left out of the log since that was last said."""
        if self._left_out:
            logger().warning("more updates rejected", not_logged=self._left_out)
            self._left_out = 0


class WrongMapWarning:
    """Warns, once, when most of a feed's updates name arcs that the network does not have."""

    def __init__(self) -> None:
        self._sample: float = _FIRST_SAMPLE
        self._updates = self._unknown = 0

    def __call__(self, updates: int, unknown: int) -> None:
        """Take the counts of a window or a batch. `updates` includes the `unknown`."""
        self._updates += updates
        self._unknown += unknown
        if self._updates < self._sample:
            return
        self._sample = _LATER_SAMPLE
        if 2 * self._unknown > self._updates:
            self._sample = np.inf
            logger().warning(
                "most updates name arcs that this network does not have: the feed probably belongs"
                " to another map, or uses other node ids",
                updates=self._updates,
                unknown_arcs=self._unknown,
            )
        self._updates = self._unknown = 0
