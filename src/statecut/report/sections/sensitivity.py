"""The outline of a study of sensitivity to the parameters."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from functools import partial

from statecut.outline.blocks import Block, Cell, Figure, Paragraph, Section, Table, text_of
from statecut.outline.drawings import charts
from statecut.outline.numbers import against, given, number
from statecut.outline.result_names import in_words
from statecut.outline.result_texts import worded
from statecut.outline.wording import headings, listed, tr
from statecut.report.sections.studies import MOST_CHARTS, chart_figure, framed, sensitivity_table
from statecut.studies.sensitivity import Sensitivity
from statecut.studies.slopes import Break, Elasticity

_MOST_BARS = 15
_HEADLINES = 3


def outline(found: Sensitivity) -> list[Section]:
    meaning = tr(
        "An elasticity of 2 means that 1 % more of the parameter gives about 2 % more of the result. A "
        "count jumps from one whole number to the next, so its elasticity is that of one step."
    )
    blocks: list[Block] = [Paragraph(meaning), _breaks_table(found)]
    for position, (result, elasticities) in enumerate(found.elasticities.items()):
        title = f"{in_words(result, found.time_unit)} = {text_of(found.values[result])}"
        leading = _leading(elasticities)
        blocks.append(_leading_table(title, leading, found.parameters))
        if leading and position < _HEADLINES:
            strongest = listed((f"{name} ({number(each.value)})" for name, each in leading.items()), _HEADLINES)
            text = tr("{result} follows most: {parameters}.", result=title, parameters=strongest)
            blocks.append(Paragraph(text, brief=False, leads=True))
        if leading and position < MOST_CHARTS:
            blocks.append(_leading_figure(title, leading))
    return framed(found, tr("Sensitivity"), blocks, Section(tr("Results"), [sensitivity_table(found)]))


def _breaks_table(found: Sensitivity) -> Table:
    rows: list[Sequence[Cell]] = []
    for result, breaks in found.breaks.items():
        for parameter, broken in breaks.items():
            rows.append(
                (
                    in_words(result),
                    parameter,
                    given(found.parameters[parameter]),
                    worded(broken.kind),
                    *_side_cells(broken),
                )
            )
    headers = headings("Result", "Parameter", "Value", "Kind", "Changes", "Just below", "Just above")
    return Table(
        tr("Jumps and kinks"), headers, rows, tr("These have no elasticity, and are not ranked. Sweep them instead.")
    )


def _side_cells(broken: Break) -> Sequence[Cell]:
    """What changes at the break, and its values just below and just above."""
    if broken.kind == "jump":
        return (
            tr("the result"),
            against(broken.value_below, broken.value_above),
            against(broken.value_above, broken.value_below),
        )
    return tr("the elasticity"), broken.elasticity_below, broken.elasticity_above


def _leading(elasticities: Mapping[str, Elasticity | None]) -> dict[str, Elasticity]:
    """The first of the parameters that move the result."""
    moving = {name: elasticity for name, elasticity in elasticities.items() if elasticity and elasticity.value}
    return dict(itertools.islice(moving.items(), _MOST_BARS))


def _leading_table(title: str, leading: Mapping[str, Elasticity], parameters: Mapping[str, float]) -> Table:
    rows = [
        (name, given(parameters[name]), elasticity.value, worded(elasticity.method))
        for name, elasticity in leading.items()
    ]
    return Table(title, headings("Parameter", "Value", "Elasticity", "Method"), rows, brief=8, only="terminal")


def _leading_figure(title: str, leading: Mapping[str, Elasticity]) -> Figure:
    lengths = [elasticity.value for elasticity in leading.values()]
    notes = [_bar_note(elasticity) for elasticity in leading.values()]
    return chart_figure(title, partial(charts.bars, list(leading), lengths, tr("Elasticity"), notes))


def _bar_note(elasticity: Elasticity) -> str:
    text = "+" * (elasticity.value > 0) + number(elasticity.value)
    return tr("{elasticity} (step)", elasticity=text) if elasticity.method == "step" else text
