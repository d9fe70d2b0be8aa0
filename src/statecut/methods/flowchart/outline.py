"""The section on a flowchart."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from statecut.analysis.measures.details import Details
from statecut.errors import LimitError, ModelError
from statecut.methods.flowchart.drawing import flowchart_dot, scheme_dot
from statecut.methods.flowchart.formulas import probability_formula, time_formula
from statecut.methods.flowchart.solve import FlowchartResult
from statecut.methods.presentation import (
    PICTURE_FORMATS,
    Export,
    ExportJob,
    Presentation,
    Solved,
    solved_by,
)
from statecut.outline.blocks import Block, Drawing, Figure, Mark, Paragraph, Section, Table
from statecut.outline.drawings.graphs import render
from statecut.outline.numbers import given, number
from statecut.outline.result_texts import worded
from statecut.outline.times import pick
from statecut.outline.wording import headings, later, tr
from statecut.result import Result

_TONES = {"success": "good", "partial": "fair", "failure": "bad"}
_METHODS = {
    "path_scheme": later("Path scheme"),
    "state_graph": later("State graph"),
    "algebra": later("Algorithmic algebra"),
}
_PRINTED_PATHS = 12
_DRAWN_BLOCKS = 120
_CURVE_POINTS = 400
_COARSE_CURVE_POINTS = 20
_COARSE_FROM_STATES = 20_000


def headline(found: FlowchartResult, unit: str) -> str:
    chance = found.success_probability
    if found.mean_success_time is None:
        text = tr("The procedure succeeds with probability {chance}.", chance=chance)
    else:
        text = tr(
            "The procedure succeeds with probability {chance}, in {mean_success_time} {unit} on average.",
            chance=chance,
            mean_success_time=found.mean_success_time,
            unit=unit,
        )
    return text + " " + tr("The mean time to any end is {mean_time} {unit}.", mean_time=found.mean_time, unit=unit)


def _blocks(result: Result, found: FlowchartResult) -> Iterator[Block]:
    unit = result.time_unit
    yield Paragraph(headline(found, unit))
    if found.success_time_deviation is not None and found.success_time_deviation_exponential is not None:
        fixed = number(found.success_time_deviation)
        exponential = number(found.success_time_deviation_exponential)
        yield Paragraph(
            tr(
                "The standard deviation of the success time is {fixed} {unit} with fixed operation times, and "
                "{exponential} {unit} with exponential ones.",
                fixed=fixed,
                unit=unit,
                exponential=exponential,
            )
        )
    yield _ends_table(found, unit)
    if found.success_by or found.success_by_fixed:
        yield _deadlines_table(found, result.times, unit)
    if found.mean_success_time:
        yield Figure(tr("Success against time"), partial(_curve, found, unit))
    yield _paths_table(found, unit)
    yield _formulas_table(found, unit)
    yield _retries_table(found, unit)
    yield _methods_table(found, unit)
    yield Figure(tr("The flowchart"), partial(_drawing, found, scheme=False))
    yield Figure(tr("Its path scheme"), partial(_drawing, found, scheme=True))


def _ends_table(found: FlowchartResult, unit: str) -> Table:
    rows = []
    for name in sorted(found.ends, key=lambda name: -found.ends[name].probability):
        end = found.ends[name]
        outcome = Mark(worded(end.outcome), _TONES[end.outcome])
        rows.append((name, end.label, outcome, end.probability, end.mean_time))
    headers = headings("End", "Description", "Class", "Probability", "Mean time ({unit})", unit=unit)
    return Table(tr("Ends"), headers, rows, brief_columns=(0, 2, 3, 4))


def _deadlines_table(found: FlowchartResult, times: Sequence[float], unit: str) -> Table:
    rows = [
        (given(time), pick(found.success_by, index), pick(found.success_by_fixed, index))
        for index, time in enumerate(times)
    ]
    return Table(
        tr("Success by a deadline"),
        headings("Deadline ({unit})", "Exponential times", "Fixed times", unit=unit),
        rows,
        brief=1000,
    )


def _paths_table(found: FlowchartResult, unit: str) -> Table:
    routes = [" → ".join((*path.operations, path.end)) for path in found.paths]
    rows = [(route, worded(path.outcome), path.probability, path.time) for route, path in zip(routes, found.paths)]
    note = ""
    if len(set(routes)) < len(routes):
        note = tr("Paths through the same operations differ in the values of their variables.")
    return Table(
        tr("Most probable paths"),
        headings("Path", "Class", "Probability", "Time ({unit})", unit=unit),
        rows,
        note,
        brief=4,
        printed=_PRINTED_PATHS,
    )


def _formulas_table(found: FlowchartResult, unit: str) -> Table:
    rows = [(position, probability_formula(path), time_formula(path)) for position, path in enumerate(found.paths, 1)]
    note = tr("They are in the order of the table of paths. p(a → b) is the arc from a to b, and T(a) the time of a.")
    headers = headings("No.", "Probability", "Time ({unit})", unit=unit)
    return Table(tr("Formulas of the paths"), headers, rows, note, brief=0, printed=_PRINTED_PATHS)


def _retries_table(found: FlowchartResult, unit: str) -> Table:
    rows = [
        (loop, retry.retries, retry.success_probability, retry.gain, retry.mean_success_time, retry.added_time)
        for loop, retries in found.retries.items()
        for retry in retries
    ]
    headers = headings(
        "Loop", "Retries", "Success", "Gain", "Success time ({unit})", "Added mean time ({unit})", unit=unit
    )
    note = tr("The last row of each loop is one retry more than the model allows.")
    return Table(tr("What each retry gains and costs"), headers, rows, note, brief=12)


def _methods_table(found: FlowchartResult, unit: str) -> Table:
    rows = [
        (tr(_METHODS[method]), totals.success_probability, totals.mean_success_time, totals.mean_time)
        for method, totals in found.comparison.items()
        if totals
    ]
    headers = headings("Method", "Success", "Success time ({unit})", "Time to any end ({unit})", unit=unit)
    note = tr("The algebra applies only to a structured chart.") if found.comparison["algebra"] is None else ""
    return Table(tr("The methods compared"), headers, rows, note)


def _drawing(found: FlowchartResult, scheme: bool) -> Drawing:
    chart = found.solver.chart
    if len(chart.blocks) > _DRAWN_BLOCKS:
        note = tr(
            "{count} blocks are too many for a page. 'statecut export flowchart' draws them.", count=len(chart.blocks)
        )
        return Drawing([], note)
    note = (
        tr("An arc carries the product of the chances between two operations. That out of a loop is for one pass.")
        if scheme
        else tr("The symbols are those of ISO 5807.")
    )
    return Drawing([render(_dot(found, scheme))], note)


def _dot(found: FlowchartResult, scheme: bool) -> str:
    return scheme_dot(found.solver.chart, found.solver.loops) if scheme else flowchart_dot(found.solver.chart)


def _curve(found: FlowchartResult, unit: str) -> Drawing:
    from statecut.outline.drawings.charts import lines

    solver = found.solver
    mean = found.mean_success_time or 0
    deviation = found.success_time_deviation_exponential or 0
    is_large = solver.part is not None and solver.part.size >= _COARSE_FROM_STATES
    times = np.linspace(0, mean + 3 * deviation, _COARSE_CURVE_POINTS if is_large else _CURVE_POINTS)
    curves = {}
    if solver.part:
        curves[tr("exponential times")], _ = solver.success_by(times)
    with contextlib.suppress(LimitError):
        curves[tr("fixed times")], _ = solver.success_by_fixed(times)
    if not curves:
        raise LimitError("the chart is too large")
    chart = lines(times, curves, tr("Deadline ({unit})", unit=unit), tr("Probability of success"), log=False)
    return Drawing([chart], tr("Drawn for {names}.", names=", ".join(curves)))


def _export(job: ExportJob, scheme: bool) -> Iterable[str]:
    if job.result.flowchart is None:
        raise ModelError("the model has no flowchart", remedy="Add a 'flowchart' section.")
    return job.drawn(_dot(job.result.flowchart, scheme))


class FlowchartPresentation(Presentation):
    exports: ClassVar = {
        "flowchart": Export((*PICTURE_FORMATS, "dot"), partial(_export, scheme=False)),
        "path-scheme": Export((*PICTURE_FORMATS, "dot"), partial(_export, scheme=True)),
    }

    def summary(self) -> Iterator[Block]:
        if self.result.flowchart:
            yield Paragraph(headline(self.result.flowchart, self.result.time_unit), brief=False, leads=True)

    def sections(self) -> Iterator[Section]:
        if self.result.flowchart:
            yield Section(tr("Flowchart"), list(_blocks(self.result, self.result.flowchart)))

    def solved(self) -> Iterable[Solved]:
        return solved_by("flowchart", self.result.flowchart.methods) if self.result.flowchart else ()

    def own_chain(self) -> Details | None:
        return self.result.flowchart.solver.details if self.result.flowchart else None


PRESENTATION = FlowchartPresentation
