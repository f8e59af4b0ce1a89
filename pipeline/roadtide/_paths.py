"""Checking a path, telling a file by its first bytes, and writing one safely."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from roadtide._errors import InputError


def check_path(path: object) -> None:
    """`open` would take a number for a descriptor, and close it."""
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(text, str):
        raise InputError(f"a file's path is needed, not {type(text).__name__}")
    if "\0" in text:
        raise InputError(f"a file's path is needed, and {text[:60]!r} has a null character")


def has_magic(path: str | os.PathLike[str], magic: bytes) -> bool:
    """Whether it is a readable file that begins so. It takes nothing from a pipe."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return file.read(len(magic)) == magic
    return False


def write_atomically(path: Path, pieces: list[bytes | memoryview], *, sync: bool = True) -> None:
    """Write a file that only its owner can change, beside `path`, and rename it into place."""
    descriptor, scratch = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.", suffix=".tmp")
    try:
        with open(descriptor, "wb") as file:
            os.fchmod(descriptor, 0o644)
            file.writelines(pieces)
            file.flush()
            if sync:
                os.fsync(descriptor)
        os.replace(scratch, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(scratch)
        raise
    if sync:
        sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    """A new file's name survives a power cut only after this."""
    folder = os.open(path, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
