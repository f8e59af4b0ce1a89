"""Where an index keeps its state: in one private copy, or in the published ones."""

from collections.abc import Callable

from roadtide import _engines
from roadtide._errors import TooLargeError
from roadtide._machine import available_memory, megabytes
from roadtide.index._layout import Layout
from roadtide.index._queries import Version
from roadtide.snapshots._header import HEADER_SIZE, VERSION, Note
from roadtide.snapshots._publisher import Publisher

# Fills a copy, given the others with the newest first. Without others, it is itself the newest.
Write = Callable[[_engines.Copy, list[_engines.Copy]], Note]


class PrivateStore:
    def __init__(self, layout: Layout, fill: Write) -> None:
        size, available = HEADER_SIZE + layout.engine.state_size, available_memory()
        if size > available:
            smaller = layout.kind.smaller
            advice = f": the engine {smaller!r} needs far less (--engine {smaller})"
            raise TooLargeError(
                f"the index needs {megabytes(size)} of memory (and twice that to publish),"
                f" but only {megabytes(available)} are available" + (advice if smaller else "")
            )
        self.layout = layout
        self._memory = _engines.Mapping(-1, size, True)
        self._number = 0
        self.state = _engines.Copy(layout.engine, self._memory, HEADER_SIZE)
        self.write(fill)

    def successor(self, layout: Layout, fill: Write) -> "PrivateStore":
        return PrivateStore(layout, fill)

    def write(self, write: Write) -> None:
        self._number += 1
        self._memory.store(VERSION, 0)
        try:
            write(self.state, [])
        finally:
            self._memory.store(VERSION, self._number)
            self.newest = Version(self.layout, self._memory, self._number)


class SharedStore:
    def __init__(self, layout: Layout, fill: Write, publisher: Publisher) -> None:
        self.layout = layout
        self._publisher = publisher
        with publisher.new_layout(layout.contents, layout.engine):
            self.write(fill)

    def successor(self, layout: Layout, fill: Write) -> "SharedStore":
        return SharedStore(layout, fill, self._publisher)

    def prepare(self) -> None:
        """Fill the second copy now, so that the first window is as quick as any other."""
        spare, (newest, *_) = self._publisher.begin()
        assert spare.state
        _engines.take_over(self.layout.engine, spare.state, newest)

    def write(self, write: Write) -> None:
        copy, others = self._publisher.begin()
        assert copy.state
        try:
            self._publisher.commit(copy, write(copy.state, others))
        finally:
            if copy is self._publisher.newest:
                self.state = copy.state
                self.newest = Version(self.layout, copy.memory, copy.version)
            else:
                self._publisher.abandon(copy)
