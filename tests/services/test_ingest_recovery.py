"""Each fault ends with the weights and answers of a plain fold of the log."""

import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import msgpack
import numpy as np
import pytest
from confluent_kafka.admin import NewPartitions

import roadtide
from roadtide.broker._topics import Retention, ensure_topics
from roadtide.traffic._clocks import wall_time
from support.deployment import Deployment, weights_of
from support.graphs import Truth
from support.kafka import produce, read_topic
from support.processes import start, wait_until

KILLS = int(os.environ.get("ROADTIDE_TEST_KILLS", "20"))
OFTEN = ("--checkpoint-every", "50ms")


@pytest.fixture
def host(deployment):
    return deployment.host("a")


@pytest.fixture
def stopped(host, feed):
    """The host, after a run that left two checkpoints."""
    feed.send()
    with host.ready() as ingest:
        ingest.wait_for_log("checkpoint", 2)
        feed.send()
        host.check()
        assert ingest.stop() == 0
    return host


@contextmanager
def answering_throughout(replica):
    """Deltas only add, so a weight that falls is a snapshot older than the one before it."""
    done = Event()

    def ask():
        weights, distance, answers = weights_of(replica), 0, 0
        while not done.wait(0.005):
            before = weights, distance
            weights, distance = weights_of(replica), replica.distance(0, 24)
            assert (weights >= before[0]).all()
            assert distance >= before[1]
            answers += 1
        return answers

    with ThreadPoolExecutor(1) as pool:
        answers = pool.submit(ask)
        try:
            yield
        finally:
            done.set()
        assert answers.result() > 0


def kill_while_writing(ingest, folder):
    """Freeze it when a half-written checkpoint shows, and kill it if that is still there."""

    def half_written():
        return any(file.endswith(".tmp") for file in os.listdir(folder))

    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        if half_written():
            ingest.process.send_signal(signal.SIGSTOP)
            os.waitid(os.P_PID, ingest.pid, os.WSTOPPED)
            if half_written():
                return ingest.stop(signal.SIGKILL)
            ingest.process.send_signal(signal.SIGCONT)
    raise TimeoutError("no checkpoint was caught half written")


@pytest.mark.timeout(300 + 10 * KILLS)
def test_each_delta_counts_once_across_kills(stopped, feed):
    chance, restored = random.Random(), set()
    with answering_throughout(stopped.replica()), feed.streaming():
        for kill in range(KILLS):
            with stopped.start(*OFTEN) as ingest:
                if kill % 10 == 3:
                    ingest.wait_for_log("ready")
                    status = kill_while_writing(ingest, stopped.state)
                else:
                    moment, spread = chance.choice(
                        [(None, 0.7), ("restored", 0.1), *[("ready", 0.3)] * 2]
                    )
                    if moment:
                        ingest.wait_for_log(moment)
                    time.sleep(chance.uniform(0, spread))
                    status = ingest.stop(signal.SIGKILL)
                assert status == -signal.SIGKILL
                assert not ingest.logs("checkpoint skipped")
                restored |= {line["checkpoint"] for line in ingest.logs("restored")}
    assert len(restored) > 1
    with stopped.ready() as ingest:
        stopped.check()
        assert ingest.logs("ready")[0]["applied"] < feed.fold.outcomes["applied"]
    assert len(list(stopped.state.iterdir())) == 2


def test_a_broker_restart_new_partitions_and_an_abort_mid_stream(
    tmp_path, shm_dir, local_kafka, name
):
    with local_kafka() as broker:
        deployment = Deployment(tmp_path, shm_dir, broker.address, name)
        feed, host = deployment.feed, deployment.host("a")
        with host.ready(*OFTEN) as ingest, feed.streaming():
            ingest.wait_for_log("window", 3)
            broker.restart()
            ingest.wait_for_log("window", len(ingest.logs("window")) + 3)

            producer = feed.settings.producer({"transactional.id": name})
            producer.init_transactions(60)
            producer.begin_transaction()
            producer.produce(feed.topic, msgpack.packb({"from": 0, "to": 1, "delta": 9999}))
            assert producer.flush(30) == 0
            producer.abort_transaction(30)

            feed.admin.create_partitions([NewPartitions(feed.topic, 3)])[feed.topic].result()
            ingest.wait_for_log("new partitions")
            ingest.wait_for_log("checkpoint", len(ingest.logs("checkpoint")) + 4)
            assert ingest.stop(signal.SIGKILL) == -signal.SIGKILL

        # One more appears while it is down.
        feed.admin.create_partitions([NewPartitions(feed.topic, 4)])[feed.topic].result()
        wait_until(
            lambda: ensure_topics(feed.settings, {feed.topic: Retention.BROKER})[feed.topic] == 4
        )
        feed.create()
        feed.send()
        with host.ready():
            host.check()


def test_records_deleted_ahead_of_the_checkpoint_stop_it_until_that_is_accepted(stopped, feed):
    feed.send(10, counted=False)
    feed.delete_all()
    feed.send()
    before = stopped.position()
    message = stopped.refusal(1)
    assert f"partition 1 of the topic {feed.topic} no longer has offsets 20 to 24" in message
    assert "--accept-loss" in message
    assert stopped.position() == before
    with stopped.ready("--accept-loss") as ingest:
        stopped.check()
        assert len(ingest.logs("updates lost")) == 2
    with stopped.ready():
        stopped.check()


