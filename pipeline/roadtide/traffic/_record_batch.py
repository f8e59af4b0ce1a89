"""Kafka records to a batch, in the same way whether they come from a broker or a recording."""

import numpy as np

from roadtide._arrays import Ints
from roadtide._traffic import LAST_TIME
from roadtide.traffic._decode import decode
from roadtide.traffic._folding import Batch
from roadtide.traffic._rejections import Locate
from roadtide.traffic._skew import refuse_future

DEFAULT_MAX_SKEW = 300.0


def record_times(timestamps: Ints, read_at: Ints | int) -> Ints:
    """A record that has no timestamp takes the time at which it was read."""
    return np.where((timestamps < 0) | (timestamps > LAST_TIME), read_at, timestamps)


def record_batch(
    values: list[bytes | None],
    timestamps: Ints,
    read_at: Ints | int,
    max_skew: float,
    locate: Locate,
) -> Batch:
    """`max_skew` is in seconds."""
    updates, rejections = decode(values)
    times = record_times(timestamps, read_at)
    if updates.untimed.any():
        updates = updates.with_default_times(times[updates.records])
    now = int(np.max(read_at))
    updates, early = refuse_future(updates, np.minimum(times, read_at), now, max_skew)
    return Batch(updates, locate, rejections, early)
