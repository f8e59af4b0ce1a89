"""Timing, and the table of figures against targets."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_time(work: Callable[[], object], repeats: int = 7) -> float:
    return statistics.median(timed(work) for _ in range(repeats))


def duration(seconds: float) -> str:
    for unit, scale in (("s", 1), ("ms", 1e3), ("µs", 1e6)):
        if seconds * scale >= 1:
            return f"{figure(seconds * scale)} {unit}"
    return f"{figure(seconds * 1e9)} ns"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


@dataclass(frozen=True)
class Row:
    """A measure whose ratio to a peer's must be at most `target`, or else at least that."""

    measure: str
    ours: str
    peer: str
    ratio: float
    target: float
    unit: str = "x"
    at_least: bool = False

    @property
    def met(self) -> bool:
        return self.ratio >= self.target if self.at_least else self.ratio <= self.target

    def cells(self) -> list[str]:
        def spell(ratio: float) -> str:
            as_fraction = self.unit == "x" and self.target < 0.1
            return f"1/{figure(1 / ratio)}" if as_fraction else f"{figure(ratio)} {self.unit}"

        target = f"{'≥' if self.at_least else '≤'} {spell(self.target)}"
        verdict = "met" if self.met else "MISSED"
        return [self.measure, self.ours, self.peer, spell(self.ratio), target, verdict]


def time_row(measure: str, ours: float, peer: float, target: float) -> Row:
    return Row(measure, duration(ours), duration(peer), ours / peer, target)


def show(title: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table as Markdown."""
    table = Table(*columns, box=box.MARKDOWN)
    for row in rows:
        table.add_row(*row)
    print(f"## {title}")
    Console(width=200, markup=False).print(table)


def show_targets(title: str, peer: str, rows: Sequence[Row]) -> None:
    columns = ["Measure", "Roadtide", peer, "Ratio", "Target", ""]
    show(title, columns, [row.cells() for row in rows])


def require(condition: object, failure: str) -> None:
    if not condition:
        raise SystemExit(f"The measure is void: {failure}")
