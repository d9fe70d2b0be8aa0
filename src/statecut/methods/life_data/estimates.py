"""The life that some data stand for: a fitted law, a bound on a rate, or a rate that they have updated."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from statecut.kernels import Array
from statecut.markov.chain import Method
from statecut.methods.life_data.families import EXPONENTIAL, Family
from statecut.methods.life_data.fitting import Fit

Ends = tuple[float, float]


class Estimate(Protocol):
    @property
    def family(self) -> Family: ...

    @property
    def parameters(self) -> dict[str, float]: ...

    def intervals(self, confidence: float) -> dict[str, Ends]: ...

    def time_interval(self, share: float, confidence: float) -> Ends: ...

    def drawn(self, scores: Array) -> dict[str, float]: ...


class Gamma(NamedTuple):
    """A belief about a rate that is worth so many failures in so much time."""

    failures: float
    time: float

    def quantile(self, share: float) -> float:
        return float(special.gammaincinv(self.failures, share)) / self.time


def rate_bound(failures: float, time: float, confidence: float) -> float:
    """χ²(confidence; 2 r + 2) / 2 T: the one-sided bound from r failures in a total time T."""
    return Gamma(failures + 1, time).quantile(confidence)


class GammaRate(NamedTuple):
    """A constant rate. With `bound_at` it is the upper bound at that confidence, and else the mean of the belief."""

    belief: Gamma
    bound_at: float | None = None

    @property
    def family(self) -> Family:
        return EXPONENTIAL

    @property
    def parameters(self) -> dict[str, float]:
        belief = self.belief
        return {"rate": belief.failures / belief.time if self.bound_at is None else belief.quantile(self.bound_at)}

    def intervals(self, confidence: float) -> dict[str, Ends]:
        if self.bound_at is not None:
            return {"rate": (0.0, self.belief.quantile(confidence))}
        return {"rate": (self.belief.quantile(0.5 - confidence / 2), self.belief.quantile(0.5 + confidence / 2))}

    def time_interval(self, share: float, confidence: float) -> Ends:
        low, high = self.intervals(confidence)["rate"]
        hazard = -math.log1p(-share)
        return hazard / high, hazard / low if low else math.inf

    def drawn(self, scores: Array) -> dict[str, float]:
        share = float(np.clip(special.ndtr(scores[0]), 1e-16, 1 - 1e-16))
        return {"rate": max(self.belief.quantile(share), 1e-100)}


def method_of(estimate: Estimate) -> Method:
    if isinstance(estimate, Fit):
        return Method("maximum likelihood", estimate.error)
    is_bound = isinstance(estimate, GammaRate) and estimate.bound_at is not None
    return Method("chi-squared bound" if is_bound else "gamma prior and posterior", 1e-14)
