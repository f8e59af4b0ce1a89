import numpy as np
import pytest

import roadtide
from roadtide.network._geometry import great_circle_m


def index_of(tails, heads, lons, lats):
    nodes = np.arange(len(lons))
    network = roadtide.Network.from_arrays(
        tails, heads, np.ones(len(tails)), nodes=nodes, lons=lons, lats=lats, undirected=True
    )
    return roadtide.Index.build(network)


@pytest.fixture
def town():
    """A street of five nodes, an island of two beside it, and a lone node 80 km away."""
    lons = [7.40, 7.41, 7.42, 7.43, 7.44, 7.42, 7.421, 8.4]
    return index_of([0, 1, 2, 3, 5], [1, 2, 3, 4, 6], lons, [43.7] * 5 + [43.71] * 3)


@pytest.mark.parametrize(("lon", "lat"), [(7, 43), (179.99, 70)])
def test_nearest_equals_a_search_of_all_nodes(lon, lat):
    rng = np.random.default_rng(0)
    lons = (lon + rng.uniform(-0.05, 0.05, 300) + 180) % 360 - 180
    lats = lat + rng.uniform(-0.05, 0.05, 300)
    index = index_of(range(199), range(1, 200), lons[:200], lats[:200])
    metres = great_circle_m(lons[200:, None], lats[200:, None], lons[:200], lats[:200])
    np.testing.assert_array_equal(index.nearest(lons[200:], lats[200:]), metres.argmin(axis=1))


def test_an_island_is_passed_over_unless_nothing_else_is_near(town):
    assert town.nearest([7.42, 8.4], [43.71, 43.71]).tolist() == [2, 7]


def test_a_far_point_is_refused_with_a_hint_only_where_it_looks_swapped(town):
    with pytest.raises(roadtide.Error, match=r"43\.7,7\.42 is far outside.*look swapped"):
        town.nearest([7.42, 43.7], [43.7, 7.42])
    with pytest.raises(roadtide.Error, match=r"far outside.*43\.710$"):
        town.nearest([2.35], [48.85])


@pytest.mark.parametrize(("lons", "lats"), [([7.4], []), ([np.nan], [43.7]), ([7.4], [91])])
def test_bad_points_are_refused(town, lons, lats):
    with pytest.raises(roadtide.Error, match="lats"):
        town.nearest(lons, lats)


def test_a_network_without_coordinates_says_so():
    index = roadtide.Index.build(roadtide.Network.from_arrays([1], [2], [3]))
    with pytest.raises(roadtide.Error, match="no coordinates"):
        index.nearest([0], [0])
