"""The street plan of a generated city, on a flat sheet where every road is straight.

Rings and avenues divide the land into convex plots. Each further road cuts one plot in two, so
roads meet only at junctions. Points are complex numbers, in metres from the centre.
"""

import cmath
import math
import random
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

RIVER_WIDTH_M = 360

_AVENUES = 14
_RINGS = (0.14, 0.3, 0.48, 1.0)  # as shares of the radius
_MOTORWAY_RING = 2
_SPACING_M = 45  # roads that end nearer than this on another one share a junction
_DISTRICT_M2 = 1_100_000


class Kind(IntEnum):
    NONE = 0  # the edge of the sheet
    STREET = 1
    COLLECTOR = 2
    ARTERIAL = 3
    MOTORWAY = 4


@dataclass
class Road:
    """`junctions` is keyed by the number of spacings from the road's start."""

    kind: Kind
    start: complex
    junctions: dict[int, int]
    one_way: bool


# Corners in order, each with the road that leads to the next.
Plot = list[tuple[complex, Road]]


class StreetPlan:
    """The river runs from west to east, `river_y` north of the centre. Main roads cross it."""

    def __init__(self, radius: float, seed: int) -> None:
        self.radius = radius
        self.river_y = -0.09 * radius
        self.points: list[complex] = []
        self.roads: list[Road] = []
        self._random = random.Random(seed)
        for plot in self._main_roads():
            for land in self._beside_river(plot):
                self._divide(land)

    def _main_roads(self) -> list[Plot]:
        step = math.tau / _AVENUES
        angles = [step * (at + 0.5 + self._random.uniform(-0.3, 0.3)) for at in range(_AVENUES)]
        corners = [
            [self._junction(cmath.rect(share * self.radius, angle)) for angle in angles]
            for share in _RINGS
        ]
        kinds = [Kind.ARTERIAL] * (len(_RINGS) - 1) + [Kind.NONE]
        kinds[_MOTORWAY_RING] = Kind.MOTORWAY
        rings = [
            [self._road(kind, ring[at - 1], ring[at]) for at in range(_AVENUES)]
            for kind, ring in zip(kinds, corners, strict=True)
        ]
        plots = [[(road.start, road) for road in rings[0]]]
        for level, (inner, outer) in enumerate(pairwise(corners)):
            avenues = []
            for at in range(_AVENUES):
                kind = Kind.COLLECTOR if level == 0 and at % 2 else Kind.ARTERIAL
                if level >= _MOTORWAY_RING and at % 4 == 2:
                    kind = Kind.MOTORWAY
                avenues.append(self._road(kind, inner[at], outer[at]))
            plots += [
                [
                    (self.points[inner[at - 1]], avenues[at - 1]),
                    (self.points[outer[at - 1]], rings[level + 1][at]),
                    (self.points[outer[at]], avenues[at]),
                    (self.points[inner[at]], rings[level][at]),
                ]
                for at in range(_AVENUES)
            ]
        return plots

    def _beside_river(self, plot: Plot) -> list[Plot]:
        south, rest = self._cut(plot, 1j, self.river_y - RIVER_WIDTH_M / 2, Kind.COLLECTOR)
        _, north = self._cut(rest, 1j, self.river_y + RIVER_WIDTH_M / 2, Kind.COLLECTOR)
        return [land for land in (south, north) if land]

    def _divide(self, plot: Plot) -> None:
        """Cut the plot with collectors until it is the size of a district."""
        sides = [(a, b) for (a, _), (b, _) in pairwise([*plot, plot[0]])]
        area = abs(sum((a.conjugate() * b).imag for a, b in sides)) / 2
        longest = max((b - a for a, b in sides), key=abs)
        if area < _SPACING_M**2:
            return
        along = longest / abs(longest)
        if area < _DISTRICT_M2 * self._random.uniform(0.7, 1.5):
            self._fill(plot, along)
            return
        along *= cmath.rect(1, self._random.uniform(-0.2, 0.2))
        low, high = _extent(plot, along)
        at = low + (high - low) * self._random.uniform(0.38, 0.62)
        for half in self._cut(plot, along, at, Kind.COLLECTOR):
            self._divide(half)

    def _fill(self, plot: Plot, along: complex) -> None:
        """Lay a district's own grid of streets, looser towards the edge, or leave it as a park."""
        outward = abs(sum(corner for corner, _ in plot)) / len(plot) / self.radius
        if outward > _RINGS[0] and self._random.random() < 0.06:
            return
        along *= self._random.choice([1, 1, 1j, cmath.rect(1, 0.6)])
        block = (68 + 45 * outward) * self._random.uniform(0.85, 1.2)
        one_way = self._random.random() < 1.15 - 2.4 * outward
        crossings = self._marks(plot, along, block * self._random.uniform(1.1, 1.6))
        strips = []
        for number, at in enumerate(self._marks(plot, along * 1j, block)):
            flow = (-1) ** number if one_way else 0
            strip, plot = self._cut(plot, along * 1j, at, Kind.STREET, flow)
            strips.append(strip)
        for strip in [*strips, plot]:
            for at in crossings:
                if self._random.random() > 0.05 + 0.35 * outward:
                    self._cut(strip, along, at, Kind.STREET)

    def _marks(self, plot: Plot, axis: complex, gap: float) -> list[float]:
        low, high = _extent(plot, axis)
        count = max(round((high - low) / gap), 1)
        return [
            low + (high - low) * (at + self._random.uniform(-0.15, 0.15)) / count
            for at in range(1, count)
        ]

    def _cut(
        self, plot: Plot, axis: complex, at: float, kind: Kind, flow: int = 0
    ) -> tuple[Plot, Plot]:
        """Lay a road across `axis`, `at` metres along it, and return the plots before and after.

        A `flow` of 1 or -1 makes the road one-way, and says which way.
        """
        turn = axis.conjugate()
        beyond = [(corner * turn).real - at for corner, _ in plot]
        crossed = [i for i in range(len(plot)) if (beyond[i - 1] > 0) != (beyond[i] > 0)]
        if not crossed:
            return ([], plot) if plot and beyond[0] > 0 else (plot, [])
        i, j = crossed[0], crossed[-1]
        ends = []
        for side in (i, j):
            (start, road), (end, _) = plot[side - 1], plot[side]
            share = beyond[side - 1] / (beyond[side - 1] - beyond[side])
            ends.append((start + (end - start) * share, road))
        junctions = [self._junction_on(road, point) for point, road in ends]
        if (beyond[i] > 0) == (flow > 0):
            junctions.reverse()
        road = self._road(kind, junctions[0], junctions[1], one_way=flow != 0)
        first = [ends[0], *plot[i:j], (ends[1][0], road)]
        second = [ends[1], *plot[j:], *plot[:i], (ends[0][0], road)]
        return (second, first) if beyond[i] > 0 else (first, second)

    def _road(self, kind: Kind, start: int, end: int, one_way: bool = False) -> Road:
        spacings = max(round(abs(self.points[end] - self.points[start]) / _SPACING_M), 1)
        self.roads.append(Road(kind, self.points[start], {0: start, spacings: end}, one_way))
        return self.roads[-1]

    def _junction(self, point: complex) -> int:
        self.points.append(point)
        return len(self.points) - 1

    def _junction_on(self, road: Road, point: complex) -> int:
        spacings = round(abs(point - road.start) / _SPACING_M)
        if spacings not in road.junctions:
            road.junctions[spacings] = self._junction(point)
        return road.junctions[spacings]


def _extent(plot: Plot, axis: complex) -> tuple[float, float]:
    along = [(corner * axis.conjugate()).real for corner, _ in plot]
    return min(along), max(along)
