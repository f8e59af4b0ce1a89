"""Node ids and weights as users give them, checked and turned into arrays."""

import math
from collections.abc import Iterator, KeysView, ValuesView
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadtide._arrays import Flags, Floats, Ints
from roadtide._errors import InputError

MAX_WEIGHT = 1_000_000_000

_ID = "a node id (a whole number of 64 bits with a sign)"
_WEIGHT = f"a weight (a whole number from 0 to {MAX_WEIGHT:,}, or inf for a closed arc)"


def as_id(value: Any, what: str) -> int:
    if type(value) is int and -(2**63) <= value < 2**63:
        return value
    if isinstance(value, list | tuple) or bool(getattr(value, "ndim", 0)):
        raise InputError(
            f"{what} must be one node id, not {type(value).__name__}:"
            " `distances` takes many, and `nearest` finds a point's node"
        )
    return int(as_ids([value], what)[0])


def as_ids(values: Any, what: str) -> Ints:
    """`values` as contiguous int64, not copied if it is that already. `what` names it in errors."""
    if type(values) is np.ndarray and values.dtype == np.int64 and values.ndim == 1:
        return np.ascontiguousarray(values)
    array = _flat(values, what)
    kind = array.dtype.kind
    if kind == "u":
        _require(array <= np.iinfo(np.int64).max, array, what, _ID)
    elif kind == "f":
        _require(exact_integers(array), array, what, f"{_ID} that a float holds exactly")
    elif kind != "i":
        _require(np.array([_is_id(value) for value in array], dtype=bool), array, what, _ID)
    return np.ascontiguousarray(array, dtype=np.int64)


def as_weights(values: Any, what: str) -> Floats:
    """`values` as contiguous float64, each a valid weight or infinity."""
    array = _flat(values, what)
    weights = _floats(array, what, _WEIGHT)
    _require(valid_weights(weights), array, what, _WEIGHT)
    return weights


def as_floats(values: Any, what: str, low: float, high: float) -> Floats:
    """`values` as contiguous float64, each from `low` to `high`, or NaN for unknown."""
    array = _flat(values, what)
    expected = f"a number from {low:,.0f} to {high:,.0f}"
    floats = _floats(array, what, expected)
    _require(~((floats < low) | (floats > high)), array, what, expected)
    return floats


def valid_weights(weights: Floats) -> Flags:
    in_range = (weights >= 0) & ((weights <= MAX_WEIGHT) | (weights == np.inf))
    valid: Flags = in_range & (np.floor(weights) == weights)
    return valid


def exact_integers(floats: NDArray[Any]) -> Flags:
    """Which floats are whole, and too small to be a neighbouring integer rounded."""
    limit = 2.0 ** min(np.finfo(floats.dtype).nmant + 1, 63)
    exact: Flags = (np.abs(floats) < limit) & (np.floor(floats) == floats)
    return exact


def _flat(values: Any, what: str) -> NDArray[Any]:
    if isinstance(values, Iterator | KeysView | ValuesView):
        values = list(values)
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked values")
    try:
        if isinstance(values, list | tuple):
            array = _from_list(values)
        elif isinstance(values, bytes | bytearray):
            array = np.array(None)
        else:
            array = np.asarray(values)
    except (ValueError, TypeError) as error:
        raise InputError(f"{what} must be a flat list or array of numbers") from error
    if array.ndim == 0:
        raise InputError(f"{what} must be a list or an array, not {type(values).__name__}")
    if array.ndim > 1:
        raise InputError(f"{what} must have one dimension, but has the shape {array.shape}")
    if array.dtype.kind in "mM":
        raise InputError(f"{what} must be plain numbers, not {array.dtype}")
    return array


def _from_list(values: list[Any] | tuple[Any, ...]) -> NDArray[Any]:
    """Mixed values stay objects: NumPy would make True a 1, and round large ids beside a float."""
    types = set(map(type, values))
    if types <= {int}:
        try:
            return np.array(values, dtype=np.int64)
        except OverflowError:
            return np.array(values, dtype=object)
    return np.array(values, dtype=None if len(types) == 1 else object)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def _is_id(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return bool(exact_integers(np.asarray(value)))
    return _is_number(value) and value == value and -(2**63) <= value < 2**63 and value % 1 == 0


def _floats(array: NDArray[Any], what: str, expected: str) -> Floats:
    if array.dtype.kind not in "iuf":
        fits = [_is_number(v) and (v != v or not 1e308 < abs(v) < math.inf) for v in array]
        _require(np.array(fits, dtype=bool), array, what, expected)
    return np.ascontiguousarray(array, dtype=np.float64)


def _require(valid: Flags, array: NDArray[Any], what: str, expected: str) -> None:
    if not valid.all():
        at = int(np.argmin(valid))
        place = f" (at position {at})" if len(array) > 1 else ""
        raise InputError(f"{what}: {array.item(at)!r:.60}{place} is not {expected}")
