"""Transient probabilities of a large chain: p(t) = sum over k of Poisson(k; qt) p(0) U^k, with U = I + Q / q.

Every term is non-negative. The series is cut when its remaining Poisson mass is below TRUNCATION times the smallest
watched value, so the bound on the error is relative. All times share one pass. It ends early if the vectors settle
(see `settled`), and leaves out far states as long as the mass that would go there is within the same bound.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from statecut.errors import LimitError
from statecut.kernels import EPSILON, Array
from statecut.markov.chain import Chain, Method, Transient
from statecut.markov.explore import Progress
from statecut.markov.poisson import Poisson
from statecut.markov.series import JumpMatrix, Series
from statecut.markov.settled import MOST_JUMPS, Shortcut

TRUNCATION = 1e-12
_DROPPED = 1e-13  # the most that the far states may take, as a share of the smallest watched value
_FEWEST_STEPS = 16  # between two looks at the vector


def uniformize(
    chain: Chain,
    times: Array,
    watch: Sequence[Array] | None,
    spent: bool,
    progress: Progress | None,
    most_steps: float = math.inf,
) -> Transient:
    """Raises a `LimitError` if the series has neither ended nor settled after `most_steps`."""
    matrix = JumpMatrix(chain)
    watched = None if watch is None else [weights for weights in watch if weights.any()]
    # Dropping is guided by the values so far, so it may prove too bold for a value that falls later on.
    for may_drop in (watched is not None, False):
        run = _Pass(matrix, times, watched, spent, may_drop)
        method = run.solve(progress, most_steps)
        if run.has_dropped_little():
            break
    sums = run.series.sums
    return Transient(sums[: len(times)], sums[len(times) :] if spent else None, method)


class _Pass:
    """One pass through the series. Its outputs are the distributions, and then perhaps the times spent."""

    def __init__(
        self, matrix: JumpMatrix, times: Array, watched: Sequence[Array] | None, spent: bool, may_drop: bool
    ) -> None:
        self.matrix = matrix
        self.times = times
        self.watched = watched
        self.spent = spent
        self.may_drop = may_drop
        self.laws = [Poisson(matrix.rate * time) for time in times.tolist()]
        self.longest = max(self.laws, key=lambda law: law.mean)
        self.series = Series(matrix, matrix.chain.initial, 2 * len(times) if spent else len(times))
        self.dropped = np.zeros(len(times))  # a bound on the mass that is missing at each time

    def solve(self, progress: Progress | None, most_steps: float) -> Method:
        series = self.series
        shortcut = Shortcut(series, self.laws, self._least)
        transitions = len(self.matrix.chain.rates)
        most_at_once = max(_FEWEST_STEPS, min(4096, 10**8 // transitions))
        needed = self.longest.first if self.longest.first > most_steps else self.longest.terms_for(TRUNCATION)
        while series.done < needed:
            if series.done >= most_steps or self.longest.mean > MOST_JUMPS:
                raise LimitError(f"the chain has not settled in {series.done:,} steps")
            count = min(max(_FEWEST_STEPS, series.done // 4), most_at_once, needed - series.done)
            self._advance(count)
            if progress and needed * transitions > 5e8:
                progress("Solving over time", series.done, needed)
            if needed > 1.5 * series.done + 4 * _FEWEST_STEPS and (error := shortcut.finish()) is not None:
                return self._method("uniformization until the chain settles", error)
            if series.done == needed:
                least = self._least(series.sums).tolist()
                needed = max(law.terms_for(TRUNCATION * value) for law, value in zip(self.laws, least))
                needed = min(needed, 2 * series.done)  # what is still 0 may soon be reached, and ask for less
        return self._method("uniformization", TRUNCATION)

    def has_dropped_little(self) -> bool:
        return not self.dropped.any() or bool((self.dropped <= _DROPPED * self._least(self.series.sums)).all())

    def _advance(self, count: int) -> None:
        series = self.series
        steps = np.arange(series.done, series.done + count)
        columns = [law.weight(steps) for law in self.laws]
        if self.spent:
            columns += [law.beyond(steps) / self.matrix.rate for law in self.laws]
        negligible = 0.0
        if self.may_drop and series.reached < self.matrix.chain.size:
            negligible = _DROPPED / 100 * self._least_of(series.current) / self.longest.last
        dropped = series.advance(np.stack(columns, axis=1), negligible)
        if dropped.any():
            self.dropped += [law.beyond(steps) @ dropped for law in self.laws]

    def _least(self, sums: Array) -> Array:
        """For each time, the smallest of the values that need relative accuracy. A time spent counts as a share."""
        count = len(self.times)
        least = [self._least_of(row) for row in sums[:count]]
        for row, (spent, time) in enumerate(zip(sums[count:], self.times.tolist())):
            if time:
                least[row] = min(least[row], self._least_of(spent) / time)
        return np.array(least)

    def _least_of(self, row: Array) -> float:
        if self.watched is None:
            return float(row.min())
        return min((float(row @ weights) for weights in self.watched), default=float(row.sum()))

    def _method(self, solver: str, error: float) -> Method:
        steps = self.series.done
        if self.dropped.any():
            error += _DROPPED
        # Rounding errors of the steps are independent in practice; their worst case is quoted only while it is small.
        worst = self.matrix.worst_rounding(steps)
        if worst < 5e-10:
            return Method(solver, error + worst, "bound")
        return Method(solver, error + 4 * EPSILON * steps, "estimate")
