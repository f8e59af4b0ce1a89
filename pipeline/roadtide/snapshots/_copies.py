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
        # None unless it can take the next window: a predecessor's file and an old layout's cannot.
        self.state: _engines.Copy | None = None

    @classmethod
    def create(cls, folder: Folder, slot: int, engine: _engines.Engine, layout: int) -> Self:
        """Reserve all of its memory now: a full folder would otherwise be a SIGBUS later."""
        copy = cls(folder, slot, os.O_CREAT | os.O_EXCL)
        copy.layout, copy._size = layout, HEADER_SIZE + engine.state_size
        try:
            os.ftruncate(copy._descriptor, copy._size)
            copy.memory = _engines.Mapping(copy._descriptor, copy._size, True)
            copy.memory.prefer_huge_pages(copy._descriptor)
            os.posix_fallocate(copy._descriptor, 0, copy._size)
        except BaseException:
            os.unlink(copy.path)
            raise
        copy.memory.populate()
        copy.state = _engines.Copy(engine, copy.memory, HEADER_SIZE)
        return copy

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
