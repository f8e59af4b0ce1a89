import json
import os
import shlex
import signal
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import roadtide
from roadtide._errors import InputError
from roadtide.cli._advise import advise as advise_on
from roadtide.index._engine import ENGINES
from roadtide.services.advise._advise import cross_check
from roadtide.services.advise._choice import format_count, format_seconds, grid_cells, recommend
from roadtide.services.advise._day import LENGTHS, read_day
from roadtide.services.advise._job import Trial
from roadtide.services.advise._report import Advice
from roadtide.services.advise._trial import generated_windows
from support import recordings
from support.graphs import grid_network
from support.processes import is_running, run, start, wait_until

RING = recordings.RING
# Arc 1 → 2 rises and is back within two seconds. The last row names no arc.
DAY = """ts,from,to,weight,closed
2026-01-01T00:00:00Z,1,2,900,
2026-01-01T00:00:01Z,1,2,100,
2026-01-01T00:00:01Z,2,3,40,
2026-01-01T00:00:20Z,2,3,30,
2026-01-01T00:00:20Z,1,2,100,
2026-01-01T00:00:50Z,3,1,,true
2026-01-01T00:00:50Z,2,1,5,
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("<b> ring.csv").write_text("from,to,weight\n1,2,100\n2,3,100\n3,1,100\n")
    Path("day.csv").write_text(DAY)


def changes(window):
    columns = RING.tails[window.arcs], window.before, window.after
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def test_a_day_gives_its_rate_its_mix_and_its_busiest_window_of_each_length():
    day = read_day(RING, RING.weights, Path("day.csv"))
    assert (day.updates, day.rejected, day.seconds) == (6, 1, 50)
    assert (day.increases, day.decreases, day.dynamic_degree) == (2, 3, 0.1)
    assert changes(day.busiest[1]) == [(1, 900, 100), (2, 100, 40)]
    assert [len(day.busiest[length].arcs) for length in LENGTHS] == [2, 1, 1, 1, 2, 2]
    assert changes(day.busiest[60]) == [(2, 100, 30), (3, 100, np.inf)]


def test_a_recording_is_a_day_and_its_expiries_count():
    first = recordings.record(0, 0, 0, weight=500, ttl_s=5)
    recordings.write(Path("day.rtr"), [first, recordings.record(0, 1, 10, tail=2, weight=7)])
    day = read_day(RING, RING.weights, Path("day.rtr"))
    assert (day.updates, day.seconds, day.increases, day.decreases) == (2, 10, 1, 2)


GROWING = """ts,from,to,weight,new
2026-01-01T00:00:00Z,3,4,5,true
2026-01-01T00:00:05Z,3,4,6,
2026-01-01T00:00:05Z,1,2,9,
2026-01-01T00:00:10Z,2,1,7,true
"""


def test_new_arcs_are_kept_apart_from_a_days_windows():
    Path("day.csv").write_text(GROWING)
    day = read_day(RING, RING.weights, Path("day.csv"))
    assert (day.updates, day.rejected, day.new_arcs) == (4, 0, 2)
    assert [np.ravel(new).tolist() for new in day.additions] == [[3, 4, 5], [2, 1, 7]]
    assert changes(day.busiest[60]) == [(1, 100, 9)]


def test_generated_windows_rise_and_fall_equally_at_any_weight():
    weights = np.tile([0, 1, 50, 1e9, np.inf], 10)
    arcs, before, after = next(generated_windows(weights, 100))
    assert sorted(arcs) == list(np.flatnonzero(np.isfinite(weights)))
    assert (after == before * 10).sum() == (after == before // 2).sum() == 20
    assert 1 <= after.min() <= after.max() <= 1e9


def trial(engine, query, window, **more):
    return Trial(engine, query_seconds=query, grid_seconds={10_000: window}, **more)


def test_throughput_is_the_time_left_over_the_query_time():
    cells = grid_cells(trial("stl", 0.25, 4))
    assert [tuple(cell) for cell in cells[-4:]] == [
        (10_000, 1000, 10, 4, 3984),
        (10_000, 100, 100, 4, 384),
        (10_000, 10, 1000, 4, 24),
        (10_000, 1, 10_000, 4, 0),
    ]
    assert {cell.throughput for cell in cells[:-4]} == {None}


@pytest.mark.parametrize(
    ("trials", "expected"),
    [
        ([trial("ch", 1e-4, 0.1), trial("stl", 1e-6, 0.4)], ("stl", 1)),
        ([trial("ch", 1e-4, 0.1), trial("stl", 1e-6, 3)], ("stl", 10)),
        ([trial("ch", 1e-4, 0.1), trial("stl", 5e-5, 3)], ("ch", 1)),
        ([trial("ch", 1e-4, 0.6), trial("stl", 1e-6, 0.1, status="too_large")], ("ch", 2)),
        ([trial("stl", 1e-6, 151), Trial("ch", "timed_out")], None),
    ],
)
def test_a_longer_window_is_recommended_only_for_as_many_more_queries(trials, expected):
    chosen = recommend(trials, None)
    assert (chosen and (chosen.engine, chosen.window_seconds)) == expected


def test_a_day_and_its_new_arcs_decide_in_place_of_generated_windows():
    day = read_day(RING, RING.weights, Path("day.csv"))
    quick = trial("stl", 1e-6, 100, day_seconds=dict.fromkeys(LENGTHS, 0.1), new_arcs_seconds=4)
    assert recommend([quick], day).window_seconds == 1
    day.new_arcs = 1
    assert recommend([quick], day).window_seconds == 10


def test_answers_are_compared_as_far_as_each_engine_got():
    answers = [(1, 2, 5.0), (2, 1, np.inf), (1, 3, 9.0)]
    quick, slow = Trial("stl", answers={"now": answers}), Trial("ch", answers={"now": answers[:2]})
    assert cross_check([slow, Trial("search"), quick]) == 2
    wrong = Trial("highway", answers={"now": [*answers[:2], (1, 3, 8.0)]})
    with pytest.raises(roadtide.Error, match="1 to 3 now, stl gives 9 and highway gives 8"):
        cross_check([slow, quick, wrong])


def test_the_tables_and_the_page_tell_of_engines_that_gave_no_figures():
    trials = [trial("stl", 0.25, 4000), Trial("ch", "too_large", "it needs <9> MB")]
    advice = Advice("<b> ring.csv", RING, None, trials, 0, None, [])
    text = advice.to_text()
    assert "ch does not fit: it needs <9> MB." in text
    assert "No engine can be recommended" in text
    assert ["10,000", "1", "s", "10k", "0", "-"] in [line.split() for line in text.splitlines()]
    advice.write_page("advice.html")
    page = Path("advice.html").read_text()
    assert "Advice for &lt;b&gt; ring.csv" in page
    assert "it needs &lt;9&gt; MB" in page
    assert page.count('src="') == page.count('src="data:image/png') == 1


def test_figures_are_shown_to_three_digits():
    assert list(map(format_seconds, [4.321e-7, 0.0123456, 1234])) == [
        "0.432 us",
        "12.3 ms",
        "1,230 s",
    ]
    assert list(map(format_count, [0.01, 999_999, 12_345])) == ["0.01", "1M", "12.3k"]


def test_every_engine_is_measured_and_the_advised_build_runs(shm_dir):
    Path("day.csv").write_text(GROWING)
    done = run("advise", "<b> ring.csv", "day.csv", "--json")
    assert done.returncode == 0, done.stderr
    advice = json.loads(done.stdout)
    assert (advice["nodes"], advice["arcs"], advice["day"]["dynamic_degree"]) == (3, 3, 0.1)
    assert [(e["engine"], e["status"]) for e in advice["engines"]] == [(n, "ok") for n in ENGINES]
    for engine in advice["engines"]:
        assert engine["memory_bytes"] > engine["snapshot_bytes"] > 0
        assert engine["busiest"][0]["apply_seconds"] > engine["new_arcs_seconds"] > 0
        assert (len(engine["grid"]), len(engine["busiest"])) == (16, 6)
        for cell in engine["grid"] + engine["busiest"]:
            left = max(0, cell["interval_seconds"] - cell["apply_seconds"])
            assert cell["throughput"] == int(left / engine["query_seconds"])
    assert (advice["answers_compared"] > 0) == (len(ENGINES) > 1)
    assert not list(shm_dir.iterdir())
    build, ingest = map(shlex.split, advice["recommendation"]["commands"])
    assert run(*build[1:]).returncode == 0
    engine = roadtide.Index.load(ingest[2])._store.layout.choice.engine
    assert engine == advice["recommendation"]["engine"]


def test_an_engine_out_of_time_on_an_index_file_is_reported_as_such(capsys):
    roadtide.Index.build(RING).save("ring.index")
    advise_on(Path("ring.index"), engines=["stl"], time_limit=0.001, report=Path("advice.html"))
    for shown in (capsys.readouterr().out, Path("advice.html").read_text()):
        assert "stl did not finish: the build was cut short after 0.001 s" in shown


def publishing_child(advise, shm_dir):
    wait_until(lambda: list(shm_dir.glob("*/copy-*")), "a snapshot")
    return int(Path(f"/proc/{advise.pid}/task/{advise.pid}/children").read_text())


@pytest.fixture
def grid():
    """Its trial lasts long enough to be interrupted."""
    if not os.path.exists(f"/proc/self/task/{os.getpid()}/children"):
        pytest.skip("finding the child needs Linux")
    roadtide.Index.build(grid_network(70, 100)).save("grid.rti")
    return "grid.rti"


def test_a_killed_engine_does_not_fit_and_the_rest_go_on(grid, shm_dir):
    names = list(ENGINES)[:2]
    with start("advise", grid, "--json", *(f"--engine={name}" for name in names)) as advise:
        os.kill(publishing_child(advise, shm_dir), signal.SIGKILL)
        assert advise.process.wait(120) == 0
        killed, *rest = json.loads(advise.stdout)["engines"]
    assert (killed["status"], killed["build_seconds"] > 0) == ("too_large", True)
    assert [engine["status"] for engine in rest] == ["ok"] * len(names[1:])
    assert not list(shm_dir.iterdir())


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_signal_leaves_no_process_and_no_snapshot(grid, shm_dir, number, status):
    with start("advise", grid) as advise:
        child = publishing_child(advise, shm_dir)
        os.kill(child, signal.SIGSTOP)  # So that it cannot end by finishing.
        assert advise.stop(number) == status
        if number == signal.SIGKILL:
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGCONT)
            wait_until(lambda: not is_running(child), "the trial to end")
        assert not is_running(child)
        assert "Traceback" not in advise.stderr
    assert not list(shm_dir.iterdir())


@pytest.mark.parametrize(
    ("network", "options", "words"),
    [
        ("city.csv", {"engines": ["luck"]}, "there is no engine 'luck'"),
        ("city.csv", {"updates": Path("day.csv"), "report": Path("day.csv")}, "one of the inputs"),
        ("city.rti", {"undirected": True}, "city.rti is an index"),
        ("<b> ring.csv", {"updates": Path("night.csv")}, "cannot read night.csv"),
    ],
)
def test_bad_input_is_refused(network, options, words):
    with pytest.raises(InputError, match=words):
        advise_on(Path(network), **options)


def test_a_day_of_another_network_is_refused():
    other = roadtide.Network.from_arrays([7], [8], [1])
    with pytest.raises(roadtide.Error, match=r"changes nothing .*0 valid updates, 7 rejected"):
        read_day(other, other.weights, Path("day.csv"))
