"""Recordings of generated updates, written without a broker."""

import json
from contextlib import closing

import roadtide
from roadtide.traffic._checkpoint import Bookmark, Checkpoint
from roadtide.traffic._encode import from_messages
from roadtide.traffic._recording import Recording
from roadtide.traffic._recording_writer import Record, RecordingWriter
from roadtide.traffic._state import TrafficState, initial_columns
from support.updates import T0

RING = roadtide.Network.from_arrays([1, 2, 3], [2, 3, 1], [100] * 3, unit="ms")


def record(partition, offset, second, tail=1, read_at=None, **fields):
    """An update of the ring's arc from `tail`. Times are in seconds after T0."""
    value = json.dumps({"from": tail, "to": tail % 3 + 1, **fields}).encode()
    read_at = second if read_at is None else read_at
    return Record(("feed", partition), offset, T0 + 1000 * second, T0 + 1000 * read_at, value)


def checkpoint(log, start, network=RING):
    state = TrafficState(network, initial_columns(network.weights))
    updates = from_messages([{"ts": T0, **update} for update in log])
    state.fold(updates, roadtide.Index.build(network)._find_arcs(updates.tails, updates.heads))
    return Checkpoint.take(state, _bookmark(start, "id"), T0)().encode()


def write(path, *blocks, start=(0, 0), opening=None, topic_id="id"):
    """Return the file's size after its first block, and after each of `blocks`."""
    with closing(RecordingWriter(path)) as writer:
        if writer.bookmark is None:
            writer.begin(_bookmark(start, topic_id), opening)
        sizes = [path.stat().st_size]
        for block in blocks:
            writer.append(block, {row.partition: row.offset + 1 for row in block})
            sizes.append(path.stat().st_size)
    return sizes


def read(path):
    recording = Recording(path)
    return [
        Record(partition, *row)
        for at, runs in recording.scan()
        if any(run.count for run in runs)
        for partition, records in recording.records(at).items()
        for row in zip(*vars(records).values(), strict=True)
    ]


def _bookmark(start, topic_id):
    return Bookmark({("feed", n): offset for n, offset in enumerate(start)}, {"feed": topic_id})
