"""The outline of a parameter sweep."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from statecut.kernels import Array
from statecut.outline.blocks import Block, Figure, Paragraph, Section, Table, text_of
from statecut.outline.drawings import charts
from statecut.outline.drawings.axes import spans_decades
from statecut.outline.numbers import as_given, number
from statecut.outline.result_names import in_words
from statecut.outline.result_texts import worded
from statecut.outline.wording import tr, trn
from statecut.report.sections.studies import (
    BRIEF_RESULTS,
    MOST_CHARTS,
    chart_figure,
    framed,
    known_values,
    points_table,
    result_names,
)
from statecut.studies.question import Setting
from statecut.studies.study import Point
from statecut.studies.sweep import Sweep

Axes = Mapping[str, Sequence[Setting]]

_MOST_CURVES = 8
_MOST_BARS = 40
_CURVES_WITHOUT_A_MAP = 4


def outline(found: Sweep) -> list[Section]:
    points = found.points
    results = result_names(points)
    count = trn("{count} point", "{count} points", len(points))
    opening = tr("{count}, {reused} of them solved on a shared graph.", count=count, reused=found.reused)
    if found.limits:
        meeting = sum(point.meets for point in points)
        opening += " " + tr("{meeting} meet every limit.", meeting=meeting)
    blocks: list[Block] = [Paragraph(opening)]
    if len(results) > BRIEF_RESULTS:
        blocks.append(
            Paragraph(
                tr("There are {count} results. --out and --report hold them all; --result picks.", count=len(results))
            )
        )
    changing = [name for name in results if _changes(points, name)]
    together = _cut_sets_together(found, results)
    drawn = [name for names in together.values() for name in names]
    blocks += [_cut_sets_figure(found, hazard, names) for hazard, names in together.items()]
    for name in [name for name in changing if name not in drawn][:MOST_CHARTS]:
        blocks += _charts(found, name)
        drawn.append(name)
    if len(drawn) < len(results):
        text = tr(
            "Results that do not change are not drawn, nor any beyond the first {most_charts}.", most_charts=MOST_CHARTS
        )
        blocks.append(Paragraph(text, brief=False))
    return framed(
        found, tr("Sweep"), blocks, Section(tr("Results"), [points_table(found, points), _failures_table(points)])
    )


def _cut_sets_together(found: Sweep, results: Sequence[str]) -> dict[str, list[str]]:
    """Along one numeric axis, the probabilities of a hazard's cut sets share a chart."""
    axes = [settings for settings in found.axes.values() if len(settings) > 1]
    if len(axes) != 1 or not _is_numeric(axes[0]):
        return {}
    by_hazard: dict[str, list[str]] = {}
    for name in results:
        hazard, is_of_a_cut_set, _ = name.partition(".cut_sets.")
        if is_of_a_cut_set and name.endswith(".probability_at"):
            by_hazard.setdefault(hazard, []).append(name)
    return {hazard: names[:_MOST_CURVES] for hazard, names in by_hazard.items()}


def _cut_sets_figure(found: Sweep, hazard: str, names: Sequence[str]) -> Figure:
    axis = next(axis for axis, settings in found.axes.items() if len(settings) > 1)
    points = sorted(found.points, key=lambda point: float(point.inputs[axis]))
    series = {}
    for name in names:
        faults = name.partition(".cut_sets.")[2].removesuffix(".probability_at")
        series[faults.replace("+", ", ")] = [point.values.get(name) for point in points]
    across = [float(point.inputs[axis]) for point in points]
    return chart_figure(
        tr("Cut sets of {hazard}", hazard=hazard),
        partial(charts.lines, across, series, axis, tr("Probability"), points=True),
    )


def _changes(points: Sequence[Point], result: str) -> bool:
    """Whether the result differs between the points by more than rounding."""
    distinct = {f"{value:.11g}" for value in known_values(points, result)}
    return len(distinct) > 1


def _failures_table(points: Sequence[Point]) -> Table:
    rows = [(*point.inputs.values(), worded(point.error)) for point in points if point.error]
    return Table(tr("Points that failed"), (*points[0].inputs, tr("Why")), rows, brief=5, only="terminal")


def _charts(found: Sweep, name: str) -> Iterator[Figure]:
    """Curves of one result across the numeric axis with the most values, and a map if they are many."""
    values = np.array([point.values.get(name) for point in found.points], float)
    if not np.isfinite(values).any():
        return
    name = in_words(name, found.time_unit)
    axes = {axis: settings for axis, settings in found.axes.items() if len(settings) > 1}
    numeric = [axis for axis, settings in axes.items() if _is_numeric(settings)]
    if not numeric:
        yield _point_by_point(found.points, name, values)
        return
    across = max(numeric, key=lambda axis: len(axes[axis]))
    others = [axis for axis in axes if axis != across]
    curves = _by_curve(values, axes, across)
    yield _curves_figure(name, curves, axes, across, log=spans_decades(values, 30))
    if len(others) == 1 and len(curves) > _CURVES_WITHOUT_A_MAP:
        upward = others[0]
        is_missed = np.array([bool(point.unmet) for point in found.points])
        missed = _by_curve(is_missed, axes, across)
        note = tr("A cross marks a missed limit.") if missed.any() else ""
        draw = partial(charts.heat_map, axes[across], axes[upward], curves, missed, (across, upward))
        yield chart_figure(tr("Map of {name}", name=name), draw, note)


def _is_numeric(settings: Sequence[Setting]) -> bool:
    return not any(isinstance(setting, str) for setting in settings)


def _point_by_point(points: Sequence[Point], name: str, values: Array) -> Figure:
    """The chart of a sweep that has no numeric axis."""
    if len(points) <= _MOST_BARS and np.isfinite(values).all():
        labels = [", ".join(map(text_of, point.inputs.values())) for point in points]
        lengths = values.tolist()
        notes = [number(length) for length in lengths]
        return chart_figure(name, partial(charts.bars, labels, lengths, name, notes))
    positions = range(1, len(values) + 1)
    return chart_figure(name, partial(charts.lines, positions, {name: values}, tr("Point"), name, points=True))


def _by_curve(by_point: Array, axes: Axes, across: str) -> Array:
    """A row for each combination of the other axes, and a column for each setting of the axis `across`."""
    grid = np.reshape(by_point, [len(settings) for settings in axes.values()])
    across_last = np.moveaxis(grid, list(axes).index(across), -1)
    return across_last.reshape(-1, len(axes[across]))


def _curves_figure(name: str, curves: Array, axes: Axes, across: str, log: bool) -> Figure:
    labels = _curve_labels(axes, across)
    evenly_spaced = np.linspace(0, len(curves) - 1, _MOST_CURVES).round().astype(int)
    drawn = np.unique(evenly_spaced).tolist()
    ascending = np.argsort(axes[across])
    x = np.array(axes[across])[ascending]
    series = {labels[row]: curves[row, ascending] for row in drawn}
    note = (
        tr("{count} of {other_count} curves.", count=len(drawn), other_count=len(curves))
        if len(drawn) < len(curves)
        else ""
    )
    return chart_figure(name, partial(charts.lines, x, series, across, name, points=True, log=log), note)


def _curve_labels(axes: Axes, across: str) -> list[str]:
    """In the order of the rows of `_by_curve`."""
    choices = []
    for axis, settings in axes.items():
        if axis != across:
            choices.append([f"{axis} = {_setting_text(setting)}" for setting in settings])
    return [", ".join(combination) for combination in itertools.product(*choices)]


def _setting_text(setting: Setting) -> str:
    return setting if isinstance(setting, str) else as_given(setting)
