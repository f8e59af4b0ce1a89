"""Helm, from PATH or else built once with Go, and the chart as it renders it."""

import fcntl
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import yaml

VERSION = "v4.3.2"
CHART = Path(__file__).parents[2] / "helm" / "roadtide"
NO_HELM = "the chart's tests need helm on PATH, or Go to build it"
BUILD_SECONDS = 1800

# It renders only a few small files, so the quickest build is the best.
_QUICK = ["-gcflags=all=-N -l -dwarf=false", "-ldflags=-s -w"]


def find_helm():
    if found := shutil.which("helm"):
        return Helm(found)
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    program = Path(home, "roadtide", f"helm-{VERSION}")
    if not program.exists():
        if not shutil.which("go"):
            return None
        _build(program)
    return Helm(program)


def _build(program):
    """One test worker builds while the others wait. The file appears whole or not at all."""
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


class Helm:
    def __init__(self, program):
        self._program = program

    def run(self, *arguments, values=None):
        """It is given no cluster, and a Kubernetes version in place of one."""
        return subprocess.run(
            [self._program, *arguments, CHART, "--kube-version=1.31.0", "--values=-"],
            input=json.dumps(values or {}),
            env=os.environ | {"KUBECONFIG": os.devnull},
            capture_output=True,
            text=True,
        )

    def render(self, values=None, release="roadtide"):
        done = self.run("template", release, "--namespace=roads", values=values)
        assert done.returncode == 0, done.stderr
        return [manifest for manifest in yaml.safe_load_all(done.stdout) if manifest]


def of_kind(manifests, kind):
    return [manifest for manifest in manifests if manifest["kind"] == kind]
