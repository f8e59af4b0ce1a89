import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from roadtide.network._city import generate_city


@pytest.mark.parametrize(("junctions", "seed"), [(1, 0), (40, 1), (3_000, 2), (50_000, 0)])
def test_every_junction_reaches_every_other(junctions, seed):
    city = generate_city(junctions, seed)
    assert len(city.nodes) == junctions
    ends = city.tails - 1, city.heads - 1
    graph = csr_array((city.weights, ends), shape=(junctions, junctions))
    assert connected_components(graph, connection="strong")[0] == 1


def test_the_city_has_one_way_streets_and_fast_roads():
    city = generate_city(5_000)
    arcs = set(zip(city.tails.tolist(), city.heads.tolist(), strict=True))
    assert 0.02 < np.mean([(head, tail) not in arcs for tail, head in arcs]) < 0.3
    kmh = city._lengths / city.weights * 3600
    assert city.unit == "ms"
    assert np.median(kmh) < 35
    assert (kmh > 80).any()


def test_the_seed_decides_the_city():
    first, again, other = (generate_city(500, seed).weights for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
