import json
import math

import msgpack
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import roadtide
from roadtide.services._replies import MAX_REPLY_BYTES, Parts, encode_parts
from roadtide.services.serve import _answers
from roadtide.services.serve._answers import Answerer
from support.queries import NODES, apply_at, checked, schema, small_index, small_matrix

NOW = 1_800_000_000_000
PAIR = {"id": 7, "op": "distance", "from": 1, "to": 3}


def to_json(fields):
    return json.dumps(fields).encode()


both_encodings = pytest.mark.parametrize("encode", [msgpack.packb, to_json])


class Record:
    def __init__(self, value, sent=NOW):
        self.value, self.timestamp = lambda: value, lambda: (1, sent)
        self.partition = self.offset = lambda: 0

    def __len__(self):
        return len(self.value())


class Desk:
    """An answerer on real snapshots, with a clock that the test sets."""

    def __init__(self, folder):
        self.index = small_index(folder)
        self.index.publish("city")
        self.now = NOW
        replica = roadtide.Replica("city")
        self.answerer = Answerer(replica, "city.replies", "city.replies", lambda: self.now / 1000)

    def raw(self, *values, sent=NOW):
        return list(self.answerer.answer([Record(value, sent) for value in values]))

    def ask(self, *requests, encode=msgpack.packb, sent=NOW):
        replies = self.raw(*map(encode, requests), sent=sent)
        return [checked("reply", value) for _, _, value in replies]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def listed(matrix):
    return [[None if cell == math.inf else int(cell) for cell in row] for row in matrix]


@both_encodings
def test_a_batch_of_distances_equals_dijkstra(desk, encode):
    requests = [PAIR | {"id": f"{a} {b}", "from": a, "to": b} for a in NODES for b in NODES]
    replies = desk.ask(*requests, encode=encode)
    assert [reply["id"] for reply in replies] == [request["id"] for request in requests]
    assert [reply["distance"] for reply in replies] == np.ravel(listed(small_matrix())).tolist()


@both_encodings
@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"op": "distance", "from": 1.0, "to": 3, "note": "x" * 600}, {"distance": 50}),
        ({"op": "distances", "sources": [1, 1], "targets": [3, 99]}, {"distances": [50, None]}),
        (
            {"op": "matrix", "sources": NODES, "targets": NODES},
            {"distances": listed(small_matrix())},
        ),
        ({"op": "matrix", "sources": [1], "targets": []}, {"distances": [[]]}),
        ({"op": "route", "from": 1, "to": 3}, {"distance": 50, "nodes": [1, 2, 3]}),
        ({"op": "route", "from": 1, "to": 99}, {"distance": None, "nodes": [], "length_m": None}),
        ({"op": "nearest", "lons": [0, 0.041], "lats": [0, 0.001]}, {"nodes": [-5, 2**62]}),
    ],
)
def test_each_op_is_answered_in_the_encoding_of_its_request(desk, encode, fields, expected):
    request = {"id": "é", **fields}
    schema("request").validate(request)
    ((topic, key, value),) = desk.raw(encode(request))
    assert (topic, key) == ("city.replies", "é".encode())
    assert value.startswith(b"{") == (encode is to_json)
    assert (expected | {"id": "é", "as_of": None}).items() <= checked("reply", value).items()


@both_encodings
@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"op": "walk"}, "bad_request", "walk"),
        ({"op": ["distance"]}, "bad_request", "op"),
        ({"to": None}, "bad_request", "needs the field to"),
        ({"to": True}, "bad_request", "to"),
        ({"to": "3"}, "bad_request", "to"),
        ({"to": 2.5}, "bad_request", "2.5"),
        ({"to": math.nan}, "bad_request", "nan"),
        ({"to": 2**63}, "bad_request", str(2**63)),
        ({"to": 404}, "unknown_node", "404"),
        ({"deadline": "soon"}, "bad_request", "deadline"),
        ({"deadline": math.nan}, "bad_request", "deadline"),
        ({"deadline": NOW - 1}, "deadline_exceeded", "deadline"),
        ({"after": [["t", 0]]}, "bad_request", "after"),
        ({"reply_to": ["city.replies"]}, "bad_request", "reply_to"),
        ({"op": "distances", "sources": [1], "targets": [1, 2]}, "bad_request", "targets"),
        ({"op": "distances", "sources": [[1]], "targets": [1]}, "bad_request", "sources"),
        ({"op": "nearest", "lons": [200], "lats": [0]}, "bad_request", "lons"),
        ({"op": "distances", "sources": [1] * 100_001, "targets": []}, "too_large", "100,000"),
        ({"op": "matrix", "sources": [1] * 4000, "targets": [1] * 4000}, "too_large", "cells"),
    ],
)
def test_a_bad_request_is_refused_alone(desk, encode, change, code, words):
    replies = desk.ask(PAIR, PAIR | change | {"id": "bad"}, PAIR | {"id": 8}, encode=encode)
    by_id = {reply["id"]: reply for reply in replies}
    assert len(replies) == 3
    assert by_id[7]["distance"] == by_id[8]["distance"] == 50
    assert by_id["bad"]["error"]["code"] == code
    assert words in by_id["bad"]["error"]["message"]


