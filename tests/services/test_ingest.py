import json
import signal
from urllib.request import urlopen

import msgpack
import numpy as np
import pytest
from confluent_kafka.admin import NewPartitions

import roadtide
from roadtide.broker._embedded import embedded_broker
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import Retention, ensure_topics
from roadtide.services._verify import Oracle
from support import manhattan
from support.processes import run, start, wait_until
from support.queries import schema
from support.updates import T0

ADD_ONE = msgpack.packb({"from": 1, "to": 2, "delta": 1})


@pytest.fixture
def command(tmp_path, kafka, name):
    path = tmp_path / "city.rti"
    roadtide.Index.build(roadtide.Network.from_arrays([1, 2], [2, 3], [100, 10])).save(path)
    return ["ingest", path, "--kafka", kafka, "--name", name, "--window", "50ms", "--partitions", 2]


def produce(kafka, topic, values, partition=0, **options):
    ensure_topics(KafkaSettings(kafka), {topic: Retention.BROKER}, 2)
    producer = KafkaSettings(kafka).producer()
    for value in values:
        producer.produce(topic, value, partition=partition, **options)
    assert producer.flush(30) == 0


def wait_for_distance(name, distance):
    replica = roadtide.Replica(name)
    wait_until(lambda: replica.distance(1, 3) == distance, f"the distance {distance}")


def test_the_first_snapshot_holds_the_whole_backlog_of_every_topic(command, kafka, name):
    produce(kafka, f"{name}.a", [ADD_ONE] * 20_000, timestamp=T0)
    produce(kafka, f"{name}.b", [b'{"from": 2, "to": 3, "weight": 1}'], 1, timestamp=T0 + 5)
    with start(*command, "--updates-topic", f"{name}.a", "--updates-topic", f"{name}.b") as ingest:
        (ready,) = ingest.wait_for_log("ready")
        assert ready["applied"] == 20_001
        assert ingest.stop(signal.SIGINT) == 0
    with roadtide.Replica(name).snapshot() as snapshot:
        assert (snapshot.distance(1, 3), snapshot.as_of) == (20_101, T0 + 5)


def test_bad_records_are_logged_and_counted_and_the_stream_goes_on(command, kafka, name):
    mixed = [{"from": 1, "to": 2, "weight": float("nan")}, {"from": 1, "to": 2, "delta": 1}]
    bad = [None, b"\xc1", b"\x91" * 5000, json.dumps(mixed), '{"from": 9, "to": 1, "weight": 1}']
    with start(*command) as ingest:
        ingest.wait_for_log("ready")
        produce(kafka, f"{name}.updates", [*bad, ADD_ONE], 1)
        wait_for_distance(name, 112)
        assert ingest.stop() == 0
        lines = ingest.logs("update rejected")
        (stopped,) = ingest.logs("stopped")
    for line in lines:
        schema("rejected").validate(line)
    assert [(line["partition"], line["offset"]) for line in lines] == [(1, n) for n in range(5)]
    assert stopped["reasons"] == {"malformed": 2, "too_large": 1, "bad_field": 1, "unknown_arc": 1}


def test_a_value_expires_while_the_topic_is_silent(command, kafka, name):
    with start(*command, "--ttl", "2s") as ingest:
        ingest.wait_for_log("ready")
        jam = [{"from": 1, "to": 2, "weight": 900}, {"from": 2, "to": 3, "delta": 1, "ttl_s": 999}]
        produce(kafka, f"{name}.updates", [msgpack.packb(jam)])
        wait_for_distance(name, 111)


def test_a_second_writer_is_refused_before_it_looks_for_kafka(command, name):
    with start(*command) as ingest:
        ingest.wait_for_log("ready")
        second = run(*command, "--updates-topic", "not a topic")
        assert second.returncode != 0
        assert name in second.stderr
        assert "Traceback" not in second.stderr


def test_a_new_partition_is_read_from_its_start(command, apache_kafka, name):
    topic = f"{name}.updates"
    with start(*command) as ingest:
        ingest.wait_for_log("ready")
        settings = KafkaSettings(apache_kafka)
        admin = settings.admin()
        admin.create_partitions([NewPartitions(topic, 3)])[topic].result()
        wait_until(lambda: ensure_topics(settings, {topic: Retention.BROKER})[topic] == 3)
        produce(apache_kafka, topic, [ADD_ONE] * 3, 2)
        wait_for_distance(name, 113)


def test_aborted_records_never_count_and_holes_do_not_delay_the_start(command, apache_kafka, name):
    topic = f"{name}.updates"
    produce(apache_kafka, topic, [ADD_ONE])
    producer = KafkaSettings(apache_kafka).producer({"transactional.id": name})
    producer.init_transactions(60)
    for count, end in ((2, producer.commit_transaction), (40, producer.abort_transaction)):
        producer.begin_transaction()
        for _ in range(count):
            producer.produce(topic, ADD_ONE, partition=0)
        assert producer.flush(30) == 0
        end(30)
    with start(*command) as ingest:
        ingest.wait_for_log("ready")
        assert roadtide.Replica(name).distance(1, 3) == 113
        produce(apache_kafka, topic, [ADD_ONE])
        wait_for_distance(name, 114)


def test_the_manhattan_weekday_is_exact_over_the_query_topic(data, tmp_path, apache_kafka, name):
    network = roadtide.Network.read(data / "manhattan" / "edges.csv")
    roadtide.Index.build(network).save(tmp_path / "manhattan.rti")
    oracle, hours = Oracle(network), manhattan.hours(data)
    assert len(hours) == 24
    shared = ["--kafka", apache_kafka, "--name", name]
    with (
        start("ingest", tmp_path / "manhattan.rti", "--window", "50ms", *shared) as ingest,
        start("serve", *shared),
        roadtide.Client(apache_kafka, name=name, timeout=60) as client,
    ):
        for ts, hour in hours.items():
            position = client.send(hour)
            sources, targets = oracle.sample()
            expected = oracle.distances(
                np.array(manhattan.weights(network, hour)), sources, targets
            )
            answers = client.distances(sources, targets, after=position)
            np.testing.assert_array_equal(answers, expected, err_msg=ts)
        assert ingest.stop() == 0
        assert ingest.logs("stopped")[0]["applied"] == 226_848


def test_it_restarts_and_reports_metrics_on_the_embedded_broker(command, name):
    with embedded_broker() as address:
        for distance in (111, 112):
            produce(address, f"{name}.updates", [ADD_ONE, b"\xc1"])
            with start(*command, "--kafka", address, "--metrics", "127.0.0.1:0") as ingest:
                assert ingest.wait_for_log("ready")[0]["applied"] == 1
                assert roadtide.Replica(name).distance(1, 3) == distance
                with urlopen(f"http://{ingest.logs('metrics')[0]['address']}/metrics") as page:
                    lines = page.read().decode().splitlines()
                assert 'roadtide_rejections_total{reason="malformed"} 1.0' in lines
                assert 'roadtide_updates_total{outcome="applied"} 1.0' in lines
                assert ingest.stop() == 0
