"""What the demo shows: a live panel on a terminal, and a table row by row elsewhere."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from rich.console import Console, Group
from rich.live import Live
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from roadtide._arrays import Floats

_BARS = "▁▂▃▄▅▆▇█"
_CHART_WIDTH = 24
_PLAIN_ROWS = 15
_START_MINUTE, _MINUTES = 6 * 60 + 30, 180


@dataclass
class Story:
    """The run so far. `times` has each journey's time for each step, and first the built ones."""

    unit: str | None
    journeys: list[str]
    times: list[Floats]
    phase: float = 0.0
    news: str = ""
    window_sizes: list[float] = field(default_factory=list)
    apply_ms: list[float] = field(default_factory=list)
    query_ms: list[float] = field(default_factory=list)

    @property
    def clock(self) -> str:
        hour, minute = divmod(_START_MINUTE + round(self.phase * _MINUTES), 60)
        return f"{hour:02}:{minute:02}"

    def time(self, value: float) -> str:
        if math.isinf(value):
            return "no route"
        if self.unit != "ms":
            return f"{value:,.0f}"
        minutes, seconds = divmod(round(value / 1000), 60)
        return f"{minutes}m {seconds:02}s"


@contextmanager
def watching(story: Story) -> Iterator[Callable[[], None]]:
    """Yield a function that shows the story as it then stands."""
    console = Console()
    if not console.is_interactive or not console.encoding.startswith("utf"):
        yield _PlainTable(story).show
        return
    with Live(_panel(story), console=console, auto_refresh=False) as live:
        yield lambda: live.update(_panel(story), refresh=True)


class _PlainTable:
    def __init__(self, story: Story) -> None:
        self._story = story
        self._shown = -1
        self._news = ""
        letters = [chr(ord("A") + at) for at in range(len(story.journeys))]
        for letter, journey in zip(letters, story.journeys, strict=True):
            print(f"Journey {letter}: {journey}")
        print()
        self._row("clock", "updates", "apply ms", "query ms", *letters)

    def show(self) -> None:
        story = self._story
        row = int(story.phase * _PLAIN_ROWS)
        if story.news != self._news:
            self._news = story.news
            print(story.news, flush=True)
        elif row == self._shown:
            return
        self._shown = row
        self._row(story.clock, *_latest(story), *map(story.time, story.times[-1]))

    def _row(self, clock: str, *cells: str) -> None:
        print(clock, *(f"{cell:>9}" for cell in cells), flush=True)


def _latest(story: Story) -> list[str]:
    shown = ((story.window_sizes, ",.0f"), (story.apply_ms, ".1f"), (story.query_ms, ".1f"))
    return [format(values[-1], form) if values else "-" for values, form in shown]


def _panel(story: Story) -> Panel:
    table = Table.grid(padding=(0, 2), expand=True)
    table.add_column(no_wrap=True, ratio=1)
    table.add_column(justify="right", min_width=9, no_wrap=True)
    table.add_column(justify="right", min_width=5, no_wrap=True)
    table.add_column(width=_CHART_WIDTH, no_wrap=True)
    table.add_row(Text("Pipeline", "bold"))
    for label, value, values in zip(
        ("Updates in the window", "Apply and publish, ms", "Query round trip, ms"),
        _latest(story),
        (story.window_sizes, story.apply_ms, story.query_ms),
        strict=True,
    ):
        table.add_row(label, value, "", Text(_chart(values, story.phase, 0), "cyan"))
    table.add_row()
    table.add_row(Text("Journeys, asked over Kafka", "bold"))
    for journey, times in zip(story.journeys, np.array(story.times).T.tolist(), strict=True):
        delay = times[-1] / times[0] - 1 if 0 < times[0] < math.inf else 0
        colour = "green" if delay < 0.15 else "yellow" if delay < 0.5 else "red"
        table.add_row(
            Text(journey),
            story.time(times[-1]),
            Text(f"{delay:+.0%}" if math.isfinite(delay) else "", colour),
            Text(_chart(times, story.phase, min(times)), colour),
        )
    return Panel(
        Group(ProgressBar(1, story.phase), "", table, "", Text(story.news, "magenta")),
        title=f"A generated rush hour, {story.clock}",
        subtitle="Ctrl-C ends it early",
        width=80,
        padding=(0, 1),
    )


def _chart(values: Sequence[float], phase: float, low: float) -> str:
    """The whole run so far, in a share of the width that grows with `phase`."""
    if not values:
        return ""
    width = max(round(phase * _CHART_WIDTH), 1)
    picked = [values[at] for at in np.linspace(len(values) - 1, 0, width, dtype=int)[::-1]]
    span = max((value - low for value in picked if math.isfinite(value)), default=0) or 1
    return "".join(
        _BARS[round((value - low) / span * (len(_BARS) - 1))] if math.isfinite(value) else " "
        for value in picked
    )
