from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadtide._arrays import Flags, Floats, Ints

EFFECTS: tuple[str, ...]
NO_TIME: int
NEVER: int
LAST_TIME: int
MAX_RECORD_BYTES: int

# The problems that Python finds itself.
MALFORMED: int
TOO_DEEP: int
MISSING_TIME: int
FUTURE: int
WRONG_UNIT: int
TOO_SLOW: int
NEW_AT_REST: int
NEW_WITHOUT_LENGTH: int

def describe(problem: int) -> tuple[str, str]:
    """The reason's code, and a message."""

def decode_records(
    records: list[bytes | None],
    parse_time: Callable[[bytes], float],
    convert_json: Callable[[bytes], bytes | int],
    /,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments of `Updates.decoded` and `Rejections`. `convert_json` may give a problem."""

def decode_rows(
    tails: Ints,
    has_tail: Flags,
    heads: Ints,
    has_head: Flags,
    fields: dict[str, Floats],
    lines: Ints,
    /,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The same for a table. NaN is an absent cell, -inf a bad one, and `ts` is in milliseconds."""

class Fold:
    """Changes the last five arrays in place. See native/traffic/fold.hpp."""

    def __init__(
        self,
        built: Floats,
        lengths: Floats,
        in_milliseconds: bool,
        default_ttl: float,
        weights: Floats,
        weight_times: Ints,
        weight_expiries: Ints,
        closure_times: Ints,
        closure_expiries: Ints,
    ) -> None: ...
    def apply(
        self, arcs: Ints, effects: NDArray[np.uint8], values: Floats, times: Ints, ttls: Floats, /
    ) -> tuple[int, int, int, Ints, NDArray[np.uint8]]:
        """How many applied, how many were stale, the newest time, rejected rows, their problems."""

    def read(self, now: int, /) -> tuple[Ints, Floats]: ...
    def next_expiry(self) -> int: ...
