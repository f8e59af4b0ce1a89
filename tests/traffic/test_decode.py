import json
import math
from pathlib import Path

import jsonschema
import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadtide.traffic._decode import decode
from support.updates import T0, as_dicts, updates

pytestmark = pytest.mark.sanitized

SCHEMAS = Path(__file__).parents[2] / "schemas"
UPDATE, REJECTED = (
    jsonschema.Draft202012Validator(json.loads((SCHEMAS / f"{name}.schema.json").read_text()))
    for name in ("update", "rejected")
)
ARC = {"from": 1, "to": 2}
GOOD = {**ARC, "weight": 7}
IDS = st.integers(-(2**63), 2**63 - 1)
LOGS = st.lists(updates(st.tuples(IDS, IDS)), min_size=1, max_size=5)


def as_json(value):
    return json.dumps(value).encode()


def as_lists(log):
    return {key: [update.get(key) for update in log] for key in {k for u in log for k in u}}


encodings = pytest.mark.parametrize("pack", [msgpack.packb, as_json])


@encodings
@given(log=LOGS)
def test_all_three_shapes_fit_the_schema_and_give_the_same_updates(pack, log):
    for values in (log, [log], [as_lists(log)]):
        for value in values:
            UPDATE.validate(value)
        columns, rejections = decode([pack(value) for value in values])
        assert as_dicts(columns) == log
        assert not rejections


@encodings
@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"from": None, "weight": 1}, "'from'"),
        ({"from": "1", "weight": 1}, "'from'"),
        ({"from": 1.5, "weight": 1}, "'from'"),
        ({"to": 2**63, "weight": 1}, "'to'"),
        ({"to": True, "weight": 1}, "'to'"),
        ({}, "none of"),
        ({"reset": False}, "none of"),
        ({"weight": 1, "closed": False}, "more than one"),
        *[({"weight": v}, "'weight'") for v in (-1, 10**9 + 1, 1.5, "3", True, [1], {}, math.nan)],
        ({"seconds": 1_000_001}, "'seconds'"),
        ({"speed_kmh": -0.1}, "'speed_kmh'"),
        ({"delta": 0.5}, "'delta'"),
        ({"closed": 1}, "'closed'"),
        ({"reset": "true"}, "'reset'"),
        *[({"weight": 1, "ts": v}, "'ts'") for v in (-1, 1e18, True)],
        ({"weight": 1, "ttl_s": -1}, "'ttl_s'"),
    ],
)
def test_an_invalid_update_is_rejected_alone_as_the_schema_says(pack, fields, named):
    log = [GOOD, ARC | fields, GOOD]
    assert not UPDATE.is_valid(log)
    for values, place in ((log, (1, 0)), ([log], (0, 1)), ([as_lists(log)], (0, 1))):
        columns, (rejection,) = decode([pack(value) for value in values])
        assert as_dicts(columns) == [GOOD, GOOD]
        assert (rejection.record, rejection.index, rejection.reason) == (*place, "bad_field")
        assert named in rejection.message


@pytest.mark.parametrize(
    "field",
    [
        b'"speed_kmh": NaN',
        b'"speed_kmh": Infinity',
        b'"seconds": 1e999',
        b'"weight": ' + b"9" * 5000,
        b'"weight": 1, "ts": "soon"',
        b'"weight": 1, "ts": "\\ud800"',
        b'"weight": 1, "ts": "\xff"',
        b'"weight": 1, "ts": "nan"',
    ],
    ids=lambda field: repr(field[:30]),
)
def test_json_that_a_strict_parser_refuses_spoils_only_its_own_update(field):
    columns, (rejection,) = decode([b'[{"from": 1, "to": 2, %s}, %s]' % (field, as_json(GOOD))])
    assert as_dicts(columns) == [GOOD]
    assert (rejection.index, rejection.reason) == (0, "bad_field")


