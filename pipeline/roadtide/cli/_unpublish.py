"""`roadtide unpublish`."""

from roadtide._names import DEFAULT_NAME
from roadtide.cli._options import Name


def unpublish(name: Name = DEFAULT_NAME) -> None:
    """Remove a name's snapshots, and free their memory."""
    from roadtide.index import _index
    from roadtide.snapshots._folder import Folder

    folder = Folder(name).path
    existed = folder.exists()
    _index.unpublish(name)
    print(f"Removed {folder}" if existed else f"Nothing is published as {name} in {folder.parent}")
