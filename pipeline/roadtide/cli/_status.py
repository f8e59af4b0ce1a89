"""`roadtide status`."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING

from roadtide._names import DEFAULT_NAME
from roadtide._times import iso_utc
from roadtide.cli._facts import print_facts
from roadtide.cli._options import Json, Name

if TYPE_CHECKING:
    from roadtide.snapshots._status import Status

_RECENT_SECONDS = 10.0  # A working ingest beats several times a second, and after each window.
_STATES = {
    "live": "the writer works, and updates arrive",
    "quiet": "the writer works, and has had nothing to apply",
    "stalled": "the writer runs, but is stuck, stopped, or catching up after a restart",
    "ended": "no writer runs, so the snapshot no longer follows traffic",
}


def status(name: Name = DEFAULT_NAME, as_json: Json = False) -> None:
    """Show a name's newest snapshot on this host, and its writer."""
    from roadtide.snapshots._status import read_status

    found = read_status(name)
    state = _state(found)
    if as_json:
        print(json.dumps(asdict(found) | {"state": state}))
        return
    writer = f"process {found.writer_pid}" if found.writer_pid is not None else "ended"
    offsets: dict[str, list[str]] = {}
    for topic, partition, offset in found.position:
        offsets.setdefault(topic, []).append(f"{partition}:{offset}")
    print(f"{name}, version {found.version}")
    print_facts(
        {
            "state": f"{state}: {_STATES[state]}",
            "published": f"{found.age_seconds:,.1f} s ago",
            "as of": "no update yet" if found.as_of is None else iso_utc(found.as_of),
            "updates in its window": found.window_updates,
            "applied in": f"{found.apply_seconds * 1000:,.1f} ms",
            "writer": f"{writer}, last seen {found.heartbeat_age_seconds:,.1f} s ago",
            "folder": found.folder,
            "copies": found.copies,
            "total_bytes": found.bytes,
        }
    )
    for topic, pairs in offsets.items():
        print(f"Next offsets in {topic}, by partition: {' '.join(pairs)}")


def _state(found: "Status") -> str:
    if found.writer_pid is None:
        return "ended"
    if found.heartbeat_age_seconds > _RECENT_SECONDS:
        return "stalled"
    return "quiet" if found.age_seconds > _RECENT_SECONDS else "live"
