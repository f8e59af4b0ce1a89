"""Finding the newest version, and holding it against the writer."""

import fcntl
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO, Generic, TypeVar

from roadtide._container import Contents
from roadtide._engines import Mapping
from roadtide._errors import Error, InputError
from roadtide.snapshots._control import Control, split_token
from roadtide.snapshots._folder import LAYOUT, Folder
from roadtide.snapshots._header import FIELDS_SIZE, Header, Note, parse_note

L = TypeVar("L")


@dataclass(frozen=True)
class Held:
    """The newest version when it was found. The writer spares it until `file` is closed."""

    file: BinaryIO
    control: Control
    token: int
    header: Header
    inode: int

    def note(self) -> Note:
        return parse_note(os.pread(self.file.fileno(), self.header.note_size, FIELDS_SIZE))


def hold_newest(folder: Folder, control: Control | None = None) -> Held:
    """`control` is one from an earlier call, which may since have been replaced."""
    while True:
        fresh = control is None
        control = control or Control(folder)
        token = control.token()
        try:
            if not token:
                raise folder.not_ready()
            return _hold(folder, control, token)
        except Error:
            # Whatever looked wrong may only mean that the writer has moved on.
            if control.is_replaced():
                control = None
            elif control.token() == token:
                if fresh:
                    raise
                control = None


def _hold(folder: Folder, control: Control, token: int) -> Held:
    version, slot = split_token(token)
    path = folder.copy(slot)
    try:
        file = open(path, "rb", buffering=0)  # noqa: SIM115 (the caller closes it)
    except OSError as error:
        raise folder.damaged(path, f"it cannot be opened ({error.strerror})") from error
    try:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            raise folder.damaged(path, "something else has locked it") from None
        header = Header.parse(file.read(FIELDS_SIZE))
        found = os.fstat(file.fileno())
        if (header.version, header.size, header.seal) != (version, found.st_size, found.st_mtime):
            raise folder.damaged(path, "it is not as its writer left it")
        # Versions start again in a new folder, so an old token can match a new copy by chance.
        if control.is_replaced():
            raise folder.not_ready()
    except BaseException:
        file.close()
        raise
    return Held(file, control, token, header, found.st_ino)


class Mappings(Generic[L]):
    """Keeps the newest layout and its copies mapped, so that a new version costs no page faults."""

    def __init__(self, folder: Folder, open_layout: Callable[[Contents], L]) -> None:
        self._folder = folder
        self._open_layout = open_layout
        self._known: tuple[Control, int, L, dict[int, tuple[int, Mapping]]] | None = None

    def of(self, held: Held) -> tuple[L, Mapping]:
        known = self._known
        if known is None or known[:2] != (held.control, held.header.layout):
            try:
                contents = LAYOUT.read(self._folder.layout(held.header.layout))
            except InputError as error:
                raise Error(str(error)) from error
            known = held.control, held.header.layout, self._open_layout(contents), {}
            self._known = known
        _, _, layout, by_slot = known
        _, slot = split_token(held.token)
        mapped = by_slot.get(slot)
        if mapped is None or mapped[0] != held.inode:
            mapped = by_slot[slot] = held.inode, self._map(held)
        return layout, mapped[1]

    def _map(self, held: Held) -> Mapping:
        # A mapping keeps its open file alive, so it gets one that carries no lock.
        try:
            with open(held.file.name, "rb") as file:
                if os.fstat(file.fileno()).st_ino == held.inode:
                    return Mapping(file.fileno(), held.header.size, False)
        except FileNotFoundError:
            pass
        raise self._folder.damaged(held.file.name, "it has been deleted")
