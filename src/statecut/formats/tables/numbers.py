"""Reads numbers as people type them into cells."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from statecut.errors import ModelError, Place
from statecut.formats.tables.cells import with_mantissa
from statecut.formats.tables.grids import Stored
from statecut.language.expressions import NAME
from statecut.language.units import Unit, may_be_thousands, parse_quantity

_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?P<mark>[ ,.'’])\d{3}(?:(?P=mark)\d{3})*(?P<rest>(?!(?P=mark))[.,]\d+)?(?![\d.,eE])"
)
_DECIMAL = re.compile(r"\s*[-+]?\d*(?P<mark>[.,])\d+(?![\d.,])(?P<exponent>[eE·×x*])?")
_NAME = re.compile(NAME)
_UNIT_OF_POWER = {1: " h", -1: " per h"}


class CellValue(NamedTuple):
    """A cell as a value of the model language. A parameter's name counts as having a unit."""

    text: str
    has_unit: bool


class Numbers:
    """Knows which decimal mark a table uses, as far as its cells and its delimiter show.

    Where thousands `are_usual`, as among hours in service, 9.100 between semicolons is not taken for a decimal.
    """

    def __init__(self, cells: Iterable[str], delimiter: str, are_usual: bool = False) -> None:
        self.doubts_points = are_usual and delimiter == ";"
        self.delimiter = delimiter
        self.decimal_marks: set[str] = set()
        for cell in cells:
            found = None if isinstance(cell, Stored) else _DECIMAL.match(cell)
            if found and (found["exponent"] or not may_be_thousands(found[0].strip(), found["mark"])):
                self.decimal_marks.add(found["mark"])

    def read(self, cell: str, whole: bool, unit: Unit | None, place: Place) -> CellValue:
        """`whole` tells that the cell is a count. `unit` applies unless the cell has its own."""
        text = cell if isinstance(cell, Stored) else self._ungrouped(cell, whole, place)
        if whole:
            text = re.sub(r"^[x×]\s*(?=\d)|\s*(pcs?|ea|each|sets?|шт|x|×)\.?$", "", text, flags=re.IGNORECASE)
        quantity = parse_quantity(with_mantissa(text))
        if quantity is None:
            if _NAME.fullmatch(text):
                return CellValue(text, has_unit=True)
            remedy = "Write a plain number. If the spreadsheet turned it into a date, type it again."
            raise ModelError(f"'{cell[:60]}' is not a number", place, remedy)
        unit = quantity.unit or unit
        if unit is None:
            return CellValue(repr(float(quantity.value)), has_unit=False)
        value = float(quantity.value * unit.factor)
        return CellValue(repr(value) + _UNIT_OF_POWER.get(unit.power, ""), has_unit=True)

    def _ungrouped(self, cell: str, whole: bool, place: Place) -> str:
        """The cell without its separators of thousands."""
        found = _GROUPED.match(cell)
        if not found:
            return cell
        number = found[0]
        mark = found["mark"]
        suffix = cell[found.end() :]
        ungrouped = number.replace(mark, "") + suffix
        if mark not in ".," or found["rest"] or number.count(mark) > 1:
            return ungrouped
        # What remains is like 1,000 or 1.000, where the mark may be a decimal one.
        if re.match(r"\s*[·×xх*]\s*10", suffix):
            return cell
        if whole and self._separates_thousands_in_count(mark):
            return ungrouped
        if self._is_decimal_mark(mark, number, whole):
            return cell
        remedy = f"Write {ungrouped} or {number.replace(mark, '.')}0."
        raise ModelError(f"'{cell}' can be read in two ways", place, remedy)

    def _separates_thousands_in_count(self, mark: str) -> bool:
        if mark in self.decimal_marks:
            return False
        return _other_mark(mark) in self.decimal_marks or (mark == "," and self.delimiter == ",")

    def _is_decimal_mark(self, mark: str, number: str, whole: bool) -> bool:
        is_seen = mark in self.decimal_marks
        if is_seen and not whole:
            return True
        if _other_mark(mark) in self.decimal_marks:
            return False
        is_usual = not self.doubts_points if mark == "." else self.delimiter == ";" and not whole
        return is_usual or (is_seen and number.endswith("000"))


def _other_mark(mark: str) -> str:
    return "." if mark == "," else ","
