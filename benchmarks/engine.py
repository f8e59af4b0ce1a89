"""Windows, queries, build time and memory, beside RoutingKit."""

from collections.abc import Iterator

from benchmarks.peer import agree
from benchmarks.report import Row, duration, median_time, show_targets, time_row, timed
from benchmarks.workload import Window, Workload


def run(work: Workload) -> list[Row]:
    rows = [*_windows(work), *_queries(work)]
    rows.append(time_row("`Index.build`", work.build_seconds, work.peer.build_seconds, 1 / 3))
    size = work.shared_bytes() / 1e6
    rows.append(Row("One snapshot, with its layout", f"{size:.0f} MB", "", size, 280, "MB"))
    show_targets(f"Engine (C = {duration(work.c)})", "RoutingKit", rows)
    return rows


def _windows(work: Workload) -> Iterator[Row]:
    def row(measure: str, windows: list[Window], target: float) -> Row:
        ours, theirs = work.steady_window_seconds(windows), work.peer_window_seconds(windows)
        return Row(measure, duration(ours), duration(theirs), ours / work.c, target, "C")

    for size in (1, 100, 10_000):
        work.check_against_peer(size)
    yield row("Window of 1 road", work.jams(1, 1000), 0.02)
    yield row("Window of 100 roads", work.jams(100, 20), 0.7)
    yield row("Window of 10,000 roads", work.jams(10_000, 10), 1.2)
    yield row("The same, half slower and half faster", work.jams(10_000, 10, mixed=True), 1.2)
    yield row("Window of every arc", work.jams(len(work.roads), 6), 1.5)


def _queries(work: Workload) -> Iterator[Row]:
    peer, replica = work.peer, work.replica
    sources, targets = work.nodes(1_000_000), work.nodes(1_000_000)
    ours = list(zip(sources[:200_000].tolist(), targets.tolist(), strict=False))
    theirs = list(zip(peer.numbers(sources[:5000]), peer.numbers(targets[:5000]), strict=True))
    search = peer.query().run

    answers = [search(*pair).distance for pair in theirs]
    agree(replica.distances(sources[:5000], targets[:5000]), answers, "distances")
    query = median_time(lambda: [search(s, t).distance for s, t in theirs], 3) / len(theirs)
    batch = median_time(lambda: replica.distances(sources, targets)) / len(sources)
    yield time_row("`distances`, per pair", batch, query, 1 / 250)
    single = median_time(lambda: [replica.distance(s, t) for s, t in ours], 3) / len(ours)
    yield time_row("One `distance` call", single, query, 1 / 20)

    starts, ends = sources[:1000], targets[:1000]
    table: list[list[int | None]] = []
    many = timed(lambda: table.extend(peer.matrix(peer.numbers(starts), peer.numbers(ends))))
    agree(replica.matrix(starts, ends), table, "the matrix")
    matrix = median_time(lambda: replica.matrix(starts, ends))
    yield time_row("`matrix`, 1000 x 1000", matrix, many, 1 / 150)

    path = median_time(lambda: [len(search(s, t).node_path) for s, t in theirs], 3)
    route = median_time(lambda: [bool(replica.route(s, t)) for s, t in ours[: len(theirs)]], 3)
    yield time_row("`route`", route / len(theirs), path / len(theirs), 2)
