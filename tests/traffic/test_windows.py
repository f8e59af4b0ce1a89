import json
import shutil
from itertools import islice
from threading import Event
from types import SimpleNamespace

import pytest

import roadtide
from roadtide.snapshots._publisher import NoRoomError, Publisher
from roadtide.traffic._clocks import ReplayClock, WallClock
from roadtide.traffic._encode import from_messages
from roadtide.traffic._folding import Batch, Span
from roadtide.traffic._rejections import RejectionLog, refuse
from roadtide.traffic._spool import BLOCK_UPDATES, open_spool
from roadtide.traffic._timeline import Timeline
from roadtide.traffic._windows import WindowLoop
from support.graphs import grid_network
from support.updates import T0


@pytest.fixture
def index():
    return roadtide.Index.build(roadtide.Network.from_arrays([1, 2], [2, 3], [100, 10]))


def update(ms=0, **fields):
    return {"from": 1, "to": 2, "ts": T0 + ms, **fields}


class Script:
    """A source whose reads each take 500 ms of its own time, and move its position if not None."""

    def __init__(self, reads, behind=False):
        self.now, self.position, self.is_behind = T0, None, False
        self.stop = Event()
        self._reads, self._behind, self._offset = list(reads), behind, 0

    def read(self, span):
        self.now += 500
        if not self._reads:
            self.stop.set()
            return None
        log = self._reads.pop(0)
        self.is_behind = self._behind and bool(self._reads)
        if log is not None:
            self._offset += 1
            self.position = {("feed", 0): self._offset}
        return Batch(from_messages(log), lambda record: {"offset": record}) if log else None


def live(index, script):
    """When each window closed, how many updates it held, and the distance from 1 to 3 after it."""
    loop = WindowLoop(index, script, RejectionLog())
    windows = loop.windows(WallClock(1000, lambda: script.now), script.stop)
    return [(w.read_at - T0, w.counts.total, index.distance(1, 3)) for w in windows]


def test_an_expiry_takes_effect_while_the_source_is_silent(index):
    script = Script([[update(weight=5, ttl_s=3.5)], [update(delta=1, ttl_s=3.5)], *[None] * 9])
    assert live(index, script) == [(1000, 2, 16), (4000, 0, 110)]


def test_a_moved_position_is_published_and_an_empty_window_only_beats(index, monkeypatch):
    index.publish("city")
    replica, beats = roadtide.Replica("city"), []
    with replica.snapshot() as snapshot:
        first = snapshot.version
    script = Script([None, None, [], None, None, None])
    monkeypatch.setattr(roadtide.Index, "_heartbeat", lambda _: beats.append(script.now - T0))
    assert live(index, script) == [(2000, 0, 110)]
    assert {1000, 3000} <= set(beats)
    with replica.snapshot() as snapshot:
        assert snapshot.version == first + 1


def test_a_backlog_makes_larger_windows_but_snapshots_still_come(index):
    script = Script([[update(delta=1)]] * 16, behind=True)
    assert live(index, script) == [(6000, 12, 122), (8000, 4, 126)]


def test_a_clock_set_back_closes_the_window():
    assert WallClock(1000, lambda: T0 - 1).close(Span(T0, T0 + 1000), False) == T0 - 1


def replayed(index, folder, files, **pace):
    """The minute from T0 at which each window starts, and the distance from 1 to 3 after it."""
    paths = [folder / f"{number}.jsonl" for number in range(len(files))]
    for path, log in zip(paths, files, strict=True):
        path.write_text("\n".join(map(json.dumps, log)))
    with open_spool() as spool:
        timeline = Timeline(spool, paths, 60_000, T0 + 1, refuse)
        loop = WindowLoop(index, timeline, refuse)
        windows = islice(loop.windows(ReplayClock(timeline, 60_000, **pace), Event()), 20)
        return [((w.span.start - T0) / 60_000, index.distance(1, 3)) for w in windows]


