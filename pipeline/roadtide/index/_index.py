"""An index that takes windows of new weights, and can publish each result."""

import os
import threading
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from roadtide import _engines
from roadtide._arrays import Floats, Ints
from roadtide._errors import Error, InputError, MisuseError
from roadtide._names import DEFAULT_NAME
from roadtide.index._engine import choose, engine_named
from roadtide.index._file import IndexFile
from roadtide.index._graph import Graph, graph_of
from roadtide.index._growth import grow
from roadtide.index._headroom import warn_of_long_distances
from roadtide.index._layout import Layout
from roadtide.index._queries import Queries, T, Version
from roadtide.index._search import check_coordinates
from roadtide.index._store import PrivateStore, SharedStore
from roadtide.network._growth import last_of_each
from roadtide.network._network import Network, checked_arcs
from roadtide.network._values import as_ids, as_weights
from roadtide.snapshots._folder import Folder
from roadtide.snapshots._header import Note, Position, check_position
from roadtide.snapshots._publisher import Publisher


@dataclass(frozen=True)
class WindowStats:
    """How many arcs became slower and faster, by which strategy, and in how long."""

    increases: int
    decreases: int
    strategy: str
    seconds: float


class Index(Queries):
    """Exact distances on a network whose weights change. Make one with `build` or `load`.

    It is thread-safe, and its queries wait for a window in progress; a `Replica`'s do not.
    """

    _store: PrivateStore | SharedStore
    _publisher: Publisher | None
    _lock: threading.RLock
    _note: Note

    def __init__(self, *_: Any, **__: Any) -> None:
        raise MisuseError("make an Index with Index.build or Index.load")

    def __reduce__(self) -> NoReturn:
        raise MisuseError("an Index cannot be pickled or copied: save it, or publish it")

    @classmethod
    def build(
        cls,
        network: Network,
        engine: str = "stl",
        *,
        search: str | None = None,
        landmarks: int | None = None,
    ) -> Self:
        """Index a network at its built weights, with "stl", "ch", "search" or "highway".

        `search` picks one of that engine's searches. `landmarks` is how many the last two keep.
        """
        if not isinstance(network, Network):
            raise InputError(
                f"build takes a Network, not {type(network).__name__}: see Network.read"
            )
        choice, graph = choose(engine, search, landmarks), graph_of(network)
        check_coordinates(network, choice.search)
        order = engine_named(engine).order(graph)
        index = cls._assemble(IndexFile(network, choice, order, network.weights), graph)
        warn_of_long_distances(index, network)
        return index

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a file that `save` or `roadtide build` wrote."""
        saved = IndexFile.read(path)
        return cls._assemble(saved, graph_of(saved.network))

    @classmethod
    def _assemble(cls, saved: IndexFile, graph: Graph) -> Self:
        index = cls.__new__(cls)
        layout = Layout.build(saved.network, saved.choice, graph, saved.order)
        weights = np.pad(saved.weights, (0, len(graph.tails) - len(saved.weights)))
        index._lock = threading.RLock()
        index._publisher = None
        index._note = Note()

        def compute(copy: _engines.Copy, _: object) -> Note:
            layout.writer.compute(copy, weights)
            return index._note

        index._use(PrivateStore(layout, compute))
        return index

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the index, with both its built and its current weights."""
        with self._lock:
            layout = self._store.layout
            saved = IndexFile(layout.network, layout.choice, layout.order, self._weights())
        saved.write(path)

    def apply(
        self, tails: ArrayLike, heads: ArrayLike, weights: ArrayLike, strategy: str = "auto"
    ) -> WindowStats:
        """Give arcs new weights, as one window. `math.inf` closes an arc.

        The last value for an arc wins. An unknown arc or a bad weight raises, and changes nothing.
        """
        started = time.perf_counter()
        self._check_strategy(strategy)
        starts, ends = as_ids(tails, "tails"), as_ids(heads, "heads")
        values = as_weights(weights, "weights")
        if not len(starts) == len(ends) == len(values):
            raise InputError(
                f"a window needs as many tails ({len(starts):,}) as heads ({len(ends):,})"
                f" and weights ({len(values):,})"
            )
        arcs = self._find_arcs(starts, ends)
        if len(arcs) and arcs[at := arcs.argmin()] < 0:
            reverse = self._find_arcs(ends[at : at + 1], starts[at : at + 1])[0] >= 0
            hint = ", only one the other way" if reverse else ""
            raise InputError(f"the network has no arc from {starts[at]} to {ends[at]}{hint}")
        return self._apply_arcs(arcs, values, strategy=strategy, started=started)

    def add_arcs(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        weights: ArrayLike,
        *,
        nodes: ArrayLike | None = None,
        lons: ArrayLike | None = None,
        lats: ArrayLike | None = None,
        length_m: ArrayLike | None = None,
    ) -> WindowStats:
        """Add roads, as one window. An unknown id is a new junction.

        The arguments are those of `Network.from_arrays`. An arc that exists already just takes the
        weight, as in `apply`, and a junction that exists stays where it is.
        """
        started = time.perf_counter()
        given, places = checked_arcs(tails, heads, weights, nodes, lons, lats, length_m, None)
        with self._lock:
            arcs = self._find_arcs(given.tails, given.heads)
            known = arcs >= 0
            network = self._network._grown(last_of_each(given, np.flatnonzero(~known)), places)
            return self._apply_arcs(
                arcs[known], given.weights[known], network=network, started=started
            )

    def publish(self, name: str = DEFAULT_NAME) -> None:
        """Let replicas on this host read the index: now, and after each later window."""
        with self._lock:
            publisher = self._claim(name)
            if isinstance(self._store, SharedStore):
                return
            try:
                store = SharedStore(self._store.layout, self._take_over, publisher)
                store.prepare()
            except BaseException:
                self._let_go()
                publisher.release()
                raise
            self._use(store)

    @property
    def _network(self) -> Network:
        return self._store.layout.network

    def _check_strategy(self, strategy: str) -> None:
        layout = self._store.layout
        if strategy not in layout.kind.strategies:
            raise InputError(
                f"there is no strategy {strategy!r} in engine {layout.choice.engine!r}:"
                f" use {', '.join(layout.kind.strategies)}"
            )

    def _find_arcs(self, tails: Ints, heads: Ints) -> Ints:
        """Each pair's place in the network's arrays, or -1."""
        return self._store.layout.arcs.find(tails, heads)

    def _weights(self) -> Floats:
        return self._read(lambda version: version.view.weights()[: len(self._network.tails)])

    def _summary(self) -> dict[str, int]:
        return {"snapshot bytes": self._store.layout.engine.state_size}

    def _apply_arcs(
        self,
        arcs: Ints,
        weights: Floats,
        *,
        strategy: str = "auto",
        as_of: int | None = None,
        position: Position | None = None,
        updates: int | None = None,
        network: Network | None = None,
        started: float | None = None,
    ) -> WindowStats:
        """Apply valid weights. `as_of` and `position` stay as they were unless given.

        `network` is this index's own with arcs added, which the same version brings. They have
        their built weights unless the window has others.
        """
        start = time.perf_counter() if started is None else started
        outcome: list[Any] = []
        check_position(position or {})
        with self._lock:
            store, old, growth = self._store, self._store.layout, None
            layout = old
            if network is not None and _size(network) > _size(old.network):
                layout, growth = grow(old, network)
                added = np.arange(len(old.network.tails), len(network.tails))
                arcs, weights = np.r_[added, arcs], np.r_[network.weights[added], weights]

            def write(copy: _engines.Copy, others: list[_engines.Copy]) -> Note:
                outcome.extend(
                    layout.writer.carry_over(copy, old.engine, store.state, growth, arcs, weights)
                    if growth
                    else layout.writer.apply(copy, others, arcs, weights, strategy)
                )
                self._note = Note(
                    self._note.as_of if as_of is None else int(as_of),
                    self._note.position if position is None else dict(position),
                    len(arcs) if updates is None else int(updates),
                    time.perf_counter() - start,
                )
                return self._note

            try:
                if growth:
                    store.move(layout, write)
                else:
                    store.write(write)
            finally:
                self._use(store)
        increases, decreases, used = outcome
        return WindowStats(increases, decreases, used, time.perf_counter() - start)

    def _change_engine(self, engine: str) -> None:
        """Make a version with the same weights on another engine, or raise and stay."""
        with self._lock:
            store, network = self._store, self._network
            graph = graph_of(network)
            choice, order = choose(engine, None, None), engine_named(engine).order(graph)
            layout = Layout.build(network, choice, graph, order)
            weights = store.newest.view.weights()

            def compute(copy: _engines.Copy, _: object) -> Note:
                layout.writer.compute(copy, weights)
                return self._note

            try:
                store.move(layout, compute)
            finally:
                self._use(store)

    def _claim(self, name: str) -> Publisher:
        """Become the name's writer, without publishing yet."""
        folder = Folder(name)
        with self._lock:
            if self._publisher is None:
                self._publisher = Publisher(folder)
                _writers[folder.path] = self
            elif self._publisher.folder.path != folder.path:
                raise InputError(
                    f"this index is published as {self._publisher.folder.name!r}:"
                    f" unpublish that before publishing it as {name!r}"
                )
            return self._publisher

    def _let_go(self) -> Publisher | None:
        """Go back to private memory, and leave what is published as it is."""
        with self._lock:
            if isinstance(self._store, SharedStore):
                self._use(PrivateStore(self._store.layout, self._take_over))
            publisher, self._publisher = self._publisher, None
            if publisher:
                _writers.pop(publisher.folder.path, None)
            return publisher

    def _heartbeat(self) -> None:
        """Tell readers that the writer lives, although no window has come."""
        with self._lock:
            if self._publisher:
                self._publisher.beat()

    def _take_over(self, copy: _engines.Copy, _: object) -> Note:
        _engines.take_over(self._store.layout.engine, copy, self._store.state)
        return self._note

    def _use(self, store: PrivateStore | SharedStore) -> None:
        self._store, self._quick = store, store.newest.quick

    def _read(self, query: Callable[[Version], T], size: int = 1) -> T:
        with self._lock:
            version = self._store.newest
            answer = query(version)
            if not version.intact():
                raise Error("a process forked from a published index must read it with a Replica")
            return answer


def _size(network: Network) -> int:
    return len(network.nodes) + len(network.tails)


_writers: weakref.WeakValueDictionary[Path, Index] = weakref.WeakValueDictionary()


def unpublish(name: str = DEFAULT_NAME) -> None:
    """Remove a name's snapshots, if there are any, and free their memory.

    An index of this process that publishes them stops doing so, and goes on working. A writer in
    another process must be stopped first.
    """
    folder = Folder(name)
    writer = _writers.get(folder.path)
    publisher = writer._let_go() if writer else None
    if publisher or folder.path.exists():
        (publisher or Publisher(folder)).remove_all()


os.register_at_fork(after_in_child=_writers.clear)
