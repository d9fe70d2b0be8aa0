"""Fits a law by maximum likelihood, and gives likelihood-ratio intervals (Meeker and Escobar, 1998, chapter 8).

An interval has the values of a quantity for which the greatest log-likelihood is within χ² / 2 of the overall one,
with one degree of freedom.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from statecut.kernels import Array
from statecut.methods.life_data.families import Family
from statecut.methods.life_data.likelihood import Height, Likelihood
from statecut.methods.life_data.observations import Observations

LEAST_FAILURES = 2  # for a law with two parameters
MANY_FAILURES = 500  # from which the likelihood is taken as normal, for draws and for the band of a plot
_STEPS = 200
_HALVINGS = 60
_CONVERGED = 1e-9  # the distance to the maximum, in standard errors
_SETTLED = 1e-5  # the same, where rounding stops all further progress
_SLOPES = (1e-3, 1e7)  # outside which a fit is degenerate
_LARGEST_LOGARITHM = 200.0
_OFFSET = np.array([[1.0], [0.0]])


class NoFitError(Exception):
    """Its text says why the data have no maximum of the likelihood."""


class _Peak(NamedTuple):
    point: Array
    height: Height
    distance: float  # that is left to the maximum, in standard errors


def _climb(likelihood: Likelihood, point: Array, directions: Array, enough: float = _CONVERGED) -> _Peak:
    """Newton's method along the columns of `directions`. A step is halved until it does not descend."""
    height = likelihood(point)
    distance = math.inf
    for _ in range(_STEPS if height.value > -math.inf else 0):
        gradient = directions.T @ height.gradient
        bend = -directions.T @ height.curvature @ directions
        along = np.linalg.lstsq(bend, gradient, rcond=1e-14)[0]
        distance = math.sqrt(max(float(gradient @ along), 0))
        if distance <= enough:
            break
        step = directions @ along
        step *= min(1, 20 * (1 + np.abs(point).max()) / np.abs(step).max())
        rounding = 1e-13 * (abs(height.value) + 1)
        trials = ((point + step / 2**count) for count in range(_HALVINGS))
        heights = ((trial, likelihood(trial)) for trial in trials)
        better = next((each for each in heights if each[1].value >= height.value - rounding), None)
        if better is None:
            break
        point, height = better
    return _Peak(point, height, distance)


