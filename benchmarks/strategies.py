"""Each strategy by window size, a jam in one district, each vector form, and one thread."""

import math
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.report import Row, duration, median_time, show, show_targets, time_row
from benchmarks.workload import Window, Workload
from roadtide import _engines
from roadtide._arrays import Ints
from roadtide.index._engine import SWEEP_FORMS

SIZES = {1: 300, 3: 100, 10: 40, 30: 20, 100: 10, 300: 8, 1000: 8, 10_000: 8, 100_000: 6}
SEARCHES = ("label-search", "pareto-search")
SINGLE = (*SEARCHES, *SWEEP_FORMS)
PEER = "RoutingKit"
PLOT = Path("build/windows.svg")

# A strategy that takes this long is timed on fewer windows, and not on larger ones.
_SLOW_SECONDS = 0.25
_GIVE_UP_SECONDS = 0.8

Times = dict[str, dict[int, float]]


def run(work: Workload) -> list[Row]:
    sizes = {size: count for size, count in SIZES.items() if size <= len(work.roads)}
    times: Times = {name: {} for name in (*SINGLE, "auto", PEER)}
    for size, count in sizes.items():
        for name, seconds in _measure(work, work.jams(size, count + 1), times):
            times[name][size] = seconds
    cells = [[f"{size:,}", *(_cell(times[name].get(size)) for name in times)] for size in sizes]
    show("Window time by strategy", ["Roads", *times], cells)
    _plot(times)
    _district(work)
    _forms(work)

    best = {size: min(times[name].get(size, math.inf) for name in SINGLE) for size in sizes}
    worst = max(sizes, key=lambda size: times["auto"][size] / best[size])
    measure = f"`auto` at its worst window size, {worst:,}"
    rows = [time_row(measure, times["auto"][worst], best[worst], 1.3)]
    show_targets("Choice of strategy", "Best single strategy", rows)
    return rows


def _cell(seconds: float | None) -> str:
    return "" if seconds is None else duration(seconds)


def _measure(work: Workload, windows: list[Window], so_far: Times) -> Iterator[tuple[str, float]]:
    for name in SEARCHES:
        last = max(so_far[name].values(), default=0)
        if last < _GIVE_UP_SECONDS:
            few = windows[:6] if last > _SLOW_SECONDS / 3 else windows
            yield name, work.steady_window_seconds(few, name)
    # These are close to each other, so they take turns, and each gets its median.
    close = (*SWEEP_FORMS, "auto")
    parts = {name: windows[:18] if name == "full-sweep" else windows for name in close}
    rounds = [[work.steady_window_seconds(parts[name], name) for name in close] for _ in range(3)]
    yield from zip(close, map(statistics.median, zip(*rounds, strict=True)), strict=True)
    yield PEER, work.peer_window_seconds(windows[2:])


def _roads_around(work: Workload, count: int) -> Ints:
    """The roads nearest in time to a random node."""
    away = work.replica.matrix(work.nodes(1), work.network.tails[work.roads])[0]
    return work.roads[np.argsort(away)[:count]]


def _district(work: Workload) -> None:
    cells = []
    for size in (100, 1000, 10_000):
        windows = [w for _ in range(11) for w in work.jam(_roads_around(work, size))]
        times = work.steady_window_seconds(windows), work.peer_window_seconds(windows[2:])
        cells.append([f"{size:,}", *map(duration, times)])
    show("A jam in one district", ["Roads", "auto", PEER], cells)


def _forms(work: Workload) -> None:
    form, threads = _engines.vector_form(), _engines.thread_count()
    windows = work.jams(10_000, 6)
    sources, targets = work.nodes(1_000_000), work.nodes(1_000_000)
    cells = []
    for name, count in [*((name, threads) for name in _engines.vector_forms()), (form, 1)]:
        _engines.set_vector_form(name)
        _engines.set_thread_count(count)
        times = (
            work.steady_window_seconds(windows),
            median_time(lambda: work.replica.distances(sources, targets), 3) / len(sources),
            median_time(lambda: work.replica.matrix(sources[:1000], targets[:1000])),
        )
        cells.append([name, str(count), *map(duration, times)])
    _engines.set_vector_form(form)
    _engines.set_thread_count(threads)
    columns = ["Form", "Threads", "Window of 10,000 roads", "`distances`, per pair", "`matrix`"]
    show("Vector forms and threads", columns, cells)


def _plot(times: Times) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    styles = {"auto": {"color": "black", "linewidth": 2.5}, PEER: {"color": "grey", "ls": "--"}}
    for name, by_size in times.items():
        milliseconds = [1000 * seconds for seconds in by_size.values()]
        axes.loglog(list(by_size), milliseconds, marker=".", label=name, **styles.get(name, {}))
    axes.set(xlabel="Roads in the window", ylabel="Milliseconds until readable")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right")
    PLOT.parent.mkdir(exist_ok=True)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "roadtide"}):
        figure.savefig(PLOT, metadata={"Date": None, "Creator": None})
    print(f"The plot is in {PLOT}.\n")
