"""`Client` against `serve`, on a real broker."""

import json
import math
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from confluent_kafka.admin import NewPartitions

import roadtide
from roadtide._errors import DeadlineError, InputError, TooLargeError, UnknownNodeError
from roadtide.broker._settings import KafkaSettings
from support.kafka import read_topic
from support.processes import run, start
from support.queries import NODES, apply_at, checked, small_index, small_matrix


@pytest.fixture(scope="module")
def served(kafka, tmp_path_factory):
    name, folder = f"test-{uuid.uuid4().hex[:12]}", tmp_path_factory.mktemp("served")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROADTIDE_SHM_DIR", str(folder))
        index = small_index(folder)
        index.publish(name)
        serve = start("serve", "--kafka", kafka, "--name", name, "--partitions", 3)
    with serve, roadtide.Client(kafka, name) as client:
        serve.wait_for_log("taking queries")
        yield SimpleNamespace(name=name, index=index, client=client, folder=folder)


@pytest.mark.parametrize(
    ("op", "arguments"),
    [
        ("distance", (1, 3)),
        ("distance", (np.int64(-5), 99)),
        ("distances", (NODES, np.array(NODES[::-1]))),
        ("distances", ([], [])),
        ("matrix", (NODES, NODES)),
        ("matrix", ([], NODES)),
        ("route", (-5, 2**62)),
        ("route", (1, 1)),
        ("route", (1, 99)),
        ("nearest", ([0.0, 0.03], [0, 0])),
    ],
)
def test_a_client_returns_what_an_index_does(served, op, arguments):
    got, expected = (getattr(asked, op)(*arguments) for asked in (served.client, served.index))
    assert type(got) is type(expected)
    if isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(got, expected, strict=True)
    else:
        assert got == expected


def test_real_messages_meet_the_schemas(kafka, served):
    assert served.client.distance(1, 99, after=[["feed", 0, 0]]) == math.inf
    for kind, topic in (("request", "queries"), ("reply", "replies")):
        for record in read_topic(kafka, f"{served.name}.{topic}", 1):
            assert record.key() in (None, checked(kind, record.value())["id"].encode())


@pytest.mark.parametrize(
    ("op", "arguments", "kind", "words"),
    [
        ("distance", (1, 404), UnknownNodeError, "404"),
        ("matrix", ([1], [2, 405]), UnknownNodeError, "405"),
        ("distances", ([1], [2, 3]), InputError, "targets"),
        ("route", ("one", 2), InputError, "source"),
        ("matrix", ([1] * 4000, [1] * 4000), TooLargeError, "cells"),
        ("distances", ([2**62] * 90_000, [2**62] * 90_000), TooLargeError, "bytes"),
    ],
)
def test_errors_come_back_as_their_own_kinds(served, op, arguments, kind, words):
    with pytest.raises(kind, match=words):
        getattr(served.client, op)(*arguments)


def test_a_matrix_too_large_for_one_record_arrives_whole(served):
    picks = np.arange(1200) % len(NODES)
    nodes = np.array(NODES)[picks]
    expected = small_matrix()[np.ix_(picks, picks)]
    np.testing.assert_array_equal(served.client.matrix(nodes, nodes), expected)


def test_threads_and_clients_each_get_their_own_replies(kafka, served):
    pairs = [(a, b) for a in NODES for b in NODES] * 5
    with roadtide.Client(kafka, served.name) as other, ThreadPoolExecutor(8) as pool:
        clients = [served.client, other] * (len(pairs) // 2)
        found = pool.map(lambda client, pair: client.distance(*pair), clients, pairs)
        assert list(found) == small_matrix().ravel().tolist() * 5


def test_a_caller_reads_its_own_write(served):
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(served.client.distance, 1, 2, after=[["feed", 2, 9]])
        assert served.client.distance(1, 2) == 20
        assert not waiting.done()
        apply_at(served.index, {("feed", 2): 9}, 21)
        assert waiting.result() == 21
    apply_at(served.index, {("feed", 2): 10}, 20)


def test_replies_on_partitions_added_later_are_found(apache_kafka, served):
    topic = f"{served.name}.replies.grown"
    with roadtide.Client(apache_kafka, served.name, replies_topic=topic) as client:
        client._connected()  # Before the replica has seen the topic.
        admin = KafkaSettings(apache_kafka).admin()
        admin.create_partitions([NewPartitions(topic, 24)])[topic].result()
        assert {client.distance(1, 3) for _ in range(25)} == {50}


def test_with_no_replica_the_timeout_says_what_is_missing(kafka, name):
    client = roadtide.Client(kafka, name, timeout=0.2)
    with client, pytest.raises(DeadlineError, match=f"{name}.queries within 0.2 s.*roadtide serve"):
        client.distance(1, 2)
    with pytest.raises(InputError, match="closed"):
        client.distance(1, 2)


def test_closing_releases_a_waiting_thread(kafka, name):
    with ThreadPoolExecutor() as pool:
        with roadtide.Client(kafka, name) as client:
            waiting = pool.submit(client.distance, 1, 2)
            read_topic(kafka, f"{name}.queries", 1)
        with pytest.raises(InputError, match="closed"):
            waiting.result()


def test_a_program_that_never_closes_its_client_exits_quietly(kafka, served):
    program = (
        "import sys, roadtide; assert not {'confluent_kafka', 'pyarrow'} & set(sys.modules);"
        f"client = roadtide.Client({kafka!r}, {served.name!r}); print(client.distance(1, 3))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "50.0\n", "")


@pytest.mark.parametrize("way", ["name", "index", "kafka"])
def test_the_query_command_answers_from_each_source(kafka, served, tmp_path, way):
    served.index.save(tmp_path / "small.rti")
    flags = {
        "name": ["--name", served.name],
        "index": ["--index", tmp_path / "small.rti"],
        "kafka": ["--name", served.name, "--kafka", kafka],
    }[way]
    env = {"ROADTIDE_SHM_DIR": str(served.folder)} if way == "name" else {}
    done = run("query", -5, 3, "--route", "--json", *flags, env=env)
    assert done.returncode == 0, done.stderr
    expected = {"from": -5, "to": 3, "distance": 60, "nodes": [-5, 1, 2, 3]}
    assert expected.items() <= json.loads(done.stdout).items()


@pytest.mark.parametrize(
    ("arguments", "status", "output"),
    [([1, 3], 0, "50\n"), ([1, 99, "--route"], 0, "unreachable\n"), ([1, 404], 2, "")],
)
def test_the_query_command_prints_plain_text(served, arguments, status, output):
    env = {"ROADTIDE_SHM_DIR": str(served.folder)}
    done = run("query", *arguments, "--name", served.name, env=env)
    assert (done.returncode, done.stdout) == (status, output)


def test_a_forked_process_is_told_to_make_its_own_client(kafka, served):
    program = f"""
import os, roadtide
client = roadtide.Client({kafka!r}, {served.name!r})
client.distance(1, 3)
if os.fork() == 0:
    try:
        client.distance(1, 2)
    except roadtide.Error as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
print(client.distance(1, 3))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.endswith("forked: make a new one\n50.0\n"), done.stderr
