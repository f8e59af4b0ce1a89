"""A replay's report: journeys, windows, rejections, and a map of the worst hour."""

import os
from collections import Counter
from datetime import UTC
from typing import TYPE_CHECKING

import numpy as np

from roadtide._arrays import Floats, Ints
from roadtide._times import iso_utc
from roadtide._traffic import LAST_TIME
from roadtide.index._index import Index
from roadtide.services._page import ACCENT, Page, new_figure
from roadtide.services.replay._worst_hour import WorstHour, draw_congestion
from roadtide.traffic._folding import Span
from roadtide.traffic._windows import Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTTED, _LISTED = 10, 100


class Report:
    def __init__(self, index: Index, title: str, sources: Ints, targets: Ints) -> None:
        self._index = index
        self._title = title
        self._watched = len(sources)
        self._journeys = [f"{s} → {t}" for s, t in zip(sources[:_LISTED], targets, strict=False)]
        self._spans: list[Span] = []
        self._sizes: list[int] = []
        self._seconds: list[float] = []
        self._distances: list[Floats] = []
        self._weights = np.empty(0)  # Since the last window.
        self._hours = WorstHour(index._network.weights)

    def add(self, window: Window, distances: Floats) -> None:
        """Call it while the index holds the window's weights."""
        if self._spans:
            self._hours.add(self._weights, self._spans[-1].start, window.span.start)
        self._weights = self._index._weights()
        if window.arcs_added:
            self._hours.grow(self._index._network.weights)
        self._spans.append(Span(window.span.start, min(window.span.end, LAST_TIME)))
        self._sizes.append(window.counts.total)
        self._seconds.append(window.stats.seconds)
        self._distances.append(distances[:_LISTED].copy())

    def write(self, path: str | os.PathLike[str], rejections: Counter[str]) -> None:
        page, network = Page(f"Replay of {self._title}"), self._index._network
        size = f"{len(network.nodes):,} nodes and {len(network.tails):,} arcs"
        if self._spans:
            page.text(
                f"{iso_utc(self._spans[0].start)} to {iso_utc(self._spans[-1].end)}, on {size}."
            )
            page.figures(
                {
                    "Windows": f"{len(self._spans):,}",
                    "Updates": f"{sum(self._sizes):,}",
                    "Rejected": f"{rejections.total():,}",
                    "Median apply time": f"{np.median(self._seconds) * 1000:,.1f} ms",
                    "Longest apply time": f"{max(self._seconds) * 1000:,.1f} ms",
                }
            )
            self._add_journeys(page)
            self._add_windows(page)
            self._add_map(page)
        else:
            page.text(f"No window held an update, on {size}.")
        page.heading("Rejections")
        if rejections.total():
            page.table(["Reason", "Updates"], [[r, f"{n:,}"] for r, n in rejections.most_common()])
        else:
            page.text("No update was rejected.")
        page.write(path)

    def _add_journeys(self, page: Page) -> None:
        page.heading("Watched journeys")
        if not self._journeys:
            page.text("None: name some with --watch.")
            return
        timed = self._index._network.unit == "ms"
        unit = "minutes" if timed else "weight"
        series = np.array(self._distances).T / (60_000 if timed else 1)
        series[np.isinf(series)] = np.nan
        figure = new_figure(3.8)
        axes = figure.subplots()
        for label, values in zip(self._journeys[:_PLOTTED], series, strict=False):
            self._plot(axes, values, label=label)
        axes.set_ylabel(unit.capitalize())
        axes.set_ylim(bottom=0)
        figure.legend(loc="outside right upper", frameon=False)
        if self._watched > _PLOTTED:
            listed = len(self._journeys)
            page.text(f"Of {self._watched:,}, the first {_PLOTTED} are drawn and {listed} listed.")
        page.picture(figure, "Each watched journey's distance through the replay")
        columns = ["Journey", f"Least ({unit})", "Greatest", "Greatest at", "Windows unreachable"]
        page.table(columns, map(self._extremes, self._journeys, series))

    def _extremes(self, journey: str, values: Floats) -> list[str]:
        cut_off = int(np.isnan(values).sum())
        cells = ["", "", ""]
        if cut_off < len(values):
            at = iso_utc(self._spans[np.nanargmax(values)].start)
            cells = [f"{np.nanmin(values):,.1f}", f"{np.nanmax(values):,.1f}", at]
        return [journey, *cells, f"{cut_off:,}"]

    def _add_windows(self, page: Page) -> None:
        page.heading("Windows")
        figure = new_figure(4)
        series = {
            "Updates": np.array(self._sizes),
            "Apply time, ms": np.array(self._seconds) * 1000,
        }
        panels = figure.subplots(2, sharex=True)
        for axes, (label, values) in zip(panels, series.items(), strict=True):
            self._plot(axes, values, color=ACCENT)
            axes.set_ylabel(label)
            axes.set_ylim(0, 1.1 * values.max() or 1)
            axes.label_outer()
        page.picture(figure, "Each window's size and apply time")

    def _add_map(self, page: Page) -> None:
        self._hours.add(self._weights, self._spans[-1].start, self._spans[-1].end)
        hour = self._hours.finish()
        assert hour
        page.heading(f"The worst hour, from {iso_utc(hour.start)}")
        page.text(
            f"The open arcs together took {hour.slowdown:.2f} times their built weight, and"
            f" {hour.closed:,} were closed for most of the hour."
        )
        if figure := draw_congestion(self._index._network, hour.weights):
            page.picture(figure, "A map of the network, coloured by congestion")
        else:
            page.text("A map needs coordinates: build the index with --coords.")

    def _plot(self, axes: "Axes", values: Floats, **style: str) -> None:
        """Each value holds until the next window."""
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        edges = [*(span.start for span in self._spans), self._spans[-1].end]
        times = np.array(edges, dtype="datetime64[ms]")
        (line,) = axes.step(times, np.append(values, values[-1]), where="post")
        line.set(**style)
        ticks = AutoDateLocator(tz=UTC)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(ticks)
        labels = ConciseDateFormatter(ticks, tz=UTC, show_offset=False)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(labels)
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.set_xlabel("UTC")
        axes.margins(x=0)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
