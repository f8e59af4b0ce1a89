import bz2
import gzip
import lzma
import math
from itertools import pairwise

import osmium
import pytest

from roadtide import Error, Index, Network
from support.osm import write_osm
from support.processes import run

LINE = {1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (3, 0), 5: (4, 0)}
MPH = 1.609344


@pytest.fixture
def file(tmp_path):
    return tmp_path / "map.osm"


def speeds(network):
    arcs = zip(network.tails.tolist(), network.heads.tolist(), strict=True)
    return dict(zip(arcs, network._lengths * 3600 / network.weights, strict=True))


@pytest.mark.parametrize(
    ("text", "forward", "backward"),
    [
        ("", 25, 25),
        ("highway=primary", 65, 65),
        ("highway=motorway_link", 45, 45),
        *((f"highway={name}", 0, 0) for name in ("footway", "cycleway", "track", "construction")),
        ("highway=service,area=yes", 0, 0),
        ("highway=service,service=emergency_access", 0, 0),
        ("impassable=yes", 0, 0),
        ("access=private", 0, 0),
        ("access=destination", 25, 25),
        ("vehicle=no", 0, 0),
        ("motor_vehicle=agricultural;forestry", 0, 0),
        ("motor_vehicle=delivery; destination", 25, 25),
        ("access=no,motorcar=yes", 25, 25),
        ("motor_vehicle=yes,motorcar=no", 0, 0),
        ("access=no,motorcar=unknown", 0, 0),
        ("motor_vehicle:backward=no", 25, 0),
        *((f"oneway={value}", 25, 0) for value in ("yes", "true", "1")),
        ("oneway=-1", 0, 25),
        ("oneway=reversible", 0, 0),
        ("oneway=alternating", 25, 25),
        ("oneway=yes,oneway:motorcar=no", 25, 25),
        ("oneway=yes,oneway:bicycle=no", 25, 0),
        ("junction=roundabout", 25, 0),
        ("junction=circular", 25, 0),
        ("junction=roundabout,oneway=no", 25, 25),
        ("highway=motorway", 90, 0),
        ("highway=motorway,oneway=no", 90, 90),
        ("highway=motorway,oneway=-1", 0, 90),
        ("maxspeed=70", 70, 70),
        ("maxspeed=70 km/h", 70, 70),
        ("maxspeed=30 mph", 30 * MPH, 30 * MPH),
        ("maxspeed=50;30", 30, 30),
        ("maxspeed=50,maxspeed:backward=30", 50, 30),
        ("maxspeed:forward=60", 60, 25),
        ("oneway=-1,maxspeed:forward=60,maxspeed:backward=40", 0, 40),
        ("maxspeed=FR:urban", 50, 50),
        ("maxspeed=DE:rural", 100, 100),
        ("maxspeed=DE:zone:30", 30, 30),
        ("maxspeed=FR:zone30", 30, 30),
        ("maxspeed=GB:zone20", 20 * MPH, 20 * MPH),
        ("maxspeed:type=GB:nsl_single", 60 * MPH, 60 * MPH),
        ("zone:maxspeed=DE:30", 30, 30),
        ("maxspeed=40,source:maxspeed=FR:urban", 40, 40),
        ("maxspeed=walk", 5, 5),
        ("maxspeed=none", 130, 130),
        *((f"maxspeed={value}", 25, 25) for value in ("signals", "0", "-5", "nan", "1e99")),
    ],
)
def test_tags_decide_each_directions_speed(file, text, forward, backward):
    found = speeds(Network.read(write_osm(file, LINE, {1: ([1, 2], text), 2: ([3, 4], "")})))
    assert (found.get((1, 2), 0), found.get((2, 1), 0)) == pytest.approx((forward, backward), 1e-3)


