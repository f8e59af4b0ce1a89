"""Roads that updates add, through replay and through real processes on a broker."""

import json
import signal
from contextlib import ExitStack
from threading import Event

import numpy as np
import pytest

import roadtide
from roadtide.index._engine import ENGINES
from roadtide.services._record import Options, record
from roadtide.services._verify import Oracle
from roadtide.services.replay._replay import Replay
from roadtide.services.replay._watch import read_watch
from roadtide.traffic._clocks import wall_time
from support import recordings
from support.deployment import Deployment
from support.graphs import grid_network
from support.processes import run, start, wait_until
from support.traffic import PlainFold
from support.updates import T0

DAY = """ts,from,to,weight,new,to_lon,to_lat
2026-01-01T01:10:00Z,9,3,2,,,
2026-01-01T00:01:00Z,1,2,900,,,
2026-01-01T01:05:00Z,1,9,5,true,7.01,43.01
2026-01-01T01:05:00Z,9,3,6,true,,
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    places = {"nodes": [1, 2, 3], "lons": [7, 7.01, 7.02], "lats": [43] * 3}
    network = roadtide.Network.from_arrays([1, 2], [2, 3], [100, 10], **places)
    roadtide.Index.build(network).save("town.rti")
    (tmp_path / "day.csv").write_text(DAY)
    (tmp_path / "pairs.csv").write_text("from,to\n1,3\n1,9\n")


def play(index, *paths, **options):
    with ExitStack() as cleanup:
        replay = Replay(index, paths, cleanup, window=60, **options)
        return list(replay.windows())


@pytest.mark.parametrize("verify", [True, False], ids=["verified", "folding ahead"])
@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine_replays_a_day_of_new_roads_exactly(tmp_path, engine, verify):
    network, rng, log = grid_network(4, 100), np.random.default_rng(0), []
    nodes = [*network.nodes[::3].tolist(), 100, 101, 102]
    for number in range(80):
        tail, head = rng.choice(nodes, 2, replace=False).tolist()
        weight = int(rng.integers(300))
        effects = [{"weight": weight, "new": True}, {"delta": weight}, {"closed": weight < 200}]
        log.append({"from": tail, "to": head, "ts": T0 + 6000 * number, **rng.choice(effects)})
    (tmp_path / "day.jsonl").write_text("\n".join(map(json.dumps, log)))
    index, plain = roadtide.Index.build(network, engine), PlainFold(network, 100).extend(log)
    windows = play(index, "day.jsonl", ttl=100, verify=verify)
    assert sum(window.arcs_added for window in windows) == len(plain.arcs) - len(network.tails) > 9
    expected = np.array(plain.weights(windows[-1].read_at))
    Oracle(roadtide.Network.from_arrays(*np.transpose(list(plain.arcs)), expected)).check(
        index, expected, "at the end"
    )


def test_a_junction_is_watched_reported_and_published_once_it_appears(tmp_path):
    options = ["--watch", "pairs.csv", "--report", "day.html", "--publish", "town", "--strict"]
    done = run("replay", "town.rti", "day.csv", *options)
    assert done.returncode == 0, done.stderr
    rows = [line.removeprefix("2026-01-01T") for line in done.stdout.splitlines()[1:]]
    assert rows == [
        *("00:00:00Z,1,3,910", "00:00:00Z,1,9,"),
        *("01:05:00Z,1,3,11", "01:05:00Z,1,9,5"),
        *("01:10:00Z,1,3,7", "01:10:00Z,1,9,5"),
    ]
    assert "2 arcs added" in done.stderr
    assert "4 nodes and 4 arcs" in (tmp_path / "day.html").read_text()
    replica = roadtide.Replica("town")
    assert list(replica.route(1, 3).nodes) == [1, 9, 3]
    assert replica.nearest([7.01], [43.011]).tolist() == [9]


def test_strict_lets_a_later_file_add_an_arc_but_only_at_an_earlier_time(tmp_path):
    (tmp_path / "jam.csv").write_text("ts,from,to,weight\n20,3,1,7\n20,1,2,x\n")
    (tmp_path / "road.csv").write_text("ts,from,to,weight,new\n10,3,1,5,true\n")
    with pytest.raises(roadtide.Error, match=r"jam\.csv, line 3: 'weight'"):
        play(roadtide.Index.load("town.rti"), "jam.csv", "road.csv", strict=True)
    (tmp_path / "jam.csv").write_text("ts,from,to,weight\n5,3,1,7\n")
    with pytest.raises(roadtide.Error, match=r"jam\.csv, line 2: .* no such arc"):
        play(roadtide.Index.load("town.rti"), "jam.csv", "road.csv", strict=True)


def test_a_recording_has_the_roads_of_its_checkpoint_and_of_its_records(tmp_path):
    opening = recordings.checkpoint([{"from": 1, "to": 9, "weight": 5, "new": True}], (4, 0))
    records = [
        recordings.record(0, 4, 1, to=9, delta=1),
        recordings.record(0, 5, 70, tail=9, to=8, weight=2, new=True),
    ]
    recordings.write(tmp_path / "day.rtr", records, start=(4, 0), opening=opening)
    (tmp_path / "pairs.csv").write_text("from,to\n9,8\n")
    index = roadtide.Index.build(recordings.RING)
    with ExitStack() as cleanup:
        replay = Replay(index, ["day.rtr"], cleanup, window=60, verify=True, strict=True)
        assert np.ravel(read_watch("pairs.csv", index, replay.coming_nodes)).tolist() == [9, 8]
        assert [window.arcs_added for window in replay.windows()] == [1, 1]
    assert index.distance(1, 8) == 8


def test_a_new_road_shortens_a_live_journey_and_outlives_its_host(
    tmp_path, shm_dir, apache_kafka, name, monkeypatch
):
    deployment = Deployment(tmp_path, shm_dir, apache_kafka, name)
    first, last = deployment.network.nodes[[0, -1]].tolist()
    host, other = deployment.host("a"), deployment.host("b", has_state=False)
    road = [
        {"from": first, "to": 900, "weight": 5, "new": True},
        {"from": 900, "to": last, "weight": 6, "new": True},
    ]
    with (
        start("serve", *deployment.shared, env=host.env),
        roadtide.Client(apache_kafka, name=name) as client,
    ):
        with host.ready("--checkpoint-every", "100ms") as ingest:
            assert client.distance(first, last) == 800
            position = client.send(road)
            assert list(client.route(first, last, after=position).nodes) == [first, 900, last]
            position = client.send([{"from": first, "to": 900, "delta": 1}])
            assert client.distance(first, last, after=position) == 12
            wait_until(lambda: sum(line["arcs"] == 2 for line in ingest.logs("checkpoint")) >= 2)
            ingest.stop(signal.SIGKILL)
        position = client.send([{"from": 900, "to": last, "delta": 2}])
        assert client.distance(first, last) == 12
        for joining in (other, host):
            with joining.ready() as ingest:
                assert ingest.logs("restored")[0]["arcs_added"] == 2
                assert joining.replica().distance(first, last) == 14
        assert client.distance(first, last, after=position) == 14

    monkeypatch.setattr("roadtide.services._record._GRACE_MS", 0)
    topics = {"updates_topics": [deployment.feed.topic], "checkpoints_topic": f"{name}.checkpoints"}
    options = Options(name=name, **topics, since=0, until=wall_time() + 1)
    record(tmp_path / "day.rtr", deployment.feed.settings, options, Event())
    index = roadtide.Index.load(deployment.index)
    play(index, "day.rtr", verify=True, strict=True)
    assert index.distance(first, last) == 14
