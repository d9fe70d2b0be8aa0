"""Sums the rest of a uniformization series in closed form, once it is proved that its vectors only shrink.

Take the vector w on the states that can be left, and write w U = r w + e, where 1 - r is the share that one step
absorbs. Split the residual e into a part of at most delta r w in every state, and an excess. Since U is not negative,

- the first part keeps w U^n within the factors (1 +- delta)^n of r^n w in every state (Collatz and Wielandt), and
- the excess adds no more than n times its own mass to all states together.

What the absorbing states gain obeys the same bounds. Nothing is assumed about mixing: a slow mode, or a state that is
still filling, shows in e. The first part is a relative error, and the excess must be small beside the least watched
value. A chain that absorbs nothing has r = 1.

Rounding leaves delta near 1e-15, which is too much for a million steps. So e is found in twice the precision, and
further steps are taken on e alone: w + e / r has the residual e U / r. What this adds to w counts as an error too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.kernels import EPSILON, Array, Floats, Ints, Kernel, unsigned
from statecut.markov.poisson import Poisson
from statecut.markov.series import UNDERFLOW, JumpMatrix, Series

MOST_JUMPS = 1e14  # beyond these, even the rounding of the residual would show
_TOLERANCE = 1e-12  # for each of: the drift over all steps, the excess of the residual, and that of the correction
_CORRECTIONS = (1e-13, 1e-12, 1e-11, 1e-10)  # the relative sizes that the correction is tried against
_STEPS_AT_ONCE = 8
_SAMPLED = slice(None, None, 61)  # the states that a first look takes in


class _Shape(NamedTuple):
    """The vector w, its change w U - w in one step, and the share of it that this step absorbs."""

    vector: Array
    change: Array
    loss: float


class _Remainder(NamedTuple):
    """Expectations over the number n of jumps beyond the steps taken, where G(n) = 1 + r + ... + r^(n - 1)."""

    chance: float  # that n is not negative
    jumps: float  # of n
    power: float  # of r^n
    powers: float  # of G(n)
    summed_powers: float  # of G(0) + ... + G(n - 1)


class Shortcut:
    """Watches a series whose outputs are the distributions for `laws`, and then perhaps the times spent.

    `least` takes those outputs, and gives for each law the smallest value that needs relative accuracy.
    """

    def __init__(self, series: Series, laws: Sequence[Poisson], least: Callable[[Array], Array]) -> None:
        self.series = series
        self.laws = laws
        self.least = least
        self.matrix = series.matrix
        chain = self.matrix.chain
        self.moving = chain.exits > 0
        self.absorbing = np.flatnonzero(~self.moving)
        self.horizon = max(law.last for law in laws)
        self.next_proof = 0  # a failed proof is costly, so the next waits until this step

    def finish(self) -> float | None:
        """Completes the sums and returns the relative error that this adds, or changes nothing and returns None."""
        series = self.series
        if series.done < self.next_proof or self._unsettled_mass(_SAMPLED) * self.horizon > _TOLERANCE:
            return None
        unsettled = self._unsettled_mass(slice(None))
        if unsettled * self.horizon > _TOLERANCE or not self._has_room():
            return None
        shape = self._shape(series.current * self.moving)
        remainders = [_remainder(law, series.done, shape.loss) for law in self.laws]
        least = self.least(self._completed(shape, remainders))
        spare = _spare_mass(least, remainders)
        if unsettled > spare:
            return None
        self.next_proof = 2 * series.done
        correction = self._correction(shape, spare)
        if correction is None:
            return None
        vector = np.maximum(shape.vector + correction, 0)
        shift = next((size for size in _CORRECTIONS if _excess(correction, size * vector) <= spare), None)
        if shift is None:
            return None
        shape = self._shape(vector)
        remainders = [_remainder(law, series.done, shape.loss) for law in self.laws]
        sums = self._completed(shape, remainders)
        if (self.least(sums) < least / 2).any():
            return None
        series.sums[:] = sums
        # A probability that has decayed to exp(-x) carries x times the rounding of its rate.
        decay = min(-math.log1p(-shape.loss) * self.horizon, -math.log(UNDERFLOW))
        terms = min(self.horizon, Poisson(_near(series.done)).last)
        return 3 * _TOLERANCE + shift + EPSILON * (64 * (1 + decay) + 2 * terms)

    def _has_room(self) -> bool:
        size = self.series.sums.nbytes + 12 * self.series.current.nbytes
        return size < 1e7 or size < limits.free_memory()

    def _unsettled_mass(self, states: slice) -> float:
        """A cheap forecast of the excess, from the last step. What may be rounding is left out."""
        old = self.series.previous[states] * self.moving[states]
        new = self.series.current[states] * self.moving[states]
        expected = old * (new.sum() / (old.sum() or 1))
        return _excess(new - expected, 2 * EPSILON * (self.matrix.roundings + 32) * expected)

    def _shape(self, vector: Array) -> _Shape:
        change = _change(self.matrix, vector)
        return _Shape(vector, change, float(change[self.absorbing].sum() / (vector.sum() or 1)))

    def _correction(self, shape: _Shape, spare: float) -> Array | None:
        """What to add to the vector so that its residual is small enough, if as many steps again achieve that."""
        ratio = 1 - shape.loss
        allowed = _TOLERANCE / self.horizon * ratio * shape.vector / 2
        residual = (shape.change + shape.loss * shape.vector) * self.moving
        correction = np.zeros(len(residual))
        powers = np.arange(1, _STEPS_AT_ONCE + 1)[:, None]
        for _ in range(0, self.series.done + 64, _STEPS_AT_ONCE):
            vector = shape.vector + correction
            # The part of the residual that is a multiple of the vector belongs to the ratio.
            multiple = float(residual.sum() / (vector.sum() or 1))
            residual -= multiple * vector
            ratio += multiple
            if _excess(residual, np.where(2 * vector >= shape.vector, allowed, 0)) <= spare:
                return correction
            steps = Series(self.matrix, residual, 1)
            steps.advance(ratio**-powers)
            correction += steps.sums[0] * self.moving
            residual = steps.current * self.moving / ratio**_STEPS_AT_ONCE
        return None

    def _completed(self, shape: _Shape, remainders: Sequence[_Remainder]) -> Array:
        """The sums of the whole series, if the vector shrinks by the same factor in every further step."""
        sums = self.series.sums.copy()
        absorbed = self.series.current[self.absorbing]
        gains = shape.change[self.absorbing]
        rate = self.matrix.rate
        for at, rest in zip(sums, remainders):
            at += rest.power * shape.vector
            at[self.absorbing] += rest.chance * absorbed + rest.powers * gains
        for spent, rest in zip(sums[len(remainders) :], remainders):
            spent += rest.powers / rate * shape.vector
            spent[self.absorbing] += (rest.jumps * absorbed + rest.summed_powers * gains) / rate
        return sums


def _excess(deviation: Array, allowed: Array) -> float:
    """The mass by which a deviation goes beyond what each state is allowed."""
    beyond = np.abs(deviation) - allowed
    return float(beyond[beyond > UNDERFLOW].sum())


def _spare_mass(least: Array, remainders: Sequence[_Remainder]) -> float:
    """The mass that may go astray now and in each further step, even if the least values turn out half as large."""
    counts = [rest.chance + rest.jumps for rest in remainders]
    shares = (value / count for value, count in zip(least.tolist(), counts) if count)
    return _TOLERANCE / 2 * min(shares, default=1.0)


def _near(done: int) -> float:
    """A mean number of jumps at which the chance of fewer than `done` underflows."""
    return 2.0 * done + 8000


def _remainder(law: Poisson, done: int, loss: float) -> _Remainder:
    if law.mean > _near(done):
        return _later(_remainder(Poisson(_near(done)), done, loss), law.mean - _near(done), loss)
    steps = np.arange(done, max(law.last, done + 1))
    weights = law.weight(steps)
    beyond = law.beyond(steps)
    powers = np.exp((steps - done) * math.log1p(-loss))
    earlier_powers = np.concatenate([[0], np.cumsum(powers[:-1])])
    sums = (weights.sum(), beyond.sum(), weights @ powers, beyond @ powers, beyond @ earlier_powers)
    return _Remainder(*map(float, sums))


def _later(rest: _Remainder, jumps: float, loss: float) -> _Remainder:
    """The remainder after so many more jumps on average, during which the vector decays exponentially."""
    decay = loss * jumps
    once = -math.expm1(-decay) / decay if decay else 1.0  # the mean of exp(-decay u) for u from 0 to 1
    taylor_terms = ((-decay) ** k / math.factorial(k + 2) for k in range(20))
    twice = (1 - once) / decay if decay > 1 else sum(taylor_terms)  # the mean of its integral from 0 to u
    return _Remainder(
        chance=rest.chance,
        jumps=rest.jumps + jumps,
        power=rest.power * math.exp(-decay),
        powers=rest.powers + rest.power * jumps * once,
        summed_powers=rest.summed_powers + rest.powers * jumps + rest.power * jumps**2 * twice,
    )


def _change(matrix: JumpMatrix, vector: Array) -> Array:
    """v U - v from the chain's own rates, accurate however nearly the flows in and out of a state cancel."""
    chain = matrix.chain
    fraction, exponent = math.frexp(matrix.rate)
    leading = np.zeros(chain.size)
    trailing = np.zeros(chain.size)
    rows = (chain.starts, chain.targets, chain.rates)
    _NET_FLOWS(3 * len(chain.rates), *rows, math.ldexp(1, -exponent), vector, leading, trailing)
    result: Array = (leading + trailing) / fraction
    return result