@pytest.mark.parametrize(
    ("text", "passes"),
    [
        ("barrier=bollard", False),
        ("barrier=block", False),
        ("barrier=bollard,bollard=rising", True),
        ("barrier=bollard,motorcar=yes", True),
        ("barrier=gate", True),
        ("barrier=gate,access=private", False),
        ("barrier=gate,locked=yes", False),
        ("barrier=toll_booth", True),
        ("barrier=kerb", True),
        ("barrier=kerb,kerb=raised", False),
    ],
)
def test_a_barrier_can_be_reached_but_not_passed(file, text, passes):
    write_osm(file, LINE, {1: ([1, 2, 3], "")}, node_tags={2: text})
    index = Index.build(Network.read(file))
    assert math.isfinite(index.distance(1, 3)) == math.isfinite(index.distance(3, 1)) == passes
    assert index.distance(1, 2) == index.distance(2, 3) == pytest.approx(16_012, abs=20)


def test_a_point_does_not_snap_to_a_road_that_a_barrier_cuts_off(file):
    places = {node: (node, 0) for node in range(1, 12)}
    write_osm(file, places, {1: (places, "")}, node_tags={9: "barrier=bollard"})
    index = Index.build(Network.read(file))
    assert index.nearest([0.011, 0.008], [0, 0]).tolist() == [9, 8]


def test_the_summary_counts_closed_ways_ferries_and_barriers_on_roads(file):
    texts = ["", "access=private", "oneway=reversible", "highway=,route=ferry"]
    ways = {n: ([n, n + 1], text) for n, text in enumerate(texts, 1)}
    write_osm(file, LINE, ways, node_tags=dict.fromkeys([2, 4], "barrier=bollard"))
    summary = Network.read(file)._summary
    assert [summary[k] for k in ("ways_closed_to_cars", "ferries_left_out", "barriers")] == [
        2,
        1,
        1,
    ]


def test_a_feed_sets_a_segments_speed_and_closes_it_with_0(file, tmp_path):
    a, b, c = 2**32 + 1, 2**32 + 2, 2**33
    write_osm(file, {a: (0, 0), b: (1, 0), c: (2, 0)}, {1: ([a, b, c], "")})
    Index.build(Network.read(file)).save(tmp_path / "a.rti")
    (tmp_path / "watch.csv").write_text(f"from,to\n{a},{c}\n{b},{a}\n")
    (tmp_path / "feed.csv").write_text(f"{a},{b},0\n{b},{a},36\n")
    done = run("replay", "a.rti", "feed.csv", "--watch", "watch.csv", cwd=tmp_path, check=True)
    closed, slowed = (line.split(",")[-1] for line in done.stdout.splitlines()[1:])
    assert (closed, int(slowed)) == ("", pytest.approx(11_120, abs=15))


@pytest.mark.parametrize("ids", [(2**33 + 1, 2**40, 5), (-1, -2, 7)])
@pytest.mark.parametrize("nodes_last", [False, True])
def test_any_ids_in_any_order_are_kept(file, ids, nodes_last):
    places = dict(zip(ids, LINE.values(), strict=False))
    network = Network.read(write_osm(file, places, {2**35: (ids, "")}, nodes_last=nodes_last))
    route = Index.build(network).route(ids[0], ids[2])
    assert (network.unit, route.nodes) == ("ms", list(ids))
    assert route.length_m == pytest.approx(222.4, abs=0.3)


def test_a_clipped_way_keeps_its_pieces_and_does_not_bridge_the_gap(file):
    network = Network.read(write_osm(file, LINE, {1: ([98, 1, 2, 99, 3, 4], "oneway=yes")}))
    assert list(speeds(network)) == [(1, 2), (3, 4)]
    assert network._summary["segments_with_missing_nodes"] == 3


def test_street_names_follow_their_arcs_into_a_saved_index(file, tmp_path):
    ways = {
        1: ([1, 1, 2], "name=Slow,oneway=yes"),
        2: ([1, 2], "name=Côte <b>,maxspeed=90,oneway=yes"),
        3: ([2, 3], "ref=A 8,oneway=yes"),
        4: ([3, 4], "oneway=yes"),
    }
    Index.build(Network.read(write_osm(file, LINE, ways))).save(tmp_path / "a.rti")
    arrays = Index.load(tmp_path / "a.rti")._network._arrays
    text = arrays["street_text"].tobytes()
    names = [text[begin:end].decode() for begin, end in pairwise(arrays["street_starts"])]
    assert [names[street] for street in arrays["arc_streets"]] == ["Côte <b>", "A 8", ""]


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("form", ["osm", "osm.pbf"])
def test_each_form_gives_the_same_network_and_is_refused_if_cut(file, tmp_path, form, compress):
    write_osm(file, LINE, {1: ([1, 2, 3], "maxspeed=30"), 2: ([3, 4], "oneway=-1")})
    with osmium.SimpleWriter(tmp_path / f"copy.{form}") as writer:
        for item in osmium.FileProcessor(file):
            writer.add(item)
    content = (tmp_path / f"copy.{form}").read_bytes()
    (tmp_path / "unnamed").write_bytes(compress(content))
    assert speeds(Network.read(tmp_path / "unnamed")) == speeds(Network.read(file))
    (tmp_path / "unnamed").write_bytes(compress(content[:-20]))
    with pytest.raises(Error, match="unnamed: it is damaged or cut short"):
        Network.read(tmp_path / "unnamed")


