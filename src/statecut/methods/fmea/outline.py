"""The section on FMEA."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar

from statecut.methods.fmea.method import LIMIT_KIND
from statecut.methods.fmea.results import FmeaRow, FmeaSummary
from statecut.methods.fmea.scales import Scale
from statecut.methods.fmea.worksheet import refresh_worksheet, worksheet
from statecut.methods.presentation import (
    ComparedRows,
    Export,
    ExportJob,
    Presentation,
    Solved,
)
from statecut.outline.blocks import Block, Cell, Mark, Paragraph, Section, Table
from statecut.outline.numbers import as_given
from statecut.outline.result_texts import worded
from statecut.outline.wording import headings, later, tr
from statecut.result import Result

_TONES = ("good", "fair", "poor", "bad")
_WORKSHEET_HEADERS = (
    later("No."),
    later("Item"),
    later("Failure mode"),
    later("Effect"),
    later("Severity"),
    later("Probability"),
    later("Occurrence"),
    later("Detection"),
    later("RPN"),
    later("Risk"),
    later("Criticality"),
    later("Action"),
    later("After it"),
)


def risk_mark(scale: Scale, risk: str | None, text: str = "") -> Mark | None:
    """The scale's risk levels, however many, are spread evenly over the tones."""
    if risk is None:
        return None
    worst_tone = len(_TONES) - 1
    worst_risk = max(len(scale.risks) - 1, 1)
    tone = round(worst_tone * scale.risks.index(risk) / worst_risk)
    return Mark(text or worded(risk), _TONES[tone])


def fmea_section(result: Result, rows: Sequence[FmeaRow], summary: FmeaSummary) -> Section:
    to_fill_in = worksheet(rows)
    blocks: list[Block] = [
        _criteria(rows, summary, result.time_unit),
        _worksheet_table(rows, summary),
        Table(tr("FMEA"), list(map(worded, to_fill_in.headers)), to_fill_in.rows, brief=0, only="workbook"),
    ]
    if any(row.risk for row in rows):
        blocks.append(_risk_matrix(rows, summary.scale))
    blocks.append(_criticality_table(summary))
    return Section(tr("FMEA"), blocks)


def _criteria(rows: Sequence[FmeaRow], summary: FmeaSummary, unit: str) -> Paragraph:
    limit = tr("a risk above '{risk}'", risk=worded(summary.risk_limit))
    if summary.scale.rpn:
        limit = tr("an RPN above {rpn} or {risk}", rpn=summary.rpn_limit, risk=limit)
    text = tr("Judged are {judged} of {count} rows.", judged=summary.judged, count=len(rows))
    text += " " + tr("On the scale '{name}', a row fails with {limit}.", name=worded(summary.scale.name), limit=limit)
    if any(row.method for row in rows):
        text += " " + tr("Probabilities are over {time} {unit}.", time=as_given(summary.time or 0), unit=unit)
    return Paragraph(text)


def _worksheet_table(rows: Sequence[FmeaRow], summary: FmeaSummary) -> Table:
    cells = [
        (
            position,
            row.item,
            row.mode or row.condition,
            row.effect,
            row.severity or worded(row.severity_class),
            row.probability,
            _occurrence(row),
            row.detection,
            _rpn(row, summary.rpn_limit),
            risk_mark(summary.scale, row.risk),
            row.criticality,
            row.action,
            _after_the_action(row),
        )
        for position, row in enumerate(rows, 1)
    ]
    return Table(
        tr("Worksheet"),
        headings(*_WORKSHEET_HEADERS),
        cells,
        brief=40,
        brief_columns=(0, 1, 2, 4, 6, 7, 8, 9),
        only="page",
    )


def _occurrence(row: FmeaRow) -> Cell:
    if not row.occurrence_source:
        return None
    return f"{row.occurrence or row.level or '-'} ({worded(row.occurrence_source)})"


