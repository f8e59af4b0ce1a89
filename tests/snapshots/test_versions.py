import os
import shutil

import numpy as np
import pytest

import roadtide
from roadtide import Index, Replica
from roadtide.snapshots._control import Claim
from roadtide.snapshots._publisher import MAX_COPIES
from roadtide.snapshots._status import read_status
from support.graphs import PALETTES, Truth, grid_network
from support.processes import wait_until

NETWORK = grid_network(12)
CORNERS = (0, 143)


def scale(index, factor):
    index.apply(NETWORK.tails, NETWORK.heads, NETWORK.weights * factor)


@pytest.fixture
def index():
    index = Index.build(NETWORK)
    index.publish("city")
    return index


@pytest.fixture
def folder(index, shm_dir):
    return shm_dir / "roadtide.city"


def test_a_replica_takes_each_new_version_at_its_next_call(index):
    replica = Replica("city")
    for factor in range(1, 6):
        scale(index, factor)
        assert replica.distance(*CORNERS) == replica.route(*CORNERS).distance == 22 * factor
    assert read_status("city").copies == 2


def test_a_snapshot_keeps_its_version_and_costs_one_copy_until_it_ends(index):
    replica = Replica("city")
    with replica.snapshot() as snapshot:
        for factor in range(2, 12):
            scale(index, factor)
        assert (snapshot.version, snapshot.as_of, snapshot.distance(*CORNERS)) == (1, None, 22)
        assert read_status("city").copies == 3
    scale(index, 1)
    assert read_status("city").copies == 2
    with pytest.raises(roadtide.Error, match="after the end"):
        snapshot.distance(*CORNERS)


def test_past_the_cap_only_the_oldest_snapshot_expires(index):
    replica, held = Replica("city"), []
    for factor in range(2, MAX_COPIES + 1):
        held.append(replica.snapshot())
        scale(index, factor)
    for _ in range(5):
        scale(index, 1)
        assert read_status("city").copies <= MAX_COPIES
    for query in (held[0].distance, held[0].route):
        with pytest.raises(roadtide.Error, match="snapshot 1 has expired"):
            query(*CORNERS)
    assert [snapshot.distance(*CORNERS) for snapshot in held[1:]] == [44, 66, 88, 110]


def test_copies_that_were_held_catch_up_with_every_window_that_they_missed(index):
    rng, truth, replica, held = np.random.default_rng(0), Truth(NETWORK), Replica("city"), []
    for _ in range(150):
        if rng.random() < 0.3:
            held = [*held[-2:], replica.snapshot()][rng.integers(3) :]
        index.apply(*truth.random_window(rng, PALETTES[2]))
        truth.check(replica, rng, routes=1)


def test_a_version_carries_its_time_and_position(index):
    nothing = np.empty(0, np.int64), np.empty(0)
    index._apply_arcs(*nothing, as_of=1234, position={("a", 0): 5, ("b", 3): 2**40})
    scale(index, 2)
    with Replica("city").snapshot() as snapshot:
        assert (snapshot.version, snapshot.as_of) == (3, 1234)
        assert snapshot._position == {("a", 0): 5, ("b", 3): 2**40}


def test_a_second_writer_is_refused(index):
    with pytest.raises(roadtide.Error, match=f"'city' already has a writer .process {os.getpid()}"):
        Index.build(NETWORK).publish("city")


def test_snapshots_outlive_their_writer_and_a_successor_carries_on(shm_dir):
    first = Index.build(NETWORK)
    first.publish("city")
    scale(first, 2)
    del first
    replica = Replica("city")
    assert read_status("city").writer_pid is None
    with replica.snapshot() as old:
        successor = Index.build(grid_network(13, weight=5))
        successor.publish("city")
        assert (old.version, old.distance(*CORNERS)) == (2, 44)
    assert (replica._version(), replica.distance(0, 168)) == (3, 120)
    successor.apply([], [], [])
    files = sorted(file.name.split("-")[0] for file in (shm_dir / "roadtide.city").iterdir())
    assert files == ["control", "copy", "copy", "layout"]


