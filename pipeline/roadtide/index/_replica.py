"""Reading what another process publishes."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO, NoReturn, Self

from roadtide._errors import Error, MisuseError, SnapshotExpiredError
from roadtide._names import DEFAULT_NAME
from roadtide.index._layout import Layout
from roadtide.index._queries import Queries, T, Version, no_answer
from roadtide.snapshots._control import Control
from roadtide.snapshots._folder import Folder
from roadtide.snapshots._header import Note, Position
from roadtide.snapshots._publisher import MAX_COPIES
from roadtide.snapshots._reader import Held, Mappings, hold_newest

# A query of fewer distances is over long before two windows can pass, so it holds nothing.
_WORTH_HOLDING = 10_000

# No writer announces it when the files are deleted or damaged, so they are checked this often.
_TRUST_SECONDS = 0.1


@dataclass(frozen=True)
class _Newest:
    control: Control
    token: int
    version: Version
    note: Note


class Snapshot(Queries):
    """One version, kept for as long as its `with` block lasts."""

    def __init__(self, newest: _Newest, lock: BinaryIO) -> None:
        self._held = newest.version
        self._note = newest.note
        self._lock = lock
        self._quick = newest.version.quick

    @property
    def version(self) -> int:
        """Rises with each snapshot on this host."""
        return self._held.number

    @property
    def as_of(self) -> int | None:
        """The newest event time applied, in epoch milliseconds, or None before any."""
        return self._note.as_of

    @property
    def _position(self) -> Position:
        return self._note.position

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._quick = no_answer
        self._lock.close()

    def __reduce__(self) -> NoReturn:
        raise MisuseError("a snapshot cannot be pickled or copied: pass its Replica")

    def _read(self, query: Callable[[Version], T], size: int = 1) -> T:
        if self._lock.closed:
            raise Error(f"snapshot {self.version} is used after the end of its `with` block")
        if self._held.intact():
            answer = query(self._held)
            if self._held.intact():
                return answer
        raise SnapshotExpiredError(
            f"snapshot {self.version} has expired: readers can hold {MAX_COPIES - 2} old versions"
            " at most, and fewer when memory is short. Take a new snapshot"
        )


class Replica(Queries):
    """Answers from the newest snapshot published under `name` on this host. Thread-safe."""

    def __init__(self, name: str = DEFAULT_NAME) -> None:
        self._folder = Folder(name)
        self._mappings = Mappings(self._folder, Layout)
        self._newest: _Newest | None = None
        self._trusted_until = 0.0
        with self.snapshot():
            pass

    def snapshot(self) -> Snapshot:
        """The newest version, for several queries. Use it in a `with` block."""
        while True:
            try:
                held = hold_newest(self._folder, self._newest.control if self._newest else None)
            except Error:
                self._forget()
                raise
            try:
                return Snapshot(self._follow(held), held.file)
            except BaseException as error:
                held.file.close()
                if held.control.token() == held.token or not isinstance(error, Exception):
                    raise

    def __reduce__(self) -> tuple[type[Self], tuple[str]]:
        """By name, so that it can be handed to a pool of processes."""
        return type(self), (self._folder.name,)

    def _follow(self, held: Held) -> _Newest:
        newest = self._newest
        if newest is None or (newest.control, newest.token) != (held.control, held.token):
            layout, memory = self._mappings.of(held)
            note = held.note()
            version = Version(layout, memory, held.header.version, note.as_of)
            newest = self._newest = _Newest(held.control, held.token, version, note)
        self._quick = newest.version.quick_distance(held.control.memory, held.token, _TRUST_SECONDS)
        self._trusted_until = time.monotonic() + _TRUST_SECONDS
        return newest

    def _forget(self) -> None:
        self._newest, self._quick = None, no_answer
        self._mappings = Mappings(self._folder, Layout)

    def _unchanged(self) -> Version | None:
        newest = self._newest
        if newest and time.monotonic() < self._trusted_until:
            return newest.version if newest.control.token() == newest.token else None
        return None

    @property
    def _explores(self) -> bool:
        """Whether queries are slow on the engine that it last read."""
        newest = self._newest
        return newest is not None and newest.version.layout.kind.explores

    def _version(self) -> int:
        if version := self._unchanged():
            return version.number
        with self.snapshot() as snapshot:
            return snapshot.version

    def _read(self, query: Callable[[Version], T], size: int = 1) -> T:
        if size < _WORTH_HOLDING and (version := self._unchanged()):
            answer = query(version)
            if version.intact():
                return answer
        while True:
            try:
                with self.snapshot() as snapshot:
                    return snapshot._read(query)
            except SnapshotExpiredError:
                continue
