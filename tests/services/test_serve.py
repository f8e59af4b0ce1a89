"""`serve` as real processes on a real broker."""

import json
import os
import signal
from contextlib import closing
from threading import Event

import pytest
from confluent_kafka import TopicPartition

import roadtide
from roadtide.broker._embedded import embedded_broker
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import Retention, Topics, ensure_topics
from roadtide.services.serve._answers import Answerer
from roadtide.services.serve._serve import ServeOptions
from roadtide.services.serve._tally import Tally
from roadtide.services.serve._topic import topic_job
from support.graphs import grid_network
from support.kafka import produce, read_topic
from support.monitoring import ANY_PORT, Port
from support.processes import is_running, run, start, wait_until
from support.queries import apply_at, checked, small_index


@pytest.fixture
def index(tmp_path, name):
    index = small_index(tmp_path)
    index.publish(name)
    return index


def request(request_id, **fields):
    return json.dumps({"id": request_id, "op": "distance", "from": 1, "to": 3, **fields}).encode()


def replies(kafka, name, count):
    records = read_topic(kafka, f"{name}.replies", count)
    return {record.key().decode(): checked("reply", record.value()) for record in records}


def committed(kafka, name):
    with closing(KafkaSettings(kafka).consumer({"group.id": f"{name}.queries.replicas"})) as group:
        return group.committed([TopicPartition(f"{name}.queries", 0)], 30)[0].offset


def members(kafka, name):
    admin = KafkaSettings(kafka).admin()
    (group,) = admin.describe_consumer_groups([f"{name}.queries.replicas"]).values()
    return len(group.result().members)


def worker_pids(serve, count):
    return [line["pid"] for line in serve.wait_for_log("worker started", count)]


def test_a_replica_is_in_the_group_only_while_it_has_a_snapshot(apache_kafka, name, tmp_path):
    kafka = apache_kafka
    with start("serve", "--kafka", kafka, "--name", name) as serve:
        serve.wait_for_log("waiting for a snapshot")
        produce(kafka, f"{name}.queries", [b"garbage", None, request("early")], partition=0)
        assert not serve.logs("taking queries")
        small_index(tmp_path).publish(name)
        assert replies(kafka, name, 1)["early"]["distance"] == 50

        roadtide.unpublish(name)
        wait_until(lambda: members(kafka, name) == 0, "the replica to leave")
        produce(kafka, f"{name}.queries", [request("meanwhile")], partition=0)
        small_index(tmp_path).publish(name)
        assert replies(kafka, name, 2)["meanwhile"]["distance"] == 50
        assert serve.stop() == 0
        assert committed(kafka, name) == 4


def test_a_killed_worker_is_replaced_and_its_waiting_request_answered(apache_kafka, name, index):
    kafka = apache_kafka
    with start("serve", "--kafka", kafka, "--name", name) as serve:
        (first,) = worker_pids(serve, 1)
        waiting = request("waiting", after=[["feed", 0, 1]])
        produce(kafka, f"{name}.queries", [request(0), waiting, request(2)], partition=0)
        assert set(replies(kafka, name, 2)) == {"0", "2"}
        wait_until(lambda: committed(kafka, name) >= 0, "a commit")
        assert committed(kafka, name) == 1

        os.kill(first, signal.SIGKILL)
        wait_until(lambda: not is_running(first), "the worker to end")
        apply_at(index, {("feed", 0): 1}, 25)
        assert replies(kafka, name, 4)["waiting"]["distance"] == 55
        wait_until(lambda: committed(kafka, name) == 3, "the last commit")


