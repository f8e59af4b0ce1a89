"""Helm's program, from PATH or else built once with Go. Run as a script, it is built ahead."""

import fcntl
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

VERSION = "v4.3.2"

# It renders only a few small files, so the quickest build is the best.
_QUICK = ["-gcflags=all=-N -l -dwarf=false", "-ldflags=-s -w"]


def find_helm():
    if found := shutil.which("helm"):
        return Path(found)
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    program = Path(home, "roadtide", f"helm-{VERSION}")
    if not program.exists():
        if not shutil.which("go"):
            return None
        _build(program)
    return program


def _build(program):
    """One process builds while the others wait. The file appears whole or not at all."""
    program.parent.mkdir(parents=True, exist_ok=True)
    with Path(f"{program}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if program.exists():
            return
        with tempfile.TemporaryDirectory(dir=program.parent) as scratch:
            subprocess.run(
                ["go", "install", *_QUICK, f"helm.sh/helm/v4/cmd/helm@{VERSION}"],
                env=os.environ | {"GOBIN": scratch, "CGO_ENABLED": "0", "GOGC": "400"},
                check=True,
            )
            Path(scratch, "helm").rename(program)


if __name__ == "__main__":
    find_helm()
