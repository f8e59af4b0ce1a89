"""Recordings or files of updates as one source, whichever kind they are."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from roadtide._errors import InputError
from roadtide._logs import logger
from roadtide._progress import progress
from roadtide._traffic import LAST_TIME
from roadtide.network._network import Network
from roadtide.traffic._checkpoint import Checkpoint
from roadtide.traffic._clocks import wall_time
from roadtide.traffic._folding import Span
from roadtide.traffic._foresight import Foresight
from roadtide.traffic._playback import Playback
from roadtide.traffic._record_batch import DEFAULT_MAX_SKEW
from roadtide.traffic._recording import Recording, is_recording
from roadtide.traffic._rejections import Reject, Rejections
from roadtide.traffic._spool import open_spool
from roadtide.traffic._timeline import Timeline
from roadtide.traffic._updates import Updates


def open_recorded(
    paths: Sequence[str | os.PathLike[str]],
    network: Network,
    restore: Callable[[Checkpoint], None],
    reject: Reject,
    cleanup: ExitStack,
    window_ms: int,
    *,
    max_skew: float = DEFAULT_MAX_SKEW,
    timezone: str = "UTC",
    foresight: Foresight | None = None,
) -> Playback | Timeline:
    """Read and check all of them. `restore` is a `Playback`'s, and `foresight` is for files."""
    with progress("Reading updates"):
        if _are_recordings(paths):
            playback = Playback(paths, restore, max_skew)
            for recording in playback.openings:
                _check_network(recording, network)
            return playback
        spool = cleanup.enter_context(open_spool())
        foresee = foresight.check if foresight else None
        timeline = Timeline(spool, paths, window_ms, wall_time(), reject, timezone, foresee)
        if foresight:
            foresight.finish()
        return timeline


@contextmanager
def open_recorded_updates(
    path: str | os.PathLike[str], reject: Reject
) -> Iterator[tuple[int, Iterator[Updates]]]:
    """As `open_updates`, in the order of a replay. `records` holds the records' times."""

    def leave_out(_: Checkpoint) -> None:
        logger().warning("the recording's checkpoint is left out", file=os.fspath(path))

    def batches() -> Iterator[Updates]:
        playback = Playback([path], leave_out)
        while playback.next_time is not None:
            if batch := playback.read(Span(0, playback.next_time + LAST_TIME + 1)):
                reject(Rejections.in_order(batch.rejections, batch.early), batch.locate)
                yield replace(batch.updates, records=playback.times[batch.updates.records])

    with open_spool() as spool:
        run = spool.write(batches())
        yield run.count, spool.read(run)


def _are_recordings(paths: Sequence[str | os.PathLike[str]]) -> bool:
    kinds = {is_recording(path): path for path in paths}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} is a recording, which plays in log order, and {kinds[False]} is not:"
            " replay each kind by itself"
        )
    return True in kinds


def _check_network(recording: Recording, network: Network) -> None:
    if (checkpoint := recording.checkpoint()) and not checkpoint.is_of(network):
        if checkpoint.unit != network.unit:
            raise InputError(
                f"the checkpoint in {recording.path} is of a network whose weights have another"
                " unit: replay it on the index that ingest had"
            )
        logger().warning(
            "the recording's checkpoint is of another network, and is carried over arc by arc",
            file=recording.path,
        )
