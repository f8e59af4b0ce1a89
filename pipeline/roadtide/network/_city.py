"""A generated city for the demo, with one-way streets, arterials, a ring motorway and a river."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from roadtide._arrays import Flags, Ints
from roadtide._errors import InputError
from roadtide.network._geometry import EARTH_RADIUS_M
from roadtide.network._network import Network
from roadtide.network._streets import RIVER_WIDTH_M, Kind, StreetPlan

Points = NDArray[np.complex128]

# In the open Atlantic, so that nobody takes it for a real place.
_CENTRE_LON, _CENTRE_LAT = -30.0, 45.0
_SPEEDS_KMH = np.array([0, 28, 42, 58, 95])  # by Kind
# The share of side streets that are let onto a road of each Kind. Few ways through make districts
# the separate places that they are in a real city.
_ACCESS = np.array([1.0, 1.0, 0.5, 0.25, 0.0])


def generate_city(junctions: int = 50_000, seed: int = 0) -> Network:
    """A network in milliseconds, with coordinates, in which every node can reach every other."""
    if junctions < 1:
        raise InputError(f"a city needs at least one junction, not {junctions}")
    rng = np.random.default_rng(seed)
    radius = 85 * math.sqrt(max(junctions, 1_000))
    while True:
        plan = StreetPlan(radius, seed)
        tails, heads, kinds, one_way = _segments(plan, rng)
        points = _bend(plan, rng)
        metres = np.abs(points[heads] - points[tails])
        weights = np.maximum(np.rint(metres * 3600 / _SPEEDS_KMH[kinds]), 1)
        # The city is what lies nearest to the centre in time, so it reaches out along fast roads.
        # The middle counts for little, which fills it evenly from a start on the inner ring.
        effort = weights * (1 + np.abs(points[tails]))
        graph = csr_array((effort, (tails, heads)), shape=(len(points),) * 2)
        times = dijkstra(graph, directed=False, indices=[plan.roads[0].junctions[0]])[0]
        if np.isfinite(times).sum() >= junctions:
            break
        radius *= 1.2
    kept = np.sort(np.argsort(times, kind="stable")[:junctions])
    ids = np.zeros(len(points), dtype=np.int64)
    ids[kept] = np.arange(1, junctions + 1)
    inside = (ids[tails] > 0) & (ids[heads] > 0)
    tails, heads, weights = ids[tails[inside]], ids[heads[inside]], weights[inside]
    both = _two_way(tails, heads, one_way[inside], junctions)
    degrees = np.degrees(1 / EARTH_RADIUS_M) * points[kept]
    return Network.from_arrays(
        np.r_[tails, heads[both]],
        np.r_[heads, tails[both]],
        np.r_[weights, weights[both]],
        nodes=ids[kept],
        lons=np.round(_CENTRE_LON + degrees.real / math.cos(math.radians(_CENTRE_LAT)), 6),
        lats=np.round(_CENTRE_LAT + degrees.imag, 6),
        unit="ms",
    )


def _segments(plan: StreetPlan, rng: np.random.Generator) -> tuple[Ints, Ints, Ints, Flags]:
    """The pieces of road between junctions that get built: ends, kind and whether one-way."""
    pieces = [
        (tail, head, road.kind, road.one_way)
        for road in plan.roads
        for (_, tail), (_, head) in pairwise(sorted(road.junctions.items()))
        if road.kind != Kind.NONE and tail != head
    ]
    tails, heads, kinds, one_way = np.array(pieces, dtype=np.int64).T
    points = np.array(plan.points)
    largest = np.zeros(len(points), dtype=np.int64)
    np.maximum.at(largest, np.r_[tails, heads], np.r_[kinds, kinds])
    meets = np.maximum(largest[tails], largest[heads])
    middles = (points[tails] + points[heads]) / 2
    cul_de_sacs = 0.2 * np.abs(middles) / plan.radius
    built = (kinds > Kind.STREET) | (rng.random(len(kinds)) < _ACCESS[meets] * (1 - cul_de_sacs))
    in_river = np.abs(middles.imag - plan.river_y) < RIVER_WIDTH_M / 4
    built &= ~in_river | (kinds >= Kind.ARTERIAL)
    return tails[built], heads[built], kinds[built], one_way[built] == 1


def _bend(plan: StreetPlan, rng: np.random.Generator) -> Points:
    """Warp the sheet gently, so that roads curve and the river winds, and none come to cross."""
    points: Points = np.array(plan.points)
    radius = plan.radius
    near_river = np.exp(-(((points.imag - plan.river_y) / (0.22 * radius)) ** 2))
    points = points + 0.045j * radius * near_river * np.sin(points.real / (0.075 * radius))
    for wavelength in np.geomspace(1.3 * radius, 700, 14):
        axis = np.exp(1j * rng.uniform(0, math.tau))
        phase = math.tau * ((points / axis).real / wavelength + rng.random())
        # A shear across the wave keeps areas, so the sheet cannot fold.
        points = points + 1j * axis * 0.017 * wavelength * np.sin(phase)
    turned: Points = points * np.exp(0.35j)
    return turned


def _two_way(tails: Ints, heads: Ints, one_way: Flags, junctions: int) -> Flags:
    """Which pieces run both ways: also those one-way ones that would be a trap."""
    ends = np.r_[tails, heads[~one_way]], np.r_[heads, tails[~one_way]]
    graph = csr_array((np.ones(len(ends[0])), ends), shape=(junctions + 1,) * 2)
    _, component = connected_components(graph, connection="strong")
    both: Flags = ~one_way | (component[tails] != component[heads])
    return both
