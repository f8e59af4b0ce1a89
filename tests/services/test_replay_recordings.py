import random
from contextlib import ExitStack

import pytest
from structlog.testing import capture_logs

import roadtide
from roadtide._errors import InputError
from roadtide.services.replay._replay import Replay
from roadtide.traffic._recorded import open_recorded_updates
from roadtide.traffic._rejections import RejectionLog
from support.recordings import RING, checkpoint, record, write
from support.updates import T0, as_dicts

DAY = 86_400


@pytest.fixture
def paths(tmp_path):
    return tmp_path / "monday.rtr", tmp_path / "tuesday.rtr"


def replay(*paths, **options):
    """The weights after each window, by its start in seconds, and the rejections."""
    index = roadtide.Index.build(RING)
    with ExitStack() as cleanup:
        played = Replay(index, paths, cleanup, window=60, **options)
        weights = {(w.span.start - T0) // 1000: index._weights().tolist() for w in played.windows()}
    return weights, played.rejections


def test_the_log_keeps_its_order_and_a_late_record_joins_the_open_window(paths):
    log = [
        record(0, 0, 10, weight=5),
        record(0, 1, 130, weight=7),
        record(0, 2, 20, tail=2, delta=1),
        record(0, 3, 20, weight=9),  # Stale.
        record(0, 4, 200, delta=1),
    ]
    write(paths[0], log, [record(1, 0, 70, tail=3, weight=3)])
    assert replay(paths[0])[0] == {
        0: [5, 100, 100],
        60: [5, 100, 3],
        120: [7, 101, 3],
        180: [8, 101, 3],
    }


def test_the_skew_check_and_the_ttl_are_those_of_ingest(paths):
    log = [
        record(0, 0, 0, weight=5),
        record(0, 1, 1, tail=2, weight=6, ts=T0 + 400_000),
        record(0, 2, DAY, read_at=2, weight=7),
        record(0, 3, 600, tail=3, delta=1),
    ]
    write(paths[0], log)
    weights, rejections = replay(paths[0], ttl=120)
    assert weights == {0: [5, 100, 100], 120: [100, 100, 100], 600: [100, 100, 101]}
    assert rejections.total() == 2
    weights, rejections = replay(paths[0], max_skew=500)
    assert (weights[600], rejections.total()) == ([5, 6, 101], 1)


def test_batches_of_any_size_give_the_same_windows(paths, monkeypatch):
    rng = random.Random(0)
    rows = [(p, n, n * 7 + rng.randrange(30)) for p in range(3) for n in range(60)]
    log = [record(*row, tail=row[0] + 1, read_at=DAY, delta=rng.randrange(9)) for row in rows]
    write(paths[0], log)
    write(paths[1], *(log[at : at + 7] for at in range(0, len(log), 7)))
    expected = replay(paths[0])
    monkeypatch.setattr("roadtide.traffic._playback._BATCH_RECORDS", 3)
    assert replay(paths[1]) == expected
    assert len(expected[0]) == 8


def test_days_that_overlap_count_each_delta_once_in_any_order(paths):
    log = [record(0, n, n * DAY // 2, delta=10**n) for n in range(4)]
    write(paths[0], log[:3])
    opening = checkpoint([{"from": 1, "to": 2, "delta": 1}], (1, 0))
    write(paths[1], log[1:], start=(1, 0), opening=opening)
    for files in (paths, paths[::-1], paths * 2, paths[1:]):
        assert replay(*files)[0][3 * DAY // 2] == [1211, 100, 100]


@pytest.mark.parametrize("verify", [False, True])
def test_a_later_checkpoint_bridges_the_gap_between_two_days(paths, verify):
    write(paths[0], [record(0, 0, 0, tail=2, weight=5)])
    opening = checkpoint([{"from": 1, "to": 2, "weight": 700}], (9, 0))
    write(paths[1], [record(0, 9, DAY, delta=1)], start=(9, 0), opening=opening)
    assert replay(*paths, verify=verify)[0] == {0: [100, 5, 100], DAY: [701, 100, 100]}


def test_a_gap_that_no_checkpoint_bridges_is_reported(paths):
    write(paths[0], [record(0, 0, 0, delta=1)])
    write(paths[1], [record(0, 9, DAY, delta=2)], start=(9, 0))
    with capture_logs() as logs:
        assert replay(*paths)[0][DAY] == [103, 100, 100]
    assert [(line["file"], line["offsets"]) for line in logs] == [(str(paths[1]), 8)]


def test_a_checkpoint_of_another_map_is_carried_over_if_its_unit_is_the_same(paths):
    for path, unit in zip(paths, ("ms", None), strict=True):
        network = roadtide.Network.from_arrays([1], [2], [4], unit=unit)
        opening = checkpoint([{"from": 1, "to": 2, "weight": 700}], (9, 0), network)
        write(path, start=(9, 0), opening=opening)
    with capture_logs() as logs:
        assert replay(paths[0])[0] == {0: [700, 100, 100]}
    assert "another network" in logs[0]["event"]
    with pytest.raises(InputError, match="another unit"):
        replay(paths[1])


def test_files_that_have_no_common_order_are_refused(paths):
    write(paths[0])
    write(paths[1], topic_id="another")
    with pytest.raises(InputError, match="two topics"):
        replay(*paths)
    (table := paths[0].with_suffix(".csv")).write_text("from,to,weight\n1,2,3\n")
    with pytest.raises(InputError, match="each kind by itself"):
        replay(paths[0], table)


def test_a_bad_record_is_named_by_its_offset_and_the_rest_can_be_sent(paths):
    write(paths[0], [record(0, 0, 9, delta=1), record(0, 4, 9), record(0, 5, 3, weight=2)])
    with pytest.raises(InputError, match=r"monday\.rtr, topic feed, partition 0, offset 4"):
        replay(paths[0], strict=True)
    with open_recorded_updates(paths[0], log := RejectionLog()) as (total, batches):
        (updates,) = batches
    assert (total, log.counts.total()) == (2, 1)
    assert [update["ts"] - T0 for update in as_dicts(updates)] == [9000, 3000]
    assert updates.records.tolist() == [T0 + 9000] * 2


def test_strict_names_the_earliest_bad_record(paths):
    write(paths[0], [record(0, 0, 9, tail=7, weight=1), record(0, 1, 9)])
    with pytest.raises(InputError, match="offset 0: from 7"):
        replay(paths[0], strict=True)


@pytest.mark.parametrize("group", [1, 5, 4096])
def test_blocks_decoded_together_keep_their_own_times(paths, monkeypatch, group):
    monkeypatch.setattr("roadtide.traffic._playback._GROUP_RECORDS", group)
    blocks = [[record(p, n, 60 * n, tail=p + 1, weight=n) for p in range(2)] for n in range(6)]
    blocks[3][0] = record(0, 3, DAY, read_at=180, weight=3, ts=T0 + 180_000)  # A wrong clock.
    write(paths[0], *blocks)
    assert replay(paths[0])[0] == {60 * n: [n, n, 100] for n in range(6)}
