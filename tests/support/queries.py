"""A small network to query, and the query topic's messages held against their schemas."""

import json
from functools import cache
from pathlib import Path

import jsonschema
import msgpack
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import roadtide

# A one-way ring with a two-way chord, and a node that can only be left.
NODES = [-5, 1, 2, 3, 2**62, 99]
ARCS = [(-5, 1, 10), (1, 2, 20), (2, 3, 30), (3, 2**62, 40), (2**62, -5, 50)]
ARCS += [(1, 3, 70), (3, 1, 5), (99, 1, 1)]


def small_index(folder):
    """Node `NODES[i]` lies at longitude i / 100 on the equator."""
    arcs, coords = Path(folder, "arcs.csv"), Path(folder, "coords.csv")
    arcs.write_text("from,to,weight\n" + "".join(f"{a},{b},{w}\n" for a, b, w in ARCS))
    coords.write_text("id,lon,lat\n" + "".join(f"{n},{i / 100},0\n" for i, n in enumerate(NODES)))
    return roadtide.Index.build(roadtide.Network.read(arcs, coords=coords))


def small_matrix():
    """Dijkstra's distances between all of NODES."""
    tails, heads = ([NODES.index(arc[end]) for arc in ARCS] for end in (0, 1))
    return dijkstra(csr_array(([arc[2] for arc in ARCS], (tails, heads)), shape=[len(NODES)] * 2))


def apply_at(index, position, weight, as_of=1_767_225_600_000):
    """Set the arc from 1 to 2, as ingest would on reaching `position`."""
    network = index._network
    arcs = np.flatnonzero((network.tails == 1) & (network.heads == 2))
    index._apply_arcs(arcs, np.array([float(weight)]), as_of=as_of, position=position)


@cache
def schema(kind):
    path = Path(__file__).parents[2] / "schemas" / f"{kind}.schema.json"
    contents = json.loads(path.read_text())
    jsonschema.Draft202012Validator.check_schema(contents)
    return jsonschema.Draft202012Validator(contents)


def checked(kind, value):
    """Decode a request or a reply, and hold it against its schema."""
    message = json.loads(value) if value.startswith(b"{") else msgpack.unpackb(value)
    schema(kind).validate(message)
    return message
