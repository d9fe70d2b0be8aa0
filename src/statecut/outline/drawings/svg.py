"""Small helpers for writing SVG in which users' text stays text."""

from __future__ import annotations

import functools
import html
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from statecut.outline.blocks import clean

INK = "#1c2530"
ACCENT = "#1f4e79"
MUTED = "#55616e"
FONT = "'DejaVu Sans', Verdana, Arial, 'Liberation Sans', 'Libertinus Serif', sans-serif"
_BOLD_WIDENING = 1.12
_PAGE_GAP = 30


class TextLine(NamedTuple):
    text: str
    colour: str = INK
    bold: bool = False


class _Size(NamedTuple):
    width: float
    height: float


def escape(text: str) -> str:
    return html.escape(clean(text))


_MOST_DESCRIPTION_LINES = 24


def text_width(text: str, size: float) -> float:
    """A generous estimate, since the reader's font is not known."""
    return size * sum(map(_relative_width, text))


@functools.lru_cache(4096)
def _relative_width(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF" or character in "mwMWшщжюфШЩЖЮФМ@%":
        return 1.0
    if character in " iljtfr.,:;'|()[]":
        return 0.36
    return 0.76 if character.isupper() else 0.65


def wrap(text: str, width: float, size: float, most: int = 8) -> list[str]:
    """Breaks at spaces and after underscores or dots, and inside a word only if that is too long by itself."""
    single_spaced = " ".join(text[:600].split())
    lines = []
    line = ""
    for word in re.findall(r"(?:[^\s_.]|\.(?=\d))*[\s_.]?", single_spaced):
        if line and text_width(line + word.rstrip(), size) > width:
            lines.append(line.rstrip())
            line = ""
        for character in word:
            if character != " " and text_width(line + character, size) > width:
                lines.append(line)
                line = ""
            line += character
    if line.strip():
        lines.append(line.rstrip())
    if len(lines) > most:
        lines = lines[:most]
        lines[-1] = lines[-1][:-1] + "…"
    return lines


def caption(name: str, description: str, width: float, size: float, most_name_lines: int = 8) -> list[TextLine]:
    """The lines of a box: a name in bold, and its description below."""
    lines = [TextLine(text, bold=True) for text in wrap(name, width / _BOLD_WIDENING, size, most_name_lines)]
    return lines + [TextLine(text) for text in wrap(description, width, size, _MOST_DESCRIPTION_LINES)]


def label(
    x: float, y: float, text: str, size: float = 11, fill: str = INK, bold: bool = False, anchor: str = "middle"
) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return (
        f'<text x="{x:g}" y="{y:g}" font-size="{size:g}" fill="{fill}" stroke="none" '
        f'text-anchor="{anchor}"{weight}>{escape(text)}</text>'
    )


def path(commands: str, fill: str = "none") -> str:
    return f'<path d="{commands}" fill="{fill}"/>'


def rectangle(x: float, y: float, width: float, height: float, fill: str, outlined: bool = True) -> str:
    stroke = "" if outlined else ' stroke="none"'
    return f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" fill="{fill}"{stroke}/>'


def circle(x: float, y: float, radius: float, fill: str) -> str:
    return f'<circle cx="{x:g}" cy="{y:g}" r="{radius:g}" fill="{fill}"/>'


def document(width: float, height: float, title: str, content: Iterable[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}" height="{height:g}" '
        f'viewBox="0 0 {width:g} {height:g}" '
        f'role="img" aria-label="{escape(title)}" font-family="{FONT}"><rect width="100%" height="100%" fill="#fff"/>'
        f'<g stroke="{INK}" stroke-width="1.2">{"".join(content)}</g></svg>'
    )


def stacked(title: str, pages: list[str]) -> str:
    """Several drawings as one, each below the last."""
    if len(pages) == 1:
        return pages[0]
    sizes = [size_of(page) for page in pages]
    content = []
    top = 0.0
    for page, size in zip(pages, sizes):
        content.append(f'<g transform="translate(0 {top:.0f})" stroke="none">{page}</g>')
        top += size.height + _PAGE_GAP
    return document(max(size.width for size in sizes), top, title, content)


def size_of(page: str) -> _Size:
    """In the drawing's own units."""
    box = re.search(r'viewBox="\S+ \S+ (\S+) ([^"]+)"', page)
    assert box is not None
    return _Size(float(box[1]), float(box[2]))
