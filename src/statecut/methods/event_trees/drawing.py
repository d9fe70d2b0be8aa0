"""Draws an event tree from left to right: a column for each barrier, and a row for each path."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from statecut.methods.event_trees.results import Branch, EventTreeResult
from statecut.outline.drawings import svg
from statecut.outline.numbers import number
from statecut.outline.times import Latest, pick
from statecut.outline.wording import headings, later, tr

_UPRIGHT_WIDTH = 770  # beyond which a document turns the page
_UPRIGHT_HEIGHT = 950
_TURNED_HEIGHT = 640
_TURNED_WIDTH = 1150  # at which the text has 7 points
_NUMBERED_WIDTH = 22
_SIZE = 11
_LINE = 14
_ROW = 30
_FEWEST_ROWS = 6
_KEY_WIDTH = 740
_MARGIN = 12
_PADDING = 8
_BARRIER_WIDTH = 112
_WIDEST_TEXT = 260
_HEADER_FILL = "#e8eef5"
_STRIPE_FILL = "#f6f8fa"
_FAILURE_COLOUR = "#a4262c"
# What a path says of a barrier, in the order from the top.
_STATES = {"works": later("works"), "": "", "fails": later("fails")}
_SIGNS = {"works": "+", "": "", "fails": "×"}


class _Row(NamedTuple):
    """`states` has an entry for each barrier, and `cells` one for each column of text."""

    states: tuple[str, ...]
    condition: str
    cells: tuple[str, ...]


class _Column(NamedTuple):
    left: float
    width: float
    heading: Sequence[svg.TextLine]

    @property
    def right(self) -> float:
        return self.left + self.width


def _state(branch: Branch, barrier: str) -> str:
    if barrier in branch.fails:
        return "fails"
    return "works" if barrier in branch.works else ""


def _condition(branch: Branch) -> str:
    factor = "" if branch.factor == 1 else f"× {number(branch.factor)}"
    when = tr("if {condition}", condition=branch.when) if branch.when else ""
    return f"{factor} {when}".strip()


def _rows(tree: EventTreeResult, latest: Latest) -> list[_Row]:
    """A sequence with several paths has its numbers, which are of all of them, at the first."""
    states = {branch: tuple(_state(branch, barrier) for barrier in tree.barriers) for branch in tree.branches}
    ordered = sorted(tree.branches, key=lambda branch: [list(_STATES).index(state) for state in states[branch]])
    path_counts = Counter(branch.sequence for branch in ordered)
    seen = set()
    rows = []
    for branch in ordered:
        name = branch.sequence
        found = tree.sequences[name]
        values = [pick(series, latest.position) for series in (found.probability, found.frequency)]
        numbers = ["" if value is None else number(value) for value in values]
        if name in seen:
            numbers = [tr("counted above") if text else "" for text in numbers]
        elif path_counts[name] > 1:
            numbers = [
                tr("{value} ({count} paths)", value=text, count=path_counts[name]) if text else "" for text in numbers
            ]
        seen.add(name)
        rows.append(_Row(states[branch], _condition(branch), (name, found.end or "", *numbers)))
    return rows


def _width_for(heading: str, texts: Sequence[str]) -> float:
    """0 for a column without any text."""
    if not any(texts):
        return 0
    widest = max(svg.text_width(text, _SIZE) for text in texts)
    return min(max(widest, 1.15 * svg.text_width(heading, _SIZE)), _WIDEST_TEXT) + 2 * _PADDING + 1


def _one_line(text: str, column: _Column) -> str:
    return "".join(svg.wrap(text, column.width - 2 * _PADDING, _SIZE, most=1))


def _key_lines(barriers: Mapping[str, str]) -> list[str]:
    entries = [f"{_SIGNS[state]} {tr(_STATES[state])}" for state in ("works", "fails")]
    for position, (name, label) in enumerate(barriers.items(), 1):
        entries.append(f"{position}. {name}" + f": {label}" * bool(label))
    return [line for entry in entries for line in svg.wrap(entry, _KEY_WIDTH - _MARGIN, _SIZE)]


class _Sheet:
    """The columns of one tree, which all of its pages share."""

    def __init__(self, name: str, tree: EventTreeResult, rows: Sequence[_Row], unit: str, is_numbered: bool) -> None:
        """Where the barriers `is_numbered`, their columns are narrow, and a key under the tree names them."""
        self._title = tr("Event tree {name}", name=name)
        self._start_text = "" if tree.frequency is None else tr("{value} /{unit}", value=tree.frequency, unit=unit)
        self._columns: list[_Column] = []
        self._start = self._add(name, tree.label, _BARRIER_WIDTH)
        self._key = _key_lines(tree.barriers) if is_numbered else []
        self._barriers = [
            self._add(str(position), "", _NUMBERED_WIDTH) if is_numbered else self._add(barrier, label, _BARRIER_WIDTH)
            for position, (barrier, label) in enumerate(tree.barriers.items(), 1)
        ]
        self._condition = self._add(tr("Provided"), "", _width_for(tr("Provided"), [row.condition for row in rows]))
        self._texts = []
        for position, heading in enumerate(
            headings("Sequence", "End state", "Probability", "Frequency (/{unit})", unit=unit)
        ):
            width = _width_for(heading, [row.cells[position] for row in rows])
            self._texts.append(self._add(heading, "", width))
        self._header_height = _LINE * max(len(column.heading) for column in self._columns) + 2 * _PADDING

    @property
    def width(self) -> float:
        return max(self._columns[-1].right, _KEY_WIDTH * bool(self._key)) + _MARGIN

    @property
    def rows_on_a_page(self) -> int:
        height = _UPRIGHT_HEIGHT if self.width <= _UPRIGHT_WIDTH else _TURNED_HEIGHT
        return max(_FEWEST_ROWS, int((height - self._y(1) - _LINE * len(self._key)) // _ROW))

    def _add(self, name: str, description: str, width: float) -> _Column:
        left = self._columns[-1].right if self._columns else _MARGIN
        if not width:
            return _Column(left, 0, ())
        heading = svg.caption(name, description, width - _PADDING * (width > _NUMBERED_WIDTH), _SIZE)
        self._columns.append(_Column(left, width, heading))
        return self._columns[-1]

    def _y(self, row: int) -> float:
        """Of the line of a row."""
        return _MARGIN + self._header_height + _ROW * (row + 0.75)

    def page(self, rows: Sequence[_Row]) -> str:
        bottom = self._y(len(rows)) - _ROW / 2
        start = self._start
        content = [
            *self._header(bottom),
            svg.path(f"M{start.left + _PADDING:g} {self._y(0):g}H{start.right:g}"),
            svg.label(start.left + _PADDING, self._y(0) - 5, self._start_text, _SIZE, anchor="start"),
            *self._forks(rows),
            *self._leaves(rows),
        ]
        for line in self._key:
            bottom += _LINE
            content.append(svg.label(_MARGIN, bottom, line, _SIZE, anchor="start"))
        return svg.document(self.width, bottom + _MARGIN, self._title, content)

    def _header(self, bottom: float) -> Iterator[str]:
        for column in self._barriers[::2]:
            yield svg.rectangle(column.left, _MARGIN, column.width, bottom - _MARGIN, _STRIPE_FILL, outlined=False)
        for column in self._columns:
            yield svg.rectangle(column.left, _MARGIN, column.width, self._header_height, _HEADER_FILL)
            for position, line in enumerate(column.heading):
                y = _MARGIN + _PADDING + _LINE * position + _SIZE
                yield svg.label(column.left + column.width / 2, y, line.text, _SIZE, line.colour, line.bold)

    def _forks(self, rows: Sequence[_Row]) -> Iterator[str]:
        """Paths share a line for as long as they agree. It runs along the first of their rows."""
        for depth, column in enumerate(self._barriers):
            parents = _first_alike(rows, depth)
            for first in dict.fromkeys(_first_alike(rows, depth + 1)):
                state = rows[first].states[depth]
                colour = _FAILURE_COLOUR if state == "fails" else svg.MUTED
                yield self._branch(
                    column, parents[first], first, _SIGNS[state] if self._key else tr(_STATES[state]), colour
                )

    def _leaves(self, rows: Sequence[_Row]) -> Iterator[str]:
        parents = _first_alike(rows, len(self._barriers))
        for position, row in enumerate(rows):
            yield self._branch(self._condition, parents[position], position, row.condition, svg.MUTED)
            for column, text in zip(self._texts, row.cells):
                if text:
                    y = self._y(position) + 4
                    yield svg.label(column.left + _PADDING, y, _one_line(text, column), _SIZE, anchor="start")

    def _branch(self, column: _Column, parent: int, row: int, text: str, colour: str) -> str:
        y = self._y(row)
        line = svg.path(f"M{column.left:g} {self._y(parent):g}V{y:g}H{column.right + _PADDING / 4:g}")
        if not text:
            return line
        return line + svg.label(
            column.left + _PADDING,
            y - 5,
            text if len(text) == 1 else _one_line(text, column),
            _SIZE,
            colour,
            anchor="start",
        )


def _first_alike(rows: Sequence[_Row], depth: int) -> list[int]:
    """For each row, the first that agrees with it on the first `depth` barriers."""
    firsts: list[int] = []
    for _, alike in itertools.groupby(rows, key=lambda row: row.states[:depth]):
        firsts += [len(firsts)] * len(list(alike))
    return firsts


def event_tree_pages(name: str, tree: EventTreeResult, latest: Latest, unit: str) -> list[str]:
    """Each page starts again from the initiating event."""
    rows = _rows(tree, latest)
    sheet = _Sheet(name, tree, rows, unit, is_numbered=False)
    if sheet.width > _TURNED_WIDTH:
        sheet = _Sheet(name, tree, rows, unit, is_numbered=True)
    step = sheet.rows_on_a_page
    return [sheet.page(rows[first : first + step]) for first in range(0, len(rows), step)]
