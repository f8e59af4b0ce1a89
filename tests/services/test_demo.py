import json
import re
import signal
from contextlib import suppress
from pathlib import Path
from threading import Event
from urllib.request import urlopen

import numpy as np
import pytest
from rich.console import Console

from roadtide import Error
from roadtide.broker._settings import KafkaSettings
from roadtide.network._city import generate_city
from roadtide.services.demo._demo import _wait_for_replicas
from roadtide.services.demo._processes import Command
from roadtide.services.demo._traffic import RushHour
from roadtide.services.demo._view import Story, _panel
from support.processes import run, start, wait_until

CHECKED = "answers over Kafka equal SciPy's Dijkstra"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.fixture
def roads(tmp_path):
    city = generate_city(300)
    columns = np.c_[city.tails, city.heads, city.weights]
    np.savetxt(tmp_path / "roads.csv", columns, "%d", ",", header="from,to,weight", comments="")
    return tmp_path / "roads.csv"


def processes(scratch):
    """Every process of the demo, known by the scratch folder that it inherited."""
    found = []
    for environment in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            if f"TMPDIR={scratch}\0".encode() in environment.read_bytes():
                found.append(int(environment.parent.name))
    return found


def leftovers(scratch, shm_dir):
    return [*processes(scratch), *scratch.iterdir(), *shm_dir.iterdir()]


def wait_for_traffic(demo):
    wait_until(lambda: "\n06:30" in demo.stdout or demo.process.poll() is not None, "a first row")


def test_the_demo_shows_a_rush_hour_checks_it_and_leaves_nothing(scratch, shm_dir):
    done = run("demo", "--duration", "4s", env={"ROADTIDE_UPDATES_TOPIC": "a.real.feed"})
    assert done.returncode == 0, done.stderr
    assert "50,000 junctions" in done.stdout
    assert CHECKED in done.stdout
    assert "\x1b" not in done.stdout
    minutes = [int(m) for m in re.findall(r"^\d\d:\d\d .*? (\d+)m \d\ds", done.stdout, re.M)]
    assert max(minutes) > minutes[0]
    assert leftovers(scratch, shm_dir) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_demo_serves_its_map_until_a_signal_ends_it(roads, scratch, shm_dir, number):
    with start("demo", roads, "--duration", "1h") as demo:
        wait_for_traffic(demo)
        assert len(processes(scratch)) >= 5  # the demo, ingest, serve and two replicas
        url, caveat = re.search(r"Map: (http://127\.0\.0\.1:\d+/)(.*)", demo.stdout).groups()
        assert "no coordinates" in caveat
        with urlopen(url) as page, urlopen(f"{url}map/status") as status:
            assert b"<canvas" in page.read()
            assert json.load(status)["window_updates"] > 0
        assert demo.stop(number) == 0
        assert CHECKED in demo.stdout
        assert processes(scratch) == []
    assert leftovers(scratch, shm_dir) == []


def test_no_process_outlives_a_demo_that_is_killed(roads, scratch):
    with start("demo", roads, "--duration", "1h") as demo:
        wait_for_traffic(demo)
        assert len(processes(scratch)) >= 5
        demo.stop(signal.SIGKILL)
        wait_until(lambda: not processes(scratch), "the demo's processes to end")


def test_the_demo_removes_its_topics_from_the_users_broker(roads, apache_kafka):
    done = run("demo", roads, "--kafka", apache_kafka, "--duration", "1s")
    assert done.returncode == 0, done.stderr
    assert "could not delete" not in done.stderr
    assert CHECKED in done.stdout
    name = re.search(r"topics (demo-\w+)", done.stdout)[1]
    admin = KafkaSettings(apache_kafka).admin()
    wait_until(lambda: name not in " ".join(admin.list_topics(timeout=10).topics), "deletion")


def test_the_demo_gives_up_on_replicas_that_never_take_queries(tmp_path, kafka, name):
    # With nothing published under its name, `serve` waits for ever.
    serve = Command(tmp_path, "serve", "--name", name, "--kafka", kafka)
    try:
        with pytest.raises(Error, match=r"(?s)did not all take queries.*log of serve ends"):
            _wait_for_replicas(serve, serve, Event(), 0.1)
    finally:
        serve.stop()


def test_the_rush_hour_rises_and_ebbs():
    city = generate_city(1_000)
    rush = RushHour(city)

    def slowdown(phase):
        for _ in range(100):
            rush.reports(phase)
        return np.mean(rush.weights / city.weights)

    assert slowdown(0.5) > 1.2
    assert slowdown(1) == pytest.approx(1, abs=0.02)


def test_the_live_panel_shows_delays_and_cut_off_journeys():
    times = [np.array([60_000.0, 0, 1]), np.array([90_000.0, 0, np.inf])]
    story = Story("ms", ["a", "b", "c"], times, 0.5, "", [1234], [5.0], [2.0])
    console = Console(width=80)
    with console.capture() as captured:
        console.print(_panel(story))
    for shown in ("08:00", "1,234", "1m 30s", "+50%", "no route"):
        assert shown in captured.get()
