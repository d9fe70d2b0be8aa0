"""The first failure among many components with constant rates, which does not depend on their repairs and tests."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.parts import CLOSED_FORM, LifetimePart
from statecut.kernels import EPSILON, Array
from statecut.markov.chain import Method
from statecut.model.lifetimes import Exponential, Tested

_FEWEST = 25  # components; the chain of fewer is small


class SeriesSystem(NamedTuple):
    """All its components work until the time t with the chance exp(-initial_exposure - rate * t)."""

    initial_exposure: float
    rate: float

    def by(self, times: Array) -> tuple[Array, Method]:
        return -np.expm1(-self.initial_exposure - self.rate * times), CLOSED_FORM

    def mean(self) -> tuple[float, Method]:
        if self.initial_exposure == math.inf:
            return 0.0, CLOSED_FORM
        if not self.rate:
            return math.inf, CLOSED_FORM
        method = replace(CLOSED_FORM, error=CLOSED_FORM.error + 4 * EPSILON * self.initial_exposure)
        return math.exp(-self.initial_exposure) / self.rate, method


def series_system(engine: Engine, term: int, numbers: list[int]) -> SeriesSystem | None:
    """The one whose failure a term is, if any. `numbers` are the parts that the term reads."""
    if len(numbers) < _FEWEST or engine.is_settled:
        return None
    system = engine.system
    operators = system.terms.operator
    faults = set()
    rates = []
    exposures = []
    for number in numbers:
        part = engine.parts[number]
        if not isinstance(part, LifetimePart) or not isinstance(part.lifetime, Exponential | Tested):
            return None
        faults.add(part.own_fault or system.fault(part.faults[0]))
        rates.append(part.lifetime.rate)
        if isinstance(part.lifetime, Exponential) and part.lifetime.on_demand:
            exposures.append(_exposure(*part.lifetime.start))

    def is_input(term: int) -> bool:
        return operators[term] != "or" or term in faults

    if set(filter(is_input, system.terms.below([term], is_input))) != faults:
        return None
    return SeriesSystem(math.fsum(exposures), math.fsum(rates))


def _exposure(working: float, failed: float) -> float:
    """Minus the logarithm of `working`, from whichever of the two chances has kept its digits."""
    if failed < 0.5:
        return -math.log1p(-failed)
    return -math.log(working) if working else math.inf