def test_replay_visits_aligned_windows_with_an_update_or_an_expiry(index, tmp_path):
    log = [update(59_999, weight=1), update(60_000, weight=2, ttl_s=120)]
    last = update(86_400_000, weight=3, ttl_s=600)
    assert replayed(index, tmp_path, [[last, *log]]) == [(0, 11), (1, 12), (3, 110), (1440, 13)]


def test_files_with_times_are_merged(index, tmp_path):
    first = [update(60_000, weight=5), update(120_000, weight=7)]
    second = [update(0, weight=1), update(60_000, delta=1)]
    assert replayed(index, tmp_path, [first, second]) == [(0, 11), (1, 16), (2, 17)]


def test_each_file_without_times_is_one_window(index, tmp_path):
    one, two = ([update(ts=None, weight=weight, ttl_s=1)] for weight in (1, 2))
    assert replayed(index, tmp_path, [one, two]) == [(0, 11), (1, 12)]
    timed = [update(300_000, weight=5)]
    assert replayed(index, tmp_path, [one, timed, two]) == [(4, 11), (5, 15), (6, 12)]


def test_speed_paces_windows_by_their_times(index, tmp_path):
    slept = []
    log = [update(0, weight=1), update(600_000, weight=2)]
    found = replayed(
        index, tmp_path, [log], speed=60, seconds=lambda: sum(slept), sleep=slept.append
    )
    assert found == [(0, 11), (10, 12)]
    assert sum(slept) == pytest.approx(10)


def test_an_empty_file_is_a_window_in_which_only_expiries_happen(index, tmp_path):
    one, two = ([update(ts=None, weight=weight, ttl_s=90)] for weight in (1, 2))
    assert replayed(index, tmp_path, [[]]) == []
    assert replayed(index, tmp_path, [one, [], two]) == [(0, 11), (2, 12)]
    assert replayed(index, tmp_path, [one, [], []]) == [(0, 11), (2, 110)]


def test_a_window_shared_with_a_file_without_times_is_read_at_its_end(index, tmp_path):
    untimed, timed = [update(ts=None, weight=1, ttl_s=1)], [update(61_000, weight=2, ttl_s=1)]
    assert replayed(index, tmp_path, [[update(weight=5)], untimed, timed]) == [(0, 15), (1, 110)]


def test_a_window_of_many_batches_is_applied_once(index, tmp_path):
    count = 3 * BLOCK_UPDATES
    log = [update(60_000, weight=1), *[update(delta=1)] * count]
    assert replayed(index, tmp_path, [log]) == [(0, 110 + count), (1, 11)]


@pytest.mark.parametrize(
    ("short_of", "engine"), [("labels", "ch"), ("shortcuts", "search"), ("folder", "ch")]
)
def test_new_roads_that_do_not_fit_move_the_index_to_a_smaller_engine(
    monkeypatch, short_of, engine
):
    index = roadtide.Index.build(grid_network(80))
    index.apply([0, 0], [1, 80], [3, 9])
    if short_of == "folder":
        index.publish("city")
        free = iter([0, 2**40, 2**40])
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=next(free)))
        monkeypatch.setattr(Publisher, "_no_room", lambda _: NoRoomError("full"))
    else:
        module, size = ("_store", 2_000_000) if short_of == "labels" else ("_layout", 1_000_000)
        monkeypatch.setattr(f"roadtide.index.{module}.available_memory", lambda: size)
    script = Script([[update(to=-1, weight=5, new=True)], None, [update(to=-1, delta=2)], None])
    loop = WindowLoop(index, script, refuse, strategy="sweep", may_change_engine=True)
    queries = roadtide.Replica("city") if short_of == "folder" else index
    windows = loop.windows(WallClock(1000, lambda: script.now), script.stop)
    assert [queries.distance(0, -1) for _ in windows] == [8, 10]
    assert index._store.layout.choice.engine == engine
