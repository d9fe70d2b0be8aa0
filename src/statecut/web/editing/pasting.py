"""Brings rows into a table of the model, from the clipboard or from the spreadsheet that it names."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from statecut.errors import ModelError
from statecut.formats.tables.reader import Options, read_table, survey_table
from statecut.formats.yaml_editing.plain import Data, plain
from statecut.language.document import EXTRA, HEADER, Node, as_entries
from statecut.language.units import parse_unit
from statecut.web.editing.grids import bare, merged_rows, new_row, set_cell
from statecut.web.editing.paths import Request, as_list, at, tidied
from statecut.web.editing.source import Source
from statecut.web.editing.tables import NAME, TABLES, EditedTable
from statecut.web.hints import keys_at, title_of

_RANKS = ("severity", "occurrence", "detection")
_PRODUCTS = ("rpn", "rpn_after")
_CLIPBOARD = "the pasted rows"
_TITLE_AND_UNIT = re.compile(r"(.*?)\s*[(\[,]\s*([^()\[\],]+?)\s*[)\]]?")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?")


class _Column(NamedTuple):
    """The `unit` is that of its title, and goes with each bare number under it."""

    key: str
    unit: str = ""

    def with_unit(self, cell: str) -> str:
        return f"{cell} {self.unit}" if self.unit and _NUMBER.fullmatch(cell) else cell


def paste(model: Data, request: Request) -> None:
    """Rows with a header are added, whatever its order. Other cells go over the `rows` and `columns` that are named."""
    table = TABLES[request["table"]]
    text = request["text"].replace("\r\n", "\n")
    lines = [[tidied(cell) for cell in line] for line in csv.reader(io.StringIO(text), delimiter="\t")]
    while lines and not any(lines[-1]):
        lines.pop()
    if not lines:
        return
    if len(lines) == 1 and len(lines[0]) > 2 and table.kind and _header(table, lines[0]):
        raise ModelError("only a header was pasted", remedy="Copy the rows with it.")
    columns = _header(table, lines[0]) if len(lines) > 1 else None
    if len(lines) > 1 and table.kind and _has_known_header(table, text):
        sheet = read_table(text.encode(), _CLIPBOARD, [table.kind.layout], Options(keep_extra=True), request["notes"])
        new_row(model, table)  # which refuses a table that is a file
        earlier = [row for row in as_list(at(model, table.rows_path(model))) if row]
        table.set_rows(model, [*earlier, *_as_written(table, sheet.rows.items, request["notes"])])
        return
    targets = [] if columns else list(request["rows"])
    lines = lines[1:] if columns else lines
    columns = columns or [_Column(key) for key in request["columns"]]
    if any(any(line[len(columns) :]) for line in lines):
        remedy = "Paste further to the left, add columns, or copy the header row too."
        raise ModelError("the pasted rows have more cells than there are columns", remedy=remedy)
    for position, line in enumerate(lines):
        given = {column.key: column.with_unit(cell) for column, cell in zip(columns, line)}
        if position < len(targets):
            row = targets[position]
            if given.get(NAME) not in (None, "", row):
                request["notes"].append(f"'{row}' is now '{given[NAME]}', wherever it is used.")
        elif not any(line):
            continue
        elif given.get(NAME) in (at(model, table.path) or ()):
            row = given[NAME]
        else:
            row = new_row(model, table)
        for key, cell in given.items():
            row = set_cell(model, table, row, key, cell) if cell or key != NAME else row


def _has_known_header(table: EditedTable, text: str) -> bool:
    assert table.kind is not None
    has_columns = "\t" in text or len(re.findall("[;,]", text.partition("\n")[0])) > 1
    return has_columns and survey_table(text.encode(), _CLIPBOARD, [table.kind.layout], Options()).layout is not None


def _header(table: EditedTable, cells: Sequence[str]) -> list[_Column] | None:
    """The columns of a row of titles. One that has some titles and some other words is an error."""
    keys = [*table.columns.split(), *keys_at([*table.path, "*"])]
    known = {title_of(key, table.path[0]).lower(): key for key in keys} | {key: key for key in keys}
    known |= dict.fromkeys(("name", "id", table.title.lower().removesuffix("s")), NAME) if table.prefix else {}
    found = [_column(cell, known) for cell in cells]
    columns = [column for column in found if column]
    has_name_title = _Column(NAME) in columns and not any(map(_NUMBER.fullmatch, cells))
    if len(columns) < min(2, len(cells)) and not has_name_title:
        return None
    if not all(found) and not table.kind:
        unknown = ", ".join(f"'{cell}'" for cell, column in zip(cells, found) if not column)
        remedy = "Use the titles of the grid's columns."
        raise ModelError(f"the pasted header has unknown columns: {unknown}", remedy=remedy)
    return columns if columns and all(found) else None


def _column(title: str, known: dict[str, str]) -> _Column | None:
    if title.lower() in known:
        return _Column(known[title.lower()])
    parts = _TITLE_AND_UNIT.fullmatch(title)
    if parts and parts[1].lower() in known and parse_unit(parts[2]):
        return _Column(known[parts[1].lower()], parts[2].removeprefix("1"))
    return None


def _as_written(table: EditedTable, rows: Sequence[Node], remarks: list[str]) -> Iterator[dict[str, str]]:
    """Rows of a spreadsheet as those of a model. Columns of the user's own go into the notes."""
    allowed = keys_at([*table.path, "*"])
    for node in rows:
        row: dict[str, str] = {}
        notes = []
        cells = {key: bare(tidied(text)) for key, text in plain(as_entries(node, "a row")).items() if tidied(text)}
        for key, text in cells.items():
            if key.startswith(EXTRA):
                notes.append(f"{key.removeprefix(EXTRA)}: {text}")
            elif key in allowed:
                row[key] = text
            elif key in _PRODUCTS and not _is_product(cells, key):
                if key == "rpn" and not all(rank in cells for rank in _RANKS):
                    raise _lacking(key, node)  # there the sheet's own number is judged
                notes.append(f"{key.replace('rpn', 'RPN').replace('_', ' ')} in the sheet: {text}")
                remarks.append(f"The RPN {text} is not the product of its row's ranks, so it went into the notes.")
            elif _has_its_own_meaning(key, text):
                raise _lacking(key, node)
        if notes:
            row["notes"] = "; ".join(filter(None, [row.get("notes"), *notes]))
        yield row


