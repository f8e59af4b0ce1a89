"""The encoding of a user's text file."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's. Without a mark, UTF-16 shows in ASCII text as
# a zero in every other byte.
_SIGNS = {
    "utf-32": re.compile(re.escape(codecs.BOM_UTF32_LE) + b"|" + codecs.BOM_UTF32_BE),
    "utf-16": re.compile(codecs.BOM_UTF16_LE + b"|" + codecs.BOM_UTF16_BE),
    "utf-16-le": re.compile(rb"(?:[\t\n\r -~]\0){4}"),
    "utf-16-be": re.compile(rb"(?:\0[\t\n\r -~]){4}"),
}


def wide_encoding(start: bytes) -> str | None:
    """The codec of a file that begins so, or None if it writes ASCII as single bytes."""
    return next((name for name, sign in _SIGNS.items() if sign.match(start)), None)
