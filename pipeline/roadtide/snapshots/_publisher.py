"""Publishing versions. The newest copy is never written to, so a kill at any point spares it."""

import errno
import itertools
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from roadtide import _engines
from roadtide._container import Contents
from roadtide._errors import Error
from roadtide._machine import available_memory, megabytes
from roadtide._paths import write_atomically
from roadtide.snapshots._control import Claim, split_token
from roadtide.snapshots._copies import CopyFile
from roadtide.snapshots._folder import LAYOUT, Folder
from roadtide.snapshots._header import HEADER_SIZE, Note

# The newest, the one being written, and four old versions that readers hold.
MAX_COPIES = 6

# Most readers let go within this time, which is far less than a new copy takes to fill.
_GRACE_SECONDS = 0.005


class NoRoomError(Error):
    """The snapshots' folder is too small."""


class Publisher:
    """Holds a name from its creation. Not for use from several threads at once."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._claim = Claim(folder)
        self._copies = [CopyFile(folder, slot) for slot in folder.numbers("copy")]
        self._version, slot = split_token(self._claim.token())
        self.newest = next((c for c in self._copies if self._version and c.slot == slot), None)
        self._engine: _engines.Engine
        self._layout = self._layout_size = 0
        for leftover in folder.path.glob(".*.tmp"):
            leftover.unlink()
        self._tidy()

    @contextmanager
    def new_layout(self, contents: Contents, engine: _engines.Engine) -> Iterator[None]:
        """Make later copies for this layout. Readers keep to the old one until `commit`.

        If the block fails before that, so does the writer.
        """
        self._claim.check()
        newest = self.newest
        state = newest.state if newest else None
        before = (self._engine, self._layout, self._layout_size) if state else None
        try:
            self._use_layout(contents, engine)
            yield
        except BaseException:
            if before and newest and newest is self.newest:
                self._engine, self._layout, self._layout_size = before
                for copy in self._copies:  # Ctrl-C may have left one fitted to the new layout.
                    copy.state = state if copy is newest else None
                self._tidy()
            raise

    def _use_layout(self, contents: Contents, engine: _engines.Engine) -> None:
        pieces = LAYOUT.encode(contents)
        self._engine, self._layout = engine, self._version + 1
        self._layout_size = sum(map(len, pieces))
        for copy in self._copies:
            copy.state = None
        self._tidy()
        reclaimed = sum(os.stat(copy.path).st_size for copy in self._copies)
        if self._needed() > shutil.disk_usage(self.folder.path).free + reclaimed:
            raise self._no_room()
        try:
            write_atomically(self.folder.path / f"layout-{self._layout}", pieces, sync=False)
        except OSError as error:
            raise self._explain(error) from error

    def begin(self) -> tuple[CopyFile, list[_engines.Copy]]:
        """A copy to write the next version into, and the other copies' states, newest first."""
        self._claim.check()
        if self.newest and self.newest.state and self.newest.is_damaged():
            raise self.folder.damaged(self.newest.path, "something else has changed it")
        target = self._reuse() or self._allocate()
        others = sorted(self._copies, key=lambda copy: copy is not self.newest)
        return target, [copy.state for copy in others if copy.state and copy is not target]

    def commit(self, copy: CopyFile, note: Note) -> None:
        self._version += 1
        copy.seal(self._version, note._replace(published_at=time.time()))
        self._claim.beat()
        try:
            self._claim.point_at(self._version, copy.slot)
        finally:
            # Ctrl-C can land just after the store, and readers' copy must not be abandoned then.
            if split_token(self._claim.token()) == (self._version, copy.slot):
                self.newest = copy
        if len(self._copies) > 2 or self._layout == self._version:
            self._tidy()

    def abandon(self, copy: CopyFile) -> None:
        """Give up a copy that may be half written."""
        self._remove(copy)

    def beat(self) -> None:
        self._claim.check()
        self._claim.beat()
        if len(self._copies) > 2:
            self._tidy()

    def release(self) -> None:
        """Free the name at once. What is published stays, and an empty folder goes."""
        if self.newest is None:
            self.remove_all()
        else:
            self._claim.release()

    def remove_all(self) -> None:
        """End the name. Held copies last until their readers let go."""
        with suppress(Error):
            self._claim.check()
            self._claim.point_at(0, 0)
        for copy in self._copies:
            if copy.take():
                copy.remove()
        self._copies, self.newest = [], None
        with suppress(FileNotFoundError):
            shutil.rmtree(self.folder.path)
        self._claim.release()

    def _older(self) -> list[CopyFile]:
        """Every copy but the newest, the oldest first."""
        older = (copy for copy in self._copies if copy is not self.newest)
        return sorted(older, key=lambda copy: copy.version)

    def _reuse(self) -> CopyFile | None:
        for copy in self._older():
            if copy.is_ours and copy.is_damaged():
                self._remove(copy)
        candidates = [copy for copy in reversed(self._older()) if copy.is_ours]
        give_up = time.monotonic() + _GRACE_SECONDS
        while candidates:
            if found := next((copy for copy in candidates if copy.take()), None):
                # The pages of an older layout's copy cost far less than new ones.
                with suppress(OSError):
                    return found if found.state else self._fit(found)
                break
            if time.monotonic() > give_up:
                break
            time.sleep(_GRACE_SECONDS / 20)
        return None

    def _allocate(self) -> CopyFile:
        """A new copy. Where the cap or the memory allows none, the oldest held version expires."""
        while True:
            older = self._older()
            fits = not older or self._engine.state_size < available_memory()
            if len(self._copies) < MAX_COPIES and fits:
                taken = {copy.slot for copy in self._copies}
                slot = next(slot for slot in itertools.count() if slot not in taken)
                try:
                    self._copies.append(CopyFile.create(self.folder, slot))
                    return self._fit(self._copies[-1])
                except OSError as error:
                    if not older or error.errno != errno.ENOSPC:
                        raise self._explain(error) from error
            self._remove(older[0])

    def _fit(self, copy: CopyFile) -> CopyFile:
        try:
            copy.fit(self._engine, self._layout)
        except BaseException:
            self._remove(copy)
            raise
        return copy

    def _tidy(self) -> None:
        """Remove what no reader holds, but for the newest copy and one to write next."""
        spare = None
        for copy in reversed(self._older()):
            if copy.is_ours and not spare:
                spare = None if copy.is_held() else copy
            elif copy.take():
                self._remove(copy)
        used = {self._layout, *(copy.layout for copy in self._copies if copy is not spare)}
        for number in set(self.folder.numbers("layout")) - used:
            os.unlink(self.folder.layout(number))

    def _remove(self, copy: CopyFile) -> None:
        self._copies.remove(copy)
        copy.remove()

    def _needed(self) -> int:
        return self._layout_size + 2 * (HEADER_SIZE + self._engine.state_size)

    def _no_room(self) -> Error:
        root = self.folder.path.parent
        return NoRoomError(
            f"the snapshots of {self.folder.name!r} need {megabytes(self._needed())} in {root},"
            f" which has {megabytes(shutil.disk_usage(root).free)} free: make it larger"
            " (--shm-size in Docker), or set ROADTIDE_SHM_DIR to another folder"
        )

    def _explain(self, error: OSError) -> Error:
        if error.errno == errno.ENOSPC:
            return self._no_room()
        return Error(f"cannot write snapshots to {self.folder.path}: {error.strerror}")
