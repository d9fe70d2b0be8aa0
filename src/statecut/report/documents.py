"""The title and the outline of every kind of result, and the writing of reports and tables."""

from __future__ import annotations

import importlib
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

from statecut.errors import ModelError
from statecut.formats import files
from statecut.formats.csv_writer import csv_lines
from statecut.formats.xlsx_writer import keep_if_edited, workbook
from statecut.language.title_block import TitleBlock
from statecut.outline.blocks import Cell, Mark, Section, Table
from statecut.outline.locale import speaking
from statecut.outline.numbers import Precise
from statecut.outline.result_names import Keyed
from statecut.outline.wording import later, tr
from statecut.report.extra import require_extra

if TYPE_CHECKING:
    from statecut.result import Result
    from statecut.studies.designs import Comparison
    from statecut.studies.simulate import Simulation
    from statecut.studies.study import Findings

REPORT_FORMATS = ("html", "pdf", "docx", "xlsx")
TABLE_FORMATS = ("csv", "xlsx", "json")
_SUFFIX_ALIASES = {"htm": "html", "gv": "dot"}
_NOTEBOOK_ROWS = 20


class _Kind(NamedTuple):
    """A kind of result. Its outline is made by the function `outline` of its module in `report.sections`."""

    subtitle: str
    module: str


# By the name of its class, so that only the kind at hand is imported.
_KINDS = {
    "Result": _Kind(later("Reliability and safety analysis"), "analysis"),
    "Comparison": _Kind(later("Comparison of designs"), "comparison"),
    "Simulation": _Kind(later("Simulation"), "simulation"),
    "Sweep": _Kind(later("Parameter sweep"), "sweep"),
    "Sensitivity": _Kind(later("Sensitivity to the parameters"), "sensitivity"),
    "Solution": _Kind(later("Solution for a target"), "solution"),
    "TradeOff": _Kind(later("Cost against risk"), "trade_off"),
    "Uncertainty": _Kind(later("Uncertainty of the results"), "uncertainty"),
}


class Document(NamedTuple):
    """A report in no format yet. `inputs` are the files that it was made from."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    inputs: Sequence[str]
    title_block: TitleBlock


def _is_comparison(found: object) -> TypeGuard[Comparison]:
    return type(found).__name__ == "Comparison"


def _has_provenance(found: object) -> TypeGuard[Result | Simulation | Findings]:
    return type(found).__name__ in _KINDS and not _is_comparison(found)


def _results_in(found: object) -> Sequence[Result | Simulation | Findings]:
    if _is_comparison(found):
        return [design.result for design in found.designs]
    if _has_provenance(found):
        return [found]
    raise ModelError("a result is needed here", remedy="Get one from statecut.analyze(model), or from a study.")


def document(found: object, language: str | None = None) -> Document:
    """Without a `language`, in that of the model."""
    results = _results_in(found)
    kind = _KINDS[type(found).__name__]
    title_block = results[0].provenance.title_block.in_language(language)
    module = importlib.import_module(f"statecut.report.sections.{kind.module}")
    inputs = [file for result in results for file in result.provenance.inputs]
    with speaking(title_block.language):
        subtitle = tr(kind.subtitle)
        if variants := results[0].provenance.variants:
            subtitle = tr("{subtitle}, variant {names}", subtitle=subtitle, names=" + ".join(variants))
        return Document(results[0].name, subtitle, module.outline(found), inputs, title_block)


def report_format(path: Path) -> str:
    """That of the file's extension, if it can be written here."""
    kind = format_of(path, REPORT_FORMATS, "a report")
    require_extra(kind)
    return kind


def format_of(path: Path, allowed: Sequence[str], what: str) -> str:
    """The format that the file's extension asks for, which must be one of those allowed."""
    suffix = path.suffix.lower().lstrip(".")
    suffix = _SUFFIX_ALIASES.get(suffix, suffix)
    if suffix not in allowed:
        endings = " or ".join(f".{ending}" for ending in allowed)
        raise ModelError(f"{what} cannot be written as '{path.name}'", remedy=f"End the name in {endings}.")
    return suffix


