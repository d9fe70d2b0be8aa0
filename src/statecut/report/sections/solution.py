"""The outline of a solution for a target."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from statecut.outline.blocks import Block, Figure, Paragraph, Section, text_of
from statecut.outline.drawings import charts
from statecut.outline.numbers import as_given, number
from statecut.outline.result_names import in_words
from statecut.outline.result_texts import limit_title
from statecut.outline.wording import later, listed, tr
from statecut.report.sections.studies import chart_figure, framed, points_table, result_names
from statecut.studies.study import Point
from statecut.studies.target import Solution

_DRAWN_RESULTS = 3
_QUOTED_RESULTS = 4
_BOUNDARY_DIGITS = 11  # fewer might round it to the side that misses
_SIDES = {"at_most": later("at most {value}"), "at_least": later("at least {value}")}


def outline(found: Solution) -> list[Section]:
    span = tr("from {low} to {high}", low=as_given(found.low), high=as_given(found.high))
    blocks: list[Block] = [
        Paragraph(tr("Target: {names}.", names=listed(map(limit_title, found.limits), 3)), leads=True)
    ]
    if not found.boundaries:
        blocks += _without_a_boundary(found, span)
    for boundary in found.boundaries:
        limit = tr(_SIDES[boundary.side], value=number(boundary.value, _BOUNDARY_DIGITS))
        text = tr(
            "{parameter} must be {limit}. There, {point}.",
            parameter=found.parameter,
            limit=limit,
            point=_values(boundary.point),
        )
        blocks.append(Paragraph(text, leads=True))
    tried_every_value = found.whole and len(found.scan) > found.high - found.low
    if not tried_every_value:
        blocks.append(
            Paragraph(
                tr(
                    "{count} values {span} were scanned. A narrower window would be missed.",
                    count=len(found.scan),
                    span=span,
                )
            )
        )
    blocks += _scan_charts(found)
    scan = points_table(found, found.scan, tr("Scan"), brief=0)
    return framed(found, tr("Solution"), blocks, Section(tr("Results"), [scan]))


def _without_a_boundary(found: Solution, span: str) -> Iterator[Paragraph]:
    """Says whether the target is met everywhere or nowhere, and gives the results at the two ends."""
    solved = [point for point in found.scan if not point.error]
    if len(solved) < len(found.scan):
        span = tr("{span} that could be solved", span=span)
    if found.outcome == "nowhere":
        yield Paragraph(
            tr("No value of {parameter} {span} meets it.", parameter=found.parameter, span=span), leads=True
        )
    else:
        yield Paragraph(
            tr("Every value of {parameter} {span} meets it.", parameter=found.parameter, span=span), leads=True
        )
    ends = [solved[0], solved[-1]] if len(solved) > 1 else solved
    for point in ends:
        yield Paragraph(
            tr("At {parameter}, {point}.", parameter=text_of(point.inputs[found.parameter]), point=_values(point))
        )


def _values(point: Point) -> str:
    quoted = list(point.values.items())[:_QUOTED_RESULTS]
    text = ", ".join(f"{in_words(name)} = {text_of(value)}" for name, value in quoted)
    if point.unmet:
        text += "; " + tr("not met: {limits}", limits=listed(map(limit_title, point.unmet), 3))
    return text


def _scan_charts(found: Solution) -> Iterator[Figure]:
    x = np.array([point.inputs[found.parameter] for point in found.scan], float)
    for result in result_names(found.scan)[:_DRAWN_RESULTS]:
        curve = {result: [point.values.get(result) for point in found.scan]}
        title = in_words(result, found.time_unit)
        yield chart_figure(title, partial(charts.lines, x, curve, found.parameter, title, points=True))
