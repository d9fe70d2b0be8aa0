"""The styles of a Word file. All formatting is in them, so a company's template can restyle it."""

from __future__ import annotations

from typing import NamedTuple

from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.shared import Pt, RGBColor

from statecut.report.printed.grids import PADDING
from statecut.report.printed.items import Printed
from statecut.report.printed.word_markup import element

TABLE_STYLE = "Statecut Table"
TWIPS_A_POINT = 20
_LOCALES = {"en": "en-GB", "uk": "uk-UA", "ru": "ru-RU"}
_INK = "1C2530"
_ACCENT = "1F4E79"
_MUTED = "55616E"
_FIRST_NUMBERING = 90  # beyond those of python-docx's template


class _Style(NamedTuple):
    """Sizes and spaces are in points."""

    size: float
    before: float = 0
    after: float = 0
    colour: str = _INK
    is_bold: bool = False
    keeps_with_next: bool = False
    alignment: WD_ALIGN_PARAGRAPH | None = None
    base: str = "Normal"
    font: str = "Arial"


_STYLES = {
    "Normal": _Style(10, before=4, after=4),
    "Title": _Style(24, before=50, after=6, colour=_ACCENT, is_bold=True),
    "Subtitle": _Style(13, after=18, colour=_MUTED),
    "Heading 1": _Style(13, before=16, after=6, colour=_ACCENT, is_bold=True, keeps_with_next=True),
    "Appendix Heading": _Style(13, after=6, colour=_ACCENT, is_bold=True, keeps_with_next=True, base="Heading 1"),
    "TOC Heading": _Style(13, after=6, colour=_ACCENT, is_bold=True, keeps_with_next=True),
    "toc 1": _Style(10, after=2),
    "Caption": _Style(9, before=10, after=4, is_bold=True),
    "Lead": _Style(11, before=14, after=6, is_bold=True),
    "Note": _Style(8, before=3, after=8, colour=_MUTED),
    "Code": _Style(8, before=6, after=6, font="Courier New"),
    "Figure": _Style(10, before=10, keeps_with_next=True, alignment=WD_ALIGN_PARAGRAPH.CENTER),
    "Table Text": _Style(8.5, before=1.5, after=1.5),
    "Table Number": _Style(8.5, before=1.5, after=1.5, alignment=WD_ALIGN_PARAGRAPH.RIGHT, base="Table Text"),
    "Small Table Text": _Style(7.5, before=1.5, after=1.5),
    "Small Table Number": _Style(7.5, before=1.5, after=1.5, alignment=WD_ALIGN_PARAGRAPH.RIGHT),
    "Header": _Style(8, colour=_MUTED),
    "Footer": _Style(8, colour=_MUTED),
}


def add_styles(document: Document, printed: Printed) -> None:
    for name, look in _STYLES.items():
        _set_style(document, name, look)
    styles = document.styles
    styles["Normal"].element.rPr.append(element("lang", val=_LOCALES[printed.language]))
    styles["Appendix Heading"].paragraph_format.page_break_before = True
    styles["TOC Heading"].paragraph_format.page_break_before = True
    right_edge = Pt(printed.paper.area(is_landscape=False).width)
    styles["toc 1"].paragraph_format.tab_stops.add_tab_stop(right_edge, WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS)
    for name in ("Header", "Footer"):
        styles[name].paragraph_format.tab_stops.clear_all()
    _number(document, "Heading 1", _FIRST_NUMBERING, "decimal", "%1")
    _number(document, "Appendix Heading", _FIRST_NUMBERING + 1, "upperLetter", f"{printed.words.appendix} %1.")
    _add_table_style(document)


def _set_style(document: Document, name: str, look: _Style) -> None:
    styles = document.styles
    if name not in styles:
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name.lower().startswith("toc"))
    style = styles[name]
    if name != "Normal":
        style.base_style = styles[look.base]
    if style.element.rPr is not None:  # the template's theme fonts would win over a named one
        style.element.remove(style.element.rPr)
    style.font.name = look.font
    style.font.size = Pt(look.size)
    style.font.bold = look.is_bold or None
    style.font.color.rgb = RGBColor.from_string(look.colour)
    spacing = style.paragraph_format
    spacing.space_before = Pt(look.before)
    spacing.space_after = Pt(look.after)
    spacing.line_spacing = 1
    spacing.keep_with_next = look.keeps_with_next or None
    spacing.alignment = look.alignment


def _number(document: Document, name: str, number: int, form: str, pattern: str) -> None:
    """Word numbers the paragraphs of this style itself, so that sections can be moved and merged."""
    style = document.styles[name]
    level = element(
        "lvl",
        element("start", val=1),
        element("numFmt", val=form),
        element("pStyle", val=style.style_id),
        element("suff", val="space"),
        element("lvlText", val=pattern),
        ilvl=0,
    )
    numbering = document.part.numbering_part.element
    numbering.insert(0, element("abstractNum", level, abstractNumId=number))
    style.element.get_or_add_pPr().get_or_add_numPr().get_or_add_numId().val = numbering.add_num(number).numId


def _add_table_style(document: Document) -> None:
    style = document.styles.add_style(TABLE_STYLE, WD_STYLE_TYPE.TABLE)
    rules = (element(side, val="single", sz=4, space=0, color="C3CCD6") for side in ("top", "bottom", "insideH"))
    margins = (element(side, w=round(PADDING * TWIPS_A_POINT), type="dxa") for side in ("left", "right"))
    style.element.append(element("tblPr", element("tblBorders", *rules), element("tblCellMar", *margins)))
    shading = element("tcPr", element("shd", val="clear", color="auto", fill="EAF0F6"))
    style.element.append(element("tblStylePr", element("rPr", element("b")), shading, type="firstRow"))
