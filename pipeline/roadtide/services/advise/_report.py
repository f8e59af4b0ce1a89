"""The advice as text, as JSON and as a page with heat maps."""

import math
import os
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from roadtide._machine import megabytes
from roadtide.network._network import Network
from roadtide.services._page import INK, Page, new_figure
from roadtide.services.advise._choice import (
    Cell,
    Recommendation,
    day_cells,
    format_count,
    format_seconds,
    grid_cells,
)
from roadtide.services.advise._day import LENGTHS, Day
from roadtide.services.advise._job import INTERVALS, SIZES, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STATUSES = {"too_large": "does not fit", "timed_out": "did not finish", "failed": "failed"}
_ENGINE_KEYS = (
    *("engine", "status", "message", "build_seconds", "snapshot_bytes", "memory_bytes"),
    *("query_seconds", "new_arcs_seconds"),
)
_DAY_KEYS = (
    *("updates", "rejected", "seconds", "increases", "decreases", "new_arcs"),
    "dynamic_degree",
)
_NOTHING = (
    "No engine can be recommended: none was shown to apply its windows in half of"
    f" {LENGTHS[-1]} s or less."
)
_WIDTH = 100


class _Table(NamedTuple):
    heading: str
    note: str
    columns: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Advice:
    title: str
    network: Network
    day: Day | None
    trials: Sequence[Trial]
    compared: int
    recommendation: Recommendation | None
    commands: list[str]

    def to_json(self) -> dict[str, Any]:
        day, chosen = self.day, self.recommendation
        engines = [
            {
                **{key: getattr(trial, key) for key in _ENGINE_KEYS},
                "grid": [cell._asdict() for cell in grid_cells(trial)],
                "busiest": [cell._asdict() for cell in day_cells(trial, day)] if day else [],
            }
            for trial in self.trials
        ]
        return {
            "nodes": len(self.network.nodes),
            "arcs": len(self.network.tails),
            "day": {key: getattr(day, key) for key in _DAY_KEYS} if day else None,
            "engines": engines,
            "answers_compared": self.compared,
            "recommendation": {**asdict(chosen), "commands": self.commands} if chosen else None,
        }

    def to_text(self) -> str:
        parts = ["\n".join(_wrap(line) for line in self._facts())]
        for heading, note, columns, rows in self._tables():
            widths = [max(map(len, column)) for column in zip(columns, *rows, strict=True)]
            lines = [
                "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
                for row in (columns, *rows)
            ]
            parts.append("\n".join([_wrap(f"{heading}. {note}"), *lines]))
        parts.append(
            "\n".join([*map(_wrap, self._verdict()), *(f"  {line}" for line in self.commands)])
        )
        return "\n\n".join(parts)

    def write_page(self, path: str | os.PathLike[str]) -> None:
        page = Page(f"Advice for {self.title}")
        for line in self._facts():
            page.text(line)
        headline, *reason = self._verdict()
        page.heading(headline)
        for line in reason:
            page.text(line)
        if self.commands:
            page.code("\n".join(self.commands))
        if drawn := [trial for trial in self.trials if trial.grid_seconds]:
            page.heading("Throughput by window size and interval")
            page.text(
                "Queries that one process can answer in an interval, after applying its window."
                " Each cell is derived from its row's measured window time and the engine's"
                " measured query time. The dynamic degree, in updates a second, is in brackets."
            )
            page.picture(_heat_maps(drawn), "A heat map of each engine's throughput")
        for heading, note, columns, rows in self._tables():
            page.heading(heading)
            page.text(note)
            page.table(columns, rows)
        page.write(path)

    def _verdict(self) -> list[str]:
        if not (chosen := self.recommendation):
            return [_NOTHING]
        return [f"Use {chosen.engine}, with windows of {chosen.window_seconds} s.", chosen.reason]

    def _facts(self) -> Iterator[str]:
        network = self.network
        yield f"The network has {len(network.nodes):,} nodes and {len(network.tails):,} arcs."
        if day := self.day:
            span = f"over {day.seconds:,} s" if day.seconds else "in one window"
            degree = day.dynamic_degree
            rate = (
                "" if degree is None else f", a dynamic degree of {format_count(degree)} a second"
            )
            yield (
                f"The file has {day.updates:,} valid updates {span}, and {day.rejected:,} rejected."
                f" They make {day.increases:,} increases and {day.decreases:,} decreases{rate}."
                + (f" They add {day.new_arcs:,} arcs." if day.new_arcs else "")
            )
        else:
            yield "All windows are generated: name a file of updates for advice on your own feed."
        if self.compared:
            yield f"The engines agree on all {self.compared:,} answers that two or more gave."
        for trial in self.trials:
            if trial.message:
                yield f"{trial.engine} {_STATUSES[trial.status]}: {trial.message}."

    def _tables(self) -> Iterator[_Table]:
        trials, names = self.trials, [trial.engine for trial in self.trials]

        def row(label: str, show: Callable[[Any], str], values: Sequence[object]) -> list[str]:
            return [label, *(_or_dash(show, value) for value in values)]

        rows = [
            ["Status", *(_STATUSES.get(trial.status, "ok") for trial in trials)],
            row("Build", format_seconds, [trial.build_seconds for trial in trials]),
            row("Snapshot", megabytes, [trial.snapshot_bytes for trial in trials]),
            row("Peak memory", megabytes, [trial.memory_bytes for trial in trials]),
            row("Query", format_seconds, [trial.query_seconds for trial in trials]),
        ]
        for size in SIZES:
            times = [trial.grid_seconds.get(size) for trial in trials]
            rows.append(row(f"Window of {size:,}", format_seconds, times))
        if self.day and self.day.new_arcs:
            rows.append(row("New arcs", format_seconds, [t.new_arcs_seconds for t in trials]))
        note = (
            "Queries join random nodes. These windows are generated: half of their arcs become ten"
            " times slower, and half twice as fast."
        )
        if len(self.network.tails) < SIZES[-1]:
            note += " A window larger than the network changes every arc once."
        yield _Table("Measured", f"{note} A dash was not measured.", ["", *names], rows)
        columns = ["Updates", "Interval", "Dynamic degree", *names]
        yield _Table(
            "Derived throughput",
            "Queries in one interval: (interval - window time) / query time, or 0 where the engine"
            " falls behind. The dynamic degree is updates / interval.",
            columns,
            _rows([grid_cells(trial) for trial in trials], _throughput),
        )
        if day := self.day:
            yield _Table(
                "The file's busiest windows",
                "For each length, the one that changes most arcs: its measured window time"
                + (" plus that of new arcs" if day.new_arcs else "")
                + ", and the derived throughput in brackets.",
                columns,
                _rows([day_cells(trial, day) for trial in trials], _time_and_throughput),
            )


