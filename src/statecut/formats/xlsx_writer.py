"""Writes tables as a formatted workbook. Text is written as text, so it never becomes a formula or a link."""

from __future__ import annotations

import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from statecut.errors import LimitError
from statecut.formats import files

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.worksheet import Worksheet

_FILLS = {"good": "#d9efdc", "fair": "#f6f3c6", "poor": "#fbd9ae", "bad": "#f4b6b2"}
_NUMBER_FORMATS = {"": "General", "percent": "0.00%", "small": "0.00000E+00"}
_MOST_ROWS = 1_048_000
_MOST_COLUMNS = 16_384
_MOST_TEXT = 32_767
_CUT_SHORT = " [cut short]"
_NUMBER_WIDTH = 11
_AUTHOR = "Statecut"


class Styled(NamedTuple):
    """`style` is percent or a tone."""

    value: object
    style: str


class Sheet(NamedTuple):
    """`captions` stand above the header."""

    name: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]
    captions: Sequence[str] = ()


def workbook(sheets: Iterable[Sheet]) -> bytes:
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"author": _AUTHOR})
        writer = _Writer(book)
        for sheet in sheets:
            writer.add(sheet)
    return stream.getvalue()


def keep_if_edited(path: Path) -> tuple[str, ...]:
    """Keeps a copy of a workbook or a Word file before it is replaced, unless it is as Statecut wrote it."""
    if path.suffix.lower() not in (".xlsx", ".docx") or not path.is_file():
        return ()
    old = files.read_bytes(path)
    return () if not old or _is_untouched(old) else (files.keep_copy(path, old),)


def _is_untouched(data: bytes) -> bool:
    """An office program notes the time whenever it saves."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("docProps/core.xml") as stream:
            properties = stream.read(10_000).decode(errors="replace")
    except (zipfile.BadZipFile, KeyError, zlib.error):
        return False
    times = set(re.findall(r"\d{4}-\d\d-\d\dT[\d:]+", properties))
    return f"lastModifiedBy>{_AUTHOR}<" in properties and len(times) == 1


class _Writer:
    """Adds sheets to one workbook, whose formats they share."""

    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.taken_names = {"history"}  # Excel keeps this name for itself
        wrapped = {"valign": "top", "text_wrap": True}
        self.styles: dict[str, object] = {}
        for tone, fill in _FILLS.items():
            self.styles[tone] = book.add_format({**wrapped, "bg_color": fill})
        for style, number_format in _NUMBER_FORMATS.items():
            self.styles[style] = book.add_format({**wrapped, "num_format": number_format})
        self.header_format = book.add_format({**wrapped, "bold": True, "bg_color": "#eaf0f6", "bottom": 1})
        self.title_format = book.add_format({"bold": True})

    def add(self, sheet: Sheet) -> None:
        if len(sheet.rows) > _MOST_ROWS or len(sheet.headers) > _MOST_COLUMNS:
            cause = f"the table '{sheet.name}' is too large for a worksheet"
            raise LimitError(cause, remedy="Write CSV or JSON instead.")
        worksheet = self.book.add_worksheet(_sheet_name(sheet.name, self.taken_names))
        for row, caption in enumerate(sheet.captions):
            worksheet.write_string(row, 0, caption[:_MOST_TEXT], self.title_format if row == 0 else None)
        header_row = len(sheet.captions) + 1 if sheet.captions else 0
        for column, header in enumerate(sheet.headers):
            worksheet.write_string(header_row, column, header, self.header_format)
            worksheet.set_column(column, column, _column_width(sheet, column))
        for row, cells in enumerate(sheet.rows, header_row + 1):
            for column, cell in enumerate(cells):
                if isinstance(cell, Styled):
                    self._write(worksheet, row, column, cell.value, cell.style)
                else:
                    self._write(worksheet, row, column, cell, "")
        worksheet.freeze_panes(header_row + 1, 0)
        worksheet.autofilter(header_row, 0, header_row + len(sheet.rows), len(sheet.headers) - 1)

    def _write(self, worksheet: Worksheet, row: int, column: int, value: object, style: str) -> None:
        if isinstance(value, bool):
            worksheet.write_boolean(row, column, value)
        elif isinstance(value, int | float) and _fits_a_cell(value):
            if not style and 0 < abs(value) < 1e-3:
                style = "small"
            worksheet.write_number(row, column, value, self.styles[style])
        elif value not in (None, ""):
            text = str(value)
            if len(text) > _MOST_TEXT:
                text = text[: _MOST_TEXT - len(_CUT_SHORT)] + _CUT_SHORT
            worksheet.write_string(row, column, text, self.styles[style])


def _fits_a_cell(number: float) -> bool:
    """A cell holds a finite float, so a longer whole number would lose digits."""
    return abs(number) < 2**53 if isinstance(number, int) else math.isfinite(number)


def _column_width(sheet: Sheet, column: int) -> int:
    """Judged from the first rows. A long header wraps."""
    width = min(len(sheet.headers[column]), 22)
    for row in sheet.rows[:200]:
        cell = row[column]
        width = max(width, len(cell) if isinstance(cell, str) else _NUMBER_WIDTH)
    return min(50, width + 3)


def _sheet_name(wish: str, taken: set[str]) -> str:
    """A name that Excel accepts and that is not yet taken."""
    words = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", wish).split()
    stem = " ".join(words)[:31].strip() or "Table"
    name = stem
    copies = 1
    while name.lower() in taken:
        copies += 1
        name = f"{stem[:26].strip()} {copies}"
    taken.add(name.lower())
    return name
