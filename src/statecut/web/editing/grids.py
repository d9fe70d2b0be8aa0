"""A table of the model as a grid, and its edits. A row is known by its name, or else by its position."""

from __future__ import annotations

import copy
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from statecut.errors import ModelError
from statecut.formats.yaml_editing.plain import Data, plain
from statecut.language.document import HEADER, LEGEND, Entries, Items, Node
from statecut.language.units import HOURS
from statecut.outline.numbers import number
from statecut.result import Result
from statecut.web.editing import limits, names
from statecut.web.editing.paths import Path, Request, as_list, at, fields_of, section, set_field, tidied
from statecut.web.editing.source import Source
from statecut.web.editing.tables import NAME, TABLES, EditedTable
from statecut.web.hints import keys_at

if TYPE_CHECKING:
    from statecut.methods.prediction.rows import PartRow

_MOST_ROWS = 20_000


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


def merged_rows(source: Source, table: EditedTable) -> Mapping[Any, Node]:
    node: Node | None = source.model.root if source.model else None
    for key in table.path:
        node = node.get(key) if isinstance(node, Entries) else node
    if isinstance(node, Items):
        return dict(enumerate(node.items))
    return node.entries if isinstance(node, Entries) else {}


def _foreign_rows(source: Source, table: EditedTable) -> Iterator[dict[str, Any]]:
    is_linked = bool(linked_files(table, source.data))
    for key, node in merged_rows(source, table).items():
        if is_linked or node.place.file != source.name:
            cells = _cells({table.path[-1]: {key: plain(node)}}, table.path[-1:], key)
            shown = {name: bare(text) for name, text in cells.items() if not name.startswith((HEADER, LEGEND))}
            yield {"id": f"{key} ", "values": shown, "origin": source.origin_of(node.place)}


def bare(text: str) -> str:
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


def new_row(model: Data, table: EditedTable) -> str | int:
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


def set_cell(model: Data, table: EditedTable, row: str | int, key: str, text: str) -> str | int:
    """Returns how the row is known afterwards."""
    path = table.rows_path(model)
    if _cells(model, path, row).get(key, "") == text:
        return row
    if key != NAME:
        set_field(model, [*path, row], key, text)
        return row
    if table.path[0] not in ("events", "requirements"):
        return names.rename(model, str(row), text)
    return names.rename_entry(model, table.path[0], str(row), text)


def set_cells(model: Data, request: Request) -> None:
    """`cells` has a row, a column and a text for each."""
    renamed: dict[str | int, str | int] = {}
    for row, key, text in request["cells"]:
        renamed[row] = set_cell(model, TABLES[request["table"]], renamed.get(row, row), key, tidied(text))


def add_row(model: Data, request: Request) -> str | int:
    return new_row(model, TABLES[request["table"]])


def remove_rows(model: Data, request: Request) -> None:
    rows = at(model, TABLES[request["table"]].rows_path(model))
    for row in sorted(request["rows"], reverse=True):
        del rows[row]
        if isinstance(row, int):
            limits.follow_removed_row(model, request["table"], row + 1)


EDITS = {"cells": set_cells, "add": add_row, "remove": remove_rows}
