"""`roadtide advise`."""

import json
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from roadtide._errors import InputError
from roadtide.cli import _options


def advise(
    network: Annotated[
        Path, typer.Argument(metavar="NETWORK", help="A file that `build` reads, or an index.")
    ],
    updates: Annotated[
        Path | None,
        typer.Argument(metavar="[UPDATES]", help="A file of updates, such as a recorded day."),
    ] = None,
    coords: _options.Coords = None,
    undirected: _options.Undirected = False,
    engines: Annotated[
        list[str] | None,
        typer.Option(
            "--engine", metavar="ENGINE", help="An engine to try; repeatable.", show_default="all"
        ),
    ] = None,
    time_limit: Annotated[float, _options.duration("The most for one engine.", "2m")] = 120.0,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the advice up as one HTML page.")
    ] = None,
    as_json: _options.Json = False,
) -> None:
    """Measure each engine on a network, and recommend one."""
    from roadtide._progress import progress
    from roadtide.index._engine import ENGINES, choose
    from roadtide.index._file import IndexFile, is_index_file
    from roadtide.network._network import Network
    from roadtide.services._output import draft_of, refuse_inputs
    from roadtide.services.advise._advise import cross_check, try_engines
    from roadtide.services.advise._choice import recommend
    from roadtide.services.advise._day import read_day
    from roadtide.services.advise._report import Advice

    choices = {name: choose(name, None, None) for name in engines or ENGINES}
    if (is_index := is_index_file(network)) and (coords or undirected):
        raise InputError(f"{network} is an index, so --coords and --undirected do not apply")
    with ExitStack() as cleanup:
        if report:
            refuse_inputs(report, "--report", [network, *filter(None, [updates, coords])])
            draft = cleanup.enter_context(draft_of(report))
        with progress(f"Reading {network.name}"):
            saved = IndexFile.read(network) if is_index else None
            roads = saved.network if saved else Network.read(network, coords, undirected)
        weights = saved.weights if saved else roads.weights
        if saved and saved.choice.engine in choices:
            choices[saved.choice.engine] = saved.choice
        day = read_day(roads, weights, updates) if updates else None
        trials = try_engines(roads, weights, day, list(choices.values()), time_limit)
        compared, chosen, commands = cross_check(trials), recommend(trials, day), []
        if chosen:
            index = _argument(network)
            if not (saved and saved.choice.engine == chosen.engine):
                index = f"{network.name.partition('.')[0].lstrip('-')}-{chosen.engine}.rti"
                # `build` does not read an index, so the user must name its source.
                source = ["NETWORK" if saved else _argument(network)]
                source += ["--coords", _argument(coords)] if coords else []
                source += ["--undirected"] if undirected else []
                commands.append(["build", *source, "-o", index, "--engine", chosen.engine])
            window = f"{chosen.window_seconds}s"
            commands.append(["ingest", index, "--kafka", "ADDRESS", "--window", window])
        lines = [shlex.join(["roadtide", *words]) for words in commands]
        advice = Advice(network.name, roads, day, trials, compared, chosen, lines)
        if report:
            advice.write_page(draft)
    print(json.dumps(advice.to_json()) if as_json else advice.to_text())


def _argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)
