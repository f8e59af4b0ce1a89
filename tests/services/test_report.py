import os
import re

import numpy as np
import pytest

import roadtide
from roadtide.services._output import draft_of
from roadtide.services._page import Page
from roadtide.services.replay._worst_hour import WorstHour
from support.processes import run

HOUR = 3_600_000


def test_the_worst_hour_weighs_each_state_by_how_long_it_lasted():
    hours = WorstHour(np.array([10.0, 10.0]))
    hours.add(np.array([100.0, 10.0]), 0, HOUR // 10)  # the highest peak, but a short one
    hours.add(np.array([10.0, 10.0]), HOUR // 10, 10**6 * HOUR + HOUR // 4)
    hours.add(np.array([30.0, np.inf]), 10**6 * HOUR + HOUR // 4, (10**6 + 1) * HOUR)
    worst = hours.finish()
    assert (worst.start, worst.slowdown, worst.closed) == (10**6 * HOUR, 2.5, 1)
    assert worst.weights.tolist() == [25, np.inf]


@pytest.fixture
def report(tmp_path):
    def replay(updates, **places):
        network = roadtide.Network.from_arrays([1, 2], [2, 3], [60_000] * 2, unit="ms", **places)
        roadtide.Index.build(network).save(tmp_path / "city.rti")
        (tmp_path / "<b>&day.csv").write_text(updates)
        (tmp_path / "pairs.csv").write_text("from,to\n1,3\n3,1\n")
        options = ["--window", "1h", "--watch", "pairs.csv", "--report", "day.html"]
        done = run("replay", "city.rti", "<b>&day.csv", *options, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return (tmp_path / "day.html").read_text()

    return replay


def test_a_report_is_one_page_with_journeys_windows_rejections_and_a_map(report):
    page = report(
        "ts,from,to,seconds\n2026-01-05T07:00:00Z,1,2,120\n2026-01-05T08:00:00Z,1,2,540\n"
        "2026-01-05T09:00:00Z,1,2,60\n2026-01-05T09:00:00Z,3,1,60\n",
        nodes=[1, 2, 3],
        lons=[7.40, 7.41, 7.42],
        lats=[43.7, 43.71, 43.7],
    )
    assert "<td>1 → 3</td><td>2.0</td><td>10.0</td><td>2026-01-05T08:00:00Z</td><td>0</td>" in page
    assert "<td>3 → 1</td><td></td><td></td><td></td><td>3</td>" in page
    assert "The worst hour, from 2026-01-05T08:00:00Z" in page
    assert "<td>unknown_arc</td><td>1</td>" in page
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"] * 3
    assert "&lt;b&gt;&amp;day.csv" in page
    assert "<b>" not in page


def test_a_report_says_what_it_has_nothing_for(report):
    assert "A map needs coordinates" in report("from,to,seconds\n1,2,5\n")


def test_a_report_reaches_the_last_time_of_all(report):
    assert "to 9999-12-31T23:59:59" in report("ts,from,to,seconds\n9999-12-31T23:59:59,1,2,5\n")


def test_a_page_goes_through_a_pipe_and_does_not_replace_it(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with draft_of(pipe) as draft:
            Page("Monday").write(draft)
        assert b"<h1>Monday</h1>" in reader.read()
    assert pipe.is_fifo()
