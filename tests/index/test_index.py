import math
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import roadtide
from roadtide import Index, Network
from support.graphs import grid_network


@pytest.fixture
def index():
    """10 -> 20 -> 30, with a slower direct arc, and 40 on its own."""
    network = Network.from_arrays(
        [10, 20, 10], [20, 30, 30], [1, 2, 9], nodes=[10, 20, 30, 40], length_m=[100, 200, 250]
    )
    return Index.build(network)


def test_a_route_has_its_nodes_and_length(index):
    assert index.route(10, 30) == roadtide.Route(3, [10, 20, 30], 300)
    assert index.route(40, 40) == roadtide.Route(0, [40], 0)


def test_unreachable_is_infinity_and_has_no_route(index):
    assert index.distance(30, 10) == math.inf
    assert index.route(30, 10) is None
    assert index.matrix([10], [30, 40]).tolist() == [[3, math.inf]]


def test_a_window_counts_what_changed_and_the_last_value_wins(index):
    stats = index.apply([10, 10, 20, 10], [20, 30, 30, 20], [0, 4, 2, math.inf])
    assert (stats.increases, stats.decreases) == (1, 1)
    assert index.route(10, 30).nodes == [10, 30]


@pytest.mark.parametrize(
    ("window", "message"),
    [
        (([10, 30], [20, 20], [5, 5]), "no arc from 30 to 20, only one the other way"),
        (([10, 77], [20, 20], [5, 5]), "no arc from 77 to 20"),
        (([10, 20], [20, 30], [5, -1]), "-1"),
        (([10, 20], [20, 30], [5, 1.5]), "1.5"),
        (([10, 20], [20, 30], [5, math.nan]), "nan"),
        (([10, 20], [20, 30], [5, 1_000_000_001]), "1000000001"),
        (([10, 20], [20, 30], [5]), "as many"),
        (([10], [20], [5], "guess"), "no strategy 'guess'"),
    ],
)
def test_a_bad_window_raises_and_changes_nothing(index, window, message):
    with pytest.raises(roadtide.Error, match=message):
        index.apply(*window)
    assert index.distance(10, 30) == 3


@pytest.mark.parametrize("node", [77, -1, 2**63, 10.5, "10", None, True])
def test_a_bad_node_is_named(index, node):
    for query in (index.distance, index.route):
        with pytest.raises(roadtide.Error, match=str(node)):
            query(10, node)
    for query in (index.distances, index.matrix):
        with pytest.raises(roadtide.Error, match=str(node)):
            query([node], [10])


def test_numpy_integers_and_whole_floats_are_ids(index):
    assert index.distance(np.int32(10), np.uint64(30)) == index.distance(10.0, 30) == 3


def test_empty_queries_give_empty_arrays(index):
    assert index.distances([], []).shape == (0,)
    assert index.matrix([10], []).shape == (1, 0)
    assert index.matrix([], [10]).shape == (0, 1)


def test_a_matrix_past_the_limit_is_refused(index):
    with pytest.raises(roadtide.Error, match="cells"):
        index.matrix(np.full(40_000, 10), np.full(40_000, 10))


def test_a_single_node_works(tmp_path):
    Index.build(Network.from_arrays([7], [7], [3])).save(tmp_path / "one.rti")
    index = Index.load(tmp_path / "one.rti")
    index.publish("one")
    index.apply([], [], [])
    assert roadtide.Replica("one").route(7, 7).nodes == [7]


def test_a_total_at_the_limit_is_unreachable_and_build_warns():
    network = Network.from_arrays(
        [1, 2, 3, 3], [2, 3, 4, 5], [10**9, 10**9, 147_483_646, 147_483_647]
    )
    with pytest.warns(UserWarning, match="within a factor of 16"):
        index = Index.build(network)
    assert index.distances([1, 1], [4, 5]).tolist() == [2**31 - 2, math.inf]


def test_build_is_silent_where_only_the_sum_of_all_weights_is_large():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert Index.build(grid_network(30, weight=10**6)).distance(0, 899) == 58 * 10**6


def test_a_saved_index_keeps_built_and_current_weights(index, tmp_path):
    index.apply([10, 10], [20, 30], [math.inf, 8])
    index.save(tmp_path / "city.rti")
    loaded = Index.load(tmp_path / "city.rti")
    assert loaded.route(10, 30) == roadtide.Route(8, [10, 30], 250)
    assert sorted(loaded._network.weights) == [1, 2, 9]


def test_every_cut_and_every_flipped_byte_of_an_index_file_is_an_error(index, tmp_path):
    path = tmp_path / "city.rti"
    index.save(path)
    whole = path.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(roadtide.Error, match=r"city\.rti"):
                Index.load(path)


def test_saving_to_a_missing_folder_names_it(index, tmp_path):
    with pytest.raises(roadtide.Error, match="nowhere"):
        index.save(tmp_path / "nowhere" / "city.rti")


def test_labels_that_cannot_fit_are_refused_with_the_figure(monkeypatch):
    monkeypatch.setattr("roadtide.index._store.available_memory", lambda: 2_000_000)
    with pytest.raises(roadtide.Error, match=r"needs \d+ MB .* only 2 MB"):
        Index.build(grid_network(80))


def test_threads_that_query_during_windows_see_whole_versions():
    network = grid_network(30)
    index = Index.build(network)

    def ask(_):
        return {index.distance(0, 899) / 58, *(index.distances([0, 29], [899, 870]) / 58)}

    with ThreadPoolExecutor(3) as pool:
        answers = pool.map(ask, range(3000))
        for turn in range(100):
            index.apply(network.tails, network.heads, network.weights * (1, 1000)[turn % 2])
        assert set().union(*answers) <= {1, 1000}


@pytest.mark.parametrize("setting", ["ROADTIDE_THREADS", "ROADTIDE_VECTOR"])
def test_a_bad_setting_is_named(monkeypatch, setting):
    monkeypatch.setenv(setting, "many")
    program = "from roadtide import *; Index.build(Network.from_arrays([1], [2], [3]))"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert f"InputError: {setting}" in done.stderr
