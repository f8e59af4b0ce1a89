"""`roadtide unpublish`."""

from roadtide._names import DEFAULT_NAME
from roadtide.cli._options import Name


def unpublish(name: Name = DEFAULT_NAME) -> None:
    """Remove a name's snapshots from this host, and free their memory."""
    from roadtide.snapshots import _folder

    _folder.unpublish(name)
    print(f"Nothing is published as {name} now.")
