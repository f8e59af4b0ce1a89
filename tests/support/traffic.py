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
        self.places = {}  # Each node's longitude and latitude, in a network with coordinates.
        if network._lons is not None:
            places = zip(network._lons.tolist(), network._lats.tolist(), strict=True)
            self.places = dict(zip(network.nodes.tolist(), places, strict=True))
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

    def _add_arc(self, update):
        """The reason for which it cannot be added, if there is one."""
        places, length = {}, math.nan
        if self.places:
            for end in ("from", "to"):
                given = update.get(f"{end}_lon", math.nan), update.get(f"{end}_lat", math.nan)
                places[update[end]] = self.places.get(update[end], given)
            length = _metres(*places.values())
        if update.get("speed_kmh") == 0:
            return "impassable"
        if "weight" not in update and self._unit != "ms":
            return "wrong_unit"
        if "speed_kmh" not in update:
            built = update["weight"] if "weight" in update else round(update["seconds"] * 1000)
        elif math.isnan(length):
            return "no_length"
        elif (built := round(length * 3600 / update["speed_kmh"])) > MAX_WEIGHT:
            return "out_of_range"
        self.arcs[update["from"], update["to"]] = _Arc(built, length, built)
        self.places.update(places)
        return None

    def _apply(self, update):
        pair, ts = (update["from"], update["to"]), update["ts"]
        if update.get("new") and pair not in self.arcs and (reason := self._add_arc(update)):
            return reason
        arc = self.arcs.get(pair)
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


def _metres(*places):
    """By the chord between the two points."""
    points = [
        (math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat))
        for lon, lat in (map(math.radians, place) for place in places)
    ]
    return 2 * 6_371_008.8 * math.asin(math.dist(*points) / 2)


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
