"""A network and its traffic in the form that the map page draws."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from roadtide._arrays import Flags, Floats, Ints
from roadtide.network._geometry import great_circle_m
from roadtide.network._network import Network

# static/roads.js reads what these describe.
_WORLD = 2**31  # Web Mercator units round the equator: 2 cm each, and differences fit an int32
_TWO_WAY = 4  # added to an arc's rank
_LEVELS_PER_DOUBLING = 16
_SLOWEST = 2 * _LEVELS_PER_DOUBLING
_CLOSED = 255

_RANK_SPEEDS = (1.3, 1.8, 2.3)  # where ranks 1 to 3 begin, in multiples of the median built speed
_MAX_LATITUDE = 85.05
_STRIPS = 64


@dataclass(frozen=True)
class Roads:
    """The arcs whose ends both have coordinates, with minor roads first and neighbours together."""

    arcs: NDArray[np.uint32]
    built: NDArray[np.float32]

    @classmethod
    def pack(cls, network: Network) -> tuple[Self, bytes]:
        """The bytes are four int32 for each arc (x and y of its tail, then of its head), and then
        a byte for each: its rank, and whether it has an opposite.
        """
        nowhere = np.full(len(network.nodes), np.nan)
        lons, lats = (nowhere if part is None else part for part in (network._lons, network._lats))
        tails, heads = network._arc_ends()
        arcs = np.flatnonzero(np.isfinite(lons[tails] + lons[heads]))
        tails, heads = tails[arcs], heads[arcs]
        if network._lengths is None:
            metres = great_circle_m(lons[tails], lats[tails], lons[heads], lats[heads])
        else:
            metres = network._lengths[arcs]
        built = np.maximum(network.weights[arcs], 1)
        ranks = _ranks(metres / built)
        points = _project(np.nan_to_num(lons), np.nan_to_num(lats))
        ends = np.hstack([points[tails], points[heads]])
        order = np.lexsort((ends[:, 0], _strips(ends[:, 1]), ranks))
        kinds = (ranks + _TWO_WAY * _two_way(tails, heads, len(lons))).astype(np.uint8)
        roads = cls(arcs[order].astype(np.uint32), built[order].astype(np.float32))
        return roads, ends[order].tobytes() + kinds[order].tobytes()

    def levels(self, weights: Floats) -> bytes:
        """A byte for each arc: its weight against the built one, on a logarithmic scale."""
        current = weights.astype(np.float32).take(self.arcs)
        with np.errstate(invalid="ignore"):  # closed now, and when built
            slowdown = np.fmax(current / self.built, 1)
        levels = np.minimum(np.rint(np.log2(slowdown) * _LEVELS_PER_DOUBLING), _SLOWEST)
        return np.where(np.isinf(current), _CLOSED, levels).astype(np.uint8).tobytes()


def _project(lons: Floats, lats: Floats) -> NDArray[np.int32]:
    """x runs east and y south, as on a screen."""
    north = np.arcsinh(np.tan(np.radians(np.clip(lats, -_MAX_LATITUDE, _MAX_LATITUDE))))
    turns = np.stack([lons / 360, -north / (2 * np.pi)], axis=1)
    points: NDArray[np.int32] = np.rint(turns * _WORLD).astype("<i4")
    return points


def _ranks(speeds: Floats) -> Ints:
    moving = speeds[speeds > 0]
    typical = np.median(moving) if len(moving) else 1.0
    return np.digitize(np.nan_to_num(speeds) / typical, _RANK_SPEEDS)


def _two_way(tails: Ints, heads: Ints, nodes: int) -> Flags:
    pairs = np.minimum(tails, heads) * nodes + np.maximum(tails, heads)
    _, pair, counts = np.unique(pairs, return_inverse=True, return_counts=True)
    both: Flags = counts[pair] > 1
    return both


def _strips(ys: NDArray[np.int32]) -> Ints:
    """Bands from north to south that hold about as many arcs each."""
    if not len(ys):
        return np.zeros(0, dtype=np.int64)
    return np.digitize(ys, np.quantile(ys, np.linspace(0, 1, _STRIPS)))