def test_records_without_an_id_are_dropped_and_counted(desk):
    claims = b"\x81\xa1a" + b"\xdd\x00\x0f\x00\x00" * 1000 + bytes(1_000_000)
    garbage = [None, b"", b"\xff\x00", b"[1]", b"7", b"[" * 100_000, b"\x81" * 2000, claims]
    garbage += [to_json(PAIR | {"id": bad}) for bad in (None, True, 1.5, [1], "\ud800", 2**70)]
    (reply,) = desk.raw(*garbage, to_json(PAIR))
    assert reply[1] == b"7"
    assert desk.answerer.outcomes == {"dropped": len(garbage), "answered": 1}


def test_any_value_in_any_field_gets_one_valid_reply(desk):
    numbers = st.integers(-(2**63), 2**64 - 1) | st.floats() | st.sampled_from(NODES)
    values = st.recursive(st.none() | st.booleans() | numbers | st.text(max_size=5), st.lists)
    names = ["from", "to", "sources", "targets", "lons", "lats", "deadline", "reply_to"]

    @settings(deadline=None, max_examples=150, suppress_health_check=list(HealthCheck))
    @given(
        st.sampled_from(["distance", "distances", "matrix", "route", "nearest"]),
        st.dictionaries(st.sampled_from(names), values, max_size=2),
        st.sampled_from([msgpack.packb, to_json]),
    )
    def check(op, change, encode):
        lists = {"sources": [1], "targets": [2], "lons": [0], "lats": [0]}
        (reply,) = desk.ask(PAIR | lists | {"op": op} | change, encode=encode)
        assert reply.get("error", {}).get("code") != "not_ready"

    check()


@pytest.mark.parametrize("topic", ["city.updates", "city.replies/x", "other.replies", ""])
def test_a_reply_never_goes_outside_the_topics_for_replies(desk, topic):
    ((written_to, _, value),) = desk.raw(to_json(PAIR | {"reply_to": topic}))
    assert written_to == "city.replies"
    assert checked("reply", value)["error"]["code"] == "bad_request"


def test_reply_to_is_followed_for_results_and_errors(desk):
    request = PAIR | {"reply_to": "city.replies.mine"}
    for change in ({}, {}, {"op": "walk"}):
        assert desk.raw(to_json(request | change))[0][0] == "city.replies.mine"


def test_the_default_deadline_is_a_minute_after_sending(desk):
    assert desk.ask(PAIR, sent=NOW - 59_000)[0]["distance"] == 50
    assert desk.ask(PAIR, sent=NOW - 61_000)[0]["error"]["code"] == "deadline_exceeded"
    assert desk.ask(PAIR | {"deadline": NOW + 1}, sent=NOW - 61_000)[0]["distance"] == 50


def test_a_request_waits_for_all_of_after_and_holds_up_no_other(desk):
    waiting = PAIR | {"id": "later", "after": [["feed", 0, 5], ["feed", 1, 2]]}
    assert [reply["id"] for reply in desk.ask(waiting, PAIR)] == [7]
    apply_at(desk.index, {("feed", 0): 5, ("feed", 1): 1}, 21)
    assert desk.ask() == []
    assert len(desk.answerer.unanswered()) == 1
    apply_at(desk.index, {("feed", 0): 5, ("feed", 1): 2}, 22, as_of=NOW)
    (reply,) = desk.ask()
    assert (reply["id"], reply["distance"], reply["as_of"]) == ("later", 52, NOW)
    assert desk.answerer.unanswered() == []


def test_a_wait_ends_at_its_deadline(desk):
    assert desk.ask(PAIR | {"after": [["feed", 0, 1]], "deadline": NOW + 500}) == []
    desk.now += 400
    assert desk.ask() == []
    desk.now += 200
    assert desk.ask()[0]["error"]["code"] == "deadline_exceeded"


def test_waiting_requests_are_bounded(desk, monkeypatch):
    monkeypatch.setattr(_answers, "MAX_WAITING", 2)
    (reply,) = desk.ask(*(PAIR | {"id": n, "after": [["feed", 0, 1]]} for n in range(3)))
    assert (reply["id"], reply["error"]["code"]) == (2, "not_ready")


def test_a_request_taken_as_the_snapshot_goes_is_not_ready(desk):
    roadtide.unpublish("city")
    assert desk.ask(PAIR)[0]["error"]["code"] == "not_ready"


@pytest.mark.parametrize(
    ("name", "entries"),
    [
        ("distances", np.full((5, 50_000), 2.0**31 - 2)),
        ("distances", np.arange(300_000.0) + 1e9),
        ("nodes", np.arange(120_000) - 2**62),
    ],
)
def test_parts_fit_a_record_and_join_despite_repeats(name, entries):
    compact = lambda reply: json.dumps(reply, separators=",:").encode()  # noqa: E731
    records = list(encode_parts({"id": 1, "version": 2, "as_of": None, name: entries}, compact))
    assert max(map(len, records)) <= MAX_REPLY_BYTES
    first, *rest, last = map(json.loads, records)
    parts = Parts()
    other_version = last | {"version": 3}
    assert not any(parts.add(part) for part in [first, *rest, first, other_version])
    assert parts.add(last)[name] == entries.tolist()


@pytest.mark.parametrize(
    "value",
    [
        msgpack.packb({"id": 7, "op": "walk", 5: {1: 2}}),
        msgpack.packb({"id": 7, "op": "wxlk"}).replace(b"x", b"\xe4"),
        b'{"id": 7, "op": "w\xe4lk"}',
    ],
)
def test_odd_keys_and_broken_text_beside_an_id_still_earn_a_reply(desk, value):
    ((_, _, reply),) = desk.raw(value)
    assert checked("reply", reply)["error"]["code"] == "bad_request"
