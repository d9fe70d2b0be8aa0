"""Writes a document as a Word file, with real styles, tables and fields. Text enters only as the text of runs."""

from __future__ import annotations

import copy
import datetime
import io
import itertools
import re
from collections.abc import Sequence

import docx
from docx.enum.section import WD_ORIENTATION
from docx.enum.text import WD_TAB_ALIGNMENT
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from docx.oxml import parse_xml
from docx.section import Section
from docx.shared import Pt
from docx.text.paragraph import Paragraph

from statecut.report.printed.grids import PADDING, width_in_ems
from statecut.report.printed.items import Caption, Column, Grid, Heading, Item, Picture, Printed, Prose
from statecut.report.printed.layout import pictures_of
from statecut.report.printed.typesetting import figures
from statecut.report.printed.word_markup import (
    Element,
    append,
    bookmark,
    element,
    field,
    field_mark,
    field_opening,
    in_word_alone,
    link,
    run,
    with_fields,
)
from statecut.report.printed.word_styles import TABLE_STYLE, TWIPS_A_POINT, add_styles

_PROSE_STYLES = {"body": "Normal", "note": "Note", "code": "Code", "lead": "Lead"}
_CONTROL_NAME_WIDTH = 130
_LONGEST_PROPERTY = 255
_LONGEST_HEAD = 70
# Word shows the SVG where it can, and else the PNG that holds this.
_SVG_EXTENSION = """<a:extLst xmlns:a="http://schemas.openxmlformats.org/drawingml/2006/main">
<a:ext uri="{{96DAC541-7B7A-43D3-8B79-37D633B846F1}}">
<asvg:svgBlip xmlns:asvg="http://schemas.microsoft.com/office/drawing/2016/SVG/main"
xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships" r:embed="{relation}"/>
</a:ext></a:extLst>"""


def written(printed: Printed, notes: list[str]) -> bytes:
    drawings = [picture.svg for picture in pictures_of(printed)]
    writer = _Writer(printed, figures(drawings, "png", notes) if drawings else [])
    return writer.content()


def _anchor(heading: Heading) -> str:
    return f"_Toc_section_{heading.number}"


