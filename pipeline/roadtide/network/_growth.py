"""Adding roads. Older nodes and arcs keep their places, and the new ones follow them."""

import numpy as np

from roadtide._arrays import Floats, Ints, NamedArrays
from roadtide._errors import InputError
from roadtide.network._geometry import great_circle_m
from roadtide.network._import import Arcs, Places


def last_of_each(arcs: Arcs, rows: Ints) -> Arcs:
    """Of these rows, the last for each pair of nodes. A loop is refused."""
    if (loops := arcs.tails[arcs.tails == arcs.heads]).size:
        raise InputError(f"an arc cannot lead from node {loops[0]} to itself")
    pairs = np.column_stack([arcs.tails[rows], arcs.heads[rows]])[::-1]
    rows = np.sort(rows[::-1][np.unique(pairs, axis=0, return_index=True)[1]])
    lengths = None if arcs.lengths is None else arcs.lengths[rows]
    return Arcs(arcs.tails[rows], arcs.heads[rows], arcs.weights[rows], lengths, arcs.nodes)


def grown_arrays(arrays: NamedArrays, arcs: Arcs, places: Places | None) -> NamedArrays:
    """A network's arrays, with arcs that are distinct, no loops, and not among its own.

    `places` locates the new nodes alone, and only in a network that has coordinates.
    """
    named = [arcs.tails, arcs.heads] + ([] if arcs.nodes is None else [arcs.nodes])
    ids = np.unique(np.concatenate(named))
    known = np.flatnonzero(np.isin(arrays["nodes"], ids))
    nodes = np.setdiff1d(ids, arrays["nodes"][known])
    added: NamedArrays = {
        "nodes": nodes,
        "tails": arcs.tails,
        "heads": arcs.heads,
        "weights": arcs.weights,
    }
    lengths = np.full(len(arcs.tails), np.nan) if arcs.lengths is None else arcs.lengths
    if "lons" in arrays:
        lons, lats = _locate(ids, places)
        at = np.searchsorted(ids, arrays["nodes"][known])
        lons[at], lats[at] = arrays["lons"][known], arrays["lats"][known]
        new, tails, heads = (np.searchsorted(ids, some) for some in (nodes, arcs.tails, arcs.heads))
        added.update(lons=lons[new], lats=lats[new])
        direct = great_circle_m(lons[tails], lats[tails], lons[heads], lats[heads])
        lengths = np.where(np.isnan(lengths), direct, lengths)
    if "lengths" in arrays:
        added["lengths"] = lengths
    return arrays | {name: np.concatenate([arrays[name], more]) for name, more in added.items()}


def _locate(ids: Ints, places: Places | None) -> tuple[Floats, Floats]:
    """The first coordinates given for each of the sorted ids, or NaN."""
    lons, lats = np.full(len(ids), np.nan), np.full(len(ids), np.nan)
    if places is not None:
        used = np.flatnonzero(np.isin(places.ids, ids) & ~np.isnan(places.lons + places.lats))
        located, first = np.unique(places.ids[used], return_index=True)
        at = np.searchsorted(ids, located)
        lons[at], lats[at] = places.lons[used[first]], places.lats[used[first]]
    return lons, lats
