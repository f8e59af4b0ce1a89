"""The check of a path that a caller gives."""

import os

from roadtide._errors import InputError


def check_path(path: object) -> None:
    """`open` would take a number for a descriptor, and close it."""
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(text, str):
        raise InputError(f"a file's path is needed, not {type(text).__name__}")
    if "\0" in text:
        raise InputError(f"a file's path is needed, and {text[:60]!r} has a null character")
