import bz2
import gzip
import io
import json
import lzma
import struct

import msgpack
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xxhash

import roadtide
from roadtide._container import Contents, Format
from support.fuzz import damage, damaged, distort, fuzz
from support.updates import T0, read_updates

pytestmark = pytest.mark.filterwarnings("error")

GRAPH = b"c a graph\np sp 3 3\na 1 2 10\na 2 3 0\na 3 1 7\n"
PLACES = b"p aux sp co 3\nv 1 -73530767 41085396\nv 2 0 0\nv 3 5 -5\n"
ARCS = {"from": [1, 2, 3], "to": [2, 3, 1], "seconds": [1.5, 0, 7], "length_m": ["9.5", None, "3"]}
TIMED = ARCS | {"ts": pa.array([T0] * 3, pa.timestamp("ms")), "closed": [None, None, True]}


def parquet(columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, compression="none", store_schema=False)
    return file.getvalue()


def files(*texts, columns=None):
    """Damaged text; the same compressed, before or after the damage; and damaged Parquet."""
    binary = [parquet(columns)] if columns else []
    binary += [gzip.compress(texts[0], mtime=0), bz2.compress(texts[0])]
    binary += [lzma.compress(texts[0], preset=0)]
    return damaged([*texts * 4, *binary, *binary[:1] * 3])


@pytest.fixture
def written(tmp_path):
    def write(name, data):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("n.gr", files(GRAPH)),
        (
            "n.csv",
            files(
                b'From,to,seconds,length_m,name\r\n1,2,1.5,30,"a,\nb"\r\n2,3,inf,,c\r\n',
                b"u,v,weight\n1,2,3\n-9223372036854775808,2.0,1e3\n",
                columns=ARCS,
            ),
        ),
    ],
    ids=["dimacs", "table"],
)
def test_a_damaged_network_is_valid_or_an_error(written, monkeypatch, name, make):
    monkeypatch.setattr("roadtide.network._dimacs.MAX_NODES", 10_000)

    def parse(data):
        network = roadtide.Network.read(written(name, data))
        assert np.isin([network.tails, network.heads], network.nodes).all()
        weights = network.weights[network.weights != np.inf]
        assert ((weights >= 0) & (weights <= 10**9) & (weights % 1 == 0)).all()
        return True

    fuzz(parse, make, 800)


def test_damaged_coordinates_are_valid_or_an_error(written):
    graph = written("n.gr", GRAPH)
    columns = {"id": [1, 2], "lon": [1.5, 2], "lat": [3, 4]}

    def parse(data):
        arrays = roadtide.Network.read(graph, coords=written("c", data))._to_contents().arrays
        assert not ((abs(arrays["lons"]) > 180) | (abs(arrays["lats"]) > 90)).any()
        return True

    fuzz(parse, files(PLACES, b"lat,id,lon\n40.5,1,-73.5\n,2,\n", columns=columns), 500)


@pytest.mark.sanitized
def test_a_damaged_file_of_updates_gives_updates_rejections_or_an_error(written):
    lines = [{"from": 1, "to": 2, "delta": 3, "ts": T0}, {"from": [1], "to": [2], "reset": [True]}]
    make = files(
        b"from,to,speed_mph,closed,ts,ttl\n1,2,30,,2026-01-01T00:00Z,5\n2,3,,yes,1767225600,\n",
        b"from,to,weight,ts\n1,2,30,1767225600\n",
        b"1,2,30,1.5\n2,3,0,1\n",
        "\n".join(map(json.dumps, lines)).encode(),
        columns=TIMED,
    )

    def parse(data):
        rejected = []
        for updates in read_updates(written("u", data), lambda found, _: rejected.extend(found)):
            assert np.isfinite(updates.values).all()
            assert (updates.records >= 1).all()
        return not rejected

    fuzz(parse, make, 1000)


ODD_COLUMNS = [
    pa.array(["1", " 2", "é"]),
    pa.array(["1", "2", None]).dictionary_encode(),
    pa.array(["1", "2", "x"], pa.large_string()),
    pa.array([b"1", b"\xff", None]),
    pa.array([b"1", b"\xff", None]).view(pa.string()),
    pa.array([[1], [], None]),
    pa.array([{"a": 1}] * 3),
    pa.array([True, False, None]),
    pa.nulls(3),
    pa.array([1, 2, 2**64 - 1], pa.uint64()),
    pa.array([1, 2, 3], pa.decimal128(30, 4)),
    pa.array([1, 2, 1e308]),
    pa.array(np.array([1, 2, np.inf], np.float16)),
    pa.array([1, 2, 2**31 - 1], pa.date32()),
    pa.array([1, 2, 2**62], pa.duration("s")),
    pa.array([1, 2, 2**62], pa.timestamp("ms", "UTC")),
    pa.array([[1], [2], [2**62]], pa.list_(pa.timestamp("ms"))),
]


@pytest.mark.parametrize("read", [roadtide.Network.read, lambda path: list(read_updates(path))])
def test_a_parquet_column_of_any_type_is_read_or_an_error(written, read):
    def make(rng):
        name = rng.choice(["from", "seconds", "length_m", "speed_mph", "ts", "closed"])
        return name, rng.choice(ODD_COLUMNS)

    def parse(case):
        file = io.BytesIO()
        pq.write_table(pa.table(ARCS | dict([case])), file)
        read(written("t.parquet", file.getvalue()))
        return True

    fuzz(parse, make, 200)


CONTENTS = Contents({"unit": "ms"}, {"a": np.arange(40).reshape(4, 10), "b": np.ones(3)})
HEADER = struct.Struct("<8sIIQQ")
containers = pytest.mark.parametrize(
    "kind", [Format("file", b"RTFUZZ\r\n", 1, compressed) for compressed in (True, False)]
)


@containers
def test_a_container_that_differs_in_any_way_is_an_error(kind):
    whole = b"".join(kind.encode(CONTENTS))

    def parse(data):
        contents = kind.decode(data, "f")
        assert data == whole
        return contents

    fuzz(parse, lambda rng: whole if rng.random() < 0.01 else damage(rng, whole), 2000)


@containers
def test_a_container_that_was_written_wrong_but_has_its_checksum_is_read_or_an_error(kind):
    _, table, _, *pieces = kind.encode(CONTENTS)
    body = b"".join(pieces)

    def make(rng):
        parts = rng.choice(
            [
                (damage(rng, table), body),
                (msgpack.packb(distort(rng, msgpack.unpackb(table))), body),
                (table, damage(rng, body)),
            ]
        )
        rest = bytes(-(HEADER.size + len(parts[0])) % 64).join(parts)
        return HEADER.pack(kind.magic, 1, *map(len, parts), xxhash.xxh3_64_intdigest(rest)) + rest

    def parse(data):
        contents = kind.decode(data, "f")
        assert isinstance(contents.meta, dict)
        assert all(array.dtype.kind in "biuf" for array in contents.arrays.values())
        return True

    fuzz(parse, make, 3000)
