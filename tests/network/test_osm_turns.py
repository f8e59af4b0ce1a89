import pytest

from roadtide import Index, Network
from support.osm import restriction, write_osm

# A crossing at 5. Way 1 comes from the south, and ways 2, 3 and 4 go west, north and east, each
# through a shape node to a dead end.
CROSSING = {5: (0, 0), 10: (0, -1), 11: (0, -2), 20: (-1, 0), 21: (-2, 0)}
CROSSING |= {30: (0, 1), 31: (0, 2), 40: (1, 0), 41: (3, 0)}
ARMS = {1: ([11, 10, 5], ""), 2: ([5, 20, 21], ""), 3: ([5, 30, 31], ""), 4: ([41, 40, 5], "")}
LEFT = [10, 5, 20]
BY_THE_NORTH = [10, 5, 30, 31, 30, 5, 20]


@pytest.fixture
def read(tmp_path):
    def read(*relations, ways=ARMS, places=CROSSING, **options):
        return Network.read(write_osm(tmp_path / "map.osm", places, ways, relations, **options))

    return read


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("restriction=no_left_turn", BY_THE_NORTH),
        ("restriction:motorcar=no_left_turn", BY_THE_NORTH),
        ("type=restriction:motorcar,restriction=no_left_turn", BY_THE_NORTH),
        ("restriction=no_left_turn,except=bus;bicycle", BY_THE_NORTH),
        ("restriction=no_left_turn,except=bus; motorcar", LEFT),
        ("restriction:hgv=no_left_turn", LEFT),
        ("type=restriction:hgv,restriction=no_left_turn", LEFT),
        ("restriction=no_left_turn_on_red", LEFT),
    ],
)
def test_a_restriction_for_cars_sends_them_on_to_a_dead_end(read, text, nodes):
    index = Index.build(read(restriction(text, [1], 5, [2])))
    assert index.route(10, 20).nodes == nodes
    assert index.route(40, 20).nodes == [40, 5, 20]
    assert index.route(10, 5).nodes == [10, 5]


def test_only_forbids_every_other_turn(read):
    index = Index.build(read(restriction("restriction=only_right_turn", [1], 5, [4])))
    assert index.route(10, 40).nodes == [10, 5, 40]
    for target in (20, 30):
        assert index.route(10, target).nodes == [10, 5, 40, 41, 40, 5, target]


def test_no_entry_binds_each_of_its_ways(read):
    index = Index.build(read(restriction("restriction=no_entry", [1, 3, 4], 5, [2])))
    assert [index.route(source, 20) for source in (10, 30, 40)] == [None] * 3


@pytest.mark.parametrize("stop", ["junction", "barrier", "one-way"])
def test_a_car_turns_round_at_the_next_junction_or_where_it_cannot_go_on(read, stop):
    options = {
        "junction": {"ways": ARMS | {6: ([40, 42], "")}, "places": CROSSING | {42: (1, 1)}},
        "barrier": {"node_tags": {40: "barrier=bollard"}},
        "one-way": {"ways": ARMS | {4: ([40, 5], ""), 6: ([41, 40], "oneway=yes")}},
    }[stop]
    index = Index.build(read(restriction("restriction=no_left_turn", [1], 5, [2]), **options))
    assert index.route(10, 20).nodes == [10, 5, 40, 5, 20]


@pytest.mark.parametrize(
    ("arms", "relation", "allowed"),
    [
        ([1, 2, 3], ("restriction=no_left_turn", [1], 5, [2]), False),
        ([1, 2], ("restriction=no_left_turn", [1], 5, [2]), True),
        ([1, 2, 3], ("restriction=only_u_turn", [1], 5, [1]), True),
        ([1, 2, 3], ("restriction=no_u_turn", [1], 5, [1]), False),
    ],
)
def test_a_u_turn_at_the_junction_needs_to_be_the_only_way_on(read, arms, relation, allowed):
    network = read(restriction(*relation), ways={arm: ARMS[arm] for arm in arms})
    turns = [(network.tails[a], network.heads[a], network.heads[b]) for a, b in network._turns]
    assert ((10, 5, 10) not in turns) == allowed


def test_restrictions_that_are_left_out_are_counted_and_forbid_nothing(read):
    network = read(
        restriction("restriction=no_u_turn", [1], 3, [2], via_type="way"),
        restriction("restriction:conditional=no_left_turn @ (07:00-09:00)", [1], 5, [2]),
        restriction("restriction=no_left_turn,hour_on=7,hour_off=9", [1], 5, [2]),
        restriction("restriction=only_right_turn", [1], 5, [99]),
        restriction("restriction=no_left_turn", [1], 99, [2]),
        restriction("restriction=give_way", [1], 5, [2]),
        restriction("restriction=no_u_turn", [1], 10, [1]),
    )
    kinds = ("via_way", "conditional", "unusable")
    assert [network._summary[f"{kind}_restrictions_left_out"] for kind in kinds] == [1, 2, 4]
    assert network._summary["turn_restrictions"] == 0
    assert network._turns is None
