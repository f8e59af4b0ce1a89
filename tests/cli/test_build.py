import re

import pytest

import roadtide
from support.processes import run

ROADS = "from,to,seconds\n1,2,5\n1,2,3\n2,2,1\n2,30,4\n"


@pytest.fixture
def roads(tmp_path):
    (tmp_path / "roads.csv").write_text(ROADS)
    return tmp_path / "roads.csv"


def test_build_writes_an_index_and_counts_what_it_left_out(roads, tmp_path):
    done = run("build", roads, "-o", tmp_path / "a.rti")
    assert done.returncode == 0, done.stderr
    for fact in ("nodes +3", "arcs +2", "parallel arcs collapsed +1", "self loops dropped +1"):
        assert re.search(f"^  {fact}$", done.stdout, re.MULTILINE)
    assert roadtide.Index.load(tmp_path / "a.rti").distance(1, 30) == 7000


def test_undirected_adds_the_way_back(roads, tmp_path):
    run("build", roads, "-o", tmp_path / "a.rti", "--undirected", check=True)
    assert roadtide.Index.load(tmp_path / "a.rti").distance(30, 1) == 7000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "roads.csv"], "one of the input files"),
        (["-o", "none/a.rti"], "no folder none"),
        (["-o", "."], "not a file"),
        (["-o", "a.rti", "--engine", "steam"], "steam"),
    ],
)
def test_a_refused_build_changes_no_file(roads, tmp_path, options, message):
    done = run("build", roads, *options, cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [ROADS]