def test_a_recreated_topic_stops_it_although_the_offsets_fit(host, feed):
    feed.send()
    with host.ready() as ingest:
        ingest.wait_for_log("checkpoint", 2)
        ingest.process.send_signal(signal.SIGSTOP)
        feed.recreate()
        feed.send(60)
        ingest.process.send_signal(signal.SIGCONT)
        assert ingest.process.wait(60) == 1
        assert f"the topic {feed.topic} was recreated" in ingest.stderr.splitlines()[-1]
    assert f"the topic {feed.topic} was recreated" in host.refusal(1)
    with host.ready("--accept-loss"):
        host.check()


def test_it_never_replaces_a_snapshot_by_an_older_state(deployment, stopped, feed, name):
    feed.recreate()
    feed.send(2)
    message = deployment.host("a", has_state=False).refusal(1, "--checkpoints-topic", f"{name}.new")
    assert "the published snapshot holds partition 0" in message


def test_damaged_checkpoints_give_way_to_the_previous_and_then_the_topic(stopped, feed, name):
    previous, newest = sorted(stopped.state.iterdir())
    newest.write_bytes(newest.read_bytes()[:-1])
    with stopped.ready() as ingest:
        stopped.check()
        assert str(newest) in ingest.logs("checkpoint skipped")[0]["reason"]
        assert ingest.logs("restored")[0]["checkpoint"] == str(previous)
    feed.delete_all()
    for file in stopped.state.iterdir():
        file.write_bytes(b"")
    assert "is damaged" in stopped.refusal(1, "--checkpoints-topic", f"{name}.empty")
    with stopped.ready():
        stopped.check()


def test_another_network_is_refused_unless_carried_over(deployment, stopped, feed):
    old = deployment.network
    kept = old.tails != 12
    weights = np.array(feed.fold.weights(wall_time()))
    new = roadtide.Network.from_arrays(old.tails[kept], old.heads[kept], old.weights[kept])
    roadtide.Index.build(new).save(deployment.index)
    assert "--carry-over" in stopped.refusal(2)
    newcomer = deployment.host("b", has_state=False)
    assert "another network" in newcomer.refusal(2)
    assert not list(newcomer.snapshots.iterdir())
    with stopped.ready("--carry-over") as ingest:
        assert ingest.logs("restored")[0]["arcs_gone"] == (weights[~kept] != 100).sum() > 0
        np.testing.assert_array_equal(weights_of(stopped.replica()), weights[kept])


def test_a_state_folder_that_fails_is_reported_and_harms_nothing(deployment, stopped, feed):
    with stopped.ready(*OFTEN) as ingest:
        ingest.wait_for_log("checkpoint", 2)
        assert "another ingest" in deployment.host("b").refusal(2, "--state", stopped.state)
        # A file in the folder's place fails every write, as a full disk does, even for root.
        moved = stopped.state.rename(deployment.folder / "moved")
        stopped.state.touch()
        feed.send()
        assert str(stopped.state) in ingest.wait_for_log("checkpoint failed")[0]["reason"]
        feed.send()
        stopped.check()
        stopped.state.unlink()
        moved.rename(stopped.state)
        assert ingest.stop() == 0
    with stopped.ready() as ingest:
        assert ingest.logs("ready")[0]["applied"] == 0
        stopped.check()


def test_a_third_host_joins_from_the_topic_after_retention(deployment, feed, apache_kafka, name):
    first, second = deployment.host("a"), deployment.host("b")
    third = deployment.host("c", has_state=False)
    with second.ready():
        feed.send()
        second.check()
    with first.ready():
        feed.send(200)
        first.check()
    feed.delete_all()
    feed.send()
    # The second host's own checkpoint is too old by now, so it takes the first's as well.
    with third.ready() as joined, second.ready() as rejoined:
        for host, ingest in ((third, joined), (second, rejoined)):
            assert f"{name}.checkpoints" in ingest.logs("restored")[0]["checkpoint"]
            host.check()
        truth = Truth(deployment.network)
        truth.weights = np.array(feed.fold.weights(wall_time()))
        with (
            start("serve", *deployment.shared, env=third.env),
            roadtide.Client(apache_kafka, name=name, timeout=60) as client,
        ):
            answers = client.matrix(truth.nodes, truth.nodes)
            np.testing.assert_array_equal(answers, truth.rows(truth.nodes))


def test_rejections_are_on_their_topic_once_a_checkpoint_covers_them(
    host, feed, apache_kafka, name
):
    ahead = {"from": 0, "to": 1, "weight": 1, "ts": wall_time() + 120_000}
    unknown = [{"from": 0, "to": 99, "weight": 1}] * 50
    produce(apache_kafka, feed.topic, map(msgpack.packb, [ahead, unknown]), partition=0)
    feed.send(4)
    with host.ready("--max-skew", "1m") as ingest:
        ingest.wait_for_log("checkpoint")
        ingest.stop(signal.SIGKILL)
        assert ingest.stderr.count("another map") == 1
    host.check()
    records = read_topic(apache_kafka, f"{name}.rejected", 51)
    assert {record.key().decode() for record in records} == {f"{feed.topic}/0/{n}" for n in (0, 1)}
