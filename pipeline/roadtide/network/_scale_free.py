"""A generated network without small separators, like a social one: a few hubs, and short paths."""

import numpy as np

from roadtide._errors import InputError
from roadtide.network._network import Network

_LINKS = 3  # that each node makes when it joins


def generate_scale_free(nodes: int, seed: int = 0) -> Network:
    """Preferential attachment: each node links to earlier ones, in proportion to their degrees.

    The network is connected, its ids run from 0, and each link is two arcs of weight 1.
    """
    if nodes < 1:
        raise InputError(f"a network needs at least one node, not {nodes}")
    rng = np.random.default_rng(seed)
    joining = np.repeat(np.arange(1, nodes), _LINKS)
    # To pick a node by degree is to pick either end of an earlier link.
    link = (rng.random(len(joining)) * (joining - 1) * _LINKS).astype(np.int64)
    chosen = np.where(rng.random(len(joining)) < 0.5, joining[link], -1)
    chosen[:_LINKS] = 0
    waiting = np.flatnonzero(chosen < 0)
    while len(waiting):
        chosen[waiting] = chosen[link[waiting]]
        waiting = waiting[chosen[waiting] < 0]
    ids = rng.permutation(nodes)  # so that an id says nothing of a node's degree
    return Network.from_arrays(
        ids[joining], ids[chosen], np.ones(len(joining)), nodes=ids, undirected=True
    )
