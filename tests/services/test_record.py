import gzip
import json
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from threading import Event

import numpy as np
import pytest
from confluent_kafka.admin import NewPartitions
from structlog.testing import capture_logs

import roadtide
from roadtide._errors import BrokerError, InputError
from roadtide.broker._checkpoint_topic import CheckpointTopic
from roadtide.broker._topics import Retention, ensure_topics
from roadtide.services._record import Options, record
from roadtide.services.replay._replay import Replay
from roadtide.traffic._checkpoint import Bookmark, Checkpoint
from roadtide.traffic._clocks import wall_time
from roadtide.traffic._recording import Recording
from roadtide.traffic._state import TrafficState, initial_columns
from support.deployment import weights_of
from support.graphs import Truth
from support.kafka import produce, read_topic
from support.processes import run, start, wait_until
from support.recordings import read


@pytest.fixture
def path(tmp_path):
    return tmp_path / "day.rtr"


@pytest.fixture
def recorded(feed, name, monkeypatch):
    """Records in this process, by default all that there is so far."""
    monkeypatch.setattr("roadtide.services._record._GRACE_MS", 0)

    def call(path, stop=None, **changes):
        topics = {"updates_topics": [feed.topic], "checkpoints_topic": f"{name}.checkpoints"}
        options = {"name": name, **topics, "since": 0, "until": wall_time() + 1} | changes
        return record(path, feed.settings, Options(**options), stop or Event())

    return call


def ends(path):
    recording = Recording(path)
    list(recording.scan())
    return recording.end


def on_topic(feed):
    records = read_topic(feed.settings.address, feed.topic, sum(feed.position.values()))
    return sorted((r.partition(), r.offset(), r.timestamp()[1], r.value()) for r in records)


def in_file(path):
    return sorted((r.partition[1], r.offset, r.timestamp, r.value) for r in read(path))


def replayed(deployment, *paths, **options):
    index = roadtide.Index.load(deployment.index)
    with ExitStack() as cleanup:
        assert list(Replay(index, paths, cleanup, window=0.1, **options).windows())
    return index._weights()


