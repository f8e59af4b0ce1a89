import pytest

import roadtide
from roadtide import _engines
from roadtide.index._engine import engine_named


@pytest.fixture(params=_engines.vector_forms())
def vector_form(request):
    engine_named("stl")  # reads the environment's choice, which this fixture overrides
    before = _engines.vector_form()
    _engines.set_vector_form(request.param)
    yield request.param
    _engines.set_vector_form(before)


@pytest.fixture(scope="session")
def new_york(data):
    return roadtide.Network.read(data / "new-york/USA-road-t.NY.gr.gz")


@pytest.fixture(scope="session")
def manhattan(data):
    return roadtide.Network.read(data / "manhattan/edges.csv", data / "manhattan/nodes.csv")
