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
        self._number = 0
        self.move(layout, fill)

    def move(self, layout: Layout, fill: Write) -> None:
        """Change to another layout, whose state `fill` writes, or raise and stay."""
        size, available = HEADER_SIZE + layout.engine.state_size, available_memory()
        if size > available:
            smaller = layout.kind.smaller
            advice = f": the engine {smaller!r} needs far less (--engine {smaller})"
            raise TooLargeError(
                f"the index needs {megabytes(size)} of memory (and twice that to publish),"
                f" but only {megabytes(available)} are available" + (advice if smaller else "")
            )
        memory = _engines.Mapping(-1, size, True)
        state = _engines.Copy(layout.engine, memory, HEADER_SIZE)
        fill(state, [])
        self._number += 1
        memory.store(VERSION, self._number)
        self.layout, self.state, self.newest = layout, state, Version(layout, memory, self._number)

    def write(self, write: Write) -> None:
        memory = self.newest.memory
        self._number += 1
        memory.store(VERSION, 0)
        try:
            write(self.state, [])
        finally:
            memory.store(VERSION, self._number)
            self.newest = Version(self.layout, memory, self._number)


class SharedStore:
    layout: Layout

    def __init__(self, layout: Layout, fill: Write, publisher: Publisher) -> None:
        self._publisher = publisher
        self.move(layout, fill)

    def move(self, layout: Layout, fill: Write) -> None:
        with self._publisher.new_layout(layout.contents, layout.engine):
            self._publish(layout, fill)

    def prepare(self) -> None:
        """Fill the second copy now, so that the first window is as quick as any other."""
        spare, (newest, *_) = self._publisher.begin()
        assert spare.state
        _engines.take_over(self.layout.engine, spare.state, newest)

    def write(self, write: Write) -> None:
        self._publish(self.layout, write)

    def _publish(self, layout: Layout, write: Write) -> None:
        copy, others = self._publisher.begin()
        assert copy.state
        try:
            self._publisher.commit(copy, write(copy.state, others))
        finally:
            if copy is self._publisher.newest:
                self.layout, self.state = layout, copy.state
                self.newest = Version(layout, copy.memory, copy.version)
            else:
                self._publisher.abandon(copy)
