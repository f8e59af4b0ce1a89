"""The folder that holds a name's snapshots.

control    says which version is the newest; the writer holds a lock on it
layout-V   what traffic does not change, as first published with version V
copy-S     one version of the rest, in slot S; a reader that needs it kept holds a shared lock

The kernel drops a lock with its process, so a killed reader or writer leaves none behind.
"""

import os
from pathlib import Path
from tempfile import gettempdir

from roadtide._container import Format
from roadtide._errors import Error, NotReadyError
from roadtide._names import check_name

LAYOUT = Format("snapshot layout", b"RTLAYOUT", version=1, compressed=False)


class Folder:
    def __init__(self, name: str) -> None:
        root = os.environ.get("ROADTIDE_SHM_DIR") or (
            "/dev/shm" if os.path.isdir("/dev/shm") else gettempdir()
        )
        self.name = check_name(name)
        self.path = Path(os.path.realpath(root), f"roadtide.{name}")
        self.control = f"{self.path}/control"

    def copy(self, slot: int) -> str:
        return f"{self.path}/copy-{slot}"

    def layout(self, number: int) -> str:
        return f"{self.path}/layout-{number}"

    def numbers(self, kind: str) -> list[int]:
        """The numbers of the files of one kind, "copy" or "layout"."""
        suffixes = (file.name.partition("-")[2] for file in self.path.glob(f"{kind}-*"))
        return [int(suffix) for suffix in suffixes if suffix.isdecimal()]

    def not_ready(self) -> NotReadyError:
        return NotReadyError(
            f"nothing is published under the name {self.name!r} in {self.path.parent}:"
            " start `roadtide ingest` or publish an index, or check the name and ROADTIDE_SHM_DIR"
        )

    def damaged(self, file: str, how: str) -> Error:
        return Error(
            f"the snapshot file {file} is damaged: {how}."
            f" Restart the writer of {self.name!r} to publish it afresh"
        )
