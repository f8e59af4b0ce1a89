"""The --state folder: numbered checkpoints, of which the last two good ones are kept."""

import fcntl
import os
import re
from contextlib import suppress
from pathlib import Path

from roadtide._errors import Error, InputError
from roadtide._logs import logger
from roadtide._paths import write_atomically
from roadtide.traffic._checkpoint import Checkpoint

_FILE = re.compile(r"checkpoint-([0-9]+)\.rtc")


class CheckpointFolder:
    """Holds the folder until it is closed, by a lock that the kernel drops with the process."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._last_good: Path | None = None
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"cannot use {path} for --state: {reason}") from error
        try:
            if not os.access(path, os.W_OK):
                raise InputError(f"cannot use {path} for --state: it is not writable")
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"another ingest is using the state folder {path}:"
                    " stop that one first, or give each its own --state"
                ) from None
            for half_written in path.glob(".checkpoint-*.tmp"):
                half_written.unlink()
        except BaseException:
            self.close()
            raise

    @property
    def is_empty(self) -> bool:
        return not self._files()

    def newest(self) -> tuple[Checkpoint, Path] | None:
        """The newest one that is whole. Each damaged one on the way gets a warning."""
        for _, file in reversed(self._files()):
            try:
                checkpoint = Checkpoint.decode(file.read_bytes(), file)
            except (InputError, OSError) as error:
                logger().warning("checkpoint skipped", reason=str(error))
            else:
                self._last_good = file
                return checkpoint, file
        return None

    def write(self, data: bytes) -> None:
        """Nothing is removed until the new one is on disk, so a failure harms no other."""
        try:
            older = self._files()
            file = self.path / f"checkpoint-{older[-1][0] + 1 if older else 1:08}.rtc"
            write_atomically(file, [data])
        except OSError as error:
            raise Error(
                f"cannot write a checkpoint of {len(data):,} bytes to {self.path}: {error.strerror}"
            ) from error
        previous, self._last_good = self._last_good, file
        for _, old in older:
            if old != previous:
                with suppress(OSError):
                    old.unlink()

    def close(self) -> None:
        os.close(self._lock)

    def _files(self) -> list[tuple[int, Path]]:
        """Each with its number, the oldest first."""
        matches = ((_FILE.fullmatch(file.name), file) for file in self.path.iterdir())
        return sorted((int(match[1]), file) for match, file in matches if match)
