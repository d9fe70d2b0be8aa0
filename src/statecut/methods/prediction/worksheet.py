"""The piece-part FMECA: a row for each part and failure mode, which its user gives effects and `fmes` reads back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from statecut import limits
from statecut.errors import ModelError, listing
from statecut.formats import files
from statecut.formats.csv_writer import csv_lines
from statecut.formats.tables.grids import Stored, cell_at
from statecut.formats.tables.modes import FMES
from statecut.formats.tables.reader import Options, Table, read_table
from statecut.formats.tables.wording import normal
from statecut.formats.xlsx_editor import Edit, Position, edit_sheet
from statecut.formats.xlsx_writer import Sheet, workbook
from statecut.language.document import Entries, as_entries
from statecut.language.units import HOURS
from statecut.methods.prediction.failure_modes import FailureModes
from statecut.methods.prediction.pieces import pieces
from statecut.result import Result

_HEADERS = {
    "part": "Designator",
    "description": "Description",
    "kind": "Kind",
    "mode": "Failure mode",
    "mode_ratio": "Mode ratio",
    "predicted_rate": "Predicted rate (FPMH)",
    "mode_rate": "Mode rate (FPMH)",
    "effect": "Effect",
    "event": "Basic event",
    "danger": "Safe or dangerous",
    "coverage": "Detection coverage",
    "rate": "Own rate (FPMH)",
    "evidence": "Evidence",
    "notes": "Notes",
    "status": "List status",
}
_REFRESHED = ("description", "kind", "predicted_rate")
_GONE = "no longer in the parts list"
Cells = dict[str, str | float]


def _generated(result: Result, notes: list[str]) -> dict[str, list[Cells]]:
    """The rows of each part."""
    if result.prediction is None:
        raise ModelError("the model has no parts list", remedy="Name one under 'prediction'.")
    details = result.details
    modes = FailureModes(details.root.section("prediction"), details.system.scope)
    to_fpmh = 1e6 / float(HOURS[result.time_unit])
    found: dict[str, list[Cells]] = {}
    for name, (row, quantity) in pieces(result.prediction.parts).items():
        rate = row.rate * quantity * to_fpmh
        own: Cells = {
            "part": name,
            "description": row.name if quantity == 1 else f"{row.name} (× {quantity:g})".strip(),
            "kind": row.handbook.part if row.handbook else row.part_class or "",
            "predicted_rate": _tidy(rate),
        }
        found[name] = [
            own | {"mode": mode, "mode_ratio": _tidy(share), "mode_rate": _tidy(rate * share), "evidence": evidence}
            for mode, share, evidence in modes.of(row)
        ]
    limits.require("rows", sum(map(len, found.values())), "the worksheet would be too long")
    if modes.unused:
        notes.append(f"no part has these classes of 'failure_modes': {listing(modes.unused.values())}.")
    return found


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")


def _refreshed(row: Entries, generated: Mapping[str, list[Cells]]) -> Cells:
    """What changes in a row that is there already. Its mode and its ratio are the user's by now."""
    name = row.text("part")
    if not name:
        return {}
    if name not in generated:
        return {"part": "", "item": name, "predicted_rate": "", "mode_rate": "", "status": _GONE}
    part = generated[name][0]
    cells: Cells = {key: part[key] for key in _REFRESHED} | {"status": ""}
    ratio = row.text("mode_ratio", "1")
    cells["mode_rate"] = _tidy(float(part["predicted_rate"]) * float(ratio)) if ratio[0].isdigit() else ""
    if normal(row.text("kind", str(part["kind"]))) != normal(str(part["kind"])):
        cells["status"] = f"it was '{row.text('kind')}': check its modes"
    return cells


def _edits(table: Table, generated: Mapping[str, list[Cells]]) -> Iterator[tuple[Position, Edit]]:
    """New rows go under the sheet, and new columns to its right."""
    body = table.body
    grid = body.grid
    rows = [as_entries(node, "a row") for node in table.rows.items]
    positions = {grid.row_number(position): position for position in body.cells}
    changes = {positions[row.place.line]: _refreshed(row, generated) for row in rows}
    last = max(changes)
    present = {row.text("part") for row in rows}
    new = [cells | {"status": "new"} for name, own in generated.items() if name not in present for cells in own]
    changes |= dict(enumerate(new, 1 + max(number for number, cells in enumerate(grid.rows) if any(cells))))
    columns = dict(body.all_columns)
    free = 1 + max(column for cells in grid.rows for column, cell in enumerate(cells) if cell)
    for position, cells in changes.items():
        for key, value in cells.items():
            if key not in columns and value != "":
                columns[key], free = free, free + 1
                header = Edit(_HEADERS.get(key, "Item"), Position(body.header.row, columns["mode"]))
                yield Position(body.header.row, columns[key]), header
            if key in columns:
                like = Position(last, columns[key] if key in body.all_columns else columns["mode"])
                yield Position(position, columns[key]), Edit(value, like)


def _edited_text(table: Table, edits: Mapping[Position, Edit]) -> list[Sequence[object]]:
    grid = table.body.grid
    height = max([len(grid.rows), *(position.row + 1 for position in edits)])
    width = max([*map(len, grid.rows), *(position.column + 1 for position in edits)])
    old = [*grid.rows, *[[]] * (height - len(grid.rows))]

    def cell(row: int, column: int) -> object:
        edit = edits.get(Position(row, column))
        text = cell_at(old[row], column)
        return (float(text) if isinstance(text, Stored) else text) if edit is None else edit.value

    return [[cell(row, column) for column in range(width)] for row in range(height)]


def _content(old: bytes, generated: Mapping[str, list[Cells]], path: Path, notes: list[str]) -> bytes:
    is_workbook = path.suffix.lower() == ".xlsx"
    if not old:
        rows = [[cells.get(key, "") for key in _HEADERS] for own in generated.values() for cells in own]
        sheet = Sheet("FMECA", list(_HEADERS.values()), rows)
        return workbook([sheet]) if is_workbook else _csv([sheet.headers, *rows])
    table = read_table(old, str(path), [FMES], Options(), [])
    if not {"part", "mode"} <= table.body.columns.keys():
        raise ModelError(f"{path} is another table, without designators and modes", remedy="Choose another name.")
    edits = dict(_edits(table, generated))
    if not (is_workbook and old.startswith(b"PK")):
        rows_of_text = _edited_text(table, edits)
        return (
            workbook([Sheet("FMECA", list(map(str, rows_of_text[0])), rows_of_text[1:])])
            if is_workbook
            else _csv(rows_of_text)
        )
    edited = edit_sheet(old, table.body.grid.sheet, edits)
    if edited.has_formulas:
        notes.append(f"{path} has formulas. Open and save it, so that they follow the new numbers.")
    return edited.data


def _csv(rows: Sequence[Sequence[object]]) -> bytes:
    return "".join(csv_lines(rows, always_marked=True)).encode()


def refresh_worksheet(result: Result, path: Path, notes: list[str]) -> None:
    """Writes the worksheet. If the file exists, all that its user made is kept, and so is a copy of the file."""
    old = files.read_bytes(path) if path.exists() else b""
    content = _content(old, _generated(result, notes), path, notes)
    if old and old != content:
        notes.append(files.keep_copy(path, old))
    files.write(path, content)
