"""The nine searches. Only `distance` and `route` are sure to run the chosen one."""

import numpy as np
import pytest

import roadtide
from roadtide import _engines
from roadtide._errors import InputError
from roadtide.index._search import EUCLIDEAN, SEARCHES
from roadtide.snapshots._header import HEADER_SIZE
from support.graphs import PALETTES, SHAPES, Truth, grid_edges, grid_network, random_network

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("ignore:this network has dist")]

EPOCH = 128


def town(rng, side):
    """A grid of streets whose weights are close to their lengths, so that bounds are tight."""
    edges, nodes = grid_edges(side, side), np.arange(side * side)
    places = np.column_stack(np.divmod(nodes, side)) + rng.uniform(-0.3, 0.3, (len(nodes), 2))
    arcs = np.concatenate([edges, edges[:, ::-1]])
    lengths = np.hypot(*(places[arcs[:, 0]] - places[arcs[:, 1]]).T)
    weights = np.ceil(100 * lengths * rng.uniform(1, 1.2, len(arcs)))
    lons, lats = places.T / 1000
    return roadtide.Network.from_arrays(*arcs.T, weights, nodes=nodes, lons=lons, lats=lats)


def scattered(rng, network):
    """The network with coordinates that have nothing to do with its weights."""
    lons, lats = rng.integers(-3, 4, (2, len(network.nodes))) * 25.0
    return roadtide.Network.from_arrays(
        network.tails, network.heads, network.weights, nodes=network.nodes, lons=lons, lats=lats
    )


def check(truth, queries, rng, pairs=100):
    sources = rng.choice(truth.nodes, 8)
    expected = truth.rows(sources)
    rows, columns = rng.integers(0, expected.shape, (pairs, 2)).T
    ends = list(zip(sources[rows].tolist(), truth.nodes[columns].tolist(), strict=True))
    assert [queries.distance(*pair) for pair in ends] == expected[rows, columns].tolist()
    for pair, distance in zip(ends[:3], expected[rows, columns], strict=False):
        truth.check_route(queries.route(*pair), *pair, distance)


def settled(index, nodes):
    """How many vertices a fixed set of queries settles."""
    total = 0
    for source, target in np.random.default_rng(0).choice(nodes, (60, 2)):
        index.distance(source, target)
        total += _engines.settled_by_last_search()
    return total


@pytest.mark.parametrize("search", SEARCHES)
def test_a_town_stays_exact_through_falls_zeros_closures_and_new_roads(search, tmp_path):
    rng = np.random.default_rng(1)
    network = town(rng, 14)
    truth, index = Truth(network), roadtide.Index.build(network, "search", search=search)
    index.publish("town")
    replica = roadtide.Replica("town")
    check(truth, replica, rng)
    for factor in (3, 0.8, np.inf, 0.3, 0):
        arcs = rng.integers(0, len(network.tails), 40)
        for weights in (np.floor(network.weights[arcs] * factor), network.weights[arcs]):
            index.apply(*truth.change(arcs, weights))
            check(truth, replica, rng)

    # A road through a placed junction, one through unplaced ones, and then a very fast one.
    placed = {"nodes": [500], "lons": [0.006], "lats": [0.006]}
    index.add_arcs(*truth.add([0, 500], [500, 195], [950, 950]), **placed)
    check(truth, replica, rng)
    index.add_arcs(*truth.add([601, 13, 600], [182, 600, 601], [700, 700, 700]))
    check(truth, replica, rng)
    index.add_arcs(*truth.add([170], [20], [1]))
    check(truth, replica, rng)
    roadtide.unpublish("town")

    index.save(tmp_path / "town.rti")
    loaded = roadtide.Index.load(tmp_path / "town.rti")
    assert loaded._store.layout.choice.search == search
    check(truth, loaded, rng)


@pytest.mark.parametrize("search", SEARCHES)
def test_any_shape_stays_exact_whatever_its_coordinates(search):
    for seed in range(8):
        rng, palette = np.random.default_rng(seed), PALETTES[seed % 4]
        network = scattered(rng, random_network(rng, SHAPES[seed % 6], 60, palette))
        index = roadtide.Index.build(network, "search", search=search, landmarks=1 + 3 * seed)
        truth = Truth(network)
        for _ in range(2):
            index.apply(*truth.random_window(rng, palette))
            check(truth, index, rng)
            index.add_arcs(*truth.random_roads(rng, palette))
        check(truth, index, rng)


