"""The meaning of a log of updates in plain Python, sharing no code with Roadtide."""

import math
from collections import Counter
from dataclasses import dataclass

MAX_WEIGHT = 10**9


@dataclass
class _Arc:
    built: float
    length: float
    weight: float
    weight_time: float = -math.inf
    weight_until: float = math.inf
    closed: bool = False
    closed_time: float = -math.inf
    closed_until: float = math.inf


class PlainFold:
    """Takes well-formed updates as dictionaries, with `ts` in epoch milliseconds."""

    def __init__(self, network, ttl=None):
        pairs = zip(network.tails.tolist(), network.heads.tolist(), strict=True)
        lengths = network._lengths
        self.arcs = {
            pair: _Arc(built, math.nan if lengths is None else float(lengths[number]), built)
            for number, (pair, built) in enumerate(
                zip(pairs, network.weights.tolist(), strict=True)
            )
        }
        self.outcomes = Counter()  # "applied", "stale", or the reason of a rejection.
        self.as_of = None
        self._unit = network.unit
        self._ttl = math.inf if ttl is None else ttl

    def extend(self, updates):
        for update in updates:
            outcome = self._apply(update)
            self.outcomes[outcome] += 1
            if outcome == "applied":
                self.as_of = max(self.as_of or 0, update["ts"])
        return self

    def weights(self, now):
        """In the order of the network's arcs."""
        return [
            math.inf if arc.closed and now < arc.closed_until else _in_force(arc, now)
            for arc in self.arcs.values()
        ]

    def _apply(self, update):
        arc, ts = self.arcs.get((update["from"], update["to"])), update["ts"]
        if arc is None:
            return "unknown_arc"
        until = ts + 1000 * update.get("ttl_s", self._ttl)
        if "closed" in update:
            own_until = ts + 1000 * update.get("ttl_s", math.inf)
            return _close(arc, update["closed"], ts, own_until)
        if "reset" in update:
            both = _set(arc, arc.built, ts, math.inf), _close(arc, False, ts, math.inf)
            return "applied" if "applied" in both else "stale"
        if "delta" in update:
            return _add(arc, update["delta"], ts, until)
        if "weight" in update:
            return _set(arc, update["weight"], ts, until)
        if update.get("speed_kmh") == 0:
            return _set(arc, math.inf, ts, until)
        if self._unit != "ms":
            return "wrong_unit"
        if "seconds" in update:
            return _set(arc, round(update["seconds"] * 1000), ts, until)
        if math.isnan(arc.length):
            return "no_length"
        weight = round(arc.length * 3600 / update["speed_kmh"])
        return "out_of_range" if weight > MAX_WEIGHT else _set(arc, weight, ts, until)


def _in_force(arc, time):
    return arc.weight if time < arc.weight_until else arc.built


def _set(arc, weight, ts, until):
    if ts < arc.weight_time:
        return "stale"
    arc.weight, arc.weight_time, arc.weight_until = weight, ts, until
    return "applied"


def _add(arc, delta, ts, until):
    if ts < arc.weight_time:
        return "stale"
    weight = _in_force(arc, ts) + delta
    if weight == math.inf:
        return "impassable"
    if not 0 <= weight <= MAX_WEIGHT:
        return "out_of_range"
    arc.weight, arc.weight_until = weight, until
    return "applied"


def _close(arc, closed, ts, until):
    if ts < arc.closed_time:
        return "stale"
    arc.closed, arc.closed_time, arc.closed_until = closed, ts, until
    return "applied"
