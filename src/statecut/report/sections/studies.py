"""What the outlines of the design studies share, and the tables that --out writes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from statecut.methods.presentation import Solved
from statecut.outline.blocks import Block, Cell, Drawing, Figure, Mark, Paragraph, Section, Table, marked
from statecut.outline.locale import number_separator
from statecut.outline.numbers import against, as_given, given
from statecut.outline.result_names import Keyed, in_words, measure_in_words
from statecut.outline.result_texts import design_title, limit_title, worded
from statecut.outline.times import latest
from statecut.outline.wording import headings, later, tr
from statecut.report.sections import frame
from statecut.report.sections.analysis import tidy
from statecut.result import Compliance
from statecut.studies.question import Setting
from statecut.studies.study import Findings, Point

if TYPE_CHECKING:
    from statecut.studies.sensitivity import Sensitivity
    from statecut.studies.trade_off import TradeOff

MOST_CHARTS = 12
BRIEF_RESULTS = 3  # those of a point that the terminal shows
_PRINTED_POINTS = 500
_HEADERS = {
    "verdict": later("Verdict"),
    "unmet": later("Not met"),
    "error": later("Error"),
    "result": later("Result"),
    "parameter": later("Parameter"),
    "value": later("Value"),
    "elasticity": later("Elasticity"),
    "method": later("Method"),
    "design": later("Design"),
    "cost": later("Cost"),
    "on_front": later("On the front"),
}


def _keyed(*keys: str) -> list[str]:
    return [Keyed(tr(_HEADERS[key]), key) for key in keys]


def _word(key: str) -> str:
    return Keyed(worded(key), key)


def framed(found: Findings, title: str, blocks: Sequence[Block], appendix: Section) -> list[Section]:
    """A study's own blocks and its appendix, with the units, warnings, methods and provenance."""
    opening = Section(title, [*blocks, _units(found), frame.warnings(found.warnings)])
    methods = []
    for name, method in found.methods.items():
        owner, _, measure = name.rpartition(".")
        methods.append(Solved(owner, measure, method))
    return tidy([opening, _inputs(found), appendix, frame.method_section(methods), frame.provenance(found.provenance)])


def _inputs(found: Findings) -> Section:
    limits = [(limit_title(each.title), _subject(each), frame.limit_in_words(each)) for each in found.criteria]
    note = tr("As the model has them. The study replaces those that it varies.")
    blocks = [
        Table(tr("Limits"), headings("Name", "Of", "Limit"), limits, brief=0, only="page"),
        Table(tr("Parameters"), headings("Parameter", "Value"), list(found.written.items()), note, 0, only="page"),
    ]
    return Section(tr("Model and assumptions"), blocks)


def _subject(limit: Compliance) -> str:
    if limit.kind != "requirement":
        return measure_in_words(limit.what) if limit.what.isidentifier() else worded(limit.what)
    name, _, moment = limit.what.partition(" at ")
    time, _, unit = moment.partition(" ")
    return in_words(name) + (latest([float(time)], unit).phrase if moment else "")


def _units(found: Findings) -> Paragraph:
    unit = found.time_unit
    text = tr("Times are in {unit} and rates are per {unit}.", unit=unit)
    if found.time_varies:
        text += " " + tr("Results that depend on the time are for each point's own mission time.")
    elif found.times:
        times = number_separator().join(map(as_given, found.times))
        text += " " + tr("Results that depend on the time are for {times} {unit}.", times=times, unit=unit)
    return Paragraph(text)


def chart_figure(title: str, draw: Callable[[], str], note: str = "") -> Figure:
    return Figure(title, lambda: Drawing([draw()], note))


def rounded(value: float | None, digits: int) -> float | None:
    """To that many significant digits."""
    if not value:
        return value
    return float(f"{value:.{digits}g}")


def verdict_mark(found: Findings, unmet: Sequence[str], error: str | None) -> Mark | None:
    """That of one point or design. It has none if it was not solved, or if there is no limit to meet."""
    if error:
        return None
    if unmet:
        return marked("fails")
    return marked("meets") if found.limits else None


def result_names(points: Sequence[Point]) -> list[str]:
    return list(dict.fromkeys(name for point in points for name in point.values))


def known_values(points: Sequence[Point], result: str) -> list[float]:
    """The values of one result, at the points that have it."""
    values = (point.values.get(result) for point in points)
    return [value for value in values if value is not None]


def points_table(found: Findings, points: Sequence[Point], title: str = "", brief: int = 20) -> Table:
    """The table that --out writes."""
    inputs = list(points[0].inputs)
    results = result_names(points)
    headers = [*inputs, *(in_words(name, found.time_unit) for name in results)]
    brief_columns = list(range(len(inputs) + min(len(results), BRIEF_RESULTS)))
    if found.limits:
        verdict_column = len(headers)
        brief_columns.append(verdict_column)
        headers += _keyed("verdict", "unmet")
    headers += _keyed("error")
    bounds = list({frame.bound_of(limit) for limit in found.criteria})
    rows = [_point_row(found, point, results, bounds) for point in points]
    return Table(
        title or tr("Points"), headers, rows, brief=brief, brief_columns=brief_columns, printed=_PRINTED_POINTS
    )


def _point_row(found: Findings, point: Point, results: Sequence[str], bounds: Sequence[float | None]) -> list[Cell]:
    row = [_input_cell(setting) for setting in point.inputs.values()]
    row += [against(point.values.get(name), *bounds) for name in results]
    if found.limits:
        row.append(verdict_mark(found, point.unmet, point.error))
        row.append("; ".join(map(limit_title, point.unmet)))
    row.append(_word(point.error or ""))
    return row


def _input_cell(setting: Setting) -> Cell:
    """A small whole number is written without a decimal point."""
    if isinstance(setting, float) and setting.is_integer() and abs(setting) < 1e6:
        return int(setting)
    return setting if isinstance(setting, str) else given(setting)


def sensitivity_table(found: Sensitivity) -> Table:
    rows: list[Sequence[Cell]] = []
    for result, elasticities in found.elasticities.items():
        for parameter, elasticity in elasticities.items():
            subject = (in_words(result), parameter, given(found.parameters[parameter]))
            if elasticity:
                rows.append((*subject, elasticity.value, rounded(elasticity.error, 2), _word(elasticity.method)))
            else:
                rows.append((*subject, None, None, _word(_why_no_elasticity(found, result, parameter))))
    return Table(
        tr("Elasticities"), _keyed("result", "parameter", "value", "elasticity", "error", "method"), rows, brief=0
    )


def _why_no_elasticity(found: Sensitivity, result: str, parameter: str) -> str:
    broken = found.breaks.get(result, {}).get(parameter)
    return broken.kind if broken else "none"


def designs_table(found: TradeOff) -> Table:
    names = [name for design in found.designs for name in design.values]
    results = list(dict.fromkeys([found.risk, *names]))
    rows: list[Sequence[Cell]] = []
    for design in found.designs:
        values = [design.values.get(name) for name in results]
        verdict = verdict_mark(found, design.unmet, design.error)
        unmet = "; ".join(map(limit_title, design.unmet))
        rows.append(
            (
                design_title(design.name),
                given(design.cost),
                *values,
                design.on_front,
                verdict,
                unmet,
                _word(design.error or ""),
            )
        )
    worded_results = (in_words(name, found.time_unit) for name in results)
    headers = (*_keyed("design", "cost"), *worded_results, *_keyed("on_front", "verdict", "unmet", "error"))
    return Table(tr("All designs"), headers, rows, brief=0, printed=_PRINTED_POINTS)
