import gzip
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from structlog.testing import capture_logs

from roadtide._errors import InputError
from roadtide.traffic._rejections import RejectionLog, refuse
from support.updates import T0, as_dicts, read_updates

LOG = [
    {"from": 1, "to": 2, "seconds": 1.5, "ts": T0 + 2000, "ttl_s": 60},
    {"from": 2, "to": 2**40, "closed": True, "ts": T0},
    {"from": 1, "to": 2, "reset": True, "ts": T0 + 2000},
]
SORTED = [LOG[1], LOG[0], LOG[2]]


def read(path, content=None, reject=refuse):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return [update for batch in read_updates(path, reject) for update in as_dicts(batch)]


@pytest.mark.parametrize(
    ("early", "late"),
    [(T0, T0 + 2000), (T0 // 1000, T0 + 2000), ("2026-01-01T00:00:00Z", "2026-01-01 00:00:02")],
)
def test_a_table_is_taken_in_order_of_time(tmp_path, early, late):
    text = (
        f"Timestamp,u,v,travel_time,closed,reset,ttl_s\n{late},1,2,1.5,,false,60\n"
        f"{early},2,{2**40},,TRUE,,\n{late},1,2,,,1,\n"
    )
    assert read(tmp_path / "u.csv", text) == SORTED


def test_json_lines_and_parquet_give_the_same(tmp_path):
    text = f"{json.dumps(LOG[0])}\r\n\r\n{json.dumps(LOG[1:])}"
    assert read(tmp_path / "u.gz", gzip.compress(text.encode())) == SORTED
    columns = {key: [u.get(key) for u in LOG] for key in {key for u in LOG for key in u}}
    columns["ts"] = pa.array(columns["ts"], pa.timestamp("ms")).cast(pa.timestamp("ns"))
    pq.write_table(pa.table(columns), tmp_path / "u.parquet")
    assert read(tmp_path / "u.parquet") == SORTED


@pytest.mark.parametrize("text", ["1,2,16.09344\n", "1,2,16.09344,3.5\n", "u,v,speed_mph\n1,2,10"])
def test_speed_files_have_no_times(tmp_path, text):
    (update,) = read(tmp_path / "u.csv", text)
    assert update == pytest.approx({"from": 1, "to": 2, "speed_kmh": 16.09344})


@pytest.mark.parametrize("text", ["", "from,to,weight\n"])
def test_an_empty_file_has_no_updates(tmp_path, text):
    assert read(tmp_path / "u.csv", text) == []


@pytest.mark.parametrize(
    "row", ["x,2,5,9", "1,2,1.5,9", "1,2,five,9", "1,2,,9", "1,2,5,noon", "1,2,5,", "1,2,5,9,9,9"]
)
def test_a_bad_row_is_skipped_with_its_line_or_stops_a_strict_reader(tmp_path, row):
    path = tmp_path / "u.csv"
    with capture_logs() as logs:
        found = read(path, f"from,to,weight,ts\n1,2,3,9\n{row}\n1,2,4,9\n", RejectionLog())
    assert [update["weight"] for update in found] == [3, 4]
    assert [(line["file"], line["line"]) for line in logs] == [(str(path), 3)]
    with pytest.raises(InputError, match=r"u\.csv, line 3: "):
        read(path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"from":1,"to":2,"weight":3}\n\n{"from":1,\n', "line 3: the record is neither"),
        ('[\n{"from":1,"to":2,"weight":3}\n]\n', "write JSON Lines"),
        ("from,to,colour\n1,2,3\n", "no column 'weight' or 'seconds'"),
    ],
)
def test_a_file_of_the_wrong_form_names_the_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path / "u", text)


def test_rows_without_times_are_rejected_however_late_the_first_time_comes(tmp_path):
    row, count = {"from": 1, "to": 2, "weight": 3, "note": "x" * 1000}, 3000
    text = f"{json.dumps(row)}\n" * count + json.dumps(row | {"ts": T0})
    rejected = []
    found = read(tmp_path / "u.jsonl", text, lambda some, _: rejected.extend(some))
    assert [update["ts"] for update in found] == [T0]
    assert [rejection.record for rejection in rejected] == list(range(1, count + 1))