def test_a_recording_begun_mid_stream_and_killed_replays_to_the_live_weights(
    deployment, feed, path
):
    host, command = deployment.host("a"), ("record", "-o", path, *deployment.shared)
    feed.send(200)
    with host.ready("--checkpoint-every", "1h") as ingest:
        ingest.wait_for_log("checkpoint", 2)
        covered = dict(feed.position)
        feed.send(50)
        with feed.streaming():
            with start(*command) as first:
                first.wait_for_log("recording")
                wait_until(lambda: read(path))
                second = run(*command)
                assert first.stop(signal.SIGKILL) == -signal.SIGKILL
            with start(*command) as resumed:
                assert resumed.wait_for_log("recording")[0]["resumed"]
                assert resumed.stop(signal.SIGINT) == 0
        with start(*command) as last:
            wait_until(lambda: ends(path) == feed.position)
            assert last.stop() == 0
            assert last.stdout.startswith("Added ")
        host.check()
    assert (second.returncode, "another record is writing" in second.stderr) == (2, True)
    assert in_file(path) == [row for row in on_topic(feed) if row[1] >= covered[feed.topic, row[0]]]

    packed = path.with_suffix(".rtr.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    done = run("replay", deployment.index, packed, "--window", "1s", "--publish", "again")
    assert done.returncode == 0, done.stderr
    again, truth = roadtide.Replica("again"), Truth(deployment.network)
    truth.weights = weights_of(host.replica())
    np.testing.assert_array_equal(weights_of(again), truth.weights)
    truth.check(again, np.random.default_rng(0))


def test_late_early_expired_and_bad_updates_replay_and_send_as_they_were_live(
    deployment, feed, path, recorded, name
):
    now = wall_time()
    log = [
        {"from": 0, "to": 1, "weight": 500, "ts": now - 7_200_000},
        {"from": 0, "to": 1, "delta": 3},  # Adds to the built weight, since that has expired.
        {"from": 1, "to": 2, "weight": 7},
        {"from": 1, "to": 2, "weight": 9, "ts": now - 60_000},
        {"from": 2, "to": 3, "weight": 9, "ts": now + 3_600_000},
        {"from": [3, 99], "to": [4, 0], "closed": [True, True]},
    ]
    produce(feed.settings.address, feed.topic, [*map(json.dumps, log), b"\xc1", None], partition=0)
    host = deployment.host("a")
    with host.ready("--ttl", "1h"):
        live = weights_of(host.replica())
    assert sorted(live[live != 100]) == [7, 103, np.inf]
    assert recorded(path) == 8
    np.testing.assert_array_equal(replayed(deployment, path, ttl=3600), live)

    copy, topic = path.with_name("copy.rtr"), f"{name}.copy"
    ensure_topics(feed.settings, {topic: Retention.BROKER}, 2)
    sent = run("send", path, *deployment.shared, "--updates-topic", topic, "--speed", 60)
    assert sent.returncode == 0, sent.stderr
    recorded(copy, updates_topics=[topic])
    np.testing.assert_array_equal(replayed(deployment, copy, ttl=3600), live)


def test_since_and_until_cut_the_topic_into_days_that_fit_together(feed, path, recorded):
    noon = wall_time() - 3_600_000
    for partition, shift in [(0, -9), (0, -1), (1, -5), (0, 0), (0, -3), (1, 7)]:
        produce(
            feed.settings.address, feed.topic, [b"{}"], partition=partition, timestamp=noon + shift
        )
    recorded(path, until=noon)
    assert [row[2] - noon for row in in_file(path)] == [-9, -1, -5]
    assert recorded(path, until=noon) == 0
    with capture_logs() as logs:
        recorded(later := path.with_name("later.rtr"), since=noon)
    assert [row[2] - noon for row in in_file(later)] == [0, -3, 7]
    assert any("no checkpoint" in line["event"] for line in logs)
    assert recorded(path) == 3


def test_going_back_takes_the_newest_checkpoint_before_that_time(
    deployment, feed, path, recorded, name
):
    state = TrafficState(deployment.network, initial_columns(deployment.network.weights))
    topic, positions = f"{name}.checkpoints", []
    for number in range(3):
        feed.send()
        positions.append(dict(feed.position))
        taken = Checkpoint.take(state, Bookmark(positions[-1]), number)()
        CheckpointTopic(feed.settings, topic, str(number)).write(taken.encode())
        if number == 1:
            feed.send()
            since = wall_time() + 1
            wait_until(lambda since=since: wall_time() >= since)
    assert recorded(path, since=since) == 40
    recording = Recording(path)
    list(recording.scan())
    assert (recording.start, recording.checkpoint().taken_at) == (positions[1], 1)


def test_a_new_partition_is_recorded_and_an_aborted_record_is_not(feed, path, recorded, name):
    feed.send(2)
    recorded(path)
    feed.admin.create_partitions([NewPartitions(feed.topic, 3)])[feed.topic].result()
    wait_until(
        lambda: ensure_topics(feed.settings, {feed.topic: Retention.BROKER})[feed.topic] == 3
    )
    producer = feed.settings.producer({"transactional.id": name})
    producer.init_transactions(60)
    for value, end in [(b"no", producer.abort_transaction), (b"yes", producer.commit_transaction)]:
        producer.begin_transaction()
        producer.produce(feed.topic, value, partition=2)
        assert producer.flush(30) == 0
        end(30)
    wait_until(lambda: recorded(path))
    assert [row[3] for row in in_file(path) if row[0] == 2] == [b"yes"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [("delete_all", "no longer has offsets 10 to 19"), ("recreate", "recreated")],
)
def test_it_does_not_resume_across_a_loss(feed, path, recorded, fault, words):
    feed.send()
    recorded(path)
    before = path.read_bytes()
    feed.send()
    getattr(feed, fault)()
    feed.send(60)
    with pytest.raises(BrokerError, match=f"{words}.*give -o a new file"):
        recorded(path)
    assert path.read_bytes() == before


def test_a_topic_recreated_while_it_runs_adds_nothing(feed, path, recorded):
    feed.send(2)
    stop = Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(recorded, path, stop, until=None)
            before = wait_until(
                lambda: path.exists() and ends(path) == feed.position and read(path)
            )
            feed.recreate()
            feed.send()
            with pytest.raises(BrokerError, match="recreated"):
                running.result(60)
        finally:
            stop.set()
    assert read(path) == before


def test_what_is_refused_leaves_the_files_as_they_were(feed, path, recorded):
    with pytest.raises(InputError, match="give --since too"):
        recorded(path, since=None, until=0)
    assert not path.exists()
    (table := path.with_name("table.rtr")).write_text("from,to\n")
    with pytest.raises(InputError, match="not a Roadtide recording"):
        recorded(table)
    assert table.read_text() == "from,to\n"
    recorded(path)
    with pytest.raises(InputError, match=f"recording of {feed.topic}, not of other"):
        recorded(path, updates_topics=["other"])


def test_the_command_reads_times_in_the_given_zone(deployment, feed, path):
    # Recent, or retention would delete the records.
    day = date.today() - timedelta(days=2)
    eight = round(datetime(day.year, day.month, day.day, 5, tzinfo=UTC).timestamp() * 1000)
    for shift in (-1, 0, 3_599_999, 3_600_000):
        produce(feed.settings.address, feed.topic, [b"{}"], partition=0, timestamp=eight + shift)
    command = "record", "-o", path, *deployment.shared, "--timezone", "+03:00"
    done = run(*command, "--since", f"{day}T08:00", "--until", f"{day} 09:00")
    assert (done.returncode, done.stdout) == (0, f"Added 2 records to {path}.\n"), done.stderr
    refused = run(*command, "--since", "soon")
    assert (refused.returncode, "--since: 'soon' is not a time" in refused.stderr) == (2, True)
