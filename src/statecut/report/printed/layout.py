"""Turns an outline into a document: a title page with the verdicts, numbered sections, and an appendix of listings."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence

from statecut.language.title_block import PAPERS, TitleBlock
from statecut.outline.blocks import Block, Figure, Paragraph, Section, Table, clean, without_empty_columns
from statecut.outline.wording import tr
from statecut.report.control import control_rows
from statecut.report.printed.grids import grids
from statecut.report.printed.items import (
    POINTS_A_MILLIMETRE,
    Caption,
    Grid,
    Heading,
    Item,
    Paper,
    Picture,
    Printed,
    Prose,
    Stretch,
    Words,
)
from statecut.report.printed.pictures import LEAST_TEXT, pictures, smallest_font
from statecut.version import VERSION

_COVER_ROWS = 9
_SHORT_LISTING = 12  # rows, which stay where they are
_LONG_TABLE = 60  # rows, beyond which any table is a listing
_MOST_ROWS = 5000


def _is_printed(block: Block) -> bool:
    if isinstance(block, Table):
        return block.only in ("", "page") and bool(block.rows) and block.printed != 0
    if isinstance(block, Paragraph):
        return block.brief or not block.code  # a long formula says no more than the tree beside it
    return block.printed


def _first_rows(table: Table, count: int) -> Table:
    if len(table.rows) <= count:
        return table
    note = tr("Shown are {shown} of {count} rows; the workbook has them all.", shown=count, count=len(table.rows))
    return table._replace(rows=table.rows[:count], note=f"{table.note} {note}".strip())


class _Body:
    """Numbers the tables and figures as they come. Listings are numbered apart, as A1, A2 and so on."""

    def __init__(self, paper: Paper) -> None:
        self._paper = paper
        self._tables = 0
        self._figures = 0
        self._listings: list[Table] = []

    def items(self, sections: Sequence[Section]) -> Iterator[Item]:
        kept = (section for section in sections if any(map(_is_printed, section.blocks)))
        for number, section in enumerate(kept, 1):
            yield Heading(str(number), clean(section.title))
            for block in filter(_is_printed, section.blocks):
                yield from self._block(block, section)
        if self._listings:
            yield Heading("A", tr("Listings"), is_appendix=True)
        for number, table in enumerate(self._listings, 1):
            yield from self._table(table, Caption(f"{tr('Table')} A", number, clean(table.title)))

    def _block(self, block: Block, section: Section) -> Iterator[Item]:
        if isinstance(block, Paragraph):
            yield Prose(clean(block.text), "code" if block.code else "body")
        elif isinstance(block, Figure):
            yield from self._figure(block)
        else:
            table = _first_rows(block, block.printed or _MOST_ROWS)
            if len(table.rows) > (_SHORT_LISTING if table.listing else _LONG_TABLE):
                self._listings.append(table._replace(title=f"{table.title} ({section.title})"))
                text = tr("{title}: see table A{number}.", title=table.title, number=len(self._listings))
                yield Prose(clean(text))
            else:
                self._tables += 1
                yield from self._table(table, Caption(f"{tr('Table')} ", self._tables, clean(table.title)))

    def _table(self, table: Table, caption: Caption) -> Iterator[Item]:
        yield from grids(table, caption, self._paper)
        if table.note:
            yield Prose(clean(table.note), "note")

    def _figure(self, figure: Figure) -> Iterator[Item]:
        drawing = figure.drawn()
        notes = [drawing.note]
        if drawing.pages:
            self._figures += 1
        else:
            notes.insert(0, f"{figure.title}.")
        made = list(pictures(drawing, Caption(f"{tr('Figure')} ", self._figures, clean(figure.title)), self._paper))
        if any(picture.scale * smallest_font(picture.svg) < LEAST_TEXT - 0.01 for picture in made):
            notes.append(tr("It is reduced to fit the page. Enlarge it on a screen, or export it by itself."))
        yield from made
        if any(notes):
            yield Prose(clean(" ".join(notes).strip()), "note")


def _stretches(items: Sequence[Item]) -> list[Stretch]:
    """Text and tables stay on a turned page until the next section. A heading goes with what follows."""
    stretches = [Stretch(False, [])]
    waiting: list[Item] = []
    for item in items:
        current = stretches[-1]
        if isinstance(item, Heading):
            current.items.extend(waiting)
            waiting = [item]
        elif isinstance(item, Prose):
            (waiting or current.items).append(item)
        else:
            stays_turned = current.is_landscape and isinstance(item, Grid) and not waiting
            if item.is_landscape != current.is_landscape and not stays_turned:
                stretches.append(Stretch(item.is_landscape, []))
            stretches[-1].items.extend([*waiting, item])
            waiting = []
    stretches[-1].items.extend(waiting)
    return [stretch for stretch in stretches if stretch.items]


def _cover(opening: Section, paper: Paper) -> Iterator[Item]:
    """The blocks that lead. Where none does, the first paragraph and the first table."""
    blocks = [block for block in opening.blocks if _is_printed(block) and not isinstance(block, Figure)]
    leading = [block for block in blocks if block.leads]
    for kind in () if leading else (Paragraph, Table):
        leading += [block for block in blocks if isinstance(block, kind)][:1]
    for block in leading:
        if isinstance(block, Paragraph):
            yield Prose(clean(block.text), "lead")
            continue
        table = without_empty_columns(block._replace(rows=block.rows[:_COVER_ROWS]))
        yield next(grids(table, None, paper, may_turn=False))
        if len(block.rows) > _COVER_ROWS:
            yield Prose(tr("Section 1 has all {count} rows.", count=len(block.rows)), "note")


def laid_out(title: str, subtitle: str, sections: Sequence[Section], block: TitleBlock) -> Printed:
    width, height = PAPERS[block.paper]
    paper = Paper(width * POINTS_A_MILLIMETRE, height * POINTS_A_MILLIMETRE)
    revision = tr("rev. {revision}", revision=block.revision) if block.revision else ""
    dated = block._replace(date=block.date or datetime.date.today().isoformat())
    words = Words(
        contents=tr("Contents"),
        appendix=tr("Appendix"),
        page_of=tr("Page {page} of {pages}"),
        on_page=tr("p. {page}"),
        transfers=tr("Transfers"),
        disclaimer=tr("Made with Statecut {version}, which is not a certified or qualified tool.", version=VERSION),
    )
    return Printed(
        title=clean(title),
        subtitle=clean(subtitle),
        author=clean(block.author),
        reference=clean(", ".join(filter(None, (block.number, revision)))),
        language=block.language,
        paper=paper,
        words=words,
        control=[(name, clean(text)) for name, text in control_rows(dated)],
        cover=list(_cover(sections[0], paper)),
        stretches=_stretches(list(_Body(paper).items(sections))),
    )


def pictures_of(printed: Printed) -> list[Picture]:
    return [item for stretch in printed.stretches for item in stretch.items if isinstance(item, Picture)]
