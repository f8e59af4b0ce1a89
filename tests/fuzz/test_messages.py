import json
from types import SimpleNamespace

import msgpack
import numpy as np
import pytest

import roadtide
from roadtide._times import parse_duration
from roadtide.broker._checkpoint_records import Key, Manifest
from roadtide.services.serve._answers import Answerer
from roadtide.traffic._decode import decode
from roadtide.traffic._skew import refuse_future
from roadtide.traffic._state import TrafficState, initial_columns
from support.fuzz import damage, damaged, distort, fuzz
from support.queries import checked, small_index
from support.updates import T0, as_dicts

ARC = {"from": 1, "to": 2}
UPDATES = [
    ARC | {"weight": 900, "ts": T0, "ttl_s": 2.5},
    ARC | {"speed_kmh": 12.5, "ts": "2026-01-01T00:00:00+02:00", "note": {"a": [1]}},
    [ARC | {"delta": -5}, ARC | {"closed": True, "ttl_s": 1}, ARC | {"reset": True}],
    {"from": [1, 2, 70_000], "to": [2, 3, 2**40], "seconds": [1.5, 3, 4], "ts": [T0] * 3},
    {"from": [1] * 20, "to": [2] * 20, "weight": [300] * 20},
]
REQUESTS = [
    {"id": 1, "op": "distance", "from": 1, "to": 3, "deadline": T0 + 9, "reply_to": "r.replies.a"},
    {"id": "a", "op": "route", "from": 1, "to": 3, "after": [["t", 0, 0]]},
    {"id": 2, "op": "distances", "sources": [1, 2], "targets": [3, 99]},
    {"id": 3, "op": "matrix", "sources": [1, -5], "targets": [3, 2**62]},
    {"id": 4, "op": "nearest", "lons": [0.01, 3], "lats": [0, -1.5]},
]


def records(samples):
    def make(rng):
        pack = rng.choice([msgpack.packb, lambda value: json.dumps(value).encode()])
        sample = rng.choice(samples)
        return pack(distort(rng, sample)) if rng.random() < 0.5 else damage(rng, pack(sample))

    return make


@pytest.mark.sanitized
def test_any_record_gives_rejections_or_updates_that_leave_valid_weights(tmp_path):
    (tmp_path / "n.csv").write_text("from,to,seconds,length_m\n1,2,3,40\n2,3,1,\n")
    index = roadtide.Index.build(roadtide.Network.read(tmp_path / "n.csv"))
    state = TrafficState(index._network, initial_columns(index._weights()))
    good = msgpack.packb(UPDATES[0])

    def parse(record):
        updates, malformed = decode([record, good])
        assert as_dicts(updates[updates.records == 1]) == UPDATES[:1]
        updates, early = refuse_future(updates, np.array([T0, T0]), T0, 300)
        updates = updates.with_default_times(T0)
        folded = state.fold(updates, index._find_arcs(updates.tails, updates.heads))
        rejections = [*malformed, *early, *folded.rejections]
        assert all(rejection.record == 0 for rejection in rejections)
        weights = state.take_changes(T0)[1]
        assert ((weights >= 0) & (weights <= 10**9) | (weights == np.inf)).all()
        return not rejections

    fuzz(parse, records(UPDATES), 4000)


class Record(SimpleNamespace):
    def __len__(self):
        return len(self.value())


@pytest.mark.sanitized
def test_any_request_is_dropped_held_or_given_a_reply_that_fits_the_schema(tmp_path):
    small_index(tmp_path).publish("r")
    replica = roadtide.Replica("r")

    def parse(value):
        answerer = Answerer(replica, "r.replies", "r.replies", lambda: T0 / 1000)
        record = Record(value=lambda: value, timestamp=lambda: (1, T0), partition=int, offset=int)
        try:
            replies = list(answerer.answer([record]))
        except roadtide.Error as error:
            raise AssertionError("this would end the worker") from error
        assert len(replies) + answerer.outcomes["dropped"] + answerer.is_waiting == 1
        for topic, _, reply in replies:
            assert topic.startswith("r.replies")
            assert "see its log" not in str(checked("reply", reply).get("error"))
        return answerer.outcomes["answered"]

    fuzz(parse, records(REQUESTS), 2000)


def test_a_damaged_manifest_gives_its_own_checkpoint_or_none():
    data = bytes(range(250))
    manifest = Manifest.of(data, 100, T0)
    chunks, fields = list(manifest.split(data, 100)), json.loads(bytes(manifest))

    def parse(value):
        found = Manifest.parse(value)
        joined = found and found.join(chunks[: found.chunks])
        assert joined in (None, data)
        return joined

    fuzz(parse, records([fields]), 3000)


def test_a_checkpoint_key_has_one_spelling():
    def parse(text):
        key = Key.parse(text)
        assert key is None or bytes(key) == text
        return key

    fuzz(parse, damaged([b"host/0/12", b"a/b/1/manifest"]), 2000)


def test_any_text_is_a_finite_duration_or_an_error():
    def parse(text):
        assert 0 <= parse_duration(text.decode(errors="surrogateescape")) < 1e15
        return True

    fuzz(parse, damaged([b"250ms", b"1.5h", b".5 s", b"999999999d"]), 3000)