@pytest.mark.parametrize(
    ("ts", "expected"),
    [
        (T0, T0),
        (T0 // 1000, T0),
        (T0 / 1000 + 0.25, T0 + 250),
        (10**11 - 1, (10**11 - 1) * 1000),
        (10**11, 10**11),
        ("2026-01-01T00:00:00Z", T0),
        ("2026-01-01 00:00:00.001", T0 + 1),
        ("2026-01-01T02:00:00+02:00", T0),
        (msgpack.Timestamp(T0 // 1000), T0),
        (msgpack.Timestamp(T0 // 1000, 5_000_000), T0 + 5),
        (msgpack.Timestamp(2**35), 2**35 * 1000),
    ],
)
def test_each_way_to_write_a_time_is_read(ts, expected):
    assert decode([msgpack.packb(GOOD | {"ts": ts})])[0].times.tolist() == [expected]


def test_unknown_fields_whole_reals_and_padding_make_no_difference():
    extra = {"from": 1.0, "to": 2, "weight": 7.0, "reset": False, "note": {"a": [1, [None]]}}
    records = [
        msgpack.packb(extra | {7: b"\x00", "x": msgpack.ExtType(3, b"abc")}, use_single_float=True),
        b"\xef\xbb\xbf \n" + as_json(extra) + b"\n",
        as_json(as_lists([GOOD]) | {"feed": "north"}),
    ]
    assert as_dicts(decode(records)[0]) == [GOOD] * 3


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (None, "malformed"),
        (b"", "malformed"),
        (b"hello", "malformed"),
        (b"12", "malformed"),
        (b"\x91\xc1", "malformed"),
        (msgpack.packb([GOOD, GOOD])[:-1], "malformed"),
        (msgpack.packb(GOOD) + b"\x00", "malformed"),
        (as_json({"from": [1, 1], "to": [2, 2], "weight": [7]}), "malformed"),
        (as_json({"from": [1], "to": [2], "weight": 7}), "malformed"),
        (b"\xdf\xff\xff\xff\xff", "malformed"),
        (b"\xdd\xff\xff\xff\xff", "too_large"),
        (b"\x81\xa4from\xdd\x00\x0f\x42\x41", "too_large"),
        (b"\x91" * 100_000, "too_large"),
        *[(b"[" * depth + b"]" * depth, "too_large") for depth in (33, 600, 1020, 100_000)],
        (as_json(GOOD) + b" " * 2**24, "too_large"),
    ],
    ids=lambda value: repr(value[:12]) if value else None,
)
def test_a_bad_record_is_rejected_whole_and_harms_no_other(record, reason):
    columns, (rejection,) = decode([as_json(GOOD), record, as_json(GOOD)])
    assert as_dicts(columns) == [GOOD, GOOD]
    assert columns.records.tolist() == [0, 2]
    assert (rejection.record, rejection.index, rejection.reason) == (1, None, reason)
    REJECTED.validate(rejection.as_message(lambda n: {"topic": "t", "partition": 0, "offset": n}))


@encodings
@given(log=LOGS, data=st.data())
def test_damaged_bytes_give_valid_updates_or_rejections(pack, log, data):
    record = bytearray(pack(data.draw(st.sampled_from([log[0], log, as_lists(log)]))))
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(record) - 1))
        record[at : at + data.draw(st.integers(0, 2))] = data.draw(st.binary(max_size=2))
    columns, _ = decode([bytes(record), pack(GOOD)])
    *damaged, last = as_dicts(columns)
    assert last == GOOD
    for update in damaged:
        UPDATE.validate({k: bool(v) if k in ("closed", "reset") else v for k, v in update.items()})


CELLS = st.one_of(
    st.sampled_from([0, 127, 128, 255, 256, 65_535, 65_536, 2**32, T0, 2**63 - 1, 2**63]),
    st.sampled_from([None, -1, True, False, 0.5, 1.5, T0 + 0.5, "x", [1]]),
)
FIELDS = ["to", "weight", "seconds", "delta", "closed", "reset", "ts", "ttl_s"]


@st.composite
def list_records(draw):
    """Columns that are mostly good, so that both wholly valid and spoilt records come up."""
    rows = draw(st.integers(0, 6))
    keys = draw(st.sampled_from([["to", "weight"], ["to", "delta", "ts", "ttl_s"], []]))
    keys = ["from", *keys, *draw(st.lists(st.sampled_from(FIELDS), max_size=1))]
    good = st.lists(st.integers(0, 10**9), min_size=rows, max_size=rows)
    lists = {key: draw(good) for key in draw(st.permutations(keys))}
    for key in draw(st.lists(st.sampled_from(keys), max_size=2 * bool(rows))):
        lists[key][draw(st.integers(0, rows - 1))] = draw(CELLS)
    return lists


@given(records=st.lists(list_records(), max_size=4))
def test_a_map_of_lists_is_read_exactly_as_its_rows_are(records):
    def outcome(values):
        found, rejections = decode([msgpack.packb(value) for value in values])
        rejected = rejections.problems, rejections.records, rejections.items
        return [column.tobytes() for column in (*found.columns.values(), *rejected)]

    def rows(lists):
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]

    assert outcome(records) == outcome(map(rows, records))
