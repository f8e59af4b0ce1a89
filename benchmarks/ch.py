"""The engine `ch`: its queries and windows beside RoutingKit's, and its memory beside `stl`'s."""

from collections.abc import Iterator

import numpy as np

from benchmarks.peer import agree
from benchmarks.report import (
    Row,
    duration,
    figure,
    median_time,
    show,
    show_targets,
    time_row,
    timed,
)
from benchmarks.workload import Workload, workload


def run(stl: Workload) -> list[Row]:
    with workload(stl.network, "ch") as work:
        work.peer, work.c = stl.peer, stl.c
        queries = list(_queries(work))
        show_targets("Engine `ch`: queries", "RoutingKit", queries)
        columns = ["Roads in the window", "Roadtide", "RoutingKit"]
        show("Engine `ch`: windows", columns, list(_windows(work)))
        return queries + _memory(work, stl)


def _queries(work: Workload) -> Iterator[Row]:
    peer, replica = work.peer, work.replica
    sources, targets = work.nodes(50_000), work.nodes(50_000)
    ours = list(zip(sources[:5000].tolist(), targets[:5000].tolist(), strict=True))
    theirs = list(zip(peer.numbers(sources[:5000]), peer.numbers(targets[:5000]), strict=True))
    search = peer.query().run

    answers = [search(*pair).distance for pair in theirs]
    agree(replica.distances(sources[:5000], targets[:5000]), answers, "distances")
    query = median_time(lambda: [search(s, t).distance for s, t in theirs], 3) / len(theirs)
    single = median_time(lambda: [replica.distance(s, t) for s, t in ours], 3) / len(ours)
    yield time_row("`ch`: one `distance` call", single, query, 1)
    batch = median_time(lambda: replica.distances(sources, targets), 3) / len(sources)
    yield time_row("`ch`: `distances`, per pair", batch, query, 1)

    starts, ends = sources[:1000], targets[:1000]
    numbers = peer.numbers(starts), peer.numbers(ends)
    table: list[list[int | None]] = []
    many = timed(lambda: table.extend(peer.matrix(*numbers)))
    agree(replica.matrix(starts, ends), table, "the matrix")
    matrix = median_time(lambda: replica.matrix(starts, ends))
    yield time_row("`ch`: `matrix`, 1000 x 1000", matrix, many, 1)

    turns = (
        lambda: [len(search(s, t).node_path) for s, t in theirs],
        lambda: [bool(replica.route(s, t)) for s, t in ours],
    )
    path, route = np.median([list(map(timed, turns)) for _ in range(7)], axis=0)
    yield time_row("`ch`: `route`", route / len(ours), path / len(theirs), 1)


def _windows(work: Workload) -> Iterator[list[str]]:
    for size, count in ((1, 300), (100, 20), (10_000, 6), (len(work.roads), 4)):
        if size < len(work.roads):
            work.check_against_peer(size)
        windows = work.jams(size, count)
        seconds = work.steady_window_seconds(windows), work.peer_window_seconds(windows)
        yield [f"{min(size, len(work.roads)):,}", *map(duration, seconds)]


def _memory(work: Workload, stl: Workload) -> list[Row]:
    """The layout holds the network, and is shared by all snapshots. A deployment keeps two."""

    def row(measure: str, layouts: int, copies: int) -> Row:
        ours, theirs = (each.shared_bytes(layouts, copies) / 1e6 for each in (work, stl))
        return Row(f"`ch`: {measure}", f"{ours:.0f} MB", f"{theirs:.0f} MB", ours / theirs, 1 / 5)

    rows = [row("one snapshot", 0, 1), row("the layout and two snapshots", 1, 2)]
    show_targets("Engine `ch`: shared memory", "`stl`", rows)
    one = row("", 1, 1)
    print(f"The layout and one snapshot: {one.ours} against {one.peer}, {figure(one.ratio)} x.\n")
    return rows
