"""With this, `--strict` names the earliest bad line, and not the first bad update to play."""

import numpy as np

from roadtide._traffic import EFFECTS
from roadtide.index._index import Index
from roadtide.traffic._rejections import Locate, Rejections, refuse
from roadtide.traffic._state import TrafficState, initial_columns
from roadtide.traffic._updates import Updates, pairs

_MOST_SUSPECTS = 10_000  # Arcs. An unknown one beyond these is refused when its turn comes.


class Foresight:
    """Takes the files' blocks in order, and raises for what is sure to be rejected.

    An unknown arc is only a suspect until all is read, since any later line may add it at an
    earlier time.
    """

    def __init__(self, index: Index) -> None:
        self._index = index
        self._trial = TrafficState(index._network, initial_columns(index._weights()))
        self._announced: set[tuple[int, int]] = set()
        self._suspected: set[tuple[int, int]] = set()
        self._suspects: list[tuple[Updates, Locate]] = []
        self._fault: tuple[Rejections, Locate] | None = None  # The first that is certain.

    def check(self, updates: Updates, rejections: Rejections, locate: Locate) -> None:
        arcs = self._index._find_arcs(updates.tails, updates.heads)
        new = (arcs < 0) & updates.new
        self._announced.update(pairs(updates.tails[new], updates.heads[new]))
        if self._fault:
            return
        self._suspect(updates[arcs < 0], locate)
        # Whether a delta fits depends on the updates before it in time.
        sure = (updates.effects != EFFECTS.index("delta")) & (arcs >= 0)
        folded = self._trial.fold(updates[sure].with_default_times(0), arcs[sure])
        if found := Rejections.in_order(rejections, folded.rejections):
            self._fault = found, locate
            if self._suspected <= self._announced:
                self.finish()

    def finish(self) -> None:
        """Call it when all is read."""
        for updates, locate in self._suspects:
            ends = pairs(updates.tails, updates.heads)
            rows = np.array([pair not in self._announced for pair in ends])
            unknown = updates[rows].with_default_times(0)
            if found := self._trial.fold(unknown, np.full(len(unknown), -1)).rejections:
                if self._fault and self._fault[1] is locate:
                    found = Rejections.in_order(found, self._fault[0])
                refuse(found, locate)
        if self._fault:
            refuse(*self._fault)

    def _suspect(self, unknown: Updates, locate: Locate) -> None:
        if len(self._suspected) >= _MOST_SUSPECTS:
            return
        rows = []
        for row, pair in enumerate(pairs(unknown.tails, unknown.heads)):
            if pair not in self._announced and pair not in self._suspected:
                self._suspected.add(pair)
                rows.append(row)
        if rows:
            self._suspects.append((unknown[np.array(rows)], locate))
