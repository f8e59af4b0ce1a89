import argparse
import os
import platform
from pathlib import Path

import roadtide
from benchmarks import (
    ch,
    engine,
    growth,
    highway,
    http,
    ingest,
    large,
    query_topic,
    replay,
    search,
    strategies,
)
from benchmarks.workload import workload
from roadtide import _engines
from roadtide.network._city import generate_city

SECTIONS = {
    "engine": engine.run,
    "strategies": strategies.run,
    "growth": growth.run,
    "ch": ch.run,
    "large": large.run,
    "search": search.run,
    "highway": highway.run,
    "replay": replay.run,
    "ingest": ingest.run,
    "query-topic": query_topic.run,
    "http": http.run,
}


def _network(arguments: argparse.Namespace) -> tuple[roadtide.Network, str]:
    if arguments.network:
        return roadtide.Network.read(arguments.network, arguments.coords), arguments.network.name
    if data := os.environ.get("ROADTIDE_DATA"):
        folder = Path(data, "new-york")
        files = folder / "USA-road-t.NY.gr.gz", folder / "USA-road-d.NY.co.gz"
        return roadtide.Network.read(*files), "New York"
    return generate_city(), "A generated city (name a network, or set ROADTIDE_DATA)"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("network", nargs="?", type=Path, help="default: New York, in ROADTIDE_DATA")
    parser.add_argument("--coords", type=Path, help="the network's coordinates")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    arguments = parser.parse_args()
    network, title = _network(arguments)
    with workload(network) as work:
        print(f"# {title}: {len(network.nodes):,} nodes, {len(network.tails):,} arcs")
        print(
            f"{platform.machine()}, {_engines.vector_form()}, {_engines.thread_count()} threads\n"
        )
        rows = [row for section in arguments.only for row in SECTIONS[section](work)]
    missed = [row.measure for row in rows if not row.met]
    print(f"{len(rows) - len(missed)} of {len(rows)} targets met.", *missed, sep="\nMissed: ")


if __name__ == "__main__":
    try:
        main()
    except roadtide.Error as error:
        raise SystemExit(str(error)) from None
