import bz2
import gzip
import io
import lzma
import math

import pyarrow as pa
import pyarrow.parquet
import pytest

from roadtide._errors import InputError
from roadtide.network._network import Network


def parquet(**columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), file)
    return file.getvalue()


FORMS = {
    "a.gr": b"c two arcs\np sp 3 2\nc\na 1 2 7\na 2 3 0\n",
    "untidy.txt": b"p sp 3 2\r\na\t1  2 7 \r\nc a note\r\n\r\na 2 3 0",
    "a.csv": b"from,to,weight\n1,2,7\n2,3,0\n",
    "a.parquet": parquet(U=[1, 2], V=[2.0, 3.0], Weight=[7, 0]),
}
COMPRESSIONS = {"": bytes, ".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return write


@pytest.mark.parametrize("suffix", COMPRESSIONS)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_network(write, form, suffix):
    network = Network.read(write(form + suffix, COMPRESSIONS[suffix](FORMS[form])))
    assert (network.tails.tolist(), network.heads.tolist()) == ([1, 2], [2, 3])
    assert (network.weights.tolist(), network.unit) == ([7, 0], None)


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz"])
def test_a_cut_off_archive_is_refused(write, suffix):
    with pytest.raises(InputError, match="cut short"):
        Network.read(write("a.csv" + suffix, COMPRESSIONS[suffix](FORMS["a.csv"])[:-9]))


def test_seconds_become_milliseconds(write):
    network = Network.read(write("a.csv", b"u,v,travel_time,length_m\n1,2,1.2346,8\n2,1,inf,9\n"))
    assert (network.weights.tolist(), network.unit) == ([1235, math.inf], "ms")
    assert network._lengths.tolist() == [8, 9]


def test_dimacs_keeps_nodes_without_arcs(write):
    assert Network.read(write("a.gr", b"p sp 3 0\n")).nodes.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("file", "content"),
    [
        ("a.co", b"p aux sp co 2\nv 2 -73500000 41000000\nv 1 -74000000 40250000\n"),
        ("places.csv", b"Latitude,id,lon\n41,2,-73.5\n40.25,1,-74\n0,99,0\n,3,\n"),
        ("places.parquet", parquet(id=[2, 1], lon=[-73.5, -74], lat=[41, 40.25])),
    ],
)
def test_coordinates_follow_their_ids(write, file, content):
    network = Network.read(write("a.gr", FORMS["a.gr"]), write(file, content))
    assert network._lons == pytest.approx([-74, -73.5, math.nan], nan_ok=True)
    assert network._lats == pytest.approx([40.25, 41, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("a.gr", b"", "empty"),
        ("a.gr", b"c\na 1 2 3\n", "line 2: expected 'p sp NODES ARCS'"),
        ("a.gr", b"p sp 2 2\na 1 2 3\n", "1 arcs, but its 'p' line says 2"),
        ("a.gr", b"p sp 2 0\na 1 2 3\n", "1 arcs, but its 'p' line says 0"),
        ("a.gr", b"p sp 2 2\na 1 2 3\na 2 1", "line 3: expected 'a FROM TO WEIGHT'"),
        ("a.gr", b"p sp 2 1\ne 1 2 3\n", "line 2: expected"),
        ("a.gr", b"p sp 2 1\nc\n\na 1 3 3\n", "line 4: the node 3 is not"),
        ("a.gr", b"p sp 2 1\na 1 2 -3\n", "line 2: the weight -3"),
        ("a.gr", b"p sp 99999999999 0\n", "the limit is"),
        ("a.csv", b"", "is empty"),
        ("a.csv", b"\0\1\2", "not a table"),
        ("a.csv", b"from,to,weight\n", "no arcs"),
        ("a.csv", b"from,to,speed\n1,2,3\n", "no column 'weight' or 'seconds'.*'speed'"),
        ("a.csv", b"from,to,weight,seconds\n1,2,3,4\n", "keep only one"),
        ("a.csv", b"from,to,weight\n1,2,3\n1,2\n", "line 3: expected 3 cells"),
        ("a.csv", b"from,to,weight\n1,2,3\n\n1,x,3\n", "line 4, column 'to': 'x'"),
        ("a.csv", b"from,to,weight\n1,2,3.5\n", "line 2, column 'weight': '3.5'"),
        ("a.csv", b"from,to,seconds\n1,2,\n", "line 2, column 'seconds': an empty cell"),
        ("a.parquet", FORMS["a.parquet"][:-20], "damaged"),
    ],
)
def test_a_bad_network_is_refused_with_its_place(write, file, content, message):
    with pytest.raises(InputError, match=f"{file}.*{message}"):
        Network.read(write(file, content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"id,lon,lat\n1,0,95\n", "line 2, column 'lat': '95'"),
        (b"id,lon,lat\n99,0,0\n", "none of the network's nodes"),
        (b"p aux sp co 3\nv 1 0 0\n", "cut short"),
    ],
)
def test_bad_coordinates_are_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        Network.read(write("a.gr", FORMS["a.gr"]), write("places", content))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.gr: No such file"):
        Network.read(tmp_path / "none.gr")


def test_new_york_has_every_arc_accounted_for(data):
    folder = data / "new-york"
    network = Network.read(folder / "USA-road-t.NY.gr.gz", folder / "USA-road-d.NY.co.gz")
    assert len(network.nodes) == 264_346
    assert len(network.tails) + network._summary["parallel_arcs_collapsed"] == 733_846
    assert (network._lons[0], network._lats[0]) == (-73.530767, 41.085396)


def test_a_parquet_duration_is_read_in_its_own_unit(tmp_path):
    columns = {"from": [1], "to": [2], "travel_time": pa.array([1500], pa.duration("ms"))}
    (tmp_path / "roads.parquet").write_bytes(parquet(**columns))
    assert Network.read(tmp_path / "roads.parquet").weights.tolist() == [1500]
