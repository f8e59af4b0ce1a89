"""A generated rush hour over any network."""

from typing import Any

import numpy as np

from roadtide._arrays import Floats
from roadtide.network._network import Network
from roadtide.network._values import MAX_WEIGHT

# Keeps a burst within what the embedded broker retains.
_MOST_REPORTS = 30_000
_JAMS = 12


class RushHour:
    """Makes update messages, and keeps its own account of the weights that they lead to."""

    def __init__(self, network: Network, seed: int = 0) -> None:
        self._network = network
        self._rng = np.random.default_rng(seed)
        self._reported = network.weights.copy()
        self._closed = np.zeros(len(network.weights), dtype=bool)
        self._open_arcs = np.flatnonzero(np.isfinite(network.weights))
        self._severity = _severity(network, self._rng)

    @property
    def weights(self) -> Floats:
        """Each arc's weight once all the messages so far are applied."""
        return np.where(self._closed, np.inf, self._reported)

    def reports(self, phase: float) -> dict[str, list[int]]:
        """New weights for a sample of arcs. `phase` runs from 0 to 1, and the peak is midway."""
        rush = np.sin(np.pi * phase) ** 2
        most = min(len(self._open_arcs) / 4, _MOST_REPORTS)
        count = int(np.ceil(most * (0.3 + 0.7 * rush)))
        arcs = self._rng.choice(self._open_arcs, count, replace=False)
        slowdown = (1 + rush * self._severity[arcs]) * self._rng.lognormal(0, 0.05, count)
        weights = np.minimum(np.rint(self._network.weights[arcs] * slowdown), MAX_WEIGHT)
        self._reported[arcs] = weights
        return {
            "from": self._network.tails[arcs].tolist(),
            "to": self._network.heads[arcs].tolist(),
            "weight": weights.astype(np.int64).tolist(),
        }

    def closure(self, tail: int, head: int, closed: bool) -> dict[str, Any]:
        self._closed[(self._network.tails == tail) & (self._network.heads == head)] = closed
        return {"from": tail, "to": head, "closed": closed}


def _severity(network: Network, rng: np.random.Generator) -> Floats:
    """What the peak adds to each arc, as a multiple of its built weight.

    Fast roads suffer most, the more so towards the centre and around a few jams.
    """
    severity = rng.gamma(4, 0.25, len(network.weights))
    lons, lats, lengths = network._lons, network._lats, network._lengths
    if lons is None or lats is None or lengths is None or not len(severity):
        return severity
    points = lons * np.cos(np.radians(np.nanmean(lats))) + 1j * lats
    points = np.nan_to_num(points - np.nanmean(points))
    points /= points.std() or 1
    tails, heads = (points[ends] for ends in network._arc_ends())
    speeds = np.nan_to_num(lengths / np.maximum(network.weights, 1))
    major = np.clip(speeds / (np.median(speeds) or 1), 0.5, 2.2) ** 2
    inbound = np.where(np.abs(heads) < np.abs(tails), 1.0, 0.5)
    crowding = 0.1 + 0.5 * np.exp(-2 * np.abs(tails) ** 2)
    for jam in rng.choice(tails, _JAMS, p=major / major.sum()):
        crowding += 0.9 * np.exp(-((np.abs(tails - jam) / 0.2) ** 2))
    scaled: Floats = (0.7 + 0.3 * severity) * major * inbound * crowding
    return scaled