@pytest.mark.parametrize(
    ("places", "text", "options", "message"),
    [
        (LINE, "highway=footway", {}, "lacks roads that cars may use"),
        ({}, "", {}, "lacks the nodes of its roads"),
        ({1: (1e9, 0)}, "", {}, "damaged"),
        ({"one": (0, 0)}, "", {}, "damaged"),
        (LINE, "", {"undirected": True}, "leave out undirected"),
        (LINE, "", {"coords": "places.csv"}, "leave out coords"),
    ],
)
def test_an_unusable_extract_is_refused(file, places, text, options, message):
    with pytest.raises(Error, match=message):
        Network.read(write_osm(file, places, {1: ([1, 2], text)}), **options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</osm>", "<remark> runtime error: Query timed out</remark></osm>", "Overpass error"),
        ('way id="2"', 'way id="1" version="2"', "several versions of way 1"),
        ("osm", "osmChange", "a file of changes"),
    ],
)
def test_a_file_that_is_not_one_whole_map_is_refused(file, old, new, message):
    write_osm(file, LINE, {1: ([1, 2], ""), 2: ([2, 3], "")})
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(Error, match=message):
        Network.read(file)


def test_a_file_of_speeds_changes_adds_and_removes_classes(file, tmp_path):
    kinds = ["", "maxspeed=50", "highway=track", "highway=service"]
    write_osm(file, LINE, {n: ([n, n + 1], f"oneway=yes,{k}") for n, k in enumerate(kinds, 1)})
    (tmp_path / "s.csv").write_text("highway,speed_kmh\nresidential,12.5\nTrack,8\nservice,0\n")
    done = run("build", file, "-o", tmp_path / "a.rti", "--speeds", tmp_path / "s.csv")
    assert "via way restrictions left out" in done.stdout, done.stderr
    found = speeds(Index.load(tmp_path / "a.rti")._network)
    assert found == pytest.approx({(1, 2): 12.5, (2, 3): 50, (3, 4): 8}, 1e-3)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("residental,20", "line 2.*'residental' is not one of motorway"),
        ("primary,fast", "line 2.*'fast' is not a number from 0 to 300"),
        ("primary,20\nprimary,30", "two speeds for primary"),
    ],
)
def test_a_wrong_file_of_speeds_is_refused(file, tmp_path, rows, message):
    (tmp_path / "s.csv").write_text(f"highway,speed_kmh\n{rows}\n")
    with pytest.raises(Error, match=message):
        Network.read(write_osm(file, LINE, {1: ([1, 2], "")}), speeds=tmp_path / "s.csv")


def test_speeds_are_refused_for_a_table(tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,weight\n1,2,3\n")
    with pytest.raises(Error, match="speeds are for an OpenStreetMap extract"):
        Network.read(tmp_path / "roads.csv", speeds="s.csv")


def test_the_summary_counts_ways_whose_access_for_cars_is_conditional(file):
    keys = ["access", "motor_vehicle:forward", "oneway", "hgv", "maxspeed"]
    ways = {n: ([1, 2], f"{key}:conditional=no @ (Su)") for n, key in enumerate(keys, 1)}
    ways[9] = ([2, 3], "access=no,motorcar:conditional=yes @ (Su)")
    summary = Network.read(write_osm(file, LINE, ways))._summary
    assert (summary["conditional_access_ignored"], summary["ways_closed_to_cars"]) == (4, 1)
