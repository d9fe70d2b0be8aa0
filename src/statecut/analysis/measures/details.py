"""What only reports and exports need, computed when they ask: trees, curves and the whole state graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.analysis.measures.cuts import Cuts
from statecut.analysis.measures.hazard_rate import Life
from statecut.analysis.measures.hazards import HazardAnalysis
from statecut.analysis.measures.trees import FaultTree, fault_tree
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.integrals import breaks, instant_count
from statecut.analysis.solving.parts import ChainPart
from statecut.errors import LimitError, ModelError, Place, TooLargeError, UndefinedError, nearest
from statecut.kernels import Array
from statecut.language.document import Entries
from statecut.model.system import System

_CURVE_POINTS = 48
_FEWEST_CURVE_POINTS = 4
_CURVE_WORK = 30_000_000  # the points of a curve, times the size of what is solved for each
_CURVE_CUT_SETS = 6
_DRAWN_INSTANTS = 200
_LISTED_INSTANTS = 2000


class Curves(NamedTuple):
    times: Array
    hazard: Array
    cut_sets: Mapping[str, Array]
    shows_peaks: bool = False  # the teeth are too many to draw, and each point is the highest near it


def _peaks(condition: Condition, ends: Array) -> Array:
    """In each stretch, the time of the highest value among its end and the last few instants of each schedule."""
    starts = np.concatenate([[0], ends[:-1]])
    candidates = [ends]
    for schedule in condition.schedules:
        first = float(schedule.first)
        interval = float(schedule.interval)
        for back in range(1, 4):
            instants = first + (schedule.passed(ends) - back) * interval
            is_in_stretch = instants > np.maximum(starts, first / 2)
            candidates.append(np.where(is_in_stretch, instants, ends))
    times = np.array(candidates)
    values = _probability(condition, times.ravel()).reshape(times.shape)
    highest = values.argmax(axis=0)
    return np.asarray(times[highest, np.arange(len(ends))])


def _probability(condition: Condition, times: Array) -> Array:
    """The probability that the condition holds at each time."""
    rows, _ = condition.probability(times)
    return np.asarray(rows[0])


def _curve_times(condition: Condition, horizon: float) -> tuple[Array, bool]:
    """The times at which to draw a curve, and whether they are only its peaks."""
    largest_part = max((part.size for part in condition.parts), default=1)
    affordable = _CURVE_WORK // max(largest_part, len(condition.diagram.layers))
    points = max(_FEWEST_CURVE_POINTS, min(_CURVE_POINTS, affordable))
    times = np.linspace(0, horizon, points + 1)[1:]
    jumps = breaks(condition, horizon) if instant_count(condition, horizon) <= _LISTED_INSTANTS else None
    if jumps is None or len(jumps) > _DRAWN_INSTANTS:
        return _peaks(condition, times), True
    # Both sides of each instant, so that the sawtooth is drawn true.
    steps = np.minimum(np.diff(jumps, append=horizon) / 8, horizon / 500)
    return np.unique(np.concatenate([times, jumps, jumps + steps])), False


def _cut_set_curves(analysis: HazardAnalysis, times: Array) -> dict[str, Array]:
    """The probabilities of the leading cut sets, by the names of their faults."""
    leading = analysis.leading[:_CURVE_CUT_SETS]
    if not leading:
        return {}
    cuts = analysis.cuts
    rows = cuts.probabilities(leading, times, cuts.token_probabilities(times))
    curves = {}
    for cut, row in zip(leading, rows):
        label = ", ".join(cuts.names(cut)) or "(no fault)"
        curves[label] = row
    return curves


def _tree_of(analysis: HazardAnalysis, cuts: Cuts | None, style: str, time: float | None) -> FaultTree:
    """An untied model has the causes, but not the gates as they were written."""
    untied = analysis.untied
    if untied and (cuts is None or style == "written"):
        engine = analysis.written_engine
        return fault_tree(engine, analysis.written_hazard, None, style, time, houses=True, untied=untied)
    if untied and style == "auto":
        style = "factored"
    return fault_tree(analysis.engine, analysis.hazard, cuts, style, time, houses=True)


def _tree_without_numbers(analysis: HazardAnalysis, style: str, time: float | None) -> FaultTree:
    """With no cut sets to draw it from, a count of failed units is at least drawn as a vote."""
    engine = analysis.written_engine
    hazard = analysis.written_hazard
    hazard = hazard._replace(term=engine.system.terms.as_vote(hazard.term))
    tree = fault_tree(engine, hazard, None, style, None, houses=True, untied=analysis.untied)
    if time is None:
        return tree
    return replace(tree, notes=(*tree.notes, "The model is too large for a probability at each gate."))


class Details:
    def __init__(
        self, engine: Engine, hazards: Mapping[str, HazardAnalysis], times: Array | None, root: Entries | None = None
    ) -> None:
        """`root` is the model as it was written."""
        self.engine = engine
        self.system = engine.system
        self.hazards = hazards
        self.times = times
        self.root = root or Entries({}, Place())
        self.description = self.root.text("description")
        self.verdict_trees: dict[str, Callable[[str], FaultTree]] = {}  # by hazard, given a style
        self.with_inputs: Callable[[Sequence[str]], System] | None = None  # the system with those parameters symbolic
        self.grid: Array | None = None  # the only times at which imported probabilities are known

    def hazard(self, name: str | None) -> HazardAnalysis:
        """The hazard of that name. A model's only hazard needs none."""
        if name is None and len(self.hazards) == 1:
            return next(iter(self.hazards.values()))
        if name is not None and name in self.hazards:
            return self.hazards[name]
        if not self.hazards:
            cause = "the model has no hazard"
        elif name:
            cause = f"there is no hazard '{name}'"
        else:
            cause = "say which hazard, with --hazard"
        raise ModelError(cause, remedy=nearest(name or "", self.hazards))

    def verdict_tree(self, name: str | None, style: str = "auto") -> FaultTree:
        """The tree with the numbers of the hazard's safety verdict, if it has one."""
        explain = self.verdict_trees.get(self.hazard(name).hazard.name)
        return explain(style) if explain else self.fault_tree(name, style)

    def fault_tree(self, name: str | None, style: str = "auto") -> FaultTree:
        analysis = self.hazard(name)
        time = None if self.times is None else float(self.times.max())
        is_as_written = style in ("auto", "written")
        if is_as_written and analysis.is_counted:
            return _tree_without_numbers(analysis, style, time)
        try:
            cuts = analysis.affordable_cuts(insist=not is_as_written)
        except LimitError:
            if not is_as_written:
                raise
            cuts = None
        if cuts is None and analysis.unasked_limit:
            return _tree_without_numbers(analysis, style, time)
        try:
            return _tree_of(analysis, cuts, style, time)
        except TooLargeError:
            return _tree_without_numbers(analysis, style, time)
        except UndefinedError:  # a basic event without data
            return _tree_of(analysis, cuts, style, None)

    def curves(self, name: str) -> Curves | None:
        """The hazard and its leading cut sets up to the latest time."""
        if self.times is None or not self.times.any():
            return None
        analysis = self.hazard(name)
        horizon = float(self.times.max())
        times, shows_peaks = _curve_times(analysis.smallest_condition, horizon)
        if self.grid is not None:
            times = self.grid[(self.grid > 0) & (self.grid <= horizon)]
        cut_sets = _cut_set_curves(analysis, times)
        return Curves(times, _probability(analysis.smallest_condition, times), cut_sets, shows_peaks)

    def life_curves(self, name: str) -> tuple[Array, Life]:
        """Times up to the latest, and the reliability, the failure density and the hazard rate at each."""
        assert self.times is not None
        analysis = self.hazard(name)
        times, _ = _curve_times(analysis.smallest_condition, float(self.times.max()))
        return times, analysis.life(times, insist=False)[0]

    def whole(self) -> ChainPart:
        """All parts as one chain."""
        if not self.engine.parts:
            raise ModelError("the model has no state variables", remedy="Add a 'state' or 'components' section.")
        states, _ = self.engine.size()
        max_states = self.engine.settings.max_states
        if states > max_states:
            raise limits.exceeded("states", "the whole state graph is too large", value=max_states)
        return self.engine.joint(range(len(self.engine.parts)))
