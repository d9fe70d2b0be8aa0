"""The long run of a condition whose parts follow tests or phases."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from statecut import limits
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.parts import ChainPart
from statecut.kernels import Array
from statecut.markov.chain import Method, combined
from statecut.model.lifetimes import no_limit
from statecut.model.timeline import Schedule, common_period

UNASKED_SHARE = 0.01  # of the limit on work, for a measure that was not named
_SAMPLED_INTERVALS = 50
_LEVEL = 1e-10  # the relative ripple up to which a probability counts as constant


def cycle_length(schedules: Iterable[Schedule]) -> float:
    period = common_period(schedule.interval for schedule in schedules)
    return float(period) if period < 10**100 else 1e100


def unasked_work(insist: bool) -> float | None:
    """The lower limit on work that holds unless the measure was asked for by name."""
    return None if insist else UNASKED_SHARE * limits.limit("work")


def settled_engine(engine: Engine, terms: Iterable[int] | None, insist: bool) -> Engine:
    settled = engine.afresh(terms, settled=True)
    for part in settled.parts:
        if isinstance(part, ChainPart):
            part.most_work = unasked_work(insist)
    return settled


def _probe_times(schedules: set[Schedule]) -> Array:
    """Times in the settled cycle at the end, in the middle and near the start of the stretches between instants."""
    times = [np.ones(1)]
    for interval in {float(schedule.interval) for schedule in schedules}:
        # The start of each schedule's own cycle shows its ripple, however long the common cycle is.
        horizon = min(cycle_length(schedules), _SAMPLED_INTERVALS * interval)
        own = [each.settled().before(2 * horizon) for each in schedules if float(each.interval) == interval]
        ends = np.unique(np.concatenate(own))
        lengths = np.diff(ends, prepend=0)
        times += [ends, ends - 0.382 * lengths, ends - 0.99 * lengths]
    return np.concatenate(times)


def long_run(condition: Condition, insist: bool) -> tuple[float, Method]:
    """The limit of the probability. On a timeline there is one only if the settled cycle is level."""
    if not condition.schedules:
        rows, method = condition.probability(None)
        return float(rows[0, 0]), method
    engine = settled_engine(condition.engine, condition.terms, insist)
    settled = Condition(engine, condition.terms, condition.place, max_nodes=condition.engine.settings.max_nodes)
    rows, method = settled.probability(_probe_times(settled.schedules))
    ripple = float(np.ptp(rows[0]) / (rows[0].max() or 1))
    if ripple > _LEVEL:
        raise no_limit()
    return float(rows[0].max()), combined([replace(method, error=method.error + ripple)], "settled cycle")
