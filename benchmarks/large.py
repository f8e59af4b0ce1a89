"""Growth to networks of over a million nodes. They have real topology and seeded weights."""

import lzma
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import roadtide
from benchmarks.report import Row, duration, figure, median_time, show, show_targets
from benchmarks.workload import Workload, workload


@dataclass(frozen=True)
class _Figures:
    nodes: int
    entries: int
    size: int
    build: float
    window: float
    pair: float

    def cells(self) -> list[str]:
        sizes = f"{self.nodes:,}", f"{self.entries / 1e6:,.0f} M", f"{self.size / 1e6:,.0f} MB"
        return [*sizes, *map(duration, (self.build, self.window, self.pair))]


def run(work: Workload) -> list[Row]:
    folder = Path(os.environ.get("ROADTIDE_DATA", ""), "large")
    if not (files := sorted(folder.glob("*.edges.xz"))):
        print("No large networks: ROADTIDE_DATA has no large/*.edges.xz.\n")
        return []
    found = {"The network above": (base := _measure(work))}
    for file in files:
        with workload(_read(file)) as large:
            found[file.name.partition(".")[0]] = _measure(large)
    columns = ["Nodes", "Label entries", "Snapshot", "Build", "Window of 10,000 roads", "Per pair"]
    cells = [[name, *figures.cells()] for name, figures in found.items()]
    show("Larger networks (seeded weights)", ["Network", *columns], cells)

    name, most = max(found.items(), key=lambda item: item[1].nodes)
    entries = most.entries / base.entries
    growth = {"window time": most.window / base.window, "memory": most.size / base.size}
    rows = [
        Row(f"Growth to {name}: {what}", f"{figure(by)} x", f"{figure(entries)} x", by / entries, 1)
        for what, by in growth.items()
    ]
    show_targets("Growth", "Label entries", rows)
    return rows


def _read(file: Path) -> roadtide.Network:
    with lzma.open(file) as lines:
        ends = np.loadtxt(lines, dtype=np.int64, comments=("p", "c"))
    weights = np.random.default_rng(0).integers(100, 5000, len(ends))
    return roadtide.Network.from_arrays(ends[:, 0], ends[:, 1], weights, undirected=True)


def _measure(work: Workload) -> _Figures:
    structure = work.index._store.layout.structure
    core = structure["core"].view(np.uint32)[0]
    sources, targets = work.nodes(500_000), work.nodes(500_000)
    return _Figures(
        nodes=len(work.network.nodes),
        entries=2 * int((structure["depth"].view(np.uint16)[:core] + 1).sum()),
        size=work.shared_bytes(),
        build=work.build_seconds,
        window=work.steady_window_seconds(work.jams(10_000, 8)),
        pair=median_time(lambda: work.replica.distances(sources, targets), 3) / len(sources),
    )
