"""Updates from the future. Applied, one would make its arc's updates stale until that time."""

import numpy as np

from roadtide import _traffic
from roadtide._arrays import Ints
from roadtide.traffic._rejections import Rejections
from roadtide.traffic._updates import Updates


def refuse_future(
    updates: Updates, record_times: Ints, now_ms: int, max_skew_s: float
) -> tuple[Updates, Rejections]:
    """Take out those more than `max_skew_s` ahead of their record's timestamp or of the clock.

    `record_times[updates.records]` are their records' timestamps, negative where there is none.
    An update that has no time yet is judged by its record's, which it is going to take.
    """
    bases = np.where(record_times < 0, now_ms, np.minimum(record_times, now_ms))
    limits = bases + round(min(max_skew_s * 1000, _traffic.LAST_TIME))
    times = updates.times
    if (record_times > limits).any():
        times = np.where(updates.untimed, record_times[updates.records], times)
    ahead = times > limits[updates.records]
    rows = np.flatnonzero(ahead)

    def with_times(row: int, message: str) -> str:
        at = rows[row]
        base = int(bases[updates.records[at]])
        return (
            f"from {updates.tails[at]} to {updates.heads[at]}: {message}:"
            f" {(int(times[at]) - base) / 1000:,.0f} s ahead of"
            f" {'the clock' if base == now_ms else 'the timestamp of its record'}"
        )

    problems = np.full(len(rows), _traffic.FUTURE, dtype=np.uint8)
    rejections = Rejections(problems, updates.records[rows], updates.items[rows], with_times)
    return updates[~ahead] if len(rows) else updates, rejections
