"""The packed-memory graph, held against a list of nodes and a dict of arcs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadtide import _engines

pytestmark = pytest.mark.sanitized

NONE = 2**32 - 1
SEGMENT = 32


def check_density(used, counts):
    """Segments are filled from their start, none is under a quarter, and the whole is dense."""
    assert np.array_equal(used.reshape(-1, SEGMENT), np.arange(SEGMENT) < counts[:, None])
    if len(counts) > 1:
        assert counts.min() >= SEGMENT / 4
    if len(counts) > 2:
        assert 0.5 <= used.mean() <= 0.875


class Model:
    def __init__(self, rng, nodes, arcs):
        pairs = rng.integers(0, max(nodes, 1), (arcs, 2))
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        self.rng = rng
        self.graph = _engines.PackedGraph(nodes, *pairs.T)
        self.order = _engines.depth_first_order(nodes, *pairs.T).tolist()
        self.arcs = dict(enumerate(map(tuple, pairs.tolist())))
        self.next_node, self.next_arc = nodes, len(pairs)

    def node(self, crowded):
        """Any node, or one of the few in the middle."""
        count = len(self.order)
        at = count // 2 + self.rng.integers(3) if crowded else self.rng.integers(count)
        return self.order[at % count]

    def place(self, node, crowded):
        after = self.node(crowded) if self.order and self.rng.random() < 0.9 else NONE
        self.order.insert(0 if after == NONE else self.order.index(after) + 1, node)
        return node, after

    def insert_node(self, crowded):
        self.graph.insert_node(*self.place(self.next_node, crowded))
        self.next_node += 1

    def erase_node(self, crowded):
        if self.order:
            self.order.remove(node := self.node(crowded))
            self.arcs = {arc: ends for arc, ends in self.arcs.items() if node not in ends}
            self.graph.erase_node(node)

    def relocate_node(self, crowded):
        if self.order:
            self.order.remove(node := self.node(False))
            self.graph.relocate_node(*self.place(node, crowded))

    def insert_arc(self, crowded):
        if self.order and len(set(ends := (self.node(crowded), self.node(False)))) == 2:
            self.arcs[self.next_arc] = ends
            self.graph.insert_arc(self.next_arc, *ends)
            self.next_arc += 1

    def erase_arc(self, crowded):
        if self.arcs:
            arc = min(self.arcs, key=self.arcs.get) if crowded else next(iter(self.arcs))
            del self.arcs[arc]
            self.graph.erase_arc(arc)

    def check(self):
        stored = self.graph.arrays()
        words = {name: a.view(np.uint32) for name, a in stored.items() if "counts" not in name}
        cells = words["numbers"].astype(np.int64)
        assert np.flatnonzero(cells != NONE).tolist() == sorted(self.order)
        assert (np.diff(cells[self.order]) > 0).all()
        capacity = SEGMENT * len(stored["counts"])
        check_density(np.isin(np.arange(capacity), cells), stored["counts"])

        for near, side in enumerate(("out", "in")):
            arcs = words[f"{side}.arcs"]
            check_density(arcs != NONE, stored[f"{side}.counts"])
            used = np.flatnonzero(arcs != NONE)
            assert sorted(arcs[used].tolist()) == sorted(self.arcs)
            assert np.array_equal(words[f"{side}.cells"][arcs[used]], used)
            ends = cells[np.array([self.arcs[a] for a in arcs[used].tolist()], int).reshape(-1, 2)]
            assert np.array_equal(words[f"{side}.ends"][used], ends[:, 1 - near])
            assert (np.diff(ends[:, near]) >= 0).all()
            owners, first, count = np.unique(ends[:, near], return_index=True, return_counts=True)
            runs = np.zeros((capacity, 2))
            runs[owners] = np.column_stack([used[first], used[first + count - 1] + 1])
            assert np.array_equal(words[f"{side}.runs"].reshape(-1, 2), runs)


OPERATIONS = ("insert_node", "erase_node", "relocate_node", "insert_arc", "erase_arc")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32),
    nodes=st.sampled_from([0, 2, 30, 200]),
    arcs=st.sampled_from([0, 30, 500]),
    bursts=st.lists(
        st.tuples(st.sampled_from(OPERATIONS), st.sampled_from([1, 9, 40, 150]), st.booleans()),
        min_size=3,
        max_size=8,
    ),
)
def test_order_and_density_hold_through_any_edits(seed, nodes, arcs, bursts):
    model = Model(np.random.default_rng(seed), nodes, arcs)
    model.check()
    for operation, count, crowded in bursts:
        for _ in range(count):
            getattr(model, operation)(crowded)
        model.check()


def test_order_and_density_hold_at_each_step_from_nothing_and_back():
    model = Model(np.random.default_rng(0), 0, 0)
    for operation, count in [("insert_node", 130), ("insert_arc", 200), ("erase_node", 130)]:
        for _ in range(count):
            getattr(model, operation)(True)
            model.check()
    assert len(model.graph.arrays()["out.counts"]) == 1


def test_insertions_at_one_place_move_few_nodes_each():
    graph, moved = _engines.PackedGraph(5000, [], []), 0
    before = graph.arrays()["numbers"].view(np.uint32)
    for node in range(5000, 5600):
        graph.insert_node(node, 2500)
        after = graph.arrays()["numbers"].view(np.uint32)
        moved, before = moved + np.count_nonzero(after[:-1] != before), after
    assert moved / 600 < np.log2(5000) ** 2


@pytest.mark.parametrize(
    ("operation", "arguments"),
    [
        ("insert_node", (1, 0)),
        ("insert_node", (5, 9)),
        ("erase_node", (9,)),
        ("relocate_node", (0, 9)),
        ("insert_arc", (0, 1, 0)),
        ("insert_arc", (1, 0, 9)),
        ("erase_arc", (1,)),
    ],
)
def test_an_edit_with_a_wrong_number_changes_nothing(operation, arguments):
    graph = _engines.PackedGraph(2, [0], [1])
    before = graph.arrays()
    with pytest.raises(ValueError, match=r"exists already|no such|known ends"):
        getattr(graph, operation)(*arguments)
    np.testing.assert_equal(graph.arrays(), before)
