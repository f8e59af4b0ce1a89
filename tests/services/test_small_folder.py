"""`ingest` on a real file system that is too small for its snapshots."""

import re
import shutil
import subprocess
import sys

import pytest

import roadtide
from support.graphs import grid_network
from support.processes import Running


def on_tmpfs(folder, size, *command):
    """The mount is the command's own, and goes with it."""
    script = 'mount -t tmpfs -o "size=$1" tmpfs "$2" && shift 2 && exec "$@"'
    private = ["unshare", "--user", "--map-root-user", "--mount"]
    return list(map(str, [*private, "sh", "-c", script, "sh", size, folder, *command]))


def test_a_small_folder_gets_the_size_that_is_enough(kafka, name, tmp_path, shm_dir):
    if not shutil.which("unshare"):
        pytest.skip("a private mount needs unshare")
    trial = subprocess.run(on_tmpfs(shm_dir, "1m", "true"), capture_output=True, text=True)
    if trial.returncode:
        pytest.skip(f"a private mount is not permitted here: {trial.stderr.strip()}")
    roadtide.Index.build(grid_network(70)).save(tmp_path / "city.rti")
    ingest = [sys.executable, "-m", "roadtide", "ingest", tmp_path / "city.rti"]
    ingest += ["--kafka", kafka, "--name", name, "--partitions", 1, "--state", tmp_path / "state"]

    with Running(on_tmpfs(shm_dir, "1m", *ingest)) as refused:
        assert refused.process.wait(60) == 1
        needed = re.search(r"Error: .* need ([\d.]+) MB in .*ROADTIDE_SHM_DIR", refused.stderr)
        assert needed, refused.stderr
        assert "Traceback" not in refused.stderr
    # The size is rounded, so one more megabyte must do.
    with Running(on_tmpfs(shm_dir, round((float(needed[1]) + 1) * 1e6), *ingest)) as fitting:
        fitting.wait_for_log("ready")
