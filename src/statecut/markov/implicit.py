"""Transient probabilities of a large stiff chain, by L-stable implicit steps that share one factorisation.

R = s (sI - Q)^-1 is the stochastic matrix of an exponential wait of rate s, and elimination gives it without
subtraction. With s = a / h, the generating function of the Laguerre polynomials gives
exp(hQ) = R sum over n of L_n(a) (I - R)^n. Cut after TERMS terms, that has order TERMS - 1 and damps fast modes to 0.
The error is estimated by halving h until two results agree.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.kernels import Array
from statecut.markov.chain import Chain, Method, Transient
from statecut.markov.elimination import Sojourn, dense_cutoff

TERMS = 12
POLE = 6  # the a of the formula
TOLERANCE = 5e-10
_MOST_STEPS = 1024
# A value that has decayed below this share of its own peak is held to that absolute accuracy only.
DECAYED = 1e-12


class _Run(NamedTuple):
    """The result for one length of step. `peak` is the greatest probability that each state had."""

    at: Array
    spent: Array
    peak: Array
    rounding_error: float


def _laguerre(n: int) -> Fraction:
    """L_n(POLE), exactly."""
    terms = (Fraction((-POLE) ** k * math.comb(n, k), math.factorial(k)) for k in range(n + 1))
    return sum(terms, Fraction(0))


def _in_powers(series: Sequence[Fraction]) -> list[float]:
    """The coefficients of R^k in a series in (I - R)^n."""
    powers = []
    for k in range(TERMS):
        total = sum(coefficient * math.comb(n, k) for n, coefficient in enumerate(series))
        powers.append(float((-1) ** k * total))
    return powers


def _coefficients() -> tuple[list[float], list[float]]:
    """Of R^1 .. R^TERMS, in one step and in its integral divided by h."""
    laguerre = [_laguerre(n) for n in range(TERMS)]
    integral = [(now - following) / POLE for now, following in itertools.pairwise([*laguerre, Fraction(0)])]
    return _in_powers(laguerre), _in_powers(integral)


def implicit_steps(chain: Chain, times: Array, watch: Sequence[Array] | None, spent: bool) -> Transient:
    previous = None
    gap = math.inf
    steps = 4
    while steps <= _MOST_STEPS:
        run = _integrate(chain, times, steps)
        current = np.concatenate([run.at, run.spent]) if spent else run.at
        floors = DECAYED * run.peak
        if watch is not None:
            weights = np.array([np.ones(chain.size), *watch]).T
            current = current @ weights
            floors = floors @ weights
        if previous is not None:
            scale = np.maximum(current, floors) + 1e-280
            gap = float((np.abs(current - previous) / scale).max())
            # Halving h divides the error by about 2^11; a hundred is assumed.
            if gap / 100 <= TOLERANCE:
                method = Method("L-stable implicit steps", max(gap / 100, 100 * run.rounding_error, 1e-11))
                return Transient(run.at, run.spent if spent else None, method)
        previous = current
        steps *= 2
    cause = f"the implicit steps did not converge (the last two differ by {gap:.1g})"
    raise limits.exceeded("work", cause, advice="Try 'statecut simulate'.")


def implicit_seconds(chain: Chain, times: Array) -> float:
    """A rough estimate of the time that the steps take."""
    sizes = np.bincount(chain.classes)
    small = sizes <= dense_cutoff(sizes)
    sweeps = 1 if small.all() else 1000
    work_of_a_solution = float((sizes[small] ** 2).sum()) + 3 * sweeps * len(chain.rates)
    return 1e-9 * TERMS * 8 * (2 + len(times)) * work_of_a_solution


def _integrate(chain: Chain, times: Array, steps: int) -> _Run:
    """Goes through the times in rising order, with about `steps` steps from 0 to any one of them."""
    of_step, of_integral = _coefficients()
    at = np.empty((len(times), chain.size))
    spent = np.empty((len(times), chain.size))
    now = chain.initial.copy()
    peak = chain.initial.copy()
    so_far = np.zeros(chain.size)
    clock = 0.0
    error = 0.0
    length = 0.0
    solver = None
    for row in np.argsort(times).tolist():
        if times[row] > clock:
            interval = times[row] - clock
            # Halving must shorten the steps of every interval, or the comparison would not see their error.
            quarters = max(1, math.ceil(4 * interval / times[row] - 1e-9))
            count = steps // 4 * quarters
            if solver is None or not math.isclose(length, interval / count, rel_tol=1e-13):
                length = float(interval) / count
                solver = Sojourn(chain, np.full(chain.size, POLE / length))
            for _ in range(count):
                power = now
                now = np.zeros(chain.size)
                for step_weight, integral_weight in zip(of_step, of_integral):
                    power, method = solver.solve(power * (POLE / length))
                    now += step_weight * power
                    so_far += integral_weight * length * power
                    error = max(error, method.error / 30)
                now = np.maximum(now, 0)
                now /= now.sum()
                peak = np.maximum(peak, now)
            clock = float(times[row])
        at[row] = now
        spent[row] = np.maximum(so_far, 0)
    return _Run(at, spent, peak, error)
