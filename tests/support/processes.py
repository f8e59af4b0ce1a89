"""Roadtide's commands as real processes, and waiting on conditions."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path


def wait_until(condition, what="the condition", timeout=60):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(0.02)
    return value


def is_running(pid):
    """False for a process that has ended, whether or not its parent has collected it."""
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return True


def _command(arguments):
    return [sys.executable, "-m", "roadtide", *map(str, arguments)]


def run(*arguments, env=None, timeout=120, **options):
    """Run `roadtide ARGUMENTS` to its end, and return the CompletedProcess."""
    return subprocess.run(
        _command(arguments),
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )


def start(*arguments, env=None):
    """Start `roadtide ARGUMENTS`. Use the result in a `with`, which ends it."""
    return Running(_command(arguments), env)


class Running:
    """A process in a group of its own, whose output goes to files so that it never blocks."""

    def __init__(self, command, env=None):
        self._folder = tempfile.TemporaryDirectory(prefix="roadtide-output-")
        self._out, self._err = (Path(self._folder.name, name) for name in ("out", "err"))
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                command,
                env=os.environ | (env or {}),
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )
        self.pid = self.process.pid

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def logs(self, event=None):
        """The log lines so far as dictionaries: all of them, or those of one event."""
        whole = self.stderr.split("\n")[:-1]
        lines = [json.loads(line) for line in whole if line.startswith("{")]
        return [line for line in lines if event in (None, line["event"])]

    def wait_for_log(self, event, count=1, timeout=60):
        """Wait for `count` log lines of `event`, and return them all."""

        def logged():
            ended = self.process.poll() is not None
            lines = self.logs(event)
            assert len(lines) >= count or not ended, f"it ended before {event!r}:\n{self.stderr}"
            return len(lines) >= count and lines

        return wait_until(logged, f"the log line {event!r}", timeout)

    def stop(self, number=signal.SIGTERM, timeout=30):
        """Signal the process alone, and return its exit status."""
        self.process.send_signal(number)
        return self.process.wait(timeout)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(subprocess.TimeoutExpired):
            self.stop(timeout=10)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)
        self.process.wait()
        sys.stderr.write(self.stderr)  # pytest shows it if the test failed.
        self._folder.cleanup()
