import math
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from roadtide._errors import InputError
from roadtide.cli._ingest import IndexFile, Strategy, Ttl
from roadtide.cli._options import duration


def replay(
    index: IndexFile,
    updates: Annotated[list[Path], typer.Argument(metavar="UPDATES...", help="Files of updates.")],
    window: Annotated[float, duration("The length of a window.", "5m")] = 300.0,
    watch: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Journeys (from,to) to time after each window."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Where --watch writes its CSV."),
    ] = None,
    publish: Annotated[
        str | None, typer.Option(metavar="NAME", help="Publish each window as a snapshot.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="TIMES", help="Play this many times faster than real time."),
    ] = None,
    ttl: Ttl = None,
    strategy: Strategy = "auto",
    verify: Annotated[
        bool, typer.Option("--verify", help="Check answers against Dijkstra after each window.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Stop at a bad update.")] = False,
) -> None:
    """Play files of updates through an index."""
    from roadtide.index._index import Index
    from roadtide.services._replay import Replay, Watch, open_output

    if output and not watch:
        raise InputError("-o takes the times of watched journeys, so it needs --watch")
    if speed is not None and not 0 < speed < math.inf:
        raise InputError(f"--speed must be a number above 0, not {speed:g}")
    loaded = Index.load(index)
    with ExitStack() as cleanup:
        if publish is not None:
            cleanup.callback(loaded._claim(publish).release)
        watched = Watch.read(watch, loaded._network.nodes) if watch else None
        played = Replay(
            loaded,
            updates,
            window=window,
            ttl=ttl,
            strategy=strategy,
            speed=speed,
            strict=strict,
            verify=verify,
        )
        inputs = [index, *updates, *filter(None, [watch])]
        out = cleanup.enter_context(open_output(output, inputs)) if output else sys.stdout
        if publish is not None:
            loaded.publish(publish)
        if watched:
            out.write(Watch.HEADER)
        for closed in played.windows():
            if watched:
                out.write(watched.rows(loaded, closed))
                out.flush()
    print(played.summary(), file=sys.stderr if watch and not output else sys.stdout)