class _Writer:
    def __init__(self, printed: Printed, images: Sequence[bytes]) -> None:
        self._printed = printed
        self._images = iter(images)
        self._numbers = itertools.count(1)
        self._document = docx.Document()
        add_styles(self._document, printed)

    def content(self) -> bytes:
        self._set_page(self._document.sections[0], is_landscape=False)
        self._document.sections[0].different_first_page_header_footer = True
        self._add_cover()
        self._add_contents()
        for position, stretch in enumerate(self._printed.stretches):
            if position or stretch.is_landscape:
                section = self._document.add_section()
                section.different_first_page_header_footer = False
                self._set_page(section, stretch.is_landscape)
            for item in stretch.items:
                self._add(item)
        self._set_properties()
        stream = io.BytesIO()
        self._document.save(stream)
        return stream.getvalue()

    def _set_properties(self) -> None:
        """The two like times tell later that nobody has saved the file since."""
        properties = self._document.core_properties
        properties.title = self._printed.title[:_LONGEST_PROPERTY]
        properties.author = self._printed.author[:_LONGEST_PROPERTY]
        properties.comments = ""
        properties.last_modified_by = "Statecut"
        properties.created = properties.modified = datetime.datetime.now(datetime.UTC)
        settings = self._document.settings.element
        (compatibility,) = settings.xpath("w:compat")
        compatibility.addprevious(element("updateFields", val="true"))  # only a word processor knows its pages

    def _set_page(self, section: Section, is_landscape: bool) -> None:
        printed = self._printed
        paper = printed.paper
        section.orientation = WD_ORIENTATION.LANDSCAPE if is_landscape else WD_ORIENTATION.PORTRAIT
        section.page_width = Pt(paper.height if is_landscape else paper.width)
        section.page_height = Pt(paper.width if is_landscape else paper.height)
        section.left_margin = section.right_margin = Pt(paper.side_margin)
        section.top_margin = section.bottom_margin = Pt(paper.end_margin)
        section.header_distance = section.footer_distance = Pt(paper.end_margin / 2)
        page_number = with_fields(printed.words.page_of, {"page": "PAGE", "pages": "NUMPAGES"})
        head = (section.header, printed.title[:_LONGEST_HEAD], [run(printed.subtitle[:_LONGEST_HEAD])])
        for margin, left, right in (head, (section.footer, printed.reference, page_number)):
            margin.is_linked_to_previous = False
            line = margin.paragraphs[0]
            line.paragraph_format.tab_stops.add_tab_stop(Pt(paper.area(is_landscape).width), WD_TAB_ALIGNMENT.RIGHT)
            append(line, run(f"{left}\t"), *right)

    def _paragraph(self, text: str, style: str) -> Paragraph:
        return self._document.add_paragraph(text, style)

    def _add_cover(self) -> None:
        printed = self._printed
        self._paragraph(printed.title, "Title")
        self._paragraph(printed.subtitle, "Subtitle")
        width = printed.paper.area(is_landscape=False).width
        columns = [Column("", _CONTROL_NAME_WIDTH, False), Column("", width - _CONTROL_NAME_WIDTH, False)]
        self._add_grid(Grid(None, columns, printed.control, {}, 10, is_landscape=False))
        for item in printed.cover:
            if isinstance(item, Grid):  # or Word would join it to the table above
                self._paragraph("", "Note")
            self._add(item)
        self._paragraph(printed.words.disclaimer, "Note")

    def _add_contents(self) -> None:
        """LibreOffice leaves the page numbers in a field of contents blank, and works out those that stand alone."""
        words = self._printed.words
        self._paragraph(words.contents, "TOC Heading")
        items = (item for stretch in self._printed.stretches for item in stretch.items)
        headings = [item for item in items if isinstance(item, Heading)]
        for heading in headings:
            line = self._paragraph("", "toc 1")
            if heading is headings[0]:
                append(line, in_word_alone(field_opening(r'TOC \o "1-1" \h \z \t "Appendix Heading,1"')))
            number = f"{words.appendix} {heading.number}." if heading.is_appendix else heading.number
            page = field(rf"PAGEREF {_anchor(heading)} \h")
            append(line, link(_anchor(heading), [run(f"{number} {heading.text}\t"), *page]))
            if heading is headings[-1]:
                append(line, in_word_alone([field_mark("end")]))

    def _add(self, item: Item) -> None:
        match item:
            case Heading():
                line = self._paragraph(item.text, "Appendix Heading" if item.is_appendix else "Heading 1")
                bookmark(line, _anchor(item), next(self._numbers))
            case Prose():
                self._paragraph(item.text, _PROSE_STYLES[item.style])
            case Grid():
                self._add_grid(item)
            case Picture():
                self._add_picture(item)

    def _add_caption(self, caption: Caption, sequence: str) -> Paragraph:
        line = self._paragraph(caption.noun, "Caption")
        code = rf"SEQ {sequence} \* ARABIC" + r" \c" * caption.is_continued
        append(line, *field(code, str(caption.number)), run(f". {caption.text}"))
        return line

    def _add_grid(self, grid: Grid) -> None:
        """The rows are made as XML, since python-docx searches the whole table for each cell."""
        if grid.caption:
            sequence = "Table" if grid.caption.noun.endswith(" ") else "Listing"
            self._add_caption(grid.caption, sequence).paragraph_format.keep_with_next = True
        table = self._document.add_table(0, len(grid.columns), TABLE_STYLE)
        table.autofit = False
        for own, column in zip(table.columns, grid.columns):
            own.width = Pt(column.width)
        blank = element("tr", element("trPr", element("cantSplit")), *(self._cell(each, grid) for each in grid.columns))
        headers = [column.header for column in grid.columns]
        if any(headers):
            header = _row(blank, headers, {})
            header[0].append(element("tblHeader"))
            for properties in header.xpath(".//w:pPr"):
                properties.append(element("keepNext"))
            table._tbl.append(header)
        else:
            table._tbl.tblPr.remove(table._tbl.tblPr[-1])  # its look, which has a header row
            table._tbl.tblPr.append(element("tblLook", val="0000"))
        for number, cells in enumerate(grid.rows):
            fills = {place: fill for place in range(len(cells)) if (fill := grid.fills.get(f"{number},{place}"))}
            texts = [_unbroken(text, column, grid.font_size) for text, column in zip(cells, grid.columns)]
            table._tbl.append(_row(blank, texts, fills))

    def _cell(self, column: Column, grid: Grid) -> Element:
        name = "Small " * (grid.font_size < 8) + ("Table Number" if column.is_numeric else "Table Text")
        style = element("pStyle", val=self._document.styles[name].style_id)
        width = element("tcW", w=round(column.width * TWIPS_A_POINT), type="dxa")
        text = run(" ")
        return element("tc", element("tcPr", width), element("p", element("pPr", style), text))

    def _add_picture(self, picture: Picture) -> None:
        line = self._paragraph("", "Figure")
        shape = line.add_run().add_picture(io.BytesIO(next(self._images)), Pt(picture.width), Pt(picture.height))
        shape._inline.docPr.set("descr", picture.caption.text)
        shape._inline.attrib.update({"distL": "0", "distR": "0"})
        number = next(self._numbers)
        part = self._document.part
        svg = Part(PackURI(f"/word/media/drawing{number}.svg"), "image/svg+xml", picture.svg.encode(), part.package)
        extension = _SVG_EXTENSION.format(relation=part.relate_to(svg, RELATIONSHIP_TYPE.IMAGE))
        shape._inline.graphic.graphicData.pic.blipFill.blip.append(parse_xml(extension))
        bookmark(line, picture.anchor, number)
        caption = self._add_caption(picture.caption, "Figure")
        if picture.transfers:
            caption.paragraph_format.keep_with_next = True
            self._add_transfers(picture)

    def _add_transfers(self, picture: Picture) -> None:
        """A picture cannot hold fields, so the pages of its transfers stand below it."""
        words = self._printed.words
        line = self._paragraph(f"{words.transfers}: ", "Note")
        targets = sorted({(transfer.sheet, transfer.anchor) for transfer in picture.transfers})
        for position, (sheet, anchor) in enumerate(targets):
            page = with_fields(words.on_page, {"page": rf"PAGEREF {anchor} \h"})
            append(line, run("; " * bool(position)), link(anchor, [run(f"{sheet} → "), *page]))


def _unbroken(text: str, column: Column, font_size: float) -> str:
    """Where a cell has several lines, Word would end one at the sign of an exponent, or before a percent sign."""
    if " " not in text or font_size * width_in_ems(text) <= column.width - 2 * PADDING:
        return text
    return re.sub(r"(?<=\de)-(?=\d)", "\u2011", text).replace(" %", "\u00a0%")


def _row(blank: Element, texts: Sequence[str], fills: dict[int, str]) -> Element:
    row = copy.deepcopy(blank)
    for place, ((properties, paragraph), text) in enumerate(zip(row[1:], texts)):
        if text.isprintable():
            paragraph[1][0].text = text
        else:  # the run knows what to make of a tab or a line break
            paragraph[1].text = text
        if place in fills:
            properties.append(element("shd", val="clear", color="auto", fill=fills[place].lstrip("#")))
    return row
