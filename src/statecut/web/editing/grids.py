"""A table of the model as a grid, and its edits. A row is known by its name, or else by its position."""

from __future__ import annotations

import copy
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from statecut.errors import ModelError
from statecut.formats.tables.reader import Options, read_table, survey_table
from statecut.formats.yaml_editing.plain import Data, plain
from statecut.language.document import EXTRA, HEADER, LEGEND, Entries, Items, Node, as_entries
from statecut.language.units import HOURS
from statecut.outline.numbers import number
from statecut.result import Result
from statecut.web.editing import names
from statecut.web.editing.paths import Path, Request, as_list, at, fields_of, rename_key, section, set_field, tidied
from statecut.web.editing.source import Source
from statecut.web.editing.tables import NAME, TABLES, EditedTable
from statecut.web.hints import keys_at, title_of

if TYPE_CHECKING:
    from statecut.methods.prediction.rows import PartRow

_MOST_ROWS = 20_000
_RANKS = ("severity", "occurrence", "detection")
_CLIPBOARD = "the pasted rows"


def _is_file(value: Data) -> bool:
    return bool(value) and (isinstance(value, str) or (isinstance(value, dict) and "file" in value))


def linked_files(table: EditedTable, model: Data) -> list[Data]:
    """The references to spreadsheets that stand for some of its rows."""
    rows = at(model, table.rows_path(model))
    return [item for item in as_list(rows) if _is_file(item)]


def grid_of(source: Source, request: Request, result: Result | None) -> dict[str, object]:
    """Rows that another file holds can be seen here, and are changed there."""
    table = TABLES[request["name"]]
    data = source.data
    path = table.rows_path(data)
    linked = linked_files(table, data)
    own = None if linked else at(data, path)
    ids: list[Any] = list(own) if isinstance(own, dict) else list(range(len(as_list(own))))
    rows = [{"id": each, "path": [*path, each], "values": _cells(data, path, each)} for each in ids]
    has_others = linked or "include" in data
    rows += list(_foreign_rows(source, table)) if has_others and source.model else []
    computed = _computed(request["name"], rows, result) if result else {}
    used = (key for row in rows for key in row["values"])
    columns = list(dict.fromkeys([*[NAME] * bool(table.prefix), *table.columns.split(), *used]))
    return {
        "columns": columns,
        "others": [key for key in keys_at([*table.path, "*"]) if key not in columns],
        "rows": rows[:_MOST_ROWS],
        "count": len(rows),
        "computed": computed,
        "linked": linked,
        "is_sheet": table.kind is not None,
        "choices": {"class": part_classes(source)} if request["name"] == "parts" else {},
    }


def part_classes(source: Source) -> list[str]:
    model = source.model
    library = model.library.items if model and model.library else ()
    own = as_list(at(source.data, ["prediction", "library"]))
    classes = [row.text("class") for row in library if isinstance(row, Entries)]
    return sorted({*classes, *(row["class"] for row in own if isinstance(row, dict) and "class" in row)})


def _cells(model: Data, path: Path, row: str | int) -> dict[str, str]:
    cells = fields_of(model, [*path, row])
    return {NAME: row, **cells} if isinstance(row, str) else cells


def _merged_rows(source: Source, table: EditedTable) -> Mapping[Any, Node]:
    node: Node | None = source.model.root if source.model else None
    for key in table.path:
        node = node.get(key) if isinstance(node, Entries) else node
    if isinstance(node, Items):
        return dict(enumerate(node.items))
    return node.entries if isinstance(node, Entries) else {}


def _foreign_rows(source: Source, table: EditedTable) -> Iterator[dict[str, Any]]:
    is_linked = bool(linked_files(table, source.data))
    for key, node in _merged_rows(source, table).items():
        if is_linked or node.place.file != source.name:
            cells = _cells({table.path[-1]: {key: plain(node)}}, table.path[-1:], key)
            shown = {name: _bare(text) for name, text in cells.items() if not name.startswith((HEADER, LEGEND))}
            yield {"id": f"{key} ", "values": shown, "origin": source.origin_of(node.place)}


def _bare(text: str) -> str:
    """The table reader writes a whole number as 3.0."""
    return re.sub(r"^(\d+)\.0(?= |$)", r"\1", text)


def _computed(name: str, rows: Sequence[Mapping[str, Any]], result: Result) -> dict[str, list[str]]:
    """Further columns, by their titles. They are given only where each row has its result."""
    if name == "fmea" and result.fmea and len(result.fmea) == len(rows):
        return {
            "RPN": [number(row.rpn) if row.rpn else "" for row in result.fmea],
            "Risk": [row.risk or "" for row in result.fmea],
            "Verdict": [row.verdict or "" for row in result.fmea],
        }
    if name == "parts" and result.prediction:
        parts = _parts_by_row(rows, result.prediction.parts)
        to_fpmh = float(10**6 / HOURS[result.time_unit])
        return {
            "Taken as": [part.part_class or "" if part else "" for part in parts],
            "Total (FPMH)": [number(part.failure_rate * to_fpmh) if part else "" for part in parts],
        }
    if name == "requirements":
        found = [result.requirements.get(row["values"][NAME]) for row in rows]
        return {
            "Value": [number(each.value) if each and each.value is not None else "" for each in found],
            "Verdict": [each.verdict if each else "" for each in found],
        }
    return {}


def _parts_by_row(rows: Sequence[Mapping[str, Any]], parts: Sequence[PartRow]) -> Sequence[PartRow | None]:
    """Where some rows were left out, only those with designators of their own can be told."""
    if len(parts) == len(rows):
        return parts
    counts = Counter(row["values"].get("designators") for row in rows)
    by_designators = {part.designators: part for part in parts if counts[part.designators] == 1}
    return [by_designators.get(row["values"].get("designators")) for row in rows]


