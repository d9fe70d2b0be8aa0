"""Fits the pages of a drawing to the paper, so that their text can be read."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from statecut.outline.blocks import Drawing
from statecut.outline.drawings.svg import size_of
from statecut.outline.wording import tr
from statecut.report.printed.items import Area, Caption, Paper, Picture, Transfer

LEAST_TEXT = 7.0  # points
_USUAL_TEXT = 8.5
_ROOM_FOR_CAPTION = 64  # and for a heading
_WORTH_TURNING = 1.15
_OVERLAP = 0.04  # of the slices of a tall drawing


class _Fit(NamedTuple):
    scale: float
    is_landscape: bool
    slices: int = 1


def smallest_font(svg: str) -> float:
    return min(map(float, re.findall(r'<text [^>]*?font-size="([\d.]+)"', svg)), default=10.0)


def _room(paper: Paper, is_landscape: bool) -> Area:
    width, height = paper.area(is_landscape)
    return Area(width, height - _ROOM_FOR_CAPTION)


def _fit(svg: str, paper: Paper) -> _Fit:
    """Upright if that can be read, else on its side, else in slices from the top down."""
    width, height = size_of(svg)
    font = smallest_font(svg)
    upright, turned = (_room(paper, is_landscape) for is_landscape in (False, True))
    whole = [min(_USUAL_TEXT / font, room.width / width, room.height / height) for room in (upright, turned)]
    if whole[0] * font >= LEAST_TEXT:
        return _Fit(whole[0], is_landscape=False)
    is_landscape = upright.width / width * font < LEAST_TEXT and turned.width > _WORTH_TURNING * upright.width
    room = turned if is_landscape else upright
    if whole[is_landscape] * font >= LEAST_TEXT:
        return _Fit(whole[is_landscape], is_landscape)
    scale = min(room.width / width, LEAST_TEXT / font)
    slices = math.ceil(height * scale * (1 + _OVERLAP) / room.height - _OVERLAP)
    return _Fit(min(scale, room.height / _slice_height(height, slices)), is_landscape, slices)


def _slice_height(height: float, slices: int) -> float:
    return height / slices * (1 + _OVERLAP * (slices > 1))


def _slices(svg: str, count: int) -> Iterator[str]:
    width, height = size_of(svg)
    tall = _slice_height(height, count)
    opening, _, rest = svg.partition(">")
    others = re.sub(r'\s(?:width|height|viewBox)="[^"]*"', "", opening)
    for position in range(count):
        top = position * (height - tall) / max(count - 1, 1)
        yield f'{others} width="{width:g}" height="{tall:g}" viewBox="0 {top:g} {width:g} {tall:g}">{rest}'


def pictures(drawing: Drawing, caption: Caption, paper: Paper) -> Iterator[Picture]:
    def anchor(page: int) -> str:
        return f"figure{caption.number}_{page + 1}"

    for page, svg in enumerate(drawing.pages):
        scale, is_landscape, count = _fit(svg, paper)
        text = caption.text
        if len(drawing.pages) > 1:
            text = tr("{title}, sheet {number}", title=text, number=page + 1)
        transfers = [
            Transfer(link.x * scale, link.y * scale, anchor(link.target), link.target + 1)
            for link in drawing.links
            if link.page == page
        ]
        for position, piece in enumerate(_slices(svg, count)):
            width, height = size_of(piece)
            own = replace(caption, text=text, is_continued=bool(page or position))
            if count > 1:
                own = replace(own, text=tr("{title}, part {number}", title=text, number=position + 1))
            name = f"{anchor(page)}_{position}" if position else anchor(page)
            yield Picture(own, piece, width * scale, height * scale, scale, is_landscape, name, transfers)
