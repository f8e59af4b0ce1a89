"""What `advise` asks of an engine's trial, and what comes back."""

from dataclasses import dataclass, field
from typing import NamedTuple

from roadtide._arrays import Floats, Ints
from roadtide._container import Contents
from roadtide.index._engine import Choice

# The grid of "An Experimental Evaluation and Guideline for Path Finding in Weighted Dynamic
# Network": updates in a window, and seconds between windows.
SIZES = (10, 100, 1_000, 10_000)
INTERVALS = (1_000, 100, 10, 1)


class Change(NamedTuple):
    """A window: distinct arcs, and their weights on either side of it."""

    arcs: Ints
    before: Floats
    after: Floats


class NewArcs(NamedTuple):
    tails: Ints
    heads: Ints
    weights: Floats


@dataclass(frozen=True)
class Job:
    choice: Choice
    network: Contents
    weights: Floats  # At the start.
    busiest: dict[int, Change]  # A recorded day's windows, by their length. Empty without one.
    additions: list[NewArcs]
    sample_seconds: float  # For each figure, though one sample is taken however long it lasts.


@dataclass
class Trial:
    """One engine's figures. Those that it did not get to are None, or missing."""

    engine: str
    status: str = "ok"  # Or "too_large", "timed_out" or "failed".
    message: str | None = None
    build_seconds: float | None = None
    snapshot_bytes: int | None = None
    memory_bytes: int | None = None
    query_seconds: float | None = None
    new_arcs_seconds: float | None = None
    grid_seconds: dict[int, float] = field(default_factory=dict)  # By the window's size.
    day_seconds: dict[int, float] = field(default_factory=dict)  # By the window's length.
    # Every engine is asked the same pairs in the same states, and gets as far as its time allows.
    answers: dict[str, list[tuple[int, int, float]]] = field(default_factory=dict)
