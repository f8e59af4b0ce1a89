"""The index file: the network, the order and the current weights. Labels are recomputed."""

import os
from dataclasses import dataclass
from typing import Self

from roadtide._arrays import Floats
from roadtide._container import Format
from roadtide._paths import has_magic
from roadtide.index._engine import Choice
from roadtide.index._graph import Vertices
from roadtide.network._network import Network

_FORMAT = Format(
    "index file", b"RTINDEX\n", version=1, advice=": `roadtide build` makes one from a network"
)


def is_index_file(path: str | os.PathLike[str]) -> bool:
    """By its name or its magic number. It takes nothing from a pipe."""
    return has_magic(path, _FORMAT.magic) or os.fspath(path).endswith(".rti")


@dataclass(frozen=True)
class IndexFile:
    network: Network
    choice: Choice
    order: Vertices
    weights: Floats

    def write(self, path: str | os.PathLike[str]) -> None:
        contents = self.network._to_contents()
        contents.meta.update(self.choice._asdict())
        contents.arrays.update(order=self.order, current_weights=self.weights)
        _FORMAT.write(path, contents)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        contents = _FORMAT.read(path)
        return cls(
            Network._from_contents(contents),
            Choice(*(contents.meta[name] for name in Choice._fields)),
            contents.arrays["order"],
            contents.arrays["current_weights"],
        )
