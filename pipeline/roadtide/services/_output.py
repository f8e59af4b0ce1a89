"""A command's result file, written so that a failure loses nothing that was there."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from roadtide._errors import InputError


def refuse_inputs(path: Path, flag: str, inputs: Sequence[Path]) -> None:
    if path.is_file() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path} is one of the inputs: give {flag} another file")


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Where to write `path`, which has been shown to be writable.

    An existing file is replaced only when the block succeeds. A new one is written in place, so
    that it can be followed: an error removes it, and a signal leaves what it has so far.
    """
    if (path.exists() and not (path.is_file() or path.is_dir())) or _is_descriptor(path):
        yield path  # A pipe or a device has nothing to lose, and cannot be replaced.
        return
    target = draft = Path(os.path.realpath(path))
    try:
        existed = target.exists()
        target.open("ab").close()
        if existed:
            descriptor, name = tempfile.mkstemp(".tmp", f".{target.name[:50]}.", target.parent)
            os.close(descriptor)
            draft = Path(name)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    try:
        yield draft
        if existed:
            shutil.copymode(target, draft)
            draft.replace(target)
    except BaseException as error:
        if existed or isinstance(error, Exception) or not draft.stat().st_size:
            draft.unlink(missing_ok=True)
        raise


@contextmanager
def open_output(path: Path) -> Iterator[TextIO]:
    with draft_of(path) as draft, draft.open("a", encoding="utf-8", newline="") as file:
        yield file


def _is_descriptor(path: Path) -> bool:
    """Such as /dev/stdout, which may lead to a file that the shell holds open."""
    return str(path) in ("/dev/stdout", "/dev/stderr") or path.is_relative_to("/dev/fd")
