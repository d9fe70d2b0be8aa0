"""Renders an outline as one HTML file that needs no network."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from importlib import resources
from typing import TYPE_CHECKING

from statecut.language.title_block import TitleBlock
from statecut.outline.blocks import Figure, Section, clean, numeric_columns, text_of
from statecut.outline.locale import language
from statecut.outline.wording import tr
from statecut.report.control import control_rows

if TYPE_CHECKING:
    from jinja2 import Template

_MOST_ROWS = 1000
_BLANK = TitleBlock()


def asset(name: str) -> str:
    return resources.files("statecut.report").joinpath(name).read_text(encoding="utf-8")


def _class_name(item: object) -> str:
    return type(item).__name__


def _rows_left_out(shown: int, count: int) -> str:
    return tr("Shown are {shown} of {count} rows; the JSON and the workbook have them all.", shown=shown, count=count)


@functools.cache
def _template() -> Template:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(text=text_of, clean=clean, numeric=numeric_columns, drawn=Figure.drawn, kind=_class_name)
    environment.globals.update(rows_left_out=_rows_left_out)
    return environment.from_string(asset("page.html"))


def body(sections: Sequence[Section], most_rows: int = _MOST_ROWS) -> str:
    """The sections alone, to be placed in another page."""
    return _template().render(sections=sections, title=None, most_rows=most_rows)


def page(title: str, subtitle: str, sections: Sequence[Section], title_block: TitleBlock = _BLANK) -> str:
    page_number = tr("Page {page} of {pages}", page='" counter(page) "', pages='" counter(pages) "')
    footer = f'@page {{ @bottom-right {{ content: "{page_number}"; font: 8pt sans-serif; }} }}'
    return _template().render(
        sections=sections,
        title=title,
        subtitle=subtitle,
        style=asset("page.css") + footer,
        most_rows=_MOST_ROWS,
        language=language(),
        contents=tr("Contents"),
        control=[row for row in control_rows(title_block) if row[1]],
    )
