import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from roadtide.traffic import _sorting, _spool
from roadtide.traffic._sorting import merged, sorted_runs
from roadtide.traffic._spool import open_spool
from roadtide.traffic._updates import Updates


def numbered(times):
    lines = np.arange(len(times))
    values, ttls = lines / 7, np.full(len(lines), np.nan)
    return Updates(lines, -lines, lines.astype(np.uint8), values, times, ttls, lines, lines * 0)


def shrink(monkeypatch, block, run):
    monkeypatch.setattr(_spool, "BLOCK_UPDATES", block)
    monkeypatch.setattr(_spool, "_IN_MEMORY_BYTES", 100)
    monkeypatch.setattr(_sorting, "BLOCK_UPDATES", block)
    monkeypatch.setattr(_sorting, "RUN_UPDATES", run)
    monkeypatch.setattr(_sorting, "MERGED_AT_ONCE", 3)


@pytest.mark.parametrize("distinct", [1, 3, 50, 10**12])
@pytest.mark.parametrize("order", [np.array, np.sort, lambda times: np.sort(times)[::-1].copy()])
def test_the_result_is_a_stable_sort_however_many_merges_it_takes(monkeypatch, distinct, order):
    shrink(monkeypatch, block=8, run=40)
    updates = numbered(order(np.random.default_rng(0).integers(distinct, size=1000)))
    with open_spool() as spool:
        runs = sorted_runs(spool, (updates[at : at + 13] for at in range(0, 1100, 13)))
        batches = list(merged(spool, runs))
    assert all(0 < len(batch) <= 3 * 12 for batch in batches)
    np.testing.assert_equal(vars(Updates.join(batches)), vars(updates.in_time_order()))


def test_extreme_values_come_back_bit_for_bit():
    updates = replace(
        numbered(np.arange(4)),
        tails=np.array([-(2**63), 2**63 - 1, 0, 1]),
        heads=np.array([2**63 - 1, 2**63 - 256, 2**63 - 2, 2**63 - 3]),
        values=np.array([-0.0, np.inf, -1e308, np.nan]),
    )
    with open_spool() as spool:
        (back,) = spool.read(spool.write([updates]))
    for name, column in updates.columns.items():
        assert (vars(back)[name].dtype, vars(back)[name].tobytes()) == (
            column.dtype,
            column.tobytes(),
        )


def test_memory_does_not_grow_and_no_file_is_ever_visible(monkeypatch, tmp_path):
    shrink(monkeypatch, block=1000, run=10_000)
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    random = np.random.default_rng(0)

    def peak(batches):
        tracemalloc.start()
        try:
            with open_spool() as spool:
                rows = (numbered(random.integers(288, size=5000)) for _ in range(batches))
                assert sum(map(len, merged(spool, sorted_runs(spool, rows)))) == batches * 5000
                assert not list(folder.iterdir())
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(80) < 1.3 * peak(10)
