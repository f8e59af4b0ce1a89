"""The engines, by name, and the settings of the native code."""

import functools
import os
from collections.abc import Callable
from dataclasses import dataclass

from roadtide import _engines
from roadtide._arrays import NamedArrays
from roadtide._errors import InputError, TooLargeError
from roadtide._machine import available_memory, cores
from roadtide.index._graph import Graph, Vertices
from roadtide.index._order import nested_dissection

STRATEGIES = ("auto", "label-search", "pareto-search", "sweep")
# The two forms between which the sweep chooses. Tests and benchmarks ask for them by name.
SWEEP_FORMS = ("incremental-sweep", "full-sweep")

# The sweep is bound by memory well before this.
_DEFAULT_THREADS = 8
_MAX_THREADS = 256


@dataclass(frozen=True)
class Engine:
    # The part of a build that is slow and ignores weights. An index file stores its result.
    order: Callable[[Graph], Vertices]
    # The fixed structure. Its array "numbers" gives the engine's number for each vertex.
    build: Callable[[Graph, Vertices], NamedArrays]
    open: Callable[[NamedArrays], _engines.Engine]
    strategies: tuple[str, ...]


def _build_stl(graph: Graph, order: Vertices) -> NamedArrays:
    most_bytes = available_memory()
    try:
        return _engines.build_stl(graph.vertices, graph.tails, graph.heads, order, most_bytes)
    except _engines.TooDense as error:
        raise TooLargeError(f"this network has no small separators: {error}") from None


ENGINES = {"stl": Engine(nested_dissection, _build_stl, _engines.open_stl, STRATEGIES)}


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
