"""The plot of a safety function's probability of failure on demand over the period of its verdict."""

from __future__ import annotations

import numpy as np

from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.integrals import breaks, instant_count
from statecut.kernels import Array
from statecut.language.units import HOURS
from statecut.methods.safety.results import Integrity
from statecut.model.system import Hazard
from statecut.outline.blocks import Drawing
from statecut.outline.drawings import charts
from statecut.outline.wording import tr

_MOST_TEETH = 500
_EVEN_POINTS = 600
_JUST_AFTER = 1 + 1e-9
_LONG_HOURS = 2 * 8760  # a longer period is drawn in years


def _times(condition: Condition, span: float) -> Array:
    """The value at a test is that just before it, so each test takes a second time for the foot of its tooth."""
    tests = breaks(condition, span)
    return np.unique(np.concatenate([np.linspace(0, span, _EVEN_POINTS), tests, tests * _JUST_AFTER]))


def sawtooth(engine: Engine, hazard: Hazard, integrity: Integrity) -> Drawing:
    own_engine = engine.about([hazard.term], settled=integrity.is_settled)
    condition = Condition(own_engine, [hazard.term], hazard.place)
    unit = engine.system.time_unit
    teeth = instant_count(condition, integrity.period)
    span = integrity.period * _MOST_TEETH / max(teeth, _MOST_TEETH)
    times = _times(condition, span)
    rows, _ = condition.probability(times)
    note = tr("The time counts from the start of a late cycle.") if integrity.is_settled else ""
    if span < integrity.period:
        note += " " + tr(
            "The tests are too many to draw, so this is only the first {span} {unit} of the period.",
            span=span,
            unit=unit,
        )
    hours = float(HOURS[unit])
    if span * hours > _LONG_HOURS:
        times = times * hours / float(HOURS["y"])
        unit = "y"
    series = {tr("At that time"): rows[0], tr("Average"): np.full(len(times), integrity.average_probability)}
    picture = charts.lines(
        times, series, tr("Time ({unit})", unit=unit), tr("Probability of failure on demand"), lead=True, log=False
    )
    return Drawing([picture], note.strip())
