"""Well-formed updates to draw, and decoded ones as plain values."""

import math

from hypothesis import strategies as st

from roadtide._traffic import EFFECTS, NO_TIME
from roadtide.traffic._files import open_updates
from roadtide.traffic._rejections import refuse
from roadtide.traffic._updates import PLACE_FIELDS

T0 = 1_767_225_600_000  # 2026-01-01T00:00:00Z

_EFFECTS = {
    "weight": st.sampled_from([0, 1, 50, 900, 10**9]),
    "seconds": st.sampled_from([0, 0.0004, 1.2346, 30]),
    "speed_kmh": st.sampled_from([0, 1e-7, 12.5, 50]),
    "delta": st.sampled_from([-(10**9), -60, -1, 0, 1, 60, 10**9]),
    "closed": st.booleans(),
    "reset": st.just(True),
}


@st.composite
def updates(draw, arcs):
    """Times and expiries fall on a few whole seconds from T0, so that they often tie."""
    tail, head = draw(arcs)
    effect = draw(st.sampled_from(list(_EFFECTS)))
    update = {"from": tail, "to": head, effect: draw(_EFFECTS[effect])}
    update["ts"] = T0 + 1000 * draw(st.integers(0, 12))
    if draw(st.booleans()):
        update["ttl_s"] = draw(st.integers(0, 6))
    return update


def as_dicts(columns):
    found, new = [], columns.new
    for row in range(len(columns)):
        update = {"from": int(columns.tails[row]), "to": int(columns.heads[row])}
        update[EFFECTS[columns.effects[row]]] = float(columns.values[row])
        if columns.times[row] != NO_TIME:
            update["ts"] = int(columns.times[row])
        if not math.isnan(columns.ttls[row]):
            update["ttl_s"] = float(columns.ttls[row])
        if new[row]:
            places = zip(PLACE_FIELDS, columns.places[row].tolist(), strict=True)
            update |= {"new": True, **{name: at for name, at in places if not math.isnan(at)}}
        found.append(update)
    return found


def read_updates(path, reject=refuse, timezone="UTC"):
    with open_updates(path, reject, timezone) as (_, batches):
        yield from batches