def protect_inputs(path: Path, inputs: Iterable[str]) -> None:
    if path.exists() and any(os.path.exists(name) and path.samefile(name) for name in inputs):
        raise ModelError(f"{path} is an input of this analysis", remedy="Write to another file.")


def rendered(shown: Document, kind: str, notes: list[str] | None = None) -> bytes:
    """`notes` takes what the reader of the file should know."""
    notes = [] if notes is None else notes
    require_extra(kind)
    with speaking(shown.title_block.language):
        if kind == "xlsx":
            from statecut.report.workbook import outline_workbook

            return outline_workbook(shown.title, shown.sections, shown.title_block)
        if kind in ("pdf", "docx"):
            from statecut.report.printed.layout import laid_out

            printed = laid_out(shown.title, shown.subtitle, shown.sections, shown.title_block)
            content: bytes = importlib.import_module(f"statecut.report.printed.{kind}").written(printed, notes)
            return content
        from statecut.report.page import page

        return page(shown.title, shown.subtitle, shown.sections, shown.title_block).encode("utf-8", "replace")


def notebook_view(found: object) -> str:
    from statecut.report.page import asset, body

    shown = document(found)
    with speaking(shown.title_block.language):
        sections = [section for section in shown.sections if section.title != tr("Provenance")]
        return f"<style>{asset('page.css')}</style><div class='statecut'>{body(sections, _NOTEBOOK_ROWS)}</div>"


def write_report(result: object, path: str | os.PathLike[str], *, language: str | None = None) -> tuple[str, ...]:
    """Writes the report of an analysis or a study as HTML, PDF or DOCX, or its tables as a workbook.

    `language` is en, uk or ru, and by default that of the model. A workbook or Word file there that someone has
    edited is kept beside it. The notes returned say so, and name any characters that no font has.
    """
    target = Path(path)
    kind = report_format(target)
    shown = document(result, language)
    protect_inputs(target, shown.inputs)
    notes: list[str] = []
    content = rendered(shown, kind, notes)
    return (*notes, *_replace(target, content))


def _replace(path: Path, content: bytes) -> tuple[str, ...]:
    notes: list[str] = []
    with files.replacing(path, lambda: notes.extend(keep_if_edited(path))) as stream:
        stream.write(content)
    return tuple(notes)


def write_table(found: Findings, table: Table, path: Path) -> tuple[str, ...]:
    """A study's own table from its first cell on, for other programs to read. JSON holds the whole study."""
    kind = format_of(path, TABLE_FORMATS, "a table")
    if kind == "json":
        return _replace(path, _study_json(found).encode("utf-8", "replace"))
    if kind == "csv":
        return _replace(path, _table_csv(table).encode("utf-8", "replace"))
    return _replace(path, _table_workbook(found, table))


def _study_json(found: Findings) -> str:
    """It has the points even of a study whose own JSON leaves them out."""
    data = found.to_dict()
    points = getattr(found, "points", ())
    data.setdefault("points", [point.to_dict() for point in points])
    return json.dumps(data, allow_nan=False)


def _table_csv(table: Table) -> str:
    return "".join(csv_lines(list(map(_plain, row)) for row in [table.headers, *table.rows]))


def _plain(cell: Cell) -> Cell:
    if isinstance(cell, Keyed):
        return cell.key
    if isinstance(cell, Precise):
        return cell.value
    return cell.text if isinstance(cell, Mark) else cell


def _table_workbook(found: Findings, table: Table) -> bytes:
    from statecut.report.sections import frame
    from statecut.report.workbook import sheet_of

    blocks = [table, frame.warnings(found.warnings), *frame.provenance(found.provenance).blocks]
    tables = [block for block in blocks if isinstance(block, Table) and block.rows]
    return workbook(sheet_of(each) for each in tables)
