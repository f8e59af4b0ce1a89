import json
import math
from collections import Counter
from itertools import pairwise

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roadtide
from roadtide.traffic._checkpoint import Bookmark, Checkpoint
from roadtide.traffic._decode import decode
from roadtide.traffic._encode import encode, from_messages
from roadtide.traffic._state import TrafficState, initial_columns
from roadtide.traffic._updates import Updates
from support.queries import schema
from support.traffic import PlainFold
from support.updates import T0, as_dicts, read_updates, updates

pytestmark = pytest.mark.sanitized

PLACED = {"nodes": [1, 2, 3], "lons": [7.0, 7.01, math.nan], "lats": [43.0, 43.0, math.nan]}
NETWORKS = [
    roadtide.Network.from_arrays([1, 2], [2, 3], [100, 10], **options)
    for options in [{"unit": "ms", **PLACED}, {"unit": "ms", "length_m": [5, 6]}, PLACED]
]
LOG = [
    {"from": 1, "to": 9, "weight": 5, "ts": T0, "new": True, "to_lon": 7.5, "to_lat": -43.25},
    {"from": 1, "to": 2, "delta": 1, "ts": T0 + 1},
    {"from": 2, "to": 1, "seconds": 2.5, "ts": T0 + 2, "new": True},
]


@st.composite
def with_new_roads(draw):
    update = draw(updates(st.sampled_from([(1, 2), (2, 1), (2, 9), (9, 1), (9, 8), (3, 8)])))
    if update.keys() & {"weight", "seconds", "speed_kmh"} and draw(st.booleans()):
        update["new"] = True
        for end in draw(st.sets(st.sampled_from(["from", "to"]))):
            update |= {f"{end}_lon": draw(st.sampled_from([7.02, 7.03])), f"{end}_lat": 43.01}
    return update


def fresh(network, ttl=None):
    return TrafficState(network, initial_columns(network.weights), ttl)


def finder(network):
    numbers = {arc: n for n, arc in enumerate(arcs_of(network))}
    return lambda *ends: np.array([numbers.get(arc, -1) for arc in zip(*ends, strict=True)], int)


def arcs_of(network):
    return list(zip(network.tails.tolist(), network.heads.tolist(), strict=True))


def fold(state, log, known=None):
    columns = from_messages(log)
    return state.fold(columns, finder(known or state.base)(columns.tails, columns.heads))


def stored(state):
    return Checkpoint.decode(Checkpoint.take(state, Bookmark(), T0)().encode(), "test")


@settings(max_examples=120, deadline=None)
@given(
    base=st.sampled_from(NETWORKS),
    log=st.lists(with_new_roads(), min_size=8, max_size=25),
    ttl=st.sampled_from([None, 3]),
    cuts=st.lists(
        st.tuples(st.integers(0, 25), st.sampled_from(["batch", "window", "restart"])), max_size=6
    ),
)
def test_any_batches_windows_and_restarts_give_the_plain_fold_of_the_log(base, log, ttl, cuts):
    state, plain, outcomes = fresh(base, ttl), PlainFold(base, ttl), Counter()
    network, weights = base, base.weights.copy()  # As an index would have them.
    for (start, _), (end, cut) in pairwise([(0, ""), *sorted(cuts), (25, "window")]):
        folded = fold(state, log[start:end], network)
        outcomes += Counter(applied=folded.applied, stale=folded.stale) + folded.rejections.counts()
        assert outcomes == plain.extend(log[start:end]).outcomes
        if cut == "restart":
            checkpoint, state = stored(state), fresh(base, ttl)
            network, weights = base, base.weights.copy()
            assert checkpoint.restore(state, finder(base)) == 0
        elif cut == "window":
            now, network = T0 + 600 * end, state.network
            weights = np.r_[weights, network.weights[len(weights) :]]
            arcs, changed = state.take_changes(now)
            weights[arcs] = changed
            assert weights.tolist() == state.weights_at(now).tolist() == plain.weights(now)
    assert arcs_of(network) == list(plain.arcs)
    assert network.weights.tolist() == [arc.built for arc in plain.arcs.values()]
    if plain.places:
        places = np.column_stack([network._lons, network._lats])
        np.testing.assert_equal(places, [plain.places[node] for node in network.nodes])
        np.testing.assert_allclose(network._lengths, [arc.length for arc in plain.arcs.values()])


def test_arcs_added_one_at_a_time_seldom_copy_the_state_and_never_the_network(monkeypatch):
    base = roadtide.Network.from_arrays(range(1000), range(1, 1001), [1] * 1000)
    state, copies, grown = fresh(base), [], []
    grow = roadtide.Network._grown
    monkeypatch.setattr(roadtide.Network, "_grown", lambda *of: grown.append(1) or grow(*of))
    for head in range(2, 202):
        before = state.columns["weights"]
        one = from_messages({"from": 0, "to": head, "weight": head, "new": True, "ts": T0})
        state.fold(one, np.array([-1]))
        copies.append(not np.shares_memory(before, state.columns["weights"]))
    assert (sum(copies), grown) == (2, [])
    assert state.take_changes(T0)[1].tolist() == list(range(2, 202))
    assert (len(state.network.tails), len(state.network.nodes), grown) == (1200, 1001, [1])


