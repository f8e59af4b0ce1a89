"""Edge lists as SNAP publishes them: `FROM TO` on each line, `#` comments, and no weights."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from roadtide._arrays import Ints
from roadtide._errors import InputError
from roadtide.network._import import Arcs
from roadtide.network._source import Source
from roadtide.network._text import text_head, text_pieces

_BLOCK_BYTES = 4 << 20
_PREAMBLE_BYTES = 1 << 16

_COMMENT = re.compile(rb"#[^\n]*")
_START = re.compile(rb"(?:\s++|#[^\n]*+)*+-?[0-9]++[ \t]++-?[0-9]++(?:[ \t#\n]|\Z)")


def is_edge_list(source: Source) -> bool:
    """Whether the first line that is no comment begins with two integers, and so is no header."""
    source.lengthen_head(_PREAMBLE_BYTES)
    return _START.match(text_head(source)) is not None


def read_edge_list(source: Source) -> Arcs:
    parts = []
    for first_line, text in _blocks(source):
        if (columns := _columns(text)) is None:
            raise _bad_line(source.path, first_line, text)
        parts.append(columns)
    tails, heads = (np.concatenate(side) for side in zip(*parts, strict=True))
    return Arcs(tails, heads, np.ones(len(tails)))


def _blocks(source: Source) -> Iterator[tuple[int, bytes]]:
    """Whole lines, and the number of the first."""
    line, rest = 1, b""
    for piece in text_pieces(source, _BLOCK_BYTES):
        text, ended, rest = (rest + piece).rpartition(b"\n")
        if ended:
            yield line, text
            line += text.count(b"\n") + 1
        if len(rest) > _BLOCK_BYTES:
            raise InputError(f"{source.path}, line {line}: it is over {_BLOCK_BYTES:,} bytes long")


def _columns(text: bytes) -> list[Ints] | None:
    text = (_COMMENT.sub(b"", text) if b"#" in text else text).replace(b"\t", b" ")
    if text.translate(None, b"0123456789- \n"):  # pyarrow would take hexadecimal numbers too
        return None
    return _parse(text) or _parse(_without_padding(text))


def _parse(text: bytes) -> list[Ints] | None:
    types = {"from": pa.int64(), "to": pa.int64()}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text + b"\n"),
            pyarrow.csv.ReadOptions(
                column_names=list(types), use_threads=False, block_size=len(text) + 2
            ),
            pyarrow.csv.ParseOptions(delimiter=" ", quote_char=False),
            pyarrow.csv.ConvertOptions(column_types=types, null_values=[]),
        )
    except pa.ArrowInvalid:
        return None
    return [column.to_numpy() for column in table.columns]


def _without_padding(text: bytes) -> bytes:
    while b"  " in text:
        text = text.replace(b"  ", b" ")
    return text.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip()


def _bad_line(path: str, first_line: int, text: bytes) -> InputError:
    """Halve the lines down to the first that cannot be read."""
    lines = text.split(b"\n")
    while len(lines) > 1:
        half = len(lines) // 2
        if _columns(b"\n".join(lines[:half])) is None:
            lines = lines[:half]
        else:
            lines, first_line = lines[half:], first_line + half
    found = lines[0][:80].decode(errors="replace")
    hint = ". Weights need a table with the header from,to,weight" if found.split()[2:] else ""
    return InputError(
        f"{path}, line {first_line}: expected 'FROM TO' with two node ids"
        f" (whole numbers of 64 bits), but found {found!r}{hint}"
    )
