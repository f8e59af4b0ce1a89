import pytest

from roadtide import Index, Network
from roadtide._errors import InputError
from roadtide.services.replay._watch import read_watch
from support.spreadsheets import ENCODINGS, WAYS, WAYS_WITH_HEADER, save

ROADS = "from,to,seconds,length_m\n17,5123456789,1.234,80.5\n5123456789,17,1250.25,\n"
PLACES = "id,lon,lat\n17,7.421,43.737\n5123456789,-7.422,43.738\n"


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return Index.build(Network.read(save(folder / "r", ROADS), save(folder / "p", PLACES)))


@pytest.mark.parametrize("way", WAYS_WITH_HEADER)
def test_a_network_and_its_coordinates_read_alike_however_saved(tmp_path, way):
    change = WAYS_WITH_HEADER[way]
    files = save(tmp_path / "r", change(ROADS)), save(tmp_path / "p", change(PLACES))
    network = Network.read(*files)
    assert network.tails.tolist() == network.heads.tolist()[::-1] == [17, 5123456789]
    assert (network.weights.tolist(), network._lengths[0]) == ([1234, 1250250], 80.5)
    assert network._lons.tolist() == [7.421, -7.422]
    assert network._lats.tolist() == [43.737, 43.738]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "text",
    [
        "from,to\n17,5123456789\n",
        "17,5123456789\n",
        "from_lon,from_lat,to_lon,to_lat\n7.421,43.737,-7.422,43.738\n",
    ],
)
def test_a_watch_list_reads_alike_however_saved(tmp_path, index, way, text):
    text += text.splitlines(keepends=True)[-1]
    sources, targets = read_watch(save(tmp_path / "w", WAYS[way](text)), index)
    assert (sources.tolist(), targets.tolist()) == ([17] * 2, [5123456789] * 2)


def test_a_watched_id_with_a_thousands_comma_is_not_taken_for_a_point(tmp_path, index):
    with pytest.raises(InputError, match=r"'7,043'.*without thousands separators"):
        read_watch(save(tmp_path / "w", 'from,to\n"7,043",17\n'), index)


@pytest.mark.parametrize("way", ENCODINGS)
def test_dimacs_reads_alike_in_any_encoding(tmp_path, way):
    graph = save(tmp_path / "g", ENCODINGS[way]("c Straße\np sp 2 1\na 1 2 7\n"))
    places = save(tmp_path / "c", ENCODINGS[way]("p aux sp co 2\nv 1 0 0\nv 2 500000 0\n"))
    network = Network.read(graph, places)
    assert (network.weights.tolist(), network._lons.tolist()) == ([7], [0, 0.5])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Roads\n\nfrom,to,weight\n1.23E+09,2,3\n", "line 4.*rounds.*formatted as text"),
        ("from;to;weight\n1,23E+09;2;3\n", "line 2.*rounds"),
        ("from;to;weight\n1;2;3,5\n", "'3,5' is not a whole number.*'seconds'"),
        ("from;to;weight\n1;2;1.000\n", "'1.000'.*without thousands separators"),
        ("from\tto\tweight\n1\t2\t1,000\n", "'1,000'.*without thousands separators"),
        ("from;to;weight\n17.000;2;1\n", "'17.000'.*without thousands separators"),
        ("from;to;seconds\n1;2;1.250\n", "'1.250'.*without thousands separators"),
        ("from\tto\tseconds\n1\t2\t1.250\n2\t1\t3,5\n", "'1.250'.*without thousands"),
        ("from;to;seconds\n1;2;1,250\n2;1;3.5\n", "'1,250'.*without thousands"),
        ('from,to,seconds\n1,2,"1,250"\n', "'1,250'.*without thousands separators"),
        ("from;to;seconds\n1;2;1.250,5\n", "without thousands separators"),
        ("from;to;seconds\n1;2;1\xa0250,5\n", "without thousands separators"),
        ("from,to,seconds\n1,2,12,5\n", "line 2: expected 3 cells.*needs quotes"),
        ("from,to,seconds,note\n1,2,3,\n2,1,12,5,\n", "line 3: expected 4 cells"),
        (b"PK\x03\x04\x14\0", "save the table as CSV"),
        ("from,to,weight\n1,2,34".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_ambiguous_names_the_cause_and_the_cure(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        Network.read(save(tmp_path / "roads.csv", content))