@pytest.mark.parametrize("pack", [msgpack.packb, lambda value: json.dumps(value).encode()])
def test_every_shape_of_record_carries_new_roads_and_fits_the_schema(pack):
    lists = {key: [update.get(key) for update in LOG] for key in set().union(*LOG)}
    for records in (LOG, [LOG], [lists]):
        assert as_dicts(decode([pack(record) for record in records])[0]) == LOG
        for record in records:
            schema("update").validate(record)


def test_files_carry_new_roads_through_their_sorting(tmp_path):
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, LOG[::-1])))
    (tmp_path / "a.csv").write_text(
        "ts,from,to,weight,delta,seconds,New,to_lon,to_lat\n"
        f"{T0 + 2},2,1,,,2.5,yes,,\n{T0 + 1},1,2,,1,,false,999,\n{T0},1,9,5,,,TRUE,7.5,-43.25\n"
    )
    for name in ("a.jsonl", "a.csv"):
        assert as_dicts(Updates.join(list(read_updates(tmp_path / name)))) == LOG
    assert as_dicts(Updates.join([from_messages(update) for update in LOG])) == LOG


def test_sent_records_keep_their_limit_and_give_a_junction_its_place_on_every_partition():
    both = {"from_lon": 0.1, "from_lat": 0.1, "to_lon": 7.5, "to_lat": -43.25}
    spokes = [{**LOG[2], "from": 2**40 + n, "to": 9, "ttl_s": 0.1} for n in range(40)]
    spokes = [{**spoke, "from_lon": 0.1, "from_lat": 0.1} for spoke in spokes]
    records = [record for _, record in encode(from_messages([*LOG, *spokes]), 3, 1000)]
    assert max(map(len, records)) <= 1000
    received = sorted(as_dicts(decode(records)[0]), key=lambda u: (u["ts"], u["from"]))
    assert received == [*LOG, *(spoke | both for spoke in spokes)]


@pytest.mark.parametrize(
    ("fields", "words", "is_in_schema"),
    [
        ({"weight": 1, "new": 1}, "'new' must be true or false", True),
        ({"delta": 1}, "not with delta, closed or reset", True),
        ({"closed": False}, "not with delta, closed or reset", True),
        ({"reset": True}, "not with delta, closed or reset", True),
        ({"weight": 1, "to_lon": 181, "to_lat": 0}, "'to_lon' must be", True),
        ({"weight": 1, "from_lon": 0, "from_lat": "north"}, "'from_lat' must be", True),
        ({"weight": 1, "to_lat": 0}, "both its longitude and its latitude", False),
        ({"weight": 1, "to": 1}, "from a node to itself", False),
        ({"speed_kmh": 0}, "speed 0", False),
        ({"speed_kmh": 30}, "both ends have them", False),
        ({"weight": 1, "new": False}, "no such arc (to add it, set 'new' to true)", False),
    ],
)
def test_a_bad_new_road_is_rejected_with_its_cause_and_adds_nothing(fields, words, is_in_schema):
    update, state = {"from": 1, "to": 9, "ts": T0, "new": True, **fields}, fresh(NETWORKS[0])
    columns, rejections = decode([msgpack.packb(update)])
    (rejection,) = [*rejections, *state.fold(columns, np.full(len(columns), -1)).rejections]
    assert words in rejection.message
    assert state.network is NETWORKS[0]
    assert schema("update").is_valid(update) != is_in_schema


def test_a_checkpoint_is_of_its_network_with_or_without_the_added_arcs():
    state = fresh(NETWORKS[0])
    fold(state, LOG)
    checkpoint = stored(state)
    for tail, head, weight, fits in [(2, 1, 2500, True), (2, 1, 7, False), (3, 1, 2500, False)]:
        index = roadtide.Index.build(NETWORKS[0])
        index.add_arcs([tail], [head], [weight])
        assert checkpoint.is_of(index._network) == fits
    assert [checkpoint.is_of(n) for n in (*NETWORKS, state.network)] == [True, False, False, True]


def test_on_a_new_map_added_arcs_are_added_again_or_only_carry_their_state():
    state = fresh(NETWORKS[0])
    fold(state, [*LOG, {"from": 2, "to": 1, "weight": 70, "ts": T0 + 3, "ttl_s": 5}])
    other = roadtide.Network.from_arrays([2], [1], [44], unit="ms", **PLACED)
    moved = fresh(other)
    assert stored(state).restore(moved, finder(other)) == 1
    assert arcs_of(moved.network) == [(2, 1), (1, 9)]
    assert (moved.network.nodes[-1], moved.network._lons[-1]) == (9, 7.5)
    assert [moved.weights_at(T0 + ms).tolist() for ms in (10, 9000)] == [[70, 5], [44, 5]]
