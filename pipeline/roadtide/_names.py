"""The name that ties a deployment's snapshots and topics together."""

import re

from roadtide._errors import InputError

DEFAULT_NAME = "traffic"

# Valid both as a folder name and as the start of a Kafka topic.
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9._-]{0,199}")


def check_name(name: str) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(
            f"the name {name!r} is not valid: use up to 200 letters, digits, '.', '_' and '-',"
            " and do not begin with '.' or '-'"
        )
    return name
