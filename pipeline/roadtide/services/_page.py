"""The parts of a self-contained HTML report. All text that goes in is escaped here."""

import base64
import io
import os
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from roadtide._errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, MUTED, ACCENT = "#1c2733", "#66727f", "#1f6fb2"

_STYLE = f"""
body {{ font: 15px/1.5 system-ui, sans-serif; color: {INK}; background: #fff;
  max-width: 960px; margin: 2rem auto; padding: 0 1rem; }}
h1 {{ font-size: 1.6rem; margin: 0; overflow-wrap: anywhere; }}
h2 {{ font-size: 1.15rem; margin: 2.2rem 0 .3rem; }}
p {{ color: {MUTED}; margin: .3rem 0 .8rem; }}
pre {{ background: #f2f5f8; border-radius: 8px; padding: .6rem .9rem; white-space: pre-wrap; }}
img {{ max-width: 100%; display: block; margin: auto; }}
dl {{ display: flex; flex-wrap: wrap; gap: .7rem; margin: 1.2rem 0; }}
dl div {{ flex: 1; background: #f2f5f8; border-radius: 8px; padding: .6rem .9rem; }}
dt {{ color: {MUTED}; font-size: .85rem; white-space: nowrap; }}
dd {{ margin: 0; font-size: 1.35rem; font-weight: 600; white-space: nowrap; }}
table {{ border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }}
th, td {{ padding: .3rem .6rem; text-align: right; border-bottom: 1px solid #e3e8ed; }}
th:first-child, td:first-child {{ text-align: left; }}
"""


class Page:
    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def code(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def figures(self, values: dict[str, str]) -> None:
        tiles = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in values.items())
        self._parts.append(f"<dl>{''.join(tiles)}</dl>")

    def table(self, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        def line(tag: str, cells: Sequence[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "\n".join(line("td", row) for row in rows)
        self._parts.append(f"<table>{line('th', columns)}\n{body}</table>")

    def picture(self, figure: "Figure", description: str) -> None:
        data = io.BytesIO()
        figure.savefig(data, format="png", dpi=200, metadata={"Software": None})
        source = f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"
        self._parts.append(f'<img alt="{escape(description)}" src="{source}">')

    def write(self, path: str | os.PathLike[str]) -> None:
        """`path` comes from `draft_of`, so it is empty, or a pipe or device to leave in place."""
        head = (
            '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{self._title}</title><style>{_STYLE}</style>"
        )
        text = "\n".join([head, *self._parts, "</html>\n"])
        try:
            with open(path, "a", encoding="utf-8", errors="replace") as file:
                file.write(text)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error


def new_figure(height: float) -> "Figure":
    """As wide as the page. `height` is in inches."""
    from matplotlib.figure import Figure

    return Figure(figsize=(9.6, height), layout="constrained")
