import os
import signal
import subprocess
import sys
from importlib.metadata import version

import pytest

from support.processes import run, start


def test_version_is_that_of_the_package():
    assert run("--version").stdout == f"roadtide {version('roadtide')}\n"


def test_help_loads_no_heavy_library():
    done = run("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "build" in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "structlog", "scipy", "pyarrow", "confluent_kafka", "pymetis"}


def test_a_commands_help_shows_what_is_needed_and_the_defaults():
    text = " ".join(run("ingest", "--help").stdout.split())
    assert text.startswith("Usage: roadtide ingest INDEX --kafka ADDRESS [OPTIONS]")
    assert "--window DURATION How often updates are applied. [default: 1s]" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nonsense"], "nonsense"),
        (["build", "a.gr"], "--output"),
        (["status", "city"], "A name goes after --name"),
        (["query", "1", "2", "--rout"], "No such option: --rout (try --route)"),
        (["demo", "--duration", "30"], "'30' is not a duration"),
        (["demo", "--duration", "0s"], "too short"),
        (["demo", "--http", "nowhere"], "--http must be HOST:PORT"),
        (["unpublish", "--name", "../x"], "'../x' is not valid"),
        (["demo", "missing\x1b[2J.gr"], r"missing\x1b[2J.gr"),
    ],
)
def test_bad_usage_and_input_exit_2_with_a_message(arguments, message):
    done = run(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_an_option_comes_from_its_variable_unless_it_is_given():
    env = {"ROADTIDE_NAME": "from-variable"}
    assert "from-variable" in run("status", env=env).stderr
    assert "from-flag" in run("status", "--name", "from-flag", env=env).stderr


def test_an_index_from_a_variable_yields_to_a_flag_that_asks_for_live_traffic():
    env = {"ROADTIDE_INDEX": "missing.rti"}
    assert "missing.rti" in run("query", 1, 2, env=env).stderr
    assert "nothing is published" in run("query", 1, 2, "--name", "city", env=env).stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_command_quietly(tmp_path, number):
    os.mkfifo(pipe := tmp_path / "roads.csv")
    # Opening the pipe returns once the command has opened it too.
    with start("build", pipe, "-o", tmp_path / "a.rti") as build, open(pipe, "w"):
        assert build.stop(number) == 128 + number
        assert "Traceback" not in build.stderr
    assert list(tmp_path.iterdir()) == [pipe]


def test_a_closed_pipe_ends_a_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "roadtide", "--version"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
