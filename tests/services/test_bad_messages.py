"""Bad messages among good ones, on both topics of a real `ingest` and `serve`."""

import json
import math
import random
from collections import Counter

import msgpack
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import roadtide
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import Retention, ensure_topics
from roadtide.traffic._clocks import wall_time
from support.kafka import produce, read_topic
from support.processes import start
from support.queries import checked
from support.traffic import PlainFold
from support.updates import T0

# A one-way ring, so that the distance along each arc is its weight.
SIZE = 40
NODES = list(range(SIZE))
NEXT = [*NODES[1:], 0]

PACKS = [msgpack.packb, lambda value: json.dumps(value).encode()]
WRONG = ["7", True, [1], {"a": 1}, math.nan, math.inf, -math.inf, -1e300, 1e300, 2**64 - 1]
UNREADABLE = {
    None: "malformed",
    b"": "malformed",
    b"null": "malformed",
    b"\xc0": "malformed",
    b"\x00\xff\xfe garbage": "malformed",
    b'{"id": 1, "from": 1, "to"': "malformed",
    b"\xdf\xff\xff\xff\xff": "malformed",
    b"\xdd\xff\xff\xff\xff": "too_large",
    b"\x81\xa1a" * 50_000: "too_large",
    b"[" * 100_000 + b"]" * 100_000: "too_large",
}


def mixed_updates(network):
    """The records, the fold of the good updates, and the reason by each (offset, index)."""
    rng, fold = random.Random(4), PlainFold(network)
    records, reasons = [], {}

    def good(index):
        tail = rng.randrange(SIZE)
        effect = rng.choice([{"delta": rng.randint(-150, 50)}, {"weight": rng.randint(1, 200)}])
        update = {"from": tail, "to": NEXT[tail], "ts": T0 + len(records), **effect}
        before = fold.outcomes.copy()
        (outcome,) = fold.extend([update]).outcomes - before
        if outcome != "applied":
            reasons[len(records), index] = outcome
        return update

    bad = [({field: v}, "bad_field") for field in ("from", "to", "weight") for v in WRONG]
    bad += [({field: -1}, "bad_field") for field in ("weight", "ts", "ttl_s")]
    bad += [({"to": -1}, "unknown_arc"), ({"ts": wall_time() + 86_400_000}, "future")]
    for pack in PACKS:
        for fields, reason in bad:
            reasons[len(records), 1] = reason
            log = [good(0), {"from": 1, "to": 2, "weight": 5} | fields, good(2)]
            lists = {key: [u.get(key) for u in log] for key in {k for u in log for k in u}}
            records.append(pack(rng.choice([log, lists])))
        for record, reason in UNREADABLE.items():
            reasons[len(records), None] = reason
            records.append(record)
            records.append(pack(good(0)))
    return records, fold, reasons


def mixed_requests(position):
    """The records, and by id the target asked for from node 0, or None for a bad request."""
    records, targets = [], {}

    def ask(pack, target, **fields):
        request = {"op": "distance", "from": 0, "to": target or 0, "after": position, **fields}
        targets[len(records)] = target
        records.append(pack({"id": len(records), **request}))

    for pack in PACKS:
        for value in [*WRONG, None, -1]:
            for fields in (
                {"op": value},
                {"from": value},
                {"op": "matrix", "sources": [value], "targets": [1]},
                {"after": [value]},
            ):
                ask(pack, None, **fields)
                ask(pack, len(records) % SIZE)
        for record in UNREADABLE:
            records.append(record)
            ask(pack, len(records) % SIZE)
    return records, targets


def test_every_good_message_is_handled_and_every_bad_one_accounted_for(
    apache_kafka, name, tmp_path
):
    kafka, network = apache_kafka, roadtide.Network.from_arrays(NODES, NEXT, [100] * SIZE)
    roadtide.Index.build(network).save(tmp_path / "ring.rti")
    updates, fold, reasons = mixed_updates(network)
    requests, targets = mixed_requests([[f"{name}.updates", 0, len(updates)]])
    topics = [f"{name}.{role}" for role in ("updates", "queries", "replies", "rejected")]
    ensure_topics(KafkaSettings(kafka), dict.fromkeys(topics, Retention.BROKER), 1)
    shared = ["--kafka", kafka, "--name", name]
    with (
        start("ingest", tmp_path / "ring.rti", "--window", "50ms", *shared) as ingest,
        start("serve", "--workers", 1, *shared) as serve,
    ):
        ingest.wait_for_log("ready")
        produce(kafka, f"{name}.queries", requests)
        produce(kafka, f"{name}.updates", updates)
        replies = read_topic(kafka, f"{name}.replies", len(targets))
        weights = roadtide.Replica(name).distances(NODES, NEXT)
        rejected = read_topic(kafka, f"{name}.rejected", len(reasons))
        assert len(serve.logs("worker started")) == 1
        assert (ingest.stop(), serve.stop()) == (0, 0)
        assert "Traceback" not in ingest.stderr + serve.stderr
        left_out = sum(line["not_logged"] for line in ingest.logs("more updates rejected"))
        assert len(ingest.logs("update rejected")) + left_out == len(reasons)

    expected = fold.weights(wall_time())
    np.testing.assert_array_equal(weights, expected)

    messages = [checked("rejected", record.value()) for record in rejected]
    assert {(m["offset"], m["index"]): m["reason"] for m in messages} == reasons
    assert [r.key().decode() for r in rejected] == [
        f"{name}.updates/0/{m['offset']}" for m in messages
    ]

    distances = dijkstra(csr_array((expected, (NODES, NEXT))), indices=0)
    answers = {reply["id"]: reply for reply in (checked("reply", r.value()) for r in replies)}
    assert {number: reply.get("distance") for number, reply in answers.items()} == {
        number: None if target is None else distances[target] for number, target in targets.items()
    }
    codes = Counter(answers[n]["error"]["code"] for n, target in targets.items() if target is None)
    assert set(codes) == {"bad_request", "unknown_node"}
