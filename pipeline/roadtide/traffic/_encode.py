"""Updates to bulk records, with all of an arc's updates on one partition and in their order."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import msgpack
import numpy as np

from roadtide._arrays import Flags, Ints
from roadtide._errors import InputError
from roadtide._traffic import EFFECTS
from roadtide.traffic._decode import FIRST_MILLISECONDS, decode
from roadtide.traffic._rejections import refuse
from roadtide.traffic._updates import PLACE_FIELDS, Updates

# Kafka's default limit is about 1 MB, and covers a record's headers too.
DEFAULT_RECORD_BYTES = 500_000

_HEADER_BYTES = 192  # The field names, and the header of each list.
_UPDATE_BYTES = 50  # Five numbers of 9 bytes, and a nil for each other effect.
_NEW_BYTES = 37  # A flag and four coordinates.
_TYPES: dict[str, type[np.generic]] = {
    "weight": np.int64,
    "delta": np.int64,
    "closed": np.bool_,
    "reset": np.bool_,
}


def from_messages(messages: Iterable[Mapping[str, Any]] | Mapping[str, Any]) -> Updates:
    """Check a caller's updates, in any shape that a record may have. The first bad one raises."""
    if hasattr(messages, "columns"):
        raise InputError(
            f"updates cannot be a {type(messages).__name__}: give its columns as a dict"
        )
    if isinstance(messages, str | bytes) or not isinstance(messages, Iterable):
        raise InputError(f"updates must be a list of maps, not {type(messages).__name__}")
    packer = msgpack.Packer(default=_plain)
    records = []
    for number, message in enumerate([messages] if isinstance(messages, Mapping) else messages):
        try:
            # In a list, a value that is not a map cannot be taken for JSON text.
            records.append(packer.pack(message if isinstance(message, Mapping) else [message]))
        except ValueError as error:
            raise InputError(f"update {number}: {error}") from None
    updates, rejections = decode(records)
    refuse(rejections, lambda record: {"update": record})
    return updates


def partitions_of(tails: Ints, heads: Ints, partitions: int) -> Ints:
    """The partition of each arc. Producers of every release must agree, so this never changes."""
    mixed = tails.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + heads.view(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):  # SplitMix64
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    mixed ^= mixed >> np.uint64(31)
    return np.asarray(mixed % np.uint64(partitions), dtype=np.int64)


def encode(
    updates: Updates, partitions: int, max_bytes: int = DEFAULT_RECORD_BYTES
) -> Iterator[tuple[int, bytes]]:
    """Each record's partition and its value, a MessagePack map of lists of up to `max_bytes`."""
    size = _UPDATE_BYTES + (0 if updates.places is None else _NEW_BYTES)
    per_record = max(1, (max_bytes - _HEADER_BYTES) // size)
    updates = _with_shared_places(updates)
    assigned = partitions_of(updates.tails, updates.heads, partitions)
    for partition in np.unique(assigned).tolist():
        rows = np.flatnonzero(assigned == partition)
        for start in range(0, len(rows), per_record):
            yield partition, msgpack.packb(_as_lists(updates[rows[start : start + per_record]]))


def _with_shared_places(updates: Updates) -> Updates:
    """Fill in a junction's missing coordinates from the first update with `new` that names it.

    Its arcs go to several partitions, so any of them may be the one that adds it.
    """
    if updates.places is None:
        return updates
    new = updates.new
    ends = np.column_stack([updates.tails[new], updates.heads[new]]).ravel()
    _, firsts, junctions = np.unique(ends, return_index=True, return_inverse=True)
    given, places = updates.places[new].reshape(-1, 2), updates.places.copy()
    places[new] = np.where(np.isnan(given), given[firsts[junctions]], given).reshape(-1, 4)
    return replace(updates, places=places)


def _as_lists(updates: Updates) -> dict[str, list[Any]]:
    lists = {"from": updates.tails.tolist(), "to": updates.heads.tolist()}
    for effect in np.unique(updates.effects):
        name, present = EFFECTS[effect], updates.effects == effect
        values = np.where(present, updates.values, 0).astype(_TYPES.get(name, np.float64))
        lists[name] = _with_nils(values, present)
    if (timed := ~updates.untimed).any():
        times: Any = updates.times
        if (early := timed & (times < FIRST_MILLISECONDS)).any():
            times = np.where(early, times / 1000, times)
        lists["ts"] = _with_nils(times, timed)
    if (expiring := ~np.isnan(updates.ttls)).any():
        lists["ttl_s"] = _with_nils(updates.ttls, expiring)
    if updates.places is not None and (new := updates.new).any():
        lists["new"] = new.tolist()
        for name, degrees in zip(PLACE_FIELDS, updates.places.T, strict=True):
            if (given := np.isfinite(degrees)).any():
                lists[name] = _with_nils(degrees, given)
    return lists


def _with_nils(values: Any, present: Flags) -> list[Any]:
    if not present.all():
        values = values.astype(object)
        values[~present] = None
    return list(values.tolist())


def _plain(value: object) -> object:
    """What MessagePack has no type for. Anything else is invalid in every field that is read."""
    if isinstance(value, datetime | np.datetime64):
        return str(value)
    if isinstance(value, np.ndarray) and value.dtype.kind == "M":
        return value.astype(str).tolist()
    if hasattr(value, "tolist"):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else b""
