"""Each limit that docs/updates.md states, at its edge."""

import msgpack
import orjson
import pytest

from roadtide.traffic._decode import decode

GOOD = {"from": 1, "to": 2, "weight": 7}


def sized(pack, size):
    overhead = len(pack(GOOD | {"note": "x" * 100_000})) - 100_000
    return GOOD | {"note": "x" * (size - overhead)}


def nested(_, depth):
    note = 0
    for _ in range(depth - 1):
        note = [note]
    return GOOD | {"note": note}


def as_lists(_, length):
    return {key: [value] * length for key, value in GOOD.items()}


def as_list(_, length):
    return [GOOD] + [0] * (length - 1)


@pytest.mark.parametrize("pack", [msgpack.packb, orjson.dumps])
@pytest.mark.parametrize(
    ("make", "limit", "named"),
    [
        (sized, 16 << 20, "16 MiB"),
        (nested, 32, "32 deep"),
        (as_lists, 10**6, "1,000,000"),
        (as_list, 10**6, "1,000,000"),
    ],
)
def test_a_record_at_a_limit_is_read_and_one_past_it_is_refused(pack, make, limit, named):
    updates, rejections = decode([pack(make(pack, limit))])
    assert len(updates) > 0
    assert "too_large" not in rejections.counts()
    updates, (rejection,) = decode([pack(make(pack, limit + 1))])
    assert (len(updates), rejection.reason, rejection.index) == (0, "too_large", None)
    assert named in rejection.message


@pytest.mark.sanitized
def test_commas_in_text_and_in_inner_lists_are_not_counted_as_updates():
    record = orjson.dumps([GOOD | {"note": [0] * 10**6}, '\\"' + "," * 10**6, GOOD])
    updates, (rejection,) = decode([record])
    assert (len(updates), rejection.index) == (2, 1)
