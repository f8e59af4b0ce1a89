from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadtide._errors import InputError
from roadtide.traffic._decode import decode
from roadtide.traffic._encode import encode, from_messages, partitions_of
from support.updates import T0, as_dicts, updates

ARCS = st.sampled_from([(1, 2), (2, 1), (-(2**63), 2**63 - 1), (2**40, 3)])


@given(st.lists(updates(ARCS), max_size=30), st.integers(1, 5), st.integers(200, 600))
def test_records_keep_each_arc_on_one_partition_in_order_and_within_the_limit(log, count, limit):
    received, homes = [], {}
    for partition, record in encode(from_messages(log), count, limit):
        assert len(record) <= limit
        for update in as_dicts(decode([record])[0]):
            assert homes.setdefault(arc_of(update), partition) == partition < count
            received.append(update)
    assert sorted(received, key=arc_of) == sorted(log, key=arc_of)


def arc_of(update):
    return update["from"], update["to"]


def test_early_and_missing_times_survive():
    log = [{"from": 1, "to": 2, "weight": 3, "ts": ts} for ts in (0, 60.001, None, T0)]
    ((_, record),) = encode(from_messages(log), 1)
    assert [u.get("ts") for u in as_dicts(decode([record])[0])] == [0, 60_001, None, T0]


def test_the_hash_is_splitmix64_and_spreads_neighbouring_arcs():
    # SplitMix64's first output from the seed 0.
    first = 0xE220A8397B1DCDAF
    assert partitions_of(np.array([1]), np.array([0]), 10_007).tolist() == [first % 10_007]
    nodes = np.arange(12_000)
    assert np.bincount(partitions_of(nodes, nodes + 1, 12)).min() > 900


def test_numpy_values_and_datetimes_are_taken():
    moment = datetime(2026, 1, 1, tzinfo=UTC)
    one = {"from": np.int64(1), "to": 2, "weight": np.float32(3), "ts": moment}
    lists = {"from": np.array([1]), "to": (2,), "weight": [3], "ts": np.array([T0], "M8[ms]")}
    for messages in (one, [one], iter([one]), lists):
        assert as_dicts(from_messages(messages)) == [{"from": 1, "to": 2, "weight": 3, "ts": T0}]


@pytest.mark.parametrize(
    ("bad", "words"),
    [({"from": 1, "to": 2, "weight": 2**80}, "'weight'"), (7, "must be a map"), ({}, "'from'")],
)
def test_a_bad_update_raises_with_its_place(bad, words):
    with pytest.raises(InputError, match=f"^update 1: .*{words}"):
        from_messages([{"from": 1, "to": 2, "reset": True}, bad])
