"""A spreadsheet that was dropped on the page: how it is understood, and its place in a model.

A request has the `table` that it is to fill, if the user has chosen one, the `reference` as a model would write it, and
the `mapping` rules that settle unknown parts.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from typing import Any

from statecut.errors import ModelError, OpenChoicesError, StatecutError
from statecut.formats.tables import grids
from statecut.formats.tables.layouts import IGNORE, Layout
from statecut.formats.tables.reader import Survey, read_table, survey_table
from statecut.formats.tables.rules import RULES
from statecut.formats.tables.trees import TREE
from statecut.formats.yaml_editing.plain import Data
from statecut.language.document import Entries, as_entries, from_python
from statecut.language.source import Model
from statecut.web.editing.paths import Request, as_list, at, mapping_at, place
from statecut.web.editing.tables import TABLES
from statecut.workflow.linking import table_options
from statecut.workflow.run import check

_SHOWN_ROWS = 6
_TREE = "tree"


def _layouts(model: Data) -> dict[str, Layout]:
    """In the order in which a lone table is tried."""
    method = str(mapping_at(model, "prediction").get("method", "")).lower()
    kinds = {name: table.kind for name in ("fha", "fmea", "parts") if (table := TABLES[name]).kind}
    layouts = {name: kind.by_method.get(method, kind.layout) for name, kind in kinds.items()}
    return {_TREE: TREE, **layouts, "events": RULES}


def understood(model: Data, request: Request, content: bytes, complete: Callable[[Data], Model]) -> dict[str, Any]:
    """`complete` loads a model that is plain data. An error is part of the answer, since the user is to settle it."""
    reference = request["reference"]
    file = reference["file"]
    layouts = _layouts(model)
    tried = (
        [layouts[request["table"]]] if request.get("table") else [each for each in layouts.values() if each != RULES]
    )
    sheets = [grid.sheet for grid in grids.workbook_grids(content, file, [])] if grids.is_workbook(content) else []
    answer: dict[str, Any] = {"sheets": sheets, "kinds": {name: layout.name for name, layout in layouts.items()}}
    notes: list[str] = []
    try:
        options = table_options(as_entries(from_python(reference), "a table"), reference.get("sheet", ""), True)
        survey = survey_table(content, file, tried, options)
        layout = survey.layout or (tried[0] if len(tried) == 1 else None)
        table = next((name for name, each in layouts.items() if each is layout), "")
        answer |= _shown(survey, layout) | {"table": table}
        answer["count"] = read_table(content, file, tried, options, notes).reading.rows
        if table == "parts":
            answer |= _unknown_parts(model, request, complete)
    except StatecutError as error:
        answer["problem"] = {"cause": error.cause, "cell": error.place.cell}
    return answer | {"notes": notes}


def _shown(survey: Survey, layout: Layout | None) -> dict[str, object]:
    columns = [
        {"letter": grids.column_name(column), "header": header, "role": survey.roles.get(column, "")}
        for column, header in enumerate(survey.headers)
    ]
    rows = [row[: len(columns)] for row in survey.rows[: 10 * _SHOWN_ROWS] if any(row)][:_SHOWN_ROWS]
    return {"columns": columns, "rows": rows, "roles": [IGNORE, *sorted(layout.columns)] if layout else []}


def _unknown_parts(model: Data, request: Request, complete: Callable[[Data], Model]) -> dict[str, object]:
    """Those that the model's own rules leave open, so that a choice stays on the page once it is made."""
    settings = mapping_at(model, "prediction")
    kept = {key: settings[key] for key in ("method", "environment", "library", "mapping") if key in settings}
    loaded = complete({"prediction": {**kept, "parts": request["reference"]}})
    library = loaded.library.items if loaded.library else ()
    cases: dict[str, dict[str, Any]] = {}
    with contextlib.suppress(ModelError):  # any other is shown with the whole model
        try:
            check(loaded)
        except OpenChoicesError as error:
            for title, rule in error.cases:
                cases.setdefault(repr(rule), {"rule": rule, "rows": []})["rows"].append(title)
    classes = sorted(row.text("class") for row in library if isinstance(row, Entries))
    return {"unknown": list(cases.values()), "classes": classes}


def _shortest(reference: Mapping[str, Data]) -> Data:
    given = {key: value for key, value in reference.items() if value}
    return given["file"] if len(given) == 1 else given


def link(model: Data, request: Request) -> None:
    """A file that the table already names keeps its place, and gets the new roles."""
    reference = _shortest(request["reference"])
    file = request["reference"]["file"]
    if request["table"] == _TREE:
        _include(model, request["reference"])
        return
    table = TABLES[request["table"]]
    present = at(model, table.rows_path(model))
    if table.prefix and present and "file" not in present and not isinstance(present, str):
        raise ModelError("the model has rules of its own", remedy="Start a new model from this table.")
    rows = [] if table.prefix else [row for row in as_list(present) if row]
    same = [position for position, row in enumerate(rows) if file in (row, at(row, ["file"]))]
    rows[slice(same[0], same[0] + 1) if same else slice(len(rows), None)] = [reference]
    table.set_rows(model, rows[0] if len(rows) == 1 else rows)
    if request.get("mapping"):
        if len(table.rows_path(model)) == 1:
            model["prediction"] = {"parts": model["prediction"]}
        model["prediction"]["mapping"] = [*as_list(model["prediction"].get("mapping")), *request["mapping"]]


def _include(model: Data, reference: Mapping[str, Data]) -> None:
    if reference.get("columns") or reference.get("rate_unit"):
        remedy = "Give its columns the usual headers, with the unit in that of the rates."
        raise ModelError("a model cannot keep roles for the table of a fault tree", remedy=remedy)
    name = "#".join(filter(None, (reference["file"], reference.get("sheet"))))
    place(model, "include", list(dict.fromkeys([*as_list(model.get("include")), name])))
    if "mission_time" not in model:
        place(model, "mission_time", "1000 h")