def _wrap(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def _or_dash(show: Callable[[Any], str], value: object) -> str:
    return "-" if value is None else show(value)


def _throughput(cell: Cell) -> str:
    return _or_dash(format_count, cell.throughput)


def _time_and_throughput(cell: Cell) -> str:
    return _or_dash(
        lambda time: f"{format_seconds(time)} ({_throughput(cell)})", cell.apply_seconds
    )


def _rows(engines: list[list[Cell]], show: Callable[[Cell], str]) -> list[list[str]]:
    return [
        [
            f"{cells[0].updates:,}",
            f"{cells[0].interval_seconds:,} s",
            format_count(cells[0].dynamic_degree),
            *map(show, cells),
        ]
        for cells in zip(*engines, strict=True)
    ]


def _heat_maps(trials: Sequence[Trial]) -> "Figure":
    """On one scale. The dynamic degree rises from the bottom left to the top right."""
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    grids = [grid_cells(trial) for trial in trials]
    values = np.array([[cell.throughput or np.nan for cell in cells] for cells in grids])
    known = values[np.isfinite(values)]
    least = known.min() if known.size else 1
    scale = LogNorm(least, known.max(initial=least * 10))
    colours = colormaps["YlGnBu"].with_extremes(bad="#e3e8ed")
    across = min(2, len(trials))
    down = math.ceil(len(trials) / across)
    figure = new_figure(3.5 * down)
    for place, (trial, cells) in enumerate(zip(trials, grids, strict=True)):
        axes = figure.add_subplot(down, across, place + 1)
        grid = values[place].reshape(len(SIZES), len(INTERVALS))
        image = axes.imshow(grid, colours, scale, aspect="auto", origin="lower")
        for at, cell in enumerate(cells):
            y, x = divmod(at, len(INTERVALS))
            label = {None: "not measured", 0: "falls behind"}.get(
                cell.throughput, _throughput(cell)
            )
            ink = "white" if cell.throughput and scale(cell.throughput) > 0.55 else INK
            text = f"{label}\n({format_count(cell.dynamic_degree)})"
            axes.text(x, y, text, ha="center", va="center", color=ink, fontsize=8.5)
        axes.set_xticks(range(len(INTERVALS)), [f"{interval:,} s" for interval in INTERVALS])
        axes.set_yticks(range(len(SIZES)), [f"{size:,}" for size in SIZES])
        axes.set(title=trial.engine, xlabel="Interval", ylabel="Updates in a window")
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0)
    figure.colorbar(image, ax=figure.axes, label="Queries in an interval", aspect=20 * down)
    return figure
