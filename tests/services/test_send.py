import json
import time
from collections import defaultdict

import msgpack
import numpy as np
import pytest

import roadtide
from roadtide.services._send import paced, stamped
from roadtide.traffic._encode import from_messages
from support.kafka import read_topic
from support.processes import run

START = 1_767_225_600_000


def at(*offsets_ms):
    return from_messages([{"from": 1, "to": 2, "delta": 1, "ts": START + t} for t in offsets_ms])


def on_topic(kafka, position):
    """Each update up to `position` of a fresh topic, with its partition."""
    records = read_topic(kafka, position[0][0], sum(end for _, _, end in position))
    assert {r.partition(): r.offset() + 1 for r in records} == {p: end for _, p, end in position}
    for record in records:
        lists = msgpack.unpackb(record.value())
        for row in zip(*lists.values(), strict=True):
            yield record.partition(), dict(zip(lists, row, strict=True))


def test_pacing_follows_the_times_across_batches():
    now = [100.0]

    def sleep(seconds):
        now[0] += seconds

    batches = paced([at(0, 0, 60_000), at(60_000, 180_000)], 60, lambda: now[0], sleep)
    assert [(now[0], len(batch)) for batch in batches] == [(100, 2), (101, 1), (101, 1), (103, 1)]


def test_stamps_never_go_back():
    clock = iter([START + 9, START + 5])
    batches = stamped([at(0, 1), at(2)], lambda: next(clock))
    assert [batch.times.tolist() for batch in batches] == [[START + 9] * 2, [START + 9]]


def test_an_arc_keeps_one_partition_and_its_order_in_every_shape(kafka, name):
    tails = np.arange(40)
    with roadtide.Client(kafka, name) as client:
        assert client.send([]) == []
        client.send({"from": 3, "to": 4, "weight": 0})
        client.send([{"from": tail, "to": tail + 1, "weight": 1} for tail in tails])
        position = client.send({"from": tails, "to": tails + 1, "weight": np.full(40, 2)})
    partitions, weights = defaultdict(set), defaultdict(list)
    for partition, update in on_topic(kafka, position):
        partitions[update["from"]].add(partition)
        weights[update["from"]].append(update["weight"])
    assert len(position) > 1
    assert all(len(used) == 1 for used in partitions.values())
    assert weights == {tail: [1, 2] for tail in range(40)} | {3: [0, 1, 2]}


def test_a_malformed_update_raises_and_none_is_written(kafka, name):
    good = {"from": 1, "to": 2, "weight": 5}
    with roadtide.Client(kafka, name) as client:
        with pytest.raises(roadtide.Error, match="update 1"):
            client.send([good, good | {"weight": -1}])
        ((_, _, end),) = client.send(good)
    assert end == 1


@pytest.fixture
def day(tmp_path):
    path = tmp_path / "day.csv"
    path.write_text(f"from,to,ts,weight\n1,2,{START + 50},8\n1,2,{START},7\n1,2,{START},-1\n")
    return path


def test_the_command_sends_valid_rows_in_time_order_and_prints_the_position(kafka, name, day):
    done = run("send", day, "--kafka", kafka, "--name", name, "--speed", 10)
    assert done.returncode == 0, done.stderr
    sent = [(u["ts"], u["weight"]) for _, u in on_topic(kafka, json.loads(done.stdout))]
    assert sent == [(START, 7), (START + 50, 8)]
    assert '"line": 4' in done.stderr


def test_now_replaces_the_times(kafka, name, day):
    before = int(time.time() * 1000)
    done = run("send", day, "--kafka", kafka, "--updates-topic", name, "--now")
    times = [update["ts"] for _, update in on_topic(kafka, json.loads(done.stdout))]
    assert len(times) == 2
    assert before <= min(times) <= max(times) <= time.time() * 1000


@pytest.mark.parametrize(
    ("flags", "words"), [(["--strict"], "line 4"), (["--speed", 0], "--speed")]
)
def test_bad_input_is_refused(kafka, name, day, flags, words):
    done = run("send", day, "--kafka", kafka, "--name", name, *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
