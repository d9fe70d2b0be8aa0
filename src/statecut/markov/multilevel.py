"""Multilevel aggregation, for a class that mixes too slowly for sweeps alone (Horton and Leutenegger's method).

Sweeps set the shares within small groups of states. The masses of the groups come from the smaller equations between
them, which are treated in the same way, down to a size that is eliminated. No step subtracts, so a rare link between
two sets of states is solved as accurately as a frequent one. The solution is a fixed point of this cycle.

Far from it, a value that swings back and forth is damped. Near it, the last cycles are combined so that their changes
cancel as far as possible (Anderson's acceleration). Both work on logarithms, which keeps every value positive and gives
small values the same weight as large ones.
"""

from __future__ import annotations

import math

import numpy as np

from statecut.kernels import Array
from statecut.markov.aggregation import Aggregation, aggregated
from statecut.markov.balance import Balance, normalise

SWEEPS_PER_CYCLE = 16  # about as much work
_ELIMINATED = 100  # states
_SWEEPS = 2  # before and after the groups are solved
_REGROUP_EVERY = 8  # cycles, while the guess that made the groups is far off
_NEAR = 1.0  # the greatest change of a logarithm at which a cycle is close to linear
_FAR = 30.0  # the most that extrapolation may change a logarithm
_SAMPLE = 20_000  # states, from which the ratio of a geometric series is estimated
_REMEMBERED = 4  # cycles


def bytes_needed(balance: Balance) -> int:
    return 30 * len(balance.rates) + 90 * balance.size


class Multilevel:
    """Improves one guess. `change` is the greatest change of a logarithm in the last cycle, and `before` its start."""

    def __init__(self, balance: Balance, guess: Array) -> None:
        self.balance = balance
        self.guess = guess.copy()
        self.before = guess.copy()
        self.change = math.inf
        self._levels: list[Aggregation] = []
        self._history: _History | None = None
        self._has_risen: Array | None = None  # for each state, in the last cycle
        self._cycles = 0
        self._earlier_change = math.inf  # when the groups were last reviewed

    def advance(self) -> None:
        """Takes one cycle. Raises a `FloatingPointError` if a value has left the range of floating point."""
        if self._cycles % _REGROUP_EVERY == 0:
            self._review_groups()
        self._cycles += 1
        if self._history:
            self._history.extrapolate(self.guess)
        self.before[:] = self.guess
        with np.errstate(all="ignore"):
            self._cycle(self.balance, self.guess, 0)
            ratios = self.guess / self.before
            self.change = float(np.abs(np.log([ratios.min(), ratios.max()])).max())
        if math.isnan(self.change):
            raise FloatingPointError
        if self.change > _NEAR:
            self._history = None
            self._damp()
            return
        self._has_risen = None
        ratios -= 1
        self._history = self._history or _History(len(ratios))
        self._history.add(np.log1p(ratios, dtype=np.float32))

    def _damp(self) -> None:
        """The groups are solved with the shares of the cycle before, which can make a steep tail oscillate."""
        has_risen = self.guess > self.before
        if self._has_risen is not None:
            swings = np.flatnonzero(has_risen != self._has_risen)
            self.guess[swings] = np.sqrt(self.guess[swings]) * np.sqrt(self.before[swings])
        self._has_risen = has_risen

    def _review_groups(self) -> None:
        if self.change > min(_NEAR, self._earlier_change / 2):
            self._levels = []
            self._history = None
        self._earlier_change = self.change

    def _cycle(self, balance: Balance, guess: Array, depth: int) -> None:
        if balance.size <= _ELIMINATED:
            balance.eliminate(guess)
            return
        balance.sweep(guess, _SWEEPS)
        if depth == len(self._levels):
            self._levels.append(aggregated(balance, guess))
        level = self._levels[depth]
        coarse = level.coarse
        if coarse.size > balance.size / 2:  # only values that are not numbers find no partners
            raise FloatingPointError
        old_masses = level.restrict(balance, guess)
        masses = old_masses.copy()
        self._cycle(coarse, masses, depth + 1)
        if coarse.size > _ELIMINATED and coarse.work < balance.work / 2:
            self._cycle_again(coarse, old_masses, masses, depth + 1)
        level.expand(guess, old_masses, masses)
        balance.sweep(guess, _SWEEPS)
        normalise(guess)

    def _cycle_again(self, balance: Balance, start: Array, guess: Array, depth: int) -> None:
        """A second cycle, and a guess at the rest as a geometric series, so that more levels need no more cycles."""
        between = guess.copy()
        self._cycle(balance, guess, depth)
        second = _log_ratio(guess, between)
        sample = slice(None, None, 1 + len(guess) // _SAMPLE)
        slowing = _log_ratio(between[sample], start[sample]) - second[sample]
        rest = second[sample] @ slowing / (slowing @ slowing + 1e-300)
        second *= np.clip(rest, -0.9, 2)
        guess *= np.exp(np.clip(second, -_FAR, _FAR))
        normalise(guess)


def _log_ratio(new: Array, old: Array) -> Array:
    result: Array = np.log(np.clip(new / old, 1e-300, 1e300))
    return result


class _History:
    """How the result of a cycle, and the change that it makes, have differed from one cycle to the next.

    All are logarithms of ratios near 1, for which single precision is enough.
    """

    def __init__(self, size: int) -> None:
        self.of_results = np.zeros((_REMEMBERED, size), np.float32)
        self.of_changes = np.zeros((_REMEMBERED, size), np.float32)
        self.change = np.zeros(size, np.float32)
        self.jump = np.zeros(size, np.float32)  # the last extrapolation
        self.count = 0

    def add(self, change: Array) -> None:
        if self.count:
            row = (self.count - 1) % _REMEMBERED
            np.add(self.jump, change, out=self.of_results[row])
            np.subtract(change, self.change, out=self.of_changes[row])
        self.change = change
        self.count += 1

    def extrapolate(self, guess: Array) -> None:
        """Moves to the combination of the last results whose change is predicted to be least."""
        known = slice(0, self.count - 1)
        differences = self.of_changes[known]
        if not len(differences):
            return
        products = np.array([[one @ other for other in differences] for one in differences], float)
        lengths = np.sqrt(products.diagonal()) + 1e-30
        cosines = products / np.outer(lengths, lengths)
        weights = np.linalg.lstsq(cosines, differences @ self.change / lengths, rcond=1e-6)[0] / lengths
        self.jump = np.clip(-weights.astype(np.float32) @ self.of_results[known], -_NEAR, _NEAR)
        guess += guess * np.expm1(self.jump)
