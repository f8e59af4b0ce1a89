import csv
import resource
from contextlib import ExitStack
from itertools import permutations

import numpy as np
import pytest

import roadtide
from roadtide.services._verify import Oracle
from roadtide.services.replay._replay import Replay
from support import manhattan
from support.processes import run, start, wait_until
from support.updates import T0

DAY = """ts,from,to,weight,closed
2026-01-01T00:01:00Z,1,2,7,
2026-01-01T00:02:00Z,3,1,7,
2026-01-01T00:21:00Z,2,3,,true
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    roadtide.Index.build(roadtide.Network.from_arrays([1, 2], [2, 3], [100, 10])).save("city.rti")
    (tmp_path / "day.csv").write_text(DAY)
    (tmp_path / "pairs.csv").write_text("from,to\n1,3\n")
    (tmp_path / "strangers.csv").write_text("from,to\n1,3\n1,44\n")


def test_watched_times_follow_updates_and_expiries_and_the_last_stays_published():
    options = ["--watch", "pairs.csv", "--ttl", "10m", "--publish", "city", "--verify"]
    done = run("replay", "city.rti", "day.csv", *options)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [
        "window_start,from,to,distance",
        "2026-01-01T00:00:00Z,1,3,17",
        "2026-01-01T00:10:00Z,1,3,110",
        "2026-01-01T00:20:00Z,1,3,",
    ]
    assert '"line": 3' in done.stderr
    assert "2 applied, 0 stale, 1 rejected (1 unknown_arc)" in done.stderr
    with roadtide.Replica("city").snapshot() as snapshot:
        assert (snapshot.distance(2, 3), snapshot.as_of) == (np.inf, T0 + 21 * 60_000)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--strict"], "day.csv, line 3: from 3 to 1: the network has no such arc"),
        (["--watch", "strangers.csv"], "strangers.csv, line 3, column 'to': '44' is not a node"),
        (["--watch", "pairs.csv", "-o", "day.csv"], "day.csv is one of the inputs"),
        (["-o", "times.csv"], "needs --watch"),
        (["--report", "day.csv"], "day.csv is one of the inputs"),
        (["--report", "nowhere/day.html"], "cannot write nowhere/day.html"),
        (["--speed", "0"], "--speed"),
        (["--strategy", "luck"], "'luck'"),
        (["night.csv"], "cannot read night.csv"),
    ],
)
def test_bad_input_is_named_and_harms_no_file(tmp_path, options, words):
    done = run("replay", "city.rti", "day.csv", *options)
    assert done.returncode == 2
    assert words in done.stderr
    assert (tmp_path / "day.csv").read_text() == DAY


def test_verify_fails_when_the_index_misses_a_change(monkeypatch):
    apply = roadtide.Index._apply_arcs

    def lose_closures(index, arcs, weights, **options):
        return apply(index, arcs[weights < np.inf], weights[weights < np.inf], **options)

    monkeypatch.setattr(roadtide.Index, "_apply_arcs", lose_closures)
    index = roadtide.Index.load("city.rti")
    with ExitStack() as cleanup:
        replay = Replay(index, ["day.csv"], cleanup, window=300, verify=True)
        with pytest.raises(roadtide.Error, match=r"2 of 9 answers differ .* 2026-01-01T00:20:00Z"):
            list(replay.windows())


def test_a_paced_replay_stops_on_a_signal_with_whole_rows():
    with start("replay", "city.rti", "day.csv", "--watch", "pairs.csv", "--speed", 1) as replay:
        wait_until(lambda: replay.stdout.endswith(",17\n"))
        assert replay.stop() == 143
        assert len(replay.stdout.splitlines()) == 2
        assert "Traceback" not in replay.stderr


def test_the_manhattan_weekday_is_exact_in_every_hour(data, tmp_path):
    network = roadtide.Network.read(data / "manhattan" / "edges.csv")
    roadtide.Index.build(network).save("manhattan.rti")
    sources, targets = np.random.default_rng(0).choice(network.nodes, (2, 5))
    np.savetxt("pairs.csv", np.c_[sources, targets], "%d", ",", header="from,to", comments="")
    options = ["--window", "1h", "--verify", "--strict", "--watch", "pairs.csv", "-o", "times.csv"]
    done = run("replay", "manhattan.rti", data / "manhattan" / "weekday.csv.gz", *options)
    assert done.returncode == 0, done.stderr
    assert "24 windows. Updates: 226,848 applied" in done.stdout
    assert "All 96,000 sampled answers" in done.stdout

    oracle = Oracle(network)
    expected = [
        (ts, distance)
        for ts, hour in manhattan.hours(data).items()
        for distance in oracle.distances(
            np.array(manhattan.weights(network, hour)), sources, targets
        )
    ]
    rows = csv.DictReader((tmp_path / "times.csv").read_text().splitlines())
    assert [(row["window_start"], float(row["distance"] or "inf")) for row in rows] == expected


def test_a_replay_that_never_publishes_leaves_the_name_as_it_was(shm_dir):
    failing = ["replay", "city.rti", "missing.csv", "--publish", "city"]
    assert run(*failing).returncode == 2
    assert not list(shm_dir.iterdir())
    roadtide.Index.load("city.rti").publish("city")
    assert run(*failing).returncode == 2
    assert roadtide.Replica("city").distance(1, 3) == 110


WATCH = ["--watch", "pairs.csv"]


def test_rows_in_any_order_from_a_pipe_give_the_sorted_files_result():
    header, *rows = DAY.splitlines()
    piped = run("replay", "city.rti", "/dev/stdin", *WATCH, input="\n".join([header, *rows[::-1]]))
    assert piped.stdout == run("replay", "city.rti", "day.csv", *WATCH).stdout
    assert piped.stdout.splitlines()[1:] == [
        "2026-01-01T00:00:00Z,1,3,17",
        "2026-01-01T00:20:00Z,1,3,",
    ]


def test_results_are_replaced_only_by_a_replay_that_succeeds(tmp_path):
    times, page = tmp_path / "times.csv", tmp_path / "day.html"
    times.write_text("precious")
    before = set(tmp_path.iterdir())
    command = ["replay", "city.rti", "day.csv", *WATCH, "-o", times, "--report", page]
    assert run(*command, "--strict").returncode == 2
    assert (times.read_text(), set(tmp_path.iterdir())) == ("precious", before)
    done = run(*command)
    assert done.returncode == 0, done.stderr
    assert times.read_text().startswith("window_start,from,to,distance\n2026")
    assert "unknown_arc" in page.read_text()
    assert set(tmp_path.iterdir()) == before | {page}


def test_times_without_a_zone_are_in_the_one_given(tmp_path):
    (tmp_path / "local.csv").write_text("ts,from,to,weight\n2026-01-01 01:00,1,2,7\n")
    (tmp_path / "local.jsonl").write_text('{"ts":"2026-01-01 02:00","from":1,"to":2,"weight":8}')
    files = ["local.csv", "local.jsonl"]
    done = run("replay", "city.rti", *files, *WATCH, "--timezone", "Europe/Berlin")
    assert done.stdout.splitlines()[1:] == [
        "2026-01-01T00:00:00Z,1,3,17",
        "2026-01-01T01:00:00Z,1,3,18",
    ]


def test_a_temporary_folder_without_room_is_named_and_left_empty(tmp_path):
    (folder := tmp_path / "scratch").mkdir()
    rows = "".join(f"{T0 + row},1,2,{row}\n" for row in range(600_000))
    (tmp_path / "long.csv").write_text(f"ts,from,to,weight\n{rows}")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

    done = run("replay", "city.rti", "long.csv", env={"TMPDIR": str(folder)}, preexec_fn=limit)
    assert done.returncode == 1
    assert done.stderr.startswith(
        f"Error: cannot sort the updates in the temporary folder {folder}"
    )
    assert not list(folder.iterdir())


def summary_of(*paths, **options):
    with ExitStack() as cleanup:
        replay = Replay(roadtide.Index.load("city.rti"), paths, cleanup, window=300, **options)
        list(replay.windows())
    return replay.summary()


def test_an_empty_file_counts_as_one_window_with_or_without_an_expiry(tmp_path):
    (tmp_path / "empty.csv").touch()
    assert summary_of("empty.csv").startswith("1 window (1 empty).")
    assert summary_of("day.csv", "empty.csv").startswith("3 windows (1 empty).")
    assert summary_of("day.csv", "empty.csv", ttl=24 * 60).startswith("3 windows.")


def test_strict_names_the_earliest_bad_line_whatever_its_fault_or_time(tmp_path):
    faults = {
        "9000,3,1,7,": "no such arc",
        "5000,1,2,,7": "unit",
        "1,2": "expected 5 cells",
        "9,1,x,7,": "'to' must be",
        ",1,2,7,": "'ts' is missing",
    }
    for first, second in permutations(faults, 2):
        text = f"ts,from,to,weight,seconds\n9999,1,2,7,\n{first}\n{second}\n"
        (tmp_path / "bad.csv").write_text(text)
        with pytest.raises(roadtide.Error, match=f"bad.csv, line 3: .*{faults[first]}"):
            summary_of("bad.csv", strict=True)


def test_strict_judges_a_delta_in_order_of_time(tmp_path):
    (tmp_path / "late.csv").write_text("ts,from,to,weight,delta\n20,1,2,,-500\n10,1,2,600,\n")
    assert "2 applied" in summary_of("late.csv", strict=True)


def test_a_file_without_times_cannot_follow_the_last_time_of_all(tmp_path):
    (tmp_path / "end.csv").write_text("ts,from,to,weight\n9999-12-31T23:59:59,1,2,5\n")
    (tmp_path / "next.csv").write_text("from,to,weight\n1,2,6\n")
    with pytest.raises(roadtide.Error, match=r"next\.csv has no times.*9999"):
        summary_of("end.csv", "next.csv")


def test_a_recording_in_a_pipe_is_named_as_one():
    done = run("replay", "city.rti", "/dev/stdin", input="RTRECORD\1\0\0\0")
    assert (done.returncode, "is a recording in a pipe" in done.stderr) == (2, True)
