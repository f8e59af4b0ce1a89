import json
import os
import subprocess
import sys
import time

import pytest

import roadtide
from roadtide.cli._status import status
from support.processes import run


@pytest.fixture
def index(name):
    index = roadtide.Index.build(roadtide.Network.from_arrays([1, 2], [2, 3], [5, 5]))
    index.publish(name)
    yield index
    roadtide.unpublish(name)


def test_status_follows_the_newest_snapshot(index, name):
    before = json.loads(run("status", "--name", name, "--json").stdout)
    index.apply([1, 2], [2, 3], [6, 7])
    after = json.loads(run("status", "--name", name, env={"ROADTIDE_JSON": "1"}).stdout)
    assert after["version"] > before["version"]
    assert (after["window_updates"], after["writer_pid"]) == (2, os.getpid())
    assert f"{name}, version {after['version']}\n" in run("status", "--name", name).stdout


def test_status_fails_where_nothing_is_published(name):
    done = run("status", "--name", name, "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert "nothing is published" in done.stderr


def test_unpublish_spares_a_live_writer(index, name):
    assert run("unpublish", "--name", name).returncode != 0
    assert roadtide.Replica(name).distance(1, 3) == 10


def test_unpublish_removes_what_an_ended_writer_left(name, shm_dir):
    publish = "r.Index.build(r.Network.from_arrays([1], [2], [5])).publish(sys.argv[1])"
    subprocess.run(
        [sys.executable, "-c", f"import sys, roadtide as r; {publish}", name], check=True
    )
    assert "ended" in run("status", "--name", name).stdout
    assert "Removed" in run("unpublish", "--name", name).stdout
    assert list(shm_dir.iterdir()) == []
    assert "Nothing" in run("unpublish", "--name", name, check=True).stdout


def test_status_tells_a_quiet_road_from_a_stalled_writer(index, name, monkeypatch, capsys):
    def state():
        status(name, as_json=True)
        return json.loads(capsys.readouterr().out)["state"]

    assert state() == "live"
    later = time.time() + 60
    monkeypatch.setattr(time, "time", lambda: later)
    monkeypatch.setattr(time, "time_ns", lambda: int(later * 1e9))
    assert state() == "stalled"
    index._heartbeat()
    assert state() == "quiet"