def test_unpublish_leaves_nothing_and_the_index_goes_on(index, shm_dir):
    replica = Replica("city")
    with replica.snapshot() as snapshot:
        roadtide.unpublish("city")
        scale(index, 3)
        assert (snapshot.distance(*CORNERS), index.distance(*CORNERS)) == (22, 66)
    assert not list(shm_dir.iterdir())
    with pytest.raises(roadtide.Error, match="nothing is published under the name 'city'"):
        replica.distance(*CORNERS)
    index.publish("city")
    assert replica.distance(*CORNERS) == 66


@pytest.mark.parametrize("bad", ["../up", "a/b", "", "..", "/etc", "x\0"])
def test_a_name_cannot_leave_the_folder(bad):
    for use in (Index.build(NETWORK).publish, Replica, roadtide.unpublish):
        with pytest.raises(roadtide.Error, match="not valid"):
            use(bad)


def test_only_the_owner_can_write_whatever_the_umask(shm_dir):
    before = os.umask(0)
    try:
        Index.build(NETWORK).publish("city")
    finally:
        os.umask(before)
    assert {path.stat().st_mode & 0o022 for path in shm_dir.rglob("*")} == {0}


@pytest.mark.parametrize("file", ["control", "copy-0", "layout-1"])
@pytest.mark.parametrize("damage", ["empty", "cut", "garble", "delete"])
def test_a_damaged_file_is_an_error_until_a_new_writer_mends_it(shm_dir, file, damage):
    Index.build(NETWORK).publish("city")
    path = shm_dir / "roadtide.city" / file
    whole = path.read_bytes()
    at = 9 if file == "control" else len(whole) - 200
    if damage == "delete":
        path.unlink()
    else:
        garbled = whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]
        path.write_bytes({"empty": b"", "cut": whole[:at], "garble": garbled}[damage])
    with pytest.raises(roadtide.Error, match="city"):
        Replica("city")
    Index.build(NETWORK).publish("city")
    assert Replica("city").distance(*CORNERS) == 22


def test_a_writer_replaces_a_damaged_spare_and_refuses_to_build_on_a_damaged_version(index, folder):
    (folder / "copy-1").write_bytes(b"")
    index.apply([0], [1], [0])
    assert Replica("city").distance(*CORNERS) == 21
    (folder / "copy-1").write_bytes(b"")
    with pytest.raises(roadtide.Error, match="copy-1 is damaged"):
        index.apply([0], [1], [1])


def test_a_snapshot_is_from_the_new_folder_after_the_old_one_is_deleted_by_hand(shm_dir):
    Index.build(NETWORK).publish("city")
    replica = Replica("city")
    shutil.rmtree(shm_dir / "roadtide.city")
    Index.build(grid_network(12, weight=5)).publish("city")
    with replica.snapshot() as snapshot:
        assert snapshot.distance(*CORNERS) == replica.distance(*CORNERS) == 110


def test_ctrl_c_just_after_a_version_is_published_leaves_it_readable(index, monkeypatch):
    point_at = Claim.point_at

    def interrupted(*arguments):
        point_at(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Claim, "point_at", interrupted)
        with pytest.raises(KeyboardInterrupt):
            scale(index, 2)
    assert Replica("city").distance(*CORNERS) == index.distance(*CORNERS) == 44


def test_a_publish_that_fails_leaves_nothing_and_frees_the_name(shm_dir, monkeypatch):
    index, full = Index.build(NETWORK), shutil.disk_usage(shm_dir)._replace(free=0)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: full)
        with pytest.raises(roadtide.Error) as kept:  # as a notebook keeps its last traceback
            index.publish("city")
    assert not list(shm_dir.iterdir())
    index.publish("city")
    assert Replica("city").distance(*CORNERS) == 22
    assert "--shm-size" in str(kept.value)


def test_short_queries_come_to_notice_a_folder_that_was_deleted_by_hand(shm_dir):
    Index.build(NETWORK).publish("city")
    one, many = Replica("city"), Replica("city")
    shutil.rmtree(shm_dir / "roadtide.city")
    Index.build(grid_network(12, weight=2)).publish("city")
    wait_until(lambda: one.distance(*CORNERS) == many.route(*CORNERS).distance == 44, timeout=10)
