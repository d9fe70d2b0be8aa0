"""Reads a coverage matrix: a row for each fault and a column for each test."""

from __future__ import annotations

import re
from typing import NamedTuple

from statecut.errors import ModelError
from statecut.language.document import EXTRA, Entries, Node, Text, row_entries
from statecut.language.scope import Indices

_YES = ("1", "1.0", "x", "х", "×", "+", "y", "yes", "true", "да", "так", "✓", "✔", "•")
_NO = ("", "0", "0.0", "-", "n", "no", "false", "нет", "ні")
# For some keys of a test, the names of a row that gives it.
_PROPERTY_ROWS = {
    "time": r"(?:test )?time|duration|время|час",
    "false_alarm": r"false.alarms?(?: probability)?|ложная тревога|хибна тривога",
    "essential_reliability": r"r_?e(?!\w)|essential.reliability",
    "monitoring_reliability": r"r_?m(?!\w)|monitoring.reliability",
}


class Described(NamedTuple):
    """A test or an element as it was written."""

    fields: Entries
    indices: Indices


class _PropertyRow(NamedTuple):
    """A row that gives one key of every test. `unit` is the one in its name, if any."""

    key: str
    unit: str


def is_marked(node: Node, what: str) -> bool:
    text = node.text.lower() if isinstance(node, Text) else "?"
    if text not in (*_YES, *_NO):
        raise ModelError(f"'{text}' does not say whether {what}", node.place, "Write yes or no, or x and a blank.")
    return text in _YES


def read_matrix(
    rows: tuple[Node, ...], tests: dict[str, Described], covered: dict[str, set[str]]
) -> dict[str, Described]:
    """The elements. The columns are added to `tests`, and the elements that each marks to `covered`.

    Rows named time, false alarm, RE and RM describe the tests.
    """
    elements: dict[str, Described] = {}
    for node in rows:
        row = row_entries(node, "a row of the matrix", ())
        name = row.text("name") or row.need("name", "this row").place.text
        if name in elements:
            raise ModelError(f"'{name}' has two rows", row.place, "Keep one.")
        property_row = _property_row(row, name)
        for test, cell in _test_cells(row).items():
            if test not in tests:
                column = cell.place._replace(cell=f"column '{test}'")
                tests[test] = Described(Entries({}, column), {})
            if property_row:
                tests[test] = _with_property(tests[test], property_row, cell)
            elif is_marked(cell, f"test '{test}' covers '{name}'"):
                covered.setdefault(test, set()).add(name)
        if not property_row:
            elements[name] = Described(row, {})
    return elements


def _test_cells(row: Entries) -> dict[str, Text]:
    """Every column that the table reader did not know is a test."""
    cells = {}
    for key, cell in row.entries.items():
        if key.startswith(EXTRA) and isinstance(cell, Text):
            cells[key.removeprefix(EXTRA)] = cell
    return cells


def _property_row(row: Entries, name: str) -> _PropertyRow | None:
    """None for the row of a fault, which one with a prior or a rate is whatever its name."""
    if "prior" in row or "rate" in row:
        return None
    for key, names in _PROPERTY_ROWS.items():
        if found := re.fullmatch(rf"(?i)(?:{names})\W*(?P<unit>\w+|%)?\W*", name):
            percent = "%" if "%" in name else ""
            return _PropertyRow(key, found["unit"] or percent)
    return None


def _with_property(test: Described, row: _PropertyRow, cell: Text) -> Described:
    """What the model says of the test goes before the cell, and the cell's own unit before the row's."""
    if not cell.text or row.key in test.fields:
        return test
    unit = row.unit if cell.text[-1].isdigit() else ""
    value = Text(f"{cell.text} {unit}".strip(), cell.place)
    return test._replace(fields=test.fields.updated({row.key: value}))
