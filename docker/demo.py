"""The generated city and rush hour of `roadtide demo`, as two services of compose.yaml."""

import argparse
import os
import sys
import time
from pathlib import Path

import roadtide
from roadtide._signals import stop_event
from roadtide.network._city import generate_city
from roadtide.services.demo._traffic import RushHour

_RUSH_SECONDS = 300


def city(index: Path, junctions: int) -> None:
    """An index that is already there is kept, since the checkpoints are of its network."""
    if not index.exists():
        roadtide.Index.build(generate_city(junctions)).save(index)
        print(f"Generated a city of {junctions:,} junctions in {index}")


def feed(index: Path, kafka: str, name: str) -> None:
    """Send one rush hour after another, until stopped."""
    with stop_event() as stop, roadtide.Client(kafka, name) as client:
        rush = RushHour(roadtide.Index.load(index)._network)
        print(f"Sending a generated rush hour every {_RUSH_SECONDS} s", flush=True)
        started = time.monotonic()
        while not stop.is_set():
            client.send(rush.reports((time.monotonic() - started) / _RUSH_SECONDS % 1))
            time.sleep(1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=["city", "feed"])
    parser.add_argument("index", type=Path)
    parser.add_argument("--junctions", type=int, default=50_000)
    options = parser.parse_args()
    try:
        if options.job == "city":
            city(options.index, options.junctions)
        else:
            feed(options.index, os.environ["ROADTIDE_KAFKA"], os.environ["ROADTIDE_NAME"])
    except roadtide.Error as error:
        sys.exit(f"Error: {error}")
