"""From the engines' measured times to their throughputs, and to a recommendation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from roadtide.services.advise._day import LENGTHS, Day
from roadtide.services.advise._job import INTERVALS, SIZES, Trial

# A window may take this much of its interval. The rest is for decoding, and for a worse day.
_BUSY_SHARE = 0.5


class Cell(NamedTuple):
    """The fields are keys of `advise --json`. None stands for a time that was not measured."""

    updates: int
    interval_seconds: int
    dynamic_degree: float
    apply_seconds: float | None
    throughput: int | None  # Queries in one interval.


def _cell(trial: Trial, updates: int, interval: int, seconds: float | None) -> Cell:
    throughput = None
    if seconds is not None and trial.query_seconds:
        throughput = int(max(0, interval - seconds) / trial.query_seconds)
    return Cell(updates, interval, updates / interval, seconds, throughput)


def grid_cells(trial: Trial) -> list[Cell]:
    return [
        _cell(trial, size, interval, trial.grid_seconds.get(size))
        for size in SIZES
        for interval in INTERVALS
    ]


def day_cells(trial: Trial, day: Day) -> list[Cell]:
    """The busiest window of each length. If the day adds arcs, it is taken to add some too."""
    cells, adding = [], trial.new_arcs_seconds if day.new_arcs else 0.0
    for length in LENGTHS:
        seconds = trial.day_seconds.get(length)
        total = None if seconds is None or adding is None else seconds + adding
        cells.append(_cell(trial, len(day.busiest[length].arcs), length, total))
    return cells


@dataclass(frozen=True)
class Recommendation:
    engine: str
    window_seconds: int
    reason: str


class _Option(NamedTuple):
    engine: str
    updates: int
    window: int
    seconds: float
    rate: float  # Queries a second.


def _shortest_window(trial: Trial, day: Day | None) -> _Option | None:
    if day:
        cells = day_cells(trial, day)
    else:
        cells = [_cell(trial, SIZES[-1], n, trial.grid_seconds.get(SIZES[-1])) for n in LENGTHS]
    for updates, window, _, seconds, throughput in cells:
        if throughput and seconds is not None and seconds <= window * _BUSY_SHARE:
            return _Option(trial.engine, updates, window, seconds, throughput / window)
    return None


def recommend(trials: Sequence[Trial], day: Day | None) -> Recommendation | None:
    """Each engine gets the shortest window that it keeps up with.

    Then the most queries a second win, but a window twice as long must bring twice as many.
    """
    sound = [trial for trial in trials if trial.status in ("ok", "timed_out")]
    options = [option for trial in sound if (option := _shortest_window(trial, day))]
    if not options:
        return None
    best, *others = sorted(options, key=lambda option: -option.rate / option.window)
    if day:
        adding = ", and new arcs" if day.new_arcs else ""
        load = f"the busiest {best.window} s recorded ({best.updates:,} changed arcs{adding})"
    else:
        load = f"a generated window of {best.updates:,} updates"
    reason = (
        f"{best.engine} applies {load} in {format_seconds(best.seconds)}, at most half of the"
        f" window, and one process then answers {format_count(best.rate)} queries a second."
    )
    if others:
        reason += (
            f" Next is {others[0].engine}, with {format_count(others[0].rate)} a second at"
            f" windows of {others[0].window} s."
        )
    return Recommendation(best.engine, best.window, reason)


def format_seconds(seconds: float) -> str:
    scale, unit = next(
        ((scale, unit) for scale, unit in ((1, "s"), (1e3, "ms")) if seconds * scale >= 1),
        (1e6, "us"),
    )
    return f"{_three_digits(seconds * scale)} {unit}"


def format_count(count: float) -> str:
    count = float(f"{count:.3g}")
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if count >= scale:
            return _three_digits(count / scale) + prefix
    return _three_digits(count)


def _three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"
