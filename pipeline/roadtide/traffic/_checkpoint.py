"""A traffic state and the place in the log that it covers, as one value."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import xxhash

from roadtide._arrays import Ints, NamedArrays
from roadtide._container import Contents, Format
from roadtide._errors import InputError
from roadtide._logs import logger
from roadtide._traffic import NEVER
from roadtide.network._network import Network
from roadtide.snapshots._header import Position
from roadtide.traffic._additions import AddedArc, as_columns
from roadtide.traffic._state import FindArcs, TrafficState, initial_columns

_FORMAT = Format("checkpoint", b"RTCHECK\n", version=1)


@dataclass(frozen=True)
class Bookmark:
    """Offsets, and the ids of their topics, which tell a topic from a later one of its name."""

    position: Position = field(default_factory=dict)
    topic_ids: Mapping[str, str] = field(default_factory=dict)

    @property
    def topics(self) -> set[str]:
        return {topic for topic, _ in self.position}

    def then(self, later: "Bookmark") -> "Bookmark":
        """`later`, with this one's place in the topics that it does not name."""
        moved = later.topics
        position = {at: offset for at, offset in self.position.items() if at[0] not in moved}
        ids = {topic: id_ for topic, id_ in self.topic_ids.items() if topic not in moved}
        return Bookmark({**position, **later.position}, {**ids, **later.topic_ids})


def fingerprint(network: Network, arcs: int | None = None) -> str:
    """Differs between networks on which one log could give different weights.

    With `arcs`, it is that of the network when it had only so many.
    """
    digest = xxhash.xxh3_128(str(network.unit).encode())
    for array in (network.tails, network.heads, network.weights, network._lengths):
        if array is not None:
            digest.update(np.ascontiguousarray(array[:arcs]).view(np.uint8).data)
    return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """Holds only the arcs that differ from their start, by their ends, so it can change maps.

    `columns` are the traffic state's, but a weight of NaN means the built one, on whichever map.
    `added` has the fields of each `AddedArc`, in the order in which the log added them.
    """

    network: str  # Its fingerprint, without the added arcs.
    network_arcs: int
    unit: str | None
    bookmark: Bookmark
    taken_at: int  # Epoch milliseconds.
    as_of: int | None
    tails: Ints
    heads: Ints
    columns: NamedArrays
    added: NamedArrays

    @classmethod
    def take(cls, state: TrafficState, bookmark: Bookmark, now: int) -> Callable[[], "Checkpoint"]:
        """Copy the state, and return the slower rest of the work, which any thread may do."""
        columns = {name: column.copy() for name, column in state.columns.items()}
        base, as_of, additions = state.base, state.as_of, list(state.additions.arcs)
        # The state never changes these for the arcs that it has.
        start_weights, built_weights = state.start_weights, state.built_weights

        def finish() -> Checkpoint:
            start = initial_columns(start_weights)
            arcs = np.flatnonzero(np.any([columns[name] != start[name] for name in start], axis=0))
            kept = {name: column[arcs] for name, column in columns.items()}
            built = (kept["weights"] == built_weights[arcs]) & (kept["weight_expiries"] == NEVER)
            kept["weights"][built] = np.nan
            added = as_columns(additions)
            ends = np.r_[base.tails, added["tail"]][arcs], np.r_[base.heads, added["head"]][arcs]
            network = fingerprint(base), len(base.tails), base.unit
            return cls(*network, bookmark, now, as_of, *ends, kept, added)

        return finish

    def is_of(self, network: Network) -> bool:
        """Whether that is its network, as it was or saved with some of the added arcs."""
        if fingerprint(network, self.network_arcs) != self.network:
            return False
        later = (c[self.network_arcs :] for c in (network.tails, network.heads, network.weights))
        added = (self.added[name] for name in ("tail", "head", "weight"))
        return set(zip(*later, strict=True)) <= set(zip(*added, strict=True))

    def restore(self, state: TrafficState, find_arcs: FindArcs) -> int:
        """Put it into a fresh state, and return how many of its arcs the network does not have."""
        state.add_stored(self.added, find_arcs(self.added["tail"], self.added["head"]))
        arcs = state.additions.find(self.tails, self.heads, find_arcs(self.tails, self.heads))
        found = arcs >= 0
        columns = {name: column[found] for name, column in self.columns.items()}
        built = state.built_weights[arcs[found]]
        columns["weights"] = np.where(np.isnan(columns["weights"]), built, columns["weights"])
        state.overwrite(arcs[found], columns, self.as_of)
        return int(np.count_nonzero(~found))

    def supersede(self, state: TrafficState, find_arcs: FindArcs) -> None:
        """Put it in place of all the traffic that a state has."""
        start = state.start_weights
        state.overwrite(np.arange(len(start)), initial_columns(start), None)
        self.restore(state, find_arcs)

    def encode(self) -> bytes:
        meta = {
            "network": self.network,
            "network_arcs": self.network_arcs,
            "unit": self.unit,
            "position": [[*at, offset] for at, offset in self.bookmark.position.items()],
            "topic_ids": dict(self.bookmark.topic_ids),
            "taken_at": self.taken_at,
            "as_of": self.as_of,
        }
        arrays: NamedArrays = {"tails": self.tails, "heads": self.heads, **self.columns}
        arrays.update({f"added.{name}": column for name, column in self.added.items()})
        return b"".join(_FORMAT.encode(Contents(meta, arrays)))

    @classmethod
    def decode(cls, data: bytes, source: object) -> Self:
        """`source` names it in messages."""
        contents = _FORMAT.decode(data, source)
        meta, arrays = contents.meta, contents.arrays
        try:
            tails, heads = arrays["tails"], arrays["heads"]
            columns = {name: arrays[name] for name in initial_columns(np.empty(0))}
            if {array.shape for array in (heads, *columns.values())} != {(len(tails),)}:
                raise ValueError("columns differ in length")
            added = {name: arrays[f"added.{name}"] for name in AddedArc._fields}
            if {array.shape for array in added.values()} != {(len(added["tail"]),)}:
                raise ValueError("columns differ in length")
            position = {(str(t), int(n)): int(offset) for t, n, offset in meta["position"]}
            bookmark = Bookmark(position, dict(meta["topic_ids"]))
            times = int(meta["taken_at"]), meta["as_of"]
            network = meta["network"], int(meta["network_arcs"]), meta["unit"]
            return cls(*network, bookmark, *times, tails, heads, columns, added)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the checkpoint {source} is damaged: it is not whole") from error


def whole_checkpoints(encoded: Iterable[bytes], source: str) -> Iterator[Checkpoint]:
    """Each damaged one gets a warning, in which `source` names it."""
    for data in encoded:
        try:
            yield Checkpoint.decode(data, source)
        except InputError as error:
            logger().warning("checkpoint skipped", reason=str(error))
