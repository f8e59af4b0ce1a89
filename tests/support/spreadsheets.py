"""A clean table, saved again in the ways that spreadsheets and people save it."""

import codecs
import csv
import gzip
import io
import re


def _rows(text):
    return list(csv.reader(io.StringIO(text)))


def _saved(text, change=str, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows([change(cell) for cell in row] for row in _rows(text))
    return out.getvalue()


def _german(text, delimiter=";"):
    return _saved(text, lambda c: re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", c), delimiter=delimiter)


def _noted(text):
    return text.replace("\n", ',"Straße; 5, é"\n')


def _header(text, change):
    header, rest = text.split("\n", 1)
    return f"{change(header)}\n{rest}"


# These suit any text file.
ENCODINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-16 gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "utf-32": lambda text: text.encode("utf-32"),
    "cr": lambda text: text.replace("\n", "\r").rstrip(),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \r\n\n"),
}
WAYS = ENCODINGS | {
    "cp1252": lambda text: _noted(text).encode("cp1252"),
    "shift-jis": lambda text: text.replace("\n", ",表\n").encode("cp932"),
    "semicolons": lambda text: _saved(text, delimiter=";"),
    "decimal commas": lambda text: _german(_noted(text)),
    "quoted decimal commas": lambda text: _german(text, ","),
    "unicode text": lambda text: _german(text, "\t").encode("utf-16"),
    "pipes": lambda text: _saved(text, delimiter="|"),
    "sep line": lambda text: "sep=;\r\n" + _german(text),
    "all quoted": lambda text: _saved(text, quoting=csv.QUOTE_ALL),
    "padding": lambda text: _saved(text, lambda cell: f" {cell}\xa0").encode("cp1252"),
    "padded quotes": lambda text: _noted(text).replace(',"', ', "'),
    "header case": lambda text: _header(text, lambda h: h.upper().replace("_", " ")),
    "title": lambda text: f'"Speeds\n\n{text}',
    "empty cells": lambda text: text + ",,\n" + " ," * text.split("\n")[0].count(",") + "\n\x1a",
    "rows end in commas": lambda text: _header(text.replace("\n", ",\n"), lambda h: h[:-1]),
    "ids with points": lambda text: _saved(text, lambda c: c + ".0" * c.isdigit()),
    "ids with commas": lambda text: _german(_saved(text, lambda c: c + ".0" * c.isdigit())),
    "numpy": lambda text: _saved(text, lambda c: f"{int(c):.18e}" if c.isdigit() else c),
}
WAYS_WITH_HEADER = WAYS | {
    "details": lambda text: f"From;01.03.2026;02.03.2026\nSource;City, north\n\n{_german(text)}",
    "header ends in a comma": lambda text: _header(text, lambda h: f"# {h},"),
}


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
