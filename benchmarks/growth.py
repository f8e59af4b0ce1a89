"""New roads, from the call to `add_arcs` until a replica has used them."""

import statistics
import time

import roadtide
from benchmarks.report import Row, duration, require, show_targets
from benchmarks.workload import Window, Workload, workload

ROADS = 8


def run(work: Workload) -> list[Row]:
    with workload(work.network) as grown:
        # Random ends are nearly always on different branches, which is the hard case.
        roads = [_add(grown.index, grown.replica, *grown.nodes(2).tolist()) for _ in range(ROADS)]
        first = grown.random_roads(1)
        after = grown.window_seconds([Window(first, grown.network.weights[first] + 1)])
    road = statistics.mean(roads)
    rows = [
        Row("One new road", duration(road), duration(work.c), road / work.c, 10, "C"),
        Row(
            "The next window, of 1 arc", duration(after), duration(work.c), after / work.c, 10, "C"
        ),
    ]
    show_targets("New roads, with `stl`", "C", rows)
    return rows


def _add(index: roadtide.Index, replica: roadtide.Replica, a: int, b: int) -> float:
    start = time.perf_counter()
    index.add_arcs([a, b], [b, a], [1, 1])
    require(replica.distance(a, b) <= 1, "the new road is not used")
    return time.perf_counter() - start
