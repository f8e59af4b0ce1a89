"""Readers and writers as real processes. In each version all arcs have the same weight."""

import multiprocessing
import os
import random
import signal
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import roadtide
from roadtide import Index, Replica
from roadtide.snapshots._status import read_status
from support.graphs import grid_network
from support.processes import wait_until

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork")

SIDE = 40
NETWORK = grid_network(SIDE)
NODES = np.arange(0, SIDE * SIDE, 7)
ROWS, COLUMNS = np.divmod(NODES, SIDE)
HOPS = abs(ROWS[:, None] - ROWS) + abs(COLUMNS[:, None] - COLUMNS)
FACTORS = (1, 1000, 1_000_000)  # so far apart that no mixture of two looks like either
forking = multiprocessing.get_context("fork")


def write(index, turn):
    index.apply(NETWORK.tails, NETWORK.heads, NETWORK.weights * FACTORS[turn % 3])


def check_whole(queries):
    for size in (len(NODES), 40):  # the one holds its version, the other checks it afterwards
        found = queries.matrix(NODES[:size], NODES[-size:])
        assert any((found == HOPS[:size, -size:] * factor).all() for factor in FACTORS)
    for _ in range(20):
        assert queries.distance(0, int(NODES[-1])) / HOPS[0, -1] in FACTORS
    route = queries.route(0, NODES[-1])
    assert len(route.nodes) - 1 == HOPS[0, -1]
    assert route.distance / HOPS[0, -1] in FACTORS


def read_forever(rounds):
    replica = Replica("race")
    while True:
        check_whole(replica)
        rounds.value += 1


def write_forever():
    index = Index.build(NETWORK)
    index.publish("race")
    for turn in range(10**9):
        write(index, turn)


@contextmanager
def running(target, *arguments):
    process = forking.Process(target=target, args=arguments)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()
    assert process.exitcode == -signal.SIGKILL, "it failed before it was killed"


def advance(index, reader, rounds, count):
    goal, turn = rounds.value + count, 0
    while rounds.value < goal:
        assert reader.is_alive(), "the reader saw a mixed version"
        write(index, turn := turn + 1)


@pytest.fixture
def index():
    index = Index.build(NETWORK)
    index.publish("race")
    return index


def test_readers_that_race_a_writer_see_whole_versions(index):
    rounds = [forking.RawValue("q") for _ in range(2)]
    with running(read_forever, rounds[0]) as one, running(read_forever, rounds[1]) as two:
        advance(index, one, rounds[0], 500)
        advance(index, two, rounds[1], 500)


def test_a_reader_stopped_mid_query_blocks_nothing_and_then_answers_whole(index):
    rounds, replica = forking.RawValue("q"), Replica("race")
    with running(read_forever, rounds) as reader:
        for stop in range(60):
            advance(index, reader, rounds, 2)
            os.kill(reader.pid, signal.SIGSTOP)
            held = []
            for turn in range(7):
                if stop % 2:  # newer versions are held too, so that the reader's expires
                    held.append(replica.snapshot())
                write(index, turn)
            os.kill(reader.pid, signal.SIGCONT)
        advance(index, reader, rounds, 2)


def test_a_killed_reader_leaks_nothing(index):
    def hold(holding):
        with Replica("race").snapshot() as snapshot:
            holding.value = 1
            while True:
                check_whole(snapshot)

    holding = forking.RawValue("q")
    with running(hold, holding):
        wait_until(lambda: holding.value)
        for turn in range(4):
            write(index, turn)
        assert read_status("race").copies == 3
    index._heartbeat()
    assert read_status("race").copies == 2


def test_a_killed_writer_leaves_a_whole_version_and_its_successor_goes_higher(shm_dir):
    Index.build(NETWORK).publish("race")
    replica, moments, seen = Replica("race"), random.Random(0), 1
    for attempt in range(40):
        with running(write_forever):
            if attempt % 2:  # otherwise it is killed while it starts
                wait_until(lambda seen=seen: replica._version() > seen)
            time.sleep(moments.random() * 0.03)
        check_whole(replica)
        check_whole(Replica("race"))
        assert replica._version() >= seen
        seen = replica._version()
    Index.build(NETWORK).publish("race")
    assert len(list((shm_dir / "roadtide.race").iterdir())) == 4


def test_a_live_writer_in_another_process_keeps_its_name():
    Index.build(NETWORK).publish("race")
    with running(write_forever) as writer:
        wait_until(lambda: Replica("race")._version() > 1)
        assert read_status("race").writer_pid == writer.pid
        for use in (Index.build(NETWORK).publish, roadtide.unpublish):
            with pytest.raises(roadtide.Error, match=f"process {writer.pid}"):
                use("race")


def test_a_forked_child_cannot_write_its_parents_snapshots(index):
    def attempt():
        with pytest.raises(roadtide.Error, match="forked"):
            write(index, 1)

    child = forking.Process(target=attempt)
    child.start()
    child.join()
    assert (child.exitcode, Replica("race")._version()) == (0, 1)


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="reads Linux's /proc")
def test_a_replica_maps_the_files_shared_and_read_only(shm_dir):
    Index.build(NETWORK).publish("race")
    replica = Replica("race")
    lines = Path("/proc/self/maps").read_text().splitlines()
    assert [line.split()[1] for line in lines if str(shm_dir) in line] == ["r--s"] * 3
    check_whole(replica)
