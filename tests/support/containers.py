"""Containers' command lines, run as local processes. Only addresses, ports and paths change."""

import json
import re
import sys
from contextlib import ExitStack
from pathlib import Path

from support.kafka import free_ports
from support.monitoring import Port
from support.processes import Running, wait_until

DOCKER = Path(__file__).parents[2] / "docker"

_PROGRAMS = {"roadtide": [sys.executable, "-m", "roadtide"], "python": [sys.executable]}


def image_instruction(name):
    """What follows the Dockerfile's last instruction of this name."""
    return re.findall(rf"^{name} (.*)", (DOCKER / "Dockerfile").read_text(), re.MULTILINE)[-1]


class Host(ExitStack):
    """Stands for a pod or a Compose project: each volume is a folder, and each port a free one."""

    def __init__(self, folder, kafka, volumes):
        """`volumes` has the folders of those that are not to be made in `folder`."""
        super().__init__()
        self._folder, self._kafka, self._volumes = folder, kafka, volumes
        self._free, self._ports = free_ports(8), {}
        self._running = []

    def volume(self, name):
        folder = self._volumes.get(name, self._folder / name)
        folder.mkdir(exist_ok=True)
        return folder

    def port(self, number):
        if int(number) not in self._ports:
            self._ports[int(number)] = self._free.pop()
        return Port(f"127.0.0.1:{self._ports[int(number)]}")

    def start(self, entrypoint, arguments, environment, mounts):
        """`mounts` has a volume's name for each path. Without `entrypoint`, the image's is run."""
        folders = {path: self.volume(name) for path, name in mounts.items()}
        source, scripts = image_instruction("COPY").split()
        folders[scripts.rstrip("/")] = (DOCKER.parent / source).parent
        program, *rest = [*(entrypoint or json.loads(image_instruction("ENTRYPOINT"))), *arguments]
        command = [*_PROGRAMS[program], *(self._local(word, folders) for word in rest)]
        variables = {name: self._local(value, folders) for name, value in environment.items()}
        variables["TMPDIR"] = str(folders["/tmp"])  # The root is read-only, so it needs a volume.
        running = self.enter_context(Running(command, variables))
        self._running.append(running)
        return running

    def wait_until(self, condition, what):
        def holds():
            for running in self._running:
                # A status that the test has already collected is its own to judge.
                if running.process.returncode is None:
                    assert not running.process.poll(), running.stderr
            return condition()

        return wait_until(holds, what)

    def wait_for_probe(self, number, path):
        def passes():
            try:
                return self.port(number).passes(path)
            except ConnectionError:
                return False

        self.wait_until(passes, f"{path} on port {number}")

    def _local(self, word, folders):
        flag, value = re.fullmatch(r"(--[a-z-]+=)?(.*)", word).groups("")
        if value == "kafka:9092":
            return flag + self._kafka
        if address := re.fullmatch(r"(?:0\.0\.0\.0|127\.0\.0\.1):(\d+)", value):
            return flag + self.port(address[1]).address
        if value.startswith("/"):
            mounts = [path for path in folders if Path(value).is_relative_to(path)]
            assert mounts, f"{value} is on none of the container's volumes"
            return flag + str(folders[mounts[0]] / Path(value).relative_to(mounts[0]))
        assert ":" not in value, f"{word} may be an address that is not on loopback"
        return word
