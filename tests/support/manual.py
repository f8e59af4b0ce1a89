"""The README and the pages of docs/, as Markdown."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    text: str


@cache
def _tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text())


def blocks(page):
    """Its fenced blocks, and its indented ones, which have no language."""
    return [
        Block(f"{page.name}:{token.map[0] + 1}", token.info, token.content)
        for token in _tokens(page)
        if token.type in ("fence", "code_block")
    ]


def links(page):
    """The targets of its links and images."""
    spans = [span for token in _tokens(page) for span in token.children or []]
    return [target for span in spans if (target := span.attrGet("href") or span.attrGet("src"))]


def sections(page):
    """The text from each heading to the next, by the anchor that GitHub gives it."""
    tokens, lines = _tokens(page), page.read_text().splitlines()
    titles = [tokens[at + 1] for at, token in enumerate(tokens) if token.type == "heading_open"]
    ends = [title.map[0] for title in titles[1:]] + [len(lines)]
    found = {}
    for title, end in zip(titles, ends, strict=True):
        anchor = re.sub(r"[^\w -]", "", title.content.lower()).replace(" ", "-")
        assert anchor not in found, f"{page.name} has two headings for #{anchor}"
        found[anchor] = "\n".join(lines[title.map[0] : end])
    return found
