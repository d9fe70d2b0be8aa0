"""Fits a table to the page: the widths of its columns, the size of its text, and which way the page lies."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from statecut.outline.blocks import Mark, Table, clean, numeric_columns, text_of
from statecut.outline.drawings.svg import text_width
from statecut.report.printed.items import Caption, Column, Grid, Paper

PADDING = 3.5  # on each side of a cell
_FONT_SIZE = 8.5
_SMALL_FONT_SIZE = 7.5
_NARROWING = 0.86  # of Arial, against the generous estimate for drawings
_BOLD_WIDENING = 1.08
# In ems.
_WIDEST_WORD = 16  # a longer one may be broken
_READABLE_TEXT = 9  # prose in a narrower column has a word or two on a line
_WIDEST_TEXT = 45
_MEASURED = 12  # the longest texts of a column
_FILLS = {"good": "#d9efdc", "fair": "#f6f3c6", "poor": "#fbd9ae", "bad": "#f4b6b2"}


def width_in_ems(text: str) -> float:
    return text_width(text, _NARROWING)


class _Need(NamedTuple):
    """The widths of a column in ems: without a broken word, with its prose readable, and with no line wrapped."""

    least: float
    readable: float
    unwrapped: float


def _widest(texts: set[str]) -> float:
    return max(map(width_in_ems, heapq.nlargest(_MEASURED, texts, key=lambda text: (len(text), text))), default=0)


def _need(header: str, cells: set[str], is_numeric: bool) -> _Need:
    words = {word for cell in cells for word in cell.split(" ")}
    unwrapped = min(_widest(cells), _WIDEST_TEXT)
    longest_word = max(_widest(cells if is_numeric else words), _BOLD_WIDENING * _widest(set(header.split(" "))), 1)
    least = min(longest_word, _WIDEST_WORD)
    unwrapped = max(least, unwrapped, min(_BOLD_WIDENING * width_in_ems(header), _READABLE_TEXT))
    return _Need(least, max(least, min(_widest(cells), _READABLE_TEXT)), unwrapped)


def _points(ems: Sequence[float], font_size: float) -> float:
    return font_size * sum(ems) + 2 * PADDING * len(ems)


def _widths(needs: Sequence[_Need], font_size: float, room: float) -> list[float]:
    """All columns grow together from one need to the next, and then in proportion, until the room is filled."""
    ems = (room - 2 * PADDING * len(needs)) / font_size
    stages = [[0.0] * len(needs), *map(list, zip(*needs)), [need.unwrapped * ems for need in needs]]
    narrow, wide = next(pair for pair in itertools.pairwise(stages) if sum(pair[1]) >= ems)
    share = (ems - sum(narrow)) / (sum(wide) - sum(narrow))
    return [font_size * (low + share * (high - low)) + 2 * PADDING for low, high in zip(narrow, wide)]


def _pieces(needs: Sequence[_Need], room: float) -> Iterator[list[int]]:
    """The columns of each piece of a table that is too wide for any page. Every piece repeats the first."""
    piece = [0]
    for column in range(1, len(needs)):
        if len(piece) > 1 and _points([needs[each].least for each in (*piece, column)], _SMALL_FONT_SIZE) > room:
            yield piece
            piece = [0]
        piece.append(column)
    yield piece


def grids(table: Table, caption: Caption | None, paper: Paper, may_turn: bool = True) -> Iterator[Grid]:
    rows = [[text_of(cell) for cell in row] for row in table.rows]
    headers = [clean(header) for header in table.headers]
    is_numeric = numeric_columns(table)
    needs = [_need(header, set(cells), kind) for header, cells, kind in zip(headers, zip(*rows), is_numeric)]
    readable = [need.readable for need in needs]
    is_landscape = may_turn and _points(readable, _SMALL_FONT_SIZE) > paper.area(is_landscape=False).width
    room = paper.area(is_landscape).width
    font_size = _FONT_SIZE if _points(readable, _FONT_SIZE) <= room else _SMALL_FONT_SIZE
    for piece in _pieces(needs, room):
        widths = _widths([needs[column] for column in piece], font_size, room)
        columns = [Column(headers[column], width, is_numeric[column]) for column, width in zip(piece, widths)]
        fills = {
            f"{number},{place}": _FILLS[cell.tone]
            for number, row in enumerate(table.rows)
            for place, column in enumerate(piece)
            if isinstance(cell := row[column], Mark)
        }
        yield Grid(
            caption, columns, [[row[column] for column in piece] for row in rows], fills, font_size, is_landscape
        )
        caption = replace(caption, is_continued=True) if caption else None