def _halves(value: float) -> tuple[float, float]:
    """Two numbers of 26 bits that add up to the value, so that their products are exact (Dekker)."""
    spread = 134217729.0 * value
    upper = spread - (spread - value)
    return upper, value - upper


def _add(leading: Floats, trailing: Floats, state: int, amount: float, rounding: float) -> None:
    """Adds to a sum of two numbers, of which the second gathers the rounding errors of the first (Knuth)."""
    before = leading[state]
    after = before + amount
    added = after - before
    leading[state] = after
    trailing[state] += (before - (after - added)) + (amount - added) + rounding


def _net_flows(
    starts: Ints, targets: Ints, rates: Floats, scale: float, vector: Floats, leading: Floats, trailing: Floats
) -> None:
    """Each state's inflow less its outflow. `scale` is a power of two that keeps the products from underflowing."""
    for state in range(len(vector)):
        mass_upper, mass_lower = _halves(vector[state])
        for edge in range(starts[state], starts[state + 1]):
            rate = rates[edge] * scale
            upper, lower = _halves(rate)
            flow = vector[state] * rate
            rounding = (mass_upper * upper - flow) + mass_upper * lower + mass_lower * upper + mass_lower * lower
            _add(leading, trailing, unsigned(targets[edge]), flow, rounding)
            _add(leading, trailing, unsigned(state), -flow, -rounding)


_NET_FLOWS = Kernel(_net_flows, _halves, _add)
