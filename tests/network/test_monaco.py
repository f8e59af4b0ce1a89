"""A real extract, against OSRM's recorded answers and with a feed in OSRM's form."""

import json
from itertools import pairwise

import numpy as np
import osmium
import pytest

from roadtide import Index, Network
from support.kafka import read_topic
from support.processes import run, start


@pytest.fixture(scope="module")
def extract(data):
    return data / "monaco" / "monaco.osm.pbf"


@pytest.fixture(scope="module")
def network(extract):
    return Network.read(extract)


@pytest.fixture(scope="module")
def index(network):
    return Index.build(network)


@pytest.fixture
def one_way(network, index, tmp_path):
    """Saves the index, and gives an arc of over 50 m without a reverse, and its length."""
    index.save(tmp_path / "monaco.rti")
    arcs = zip(network.tails.tolist(), network.heads.tolist(), strict=True)
    lengths = dict(zip(arcs, network._lengths, strict=True))
    return next((*arc, m) for arc, m in lengths.items() if m > 50 and arc[::-1] not in lengths)


def test_route_lengths_are_close_to_osrms(data, index):
    lines = (data / "monaco" / "osrm-exchanges.jsonl").read_text().splitlines()
    [table] = [x for x in map(json.loads, lines) if len(x["body"].get("distances", [])) == 40]
    points = table["request"].split("/")[-1].split("?")[0].split(";")
    nodes = index.nearest(*np.array([point.split(",") for point in points], float).T).tolist()
    ours = np.array([[index.route(a, b).length_m for b in nodes] for a in nodes])
    theirs, apart = np.array(table["body"]["distances"]), ~np.eye(40, dtype=bool)
    assert np.median(np.abs(ours - theirs)[apart] / theirs[apart]) < 0.05


def test_no_route_across_a_restricted_junction_takes_a_forbidden_turn(extract, network, index):
    ways, checked = {}, 0
    for item in osmium.FileProcessor(extract, osmium.osm.WAY | osmium.osm.RELATION):
        if item.is_way():
            ways[item.id] = [node.ref for node in item.nodes]
        elif item.tags.get("type") == "restriction":
            member = {member.role: member.ref for member in item.members}
            via = member["via"]
            before, after = (
                ways[member[role]][1 if ways[member[role]][0] == via else -2]
                for role in ("from", "to")
            )
            only = item.tags["restriction"].startswith("only_")
            exits = set(network.heads[network.tails == via].tolist())
            for forbidden in exits - {after, before} if only else {after}:
                route = index.route(before, forbidden)
                assert ((before, via), (via, forbidden)) not in pairwise(pairwise(route.nodes))
                checked += 1
    assert checked >= 20


def test_an_osrm_speed_file_sets_times_closes_roads_and_names_a_reversed_pair(one_way, tmp_path):
    tail, head, metres = one_way
    (tmp_path / "watch.csv").write_text(f"from,to\n{tail},{head}\n")

    def replay(rows):
        (tmp_path / "speeds.csv").write_text(rows)
        done = run("replay", "monaco.rti", "speeds.csv", "--watch", "watch.csv", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return float(done.stdout.split(",")[-1].strip() or "inf"), done.stderr

    time, log = replay(f"{tail},{head},36,1.5\n{head},{tail},36,1.5\n{tail},1,36,1.5\n")
    assert time == round(metres * 100)
    assert log.count("no such arc") == 2
    assert log.count("reverse") == 1
    assert f"only the reverse one from {tail} to {head}" in log
    assert replay(f"{tail},{head},0\n")[0] > time


def test_a_reversed_pair_is_named_on_the_rejected_topic(one_way, tmp_path, kafka, name):
    tail, head, _ = one_way
    (tmp_path / "speeds.csv").write_text(f"{head},{tail},36\n")
    where = ["--kafka", kafka, "--name", name]
    with start("ingest", tmp_path / "monaco.rti", *where, "--window", "100ms"):
        run("send", tmp_path / "speeds.csv", *where, check=True)
        [record] = read_topic(kafka, f"{name}.rejected", 1)
    assert f"only the reverse one from {tail} to {head}".encode() in record.value()
