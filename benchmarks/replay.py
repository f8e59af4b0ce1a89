"""A generated day through `roadtide replay`, beside its apply times and pyarrow's reading."""

import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.report import Row, duration, median_time, show, show_targets, time_row
from benchmarks.workload import Workload

_WINDOWS = 288
_UPDATES = 20_000_000
_MIDNIGHT = 1_767_225_600  # Epoch seconds.
_WINDOW_SECONDS = 300
_MEMORY_NOISE = 1.1

# A child's peak memory starts at its parent's, so a small process stands in between.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


@dataclass(frozen=True)
class Played:
    seconds: float
    cpu_seconds: float
    apply_seconds: float
    megabytes: float

    def cells(self) -> list[str]:
        times = self.seconds, self.cpu_seconds, self.apply_seconds
        return [*map(duration, times), f"{self.megabytes:.0f} MB"]


def run(work: Workload) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        index, day = Path(folder, "city.rti"), Path(folder, "day.csv")
        work.index.save(index)
        quarter = _replay(index, day, _WINDOWS // 4, write_day(work, day, _WINDOWS // 4))
        whole = _replay(index, day, _WINDOWS, write_day(work, day, _WINDOWS))
        reading = median_time(lambda: pyarrow.csv.read_csv(day), 3)
    show(
        f"Replay from CSV (pyarrow reads the day in {duration(reading)})",
        ["File", "Command", "Its CPU time", "Sum of apply times", "Peak memory"],
        [["A quarter of the day", *quarter.cells()], ["The day", *whole.cells()]],
    )
    peaks = f"{whole.megabytes:.0f} MB", f"{quarter.megabytes:.0f} MB"
    growth = whole.megabytes / quarter.megabytes
    day_measure = f"{_WINDOWS} windows and {_UPDATES:,} updates, against applying and reading"
    rows = [
        time_row(day_measure, whole.seconds, whole.apply_seconds + reading, 1.5),
        Row("Peak memory of the day, against a quarter of it", *peaks, growth, _MEMORY_NOISE),
    ]
    show_targets("Replay", "Base", rows)
    return rows


def write_day(work: Workload, path: Path, windows: int) -> int:
    """Random arcs at up to three times their built weight. Returns the number of updates."""
    network = work.network
    passable = np.flatnonzero(np.isfinite(network.weights))
    ends = np.arange(windows + 1) * _UPDATES // _WINDOWS
    schema = pa.schema([(name, pa.int64()) for name in ("ts", "from", "to", "weight")])
    with pyarrow.csv.CSVWriter(path, schema) as writer:
        for window, count in enumerate(np.diff(ends)):
            arcs = work.rng.choice(passable, count)
            seconds = np.sort(work.rng.integers(_WINDOW_SECONDS, size=count))
            weights = np.minimum(network.weights[arcs] * work.rng.uniform(1, 3, count), 1e9)
            times = _MIDNIGHT + window * _WINDOW_SECONDS + seconds
            columns = [times, network.tails[arcs], network.heads[arcs], weights.astype(np.int64)]
            writer.write_table(pa.table(columns, schema=schema))
    return int(ends[-1])


def _replay(index: Path, day: Path, windows: int, updates: int) -> Played:
    command = [sys.executable, "-m", "roadtide", "replay", index, day, "--strict"]
    output = subprocess.check_output([sys.executable, "-c", _MEASURE, *command], text=True)
    summary, used = output.splitlines()
    expected = rf"{windows} windows\. Updates: {updates:,} applied.* took ([0-9.]+) s\."
    if not (found := re.fullmatch(expected, summary)):
        raise SystemExit(f"the replay did not apply {updates:,} updates: {summary}")
    seconds, cpu_seconds, peak = map(float, used.split())
    peak_bytes = peak if sys.platform == "darwin" else peak * 1024
    return Played(seconds, cpu_seconds, float(found[1]), peak_bytes / 1e6)
