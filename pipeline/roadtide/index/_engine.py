"""The engines, by name, and the settings of the native code."""

import functools
import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

from roadtide import _engines
from roadtide._errors import InputError
from roadtide._machine import cores
from roadtide.index._graph import Graph, Growth, Vertices
from roadtide.index._hubs import hubs_first
from roadtide.index._order import nested_dissection
from roadtide.index._order_repair import repair_order
from roadtide.index._search import SEARCHES, depth_first

STRATEGIES = ("auto", "label-search", "pareto-search", "sweep")
# The two forms between which the sweep chooses. Tests and benchmarks ask for them by name.
SWEEP_FORMS = ("incremental-sweep", "full-sweep")

MAX_LANDMARKS = 64

# The sweep is bound by memory well before this.
_DEFAULT_THREADS = 8
_MAX_THREADS = 256


@dataclass(frozen=True)
class Engine:
    """An engine's Python side. `native/engines/kinds.cpp` has the rest under the same name."""

    # The part of a build that is slow and ignores weights. An index file stores its result.
    order: Callable[[Graph], Vertices]
    reorder: Callable[[Growth], Vertices]
    strategies: tuple[str, ...] = ("auto",)
    searches: tuple[str, ...] = ()  # the default first
    landmarks: int = 0  # by default; 0 if it has none
    smaller: str = ""  # the engine to suggest when this one's state does not fit
    explores: bool = False  # one query may search the whole graph, for a second or more


ENGINES = {
    "stl": Engine(nested_dissection, repair_order, STRATEGIES, smaller="ch"),
    "ch": Engine(nested_dissection, repair_order, smaller="search"),
    "highway": Engine(
        hubs_first,
        Growth.appended,
        ("auto", "basic", "improved"),
        landmarks=20,
        smaller="search",
        explores=True,
    ),
    "search": Engine(depth_first, Growth.appended, searches=SEARCHES, landmarks=16, explores=True),
}


class Choice(NamedTuple):
    """An engine, and what was chosen for it at the build."""

    engine: str
    search: str = ""
    landmarks: int = 0


def choose(name: str, search: str | None, landmarks: int | None) -> Choice:
    engine = engine_named(name)
    if search is not None and search not in engine.searches:
        if not engine.searches:
            raise InputError(f"engine {name!r} has no choice of search: only 'search' has")
        raise InputError(f"there is no search {search!r}: choose from {', '.join(engine.searches)}")
    if landmarks is not None:
        if not engine.landmarks:
            raise InputError(f"engine {name!r} has no landmarks: 'search' and 'highway' have")
        if not (isinstance(landmarks, Integral) and 1 <= landmarks <= MAX_LANDMARKS):
            raise InputError(f"landmarks must be from 1 to {MAX_LANDMARKS}, not {landmarks!r}")
    default = engine.searches[0] if engine.searches else ""
    return Choice(name, search or default, int(landmarks or engine.landmarks))


def engine_named(name: str) -> Engine:
    _configure()
    if not isinstance(name, str) or name not in ENGINES:
        raise InputError(f"there is no engine {name!r}: choose from {', '.join(ENGINES)}")
    return ENGINES[name]


@functools.cache
def _configure() -> None:
    threads = os.environ.get("ROADTIDE_THREADS") or str(min(cores(), _DEFAULT_THREADS))
    if not (threads.isdecimal() and 1 <= int(threads) <= _MAX_THREADS):
        raise InputError(f"ROADTIDE_THREADS must be from 1 to {_MAX_THREADS}, not {threads!r}")
    _engines.set_thread_count(int(threads))
    if form := os.environ.get("ROADTIDE_VECTOR"):
        if form not in (forms := _engines.vector_forms()):
            raise InputError(
                f"ROADTIDE_VECTOR is {form!r}, but this processor runs only {', '.join(forms)}"
            )
        _engines.set_vector_form(form)
