import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadtide._container import Contents
from roadtide._errors import InputError
from roadtide.network._network import Network
from roadtide.network._values import as_ids, as_weights

ids = st.integers(0, 4) | st.sampled_from([-(2**63), 2**63 - 1, -1])


@settings(deadline=None)
@given(
    st.lists(st.tuples(ids, ids, st.sampled_from([0, 1, 2, 10**9, math.inf])), min_size=1),
    st.booleans(),
)
def test_each_pair_keeps_its_cheapest_arc_and_the_rest_are_counted(arcs, undirected):
    network = Network.from_arrays(*zip(*arcs, strict=True), undirected=undirected)
    proper = [(u, v, w) for u, v, w in arcs if u != v]
    listed = proper + [(v, u, w) for u, v, w in proper if undirected]
    cheapest = {}
    for u, v, w in listed:
        cheapest[u, v] = min(w, cheapest.get((u, v), math.inf))
    found = zip(network.tails.tolist(), network.heads.tolist(), network.weights, strict=True)
    assert list(found) == [(u, v, w) for (u, v), w in cheapest.items()]
    assert sorted(network.nodes.tolist()) == sorted({end for arc in arcs for end in arc[:2]})
    assert network._summary == {
        "parallel_arcs_collapsed": len(listed) - len(cheapest),
        "self_loops_dropped": len(arcs) - len(proper),
    }


def test_a_single_node_is_a_network_but_nothing_is_not():
    assert Network.from_arrays([], [], [], nodes=[7]).nodes.tolist() == [7]
    with pytest.raises(InputError, match="empty"):
        Network.from_arrays([], [], [])


def test_a_network_cannot_be_changed_through_any_array():
    weights = np.array([5.0])
    network = Network.from_arrays([1], [2], weights)
    weights[0] = 6
    with pytest.raises(ValueError, match="read-only"):
        network.weights[0] = 7
    assert network.weights.tolist() == [5]


def test_lengths_come_from_the_kept_arc_and_else_from_coordinates():
    network = Network.from_arrays(
        [1, 1, 2, 2],
        [2, 2, 1, 3],
        [9, 4, 4, 4],
        length_m=[90, 40, math.nan, math.nan],
        nodes=[2, 1],
        lons=[10, 10],
        lats=[51, 50],
    )
    assert network._lengths == pytest.approx([40, 111_195, math.nan], abs=1, nan_ok=True)
    assert network._summary["nodes_without_coordinates"] == 1


def test_contents_are_viewed_in_place_beside_unknown_arrays():
    network = Network.from_arrays([1], [2], [3], unit="ms")
    contents = network._to_contents()
    view = Network._from_contents(Contents(contents.meta, contents.arrays | {"x": np.zeros(1)}))
    assert np.shares_memory(view.tails, network.tails)
    assert (view.unit, view._lons, view._summary) == ("ms", None, network._summary)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length_m": [1, 2]}, "length_m has 2"),
        ({"length_m": [-1]}, "length_m: -1"),
        ({"unit": "s"}, "unit"),
        ({"lons": [0], "lats": [0]}, "nodes, lons and lats"),
        ({"nodes": [1], "lons": [0], "lats": [91]}, "lats: 91"),
        ({"nodes": [1, 1], "lons": [0, 1], "lats": [0, 0]}, "node 1 in two places"),
    ],
)
def test_wrong_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        Network.from_arrays([1], [2], [3], **options)


@pytest.mark.parametrize(
    "values",
    [range(1, 3), (1, 2.0), np.array([1, 2], np.uint8), np.array([1.0, 2.0]), np.arange(1, 3)],
)
def test_ids_come_from_any_array_like(values):
    found = as_ids(values, "ids")
    assert (found.dtype, found.tolist()) == (np.int64, [1, 2])


def test_a_large_id_beside_a_float_is_not_rounded():
    assert as_ids([2**62 + 1, 1.0], "ids").tolist() == [2**62 + 1, 1]


def test_int64_ids_are_not_copied():
    values = np.arange(3)
    assert as_ids(values, "ids") is values


@pytest.mark.parametrize("bad", [True, math.nan, math.inf, "7", 1.5, None, 2**63, 2.0**53])
def test_a_bad_id_is_named(bad):
    for values in ([1, bad], np.array([bad])):
        with pytest.raises(InputError) as caught:
            as_ids(values, "sources")
        assert f"sources: {bad!r}" in str(caught.value)


@pytest.mark.parametrize("values", [{1, 2}, "12", b"12", 5, [[1, 2]], [[1], [2, 3]]])
def test_ids_must_be_a_flat_sequence(values):
    with pytest.raises(InputError, match="sources must"):
        as_ids(values, "sources")


@pytest.mark.parametrize("bad", [-1, 0.5, 10**9 + 1, math.nan, -math.inf, True, "7", None, 10**400])
def test_a_bad_weight_is_named(bad):
    with pytest.raises(InputError) as caught:
        as_weights([1, bad], "weights")
    assert f"weights: {bad!r:.60} (at position 1)" in str(caught.value)
