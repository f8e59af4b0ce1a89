"""A merge sort by time, through a spool. Equal times keep their order at every step."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from roadtide.traffic._spool import BLOCK_UPDATES, Run, Spool
from roadtide.traffic._updates import Updates

# Between them, these two bound the memory: a run while it is sorted, and a block or two of each
# chain while they are merged.
RUN_UPDATES = 1 << 19
MERGED_AT_ONCE = 48


def sorted_runs(spool: Spool, batches: Iterable[Updates]) -> list[Run]:
    """Consecutive stretches of the batches, each in order of time."""
    runs: list[Run] = []
    held: list[Updates] = []

    def write() -> None:
        joined = Updates.join(held)
        held.clear()
        runs.append(spool.write([joined.in_time_order()]))

    count = 0
    for updates in filter(len, batches):
        held.append(updates)
        if (count := count + len(updates)) >= RUN_UPDATES:
            write()
            count = 0
    if held:
        write()
    return runs


def merged(spool: Spool, runs: Sequence[Run]) -> Iterator[Updates]:
    """The runs as one, in batches that are never empty. Reading these writes nothing more."""
    chains = _chains(runs)
    at = 0
    while len(chains) > MERGED_AT_ONCE:
        at = at if at + 1 < len(chains) else 0
        end = at + min(MERGED_AT_ONCE, len(chains) - MERGED_AT_ONCE + 1)
        chains[at:end] = [[spool.write(_merge(spool, chains[at:end]))]]
        at += 1
    return _merge(spool, chains)


def _chains(runs: Sequence[Run]) -> list[list[Run]]:
    """Runs that follow on in time need no merging, so sorted input is a single chain."""
    chains: list[list[Run]] = []
    for run in (run for run in runs if run.count):
        if chains and chains[-1][-1].last <= run.first:
            chains[-1].append(run)
        else:
            chains.append([run])
    return chains


class _Cursor:
    """`held` is the start of what is left of a chain, and is empty only at its end."""

    def __init__(self, blocks: Iterator[Updates]) -> None:
        self.blocks = blocks
        self.held = next(blocks)

    def take(self, time: int, including: bool) -> Updates:
        end = int(np.searchsorted(self.held.times, time, "right" if including else "left"))
        taken, self.held = self.held[:end], self.held[end:]
        # Topping up early keeps all chains about as far ahead, and so the steps large.
        if 2 * len(self.held) < BLOCK_UPDATES and (block := next(self.blocks, None)):
            self.held = Updates.join([self.held, block])
        return taken


def _merge(spool: Spool, chains: Sequence[Sequence[Run]]) -> Iterator[Updates]:
    cursors = [_Cursor(spool.read(*chain)) for chain in chains]
    while len(cursors) > 1:
        # Nothing still on disk comes before the earliest of the cursors' last updates.
        time, bound = min((int(c.held.times[-1]), place) for place, c in enumerate(cursors))
        parts = (cursor.take(time, place <= bound) for place, cursor in enumerate(cursors))
        yield Updates.join(list(filter(len, parts))).in_time_order()
        cursors = [cursor for cursor in cursors if len(cursor.held)]
    for cursor in cursors:
        yield cursor.held
        yield from cursor.blocks
