"""Runs Typst. Its programs are fixed and get all text as JSON, so no user's text is ever read as markup."""

from __future__ import annotations

import functools
import json
import re
from collections.abc import Iterable, Sequence
from importlib import resources
from typing import Literal

import typst

from statecut.errors import StatecutError, listing
from statecut.outline.drawings.svg import size_of

_SURE = re.compile("[\t\n -~\xa0-ÿЀ-џҐґ–—‘’“”…→]")  # Typst's own font has these
_IN_NO_FONT = "\U0010fffd"
_PIXELS_AN_INCH = 200
_MOST_PIXELS = 40e6
_POINTS_A_PIXEL = 0.75


@functools.cache
def _fonts() -> typst.Fonts:
    return typst.Fonts()


def compiled(program: str, data: object, kind: Literal["pdf", "png", "svg"], ppi: float | None = None) -> list[bytes]:
    """One PDF, or an image of each page."""
    source = resources.files(__package__).joinpath(f"{program}.typ").read_bytes()
    inputs = {"data": json.dumps(data, ensure_ascii=False)}
    try:
        made = typst.Compiler(source, font_paths=_fonts(), sys_inputs=inputs).compile(format=kind, ppi=ppi)
    except typst.TypstError as error:
        raise StatecutError(f"the document could not be set: {error.message}", remedy="Write HTML instead.") from None
    assert made is not None
    return made if isinstance(made, list) else [made]


def stand_ins(texts: Iterable[str], notes: list[str]) -> dict[int, str]:
    """A table for `str.translate` that spells out each character that no font has. Typst would draw an empty box."""
    used = {character for text in texts for character in set(text)}
    doubtful = sorted(character for character in used if not _SURE.match(character))
    if not doubtful:
        return {}
    box, *shapes = compiled("characters", [_IN_NO_FONT, *doubtful], "svg")
    missing = [character for character, shape in zip(doubtful, shapes) if shape == box]
    if missing:
        names = listing((f"{character} (U+{ord(character):04X})" for character in missing), 12)
        notes.append(f"no font here has these characters, so their codes are printed: {names}. Install one that has.")
    return {ord(character): f"[U+{ord(character):04X}]" for character in missing}


def figures(pages: Sequence[str], kind: Literal["pdf", "png"], notes: list[str]) -> list[bytes]:
    """SVG drawings, each on a page of its own size."""
    table = stand_ins(pages, notes)
    sizes = [[side * _POINTS_A_PIXEL for side in size_of(page)] for page in pages]
    square_inches = max(width * height for width, height in sizes) / 72**2
    ppi = min(_PIXELS_AN_INCH, (_MOST_PIXELS / square_inches) ** 0.5)
    if kind == "png" and ppi < _PIXELS_AN_INCH / 2:
        notes.append(f"the drawing is so large that the PNG has only {ppi:.0f} pixels an inch. Write PDF or SVG.")
    data = [{"svg": page.translate(table), "width": size[0], "height": size[1]} for page, size in zip(pages, sizes)]
    return compiled("figures", data, kind, ppi)
