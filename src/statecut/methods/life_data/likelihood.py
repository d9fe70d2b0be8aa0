"""The log-likelihood of some lives, with its gradient and its curvature.

A point is (offset, slope), and z = slope × y − offset, where y is ln t less a fixed centre. Both laws of z have a
concave log-density, so the log-likelihood is concave in the point under every kind of censoring (Burridge, 1981).
A point at which the gradient vanishes is therefore the one maximum.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from statecut.kernels import Array
from statecut.methods.life_data.families import Curve, Family
from statecut.methods.life_data.observations import Observations

_NARROW = 1e-5  # the width of an interval of y, below which a difference of probabilities would lose its digits


class Height(NamedTuple):
    value: float
    gradient: Array
    curvature: Array  # the second derivatives


class _Times(NamedTuple):
    y: Array
    counts: Array


class _Total:
    def __init__(self) -> None:
        self.value = 0.0
        self.gradient = np.zeros(2)
        self.curvature = np.zeros((2, 2))

    def add(self, times: _Times, curve: Curve) -> None:
        self.value += float(times.counts @ curve.value)
        first = times.counts * curve.first
        self.gradient += (-first.sum(), first @ times.y)
        self.add_curvature(times.y, times.y, times.counts * curve.second)

    def add_curvature(self, one: Array, other: Array, weights: Array) -> None:
        by_one = weights * one
        self.curvature += ((weights.sum(), -weights @ other), (-by_one.sum(), by_one @ other))


class Likelihood:
    def __init__(self, data: Observations, family: Family) -> None:
        self.standard = family.standard
        with np.errstate(divide="ignore"):
            low = np.log(data.low)
            high = np.log(data.high)
        failed = ~data.is_running
        self.centre = float(np.average(high[failed], weights=data.counts[failed]))
        low -= self.centre
        high -= self.centre

        def times(y: Array, mask: Array) -> _Times:
            return _Times(y[mask], data.counts[mask])

        is_narrow = data.is_in_interval & (high - low < _NARROW)
        is_wide = data.is_in_interval & ~is_narrow
        self._exact = times((low + high) / 2, data.is_exact | is_narrow)
        self._running = times(low, data.is_running & (data.low > 0))
        self._left = times(high, data.is_left_censored)
        self._starts = times(low, is_wide)
        self._ends = times(high, is_wide)
        # A density of y is one of t times t, and a narrow interval has that density times its width.
        widths = np.log1p((data.high[is_narrow] - data.low[is_narrow]) / data.low[is_narrow])
        self._constant = float(np.log(widths) @ data.counts[is_narrow])
        self._constant -= float((low[data.is_exact] + self.centre) @ data.counts[data.is_exact])

    def __call__(self, point: Array) -> Height:
        """Its value is minus infinity where it cannot be told."""
        offset, slope = point
        total = _Total()
        if slope > 0:
            with np.errstate(all="ignore"):
                self._sum(total, offset, slope)
        is_known = slope > 0 and math.isfinite(total.value) and np.isfinite(total.curvature).all()
        return Height(total.value + self._constant if is_known else -math.inf, total.gradient, total.curvature)

    def _sum(self, total: _Total, offset: float, slope: float) -> None:
        if failures := self._exact.counts.sum():
            total.add(self._exact, self.standard.log_density(slope * self._exact.y - offset))
            total.value += failures * math.log(slope)
            total.gradient[1] += failures / slope
            total.curvature[1, 1] -= failures / slope**2
        if len(self._running.y):
            total.add(self._running, self.standard.log_survival(slope * self._running.y - offset))
        if len(self._left.y):
            z = slope * self._left.y - offset
            value = self.standard.log_failed(z)
            total.add(self._left, self._at_end(z, value, sign=1)._replace(value=value))
        if len(self._starts.y):
            self._add_intervals(total, slope * self._starts.y - offset, slope * self._ends.y - offset)

    def _at_end(self, z: Array, log_chance: Array, sign: int) -> Curve:
        """The derivatives of the logarithm of an interval's chance by its upper end, or with -1 by its lower one."""
        density = self.standard.log_density(z)
        first = sign * np.exp(density.value - log_chance)
        second = np.where(first == 0, 0, first * (density.first - first))
        return Curve(np.zeros(len(z)), first, second)

    def _add_intervals(self, total: _Total, starts: Array, ends: Array) -> None:
        """The chance is a difference within whichever tail is the smaller, which keeps its digits."""
        standard = self.standard
        is_late = starts > 0
        larger = np.where(is_late, standard.log_survival(starts).value, standard.log_failed(ends))
        smaller = np.where(is_late, standard.log_survival(ends).value, standard.log_failed(starts))
        value = larger + np.log(-np.expm1(smaller - larger))
        start = self._at_end(starts, value, sign=-1)
        end = self._at_end(ends, value, sign=1)
        total.add(self._starts, start._replace(value=value))
        total.add(self._ends, end)
        mixed = -self._starts.counts * start.first * end.first
        total.add_curvature(self._starts.y, self._ends.y, mixed)
        total.add_curvature(self._ends.y, self._starts.y, mixed)
