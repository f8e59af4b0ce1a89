"""The warning that a network's distances come near the largest that can be stored."""

import warnings

import numpy as np

from roadtide.index._queries import Queries
from roadtide.network._network import Network

_UNREACHABLE = 2**31 - 1
_FACTOR = 16
_SOURCES, _TARGETS, _HEAVIEST = 16, 2048, 8


def warn_of_long_distances(index: Queries, network: Network) -> None:
    """Estimate the longest distance from sampled nodes and the heaviest arcs, then go farther."""
    weights = np.where(np.isfinite(network.weights), network.weights, 0)
    if weights.sum() * _FACTOR < _UNREACHABLE:
        return
    heaviest = np.argpartition(-weights, min(_HEAVIEST, len(weights) - 1))[:_HEAVIEST]
    sample = np.random.default_rng(0).permutation(network.nodes)[:_TARGETS]
    targets = np.concatenate([network.heads[heaviest], network.tails[heaviest], sample])
    outward = np.nan_to_num(index.matrix(targets[: 2 * _HEAVIEST + _SOURCES], targets), posinf=0)
    inward = np.nan_to_num(index.matrix(targets, targets[outward.argmax(axis=1)]), posinf=0)
    if (longest := max(outward.max(), inward.max())) * _FACTOR >= _UNREACHABLE:
        warnings.warn(
            f"this network has distances of {longest:,.0f} or more, within a factor of {_FACTOR}"
            f" of {_UNREACHABLE:,}, from which a total counts as unreachable: use a coarser unit",
            stacklevel=3,
        )
