"""The writer's side of one copy's file."""

import fcntl
import os
import weakref
from contextlib import suppress
from typing import Self

from roadtide import _engines
from roadtide.snapshots._folder import Folder
from roadtide.snapshots._header import FIELDS_SIZE, HEADER_SIZE, VERSION, Header, Note, write_header


class CopyFile:
    def __init__(self, folder: Folder, slot: int, flags: int = 0) -> None:
        self.slot = slot
        self.path = folder.copy(slot)
        self._descriptor = os.open(self.path, os.O_RDWR | os.O_NOFOLLOW | flags, 0o644)
        weakref.finalize(self, os.close, self._descriptor)
        header = Header.parse(os.pread(self._descriptor, FIELDS_SIZE, 0))
        self.version, self.layout, self._size, self._seal, _ = header
        self.memory: _engines.Mapping
        self.is_ours = False  # and not a predecessor's, which is never written to again
        # None unless it is ours, and fitted to the newest layout.
        self.state: _engines.Copy | None = None

    @classmethod
    def create(cls, folder: Folder, slot: int) -> Self:
        copy = cls(folder, slot, os.O_CREAT | os.O_EXCL)
        copy.is_ours = True
        return copy

    def fit(self, engine: _engines.Engine, layout: int) -> None:
        """Reserve all the memory of a layout's state now: a full folder would be a SIGBUS later.

        The file never shrinks, since a reader of an older layout may be in the middle of a query.
        """
        self.layout, self._size = layout, max(self._size, HEADER_SIZE + engine.state_size)
        os.ftruncate(self._descriptor, self._size)
        self.memory = _engines.Mapping(self._descriptor, self._size, True)
        self.memory.prefer_huge_pages(self._descriptor)
        os.posix_fallocate(self._descriptor, 0, self._size)
        self.memory.populate()
        self.state = _engines.Copy(engine, self.memory, HEADER_SIZE)

    def is_damaged(self) -> bool:
        found = os.fstat(self._descriptor)
        sealed = self.version == 0 or found.st_mtime == self._seal
        return not (sealed and found.st_nlink and found.st_size == self._size)

    def is_held(self) -> bool:
        return not self._unless_held(clear=False)

    def take(self) -> bool:
        """Withdraw its version, so that it can be overwritten, unless a reader holds it."""
        return self._unless_held(clear=True)

    def _unless_held(self, clear: bool) -> bool:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        try:
            if clear:
                self._clear_version()
        finally:
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)
        return True

    def _clear_version(self) -> None:
        self.version = 0
        if os.fstat(self._descriptor).st_size >= HEADER_SIZE:
            memory = self.memory if self.state else _engines.Mapping(self._descriptor, 8, True)
            memory.store(VERSION, 0)

    def seal(self, version: int, note: Note) -> None:
        self._seal = write_header(self.memory, version, self.layout, note)
        os.utime(self._descriptor, (self._seal, self._seal))
        self.version = version

    def remove(self) -> None:
        """Free its memory at once, whoever maps or holds it."""
        self._clear_version()
        _engines.Mapping(self._descriptor, os.fstat(self._descriptor).st_size, True).discard()
        with suppress(FileNotFoundError):
            os.unlink(self.path)
