"""The tables that the page edits as grids, and where their rows stand in a model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from statecut.catalogue import METHODS
from statecut.formats.tables.layouts import TableKind
from statecut.formats.yaml_editing.plain import Data
from statecut.methods.lookup import table_kinds
from statecut.web.editing.paths import UNKNOWN, Path, at, place

NAME = "#name"  # the column of a row's own name, in a table whose rows have one


class EditedTable(NamedTuple):
    """`columns` are shown even while they are empty. Rows have names if new ones get a `prefix`."""

    title: str
    path: tuple[str, ...]
    columns: str
    prefix: str = ""
    blank: Data = None  # a new entry, if that is no empty record

    @property
    def kind(self) -> TableKind | None:
        """That of the spreadsheet which may stand for it."""
        return next((kind for entry in METHODS for kind in table_kinds(entry) if kind.path == self.path), None)

    def rows_path(self, model: Data) -> Path:
        """A section may be its table, or have that under a key."""
        whole = model.get(self.path[0])
        is_whole = whole and (not isinstance(whole, dict) or "file" in whole)
        return self.path[:1] if is_whole else self.path

    def set_rows(self, model: Data, rows: Data) -> None:
        path = self.rows_path(model)
        if len(path) == 1:
            place(model, path[0], rows)
        elif isinstance(at(model, path[:1]), dict):
            model[path[0]][path[1]] = rows
        else:
            place(model, path[0], {path[1]: rows})


TABLES: Mapping[str, EditedTable] = {
    "parameters": EditedTable("Parameters", ("parameters",), "value label source", "p", ""),
    "components": EditedTable(
        "Components",
        ("components",),
        "label rate probability repair_time test_interval source",
        "C",
        {"probability": UNKNOWN},
    ),
    "state": EditedTable("Variables", ("state",), "initial values failed label", "x", "1"),
    "events": EditedTable("Rules", ("events",), "when rate then label", "rule"),
    "hazards": EditedTable("Hazards", ("hazards",), "when label severity", "hazard", ""),
    "requirements": EditedTable("Limits", ("requirements",), "limit", "limit", ""),
    "fmea": EditedTable(
        "FMEA", ("fmea", "rows"), "item mode cause effect severity occurrence detection condition action"
    ),
    "fha": EditedTable("FHA", ("fha",), "id function failure_condition phase effect class hazard"),
    "parts": EditedTable("Parts", ("prediction", "parts"), "unit designators name value class quantity rate"),
}