def _is_product(cells: dict[str, str], key: str) -> bool:
    """Whether an RPN is no more than its ranks say. A sheet's formula gives 0 for a row that is not rated."""
    ranks = [cells.get(rank + key.removeprefix("rpn"), cells.get(rank, "")) for rank in _RANKS]
    given = [int(rank) for rank in ranks if rank.isdecimal()]
    return cells[key] == "0" or (bool(given) and cells[key] == str(math.prod(given)))


def _has_its_own_meaning(key: str, text: str) -> bool:
    """The title of a rank has one if it gives a range."""
    if key.removeprefix(HEADER) in _PRODUCTS:
        return False
    return key.removeprefix(HEADER) not in _RANKS or re.search(r"\d", text) is not None


def _lacking(key: str, row: Node) -> ModelError:
    cause = f"the sheet's '{key.rpartition(':')[2]}' has a scale or a meaning that rows of a model lack"
    return ModelError(cause, row.place, "Keep the table in its file, and drop that on the page.")


def take_in(model: Data, request: Request) -> None:
    """Replaces the names of spreadsheets by their rows. The files stay as they are."""
    table = TABLES[request["table"]]
    source: Source = request["source"]
    if source.model is None:
        raise ModelError("the table cannot be read as it stands", remedy="Mend the error that is shown first.")
    files = {reading.file for reading in source.model.tables}
    rows = [row for row in merged_rows(source, table).values() if row.place.file in (*files, source.name)]
    table.set_rows(model, list(_as_written(table, rows, request["notes"])))


EDITS = {"paste": paste, "take": take_in}
