"""How each spreadsheet was read: its header, the role of each column, and the rows that were left out."""

from __future__ import annotations

from collections.abc import Iterable

from statecut.language.readings import TableReading
from statecut.outline.blocks import Block, Paragraph, Table
from statecut.outline.locale import ENGLISH, language
from statecut.outline.result_texts import worded
from statecut.outline.wording import headings, listed, tr, trn

_MOST_COLUMNS = 300


def reading_blocks(tables: Iterable[TableReading], brief: bool) -> list[Block]:
    """With `brief` the terminal shows them too."""
    blocks: list[Block] = []
    for table in tables:
        name = tr("{file}, sheet '{sheet}'", file=table.file, sheet=table.sheet) if table.sheet else table.file
        rows = [(column.column, column.header, _role(column.role)) for column in table.columns]
        blocks.append(Paragraph(_description(name, table), brief=brief))
        blocks.append(
            Table(
                tr("Columns of {name}", name=name),
                headings("Column", "Its header", "Role"),
                rows,
                brief=_MOST_COLUMNS if brief else 0,
                printed=0,
            )
        )
    return blocks


def _role(role: str | None) -> str:
    """In English it is shown as --column takes it."""
    if not role:
        return tr("(not used)")
    if language() == ENGLISH:
        return role
    words = role.replace("_", " ")
    return worded(words) if worded(words) != words else worded(words.capitalize()).lower()


def _description(name: str, table: TableReading) -> str:
    first = table.header_rows[0]
    last = table.header_rows[-1]
    rows = trn("{count} row", "{count} rows", table.rows)
    sentences = [
        tr(
            "{name} is read as a table of the kind '{kind}', with {rows}.",
            name=name,
            kind=worded(table.kind),
            rows=rows,
        )
    ]
    sentences.append(
        tr("Its header is in row {first}.", first=first)
        if first == last
        else tr("Its header is in rows {first} to {last}.", first=first, last=last)
    )
    sentences += [
        tr("The key to the {role} is at {place}.", role=worded(role), place=place) for role, place in table.keys.items()
    ]
    for left_out in table.left_out:
        numbers = listed(left_out.rows, 40)
        reason = worded(left_out.reason)
        sentences.append(
            tr("Left out, rows {numbers}: {reason}.", numbers=numbers, reason=reason)
            if len(left_out.rows) > 1
            else tr("Left out, row {numbers}: {reason}.", numbers=numbers, reason=reason)
        )
    return " ".join(sentences)
