"""What a document with pages is made of. Lengths are in points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from statecut.records import Record

POINTS_A_MILLIMETRE = 72 / 25.4


class Area(NamedTuple):
    width: float
    height: float


@dataclass(frozen=True)
class Paper(Record):
    """As it stands upright."""

    width: float
    height: float
    side_margin: float = 18 * POINTS_A_MILLIMETRE
    end_margin: float = 20 * POINTS_A_MILLIMETRE

    def area(self, is_landscape: bool) -> Area:
        """That within the margins."""
        across, down = (self.height, self.width) if is_landscape else (self.width, self.height)
        return Area(across - 2 * self.side_margin, down - 2 * self.end_margin)


@dataclass(frozen=True)
class Heading(Record):
    number: str
    text: str
    is_appendix: bool = False
    kind: str = "heading"


@dataclass(frozen=True)
class Prose(Record):
    """`style` is body, note or code."""

    text: str
    style: str = "body"
    kind: str = "prose"


@dataclass(frozen=True)
class Caption(Record):
    """Such as Table 3: Hazards. That of a further piece of the same table or figure `is_continued`."""

    noun: str
    number: int
    text: str
    is_continued: bool = False


@dataclass(frozen=True)
class Column(Record):
    header: str
    width: float
    is_numeric: bool


@dataclass(frozen=True)
class Grid(Record):
    """`fills` has the colour of some cells, by 'ROW,COLUMN'."""

    caption: Caption | None
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    fills: Mapping[str, str]
    font_size: float
    is_landscape: bool
    kind: str = "grid"


@dataclass(frozen=True)
class Transfer(Record):
    """From the point x, y of a picture to the picture with that `anchor`, which is the `sheet` of its figure."""

    x: float
    y: float
    anchor: str
    sheet: int


@dataclass(frozen=True)
class Picture(Record):
    """`scale` is the points to one of the drawing's own units."""

    caption: Caption
    svg: str
    width: float
    height: float
    scale: float
    is_landscape: bool
    anchor: str
    transfers: Sequence[Transfer] = ()
    kind: str = "picture"


Item = Heading | Prose | Grid | Picture


@dataclass(frozen=True)
class Stretch(Record):
    """Some pages that lie the same way."""

    is_landscape: bool
    items: list[Item]


@dataclass(frozen=True)
class Words(Record):
    """The fixed words of a document. `page_of` and `on_page` are patterns with {page}, the first with {pages} too."""

    contents: str
    appendix: str
    page_of: str
    on_page: str
    transfers: str
    disclaimer: str


@dataclass(frozen=True)
class Printed(Record):
    """`cover` follows the control table on the first page. `reference` is the number and the revision."""

    title: str
    subtitle: str
    author: str
    reference: str
    language: str
    paper: Paper
    words: Words
    control: Sequence[tuple[str, str]]
    cover: Sequence[Item]
    stretches: Sequence[Stretch]
