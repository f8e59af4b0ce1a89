"""What is published under a name, read without mapping it."""

import time
from contextlib import suppress
from dataclasses import dataclass

from roadtide.snapshots._folder import Folder
from roadtide.snapshots._reader import hold_newest


@dataclass(frozen=True)
class Status:
    name: str
    version: int
    as_of: int | None  # epoch milliseconds
    age_seconds: float  # of the newest snapshot
    writer_pid: int | None  # None once the writer has ended
    heartbeat_age_seconds: float
    window_updates: int  # in the window that made the newest snapshot
    apply_seconds: float  # of that window
    position: list[tuple[str, int, int]]
    copies: int
    bytes: int
    folder: str


def read_status(name: str) -> Status:
    folder = Folder(name)
    held = hold_newest(folder)
    with held.file:
        note = held.note()
    size = 0
    for file in folder.path.glob("*"):
        with suppress(FileNotFoundError):
            size += file.stat().st_size
    now = time.time()
    return Status(
        name=name,
        version=held.header.version,
        as_of=note.as_of,
        age_seconds=max(0.0, now - note.published_at),
        writer_pid=held.control.writer(),
        heartbeat_age_seconds=max(0.0, now - held.control.heartbeat()),
        window_updates=note.updates,
        apply_seconds=note.apply_seconds,
        position=sorted((*partition, offset) for partition, offset in note.position.items()),
        copies=len(folder.numbers("copy")),
        bytes=size,
        folder=str(folder.path),
    )
