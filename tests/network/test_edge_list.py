import gzip

import numpy as np
import pytest

from roadtide._errors import InputError
from roadtide.network import _edge_list
from roadtide.network._network import Network

SNAP = b"# Directed graph: a.txt\n# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n0\t7\n7\t-2\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "links.txt").write_bytes(content)
        return Network.read(tmp_path / "links.txt", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        SNAP,
        gzip.compress(SNAP),
        SNAP.replace(b"\n", b"\r\n"),
        SNAP.decode().encode("utf-16"),
        b"0 7\n7 -2",
        b"\n  0 \t  7  # first\n \n# caf\xe9\n\t7 -2 \n\n",
        b"# a long preamble\n" * 1000 + SNAP,
    ],
    ids=["snap", "gzip", "crlf", "utf-16", "bare", "untidy", "preamble"],
)
def test_each_line_is_an_arc_of_weight_one(read, content):
    network = read(content)
    assert (network.tails.tolist(), network.heads.tolist()) == ([0, 7], [7, -2])
    assert (network.weights.tolist(), network.unit) == ([1, 1], None)


def test_undirected_adds_each_reverse_once(read):
    network = read(b"1 2\n2 1\n2 3\n3 3\n", undirected=True)
    assert set(zip(network.tails, network.heads, strict=True)) == {(1, 2), (2, 1), (2, 3), (3, 2)}
    assert network._summary == {"parallel_arcs_collapsed": 2, "self_loops_dropped": 1}


@pytest.mark.parametrize(
    "line", ["3", "3 4 5", "3 x", "3,4", "3 4.5", "3 0x10", "3 -", f"3 {2**63}"]
)
def test_a_bad_line_is_named(read, line):
    with pytest.raises(InputError, match=rf"links\.txt, line 7: expected 'FROM TO'.*'{line}'"):
        read(SNAP + f"\n{line}\n5 6\nworse\n".encode())


def test_a_third_column_is_not_taken_for_a_header(read):
    with pytest.raises(InputError, match=r"line 2: expected 'FROM TO'.*'1 2 5'. Weights need a"):
        read(b"# temporal\n1 2 5\n2 3 6\n")


def test_lines_are_read_and_counted_across_blocks(read, monkeypatch):
    monkeypatch.setattr(_edge_list, "_BLOCK_BYTES", 100)
    text = "".join(f"{i}\t{i + 1}\n" for i in range(500)).encode() + b"#\n" * 200
    assert np.array_equal(read(text).heads, np.arange(1, 501))
    with pytest.raises(InputError, match="line 701: expected"):
        read(text + b"1\n")
    with pytest.raises(InputError, match="line 701: it is over 100 bytes long"):
        read(text + b"1" * 300)


@pytest.mark.parametrize("content", [b"from,to\n1,2\n", b"# roads\nfrom\tto\n1\t2\n"])
def test_a_table_with_a_header_still_needs_weights(read, content):
    with pytest.raises(InputError, match="no column 'weight' or 'seconds'"):
        read(content)
