"""A user's text file in one form: no byte-order mark, no UTF-16, and line feeds alone."""

import codecs
import re
from collections.abc import Iterator

from roadtide._encodings import wide_encoding
from roadtide._errors import InputError
from roadtide.network._source import Source


def text_head(source: Source) -> bytes:
    """The start of the text, to tell formats apart."""
    if encoding := wide_encoding(source.head):
        return _line_feeds(source.head.decode(encoding, errors="replace").encode())
    return _line_feeds(source.head.removeprefix(codecs.BOM_UTF8))


def text_pieces(source: Source, size: int) -> Iterator[bytes]:
    """The text, in which every line, the last included, ends with one line feed.

    A legacy code page passes unchanged: ids, numbers and times are ASCII in all of them.
    """
    pieces = _narrow_pieces(source, size)
    held = next(pieces, b"")
    for piece in pieces:
        if held.endswith(b"\r"):
            held, piece = held[:-1], b"\r" + piece
        yield _line_feeds(held)
        held = piece
    yield _line_feeds(held + b"\n")


def as_utf8(text: bytes) -> bytes:
    """Other code pages are taken for Windows-1252, which only changes how messages quote them."""
    if not text.isascii():
        try:
            text.decode()
        except UnicodeDecodeError:
            return text.decode("cp1252", errors="replace").encode()
    return text


def plain_title(title: str) -> str:
    """A column's name as it is compared: `Speed (km/h)` is `speed_kmh`."""
    return re.sub(r"[\W_]+", "", title.lower())


def _narrow_pieces(source: Source, size: int) -> Iterator[bytes]:
    encoding = wide_encoding(source.head)
    if encoding is None:
        if source.head.startswith(codecs.BOM_UTF8):
            source.read(len(codecs.BOM_UTF8))
        yield from iter(lambda: source.read(size), b"")
        return
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    while piece := source.read(size):
        yield decoder.decode(piece).encode()
    if decoder.decode(b"", final=True):
        raise InputError(f"{source.path} is cut short: it ends within a {encoding} character")


def _line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
