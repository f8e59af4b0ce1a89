"""`roadtide build`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from roadtide._errors import InputError
from roadtide.cli import _options
from roadtide.cli._facts import print_facts


def build(
    network: Annotated[
        Path,
        typer.Argument(
            metavar="NETWORK",
            help="An OSM extract, an edge list, or a DIMACS, CSV or Parquet file of arcs.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The index file to write.")
    ],
    coords: _options.Coords = None,
    undirected: _options.Undirected = False,
    speeds: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Speeds of an OSM extract's roads (highway,speed_kmh)."),
    ] = None,
    engine: Annotated[
        str,
        typer.Option(
            "--engine",
            metavar="ENGINE",
            help="stl, ch, search or highway. `roadtide advise` compares them.",
        ),
    ] = "stl",
    search: Annotated[
        str | None,
        typer.Option(
            "--search",
            metavar="SEARCH",
            help="What the engine search runs, such as dijkstra, astar or alt.",
            show_default="bi-alt-average",
        ),
    ] = None,
    landmarks: Annotated[
        int | None,
        typer.Option(
            metavar="K",
            help="How many landmarks the engine keeps.",
            show_default="16 for search, 20 for highway",
        ),
    ] = None,
) -> None:
    """Build an index from a road network."""
    from roadtide._progress import progress
    from roadtide.index._engine import choose
    from roadtide.index._index import Index
    from roadtide.network._network import Network

    _check_output(output, network, coords, speeds)
    choose(engine, search, landmarks)
    started = time.perf_counter()
    with progress(f"Reading {network.name}"):
        roads = Network.read(network, coords, undirected, speeds=speeds)
    with progress(f"Indexing {len(roads.nodes):,} nodes"):
        index = Index.build(roads, engine, search=search, landmarks=landmarks)
        index.save(output)
    print(f"Built {output} in {time.perf_counter() - started:.1f} s")
    print_facts(
        {
            "engine": engine,
            "unit": roads.unit or "the file's own",
            "nodes": len(roads.nodes),
            "arcs": len(roads.tails),
            **roads._summary,
            **index._summary(),
            "file_bytes": output.stat().st_size,
        }
    )


def _check_output(output: Path, *inputs: Path | None) -> None:
    """Refuse now what would fail, or destroy an input, after a long build."""
    if not output.parent.is_dir():
        raise InputError(f"cannot write {output}: there is no folder {output.parent}")
    if not output.exists():
        return
    if not output.is_file():
        raise InputError(f"cannot write {output}: it is not a file")
    if any(path and path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"cannot write {output}: it is one of the input files")
