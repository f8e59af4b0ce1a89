"""Every block of the manual, taken from its page and run in the page's order.

A new `sh`, `python` or `json` block needs nothing here. Its input files come from
support/manual_files.py, and what it takes to be running from BEFORE. Any other block needs a line
in READERS or NOT_RUN.
"""

import json
from pathlib import Path

import jsonschema
import pytest

import roadtide
from roadtide.broker._settings import KafkaSettings
from roadtide.traffic._files import open_updates
from roadtide.traffic._rejections import refuse
from support.manual import PAGES, ROOT, Block, blocks
from support.manual_files import write_files
from support.manual_shell import Shell, command_lines

# How a command or a block begins, and why it is not run here.
NOT_RUN = {
    "make ": "it installs and compiles the project, and `make test` is what runs this file",
    "ROADTIDE_DATA=... make ": "as above",
    "docker ": "it needs a Docker engine; tests/deploy/ runs Compose's commands as processes",
    "helm install ": "it needs a cluster; tests/deploy/ runs the chart's commands as processes",
    "kubectl ": "it needs a cluster",
    "A --4-- B": "a drawing; tests/index/test_exactness.py checks its distances",
}

# What a page takes for granted.
BEFORE = {
    "http.md": "roadtide replay city.rti day.csv --publish city\nexport ROADTIDE_NAME=city",
    "python.md": """
        roadtide ingest city.rti --kafka localhost:9092 --name city
        roadtide serve --kafka localhost:9092 --name city
    """,
    "recordings.md": "roadtide send day.csv --kafka localhost:9092 --now",
}


def _arcs(file):
    network = roadtide.Network.read(file)
    return list(zip(network.tails, network.heads, network.weights, strict=True))


def _nearest(coords):
    network = roadtide.Network.read("c A graph", coords)
    return roadtide.Index.build(network).nearest([-73.5305], [41.0861]).tolist()


def _updates(file):
    with open_updates(file, refuse, "UTC") as (count, _):
        return count


def _slowdown(speeds):
    usual, given = (roadtide.Network.read("monaco.osm.pbf", speeds=s) for s in (None, speeds))
    return round(given.weights.sum() / usual.weights.sum(), 2)


def _protocol(file):
    return KafkaSettings.read("127.0.0.1:1", file).properties["security.protocol"]


# How a file's block begins, what reads it, and what that gives. The file is named as it begins.
READERS = {
    "from,to,seconds": (_arcs, [(17, 42, 12_500), (42, 17, 14_000)]),
    "c A graph": (_arcs, [(1, 2, 2008), (2, 1, 2008)]),
    "c Its coordinates": (_nearest, [2]),
    "# FromNodeId": (_arcs, [(0, 1, 1), (0, 2, 1)]),
    "25239175,": (_updates, 2),
    "highway,speed_kmh": (_slowdown, 25 / 20),
    "security.protocol": (_protocol, "SASL_SSL"),
}


def _is_left_out(text):
    return text.lstrip().startswith(tuple(NOT_RUN))


def _check_messages(text):
    while text := text.strip():
        message, end = json.JSONDecoder().raw_decode(text)
        text = text[end:]
        marks = {"op": "request", "id": "reply", "reason": "rejected"}
        kind = next((kind for field, kind in marks.items() if field in message), "update")
        jsonschema.validate(message, json.loads((ROOT / f"schemas/{kind}.schema.json").read_text()))


def _run(block, shell, names):
    if block.language == "sh":
        for words in command_lines(block.text):
            if not _is_left_out(" ".join(words)):
                shell.run(words)
    elif block.language == "python":
        exec(compile(shell.python(block.text), block.place, "exec"), names)
    elif block.language == "json":
        _check_messages(block.text)
    elif not _is_left_out(block.text):
        file = next((start for start in READERS if block.text.startswith(start)), None)
        assert file, f"nothing covers the block at {block.place}: see READERS and NOT_RUN"
        Path(file).write_text(block.text)
        read, expected = READERS[file]
        assert read(file) == expected


@pytest.fixture
def shell(request, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files()
    with Shell(lambda: request.getfixturevalue("kafka"), name, monkeypatch) as shell:
        yield shell


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.name)
def test_a_pages_examples_work(page, shell):
    names = {"roadtide": roadtide}
    for block in [Block("BEFORE", "sh", BEFORE.get(page.name, "")), *blocks(page)]:
        print(f"{block.place}\n{block.text}")  # pytest shows it if the test failed.
        _run(block, shell, names)
    shell.stop()
    if page.name == "README.md":
        direct, way_round = (int(text) for command, text in shell.printed if command == "query")
        assert direct < way_round


@pytest.mark.parametrize(
    ("language", "text", "complaint"),
    [
        ("toml", "a = 1", "nothing covers"),
        ("sh", "ls", "nothing runs"),
        ("sh", "roadtide status --verbose", "No such option"),
        ("sh", "roadtide query 1 99 --index city.rti", "99"),
        ("python", "roadtide.Index.open('city.rti')", "open"),
        ("json", '{"from": 1, "to": 2, "weight": 3} {"id": 1, "op": "walk"}', "walk"),
    ],
)
def test_a_wrong_or_uncovered_block_fails(language, text, complaint, shell):
    with pytest.raises(Exception, match=complaint):
        _run(Block("here", language, text), shell, {"roadtide": roadtide})


def test_each_reader_has_its_block():
    texts = [block.text for page in PAGES for block in blocks(page)]
    assert [start for start in READERS if not any(t.startswith(start) for t in texts)] == []
