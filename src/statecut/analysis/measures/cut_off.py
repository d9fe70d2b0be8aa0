"""Proved bounds for conditions whose decision diagram does not fit, though each of their parts does.

A cut-off gives two functions L and U with L <= f <= U in every state, so P(L) <= P(f) <= P(U) at every time, whether
or not f is coherent. The cut-off is lowered until the bounds are close enough, or the work allowed is done.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statecut.analysis.measures.bounds import Enclosure, around
from statecut.analysis.solving.certainty import certain_states
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.integrals import time_spent
from statecut.analysis.solving.parts import When
from statecut.errors import LimitError, Place, TooLargeError
from statecut.kernels import EPSILON, Array
from statecut.logic.approximation import Approximator
from statecut.logic.builder import Built, always_true
from statecut.logic.modules import Modular
from statecut.logic.nested import Nested
from statecut.logic.ordering import Order, all_orders
from statecut.logic.race import most_steps
from statecut.logic.rewriting import simplified
from statecut.logic.store import OutOfSteps
from statecut.markov.chain import Method, combined

Measure = Callable[[Condition], tuple[Array, Method]]  # it must grow with the condition, and lie from 0 to 1
_SOLVER = "decision diagrams with a cut-off"
_NAMED_SHARE = 0.4  # of the steps that one diagram may take
_UNASKED_SHARE = 0.15  # for all measures together
_CHEAP_STEPS = 100_000
_LEAST_HOPE = 0.05  # of the gap between the bounds


@dataclass
class _Side:
    """The search for the cut-off of one bound. `fitting` is the lowest that has fitted, and `too_low` did not."""

    from_above: bool
    fitting: float
    too_low: float = 0.0
    steps: int = 0  # of the last diagram that fitted
    gain: float = math.inf  # by how much it moved the bound
    stride: float = 100.0

    @property
    def is_open(self) -> bool:
        return self.fitting > 2 * self.too_low

    @property
    def next_cut_off(self) -> float:
        return max(self.fitting / self.stride, math.sqrt(self.fitting) * math.sqrt(self.too_low))

    def promise(self, gap: float) -> float:
        """The gain for each step that may be hoped for. A bound can stand still for a while, and then move again."""
        return (min(self.gain, gap) + _LEAST_HOPE * gap) / max(self.steps, _CHEAP_STEPS)

    def has_fitted(self, steps: int, gain: float) -> None:
        """The strides are long as long as the work hardly grows."""
        self.gain = gain
        self.fitting = self.next_cut_off
        is_cheap = steps < _CHEAP_STEPS or steps < 1.5 * self.steps
        self.stride = min(10 * self.stride, 1e10) if steps == self.steps else 100.0 if is_cheap else 6.0
        self.steps = steps


class _Approximate(Condition):
    """Has the parts and classes of an outline, and the probabilities of an approximation. It serves for no more."""

    def __init__(self, outline: Condition, modular: Modular, built: Built) -> None:
        self.__dict__.update(outline.__dict__)
        self._nested = Nested(modular, built, outline.diagram.base, outline.diagram.levels + 1)

    def probability(self, times: When | None, holds: bool = True, settling: bool = False) -> tuple[Array, Method]:
        weights, method = self.weights(times, settling)
        low, high = self.diagram.level_weights(weights, 1 if times is None else len(times))
        rows = self._nested.at_roots(low, high, (0.0, 1.0) if holds else (1.0, 0.0))
        return np.minimum(rows, 1), combined([method], rounding=self.diagram.rounding)


class CutOff:
    """Bounds the sum of some terms' probabilities, each times its share, which cannot exceed 1."""

    def __init__(self, engine: Engine, terms: Sequence[int], place: Place, shares: Sequence[float] = (1.0,)) -> None:
        self._engine = engine
        self._shares = np.array(shares)
        fixed = certain_states(engine, engine.parts_of(terms))
        # Only its classes, weights and circuit are of use.
        self._outline = Condition(engine, terms, place, fixed=fixed, builder=always_true)
        self._order: Order | None = None
        self._steps = 0  # for all measures so far
        self._at: dict[bytes, Enclosure] = {}
        self._closest: dict[bool, Condition] = {}  # the last one from above, and from below

    @cached_property
    def _modular(self) -> Modular:
        diagram = self._outline.diagram
        return Modular(simplified(diagram.circuit, diagram.choices), diagram.choices, self._engine.settings.max_nodes)

    def at(self, times: Array, insist: bool) -> Enclosure:
        key = times.tobytes()
        if key not in self._at:
            self._at[key] = self._enclose(lambda condition: self._summed(condition, times), times, insist)
        return self._at[key]

    def is_never_left(self, horizon: float) -> bool:
        """Whether its form alone proves it. It has then held by a time exactly if it holds at that time."""
        return all(self._outline.diagram.surely_keeps(change) for change in self._outline.changes(horizon))

    def long_run(self, insist: bool) -> Enclosure:
        if self._outline.schedules:
            raise LimitError("a cut-off cannot tell whether tests and phases leave it a limit")
        return self._enclose(lambda condition: self._summed(condition, None), None, insist)

    def mean_up_to(self, times: Array, insist: bool) -> Enclosure:
        """The mean of the probability from time 0 on."""

        def mean(condition: Condition) -> tuple[Array, Method]:
            at_the_time, method = self._summed(condition, times)
            if not times.any():
                return at_the_time, method
            spent, spent_method = time_spent(condition, self._shares, times)
            return np.divide(spent, times, out=at_the_time, where=times > 0), combined([method, spent_method])

        return self._enclose(mean, times, insist)

    def _summed(self, condition: Condition, times: Array | None) -> tuple[Array, Method]:
        rows, method = condition.probability(times)
        return self._shares @ rows, combined([method], rounding=EPSILON * len(self._shares))

    def _enclose(self, measure: Measure, times: Array | None, insist: bool) -> Enclosure:
        """The cut-off follows the weights at one time after another, though each diagram gives bounds for all."""
        settings = self._engine.settings
        columns = 1 if times is None else len(times)
        found = Enclosure(np.zeros(columns), np.ones(columns), _SOLVER)
        for from_above, condition in self._closest.items():
            found = _narrowed(found, around(*measure(condition)), from_above)
        if insist or settings.tolerance is not None:
            steps_left = most_steps() * _NAMED_SHARE
        else:
            steps_left = most_steps() * _UNASKED_SHARE - self._steps
        weights, _ = self._outline.weights(times)
        for column in [0] if times is None else np.argsort(-times).tolist():
            if steps_left <= 0 or _width(found, column) <= settings.accepted_width:
                continue
            own_weights = {number: weights[number][:, column].tolist() for number in self._outline.labels}
            approximator = Approximator(self._modular, own_weights, settings.max_nodes)
            found = self._tightened(found, measure, column, approximator, steps_left)
            steps_left -= approximator.steps
            self._steps += approximator.steps
            if _width(found, column) > settings.accepted_width:
                break
        return found

    def _tightened(
        self, found: Enclosure, measure: Measure, column: int, approximator: Approximator, max_steps: float
    ) -> Enclosure:
        """The side that promises more goes next."""
        settings = self._engine.settings
        if self._order is None:
            self._order = approximator.best_order(all_orders(self._modular.circuit))
        sides = [_Side(from_above, fitting=10 * float(found.high[column])) for from_above in (True, False)]
        while _width(found, column) > settings.accepted_width and (sides := [each for each in sides if each.is_open]):
            gap = _gap(found, column)
            side = max(sides, key=lambda each: each.promise(gap))
            try:
                built, _, is_exact = approximator.build(
                    self._order, side.next_cut_off, side.from_above, max_steps - approximator.steps
                )
            except OutOfSteps:
                break
            except TooLargeError:
                side.too_low = side.next_cut_off or side.fitting
                continue
            steps = built.store.steps
            condition = _Approximate(self._outline, self._modular, built)
            del built  # its store is large, and the next one is larger
            values = around(*measure(condition))
            for from_above in (True, False) if is_exact else (side.from_above,):
                self._closest[from_above] = condition
                found = _narrowed(found, values, from_above)
            if is_exact:
                break
            side.has_fitted(steps, gain=gap - _gap(found, column))
            sides.reverse()  # a tie goes to the other one next time
        return found


def _gap(found: Enclosure, column: int) -> float:
    return float(found.high[column] - found.low[column])


def _narrowed(found: Enclosure, values: Enclosure, from_above: bool) -> Enclosure:
    if from_above:
        return found._replace(high=np.minimum(found.high, values.high))
    return found._replace(low=np.maximum(found.low, values.low))


def _width(found: Enclosure, column: int) -> float:
    return found._replace(low=found.low[[column]], high=found.high[[column]]).width
