"""Index files of each released format version open whole."""

from pathlib import Path

import numpy as np
import pytest

import roadtide
from roadtide.index._engine import ENGINES
from support.graphs import with_turns

FIXTURES = Path(__file__).parents[1] / "fixtures"


def generated(engine):
    """What the fixtures were saved from. They must never be written again."""
    places = {"nodes": [1, 2, 3, 4, 2**40], "lons": [7, 7.001, 7.002, 7.001, 7.0005]}
    places["lats"] = [43, 43, 43, 43.001, 43.001]
    arcs = [1, 2, 2, 4, 2**40, 3], [2, 3, 4, 2**40, 2, 1], [10, 20, 30, 40, 50, 60]
    network = roadtide.Network.from_arrays(*arcs, **places, length_m=[100] * 6, unit="ms")
    choice = {"search": {"search": "alt", "landmarks": 2}, "highway": {"landmarks": 3}}
    index = roadtide.Index.build(with_turns(network, [[0, 1]]), engine, **choice.get(engine, {}))
    index.add_arcs([3], [-5], [70], nodes=[-5], lons=[7.003], lats=[43], length_m=[25])
    index.apply([2, 3], [4, 1], [35, np.inf])
    return index


@pytest.mark.parametrize("engine", ENGINES)
def test_version_1_keeps_its_engine_turns_places_new_roads_and_both_weights(engine):
    index = roadtide.Index.load(FIXTURES / f"index-v1-{engine}.rti")
    assert index._store.layout.choice == generated(engine)._store.layout.choice
    assert index.route(1, -5) == roadtide.Route(225, [1, 2, 4, 2**40, 2, 3, -5], 525)
    assert index.distance(3, 1) == np.inf
    assert index.nearest([7.0005], [43.001]).tolist() == [2**40]
    assert index._network.unit == "ms"
    assert index._network.weights.tolist() == [10, 20, 30, 40, 50, 60, 70]
