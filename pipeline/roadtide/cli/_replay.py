"""`roadtide replay`."""

import os
import sys
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from roadtide._errors import InputError
from roadtide.cli._options import (
    IndexFile,
    MaxSkew,
    Publish,
    Speed,
    Strategy,
    Timezone,
    Ttl,
    duration,
)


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
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Where --watch writes its CSV.",
            show_default="standard output",
        ),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the replay up as one HTML page.")
    ] = None,
    publish: Publish = None,
    speed: Speed = None,
    ttl: Ttl = None,
    max_skew: MaxSkew = 300.0,
    timezone: Timezone = "UTC",
    strategy: Strategy = "auto",
    verify: Annotated[
        bool, typer.Option("--verify", help="Check answers against Dijkstra after each window.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Stop at a bad update.")] = False,
) -> None:
    """Play files of updates through an index, without a broker."""
    import numpy as np

    from roadtide.index._index import Index
    from roadtide.services._output import draft_of, open_output, refuse_inputs
    from roadtide.services.replay._replay import Replay
    from roadtide.services.replay._watch import (
        WATCH_HEADER,
        read_watch,
        watch_rows,
        watched_distances,
    )

    if output and not watch:
        raise InputError("-o takes the times of watched journeys, so it needs --watch")
    inputs = [index, *updates, *filter(None, [watch])]
    if output:
        refuse_inputs(output, "-o", inputs)
    if report:
        refuse_inputs(report, "--report", inputs)
    if output and report and os.path.realpath(output) == os.path.realpath(report):
        raise InputError(f"-o and --report both name {report}: give each its own file")
    loaded = Index.load(index)
    with ExitStack() as cleanup:
        if publish is not None:
            cleanup.callback(loaded._claim(publish).release)

        # Reading the updates is slow, so the other files are checked first where they can be.
        @cache
        def prepared() -> Replay:
            return Replay(
                loaded,
                updates,
                cleanup,
                window=window,
                ttl=ttl,
                max_skew=max_skew,
                timezone=timezone,
                strategy=strategy,
                speed=speed,
                strict=strict,
                verify=verify,
            )

        sources, targets = np.empty((2, 0), np.int64)
        if watch:
            sources, targets = read_watch(watch, loaded, cache(lambda: prepared().coming_nodes()))
        out = cleanup.enter_context(open_output(output)) if output else sys.stdout
        page = None
        if report:
            from roadtide.services.replay._report import Report

            draft = cleanup.enter_context(draft_of(report))
            page = Report(loaded, _title(updates), sources, targets)
        played = prepared()
        if publish is not None:
            loaded.publish(publish)
        if watch:
            out.write(WATCH_HEADER)
        for closed in played.windows():
            distances = watched_distances(loaded, sources, targets)
            if watch:
                out.write(watch_rows(closed, sources, targets, distances))
                out.flush()
            if page:
                page.add(closed, distances)
        if page:
            page.write(draft, played.rejections)
    print(played.summary(), file=sys.stderr if watch and not output else sys.stdout)


def _title(paths: list[Path]) -> str:
    if len(paths) > 3:
        return f"{paths[0].name} and {len(paths) - 1:,} more files"
    return ", ".join(path.name for path in paths)
