"""Renders the tables of an outline as a workbook, one to a sheet."""

from __future__ import annotations

from collections.abc import Sequence

from statecut.formats.xlsx_writer import Sheet, Styled, workbook
from statecut.language.title_block import TitleBlock
from statecut.outline.blocks import Cell, Mark, Paragraph, Percent, Section, Table, clean, text_of
from statecut.outline.locale import ENGLISH, language
from statecut.outline.numbers import Precise
from statecut.outline.result_names import Keyed
from statecut.outline.wording import headings, tr
from statecut.report.control import control_rows

_BLANK = TitleBlock()


def _text(text: str) -> str:
    """In English a sheet keeps the names of results, by which programs find its columns."""
    return clean(text.key if isinstance(text, Keyed) and language() == ENGLISH else text)


def _value(cell: Cell) -> object:
    if isinstance(cell, Precise):
        return cell.value
    if isinstance(cell, Mark):
        return Styled(clean(cell.text), cell.tone)
    if isinstance(cell, Percent):
        return Styled(cell.value, "percent")
    if isinstance(cell, str):
        return _text(cell)
    if isinstance(cell, bool) and language() != ENGLISH:
        return text_of(cell)
    return cell


def sheet_of(table: Table, captions: Sequence[str] = ()) -> Sheet:
    rows = [[_value(cell) for cell in row] for row in table.rows]
    return Sheet(table.title, [_text(header) for header in table.headers], rows, captions)


def _overview(title: str, sections: Sequence[Section], title_block: TitleBlock) -> Sheet:
    """The paragraphs of all sections."""
    statements = [(name, clean(text)) for name, text in control_rows(title_block) if text]
    for section in sections:
        for block in section.blocks:
            if isinstance(block, Paragraph):
                statements.append((clean(section.title), clean(block.text)))
    return Sheet(tr("Overview"), headings("Section", "Statement"), statements, [clean(title)])


def _captions(section: Section, table: Table) -> list[str]:
    captions = [clean(f"{section.title}: {table.title}")]
    if table.note:
        captions.append(clean(table.note))
    return captions


def outline_workbook(title: str, sections: Sequence[Section], title_block: TitleBlock = _BLANK) -> bytes:
    sheets = [_overview(title, sections, title_block)]
    for section in sections:
        for block in section.blocks:
            if isinstance(block, Table) and block.only in ("", "workbook"):
                sheets.append(sheet_of(block, _captions(section, block)))
    return workbook(sheets)
