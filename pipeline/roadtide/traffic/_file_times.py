"""The times in one file of updates, which tell together how they are to be read."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from roadtide._arrays import Floats
from roadtide._errors import InputError
from roadtide._times import ISO_ADVICE, date_readings, epoch_ms, find_zone
from roadtide.traffic._decode import INVALID, time_from_text
from roadtide.traffic._rejections import Rejections
from roadtide.traffic._spool import open_spool
from roadtide.traffic._updates import Updates

Decoded = tuple[Updates, Rejections]

TIME_TITLES = (
    *("timestamp", "time", "datetime", "time_of_day", "event_time", "local_time", "epoch"),
    *("utc_timestamp", "timestamp_utc", "time_utc", "ts_utc", "datetime_utc"),
    *("ts_ms", "timestamp_ms", "epoch_ms", "unix_time"),
)

# A spreadsheet's days from 2000 to 2049. As epoch seconds, these are five hours of 1 January 1970.
_SERIAL_DAYS = (36_526, 54_789)
_COMPACT_DATES = (1990_01_01, 2100_00_00)
_NUMBER = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]*)?(?:[eE][+-]?[0-9]+)?")
_Block = TypeVar("_Block")


class FileTimes:
    """`causes` says why each text of the latest batch was INVALID."""

    def __init__(self, path: str, timezone: str) -> None:
        self.causes: dict[str, str] = {}
        self.zone = find_zone(timezone)
        self.is_compact = False
        self._path = path
        self.has_judged = False
        self._orders: dict[str, str] = {}  # With a date that shows each.
        self._doubt: str | None = None  # The cause for the batch's first date with two readings.
        self._known: dict[str, float] = {}

    def settled(
        self, blocks: Iterable[_Block], decode: Callable[[_Block], Decoded]
    ) -> Iterator[Decoded]:
        """Decode each block in turn, with a function that calls `parse`.

        From a date that could have the day or the month first, blocks wait on disk for one that
        shows which.
        """
        waiting: list[int] = []
        with open_spool() as spool:
            for block in blocks:
                decoded = self._decode(block, decode)
                if not (waiting or self._doubt):
                    yield decoded
                    continue
                if not waiting:
                    lines = (f", line {r.record}" for r in decoded[1] if r.message == self._doubt)
                    refusal = f"{self._path}{next(lines, '')}: {self._doubt}"
                waiting.append(spool.put(block))
                while waiting and self._orders:
                    yield self._decode(spool.get(waiting.pop(0))[0], decode)
        if waiting:
            raise InputError(refusal)

    def _decode(self, block: _Block, decode: Callable[[_Block], Decoded]) -> Decoded:
        self.causes, self._known, self._doubt = {}, {}, None
        decoded = decode(block)
        if len(self._orders) > 1:
            both = " and ".join(f"{text!r} has the {o} first" for o, text in self._orders.items())
            raise InputError(f"{self._path}: {both}: {ISO_ADVICE}")
        return decoded

    def parse(self, text: str) -> float:
        """Epoch milliseconds, or INVALID."""
        if text not in self._known:
            try:
                self._known[text] = self._parse(text.strip())
            except InputError as error:
                self._known[text], self.causes[text] = INVALID, str(error)
        return self._known[text]

    def judge(self, numbers: Floats, count: int) -> None:
        """Tell from the file's first `count` times whether its numbers count from the epoch."""
        if self.has_judged or not count:
            return
        self.has_judged = True
        if 2 * len(numbers := numbers[np.isfinite(numbers)]) < count:
            return
        low, high = np.quantile(numbers, [0.1, 0.9], method="nearest")  # Some rows may be bad.
        if _SERIAL_DAYS[0] <= low and high < _SERIAL_DAYS[1]:
            raise InputError(
                f"{self._path}: times such as {low:.10g} look like a spreadsheet's serial dates,"
                f" and not like seconds since 1970: {ISO_ADVICE}"
            )
        first, last = _COMPACT_DATES
        self.is_compact = any(first * s <= low and high < last * s for s in (1, 10**4, 10**6))

    def _parse(self, text: str) -> float:
        if not self.is_compact and _NUMBER.fullmatch(text):
            return time_from_text(text.replace(",", "."))
        readings = date_readings(text)
        if len(readings) == 1:
            ((order, moment),) = readings.items()
            if order:
                self._orders.setdefault(order, text)
            return epoch_ms(moment, self.zone)
        for order in self._orders:
            return epoch_ms(readings[order], self.zone)
        cause = (
            f"{text!r} could have the day or the month first, and no date in the file shows"
            f" which: {ISO_ADVICE}"
        )
        self._doubt = self._doubt or cause
        raise InputError(cause)
