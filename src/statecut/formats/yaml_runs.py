"""Reads long runs of plain YAML entries, over which the library would take ten times as long.

A plain entry has block mappings, block lists of values, and scalars and brackets that end on their line, with no
anchor, tag, escape or trap. Whatever else a file holds is left to the library, and so is every error. A run is found
without regard to what surrounds it, so it counts only if the library then meets its stand-in as an entry.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from statecut.errors import Place
from statecut.language.document import Entries, Items, Node, Text

SHORTEST_RUN = 2000  # characters
DEEPEST = 12

_STAND_IN = "run: ''"  # nothing on a later line can continue it
_START = r"(?:[\w(]|[-+.][0-9])"
_QUOTED = r""""[^"\\]*"|'[^']*'"""
_KEY = re.compile(rf"( *)({_START}(?:[^#:]{{0,200}}[^#: ])?):(?: +|$)")
_DASH = re.compile(r"( *)- +")
_SCALAR = re.compile(rf"{_START}(?:[^#:]*[^#: ])?|{_QUOTED}")
_FLOW_SCALAR = re.compile(rf"{_START}(?:[^#:?,\[\]{{}}]*[^#:?,\[\]{{}} ])?|{_QUOTED}")
_FLOW_KEY = re.compile(r"(\w{1,200}): +")
_FLOW_GAP = re.compile(r" *, +| *([\]}])")  # a comma without a space may be a decimal one
_END = re.compile(r"(?: +#.*| *)$")


class Run(NamedTuple):
    """Entries that follow each other in one mapping. `children` are their keys and values by turns."""

    children: list[Node]
    size: int  # the number of nodes in them
    end: int  # the line after them, counted from 0


class Runs(NamedTuple):
    """`rest` is the text with a stand-in for each run, on the same lines. A run's key is its line and column."""

    rest: str
    found: dict[tuple[int, int], Run]


class _NotPlain(Exception):
    pass


def find_runs(lines: list[str], file: str) -> Runs:
    reader = _Reader(lines, file)
    rest = lines.copy()
    found = {}
    start = 0
    while start < len(lines):
        run = reader.run(start)
        if run.children and sum(map(len, lines[start : run.end])) >= SHORTEST_RUN:
            column = run.children[0].place.column
            found[start, column] = run
            rest[start : run.end] = [""] * (run.end - start)
            rest[start] = f"{' ' * column}{_STAND_IN}"
        start = max(run.end, start + 1)
    return Runs("\n".join(rest), found)


class _Reader:
    def __init__(self, lines: list[str], file: str) -> None:
        self._lines = lines
        self._file = file
        self._size = 0
        # The indentation of each line. It is None for a blank one or a comment, and -1 past the last.
        self._indents = [*map(_indentation, lines), -1]

    def run(self, start: int) -> Run:
        """The plain entries from a line on, which may be none."""
        children: list[Node] = []
        indent = self._indents[start]
        end = start
        size = self._size = 0
        while indent is not None and self._indents[end] == indent:
            try:
                key, value, end = self._entry(end, 0)
            except _NotPlain:
                break
            children += (key, value)
            size = self._size
        return Run(children, size, end)

    def _next(self, row: int) -> tuple[int, int]:
        """The next line that holds something, and its indentation."""
        while (indent := self._indents[row + 1]) is None:
            row += 1
        return row + 1, indent

    def _entry(self, row: int, depth: int) -> tuple[Text, Node, int]:
        """The key on a line, its value, and the next line, which is indented no further."""
        line = self._lines[row]
        found = _KEY.match(line)
        if found is None or depth > DEEPEST or not line.isprintable():
            raise _NotPlain
        indent = found.end(1)
        key = Text(found[2], Place(self._file, row + 1, indent, line))
        self._size += 1
        end, inner = self._next(row)
        if found.end() < len(line) and line[found.end()] != "#":
            value = self._rest_of_line(row, found.end(), depth)
        elif inner >= indent and _DASH.match(self._lines[end]):
            value, end = self._list(end, inner, depth + 1)
        elif inner > indent:
            value, end = self._mapping(end, inner, depth + 1)
        else:
            raise _NotPlain
        following = self._indents[end]
        if following is None or following > indent:
            raise _NotPlain
        return key, value, end

    def _mapping(self, row: int, indent: int, depth: int) -> tuple[Entries, int]:
        place = Place(self._file, row + 1, indent, self._lines[row])
        entries: dict[str, Node] = {}
        places: dict[str, Place] = {}
        while self._indents[row] == indent:
            key, value, row = self._entry(row, depth)
            _enter(key.text, key.place, value, entries, places)
        self._size += 1
        return Entries(entries, place, places), row

    def _list(self, row: int, indent: int, depth: int) -> tuple[Items, int]:
        place = Place(self._file, row + 1, indent, self._lines[row])
        items = []
        while self._indents[row] == indent and (dash := _DASH.match(self._lines[row])):
            if not self._lines[row].isprintable():
                raise _NotPlain
            items.append(self._rest_of_line(row, dash.end(), depth))
            row, _ = self._next(row)
        self._size += 1
        return Items(tuple(items), place), row

    def _rest_of_line(self, row: int, column: int, depth: int) -> Node:
        line = self._lines[row]
        node, end = self._value(line, row + 1, column, _SCALAR, depth)
        if end < len(line) and not _END.match(line, end):
            raise _NotPlain
        return node

    def _value(self, line: str, number: int, column: int, scalar: re.Pattern[str], depth: int) -> tuple[Node, int]:
        """The value that starts at a column, and the column after it."""
        self._size += 1
        if line.startswith(("{", "["), column):
            return self._brackets(line, number, column, depth + 1)
        found = scalar.match(line, column)
        if found is None:
            raise _NotPlain
        text = found[0]
        if text[0] in "\"'":
            return Text(text[1:-1].strip(), Place(self._file, number, column + 1, line)), found.end()
        if scalar is _FLOW_SCALAR and text.count("(") > text.count(")"):  # it was split at a comma
            raise _NotPlain
        return Text(text, Place(self._file, number, column, line)), found.end()

    def _brackets(self, line: str, number: int, column: int, depth: int) -> tuple[Node, int]:
        place = Place(self._file, number, column, line)
        is_mapping = line[column] == "{"
        items = []
        entries: dict[str, Node] = {}
        places: dict[str, Place] = {}
        column += 1
        while line.startswith(" ", column):
            column += 1
        while depth <= DEEPEST:
            if not is_mapping:
                item, column = self._value(line, number, column, _FLOW_SCALAR, depth)
                items.append(item)
            elif key := _FLOW_KEY.match(line, column):
                self._size += 1
                value, column = self._value(line, number, key.end(), _FLOW_SCALAR, depth)
                _enter(key[1], Place(self._file, number, key.start(), line), value, entries, places)
            else:
                break
            gap = _FLOW_GAP.match(line, column)
            if gap is None:
                break
            column = gap.end()
            if gap[1] == "}" and is_mapping:
                return Entries(entries, place, places), column
            if gap[1] == "]" and not is_mapping:
                return Items(tuple(items), place), column
            if gap[1]:
                break
        raise _NotPlain


def _indentation(line: str) -> int | None:
    content = line.lstrip(" ")
    if not content or (content[0] == "#" and content.isprintable()):
        return None
    return len(line) - len(content)


def _enter(key: str, place: Place, value: Node, entries: dict[str, Node], places: dict[str, Place]) -> None:
    """A blank value takes the place of its key, which is left to the full reader."""
    if key in entries or (isinstance(value, Text) and not value.text):
        raise _NotPlain
    entries[key] = value
    places[key] = place
