"""What a release has made public. Add to these tables, and never take from them."""

import inspect
import re

import pytest

import roadtide
from roadtide.cli._main import _program

KAFKA = "--kafka --kafka-config"
COMMANDS = {
    "demo": f"[NETWORK] --coords --undirected {KAFKA} --duration=30.0 --http=127.0.0.1:0",
    "build": "NETWORK -o/--output --coords --undirected --speeds --engine=stl --search --landmarks",
    "advise": "NETWORK [UPDATES] --coords --undirected --engine --time-limit=120.0 --report --json",
    "ingest": f"INDEX {KAFKA} --name=traffic --window=1.0 --ttl --max-skew=300.0 --state"
    " --checkpoint-every=60.0 --carry-over --accept-loss --metrics --strategy=auto"
    " --updates-topic --rejected-topic --checkpoints-topic --partitions=12",
    "replay": "INDEX UPDATES... --window=300.0 --watch -o/--output --report --publish --speed --ttl"
    " --max-skew=300.0 --timezone=UTC --strategy=auto --verify --strict",
    "serve": f"{KAFKA} --http --name=traffic --workers=1 --max-staleness --metrics"
    " --queries-topic --replies-topic --partitions=12",
    "query": f"FROM TO --name=traffic --index {KAFKA} --route --json --timeout=30.0"
    " --queries-topic --replies-topic",
    "send": f"UPDATES {KAFKA} --name=traffic --speed --now --strict --timezone=UTC --updates-topic",
    "record": f"-o/--output {KAFKA} --name=traffic --since --until --timezone=UTC"
    " --updates-topic --checkpoints-topic",
    "status": "--name=traffic --json",
    "unpublish": "--name=traffic",
}

QUERIES = {
    "distance(source, target)",
    "distances(sources, targets)",
    "matrix(sources, targets)",
    "route(source, target)",
    "nearest(lons, lats)",
}
PLACES = "nodes=None, lons=None, lats=None, length_m=None"
MEMBERS = {
    "network": {
        "read(path, coords=None, undirected=False, *, speeds=None)",
        f"from_arrays(tails, heads, weights, *, {PLACES}, unit=None, undirected=False)",
        *("nodes", "tails", "heads", "weights", "unit"),
    },
    "index": {
        "build(network, engine='stl', *, search=None, landmarks=None)",
        "load(path)",
        "save(path)",
        "apply(tails, heads, weights, strategy='auto')",
        f"add_arcs(tails, heads, weights, *, {PLACES})",
        "publish(name='traffic')",
        *QUERIES,
    },
    "stats": {"increases", "decreases", "strategy", "seconds"},
    "route": {"distance", "nodes", "length_m"},
    "replica": {"snapshot()", *QUERIES},
    "snapshot": {"version", "as_of", *QUERIES},
    "client": {"send(updates)", "close()", *(q.replace(")", ", *, after=None)") for q in QUERIES)},
}


def written(name, value):
    if not callable(value):
        return name
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(value).parameters.values()]
    return f"{name}{inspect.Signature(bare)}"


@pytest.fixture(scope="module")
def commands():
    return _program().commands


def test_each_command_keeps_its_arguments_flags_and_defaults(commands):
    assert set(commands) == set(COMMANDS)
    for name, words in COMMANDS.items():
        arguments, flags = [], set()
        for each in commands[name].params:
            if each.param_type_name == "argument":
                arguments.append(each.metavar)
            else:
                default = f"={each.default}" if each.default and not each.required else ""
                flags.add("/".join(sorted(each.opts, key=len)) + default)
        assert arguments == [word for word in words.split() if word[0] != "-"], name
        assert flags == {word for word in words.split() if word[0] == "-"}, name


def test_a_variable_is_named_after_its_flag_and_takes_one_kind_of_value(commands):
    kinds = {}
    for command in commands.values():
        for option in (each for each in command.params if each.param_type_name == "option"):
            flag = re.sub("^ROADTIDE_", "--", option.envvar).replace("_", "-").lower()
            assert flag in option.opts
            assert kinds.setdefault(flag, option.metavar) == option.metavar, flag


def test_the_package_keeps_its_names():
    names = [
        "BrokerError",
        "Client",
        "DeadlineError",
        "Error",
        "Index",
        "InputError",
        "Network",
        "NotReadyError",
        "Replica",
        "Route",
        "SnapshotExpiredError",
        "TooLargeError",
        "UnknownNodeError",
        "unpublish",
    ]
    assert roadtide.__all__ == names == [name for name in dir(roadtide) if name[0] != "_"]
    assert [getattr(roadtide, name).__name__ for name in names] == names
    assert [written(n, getattr(roadtide, n)) for n in ("Client", "Replica", "unpublish")] == [
        "Client(address, name='traffic', *, config=None, timeout=30.0, updates_topic=None,"
        " queries_topic=None, replies_topic=None)",
        "Replica(name='traffic')",
        "unpublish(name='traffic')",
    ]


def test_each_object_keeps_its_attributes_and_signatures(no_broker):
    network = roadtide.Network.from_arrays([1], [2], [5])
    index = roadtide.Index.build(network)
    index.publish("city")
    replica = roadtide.Replica("city")
    with replica.snapshot() as snapshot, roadtide.Client(no_broker) as client:
        objects = {
            "network": network,
            "index": index,
            "stats": index.apply([1], [2], [6]),
            "route": index.route(1, 2),
            "replica": replica,
            "snapshot": snapshot,
            "client": client,
        }
        for kind, value in objects.items():
            found = {written(name, getattr(value, name)) for name in dir(value) if name[0] != "_"}
            assert found == MEMBERS[kind], kind
    roadtide.unpublish("city")
