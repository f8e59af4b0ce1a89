"""Distances on the Earth."""

import numpy as np

from roadtide._arrays import Floats

EARTH_RADIUS_M = 6_371_008.8


def great_circle_m(lons: Floats, lats: Floats, to_lons: Floats, to_lats: Floats) -> Floats:
    """The metres between points given in degrees, pair by pair."""
    north = np.sin(np.radians(to_lats - lats) / 2)
    east = np.sin(np.radians(to_lons - lons) / 2)
    haversine = north**2 + np.cos(np.radians(lats)) * np.cos(np.radians(to_lats)) * east**2
    metres: Floats = 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return metres
