"""Runs the manual's command lines as written, but on loopback and briefly."""

import io
import json
import os
import re
import shlex
import subprocess
from contextlib import ExitStack, redirect_stdout
from functools import cache

from roadtide.cli._main import _program
from support.kafka import free_ports
from support.processes import start, wait_until

_SHORTENED = {"--duration": "1s", "--workers": "1"}
program = cache(_program)


def command_lines(text):
    """Each command of a shell block, as words."""
    lines = (shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines())
    return [words for words in lines if words]


class Shell(ExitStack):
    """One reader's terminal. `ingest` and `serve` run on until it closes, or until `unpublish`.

    `kafka` gives the broker's address when called, so that a page without one starts none.
    """

    def __init__(self, kafka, name, monkeypatch):
        super().__init__()
        self.printed = []  # (command, its output), for the short commands
        self._kafka, self._name, self._monkeypatch = kafka, name, monkeypatch
        self._ports = {}
        self._running = []
        self._sent = []
        for variable in list(os.environ):
            if variable.startswith(("ROADTIDE_KAFKA", "ROADTIDE_HTTP", "ROADTIDE_METRICS")):
                monkeypatch.delenv(variable)
        monkeypatch.setenv("ROADTIDE_NAME", name)
        monkeypatch.setenv("ROADTIDE_DURATION", _SHORTENED["--duration"])
        monkeypatch.setenv("ROADTIDE_ENGINE", "stl")  # Or `advise` starts a process for each.

    def run(self, words):
        match words[:-1] if words[-1] == "&" else words:
            case ["roadtide", command, *arguments]:
                self._roadtide(command, self._rewritten(arguments))
            case ["export", setting] if setting.startswith("ROADTIDE_"):
                variable, value = setting.split("=")
                flag = "--" + variable.removeprefix("ROADTIDE_").lower().replace("_", "-")
                self._monkeypatch.setenv(variable, self._value(flag, value))
            case ["echo", text, ">", file]:
                with open(os.path.basename(file), "w") as out:
                    print(text, file=out)
            case ["sleep", _]:
                wait_until(self._has_applied_all, "the updates that were sent")
            case ["curl", *arguments]:
                self._curl(arguments)
            case _:
                raise AssertionError(f"nothing runs `{shlex.join(words)}`: see NOT_RUN")

    def python(self, text):
        """A Python example, with its `Client` on the tests' broker and topics."""
        assert not re.search(r'Client\((?!")', text), "begin Client( with its address, as text"
        text = re.sub(r'(?<=Client\()"[^"]*"', lambda _: repr(self._kafka()), text)
        return re.sub(r'name="(\w+)"', lambda old: f'name="{self._value("--name", old[1])}"', text)

    def stop(self):
        while self._running:
            assert self._running.pop().stop() == 0

    def _rewritten(self, arguments):
        assert not any(re.match(r"--[\w-]+=", word) for word in arguments), "write --flag VALUE"
        return [self._value(*pair) for pair in zip(["", *arguments], arguments, strict=False)]

    def _value(self, flag, value):
        match flag:
            case "--kafka":
                return self._kafka()
            case "--http" | "--metrics":
                (port,) = free_ports(1)
                self._ports[value.rpartition(":")[2]] = port
                return f"127.0.0.1:{port}"
            case "--name" | "--publish":
                return f"{self._name}-{value}"
        return _SHORTENED.get(flag, value.lstrip("/"))  # An absolute path stays in the folder.

    def _roadtide(self, command, arguments):
        if command in ("ingest", "serve"):
            self._start(command, arguments)
            return
        if command == "unpublish":
            self.stop()
        output = self._call(command, *arguments)
        self.printed.append((command, output))
        if command == "send":
            self._sent = json.loads(output)

    def _call(self, *arguments):
        with redirect_stdout(io.StringIO()) as output:
            assert not program()(list(arguments), prog_name="roadtide", standalone_mode=False)
        return output.getvalue()

    def _start(self, command, arguments):
        process = self.enter_context(start(command, *arguments))
        self._running.append(process)
        if command == "ingest":
            process.wait_for_log("ready")
        elif "--kafka" in arguments or "ROADTIDE_KAFKA" in os.environ:
            process.wait_for_log("taking queries")
        else:
            process.wait_for_log("http")

    def _has_applied_all(self):
        position = json.loads(self._call("status", "--json"))["position"]
        return all(offset in position for offset in self._sent)

    def _curl(self, arguments):
        """Only at a port that an earlier command of the page listens on."""
        address = re.compile(r"(?:http://)?(?:127\.0\.0\.1|localhost):(\d+)(/.*)")
        (url,) = filter(None, map(address.fullmatch, arguments))
        others = [word for word in arguments if word != url[0]]
        assert not others or (len(others), others[0]) == (2, "--json"), others
        target = f"http://127.0.0.1:{self._ports[url[1]]}{url[2]}"
        patiently = ["--fail-with-body", "--retry", "5", "--noproxy", "127.0.0.1"]
        done = subprocess.run(["curl", "-sS", *patiently, target, *others], capture_output=True)
        assert done.returncode == 0, done
