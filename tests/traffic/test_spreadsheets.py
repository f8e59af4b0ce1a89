import json
from datetime import datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from structlog.testing import capture_logs

from roadtide._errors import InputError
from roadtide.network import _csv
from support.spreadsheets import ENCODINGS, WAYS, WAYS_WITH_HEADER, save
from support.updates import T0, as_dicts, read_updates

HOUR = 3_600_000
DAY = 24 * HOUR
SPEEDS = [
    {"from": 17, "to": 5123456789, "speed_kmh": 12.5},
    {"from": 42, "to": 17, "speed_kmh": 30},
]
TIMED = [update | {"ts": T0 + 8 * HOUR} for update in SPEEDS]


@pytest.fixture
def read(tmp_path):
    def read(content, timezone="UTC"):
        """The updates, and the message for each rejected line."""
        rejected = []
        path = save(tmp_path / "u", content)
        batches = read_updates(path, lambda some, _: rejected.extend(some), timezone)
        updates = [update for batch in batches for update in as_dicts(batch)]
        return updates, {rejection.record: rejection.message for rejection in rejected}

    return read


def as_table(*times):
    return "ts;from;to;weight\n" + "".join(f"{time};1;2;3\n" for time in times)


def as_json(*times):
    return "\n" + "\n".join(json.dumps({"ts": t, "from": 1, "to": 2, "weight": 3}) for t in times)


def times_of(result):
    return [update["ts"] for update in result[0]]


either_form = pytest.mark.parametrize("form", [as_table, as_json])


@pytest.mark.parametrize("way", WAYS_WITH_HEADER)
@pytest.mark.parametrize("time", ["2026-01-01 08:00", T0 + 8 * HOUR])
def test_a_table_reads_alike_however_saved(read, way, time):
    text = f"ts,from,to,speed_kmh\n{time},17,5123456789,12.5\n{time},42,17,30\n"
    assert read(WAYS_WITH_HEADER[way](text)) == (TIMED, {})


@pytest.mark.parametrize("way", WAYS)
def test_osrm_speeds_read_alike_however_saved(read, way):
    assert read(WAYS[way]("17,5123456789,12.5\n42,17,30\n")) == (SPEEDS, {})


@pytest.mark.parametrize("way", ENCODINGS)
def test_json_lines_read_alike_in_any_encoding(read, way):
    assert read(ENCODINGS[way]("\n".join(map(json.dumps, TIMED)))) == (TIMED, {})


@pytest.mark.parametrize("way", ENCODINGS)
def test_a_file_of_nothing_is_empty_in_any_encoding(read, way):
    assert read(ENCODINGS[way]("\n\n\n\n")) == ([], {})


def test_osrm_rows_may_differ_in_their_further_cells(read):
    updates, rejected = read('17,5123456789,12.5,1.5,"a,\nb"\n\n5,6\n42,17,30\n')
    assert (updates, list(rejected)) == (SPEEDS, [4])


@pytest.mark.parametrize("way", ["bom", "utf-16", "cr", "semicolons", "empty cells"])
def test_untidy_rows_after_blocks_of_clean_ones_keep_their_values_and_lines(read, monkeypatch, way):
    monkeypatch.setattr(_csv, "BLOCK_BYTES", 64)
    monkeypatch.setattr(_csv, "_SAMPLE_BYTES", 64)
    rows = {line: f"{line},2,3" for line in range(2, 120)}
    rows |= {40: "40.0,2,3", 41: "1,2", 60: "", 80: "x,2,3", 100: "100,2,-3"}
    updates, rejected = read(WAYS[way]("from,to,weight\n" + "\n".join(rows.values()) + "\n"))
    assert sorted(rejected) == [41, 80, 100]
    assert [update["from"] for update in updates] == sorted(set(rows) - {60, *rejected})


def test_a_header_of_unknown_titles_is_not_taken_for_a_title_above_speeds(read):
    with pytest.raises(InputError, match="no column 'from'"):
        read("a,b,minutes\n1,2,3\n")


@either_form
@pytest.mark.parametrize(
    "time",
    [
        *("2026/01/31 17:05", "2026-1-31 17:05:00.000", "31.01.2026 17:05", "31/01/2026 17:05"),
        *("1/31/2026 5:05:00 PM", "31-Jan-2026 17:05", "January 31, 2026, 5:05 pm"),
        *("Sat, 31 Jan 2026 18:05:00 +0100", "2026-01-31 17:05:00 UTC", "20260131T170500Z"),
    ],
)
def test_the_usual_spellings_of_a_time_agree(read, form, time):
    assert times_of(read(form(time))) == [T0 + 30 * DAY + 17 * HOUR + 300_000]


@pytest.mark.parametrize(
    "text",
    [
        as_table("20260102000000"),
        as_table("20260102"),
        as_table("1/2/2026 12:00 AM", "1/13/2026"),
        as_json("02/01/2026", "13/01/2026"),
        "Date,Time,from,to,weight\n02.01.2026,0:00,1,2,3\n",
        "date,from,to,weight\n2026-01-02,1,2,3\n",
    ],
)
def test_a_date_is_read_with_the_help_of_the_rest_of_the_file(read, text):
    assert times_of(read(text))[0] == T0 + DAY


