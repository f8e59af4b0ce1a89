import shutil
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import roadtide
from roadtide.snapshots._folder import Folder
from roadtide.snapshots._publisher import Publisher
from support.graphs import Truth, grid_edges, grid_network


def height(index):
    return int(index._store.layout.structure["height"].view(np.uint32)[0])


@pytest.fixture
def street():
    places = {"nodes": [1, 2, 3], "lons": [7.0, 7.001, 7.002], "lats": [43.0] * 3}
    return roadtide.Index.build(roadtide.Network.from_arrays([1, 2], [2, 3], [5, 7], **places))


def test_a_new_junction_has_its_place_and_its_roads_their_lengths(street):
    street.add_arcs([3, -9], [-9, 1], [1, 1], nodes=[-9, 1], lons=[7.002, 0], lats=[43.001, 0])
    assert street.nearest([7.002, 7.0], [43.001, 43.0]).tolist() == [-9, 1]
    assert street.route(3, -9).length_m == pytest.approx(111.2, abs=0.1)
    street.add_arcs([1], [3], [1], length_m=[500])
    assert street.route(1, 3) == roadtide.Route(1, [1, 3], 500)


def test_a_saved_index_keeps_a_new_arcs_built_and_current_weight(street, tmp_path):
    stats = street.add_arcs([3, 1, 3], [1, 2, 1], [100, 6, 40])
    assert (stats.increases, stats.decreases) == (1, 1)
    street.apply([3], [1], [90])
    street.save(tmp_path / "grown.rti")
    loaded = roadtide.Index.load(tmp_path / "grown.rti")
    assert loaded._network.weights.tolist() == [5, 7, 40]
    assert loaded.distance(3, 2) == 96


@pytest.mark.parametrize(
    ("arcs", "message"),
    [
        (([1, 4], [3, 4], [1, 1]), "from node 4 to itself"),
        (([1, 4], [3, 5], [1, -1]), "weights"),
        (([1, 4], [3], [1, 1]), "heads has 1"),
    ],
)
def test_a_bad_arc_adds_nothing(street, arcs, message):
    with pytest.raises(roadtide.Error, match=message):
        street.add_arcs(*arcs)
    assert (street.distance(1, 3), len(street._network.nodes)) == (12, 3)


def test_a_road_across_the_network_deepens_the_tree_by_one_at_most():
    index, rng = roadtide.Index.build(grid_network(40)), np.random.default_rng(0)
    order = index._store.layout.order
    for a, b in rng.choice(1600, (10, 2), replace=False):
        before = height(index)
        index.add_arcs([a, b], [b, a], [1, 1])
        assert height(index) <= before + 1
    # The order was mended, not made anew: all but the lifted vertices still follow each other.
    places = np.argsort(order)[index._store.layout.order]
    assert (np.diff(places) != 1).sum() <= 3 * 10


def test_a_network_built_road_by_road_stays_near_the_size_of_a_fresh_build():
    edges = grid_edges(30, 30)
    edges = edges[np.argsort(edges.max(axis=1), kind="stable")]
    index = roadtide.Index.build(roadtide.Network.from_arrays([], [], [], nodes=[0]))
    for some in np.array_split(edges, 40):
        index.add_arcs(*some.T, np.ones(len(some)))
    fresh = roadtide.Index.build(index._network)
    assert index._summary()["snapshot bytes"] < 1.6 * fresh._summary()["snapshot bytes"]
    Truth(index._network).check(index, np.random.default_rng(0), sources=5)


def test_replicas_answer_throughout_and_old_layouts_are_freed():
    index = roadtide.Index.build(grid_network(20, weight=100))
    index.publish("growing")
    replica, done, seen = roadtide.Replica("growing"), threading.Event(), []

    def read():
        while not done.is_set():
            seen.append(replica.distances([0, 0], [399, 399]).tolist())
        seen.append([replica.distance(0, 399)] * 2)

    with replica.snapshot() as held:
        reader = threading.Thread(target=read)
        reader.start()
        try:
            for road in range(1, 16):
                index.add_arcs([0, -road], [-road, 399], [100 - road, 0])
        finally:
            done.set()
            reader.join()
        assert held.distance(0, 399) == 3800
        with pytest.raises(roadtide.Error, match="-1"):
            held.distance(0, -1)
    assert seen[-1] == [85, 85]
    assert seen == sorted(seen, reverse=True)
    assert {tuple(pair) for pair in seen} <= {(d, d) for d in (3800, *range(85, 100))}
    index.apply([0], [-15], [1])
    folder = Folder("growing")
    assert (len(folder.numbers("layout")), len(folder.numbers("copy"))) == (1, 2)
    assert replica.distance(0, 399) == 1


def test_a_layout_that_does_not_fit_leaves_the_old_one_at_work(monkeypatch):
    network = grid_network(10)
    truth, index, rng = Truth(network), roadtide.Index.build(network), np.random.default_rng(0)
    index.publish("full")
    replica = roadtide.Replica("full")
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
        with pytest.raises(roadtide.Error, match="make it larger"):
            index.add_arcs([0], [99], [1])
    for _ in range(3):
        index.apply(*truth.change(rng.integers(0, 300, 2), [9, 0]))
        truth.check(replica, rng)
    index.add_arcs(*truth.add([0], [99], [1]))
    truth.check(replica, rng)


def test_ctrl_c_once_a_copy_has_the_new_layout_leaves_the_old_one_at_work(monkeypatch):
    network = grid_network(6)
    truth, index, rng = Truth(network), roadtide.Index.build(network), np.random.default_rng(0)
    index.publish("stopped")
    replica, begin = roadtide.Replica("stopped"), Publisher.begin

    def interrupted(publisher):
        begin(publisher)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Publisher, "begin", interrupted)
        with pytest.raises(KeyboardInterrupt):
            index.add_arcs([0, 99], [99, 35], [1, 1])
    for _ in range(2):
        index.apply(*truth.change(rng.integers(0, 100, 2), [9, 0]))
        truth.check(replica, rng)
