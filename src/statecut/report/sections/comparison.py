"""The outline of a comparison of designs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from statecut.methods.lookup import presentations
from statecut.methods.presentation import ComparedRows, Solved
from statecut.outline.blocks import Block, Cell, Mark, Section, Table, marked, text_of
from statecut.outline.numbers import given
from statecut.outline.result_names import Keyed, in_words
from statecut.outline.result_texts import design_title, worded
from statecut.outline.times import latest
from statecut.outline.wording import headings, listed, tr
from statecut.report.sections import frame
from statecut.report.sections.analysis import tidy
from statecut.result import Compliance, Result
from statecut.studies.designs import Comparison, Design
from statecut.workflow.quantities import headline_values

Column = Mapping[str, Cell]  # one design's cells, by the titles of their rows

_BRIEF_ROWS = 80
_LISTED_CUT_SETS = 30


def outline(comparison: Comparison) -> list[Section]:
    designs = comparison.designs
    verdicts = _side_by_side(tr("Verdicts"), designs, [_verdicts(design.result) for design in designs])
    results = _side_by_side(tr("Results"), designs, [_numbers(design.result) for design in designs])
    return tidy(
        [
            Section(tr("Designs"), [_overview(designs), verdicts, results]),
            Section(tr("What changes"), [_cut_set_changes(designs), *_method_changes(designs)]),
            frame.method_section(_methods(designs)),
            _provenance(designs),
        ]
    )


def _side_by_side(
    title: str, designs: Sequence[Design], columns: Sequence[Column], note: str = "", changed_only: bool = False
) -> Table:
    row_titles = dict.fromkeys(row_title for column in columns for row_title in column)
    rows: list[Sequence[Cell]] = []
    for row_title in row_titles:
        cells = [column.get(row_title) for column in columns]
        if not changed_only or len(set(cells)) > 1:
            rows.append((row_title, *cells))
    headers = ("", *(design_title(design.name) for design in designs))
    return Table(title, headers, rows, note, brief=_BRIEF_ROWS)


def _overview(designs: Sequence[Design]) -> Table:
    rows = [(design_title(design.name), given(design.cost), _limits_mark(design)) for design in designs]
    return Table(tr("Overview"), headings("Design", "Cost", "Limits"), rows, brief=_BRIEF_ROWS)


def _limits_mark(design: Design) -> Mark | None:
    if not design.result.compliance:
        return None
    if design.unmet:
        return Mark(tr("{count} not met", count=len(design.unmet)), "bad")
    return Mark(tr("some not judged"), "fair") if design.result.unjudged else Mark(tr("all met"), "good")


def _verdicts(result: Result) -> Column:
    elsewhere = frame.limits_listed_elsewhere(result)
    column = {}
    for row in result.compliance:
        if row.kind not in elsewhere:
            column[f"{worded(row.kind)} {row.name}: {frame.limit_in_words(row)}"] = _verdict_with_value(row)
    return column


def _verdict_with_value(row: Compliance) -> Mark:
    mark = marked(row.verdict)
    tone = mark.tone if mark else "fair"
    if row.value is None:
        return Mark(worded(row.verdict), tone)
    return Mark(f"{worded(row.verdict)} ({text_of(frame.judged_value(row))})", tone)


def _numbers(result: Result) -> Column:
    column: dict[str, Cell] = {}
    for name, numbers in headline_values(result).items():
        if isinstance(numbers, tuple):
            for time, value in zip(result.times, numbers):
                title = in_words(name, result.time_unit) + latest([time], result.time_unit).phrase
                column[Keyed(title, " ".join((name, "at", f"{time:g}", result.time_unit)))] = value
        else:
            column[in_words(name, result.time_unit)] = numbers
    for name, hazard in result.hazards.items():
        column[in_words(f"{name}.cut_set_count")] = hazard.cut_set_count
    return column


def _cut_set_changes(designs: Sequence[Design]) -> Table:
    rows = []
    for design in designs:
        for hazard, change in design.cut_sets.items():
            if change.gained or change.lost or not change.complete:
                remark = "" if change.complete else tr("not all compared: raise --max-cut-sets")
                rows.append((design_title(design.name), hazard, _listed(change.gained), _listed(change.lost), remark))
    return Table(
        tr("Cut sets, against {name}", name=design_title(designs[0].name)),
        headings("Design", "Hazard", "Gained", "Lost", "Remark"),
        rows,
    )


def _listed(cut_sets: Sequence[Sequence[str]]) -> str:
    in_braces = ("{" + ", ".join(faults) + "}" for faults in cut_sets)
    return listed(in_braces, _LISTED_CUT_SETS)


def _method_changes(designs: Sequence[Design]) -> Iterator[Table]:
    """The rows that differ in each table that an engineering method offers for comparison."""
    by_design = [_compared_rows(design.result) for design in designs]
    notes = {title: rows.note for tables in by_design for title, rows in tables.items()}
    for title, note in notes.items():
        columns = [tables[title].cells if title in tables else {} for tables in by_design]
        yield _side_by_side(title, designs, columns, note, changed_only=True)


def _compared_rows(result: Result) -> dict[str, ComparedRows]:
    found = (presentation.compared_rows() for presentation in presentations(result))
    return {rows.title: rows for rows in found if rows}


def _methods(designs: Sequence[Design]) -> list[Solved]:
    found = []
    for design in designs:
        for solved in frame.methods(design.result):
            found.append(solved._replace(owner=f"{design_title(design.name)}: {solved.owner}"))
    return found


def _provenance(designs: Sequence[Design]) -> Section:
    warnings = dict.fromkeys(warning for design in designs for warning in design.result.warnings)
    rows = []
    for design in designs:
        origin = design.result.provenance
        for file, digest in origin.inputs.items():
            rows.append((design_title(design.name), origin.version, file, digest))
    blocks: list[Block] = [
        frame.warnings(list(warnings)),
        Table(tr("Inputs"), headings("Design", "Version", "File", "SHA-256"), rows, brief=0),
    ]
    return Section(tr("Provenance"), blocks)
