"""Try each engine on a network, in a process of its own, so that its failure costs no other."""

import io
import pickle
import signal
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Sequence
from contextlib import suppress

from roadtide._arrays import Floats
from roadtide._errors import Error
from roadtide._logs import logger
from roadtide._progress import progress
from roadtide._signals import STOP_SIGNALS, catching, end_with_parent
from roadtide.index._engine import Choice
from roadtide.index._index import unpublish
from roadtide.network._network import Network
from roadtide.services.advise._day import Day
from roadtide.services.advise._job import Job, Trial

_SAMPLE_SECONDS = 1.0
_SAMPLES_IN_LIMIT = 40  # A trial has up to 13 figures to sample, and must build too.


def try_engines(
    network: Network, weights: Floats, day: Day | None, choices: Sequence[Choice], limit: float
) -> list[Trial]:
    """One at a time, each for at most `limit` seconds."""
    day, trials = day or Day(), []
    sample = min(_SAMPLE_SECONDS, limit / _SAMPLES_IN_LIMIT)
    for place, choice in enumerate(choices, 1):
        job = Job(choice, network._to_contents(), weights, day.busiest, day.additions, sample)
        with progress(f"Measuring {choice.engine} ({place} of {len(choices)})"):
            trials.append(_run(job, limit))
        logger().info("measured", engine=choice.engine, status=trials[-1].status)
    return trials


def _run(job: Job, limit: float) -> Trial:
    name = f"advise-{uuid.uuid4().hex[:12]}"
    # Files without a name: nothing can be left of them, and neither side ever blocks on one.
    with (
        tempfile.TemporaryFile() as given,
        tempfile.TemporaryFile() as results,
        tempfile.TemporaryFile() as errors,
    ):
        pickle.dump(job, given, pickle.HIGHEST_PROTOCOL)
        given.seek(0)
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "roadtide.services.advise._trial", name],
            stdin=given,
            stdout=results,
            stderr=errors,
            process_group=0,  # Ctrl-C reaches only this process, which then clears up.
            preexec_fn=end_with_parent(),
        )
        try:
            status = child.wait(limit)
        except subprocess.TimeoutExpired:
            status = None
        finally:
            _clear_up(child, name)
        results.seek(0)
        trial = _last_report(results.read()) or Trial(job.choice.engine)
        errors.seek(0)
        last_words = errors.read().decode(errors="replace").strip().splitlines()[-1:]
    step = "the build" if trial.build_seconds is None else "measuring"
    if status is None:
        trial.status = "timed_out"
        trial.message = f"{step} was cut short after {limit:g} s: raise --time-limit"
    elif status == -signal.SIGKILL:
        trial.status = "too_large"
        trial.message = f"it was killed during {step}, as happens when memory runs out"
    elif status:
        trial.status = "failed"
        trial.message = ": ".join([f"{step} ended with status {status}", *last_words])
    return trial


def _clear_up(child: "subprocess.Popen[bytes]", name: str) -> None:
    """A second Ctrl-C waits until this is done."""
    came: list[int] = []
    with catching(STOP_SIGNALS, came.append):
        child.kill()
        child.wait()
        unpublish(name)
    if came:
        signal.raise_signal(came[0])


def _last_report(data: bytes) -> Trial | None:
    """The last whole one: a kill may have cut the next short."""
    stream, trial = io.BytesIO(data), None
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            trial = pickle.load(stream)
    return trial


def cross_check(trials: Sequence[Trial]) -> int:
    """How many answers more than one engine gave. Raises if any differ."""
    first: dict[tuple[str, int], tuple[str, float]] = {}
    compared = set()
    for trial in trials:
        for when, answers in trial.answers.items():
            for place, (source, target, distance) in enumerate(answers):
                other, expected = first.setdefault((when, place), (trial.engine, distance))
                if distance != expected:
                    raise Error(
                        f"the engines disagree, which is a bug in Roadtide: from {source} to"
                        f" {target} {when}, {other} gives {expected:.0f} and {trial.engine}"
                        f" gives {distance:.0f}"
                    )
                if other != trial.engine:
                    compared.add((when, place))
    return len(compared)
