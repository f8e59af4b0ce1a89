"""The chart as Helm renders it."""

import json
import os
import subprocess
from pathlib import Path

import yaml

CHART = Path(__file__).parents[2] / "helm" / "roadtide"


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