class Fit:
    """Raises `NoFitError` unless it has found a maximum, and has checked that it is one."""

    def __init__(self, data: Observations, family: Family) -> None:
        _require_enough(data, family)
        self.data = data
        self.family = family
        self.likelihood = Likelihood(data, family)
        self._free = _OFFSET if family.spread is None else np.eye(2)
        # The start is the exponential life of about the right total time, from which no z is large.
        total_time = np.where(data.is_running, data.low, data.high) @ data.counts
        start = np.array([math.log(total_time / data.failures) - self.likelihood.centre, 1.0])
        self.point, height, self.distance = _climb(self.likelihood, start, self._free)
        self.log_likelihood = height.value
        information = -self._free.T @ height.curvature @ self._free
        offset, slope = self.point
        is_peak = self.distance <= _SETTLED and np.linalg.eigvalsh(information)[0] > 0
        if not (is_peak and _SLOPES[0] < slope < _SLOPES[1] and abs(offset / slope) < _LARGEST_LOGARITHM):
            raise NoFitError("the likelihood has no maximum, as when the share that has failed does not grow with age")
        self.covariance: Array = self._free @ np.linalg.inv(information) @ self._free.T
        self._intervals: dict[tuple[float | None, float], tuple[float, float]] = {}

    def parameters_at(self, point: Array) -> dict[str, float]:
        offset, slope = point
        return self.family.named(float(slope), self._time(offset / slope))

    @property
    def parameters(self) -> dict[str, float]:
        return self.parameters_at(self.point)

    @property
    def aic(self) -> float:
        """Akaike's criterion: the lower, the better the law is expected to predict."""
        return 2 * len(self.family.keys) - 2 * self.log_likelihood

    @property
    def error(self) -> float:
        """The relative error that is left in the parameters, by the length of the next step."""
        return self.distance * max(self._deviation_of_time(0), self._deviation_of_slope) + 1e-14

    def _time(self, y: float) -> float:
        return math.exp(y + self.likelihood.centre) if y < 2 * _LARGEST_LOGARITHM else math.inf

    @property
    def _deviation_of_slope(self) -> float:
        return math.sqrt(self.covariance[1, 1]) / float(self.point[1])

    def _deviation_of_time(self, z: float) -> float:
        """The standard error of the logarithm of the time at which z is reached."""
        offset, slope = self.point
        gradient = np.array([1, -(offset + z) / slope]) / slope
        return math.sqrt(gradient @ self.covariance @ gradient)

    def intervals(self, confidence: float) -> dict[str, tuple[float, float]]:
        slopes = (1.0, 1.0) if self.family.spread is None else self._interval(None, confidence)
        ends = [self.family.named(*pair) for pair in zip(slopes, self._interval(0.0, confidence))]
        return {key: (min(end[key] for end in ends), max(end[key] for end in ends)) for key in self.family.keys}

    def time_interval(self, share: float, confidence: float, by_curvature: bool = False) -> tuple[float, float]:
        """For the time by which a share of the units has failed. `by_curvature` takes the likelihood as normal."""
        z = float(self.family.standard.quantile(np.array(share)))
        if not by_curvature:
            return self._interval(z, confidence)
        y = (self.point[0] + z) / self.point[1]
        reach = special.ndtri(0.5 + confidence / 2) * self._deviation_of_time(z)
        return self._time(y - reach), self._time(y + reach)

    def _interval(self, z: float | None, confidence: float) -> tuple[float, float]:
        """For the time at which z is reached, or for None the slope. An end that the data leave open is 0 or inf."""
        if (z, confidence) not in self._intervals:
            radius = float(special.ndtri(0.5 + confidence / 2))
            offset, slope = self.point
            middle = math.log(slope) if z is None else (offset + z) / slope
            deviation = self._deviation_of_slope if z is None else self._deviation_of_time(z)

            def end(sign: int) -> float:
                reach = _reach(lambda way: self._profile(z, middle + sign * way), radius, radius * deviation)
                return float(middle + sign * reach)

            low, high = end(-1), end(1)
            self._intervals[z, confidence] = (
                (math.exp(low), math.exp(high)) if z is None else (self._time(low), self._time(high))
            )
        return self._intervals[z, confidence]

    def _profile(self, z: float | None, value: float) -> float:
        """The drop to the highest point at which the logarithm of a time or of the slope has a value."""
        if z is not None and self.family.spread is None:
            return self._drop(self.likelihood(np.array([value - z, 1.0])))
        # Those points lie on a line, and the search starts where the normal approximation is highest on it.
        normal, level = (np.array([0.0, 1.0]), math.exp(value)) if z is None else (np.array([-1.0, value]), z)
        pull = self.covariance @ normal
        start = self.point + pull * (level - normal @ self.point) / (normal @ pull)
        direction = np.array([[normal[1]], [-normal[0]]])
        peak = _climb(self.likelihood, start, direction, _SETTLED)
        if peak.distance > 1e-3:
            slope = math.exp(value) if z is None else 1 / (1 + abs(value))
            offset = slope * max(self.point[0] / self.point[1], 0) if z is None else slope * value - z
            other = _climb(self.likelihood, np.array([offset, slope]), direction, _SETTLED)
            peak = max(peak, other, key=lambda each: each.height.value)
        return self._drop(peak.height)

    def _drop(self, height: Height) -> float:
        """The root of twice the fall from the maximum, which is the distance in standard errors where all is normal."""
        return math.sqrt(min(2 * max(self.log_likelihood - height.value, 0), 1e6))

    def drawn(self, scores: Array) -> dict[str, float]:
        """The parameters for independent standard normal scores, one for each.

        The scores give a direction and a radius. The point lies that way, where the drop of the likelihood is that
        radius, so that the draws fill each likelihood-ratio region with its own confidence.
        """
        radius = float(np.linalg.norm(scores))
        free = self._free
        way = free @ np.linalg.cholesky(free.T @ self.covariance @ free) @ scores
        stretch = 1.0
        if radius > 1e-6 and self.data.failures < MANY_FAILURES:
            stretch = _reach(lambda length: self._drop(self.likelihood(self.point + length * way)), radius, 1.0, 1e-6)
        if way[1] < 0:  # inspections alone may not rule out a slope of 0
            stretch = min(stretch, -0.99 * self.point[1] / way[1])
        return self.parameters_at(self.point + min(stretch, _LARGEST_LOGARITHM) * way)


def _reach(drop: Callable[[float], float], radius: float, guess: float, precision: float = 1e-8) -> float:
    """The distance at which a rising function, which is 0 at 0, has the value `radius`. Infinite if it never has."""
    excess = functools.cache(lambda distance: drop(distance) - radius if distance else -radius)
    near = 0.0
    far = min(guess, _LARGEST_LOGARITHM / 4)
    while excess(far) < 0:
        near = far
        far *= min(2, 1.02 * radius / max(excess(far) + radius, 1e-9))
        if far > _LARGEST_LOGARITHM:
            return math.inf
    return float(optimize.brentq(excess, near, far, xtol=precision * min(guess, 1), maxiter=500))


def _require_enough(data: Observations, family: Family) -> None:
    failures = data.failures
    if not failures:
        raise NoFitError("no unit has failed")
    if family.spread is not None and failures < LEAST_FAILURES:
        raise NoFitError(f"one failure is too few for two parameters, which need at least {LEAST_FAILURES}")
    if data.high.min() == 0:
        raise NoFitError("a unit failed at time 0")
    if data.low.max() == 0:
        raise NoFitError("no unit is known to have run for any time")
    if family.spread is not None and data.low.max() <= data.high.min():
        raise NoFitError(f"all units may have failed at one time, {data.high.min():g}, so nothing tells the spread")


@functools.lru_cache(12)
def fitted(data: Observations, family: Family) -> Fit | NoFitError:
    """Kept, since a study reads the model again at each point."""
    try:
        return Fit(data, family)
    except NoFitError as error:
        return error
