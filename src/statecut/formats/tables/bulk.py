"""Takes the plain rows out of the middle of a very long table, to be read a column at a time.

Every other row, and so whatever might be a total, a remark or a doubtful number, is read in the ordinary way.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from statecut.errors import Place
from statecut.formats.tables.body import NUMERIC_KINDS
from statecut.formats.tables.cells import NOTHING
from statecut.formats.tables.grids import Grid
from statecut.formats.tables.headers import Header
from statecut.formats.tables.layouts import Layout
from statecut.formats.tables.numbers import Numbers
from statecut.formats.tables.selection import DITTO, MAYBE_TOTAL
from statecut.kernels import Array
from statecut.language.document import Entries

_ORDINARY_ROWS = 1000  # at each end
_WHOLE = r"\d{1,15}"
_WORD = re.compile(r"[^\W_]+(?: [^\W_]+)*")


@dataclass(frozen=True)
class Bulk:
    """`cells` has a list for each key, and `lines` the number of each row. A number times its factor is in hours."""

    grid: Grid
    columns: Mapping[str, int]
    cells: Mapping[str, list[str]]
    lines: Array
    factors: dict[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def texts(self, key: str) -> list[str]:
        return self.cells.get(key) or [""] * len(self)

    def numbers(self, key: str) -> Array:
        """NaN where a cell is blank."""
        if key not in self.cells:
            return np.full(len(self), np.nan)
        values = [float(cell.replace(",", ".")) if cell else np.nan for cell in self.cells[key]]
        return np.asarray(np.array(values) * self.factors.get(key, 1.0))

    def place(self, number: int, key: str) -> Place:
        grid = self.grid._replace(lines=(int(self.lines[number]),))
        return grid.place(0, self.columns.get(key), self.texts(key)[number])


@dataclass(frozen=True)
class Tally:
    """A table whose rows may come in any order. `readings` is for its reader, to keep what it has made of it."""

    keys: set[str]
    rows: Sequence[Entries]
    bulk: Bulk | None
    readings: dict[Hashable, object] = field(default_factory=dict)


def split_off(grid: Grid, layout: Layout, header: Header, all_columns: Mapping[str, int]) -> tuple[Grid, Bulk | None]:
    """The grid without its bulk, and that."""
    first = header.row + _ORDINARY_ROWS
    middle = grid.rows[first:-_ORDINARY_ROWS]
    if not middle or grid.struck_rows or any(merged.bottom > header.row for merged in grid.merged):
        return grid, None
    width = len(grid.rows[header.row])
    blank = [""] * width
    cells = list(zip(*(row if len(row) == width else blank for row in middle)))
    columns = {key: column for key, column in all_columns.items() if layout.column(key).kind != "ignored"}
    kinds = {column: layout.column(key).kind for key, column in columns.items()}
    measured = [column for column, kind in kinds.items() if kind in NUMERIC_KINDS and kind != "count"]
    if not measured or max(kinds) >= width:
        return grid, None
    decimal = _decimal_pattern(grid, header, [column for column, kind in kinds.items() if kind in NUMERIC_KINDS])
    is_plain = np.zeros(len(middle), bool)
    for column in measured:
        is_plain |= np.fromiter(map(bool, cells[column]), bool, len(middle))
    for column, own in enumerate(cells):
        if odd := _odd_cells(set(own), kinds.get(column), decimal):
            is_plain &= ~np.fromiter(map(odd.__contains__, own), bool, len(middle))
    in_bulk = np.pad(is_plain, (first, _ORDINARY_ROWS))
    lines = np.array(grid.lines) if grid.lines else np.arange(1, len(grid.rows) + 1)
    chosen = is_plain.tolist()
    taken = {key: list(itertools.compress(cells[column], chosen)) for key, column in columns.items()}
    rest = list(itertools.compress(grid.rows, (~in_bulk).tolist()))
    bulk = Bulk(grid._replace(rows=[], lines=()), columns, taken, lines[in_bulk])
    return grid._replace(rows=rest, lines=tuple(lines[~in_bulk].tolist())), bulk


def _decimal_pattern(grid: Grid, header: Header, columns: Sequence[int]) -> re.Pattern[str]:
    """What a plain number looks like. A mark is allowed if the first rows show that it is the decimal one."""
    rows = grid.rows[header.row + 1 : header.row + _ORDINARY_ROWS]
    numbers = Numbers((row[column] for row in rows for column in columns if column < len(row)), grid.delimiter)
    mark = "," if numbers.decimal_marks == {","} else "."
    is_clear = len(numbers.decimal_marks) < 2
    return re.compile(rf"{_WHOLE}(?:[{mark}]\d+)?(?:[eE][-+]?\d\d?)?" if is_clear else _WHOLE, re.ASCII)


def _odd_cells(cells: set[str], kind: str | None, decimal: re.Pattern[str]) -> set[str]:
    """Those that make a row no plain one, in a column of some kind or in one that is not used."""
    cells.discard("")
    if kind == "count":
        return {cell for cell in cells if not (cell.isascii() and cell.isdigit())}
    if kind in NUMERIC_KINDS:
        return set(itertools.filterfalse(decimal.fullmatch, cells))
    if kind is not None:
        words = {cell for cell in cells if _WORD.fullmatch(cell) and cell.lower() not in DITTO and cell not in NOTHING}
        return (cells - words) | set(filter(MAYBE_TOTAL.search, words))
    odd = {cell for cell in cells if cell[0] in "#/"}
    return odd | set(filter(MAYBE_TOTAL.search, cells)) if MAYBE_TOTAL.search("\n".join(cells)) else odd
