import math

import msgpack
import numpy as np
import pytest

from roadtide.traffic._decode import decode
from roadtide.traffic._skew import refuse_future
from support.queries import schema
from support.updates import T0

SKEW, DAY = 300_000, 86_400_000


def judge(ts, stamp, max_skew_s=SKEW / 1000):
    good = {"from": 1, "to": 2, "weight": 1, "ts": T0 - 9 * DAY}
    updates, _ = decode([b"", msgpack.packb([good, good | {"ts": ts}, good])])
    return refuse_future(updates, np.array([0, stamp]), T0, max_skew_s)


@pytest.mark.parametrize(
    ("ts", "stamp"),
    [
        (T0 + SKEW, T0),
        (T0 - DAY + SKEW, T0 - DAY),
        (T0 + SKEW, -1),
        (T0, T0 + DAY),
        (None, -1),
        (None, T0 + SKEW),
    ],
)
def test_a_time_within_the_skew_is_kept(ts, stamp):
    kept, rejections = judge(ts, stamp)
    assert (len(kept), len(rejections)) == (3, 0)


@pytest.mark.parametrize(
    ("ts", "stamp", "ahead_of"),
    [
        (T0 + SKEW + 1, T0, "300 s ahead of the clock"),
        (T0, T0 - DAY, "86,400 s ahead of the timestamp of its record"),
        (T0 + SKEW + 1, -1, "the clock"),
        (T0 + DAY, T0 + DAY, "the clock"),
        (None, T0 + DAY, "86,400 s ahead of the clock"),
        (None, 2**63 - 1, "the clock"),
    ],
)
def test_a_time_past_the_skew_is_rejected_alone(ts, stamp, ahead_of):
    kept, (rejection,) = judge(ts, stamp)
    assert kept.items.tolist() == [0, 2]
    message = rejection.as_message(lambda n: {"topic": "t", "partition": 0, "offset": n})
    schema("rejected").validate(message)
    assert (message["offset"], message["index"], message["reason"]) == (1, 1, "future")
    assert ahead_of in message["message"]


def test_an_endless_skew_refuses_nothing():
    assert not judge("9999-01-01", T0, math.inf)[1]
