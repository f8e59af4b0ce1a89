"""What a newcomer gets wrong in Python raises a roadtide.Error that names the cure."""

import copy
import pickle

import numpy as np
import pyarrow as pa
import pytest

import roadtide
from roadtide import Client, Index, Network, Replica


@pytest.fixture
def index(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    built = Index.build(Network.from_arrays([1, 2], [2, 3], [5, 7]))
    built.save("city.rti")
    (tmp_path / "roads.csv").write_text("from,to,weight\n1,2,5\n")
    built.publish("city")
    yield built
    roadtide.unpublish("city")


@pytest.mark.parametrize(
    ("mistake", "cure"),
    [
        (lambda _: Network("roads.csv"), "Network.read"),
        (lambda _: Index("city.rti"), "Index.load"),
        (lambda _: Index.load("roads.csv"), "`roadtide build` makes one"),
        (lambda _: Network.read("city.rti"), "an index, not a network"),
        (lambda _: Network.read("roads.csv", "city.rti"), "an index, not a table"),
        (lambda index: index.distance([1], [3]), "`distances` takes many"),
        (lambda index: index.distance(8, 9), r"node 8 is not in the network \(nor is 9\)"),
        (lambda index: index.apply([1], [2], np.array([9], "m8[s]")), "plain numbers"),
        (copy.copy, "save it, or publish it"),
    ],
)
def test_a_mistake_names_its_cure(index, mistake, cure):
    with pytest.raises(roadtide.Error, match=cure):
        mistake(index)


@pytest.mark.parametrize(
    ("mistake", "cure"),
    [
        (pickle.dumps, "one in each process"),
        (lambda client: client.route((7.4, 43.7), 2), "`nearest` finds"),
        (lambda client: client.send(pa.table({"from": [1]})), "columns as a dict"),
    ],
)
def test_a_mistake_with_a_client_names_its_cure_before_it_connects(no_broker, mistake, cure):
    with pytest.raises(roadtide.Error, match=cure):
        mistake(Client(no_broker))


def test_a_pickled_replica_follows_the_same_name_but_a_snapshot_is_refused(index):
    twin = pickle.loads(pickle.dumps(Replica("city")))
    index.apply([1], [2], [50])
    assert twin.distance(1, 3) == 57
    with twin.snapshot() as snapshot, pytest.raises(roadtide.Error, match="pass its Replica"):
        pickle.dumps(snapshot)


def test_the_keys_and_values_of_a_dictionary_serve_as_arrays(index):
    journeys = {1: 3, 2: 3}
    assert index.distances(journeys.keys(), journeys.values()).tolist() == [12, 7]
