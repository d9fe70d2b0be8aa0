"""The outline of a simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import fields
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context

from statecut.outline.blocks import Block, Cell, Paragraph, Percent, Section, Table
from statecut.outline.numbers import DIGITS, Precise, given, usual_digits
from statecut.outline.result_names import in_words
from statecut.outline.result_texts import worded
from statecut.outline.wording import headings, tr
from statecut.records import Record
from statecut.report.sections import frame
from statecut.report.sections.analysis import tidy
from statecut.simulation.estimates import Estimate
from statecut.studies.simulate import Simulation


def outline(found: Simulation) -> list[Section]:
    opening = tr(
        "These are estimates, with {confidence} % confidence intervals. Seed {seed}.",
        confidence=100 * found.confidence,
        seed=str(found.provenance.seed),
    )
    blocks: list[Block] = [Paragraph(opening), _estimates_table(found), frame.warnings(found.warnings)]
    return tidy([Section(tr("Simulation"), blocks), frame.provenance(found.provenance)])


def _estimates_table(found: Simulation) -> Table:
    rows: list[Sequence[Cell]] = []
    for name, hazard in found.hazards.items():
        rows += _rows(name, hazard, found.times)
    for name, reward in found.rewards.items():
        rows += _rows(name, reward, found.times)
    note = tr(
        "Intervals of plain probabilities are Clopper-Pearson's. The others are Student's, which are "
        "approximate. A sample of importance sampling is a set of weighted histories."
    )
    if found.flowchart:
        rows += _rows("flowchart", found.flowchart, found.times)
        note += " " + tr("The flowchart's operation times are exponential.")
    headers = headings(
        "Result", "Time ({unit})", "Estimate", "From", "To", "±", "Method", "Samples", unit=found.time_unit
    )
    return Table(tr("Estimates"), headers, rows, note, brief=200, brief_columns=(0, 1, 2, 3, 4, 5, 6))


def _rows(owner: str, record: Record, times: Sequence[float]) -> Iterator[Sequence[Cell]]:
    """Each field of the record holds one estimate, one for each time, one for each name, or none."""
    for field in fields(record):
        title = f"{owner}.{field.name}"
        estimates = getattr(record, field.name)
        if isinstance(estimates, Estimate):
            yield _row(title, None, estimates)
        elif isinstance(estimates, tuple):
            for time, estimate in zip(times, estimates):
                yield _row(title, time, estimate)
        elif estimates:
            for name, estimate in estimates.items():
                yield _row(f"{title}.{name}.probability", None, estimate)


def _row(title: str, time: float | None, estimate: Estimate) -> Sequence[Cell]:
    digits = max(DIGITS, 1 - math.floor(math.log10(estimate.width))) if 1e-9 < estimate.width < 1 else DIGITS
    digits = max(digits, usual_digits(estimate.value or 0.0))
    value = _rounded(estimate.value, digits, ROUND_HALF_EVEN)
    # The ends are rounded outwards, so that the interval shown holds the one computed.
    low = _rounded(estimate.low, digits, ROUND_FLOOR)
    high = _rounded(estimate.high, digits, ROUND_CEILING)
    width = Percent(estimate.width if 0 < estimate.width < 10 else None)
    return in_words(title), given(time), value, low, high, width, worded(estimate.method), estimate.samples


def _rounded(value: float | None, digits: int, rounding: str) -> Cell:
    if not value:
        return value
    return Precise(float(Context(digits, rounding).create_decimal(str(value))), digits)
