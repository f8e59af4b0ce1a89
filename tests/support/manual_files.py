"""Small generated files, under the names that the manual's examples use."""

import gzip
from pathlib import Path

import osmium

import roadtide
from support import recordings
from support.osm import write_osm
from support.updates import T0


def write_files():
    """Into the current folder. A new example's input belongs here."""
    _write_grid()
    _write_monaco()
    _write("pairs.csv", "from,to", [(1, 9), (9, 1)])
    for name, day in [("day.csv", 0), ("monday.csv.gz", 0), ("tuesday.csv.gz", 1)]:
        start = T0 + day * 86_400_000
        _write(name, "from,to,ts,seconds", [(1, 2, start, 300), (2, 3, start + 5000, 400)])
    day = [recordings.record(0, second, second, weight=900 + second) for second in range(3)]
    recordings.write(Path("day.rtr"), day)
    _write("friends.txt.gz", "# generated", [(f"{n} {n // 3}",) for n in range(1, 60)])


def _write(name, header, rows):
    data = "".join(f"{line}\n" for line in [header, *(",".join(map(str, r)) for r in rows)])
    Path(name).write_bytes(gzip.compress(data.encode()) if name.endswith(".gz") else data.encode())


def _write_grid():
    """Junctions 1 to 9, three by three, around the points of http.md."""
    places = [(n + 1, -30.02 + n % 3 * 0.02, 44.98 + n // 3 * 0.02) for n in range(9)]
    roads = [(n, n + 1) for n in range(1, 9) if n % 3] + [(n, n + 3) for n in range(1, 7)]
    _write("junctions.csv", "id,lon,lat", places)
    _write("roads.csv", "from,to,seconds", [(*r[::way], 100) for r in roads for way in (1, -1)])
    roadtide.Index.build(roadtide.Network.read("roads.csv", "junctions.csv")).save("city.rti")


def _write_monaco():
    """The README's two points, joined by the road that it closes and by a way round."""
    start, end, round_about = 25239175, 1720684307, 3
    places = {round_about: (7430, 43730), start: (7430.4, 43741.2), end: (7416.2, 43734.2)}
    ways = {1: ([start, end], ""), 2: ([start, round_about, end], "")}
    with osmium.SimpleWriter("monaco.osm.pbf") as extract:
        for item in osmium.FileProcessor(write_osm(Path("monaco.osm"), places, ways)):
            extract.add(item)
