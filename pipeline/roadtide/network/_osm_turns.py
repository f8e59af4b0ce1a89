"""The turns that an extract's restrictions and barriers forbid.

A barrier forbids every turn through it, so the road on either side stays whole. A U-turn just past
a restricted junction would undo the restriction, so none is allowed before the next junction or
dead end.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from roadtide._arrays import Ints
from roadtide.network._osm_file import Extract, Restriction

# The ids of the node before, the node of the turn, and the node after.
_Turn = tuple[int, int, int]


class _Side:
    """The arcs that have a node at their `near` end."""

    def __init__(self, near: Ints, far: Ints) -> None:
        self._arcs = np.argsort(near)
        self._near, self._far = near[self._arcs], far

    def __call__(self, node: int) -> dict[int, int]:
        """From each node at the far end to the arc's number."""
        arcs = self._arcs[self._near.searchsorted(node) : self._near.searchsorted(node, "right")]
        return dict(zip(self._far[arcs].tolist(), arcs.tolist(), strict=True))


def forbidden_turns(extract: Extract, tails: Ints, heads: Ints) -> tuple[Ints, dict[str, int]]:
    """Sorted rows of an arc coming in and an arc going out, and counts for the summary."""
    into, out_of = _Side(heads, tails), _Side(tails, heads)
    turns: set[_Turn] = set()
    only: dict[tuple[int, int], set[int]] = defaultdict(set)
    junctions, used = set(), 0
    for restriction in extract.restrictions:
        for before, via, after in (named := _named_turns(extract, restriction, into, out_of)):
            junctions.add(via)
            if restriction.only:
                only[before, via].add(after)
            else:
                turns.add((before, via, after))
        used += bool(named)
    for (before, via), allowed in only.items():
        turns.update((before, via, after) for after in out_of(via).keys() - allowed)

    barriers = {node for node in extract.barriers if into(node) or out_of(node)}
    for via in barriers:
        turns.update((a, via, b) for a in into(via) for b in out_of(via) if a != b)

    stops = junctions | barriers
    for via in junctions:
        exits = out_of(via)
        for before in into(via).keys() & exits.keys():
            goes_on = any((before, via, after) not in turns for after in exits.keys() - {before})
            if goes_on and (before, via) not in only:
                turns.add((before, via, before))
        for after in exits:
            turns.update(_u_turns_along(via, after, stops, into, out_of))

    rows = sorted((into(via)[before], out_of(via)[after]) for before, via, after in turns)
    unusable = len(extract.restrictions) - used + extract.left_out["unusable_restrictions_left_out"]
    counts = {
        "barriers": len(barriers),
        "turn_restrictions": used,
        "unusable_restrictions_left_out": unusable,
    }
    return np.array(rows, dtype=np.int64).reshape(-1, 2), counts


def _named_turns(
    extract: Extract, restriction: Restriction, into: _Side, out_of: _Side
) -> list[_Turn]:
    """None where a way is absent, or runs through the junction so that either side may be meant."""
    via = restriction.via

    def neighbours(way_id: int, side: _Side) -> set[int]:
        nodes = extract.nodes_of(way_id)
        places = [at + step for at, node in enumerate(nodes) if node == via for step in (-1, 1)]
        found = {nodes[at] for at in places if 0 <= at < len(nodes)} & side(via).keys()
        return found if len(found) == 1 else set()

    return [
        (before, via, after)
        for from_way in restriction.from_ways
        for before in neighbours(from_way, into)
        for to_way in restriction.to_ways
        for after in neighbours(to_way, out_of)
    ]


def _u_turns_along(
    before: int, node: int, stops: set[int], into: _Side, out_of: _Side
) -> Iterator[_Turn]:
    """Those at each shape node from `node` on, for a car that comes from `before`."""
    while node not in stops:
        exits = out_of(node).keys()
        onward = (exits | into(node).keys()) - {before}
        if len(onward) != 1 or not onward <= exits:
            return
        if before in exits:
            yield before, node, before
        before, node = node, onward.pop()
