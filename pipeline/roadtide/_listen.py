"""A listening socket for an option's HOST:PORT."""

import re
import socket

from roadtide._errors import InputError

_ADDRESS = re.compile(r"(?:(?:\[(?P<ipv6>[^\]]+)\]|(?P<host>[^:\[\]]*)):)?(?P<port>[0-9]{1,5})")
_BACKLOG = 2048


def listen(address: str, option: str) -> socket.socket:
    """Without a host it is on loopback, and port 0 takes any free one."""
    found = _ADDRESS.fullmatch(address)
    if found is None or int(found["port"]) > 65_535:
        raise InputError(f"{option} must be HOST:PORT, such as 127.0.0.1:9100, not {address!r}")
    listener = socket.socket(socket.AF_INET6 if found["ipv6"] else socket.AF_INET)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((found["ipv6"] or found["host"] or "127.0.0.1", int(found["port"])))
        listener.listen(_BACKLOG)
    except (OSError, TypeError) as error:  # A TypeError is a host name that cannot be encoded.
        listener.close()
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"cannot listen on {address} for {option}: {reason}") from None
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
