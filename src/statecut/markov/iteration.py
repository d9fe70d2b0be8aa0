"""Iteration for classes that are too large to eliminate: Gauss-Seidel sweeps, and multilevel cycles if those are slow.

The error is checked by running from two unlike starts until they agree: a slow mode, which can make the change in
one step look small, keeps them apart. Each start has a trickle and groups of its own, so they share no approximation.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.kernels import Array
from statecut.markov import multilevel
from statecut.markov.balance import TOTAL, Balance, normalise
from statecut.markov.chain import Chain, Method
from statecut.markov.multilevel import Multilevel

TOLERANCE = 1e-11
_NEGLIGIBLE = 1e-300 * TOTAL
_TRIAL_SWEEPS = 64  # after which their rate of convergence is judged
_SLOW_SWEEPS = 500  # more, for which multilevel cycles are likely to be quicker
_MOST_WORK_AT_ONCE = 5e8  # so that an interruption is soon noticed
_STILL = 0.1  # the greatest change of any logarithm in a last cycle
_PATIENCE = 64  # cycles without progress


class _Start(NamedTuple):
    balance: Balance
    guess: Array

    def sweep(self, count: int) -> None:
        self.balance.sweep(self.guess, count)
        normalise(self.guess)


class Iteration:
    def __init__(self, chain: Chain, leak: Array) -> None:
        limits.require_memory(12 * len(chain.rates) + 80 * chain.size, "the iterative solver")
        self.balance = Balance.of(chain, leak)
        self.leak = leak

    def solve(
        self, start: Array | None, watch: Sequence[Array] | None, work: float | None = None
    ) -> tuple[Array, Method]:
        """The expected times for the inflow `start`, or with None the stationary distribution of a closed class."""
        if watch is not None and self.leak.any():
            watch = [*watch, self.leak / self.leak.max()]
        most_sweeps = min(limits.limit("work"), work or math.inf) / (2 * self.balance.work)
        with ThreadPoolExecutor(2) as pool:
            race = _Race(self._starts(start), watch, most_sweeps, pool)
            result, solver = race.run()
        result /= result.sum()
        result[result < np.finfo(float).tiny] = 0  # this is the trickle
        if start is not None:
            with np.errstate(all="ignore"):
                result *= start.sum() / (result @ self.leak)
        return result, Method(f"{solver} from two starts", max(30 * race.gap, 1e-13))

    def _starts(self, inflow: Array | None) -> list[_Start]:
        size = self.balance.size
        entry = np.zeros(0) if inflow is None else inflow / inflow.sum()
        ramp = np.exp(-3 * np.arange(size) / size) * np.random.default_rng(0).uniform(0.5, 1.5, size)
        starts = []
        for spread in (np.ones(size), ramp):
            guess = spread / self.balance.exits
            normalise(guess)
            starts.append(_Start(self.balance.fed(entry, spread), guess))
        return starts


class _Race:
    """Improves two starts side by side. `done` counts sweeps, or as much work, and `gap` is what still parts them."""

    def __init__(self, starts: list[_Start], watch: Sequence[Array] | None, most_sweeps: float, pool: Executor) -> None:
        self.starts = starts
        self.watch = watch
        self.most_sweeps = most_sweeps
        self.pool = pool
        self.balance = starts[0].balance
        self.done = 0
        self.gap = math.inf

    def run(self) -> tuple[Array, str]:
        """The sum of the two guesses once they agree, and the method that got them there."""
        has_room = 2 * multilevel.bytes_needed(self.balance) < limits.free_memory()
        if not self._sweep(gives_way=has_room) and has_room:
            with contextlib.suppress(FloatingPointError):
                if (result := self._cycle()) is not None:
                    return result, "multilevel aggregation"
            self._sweep(gives_way=False)
        if self.gap <= TOLERANCE:
            one, other = self.starts
            return one.guess + other.guess, "Gauss-Seidel"
        failure = f"did not converge in {self.done:,} sweeps (two starts differ by {self.gap:.1g})"
        cause = f"the iteration on {self.balance.size:,} states {failure}"
        raise limits.exceeded("work", cause, advice="Try 'statecut simulate'.")

    def _sweep(self, gives_way: bool) -> bool:
        """Tells whether the starts agree. Gives up when that is hopeless, or if it `gives_way`, when it is slow."""
        one, other = self.starts
        most_at_once = _MOST_WORK_AT_ONCE / self.balance.work
        sweeps = 8
        earlier = math.inf
        while self.done < self.most_sweeps:
            before = one.guess.copy()
            list(self.pool.map(_Start.sweep, self.starts, (sweeps, sweeps)))
            self.done += sweeps
            apart = self._difference(one.guess, other.guess)
            shrinking = math.log(earlier / apart) if 0 < apart < earlier < math.inf else 0.0
            self.gap = apart
            if apart <= TOLERANCE:
                # The starts may have been nearly alike in the slowest mode. Its rest is then a geometric series.
                rest = self._difference(one.guess, before) / max(math.expm1(min(shrinking, 50)), 1e-3)
                self.gap = max(apart, rest / 10)
            if self.gap <= TOLERANCE:
                return True
            # Aim at the sweep where the present rate of convergence reaches the tolerance.
            ahead = sweeps * math.log(self.gap / TOLERANCE) / shrinking if shrinking else math.inf
            is_slow = self.done >= _TRIAL_SWEEPS and ahead > _SLOW_SWEEPS
            is_hopeless = self.done > 2000 and self.done + ahead > 100 * self.most_sweeps and self.gap < 1e-2
            if is_hopeless or (is_slow and gives_way):
                break
            earlier = apart
            sweeps = int(max(4, min(ahead + 1, self.done, self.most_sweeps - self.done + 1, most_at_once)))
        return False

    def _cycle(self) -> Array | None:
        """None if the cycles stop making progress. The starts are left as they were.

        A cycle can empty states that belong to the answer, and only later fill them again. So all states must have
        come to rest, whatever is watched.
        """
        one, other = runs = [Multilevel(*start) for start in self.starts]
        best = math.inf
        stalled = 0
        while self.done < self.most_sweeps and stalled < _PATIENCE:
            list(self.pool.map(Multilevel.advance, runs))
            self.done += multilevel.SWEEPS_PER_CYCLE
            distance = max(one.change, other.change)
            if distance <= _STILL:
                last_steps = [3 * self._difference(run.guess, run.before) for run in runs]
                distance = max(self._difference(one.guess, other.guess), *last_steps)
                if distance <= TOLERANCE:
                    self.gap = distance
                    return one.guess + other.guess
                distance = _STILL * min(distance, 1)
            stalled += 1
            if distance < best / 2:
                best = distance
                stalled = 0
        return None

    def _difference(self, one: Array, other: Array) -> float:
        """The greatest relative difference between two guesses in what is watched."""
        difference = np.abs(one - other)
        if self.watch is None:
            return float((difference / (one + other + _NEGLIGIBLE)).max())
        shares = [float(difference @ weights) / (float(one @ weights) + _NEGLIGIBLE) for weights in self.watch]
        return max([float(difference.sum()) / TOTAL, *shares])
