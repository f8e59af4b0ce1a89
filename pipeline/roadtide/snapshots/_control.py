"""The control file: which version is the newest, and whether its writer lives."""

import fcntl
import os
import stat
import time
import weakref
from contextlib import suppress

from roadtide._engines import Mapping
from roadtide._errors import Error, InputError
from roadtide.snapshots._folder import Folder

_SIZE = 64
# Byte offsets of 64-bit words. One word, the *token*, holds the newest version and its slot, so
# that a single store publishes both. It is 0 while nothing is published.
_TOKEN, _MAGIC, _HEARTBEAT, _WRITER = 0, 8, 16, 24
_MAGIC_VALUE = int.from_bytes(b"RTCTRL01", "little")
_SLOTS = 256


def split_token(token: int) -> tuple[int, int]:
    """The version and the slot."""
    return divmod(token, _SLOTS)


class Control:
    """A reader's view."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        try:
            descriptor = os.open(folder.control, os.O_RDONLY)
        except (FileNotFoundError, NotADirectoryError):
            raise folder.not_ready() from None
        except OSError as error:
            raise Error(f"cannot read {folder.control}: {error.strerror}") from error
        try:
            if not any(content := os.pread(descriptor, _SIZE, 0)):
                raise folder.not_ready()
            if not _is_whole(content):
                raise folder.damaged(folder.control, "it is not a control file of this release")
            self.memory = Mapping(descriptor, _SIZE, False)
            self._inode = os.fstat(descriptor).st_ino
        finally:
            os.close(descriptor)

    def token(self) -> int:
        return self.memory.load(_TOKEN)

    def is_replaced(self) -> bool:
        """Whether the folder has been removed since, and perhaps published again."""
        try:
            return os.stat(self._folder.control).st_ino != self._inode
        except OSError:
            return True

    def heartbeat(self) -> float:
        """When the writer last showed that it works, in seconds since the epoch."""
        return self.memory.load(_HEARTBEAT) / 1e9

    def writer(self) -> int | None:
        """The writer's process id, as its own container numbers it, or None if it has ended."""
        with suppress(FileNotFoundError), open(self._folder.control, "rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return self.memory.load(_WRITER)
        return None


class Claim:
    """The one writer's view. It holds the name until it is released or collected."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        try:
            self._lock = _lock(folder)
            self.release = weakref.finalize(self, os.close, self._lock)
            # A mapping keeps its open file alive, so it gets one that carries no lock.
            with open(folder.control, "r+b", buffering=0) as file:
                if not _is_whole(file.read(_SIZE)):
                    blank = bytes(_MAGIC) + _MAGIC_VALUE.to_bytes(8, "little")
                    os.pwrite(file.fileno(), blank.ljust(_SIZE, b"\0"), 0)
                self._memory = Mapping(file.fileno(), _SIZE, True)
        except OSError as error:
            raise Error(f"cannot write snapshots to {folder.path}: {error.strerror}") from error
        self._memory.store(_WRITER, os.getpid())
        _claims.add(self)

    def token(self) -> int:
        return self._memory.load(_TOKEN)

    def point_at(self, version: int, slot: int) -> None:
        self._memory.store(_TOKEN, version * _SLOTS + slot)

    def beat(self) -> None:
        self._memory.store(_HEARTBEAT, time.time_ns())

    def check(self) -> None:
        """Raise unless this process still holds the name."""
        if not self.release.alive:
            raise Error(
                f"only the process that published {self.folder.name!r} can change it,"
                " and not one forked from it"
            )
        found = os.fstat(self._lock)
        if found.st_size < _SIZE:
            raise self.folder.damaged(self.folder.control, "it is cut short")
        if found.st_nlink == 0:
            self.point_at(0, 0)
            raise self.folder.damaged(self.folder.control, "it has been deleted")


def _is_whole(content: bytes) -> bool:
    magic = int.from_bytes(content[_MAGIC : _MAGIC + 8], "little")
    return len(content) == _SIZE and magic == _MAGIC_VALUE


def _lock(folder: Folder) -> int:
    # `status` holds the lock for an instant to test it, so one refusal proves nothing.
    for _ in range(20):
        folder.path.mkdir(mode=0o755, parents=True, exist_ok=True)
        found = folder.path.lstat()
        if not stat.S_ISDIR(found.st_mode) or os.geteuid() not in (0, found.st_uid):
            raise Error(f"{folder.path} is not a folder of this user's: choose another name")
        descriptor = os.open(folder.control, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o644)
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.fstat(descriptor).st_nlink:
                return descriptor
        writer = int.from_bytes(os.pread(descriptor, 8, _WRITER), "little")
        os.close(descriptor)
        time.sleep(0.01)
    raise InputError(
        f"the name {folder.name!r} already has a writer (process {writer}):"
        " stop that one first, or choose another name"
    )


def _release_in_child() -> None:
    """A forked child would otherwise keep its parent's lock alive after the parent's death."""
    for claim in _claims:
        claim.release()


_claims: weakref.WeakSet[Claim] = weakref.WeakSet()
os.register_at_fork(after_in_child=_release_in_child)
