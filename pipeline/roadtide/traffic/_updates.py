"""Updates as columns: the form in which they pass between stages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from roadtide._arrays import Flags, Floats, Ints
from roadtide._traffic import NO_TIME

PLACE_FIELDS = ("from_lon", "from_lat", "to_lon", "to_lat")
_NOT_NEW = np.inf


@dataclass(frozen=True, eq=False)
class Updates:
    """Well-formed updates in log order. Whether the network has their arcs is not yet known."""

    tails: Ints
    heads: Ints
    effects: NDArray[np.uint8]  # Places in `_traffic.EFFECTS`.
    values: Floats  # As written; 1 and 0 for true and false.
    times: Ints  # Epoch milliseconds, or NO_TIME.
    ttls: Floats  # Seconds, or NaN.
    records: Ints  # The record's place in its batch, or the line of a file.
    items: Ints  # The update's place in its record.
    # A row of PLACE_FIELDS for each, with NaN where absent, and infinite without `new`. None stands
    # for no `new` at all, so that other feeds pay nothing for it.
    places: Floats | None = None

    @classmethod
    def decoded(cls, new_rows: Ints, new_places: Floats, **columns: Any) -> Self:
        """From the form in which the decoder gives them, which lists only the rows with `new`."""
        if len(new_rows):
            columns["places"] = np.full((len(columns["tails"]), len(PLACE_FIELDS)), _NOT_NEW)
            columns["places"][new_rows] = new_places.reshape(len(new_rows), -1)
        return cls(**columns)

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: column for name, column in vars(self).items() if column is not None}

    @property
    def new(self) -> Flags:
        if self.places is None:
            return np.zeros(len(self), dtype=bool)
        flags: Flags = self.places[:, 0] != _NOT_NEW
        return flags

    def __len__(self) -> int:
        return len(self.tails)

    def __getitem__(self, rows: slice | Ints | Flags) -> Self:
        return type(self)(**{name: column[rows] for name, column in self.columns.items()})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """One or more parts, end to end."""
        if len(parts) == 1:
            return parts[0]
        if any(part.places is not None for part in parts):
            parts = [part._with_places() for part in parts]
        names = parts[0].columns
        return cls(**{name: np.concatenate([vars(p)[name] for p in parts]) for name in names})

    def _with_places(self) -> Self:
        if self.places is not None:
            return self
        return replace(self, places=np.full((len(self), len(PLACE_FIELDS)), _NOT_NEW))

    @property
    def untimed(self) -> Flags:
        flags: Flags = self.times == NO_TIME
        return flags

    def with_default_times(self, times: Ints | int) -> Self:
        return replace(self, times=np.where(self.untimed, times, self.times))

    def in_time_order(self) -> Self:
        """Equal times keep their order."""
        if (self.times[:-1] <= self.times[1:]).all():
            return self
        return self[np.argsort(self.times, kind="stable")]


def pairs(tails: Ints, heads: Ints) -> Iterator[tuple[int, int]]:
    return zip(tails.tolist(), heads.tolist(), strict=True)
