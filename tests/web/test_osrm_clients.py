"""What OSRM's own server answered, and a client written for it."""

import json
from contextlib import closing

import numpy as np
import pytest
import routingpy

import roadtide
from support.osrm import BLOCK_M, Api, town
from support.processes import start, wait_until
from support.web import serving


def structure(value):
    """Keys and types. A list stands for the different structures in it."""
    if isinstance(value, dict):
        return frozenset((key, structure(item)) for key, item in value.items())
    if isinstance(value, list):
        return ("list", frozenset(map(structure, value)))
    return float if type(value) is int else type(value)


def test_recorded_exchanges_get_the_same_status_code_and_structure(data, name):
    roadtide.Index.build(roadtide.Network.read(data / "monaco/monaco.osm.pbf")).publish(name)
    lines = (data / "monaco/osrm-exchanges.jsonl").read_text().splitlines()
    assert lines
    with serving(name) as url, closing(Api(url)) as api:
        for exchange in map(json.loads, lines):
            theirs = exchange["body"]
            status, ours = api.ask(exchange["request"])
            assert (ours.pop("version"), ours.pop("as_of")) == (1, None)
            assert (status, ours["code"]) == (exchange["status"], theirs["code"])
            assert structure(ours) == structure(theirs), exchange["request"]
            for key in {"waypoints", "sources", "destinations"} & set(theirs):
                for mine, other in zip(ours[key], theirs[key], strict=True):
                    assert mine["name"] == other["name"]
                    assert mine["location"] == pytest.approx(other["location"], abs=2e-6)
            if "distances" in theirs:  # The speeds differ, and so do some of the routes.
                ratios = (np.array(ours["distances"]) + 1) / (np.array(theirs["distances"]) + 1)
                assert np.median(ratios) == pytest.approx(1, abs=0.01)


def test_routingpy_sees_a_closure_sent_through_kafka(kafka, name, tmp_path):
    roadtide.Index.build(town()).save(tmp_path / "town.rti")
    flags = ["--kafka", kafka, "--name", name, "--window", "20ms", "--partitions", 1]
    with (
        start("ingest", tmp_path / "town.rti", *flags) as ingest,
        start("serve", "--http", "127.0.0.1:0", "--name", name) as serve,
    ):
        ingest.wait_for_log("ready")
        osrm = routingpy.OSRM(base_url=serve.wait_for_log("http")[0]["url"].rstrip("/"))
        points = [[0.005, 0], [0.02, 0]]
        route = osrm.directions(points, overview="full", annotations=True)
        assert (route.duration, route.distance) == (150, int(1.5 * BLOCK_M))
        assert route.geometry == [(0.005, 0), (0.01, 0), (0.02, 0)]
        assert osrm.matrix(points).durations == [[0, 150], [150, 0]]

        with roadtide.Client(kafka, name) as client:
            client.send([{"from": 2, "to": 3, "closed": True, "ts": 1_767_225_600_000}])
        wait_until(lambda: osrm.directions(points).duration == 350, "the way round")
        matrix = osrm.matrix(points)
        assert matrix.durations == [[0, 350], [150, 0]]
        assert matrix.distances[0][1] == pytest.approx(3.5 * BLOCK_M, abs=0.1)
        assert matrix.raw["as_of"] == 1_767_225_600_000
