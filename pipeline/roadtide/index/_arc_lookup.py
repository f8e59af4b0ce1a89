"""From pairs of node ids to arcs, in a network that may have grown."""

from typing import NamedTuple, Self

import numpy as np

from roadtide import _engines
from roadtide._arrays import Ints
from roadtide.network._network import Network

# Added arcs have a table of their own until they are one in this many.
_ARCS_PER_ADDED = 16


class ArcLookup(NamedTuple):
    """Making the table of all arcs is the slowest part of a growth, so the old one stays."""

    older: _engines.ArcFinder
    size: int  # the number of arcs in `older`
    added: _engines.ArcFinder | None = None

    @classmethod
    def build(cls, directory: _engines.Directory, network: Network) -> Self:
        return cls(_engines.ArcFinder(directory, network.tails, network.heads), len(network.tails))

    def grown(self, directory: _engines.Directory, network: Network) -> Self:
        tails, heads = network.tails[self.size :], network.heads[self.size :]
        if len(tails) * _ARCS_PER_ADDED > len(network.tails):
            return self.build(directory, network)
        return self._replace(added=_engines.ArcFinder(directory, tails, heads))

    def find(self, tails: Ints, heads: Ints) -> Ints:
        """Each pair's place in the network's arrays, or -1."""
        arcs = self.older.find(tails, heads)
        if self.added is not None and len(rest := np.flatnonzero(arcs < 0)):
            later = self.added.find(tails[rest], heads[rest])
            arcs[rest] = np.where(later < 0, -1, later + self.size)
        return arcs
