"""OSRM's requests, responses and errors, on a small town."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest
from routingpy.utils import decode_polyline5, decode_polyline6

import roadtide
from roadtide.network._city import generate_city
from roadtide.web import _osrm
from support.osrm import BLOCK_M, ROADS, Api, path, town
from support.web import serving

ROUTE = "/route/v1/driving/0.0025,0.0001;0.02,0.005"  # A quarter along 1-2, to half along 3-6.
TABLE = "/table/v1/driving/0.0025,0.0001;0.02,0.005;1.005,1"  # The same, and the far island.
NEAREST = "/nearest/v1/driving/0.0025,0.0001"


@pytest.fixture
def index(name):
    index = roadtide.Index.build(town())
    index.publish(name)
    return index


@pytest.fixture
def api(name):
    with serving(name) as url, closing(Api(url)) as api:
        api.url = url
        yield api


def duration(api, target=ROUTE):
    return api.ok(target)["routes"][0]["duration"]


def test_a_route_pays_its_share_of_the_arcs_at_both_ends(index, api):
    answer = api.ok(f"{ROUTE};0.02,0.01?geometries=geojson&overview=full&annotations=true")
    (route,) = answer["routes"]
    assert [leg["duration"] for leg in route["legs"]] == [225, 50]
    assert (route["duration"], route["weight"]) == (275, 275)
    assert route["distance"] == pytest.approx(2.75 * BLOCK_M, abs=0.1)
    line = [[0.0025, 0], [0.01, 0], [0.02, 0], [0.02, 0.005], [0.02, 0.01]]
    assert route["geometry"] == {"type": "LineString", "coordinates": line}
    parts = route["legs"][0]["annotation"]
    assert (parts["nodes"], parts["duration"]) == ([1, 2, 3, 6], [75, 100, 50])
    assert parts["speed"] == pytest.approx([BLOCK_M / 100] * 3, abs=0.01)
    first = {"name": "", "distance": 11.12, "location": [0.0025, 0], "hint": ""}
    assert answer["waypoints"][0] == first


def test_geometry_comes_in_each_form(index, api):
    def geometry(options):
        return api.ok(f"{ROUTE}?{options}")["routes"][0].get("geometry")

    line = [(0.0025, 0), (0.01, 0), (0.02, 0), (0.02, 0.005)]
    assert decode_polyline5(geometry("overview=full")) == line
    assert decode_polyline6(geometry("overview=full&geometries=polyline6")) == line
    assert decode_polyline5(geometry("")) == [line[0], *line[2:]]
    assert geometry("overview=false") is None


def test_every_spelling_of_a_request_gets_the_same_answer(index, api):
    habits = "hints=a;b&alternatives=3&continue_straight=true&steps=false&bearings=;&radiuses=;9"
    assert decode_polyline5("SsNs]klB") == [(0.0025, 0.0001), (0.02, 0.005)]
    assert decode_polyline6("gEg{CgqHwda@") == [(0.0025, 0.0001), (0.02, 0.005)]
    expected = api.ok(ROUTE)
    for target in (
        f"{ROUTE}.json",
        f"{ROUTE}?{habits}",
        quote(ROUTE),
        "/route/v1/car/2.5e-3,+.0001;0.02,0.005",
        "/route/v1/driving/polyline(SsNs]klB).json",
        quote("/route/v1/driving/polyline6(gEg{CgqHwda@)"),
    ):
        assert api.ok(target) == expected
    for points in ([[0.0025, 0.0001], [0.02, 0.005]], "polyline(SsNs]klB)"):
        body = {"coordinates": points, "steps": False, "radiuses": [None, 9]}
        assert api.ok("/route/v1/driving", body) == expected
    from_zero = api.ok("/route/v1/driving/0,0;0.0025,0.0001?overview=false")
    assert api.ok("/route/v1/driving/polyline(??SsN)?overview=false") == from_zero


def test_a_table_takes_sources_fallbacks_and_a_scale(index, api):
    assert api.ok(TABLE)["durations"] == [[0, 225, None], [225, 0, None], [None, None, 0]]
    options = "sources=0&destinations=2;1&annotations=distance,duration&fallback_speed=10"
    for end, start in (("input", 0.0001), ("snapped", 0)):
        table = api.ok(f"{TABLE}?{options}&scale_factor=2&fallback_coordinate={end}")
        beeline = np.hypot(1.0025, 1 - start) * BLOCK_M * 100 - 4  # less the Earth's curve
        assert table["distances"] == [pytest.approx([beeline, 2.25 * BLOCK_M], abs=1)]
        assert table["durations"] == [[pytest.approx(beeline / 5, abs=0.2), 450]]
        assert table["fallback_speed_cells"] == [[0, 0]]
        assert [w["location"] for w in table["destinations"]] == [[1.005, 1], [0.02, 0.005]]
    bare = api.ok(f"{TABLE}?annotations=distance&skip_waypoints=true")
    assert set(bare) == {"code", "version", "as_of", "distances"}


def test_snapping_passes_over_islands_and_closed_roads(index, api):
    def snapped(point, options=""):
        return api.ok(f"{path('nearest', [point])}?{options}")["waypoints"][0]["location"]

    assert snapped((0.025, 0)) == [0.02, 0]
    assert snapped((0.025, 0), "radiuses=100") == [0.025, 0]
    assert snapped((1.005, 1)) == [1.005, 1]
    index.apply([1], [2], [np.inf])
    assert (snapped((0.0025, 0.0001)), duration(api)) == ([0.0025, 0], 375)
    index.apply([2], [1], [np.inf])
    assert snapped((0.0025, 0.0001)) == [0, 0.0001]
    assert api.refusal(f"{NEAREST}?radiuses=100")[0] == "NoSegment"


def test_street_names_stay_text(name, api):
    contents, street = town()._to_contents(), 'Rue "d\\Été"\n\x1f</b>'
    text = np.frombuffer(street.encode(), np.uint8)
    contents.arrays.update(street_text=text, street_starts=np.array([0, len(text)]))
    contents.arrays["arc_streets"] = np.zeros(2 * len(ROADS), np.int32)
    roadtide.Index.build(roadtide.Network._from_contents(contents)).publish(name)
    assert api.ok(NEAREST)["waypoints"][0]["name"] == street


def test_bad_requests_get_their_code_and_cause(index, api):
    many = ";".join(["0,0"] * 501)
    for target, code, cause in [
        ("/route", "InvalidUrl", "/route/v1/driving/"),
        ("/route/v2/driving/0,0;1,1", "InvalidVersion", "v1"),
        ("/trip/v1/driving/0,0;1,1", "InvalidService", "trip"),
        ("/route/v1/driving/0,0;nan,1", "InvalidQuery", "position 21"),
        ("/route/v1/driving/polyline(SsNs])", "InvalidQuery", "polyline"),
        ("/route/v1/driving/0,0;0,91", "InvalidValue", "coordinate 1"),
        ("/route/v1/driving/0,0;1e999,0", "InvalidValue", "coordinate 1"),
        ("/route/v1/driving/0,0;1.005,1", "NoRoute", "coordinate 1"),
        (f"{ROUTE}.flatbuffers", "InvalidOptions", "json"),
        (f"{ROUTE}?steps=true", "InvalidOptions", "turn-by-turn"),
        (f"{ROUTE}?bearings=0,20;", "InvalidOptions", "bearings is not supported"),
        (f"{ROUTE}?radiuses=5", "InvalidOptions", "1 radiuses for 2"),
        (f"{ROUTE}?radiuses=-5;5", "InvalidOptions", "0 or more"),
        (f"{ROUTE}?steps=false&overview=%ff", "InvalidQuery", "55: overview takes simplified"),
        (f"{TABLE}?destinations=3", "InvalidOptions", "0 to 2"),
        (f"{TABLE}?sources=-1", "InvalidQuery", "sources"),
        (f"{TABLE}?scale_factor=0", "InvalidOptions", "above 0"),
        (f"{NEAREST};0,0", "InvalidOptions", "one coordinate"),
        (f"{NEAREST}?number=0", "InvalidOptions", "1 or more"),
        (f"{NEAREST}?number=101", "TooBig", "100"),
        (f"/route/v1/driving/{many}", "TooBig", "500 coordinates"),
        (f"/table/v1/driving/{many}?annotations=distance", "TooBig", "250,000 cells"),
        (f"/table/v1/driving/{';'.join([many] * 7)}", "TooBig", "10,000,000 cells"),
        (f"/table/v1/driving/{';'.join([many] * 20)}?sources=0", "TooBig", "10,000 coordinates"),
        (f"/table/v1/driving/{';'.join([many] * 500)}", "TooBig", "POST"),
    ]:
        found, message = api.refusal(target)
        assert (found, cause in message) == (code, True), (target[:80], message)


def test_bad_bodies_get_their_code(index, api):
    points = {"coordinates": [[0, 0], [0.01, 0]]}
    for body, code in [
        (b"", "InvalidQuery"),
        (b'{"\xff": 1}', "InvalidQuery"),
        (b'{"coordinates": [[0, 0]], "sources": ' + b"[" * 50_000, "InvalidQuery"),
        ({}, "InvalidQuery"),
        ({"coordinates": [[0, True]]}, "InvalidQuery"),
        ({"coordinates": []}, "InvalidOptions"),
        (points | {"sources": [{"a": 1}]}, "InvalidQuery"),
        (points | {"sources": [0] * 10_001}, "TooBig"),
        (iter([b" " * 1_000_001] * 2), "TooBig"),
    ]:
        assert api.refusal("/table/v1/driving", body)[0] == code
    assert api.refusal(TABLE, points)[0] == "InvalidUrl"
    assert api.ask(TABLE, method="DELETE")[0] == 405
    unsent = api.ask("/table/v1/driving", method="POST", headers={"Content-Length": "2000001"})
    assert unsent[1]["code"] == "TooBig"


def test_pages_of_any_origin_may_ask(index, api):
    assert api.ask("/table/v1/driving", method="OPTIONS")[0] == 204
    assert "Content-Type" in api.headers["Access-Control-Allow-Headers"]
    for target in (ROUTE, "/route/v1/driving/abc"):
        api.ask(target)
        assert api.headers["Access-Control-Allow-Origin"] == "*"


def test_it_says_what_the_host_or_the_network_lacks(name, api):
    status, answer = api.ask(ROUTE)
    assert (status, answer["code"]) == (503, "NotReady")
    roadtide.Index.build(town(unit=None)).publish(name)
    assert "no time unit" in api.refusal(ROUTE)[1]
    assert api.ok(NEAREST)["waypoints"][0]["nodes"] == [1, 2]
    roadtide.unpublish(name)
    roadtide.Index.build(roadtide.Network.from_arrays([1], [2], [3], unit="ms")).publish(name)
    assert "no coordinates" in api.refusal(ROUTE)[1]


@pytest.mark.parametrize("legs", [5, 200])
def test_a_response_is_all_from_the_snapshot_that_it_names(name, index, api, legs):
    arcs, done, as_of = np.arange(2 * len(ROADS)), threading.Event(), {}

    def apply(step):
        index._apply_arcs(arcs, np.full(len(arcs), 1000.0 * step), as_of=step)
        with replica.snapshot() as snapshot:
            as_of[snapshot.version] = step

    def keep_applying():
        while not done.is_set():
            apply(len(as_of) + 1)

    replica = roadtide.Replica(name)
    apply(1)
    target, answers = path("route", [(i % 2 / 100, 0) for i in range(legs + 1)]), []
    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(keep_applying)
        try:
            while len({answer["version"] for answer in answers}) < 20 and not writer.done():
                answers.append(api.ok(target))
        finally:
            done.set()
        writer.result()
    for answer in answers:
        durations = {leg["duration"] for leg in answer["routes"][0]["legs"]}
        assert durations == {answer["as_of"]} == {as_of[answer["version"]]}


@pytest.mark.parametrize(("engine", "side"), [("stl", 150), ("search", 2), ("highway", 2)])
def test_a_slow_table_holds_up_no_route(name, api, monkeypatch, engine, side):
    index = roadtide.Index.build(town(), engine)
    index.publish(name)
    began, finish, answer = threading.Event(), threading.Event(), _osrm._answer

    def slow_table(request, *rest):
        if request[0] == "table":
            began.set()
            assert finish.wait(60)
        return answer(request, *rest)

    duration(api)
    monkeypatch.setattr(_osrm, "_answer", slow_table)
    with ThreadPoolExecutor(1) as pool, closing(Api(api.url)) as other:
        table = pool.submit(other.ok, path("table", [(0, 0)] * side))
        assert began.wait(60)
        assert duration(api) == 225
        assert not table.done()
        finish.set()
        assert len(table.result()["durations"]) == side


def test_every_request_in_the_manual_works_on_the_demo_city(name, api):
    roadtide.Index.build(generate_city()).publish(name)
    manual = (Path(__file__).parents[2] / "docs/http.md").read_text()
    points = {"A": "-30.02,45", "B": "-29.98,45.02", "C": "-30,44.98"}
    targets = re.findall(r"/(?:route|table|nearest)/v1/driving/[^`' ]+", manual)
    assert len(targets) > 15
    for target in targets:
        api.ok(re.sub(r"(?<=[/;])[ABC]\b", lambda letter: points[letter[0]], target))
