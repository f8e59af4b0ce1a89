import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadtide._traffic import NEVER
from roadtide.network._network import Network
from roadtide.traffic._encode import from_messages
from roadtide.traffic._state import TrafficState, initial_columns
from support.traffic import PlainFold
from support.updates import T0, updates

pytestmark = pytest.mark.sanitized

INF = math.inf
NETWORKS = [
    Network.from_arrays([1, 2, 3], [2, 1, 1], [100, 0, INF], length_m=lengths, unit=unit)
    for lengths, unit in [([250, math.nan, 0], "ms"), (None, "ms"), ([1, 2, 3], None)]
]
ARCS = st.sampled_from([(1, 2), (1, 2), (1, 2), (2, 1), (3, 1), (1, 3)])


def fold(state, network, log):
    numbers = {arc: n for n, arc in enumerate(zip(network.tails, network.heads, strict=True))}
    arcs = [numbers.get((update["from"], update["to"]), -1) for update in log]
    return state.fold(from_messages(log), np.array(arcs, dtype=np.int64))


@settings(max_examples=400, deadline=None)
@given(
    network=st.sampled_from(NETWORKS),
    log=st.lists(updates(ARCS), min_size=4, max_size=25),
    ttl=st.sampled_from([None, 3]),
    cuts=st.lists(st.tuples(st.integers(0, 25), st.integers(0, 19)), max_size=8),
)
def test_any_windows_at_any_times_give_the_plain_fold_of_the_log(network, log, ttl, cuts):
    state, plain = (
        TrafficState(network, initial_columns(network.weights), ttl),
        PlainFold(network, ttl),
    )
    weights, outcomes = network.weights.copy(), Counter()
    for (start, _), (end, second) in pairwise([(0, 0), *sorted(cuts), (25, 12)]):
        folded = fold(state, network, log[start:end])
        outcomes += Counter(applied=folded.applied, stale=folded.stale) + folded.rejections.counts()
        now = T0 + 1000 * second  # The clock may go backwards too.
        arcs, changed = state.take_changes(now)
        weights[arcs] = changed
        plain.extend(log[start:end])
        assert weights.tolist() == state.weights_at(now).tolist() == plain.weights(now)
        assert (outcomes, state.as_of) == (plain.outcomes, plain.as_of)


def weight_after(log, second, ttl=None, current=100):
    """Of the arc 1 to 2, built with 100. Each update is its second, and its fields."""
    network = NETWORKS[0]
    state = TrafficState(network, initial_columns([current, 0, INF]), ttl)
    fold(state, network, [{"from": 1, "to": 2, "ts": T0 + 1000 * s, **f} for s, f in log])
    return state.weights_at(T0 + 1000 * second)[0]


def test_a_speed_gives_the_time_for_the_length():
    assert weight_after([(0, {"speed_kmh": 36})], 0) == 25_000


def test_an_older_value_is_stale_and_an_equal_time_goes_in_log_order():
    assert weight_after([(5, {"weight": 1}), (5, {"weight": 2}), (4, {"weight": 3})], 9) == 2


def test_a_delta_adds_to_the_weight_in_force_at_its_own_time():
    jam = (0, {"weight": 500, "ttl_s": 5})
    assert weight_after([jam, (4, {"delta": 1})], 99) == 501
    assert weight_after([jam, (5, {"delta": 1})], 99) == 101


def test_a_closure_outlasts_weights_and_the_default_ttl():
    log = [(0, {"closed": True}), (1, {"weight": 7, "ttl_s": 99})]
    assert weight_after(log, 50, ttl=2) == INF
    assert weight_after([*log, (2, {"closed": False})], 50, ttl=2) == 7


def test_it_starts_from_the_current_weights_and_returns_to_the_built_ones():
    assert weight_after([(0, {"delta": 1})], 0, current=40) == 41
    assert weight_after([(0, {"delta": 1, "ttl_s": 1})], 1, current=40) == 100
    assert weight_after([(0, {"reset": True})], 0, current=40) == 100


def test_each_window_holds_only_the_arcs_that_were_updated_or_expired():
    count, random = 300, np.random.default_rng(1)
    network = Network.from_arrays(range(count), range(1, count + 1), [1] * count)
    state = TrafficState(network, initial_columns(network.weights))
    expiries = np.full(count, NEVER)
    for second in range(60):
        now, chosen = T0 + 1000 * second, random.choice(count, 40, replace=False)
        ttls = random.integers(1, 30, len(chosen))
        log = [
            {"from": arc, "to": arc + 1, "weight": 9, "ts": now, "ttl_s": ttl if ttl < 25 else None}
            for arc, ttl in zip(network.tails[chosen], ttls, strict=True)
        ]
        fold(state, network, log)
        expiries[chosen] = np.where(ttls < 25, now + 1000 * ttls, NEVER)
        expired = np.flatnonzero(expiries <= now)
        expiries[expired] = NEVER
        assert sorted(state.take_changes(now)[0]) == sorted([*chosen, *expired])
        assert state.next_expiry == expiries.min()


def test_a_state_made_from_another_s_columns_carries_on_with_its_expiries():
    network = NETWORKS[0]
    first = TrafficState(network, initial_columns(network.weights))
    fold(first, network, [{"from": 1, "to": 2, "weight": 5, "ts": T0, "ttl_s": 2}])
    second = TrafficState(network, {name: c.copy() for name, c in first.columns.items()})
    assert [second.take_changes(T0 + ms)[1].tolist() for ms in (0, 1999, 2000)] == [[5], [], [100]]
