"""A neutral outline of a report, which the terminal, the HTML page, the workbook and the documents each render."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from statecut.errors import LimitError, UndefinedError
from statecut.outline.numbers import Precise, number, percentage
from statecut.outline.result_texts import worded
from statecut.outline.wording import tr

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_TONES = {"meets": "good", "marginal": "poor", "fails": "bad"}
_SAMPLED_ROWS = 200  # enough to tell what a column holds


class Percent(NamedTuple):
    value: float | None


class Mark(NamedTuple):
    """A word with a colour. The tones are good, fair, poor and bad."""

    text: str
    tone: str


Cell = str | int | float | Precise | Percent | Mark | None


class Paragraph(NamedTuple):
    text: str
    code: bool = False
    brief: bool = True  # whether the terminal shows it
    leads: bool = False  # whether a document has it on its first page too


class Table(NamedTuple):
    """`brief` is how many rows the terminal shows, and `brief_columns` which columns (by default all).

    A document prints only the first `printed` rows of a ranked table, and moves a `listing` to its appendix.
    """

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    brief: int = 20
    brief_columns: Sequence[int] | None = None
    faults: Sequence[Sequence[str]] | None = None  # for each row, the faults that it lights in the tree
    only: str = ""  # terminal, page or workbook, if it is not for all. Documents count as pages.
    printed: int | None = None
    listing: bool = False
    leads: bool = False  # whether a document has its first rows on its first page too


class Link(NamedTuple):
    """From the point x, y of one page of a drawing to another page. Those count from 0."""

    page: int
    x: float
    y: float
    target: int


class Drawing(NamedTuple):
    """SVG pages, and what the reader should know about them."""

    pages: Sequence[str]
    note: str = ""
    links: Sequence[Link] = ()


class Figure(NamedTuple):
    """Drawn only when a page needs it."""

    title: str
    draw: Callable[[], Drawing]
    printed: bool = True  # whether a document has it

    def drawn(self) -> Drawing:
        try:
            return self.draw()
        except (LimitError, UndefinedError) as error:
            return Drawing([], tr("Not drawn: {cause}.", cause=worded(error.cause)))


Block = Paragraph | Table | Figure


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


def marked(word: str | None) -> Mark | None:
    """A verdict or a risk level in its colour."""
    return Mark(worded(word), _TONES.get(word, "fair")) if word else None


def clean(text: str) -> str:
    """Text without the control characters that terminals obey and XML forbids."""
    return _CONTROL.sub("\ufffd", text)


def text_of(cell: Cell) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, str):
        return clean(cell)
    if isinstance(cell, Percent):
        return "-" if cell.value is None else percentage(cell.value)
    if isinstance(cell, Precise):
        return cell.text
    if isinstance(cell, Mark):
        return clean(cell.text)
    if isinstance(cell, bool):
        return tr("yes") if cell else tr("no")
    return number(cell)


def numeric_columns(table: Table) -> list[bool]:
    def is_numeric(cell: Cell) -> bool:
        return isinstance(cell, int | float | Precise | Percent) and not isinstance(cell, bool)

    rows = table.rows[:_SAMPLED_ROWS]
    return [any(is_numeric(row[column]) for row in rows) for column in range(len(table.headers))]


def without_empty_columns(table: Table) -> Table:
    if table.only == "workbook":  # it is there to be filled in
        return table
    blanks = (None, "", Percent(None))

    def has_content(column: int) -> bool:
        return any(row[column] not in blanks for row in table.rows)

    kept = [column for column in range(len(table.headers)) if has_content(column)]
    brief_columns = table.brief_columns
    if brief_columns:
        brief_columns = [kept.index(column) for column in brief_columns if column in kept]
    return table._replace(
        headers=[table.headers[column] for column in kept],
        rows=[[row[column] for column in kept] for row in table.rows],
        brief_columns=brief_columns,
    )


def merged(warnings: Iterable[str]) -> list[str]:
    """The warnings, with those that say the same of several hazards, sequences or end states as one."""
    names_of: dict[tuple[str, str], list[str]] = {}
    for text in warnings:
        if found := re.fullmatch(r"(hazard|sequence|end state) ('[^']*') has (no .*)", text, re.DOTALL):
            noun, name, lack = found.groups()
            names_of.setdefault((noun, lack), []).append(name)
        else:
            names_of.setdefault(("", text), [])
    return [_said_of(noun, names, text) for (noun, text), names in names_of.items()]


def _said_of(noun: str, names: Sequence[str], text: str) -> str:
    if not names:
        return text
    if len(names) == 1:
        return f"{noun} {names[0]} has {text}"
    return f"{noun}s {', '.join(names)} have {text}"