def test_workers_share_the_requests_and_stop_cleanly_on_ctrl_c(kafka, name, index):
    partitions = ensure_topics(KafkaSettings(kafka), {f"{name}.queries": Retention.SHORT}, 4)
    with start("serve", "--kafka", kafka, "--name", name, "--workers", 2) as serve:
        pids = worker_pids(serve, 2)

        def shares():
            newest = {line["pid"]: line["partitions"] for line in serve.logs("taking queries")}
            return [len(newest.get(pid, [])) for pid in pids]

        wait_until(lambda: shares() == [2, 2], "both workers to join")
        for number in range(*partitions.values()):
            produce(kafka, f"{name}.queries", [request(number)], partition=number)
        assert [reply["distance"] for reply in replies(kafka, name, 4).values()] == [50] * 4
        os.killpg(serve.pid, signal.SIGINT)
        assert serve.process.wait(30) == 0
        assert [line["answered"] for line in serve.logs("worker stopped")] == [2, 2]
        assert not any(map(is_running, pids))
        assert "Traceback" not in serve.stderr


def test_workers_end_when_their_parent_is_killed(kafka, name, index):
    with start("serve", "--kafka", kafka, "--name", name) as serve:
        serve.wait_for_log("taking queries")
        (pid,) = worker_pids(serve, 1)
        serve.stop(signal.SIGKILL)
        wait_until(lambda: not is_running(pid), "the worker to end")
        assert serve.logs("worker stopped")


def test_settings_that_no_worker_can_use_end_the_command(kafka, name, index, tmp_path):
    (tmp_path / "kafka.properties").write_text("max.poll.interval.ms=100\n")
    done = run(
        "serve", "--kafka", kafka, "--name", name, "--kafka-config", tmp_path / "kafka.properties"
    )
    assert done.returncode == 2
    assert "max.poll.interval.ms" in done.stderr


def test_requests_and_replies_cannot_share_a_topic(kafka):
    done = run("serve", "--kafka", kafka, "--queries-topic", "traffic.replies.x")
    assert done.returncode == 2
    assert "both requests and replies" in done.stderr


def test_the_embedded_broker_carries_queries(name, index):
    with (
        embedded_broker() as address,
        start("serve", "--kafka", address, "--name", name),
        roadtide.Client(address, name) as client,
    ):
        assert client.distance(1, 3) == 50


def test_one_port_reports_for_all_workers_and_outlives_each(kafka, name, tmp_path):
    flags = ["--kafka", kafka, "--name", name, "--workers", 2, "--partitions", 2]
    with start("serve", *flags, *ANY_PORT) as serve:
        port, pids = Port.of(serve), worker_pids(serve, 2)
        assert port.passes("/healthz")
        status, reason = port.get("/readyz")
        assert (status, "nothing is published" in reason) == (503, True)
        small_index(tmp_path).publish(name)
        wait_until(lambda: port.value("workers_in_group") == 2, "both workers to join")
        assert port.passes("/readyz")

        requests = [request(1), request(2), request(3, op="route", to=404), b"garbage"]
        for number in range(2):
            produce(kafka, f"{name}.queries", requests, partition=number)
        wait_until(lambda: port.value("query_seconds_count") == 8, "the counts")
        for pid in pids:
            os.kill(pid, signal.SIGTERM)
        worker_pids(serve, 4)
        assert port.value("queries_total", op="distance", outcome="answered") == 4
        assert port.value("queries_total", op="route", outcome="unknown_node") == 2
        assert port.value("queries_total", op="invalid", outcome="dropped") == 2
        assert port.value("snapshot_age_seconds") > 0

        second = run("serve", *flags, "--metrics", port.address)
        assert (second.returncode, "in use" in second.stderr) == (2, True)


def test_a_backlog_of_searches_is_taken_a_few_at_a_time(kafka, name, monkeypatch):
    roadtide.Index.build(grid_network(3), "search").publish(name)
    settings, topics = KafkaSettings(kafka), Topics.of(name)
    job = topic_job(ServeOptions(name), settings, topics, 1)
    produce(kafka, topics.queries, [request(number) for number in range(100)], partition=0)
    sizes, stop, answer = [], Event(), Answerer.answer

    def counted(answerer, records):
        sizes.append(len(records))
        if sum(sizes) == 100:
            stop.set()
        return answer(answerer, records)

    monkeypatch.setattr(Answerer, "answer", counted)
    job.work(Tally(), stop)
    assert max(sizes) <= 16
    assert {reply["distance"] for reply in replies(kafka, name, 100).values()} == {2}