def test_the_order_of_day_and_month_holds_for_later_blocks(read, small_blocks):
    assert times_of(read(as_table("13/01/2026", *["02/01/2026"] * 20)))[:20] == [T0 + DAY] * 20


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(_csv, "BLOCK_BYTES", 64)
    monkeypatch.setattr(_csv, "_SAMPLE_BYTES", 64)
    monkeypatch.setattr("roadtide.traffic._files._CHUNK_BYTES", 64)


@either_form
@pytest.mark.parametrize(("telling", "days"), [("13/03/2026", 1), ("03/13/2026", 31)])
def test_a_date_many_blocks_later_shows_the_order(read, small_blocks, form, telling, days):
    result = read(form(*["02/01/2026"] * 200, "never", *["01/01/2026"] * 20, telling))
    assert times_of(result) == [T0] * 20 + [T0 + days * DAY] * 200 + [T0 + 71 * DAY]
    assert list(result[1]) == [202]


@either_form
def test_a_date_that_nothing_settles_is_named_by_its_line(read, small_blocks, form):
    with pytest.raises(InputError, match="line 203: '02/01/2026' could have the day or the month"):
        read(form(*["01/01/2026"] * 200, "never", *["02/01/2026", "03/01/2026"] * 20))


def test_a_table_of_only_malformed_rows_has_each_rejected(read):
    updates, rejected = read("ts,from,to,weight,closed\n1,2\n3,4\n")
    assert (updates, list(rejected)) == ([], [2, 3])


@pytest.mark.parametrize(
    ("titles", "named"),
    [
        ("start_time,name", ["start_time"]),
        ("date,Hour", ["Hour"]),
        ("ts,created_at", []),
        ("free_flow_time,update_id", []),
    ],
)
def test_an_ignored_column_that_may_hold_the_times_is_named(read, titles, named):
    with capture_logs() as logs:
        assert len(read(f"from,to,weight,{titles}\n1,2,3,2026-01-01,8\n")[0]) == 1
    assert [title for line in logs for title in line["columns"]] == named


@either_form
@pytest.mark.parametrize(
    ("times", "words"),
    [
        (["01/02/2026 08:00"], "'01/02/2026 08:00' could have the day or the month first"),
        (["13/01/2026", "01/13/2026"], "has the day first and .* has the month first"),
        ([46023.25, 46024], "serial dates"),
        (["46023,25"], "serial dates"),
    ],
)
def test_times_that_could_mean_two_things_stop_the_file(read, form, times, words):
    with pytest.raises(InputError, match=f"{words}.*write times like 2026-03-01T08:00"):
        read(form(*times))


def test_json_lines_with_another_name_for_the_time_are_not_one_window(read):
    with pytest.raises(InputError, match="'timestamp', but no 'ts'"):
        read(as_json(T0).replace("ts", "timestamp"))


@either_form
def test_a_zone_applies_to_times_without_one_and_its_clock_changes_are_rejected(read, form):
    winter, summer = "2026-01-01 01:00", "2026-07-01 02:00"
    text = form(winter, summer, "2026-01-01T00:00Z", T0, "2026-03-29 02:30", "2026-10-25 02:30")
    result = read(text, "Europe/Berlin")
    assert times_of(result) == [T0, T0, T0, T0 + 181 * DAY]
    assert "never happened in Europe/Berlin" in result[1][6]
    assert "happened twice" in result[1][7]


def test_a_zone_applies_to_parquet_but_not_to_a_column_named_utc(read, tmp_path):
    columns = {"ts": [datetime(2026, 1, 1, 2)], "from": [1], "to": [2], "weight": [3]}
    pq.write_table(pa.table(columns), tmp_path / "p")
    assert times_of(read((tmp_path / "p").read_bytes(), "+02:00")) == [T0]
    assert times_of(read(as_table("2026-01-01").replace("ts", "Time (UTC)"), "+02:00")) == [T0]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (f"{T0};1,23E+09;2;3", "formatted as text"),
        ("1.76723E+12;1;2;3", "formatted as text"),
        (f"{T0};1;2;3,5", "name the column 'seconds'"),
        (f"{T0};1;2;1.000", "without thousands separators"),
        ("1/2/26 8:00;1;2;3", "year of two digits"),
        ("08:00;1;2;3", "no date"),
        ("31.02.2026;1;2;3", "not a time"),
    ],
)
def test_a_spoiled_row_is_skipped_with_its_true_line_and_the_cure(read, row, words):
    text = f'sep=;\nMonday\n\nts;from;to;weight;note\n{T0};1;2;3;"a\nb"\n\n{row};\n{T0};1;2;4;\n'
    updates, rejected = read(text.replace("\n", "\r\n").encode("utf-16"))
    assert ([update["weight"] for update in updates], list(rejected)) == ([3, 4], [8])
    assert words in rejected[8]
