"""Updates as columns: the form in which they pass between stages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from roadtide._arrays import Flags, Floats, Ints
from roadtide._traffic import NO_TIME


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

    def __len__(self) -> int:
        return len(self.tails)

    def __getitem__(self, rows: slice | Ints | Flags) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """One or more parts, end to end."""
        if len(parts) == 1:
            return parts[0]
        names = vars(parts[0])
        return cls(**{name: np.concatenate([vars(p)[name] for p in parts]) for name in names})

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