def test_bounds_and_a_second_direction_each_settle_fewer_nodes():
    network = town(np.random.default_rng(2), 40)
    work = {
        search: settled(roadtide.Index.build(network, "search", search=search), network.nodes)
        for search in SEARCHES
    }
    assert work["bi-dijkstra"] < 0.8 * work["dijkstra"]
    assert work["astar"] < 0.6 * work["dijkstra"]
    for search in ("bi-astar-max", "bi-astar-average"):
        assert work[search] < 0.8 * work["bi-dijkstra"]
    for search in ("alt", "bi-alt-symmetric", "bi-alt-max", "bi-alt-average"):
        assert work[search] < 0.25 * work["dijkstra"]


@pytest.mark.parametrize("search", ["bi-alt-average", "astar"])
def test_bounds_recover_from_a_spell_of_zero_weights(search):
    rng = np.random.default_rng(3)
    network = town(rng, 20)
    truth, index = Truth(network), roadtide.Index.build(network, "search", search=search)
    fresh = settled(index, network.nodes)
    index.publish("spell")
    replica = roadtide.Replica("spell")
    index.apply(network.tails, network.heads, 0 * network.weights)
    index.apply(network.tails, network.heads, network.weights)
    for window in range(2 * EPOCH + 16):
        arcs = rng.integers(0, len(network.tails), 2)
        index.apply(*truth.change(arcs, np.floor(network.weights[arcs] * rng.uniform(0.95, 1.1))))
        if window > 2 * EPOCH - 6:
            check(truth, replica, rng, pairs=30)
    assert settled(replica, network.nodes) < 1.3 * fresh
    roadtide.unpublish("spell")


def test_only_a_weight_below_any_before_it_costs_the_landmarks_work():
    index = roadtide.Index.build(roadtide.Network.from_arrays([1, 2], [2, 3], [9, 9]), "search")
    used = [index.apply([1], [2], [weight]).strategy for weight in (20, np.inf, 9, 8, 9, 8)]
    assert used == ["weights-only"] * 3 + ["landmark-repair"] + ["weights-only"] * 2


def test_a_new_junction_is_stored_beside_its_neighbour_and_the_rest_stay_put():
    network = town(np.random.default_rng(4), 30)
    index = roadtide.Index.build(network, "search")
    before = index._store.layout.directory.starts(network.nodes)
    index.add_arcs([450], [5000], [70])
    cells = index._store.layout.directory.starts(np.r_[network.nodes, 5000])
    assert cells[-1] == cells[450] + 1
    assert np.count_nonzero(cells[:-1] != before) < 32


def test_pairs_that_share_a_target_and_tall_matrices_are_exact():
    rng = np.random.default_rng(5)
    network = random_network(rng, "islands", 100, PALETTES[2])
    truth, index = Truth(network), roadtide.Index.build(network, "search")
    expected = truth.rows(truth.nodes)
    sources, targets = rng.integers(0, len(truth.nodes), 200), rng.geometric(0.4, 200)
    found = index.distances(truth.nodes[sources], truth.nodes[targets])
    np.testing.assert_array_equal(found, expected[sources, targets])
    np.testing.assert_array_equal(index.matrix(truth.nodes, truth.nodes[:7]), expected[:, :7])


@pytest.mark.parametrize("search", SEARCHES)
def test_each_search_ends_on_an_overwritten_state(search):
    rng = np.random.default_rng(6)
    network = town(rng, 10)
    index = roadtide.Index.build(network, "search", search=search)
    words = np.frombuffer(index._store.newest.memory, np.uint32, offset=HEADER_SIZE)
    for most in (1, 3, 1000, 2**31, 2**32):
        words[:] = rng.integers(0, most, len(words))
        for source, target in rng.choice(network.nodes, (40, 2)):
            route = index.route(source, target)
            assert route is None or set(route.nodes) <= set(network.nodes)


@pytest.mark.parametrize("search", EUCLIDEAN)
def test_a_euclidean_search_asks_for_coordinates(search):
    network = roadtide.Network.from_arrays([1], [2], [3])
    with pytest.raises(InputError, match=f"'{search}' needs coordinates"):
        roadtide.Index.build(network, "search", search=search)


@pytest.mark.parametrize("engine", ["search", "highway"])
def test_a_slow_distance_lets_other_threads_run(engine):
    index = roadtide.Index.build(grid_network(3), engine)
    index.publish("slow")
    replica = roadtide.Replica("slow")
    with replica.snapshot() as snapshot:
        for queries in (index, replica, snapshot):
            assert queries.distance(0, 8) == 4
            assert queries._quick(0, 8) is None  # the one path that keeps the GIL