def _rpn(row: FmeaRow, limit: float) -> Cell:
    if row.rpn and row.rpn > limit:
        return Mark(tr("{rpn} (over)", rpn=row.rpn), "bad")
    return row.rpn


def _after_the_action(row: FmeaRow) -> Cell:
    if not row.after:
        return None
    return ", ".join(worded(str(rating)) for rating in (row.after.rpn, row.after.risk) if rating)


def _risk_matrix(rows: Sequence[FmeaRow], scale: Scale) -> Table:
    row_numbers: dict[tuple[str | None, str | None], list[str]] = {}  # by level and severity class
    for position, row in enumerate(rows, 1):
        row_numbers.setdefault((row.level, row.severity_class), []).append(str(position))
    matrix = []
    for level, risks in scale.matrix.items():
        bands = [band for band in scale.occurrence if band.level == level]
        cells: list[Cell] = [tr("{level} ({low} to {high})", level=level, low=bands[0].least, high=bands[-1].most)]
        for severity, risk in zip(scale.severity, risks):
            members = row_numbers.get((level, severity))
            text = tr("{risk}: No. {rows}", risk=worded(risk), rows=", ".join(members)) if members else ""
            cells.append(risk_mark(scale, risk, text))
        matrix.append(cells)
    headers = (tr("Level (probability)"), *(worded(severity).capitalize() for severity in scale.severity))
    return Table(tr("Risk matrix"), headers, matrix, tr("The numbers are those of the worksheet's rows."), brief=0)


def _criticality_table(summary: FmeaSummary) -> Table:
    rows = [(each.item, worded(each.severity_class), each.phase, each.criticality) for each in summary.criticality]
    note = tr("By MIL-STD-1629A, summed within one class and phase.")
    return Table(tr("Item criticality"), headings("Item", "Severity", "Phase", "Criticality"), rows, note)


def _compared(row: FmeaRow, scale: Scale) -> Cell:
    """The row's ratings in one cell, for a comparison of designs."""
    ratings = (row.severity, row.occurrence or row.level, row.detection)
    ranks = " × ".join(str(rating or "-") for rating in ratings)
    facts = [f"{ranks} = {row.rpn}" if row.rpn else ranks]
    if row.risk:
        facts.append(worded(row.risk))
    if row.verdict == "fails":
        return Mark(", ".join([*facts, worded("fails")]), "bad")
    text = ", ".join(facts)
    return risk_mark(scale, row.risk, text) or text


def _export(job: ExportJob) -> Iterable[str]:
    refresh_worksheet(job.result.details, job.path, job.notes)
    return ()


class FmeaPresentation(Presentation):
    exports: ClassVar = {
        "fmea": Export(("xlsx", "csv"), _export, writes_itself=True, unread_tables=(("fmea", "rows"),)),
    }
    precedes_hazards = True

    def sections(self) -> Iterator[Section]:
        if self.result.fmea_summary:
            yield fmea_section(self.result, self.result.fmea or (), self.result.fmea_summary)

    def solved(self) -> Iterator[Solved]:
        for position, row in enumerate(self.result.fmea or (), 1):
            if row.method:
                yield Solved(tr("FMEA No. {number}", number=position), "probability", row.method)

    def limits_listed_elsewhere(self) -> Mapping[str, str]:
        return {LIMIT_KIND: tr("FMEA rows that meet their limits are in the worksheet.")} if self.result.fmea else {}

    def compared_rows(self) -> ComparedRows | None:
        summary = self.result.fmea_summary
        if summary is None:
            return None
        cells: dict[str, Cell] = {}
        for row in self.result.fmea or ():
            title = f"{row.title} ({len(cells) + 1})" if row.title in cells else row.title
            cells[title] = _compared(row, summary.scale)
        return ComparedRows(
            tr("FMEA rows that differ"), tr("Severity × occurrence × detection, and the risk level."), cells
        )


PRESENTATION = FmeaPresentation
