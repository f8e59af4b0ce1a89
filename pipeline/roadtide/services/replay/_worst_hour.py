"""Finding a replay's most congested hour, and drawing it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from roadtide._arrays import Floats
from roadtide.network._network import Network
from roadtide.services._page import INK, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HOUR_MS = 3_600_000

# Up to what multiple of the built weight, and how it is drawn.
_CLASSES = (
    (1.25, "#a9cdb8", "under 1.25"),
    (1.5, "#f0c94a", "to 1.5"),
    (2.0, "#f08c2e", "to 2"),
    (3.0, "#d7382e", "to 3"),
    (np.finfo(float).max, "#7d1239", "over 3"),
    (np.inf, INK, "closed"),
)


@dataclass(frozen=True)
class Hour:
    start: int
    weights: Floats  # The mean while open, or infinity if closed for most of the hour.
    slowdown: float  # The open arcs' total weight, over their total built weight.
    closed: int


class WorstHour:
    """Takes each state's weights in order of time, and keeps one hour's sums and the worst's."""

    def __init__(self, built: Floats) -> None:
        self._built = built
        self._worst: Hour | None = None
        self._start = self._span = 0
        self._sums, self._open_ms = np.zeros(len(built)), np.zeros(len(built))

    def grow(self, built: Floats) -> None:
        """Take on more arcs. So far in this hour, they count as at their built weights."""
        added, self._built = built[len(self._built) :], built
        self._sums = np.r_[self._sums, added * self._span]
        self._open_ms = np.r_[self._open_ms, np.full(len(added), self._span)]

    def add(self, weights: Floats, start: int, end: int) -> None:
        is_open = np.isfinite(weights)
        weights = np.where(is_open, weights, 0)
        while start < end:
            hour = start - start % _HOUR_MS
            if hour != self._start:
                self.finish()
                self._start = hour
            span = min(end, hour + _HOUR_MS) - start
            self._sums += weights * span
            self._open_ms += is_open * span
            self._span += span
            # The whole hours that follow a whole one are the same as it.
            start = max(start + span, end - end % _HOUR_MS) if span == _HOUR_MS else start + span

    def finish(self) -> Hour | None:
        if self._span:
            is_open = 2 * self._open_ms > self._span
            means = np.where(is_open, self._sums / np.maximum(self._open_ms, 1), np.inf)
            compared = is_open & np.isfinite(self._built)
            slowdown = means[compared].sum() / max(self._built[compared].sum(), 1)
            hour = Hour(self._start, means, float(slowdown), int((~is_open).sum()))
            known = [hour] if self._worst is None else [self._worst, hour]
            self._worst = max(known, key=lambda h: (round(h.slowdown, 9), h.closed))
            self._sums[:] = self._open_ms[:] = self._span = 0
        return self._worst


def draw_congestion(network: Network, weights: Floats) -> "Figure | None":
    """None for a network without coordinates. Arcs added after `weights` are left out."""
    lons, lats = network._lons, network._lats
    if lons is None or lats is None:
        return None
    tails, heads = (ends[: len(weights)] for ends in network._arc_ends())
    built = network.weights[: len(weights)]
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = np.where(built > 0, weights / built, 1)
    ratios = np.where(np.isinf(weights), np.inf, ratios)
    classes = np.searchsorted([limit for limit, _, _ in _CLASSES], ratios)
    figure = new_figure(8.5)
    axes = figure.subplots()
    width = float(np.clip(110 / np.sqrt(len(tails) + 1), 0.15, 2.5))
    for number, (_, colour, label) in enumerate(_CLASSES):
        chosen = classes == number
        # One line with gaps draws far faster than a line for each arc.
        xs, ys = (
            np.stack([c[tails[chosen]], c[heads[chosen]], np.full(chosen.sum(), np.nan)], 1).ravel()
            for c in (lons, lats)
        )
        axes.plot(xs, ys, color=colour, linewidth=width, label=label, solid_capstyle="round")
    axes.set_aspect(1 / max(np.cos(np.radians(np.nanmean(lats))), 0.05))
    axes.set_axis_off()
    legend = figure.legend(
        title="Times the built weight", loc="outside lower center", ncols=6, frameon=False
    )
    for line in legend.get_lines():
        line.set_linewidth(4)
    return figure
