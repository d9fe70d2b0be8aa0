"""Prints an outline as text tables."""

from __future__ import annotations

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from statecut.outline.blocks import Cell, Mark, Paragraph, Section, Table, clean, numeric_columns, text_of
from statecut.outline.wording import tr

_STYLES = {"good": "green", "fair": "cyan", "poor": "yellow", "bad": "bold red"}
_LONG_HEADER = 24  # characters


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with 1, which here means a requirement that is not met."""
        raise BrokenPipeError


def print_outline(title: str, sections: Sequence[Section]) -> None:
    console = _Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = max(console.width, 120)
    console.print(Text(clean(title), "bold"))
    for section in sections:
        blocks = [block for block in section.blocks if isinstance(block, Paragraph | Table) and block.brief]
        if blocks:
            console.print(Text("\n" + clean(section.title), "bold underline"))
        for block in blocks:
            if isinstance(block, Paragraph):
                console.print(Text(clean(block.text)))
            else:
                _print_table(console, block)


def _print_table(console: Console, table: Table) -> None:
    columns = table.brief_columns or range(len(table.headers))
    is_numeric = numeric_columns(table)
    rows = table.rows[: table.brief]
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column in columns:
        header = clean(table.headers[column])
        # A number that is cut or wrapped could be misread, so text gives way first.
        widest = max(len(text_of(row[column])) for row in rows) if is_numeric[column] else None
        if widest:
            grid.add_column(Text(_folded(header)), justify="right", overflow="fold", min_width=widest)
        else:
            grid.add_column(Text(header), justify="left", overflow="fold", min_width=widest)
    for row in rows:
        grid.add_row(*(_cell(row[column]) for column in columns))
    console.print(Text(f"\n{clean(table.title)}", "italic"))
    console.print(grid, crop=False)
    hidden = len(table.rows) - table.brief
    if hidden > 0:
        console.print(Text(tr("... and {count} more in --json and --report", count=hidden), "dim"))


def _folded(header: str) -> str:
    """A long name such as 'hazard.measure' has no space to wrap at, so it is broken after its first dot."""
    if len(header) > _LONG_HEADER and " " not in header:
        return header.replace(".", ".\n", 1)
    return header


def _cell(cell: Cell) -> Text:
    style = _STYLES[cell.tone] if isinstance(cell, Mark) else ""
    return Text(text_of(cell), style)
