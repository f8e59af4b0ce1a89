"""Every error that a user can cause."""


class Error(Exception):
    """The base of Roadtide's errors. The message names the id, file, line or setting at fault."""


class InputError(Error, ValueError):
    """A file, argument or setting is wrong. Commands exit with status 2."""


class UnknownNodeError(InputError, LookupError):
    """A query names a node that the network does not have."""


class TooLargeError(InputError):
    """The input is past a stated limit."""


class MisuseError(Error, TypeError):
    """An object is made or copied in a way that it does not support."""


class NotReadyError(Error):
    """Nothing is published under the name."""


class SnapshotExpiredError(Error):
    """A snapshot was held for so long that the writer needed its memory."""


class BrokerError(Error):
    """Kafka cannot be reached, or refuses what was asked of it."""


class DeadlineError(Error, TimeoutError):
    """A query over Kafka was not answered in time."""


def message_of(error: Error) -> str:
    """It may quote a request that was not valid UTF-8, which no reply could then hold."""
    return str(error).encode(errors="replace").decode()
