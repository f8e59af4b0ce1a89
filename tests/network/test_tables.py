import csv
import gzip
import io
import os
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadtide._errors import InputError
from roadtide.network import _csv
from roadtide.network._tables import ARC_FIELDS, open_table


@pytest.fixture
def rows_of(tmp_path):
    def read(text, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode())
        with open_table(path, ARC_FIELDS, **options) as table:
            table.require("from", "to")
            (rows,) = table.batches(strict=False)
        return rows

    return read


def test_titles_match_by_synonym_case_and_padding(rows_of):
    rows = rows_of("\ufeffname, OSM End Node ID ,Source\nx,2,1")
    assert (rows.ids("from").tolist(), rows.ids("to").tolist()) == ([1], [2])


def test_a_fields_own_name_goes_before_a_synonym(rows_of):
    assert rows_of("source,from,to\nsensor,1,2\n").ids("from").tolist() == [1]


def test_two_titles_for_one_field_are_refused(rows_of):
    with pytest.raises(InputError, match="'u' and 'source', which both mean 'from'"):
        rows_of("u,source,to\n1,1,2\n")


def test_lines_count_blank_and_malformed_rows(rows_of):
    rows = rows_of("\nfrom,to\n1,2\n\n3\n,\n  \n4,5,6\n7,8\n")
    assert rows.lines.tolist() == [3, 9]
    assert [line for line, _ in rows.malformed] == [5, 8]


def test_a_file_that_begins_with_numbers_can_go_without_a_header(rows_of):
    rows = rows_of("1,2,30\n3,4,50\n", headerless=("from", "to"))
    assert rows.ids("to").tolist() == [2, 4]


def test_bad_cells_are_marked_and_their_neighbours_stay_exact(rows_of):
    cells = [2**63 - 1, -(2**63), " 17.0", "+4", "", "x", "1.5", "1.23E+09", 2**63]
    found = rows_of("from,to\n" + "".join(f"{cell},1\n" for cell in cells)).integers("from")
    assert found.values[:4].tolist() == [2**63 - 1, -(2**63), 17, 4]
    assert np.flatnonzero(found.empty).tolist() == [4]
    assert np.flatnonzero(found.bad).tolist() == [5, 6, 7, 8]


def test_numbers_tell_empty_cells_from_bad_ones(rows_of):
    found = rows_of("from,to\n 1.5,1\n+1e3,1\nInf,1\n,1\nnan,1\nfast,1\n").numbers("from")
    assert found.values[:3].tolist() == [1.5, 1000, np.inf]
    assert np.flatnonzero(found.empty).tolist() == [3, 4]
    assert np.flatnonzero(found.bad).tolist() == [5]


def test_a_quote_that_is_never_closed_is_refused_with_its_line(rows_of):
    with pytest.raises(InputError, match="line 3: a quote is never closed"):
        rows_of('from,to,note\n1,2,5" pipe\n3,4,"open\n5,6,x\n')


@settings(deadline=None, max_examples=150)
@given(
    notes=st.lists(st.tuples(*[st.text('a,"\né ', max_size=4)] * 2), max_size=20),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    block=st.integers(40, 80),
)
def test_rows_and_lines_do_not_depend_on_where_blocks_end(tmp_path_factory, notes, ending, block):
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["a", "from", "b"])
    for before, after in notes:
        writer.writerow([before, text.getvalue().count("\n") + 1, after])
    path = tmp_path_factory.getbasetemp() / "blocks.csv"
    path.write_bytes(text.getvalue().replace("\n", ending).encode())
    with mock.patch.object(_csv, "BLOCK_BYTES", block), open_table(path, ARC_FIELDS) as table:
        batches = list(table.batches())
    assert sum(map(len, batches)) == len(notes)
    assert all((rows.ids("from") == rows.lines).all() for rows in batches)


def test_a_compressed_pipe_is_read():
    reader, writer = os.pipe()
    os.write(writer, gzip.compress(b"from,to\n1,2\n"))
    os.close(writer)
    with open_table(f"/dev/fd/{reader}", ARC_FIELDS) as table:
        assert [rows.ids("to").tolist() for rows in table.batches()] == [[2]]
    os.close(reader)


@pytest.mark.parametrize(
    "column",
    [
        pa.array([1, None]),
        pa.array([1, 2**63], pa.uint64()),
        pa.array([1.0, 2.5]),
        pa.array([1.0, 2.0**53]),
        pa.array(["1", "x"]).dictionary_encode(),
    ],
)
def test_a_bad_parquet_cell_is_named_by_row(tmp_path, column):
    pyarrow.parquet.write_table(pa.table({"U": column}), tmp_path / "t.parquet")
    with open_table(tmp_path / "t.parquet", ARC_FIELDS) as table:
        (rows,) = table.batches()
    with pytest.raises(InputError, match=r"t\.parquet, row 2, column 'U'"):
        rows.ids("from")