def _new_row(model: Data, table: EditedTable) -> str | int:
    if linked_files(table, model):
        raise ModelError("these rows are kept in a file of their own", remedy="Take them into the model first.")
    blank = {} if table.blank is None else copy.copy(table.blank)
    if table.prefix:
        rows = section(model, table.path[0])
        name = names.fresh(table.prefix, {*names.defined(model), *rows})
        rows[name] = blank
        return name
    listed = as_list(at(model, table.rows_path(model)))
    table.set_rows(model, [*listed, blank])
    return len(listed)


def _set_cell(model: Data, table: EditedTable, row: str | int, key: str, text: str) -> str | int:
    """Returns how the row is known afterwards."""
    path = table.rows_path(model)
    if _cells(model, path, row).get(key, "") == text:
        return row
    if key != NAME:
        set_field(model, [*path, row], key, text)
        return row
    if table.path[0] not in ("events", "requirements"):
        return names.rename(model, str(row), text)
    name = names.checked(text, model[path[0]])
    rename_key(model[path[0]], str(row), name)
    return name


def set_cells(model: Data, request: Request) -> None:
    """`cells` has a row, a column and a text for each."""
    renamed: dict[str | int, str | int] = {}
    for row, key, text in request["cells"]:
        renamed[row] = _set_cell(model, TABLES[request["table"]], renamed.get(row, row), key, tidied(text))


def add_row(model: Data, request: Request) -> str | int:
    return _new_row(model, TABLES[request["table"]])


def remove_rows(model: Data, request: Request) -> None:
    rows = at(model, TABLES[request["table"]].rows_path(model))
    for row in sorted(request["rows"], reverse=True):
        del rows[row]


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
        _new_row(model, table)  # which refuses a table that is a file
        earlier = [row for row in as_list(at(model, table.rows_path(model))) if row]
        table.set_rows(model, [*earlier, *_as_written(table, sheet.rows.items)])
        return
    targets = [] if columns else list(request["rows"])
    lines = lines[1:] if columns else lines
    columns = columns or request["columns"]
    if any(any(line[len(columns) :]) for line in lines):
        remedy = "Paste further to the left, add columns, or copy the header row too."
        raise ModelError("the pasted rows have more cells than there are columns", remedy=remedy)
    for position, line in enumerate(lines):
        given = dict(zip(columns, line))
        if position < len(targets):
            row = targets[position]
        elif not any(line):
            continue
        elif given.get(NAME) in (at(model, table.path) or ()):
            row = given[NAME]
        else:
            row = _new_row(model, table)
        for key, cell in given.items():
            row = _set_cell(model, table, row, key, cell) if cell or key != NAME else row


def _has_known_header(table: EditedTable, text: str) -> bool:
    assert table.kind is not None
    has_columns = "\t" in text or len(re.findall("[;,]", text.partition("\n")[0])) > 1
    return has_columns and survey_table(text.encode(), _CLIPBOARD, [table.kind.layout], Options()).layout is not None


def _header(table: EditedTable, cells: Sequence[str]) -> list[str] | None:
    """The keys of a row of titles. One that has some titles and some other words is an error."""
    keys = [*table.columns.split(), *keys_at([*table.path, "*"])]
    known = {title_of(key, table.path[0]).lower(): key for key in keys} | {key: key for key in keys}
    known |= dict.fromkeys(("name", "id", table.title.lower().removesuffix("s")), NAME) if table.prefix else {}
    found = [known.get(cell.lower()) for cell in cells]
    if sum(map(bool, found)) < min(2, len(cells)) or not any(found):
        return None
    if not all(found) and not table.kind:
        unknown = ", ".join(f"'{cell}'" for cell, key in zip(cells, found) if not key)
        remedy = "Use the titles of the grid's columns, and put units in the cells."
        raise ModelError(f"the pasted header has unknown columns: {unknown}", remedy=remedy)
    return [key for key in found if key] if all(found) else None


def _as_written(table: EditedTable, rows: Sequence[Node]) -> Iterator[dict[str, str]]:
    """Rows of a spreadsheet as those of a model. Columns of the user's own go into the notes."""
    allowed = keys_at([*table.path, "*"])
    for node in rows:
        row: dict[str, str] = {}
        notes = []
        for key, text in plain(as_entries(node, "a row")).items():
            if key.startswith(EXTRA):
                notes += [f"{key.removeprefix(EXTRA)}: {tidied(text)}"] if tidied(text) else []
            elif key in allowed:
                row[key] = _bare(tidied(text))
            elif key.removeprefix(HEADER) not in _RANKS or re.search(r"\d", str(text)):
                remedy = "Keep the table in its file, and drop that on the page."
                cause = f"the sheet's '{key.rpartition(':')[2]}' has a scale or a meaning that rows of a model lack"
                raise ModelError(cause, node.place, remedy)
        if notes:
            row["notes"] = "; ".join(filter(None, [row.get("notes"), *notes]))
        yield row


def take_in(model: Data, request: Request) -> None:
    """Replaces the names of spreadsheets by their rows. The files stay as they are."""
    table = TABLES[request["table"]]
    source: Source = request["source"]
    if source.model is None:
        raise ModelError("the table cannot be read as it stands", remedy="Mend the error that is shown first.")
    files = {reading.file for reading in source.model.tables}
    rows = [row for row in _merged_rows(source, table).values() if row.place.file in (*files, source.name)]
    table.set_rows(model, list(_as_written(table, rows)))


EDITS = {"cells": set_cells, "add": add_row, "remove": remove_rows, "paste": paste, "take": take_in}
