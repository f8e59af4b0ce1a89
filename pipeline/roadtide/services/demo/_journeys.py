"""The few journeys that the demo follows."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from roadtide._arrays import Ints
from roadtide.network._network import Network

# East and north of the middle, in standard deviations of the nodes' coordinates.
_PLACES = {"the centre": 0j, "north": 1.6j, "south": -1.6j, "east": 1.6 + 0j, "west": -1.6 + 0j}
_TRIPS = (("south", "the centre"), ("west", "east"), ("north", "south"), ("the centre", "east"))


class Journeys(NamedTuple):
    labels: list[str]
    sources: Ints
    targets: Ints


def choose_journeys(network: Network) -> Journeys:
    """Long journeys within the largest part of the network that is connected both ways."""
    usable = _largest_component(network)
    lons, lats = network._lons, network._lats
    if lons is None or lats is None or np.isnan(lons[usable]).all():
        sources, targets = network.nodes[np.random.default_rng(0).choice(usable, (2, len(_TRIPS)))]
        labels = [f"{source} to {target}" for source, target in zip(sources, targets, strict=True)]
        return Journeys(labels, sources, targets)
    east, north = (
        (degrees - np.nanmean(degrees)) / (np.nanstd(degrees) or 1)
        for degrees in (lons[usable], lats[usable])
    )
    nodes = {
        place: network.nodes[usable[np.nanargmin(np.abs(east + 1j * north - point))]]
        for place, point in _PLACES.items()
    }
    sources, targets = np.array([(nodes[start], nodes[end]) for start, end in _TRIPS]).T
    return Journeys([f"{start} to {end}".capitalize() for start, end in _TRIPS], sources, targets)


def _largest_component(network: Network) -> Ints:
    """Positions in `network.nodes`."""
    passable = np.isfinite(network.weights)
    tails, heads = (ends[passable] for ends in network._arc_ends())
    graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(len(network.nodes),) * 2)
    _, component = connected_components(graph, connection="strong")
    return np.flatnonzero(component == np.bincount(component).argmax())
