"""The outline of a study of cost against risk."""

from __future__ import annotations

import math
from functools import partial

from statecut.outline.blocks import Block, Figure, Paragraph, Section, Table
from statecut.outline.drawings import charts
from statecut.outline.numbers import against, as_given, given
from statecut.outline.result_names import in_words
from statecut.outline.result_texts import design_title
from statecut.outline.wording import tr
from statecut.report.sections.studies import chart_figure, designs_table, framed, verdict_mark
from statecut.studies.trade_off import TradeOff


def outline(found: TradeOff) -> list[Section]:
    blocks: list[Block] = [Paragraph(_headline(found)), _front_table(found), _figure(found), _remarks(found)]
    return framed(found, tr("Cost against risk"), blocks, Section(tr("Results"), [designs_table(found)]))


def _headline(found: TradeOff) -> str:
    best = found.cheapest
    if best:
        return tr(
            "The cheapest design that meets every limit is {name}, at a cost of {cost}.",
            name=design_title(best.name),
            cost=as_given(best.cost),
        )
    if not found.limits:
        return tr("The model sets no limit.")
    if any(design.error for design in found.designs):
        return tr("No design is known to meet every limit.")
    return tr("No design meets every limit.")


def _front_table(found: TradeOff) -> Table:
    front = [design for design in found.designs if design.on_front]
    rows = []
    for rank, design in enumerate(front, 1):
        verdict = verdict_mark(found, design.unmet, design.error)
        rows.append(
            (rank, design_title(design.name), given(design.cost), against(design.risk, found.required), verdict)
        )
    return Table(
        tr("Pareto front"),
        (tr("No."), tr("Design"), tr("Cost"), in_words(found.risk, found.time_unit), tr("Limits")),
        rows,
        brief=40,
    )


def _figure(found: TradeOff) -> Figure:
    designs = found.designs
    costs = [design.cost for design in designs]
    risks = [_if_finite(design.risk) for design in designs]
    meets = [not design.unmet for design in designs]
    front = [position for position, design in enumerate(designs) if design.on_front]
    draw = partial(
        charts.cost_and_risk, costs, risks, meets, front, in_words(found.risk, found.time_unit), found.required
    )
    return chart_figure(tr("Cost against risk"), draw, tr("The numbers are those of the table."))


def _if_finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _remarks(found: TradeOff) -> Paragraph:
    better = tr("A higher result is better.") if found.maximise else tr("A lower result is better.")
    text = tr("{count} designs were solved.", count=len(found.designs)) + " " + better
    if found.alternatives:
        pairs = "; ".join(tr("{one} and {other}", one=one, other=other) for one, other in found.alternatives)
        text += " " + tr("These change the same entry, and were not combined: {pairs}.", pairs=pairs)
    return Paragraph(text)
