"""The demo's `ingest` and `serve`, run as a user would run them."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from roadtide._errors import Error
from roadtide._signals import end_with_parent

_STOP_SECONDS = 15


class Command:
    """`roadtide VERB ...` in a process group of its own, so that Ctrl-C reaches only the demo."""

    def __init__(self, folder: Path, verb: str, *arguments: object) -> None:
        self._verb = verb
        self._log = folder / f"{verb}.log"
        self._read_bytes = 0
        # The user's variables describe a real deployment, whose topics and state must stay apart.
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("ROADTIDE_") or name == "ROADTIDE_SHM_DIR"
        }
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "roadtide", verb, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment,
                process_group=0,
                preexec_fn=end_with_parent(),
            )

    def events(self) -> list[dict[str, Any]]:
        """What it has logged since the last call. Raises if it has ended."""
        if (status := self._process.poll()) is not None:
            raise Error(f"roadtide {self._verb} ended with status {status}:\n{self.last_lines()}")
        with self._log.open("rb") as log:
            log.seek(self._read_bytes)
            lines = [line for line in log if line.endswith(b"\n")]
        self._read_bytes += sum(map(len, lines))
        return [json.loads(line) for line in lines if line.startswith(b"{")]

    def last_lines(self) -> str:
        return "\n".join(self._log.read_text(errors="replace").splitlines()[-5:])

    def stop(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
