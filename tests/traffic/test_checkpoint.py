import math
import resource
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roadtide
from roadtide._errors import Error, InputError
from roadtide.traffic._checkpoint import Bookmark, Checkpoint, fingerprint
from roadtide.traffic._checkpoint_folder import CheckpointFolder
from roadtide.traffic._encode import from_messages
from roadtide.traffic._state import TrafficState, initial_columns
from support.traffic import PlainFold
from support.updates import T0, updates

NETWORK = roadtide.Network.from_arrays([1, 2, 3, 4, 5], [2, 3, 4, 5, 1], [100] * 5, unit="ms")
INDEX = roadtide.Index.build(NETWORK)
BOOKMARK = Bookmark({("feed", 0): 7, ("feed", 1): 0}, {"feed": "an-id"})
# tests/fixtures/checkpoint-v1.rtc was generated as `checkpoint(LOG).encode()`.
LOG = [
    {"from": 1, "to": 2, "ts": T0, "delta": 5},
    {"from": 2, "to": 3, "ts": T0, "weight": 900, "ttl_s": 60},
    {"from": 3, "to": 4, "ts": T0 + 1000, "closed": True, "ttl_s": 120},
    {"from": 4, "to": 5, "ts": T0, "speed_kmh": 0},
]


def fresh(index=INDEX):
    return TrafficState(index._network, initial_columns(index._network.weights))


def fold(state, log):
    if log:
        columns = from_messages(log)
        state.fold(columns, INDEX._find_arcs(columns.tails, columns.heads))
    return state


def checkpoint(log, taken_at=T0):
    return Checkpoint.take(fold(fresh(), log), BOOKMARK, taken_at)()


def weights_after_changes(state, times):
    weights = state.network.weights.copy()
    for now in times:
        arcs, changed = state.take_changes(now)
        weights[arcs] = changed
        yield weights.tolist()


LOGS = st.lists(updates(st.sampled_from([(1, 2), (2, 3), (5, 1)])), max_size=12)


@given(LOGS, LOGS)
@settings(deadline=None)
def test_a_log_cut_by_a_checkpoint_gives_the_weights_of_the_whole_log(before, after):
    state = fresh()
    Checkpoint.decode(checkpoint(before).encode(), "test").restore(state, INDEX._find_arcs)
    fold(state, after)
    plain = PlainFold(NETWORK).extend(before + after)
    times = range(T0, T0 + 20_000, 1000)
    assert list(weights_after_changes(state, times)) == list(map(plain.weights, times))
    assert state.as_of == plain.as_of


def test_it_holds_only_the_arcs_that_had_changed_when_it_was_taken():
    state = fold(fresh(), LOG[:2])
    finish = Checkpoint.take(state, BOOKMARK, T0)
    fold(state, LOG)
    taken = finish()
    assert (taken.tails.tolist(), taken.columns["weights"].tolist()) == ([1, 2], [105, 900])


def test_a_file_of_version_1_still_opens():
    file = Path(__file__).parents[1] / "fixtures" / "checkpoint-v1.rtc"
    stored, state = Checkpoint.decode(file.read_bytes(), file), fresh()
    assert (stored.network, stored.bookmark) == (fingerprint(NETWORK), BOOKMARK)
    assert stored.restore(state, INDEX._find_arcs) == 0
    assert state.as_of == T0 + 1000
    assert list(weights_after_changes(state, [T0 + 1000, T0 + 200_000])) == [
        [105, 900, math.inf, math.inf, 100],
        [105, 100, 100, math.inf, 100],
    ]


def test_on_a_new_map_reports_carry_over_and_built_weights_are_the_new_ones():
    network = roadtide.Network.from_arrays([0, 2, 3], [2, 3, 4], [7, 8, 9], unit="ms")
    index = roadtide.Index.build(network)
    state = fresh(index)
    assert checkpoint(LOG).restore(state, index._find_arcs) == 2
    assert list(weights_after_changes(state, [T0 + 1000, T0 + 200_000])) == [
        [7, 900, math.inf],
        [7, 8, 9],
    ]


def test_every_cut_and_every_changed_byte_is_an_error():
    data = checkpoint(LOG).encode()
    for at in range(len(data)):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :]):
            with pytest.raises(InputError, match="somewhere"):
                Checkpoint.decode(damaged, "somewhere")


def test_a_topic_that_is_no_longer_read_keeps_its_place():
    later = Bookmark({("other", 0): 3}, {"other": "b"})
    both = BOOKMARK.then(later)
    assert both.position == {**BOOKMARK.position, **later.position}
    assert both.then(Bookmark({("feed", 0): 1}, {"feed": "new"})) == Bookmark(
        {("feed", 0): 1, ("other", 0): 3}, {"feed": "new", "other": "b"}
    )


@pytest.fixture
def folder(tmp_path):
    """Has held checkpoints taken at the times 1, 2 and 3."""
    folder = CheckpointFolder(tmp_path)
    for taken_at in (1, 2, 3):
        folder.write(checkpoint(LOG, taken_at).encode())
    yield folder
    folder.close()


def times_in(folder):
    files = sorted(folder.path.iterdir())
    return [Checkpoint.decode(file.read_bytes(), file).taken_at for file in files]


def test_a_damaged_checkpoint_gives_way_to_the_previous_and_never_displaces_it(folder):
    assert times_in(folder) == [2, 3]
    folder.newest()[1].write_bytes(b"damaged")
    assert folder.newest()[0].taken_at == 2
    folder.write(checkpoint(LOG, 4).encode())
    assert times_in(folder) == [2, 4]


def test_a_write_that_runs_out_of_room_harms_no_checkpoint(folder):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(Error, match=f"cannot write a checkpoint .* to {folder.path}"):
            folder.write(np.zeros(1000).tobytes())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert times_in(folder) == [2, 3]


def test_a_folder_has_one_user_and_a_file_is_no_folder(folder):
    with pytest.raises(InputError, match="another ingest"):
        CheckpointFolder(folder.path)
    with pytest.raises(InputError, match="not a folder"):
        CheckpointFolder(folder.newest()[1])
