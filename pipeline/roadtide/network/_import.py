"""From arcs as a user lists them to a network's arrays: one arc a pair, and no self-loops."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from roadtide._arrays import Floats, Ints, NamedArrays
from roadtide._container import Contents
from roadtide._errors import InputError
from roadtide.network._geometry import great_circle_m

MAX_LENGTH_M = 1_000_000_000


@dataclass(frozen=True)
class Arcs:
    """Checked columns of equal length. `nodes` adds junctions that may have no arc."""

    tails: Ints
    heads: Ints
    weights: Floats
    lengths: Floats | None = None
    nodes: Ints | None = None
    unit: str | None = None
    streets: NDArray[np.int32] | None = None  # The number of each arc's street name.


@dataclass(frozen=True)
class Places:
    """Coordinates in degrees, NaN where unknown. `source` names them in messages."""

    ids: Ints
    lons: Floats
    lats: Floats
    source: str


def import_arcs(arcs: Arcs, places: Places | None, undirected: bool) -> Contents:
    """The network's arrays, which share no memory with the caller's."""
    count = len(arcs.tails)
    listed = [arcs.tails, arcs.heads] + ([] if arcs.nodes is None else [arcs.nodes])
    nodes, numbers = _number(np.concatenate(listed))
    if not len(nodes):
        raise InputError("the network is empty: it needs at least one node")
    tails, heads = numbers[:count], numbers[count : 2 * count]
    rows = np.flatnonzero(tails != heads)
    loops = count - len(rows)
    tails, heads = tails[rows], heads[rows]
    if undirected:
        tails, heads, rows = np.r_[tails, heads], np.r_[heads, tails], np.r_[rows, rows]
    kept = _cheapest(tails * len(nodes) + heads, arcs.weights[rows])
    summary = {"parallel_arcs_collapsed": len(rows) - len(kept), "self_loops_dropped": loops}
    tails, heads, rows = tails[kept], heads[kept], rows[kept]

    arrays: NamedArrays = {
        "nodes": nodes,
        "tails": nodes[tails],
        "heads": nodes[heads],
        "weights": arcs.weights[rows],
    }
    if arcs.lengths is not None:
        arrays["lengths"] = arcs.lengths[rows]
    if arcs.streets is not None:
        arrays["arc_streets"] = arcs.streets[rows]
    if places is not None:
        lons, lats = arrays["lons"], arrays["lats"] = _locate(nodes, places)
        summary["nodes_without_coordinates"] = int(np.isnan(lons).sum())
        direct = great_circle_m(lons[tails], lats[tails], lons[heads], lats[heads])
        given = arrays.get("lengths", direct)
        arrays["lengths"] = np.where(np.isnan(given), direct, given)
    return Contents({"unit": arcs.unit, "summary": summary}, arrays)


def _number(ids: Ints) -> tuple[Ints, Ints]:
    """The distinct ids in order, and each id's position among them."""
    if len(ids) and int(ids.max()) - int(low := ids.min()) < len(ids):
        # Dense ids, as in DIMACS files, need no sort.
        offsets = ids - low
        present = np.bincount(offsets) > 0
        return np.flatnonzero(present) + low, (np.cumsum(present) - 1)[offsets]
    return np.unique(ids, return_inverse=True)


def _cheapest(pairs: Ints, weights: Floats) -> Ints:
    """The position of each pair's cheapest arc, in the order in which the pairs first appear."""
    order = np.argsort(pairs, kind="stable")
    begins = np.diff(pairs[order], prepend=-1) != 0
    if begins.all():
        return np.arange(len(pairs))
    starts, group = np.flatnonzero(begins), np.cumsum(begins) - 1
    weights = weights[order]
    least = np.flatnonzero(weights == np.minimum.reduceat(weights, starts)[group])
    by_first = np.full(len(pairs), -1)
    by_first[order[starts]] = order[least[np.diff(group[least], prepend=-1) != 0]]
    kept: Ints = by_first[by_first >= 0]
    return kept


def _locate(nodes: Ints, places: Places) -> tuple[Floats, Floats]:
    """Each node's coordinates. Those of other ids are ignored, so one file can serve extracts."""
    at = np.minimum(np.searchsorted(nodes, places.ids), len(nodes) - 1)
    used = (nodes[at] == places.ids) & ~np.isnan(places.lons + places.lats)
    if not used.any():
        raise InputError(f"{places.source} has coordinates for none of the network's nodes")
    at = at[used]
    lons, lats = np.full(len(nodes), np.nan), np.full(len(nodes), np.nan)
    lons[at], lats[at] = places.lons[used], places.lats[used]
    clashes = at[(lons[at] != places.lons[used]) | (lats[at] != places.lats[used])]
    if len(clashes):
        raise InputError(f"{places.source} puts node {nodes[clashes[0]]} in two places")
    return lons, lats
