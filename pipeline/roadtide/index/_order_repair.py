"""Mending an elimination order for new arcs, whose ends must be ancestor and descendant.

Any order gives exact answers: a mended one keeps the tree low. Each vertex has an *anchor* in the
old tree, at first itself, and is eliminated just before it. Where the anchors of an arc's ends are
on different branches, one end is lifted to their common ancestor, whose subtree grows one deeper.
"""

import numpy as np

from roadtide.index._graph import NO_VERTEX, Growth, Vertices

_ABOVE_ROOTS = -1


class _OldTree:
    def __init__(self, growth: Growth) -> None:
        self._depth = growth.structure["depth"].view(np.uint16)
        self._first = growth.structure["up_first"].view(np.uint32)
        self._uppers = growth.structure["up_head"].view(np.uint32)

    def depth(self, vertex: int) -> int:
        return -1 if vertex == _ABOVE_ROOTS else int(self._depth[vertex])

    def common_ancestor(self, a: int, b: int) -> int:
        while a != b:
            if self.depth(a) < self.depth(b):
                a, b = b, a
            a = int(self._uppers[self._first[a + 1] - 1]) if self.depth(a) else _ABOVE_ROOTS
        return a


def repair_order(growth: Growth) -> Vertices:
    moved = _moved(growth)
    old = growth.order
    rank = np.empty(len(old) + 1, dtype=np.int64)
    rank[growth.numbers[old]], rank[_ABOVE_ROOTS] = np.arange(len(old)), len(old)
    # New vertices go before lifted ones of the same anchor, and those with no anchor first of all.
    keys = np.full(growth.graph.vertices, -1)
    keys[old] = 3 * np.arange(len(old)) + 2
    for vertex, anchor in moved.items():
        keys[vertex] = 3 * rank[anchor] + (growth.numbers[vertex] != NO_VERTEX)
    listed = growth.appended()
    return listed[np.argsort(keys[listed], kind="stable")]


def _moved(growth: Growth) -> dict[int, int]:
    """The anchor of each vertex that is new or lifted."""
    tree, moved = _OldTree(growth), dict[int, int]()

    def anchor(vertex: int) -> int:
        return moved.get(vertex, int(growth.numbers[vertex]))

    ends = growth.graph.tails[growth.added], growth.graph.heads[growth.added]
    waiting = list(zip(ends[0].tolist(), ends[1].tolist(), strict=True))
    while True:
        arcs, waiting = waiting, []
        for tail, head in arcs:
            a, b = anchor(tail), anchor(head)
            if a == b == NO_VERTEX:
                waiting.append((tail, head))
            elif NO_VERTEX in (a, b):
                moved[tail if a == NO_VERTEX else head] = min(a, b)
            elif (common := tree.common_ancestor(a, b)) not in (a, b):
                # A vertex that has moved already may serve several new arcs.
                lifted = min(tail, head, key=lambda v: (v not in moved, tree.depth(anchor(v))))
                moved[lifted] = common
        if len(waiting) == len(arcs):
            return moved
