"""The `roadtide` program: its commands, its environment variables and its exit statuses."""

import os
import signal
import sys
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from roadtide import _logs
from roadtide._errors import Error, InputError
from roadtide.cli._usage import Command

# The command NAME is the function NAME in cli/_NAME.py. --help lists them in this order.
_COMMANDS: list[str] = [
    "demo",
    "build",
    "advise",
    "ingest",
    "replay",
    "serve",
    "query",
    "send",
    "record",
    "status",
    "unpublish",
]


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"roadtide {version('roadtide')}")
        raise typer.Exit


def _roadtide(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Exact travel times on a road network whose traffic changes every second.

    Begin with `roadtide demo`. `roadtide COMMAND --help` lists a command's options. Each option
    also comes from a variable: --kafka from ROADTIDE_KAFKA, and so on.
    """


def _program() -> Any:
    app = typer.Typer(
        callback=_roadtide,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in _COMMANDS:
        app.command(name, cls=Command)(getattr(import_module(f"roadtide.cli._{name}"), name))
    program = typer.main.get_group(app)
    program.commands["query"].context_settings["ignore_unknown_options"] = True  # -5 is an id.
    for command in program.commands.values():
        for option in command.params:
            if option.param_type_name == "option":
                flag = max(option.opts, key=len)
                option.envvar = "ROADTIDE_" + flag.lstrip("-").replace("-", "_").upper()
    return program


def _fail(error: Exception, status: int) -> NoReturn:
    # A message may quote a user's file, whose control characters must not drive the terminal.
    text = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(error))
    print(f"Error: {text}", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    _logs.configure_when_needed()
    # Unwinding, as Ctrl-C does, lets each command remove what it had half written.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        try:
            _program()(prog_name="roadtide")
        finally:
            sys.stdout.flush()
    except InputError as error:
        _fail(error, 2)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (Error, OSError) as error:
        _fail(error, 1)
    except MemoryError:
        _fail(Error("out of memory"), 1)
