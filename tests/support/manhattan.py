"""The recorded Manhattan weekday, read without Roadtide."""

import csv
import gzip
from collections import defaultdict


def hours(data):
    """Each hour's `ts`, with its updates as the file has them."""
    found = defaultdict(list)
    with gzip.open(data / "manhattan" / "weekday.csv.gz", "rt") as file:
        for row in csv.DictReader(file):
            arc = {"from": int(row["from"]), "to": int(row["to"])}
            found[row["ts"]].append({**arc, "seconds": float(row["seconds"]), "ts": row["ts"]})
    return dict(found)


def weights(network, hour):
    """In milliseconds, in the order of the network's arcs. Every hour names every arc."""
    seconds = {(update["from"], update["to"]): update["seconds"] for update in hour}
    arcs = zip(network.tails.tolist(), network.heads.tolist(), strict=True)
    return [float(round(seconds[arc] * 1000)) for arc in arcs]
