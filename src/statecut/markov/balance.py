"""The balance equations of a class of states, with Gauss-Seidel sweeps and a direct solution. Neither subtracts.

Whatever leaks out of the class is fed back in where the flow enters, so the unknown is a stationary distribution.
Convergence then depends on how fast the class mixes, not on how rare the leak is.

A trickle, at 1e-330 of the fastest rate, also leaves every state and is spread over them all. So no value underflows,
and a set of states that is entered and left more rarely than floating point can tell is not lost: it fills, by an
amount that depends on the spread. To hold that range, the fastest rate and the sum of the unknowns are scaled to 1e50.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from statecut.kernels import Array, Floats, Ints, Kernel, unsigned
from statecut.markov.chain import Chain

TOTAL = 2.0**166  # about 1e50
_TRICKLE_RATE = 1e-280


class Balance(NamedTuple):
    """The transitions into state j come from sources[starts[j]:starts[j + 1]]. `exits` includes the leak.

    `entry` adds up to 1. It and `leak` are empty if the class is closed. `trickle` is the flow into each state.
    """

    starts: Array
    sources: Array
    rates: Array
    exits: Array
    leak: Array
    entry: Array
    trickle: Array

    @staticmethod
    def of(chain: Chain, leak: Array) -> Balance:
        """The equations, still without an entry and a trickle."""
        incoming = chain.reversed()
        exits = chain.exits + leak
        _, exponent = math.frexp(exits.max())
        scale = math.ldexp(TOTAL, -max(exponent, -800))
        incoming.rates[:] *= scale
        empty = np.zeros(0)
        leak = leak * scale if leak.any() else empty
        sources = incoming.targets.view(np.uint32)
        return Balance(incoming.starts, sources, incoming.rates, exits * scale, leak, empty, empty)

    @property
    def size(self) -> int:
        return len(self.exits)

    @property
    def work(self) -> int:
        """That of one sweep."""
        return len(self.rates) + 4 * self.size

    def fed(self, entry: Array, spread: Array) -> Balance:
        """The equations with this entry, and with a trickle in proportion to `spread`."""
        return self._replace(entry=entry, trickle=spread / spread.sum() * (TOTAL * _TRICKLE_RATE))

    def sweep(self, guess: Array, count: int) -> None:
        """Improves a guess in place."""
        _SWEEPS.compiled(count, *self, guess)

    def eliminate(self, guess: Array) -> None:
        """Replaces a guess by the solution. The work is cubic in the size."""
        matrix = np.zeros((self.size, self.size))
        matrix[np.repeat(np.arange(self.size), np.diff(self.starts)), self.sources] = self.rates
        leak = np.full(self.size, _TRICKLE_RATE)
        inflow = self.trickle.copy()
        if len(self.leak):
            leak += self.leak
            inflow += (guess @ self.leak) * self.entry
        _ELIMINATE.compiled(matrix.ravel(), leak, inflow, guess)
        normalise(guess)


def normalise(guess: Array) -> None:
    guess *= TOTAL / guess.sum()


def _sweeps(
    count: int, starts: Ints, sources: Ints, rates: Floats, exits: Floats, leak: Floats, entry: Floats, trickle: Floats,
    guess: Floats,
) -> None:  # fmt: skip
    is_open = len(leak) > 0
    returning = 0.0
    for state in range(len(leak)):
        returning += guess[state] * leak[state]
    for _ in range(count):
        leaked = 0.0
        for state in range(unsigned(len(guess))):
            flow = trickle[state]
            if is_open:
                flow += returning * entry[state]
            for edge in range(unsigned(starts[state]), unsigned(starts[state + unsigned(1)])):
                flow += guess[sources[edge]] * rates[edge]
            # Keeping a little of the old value stops a periodic chain from oscillating for ever.
            value = flow * (0.97 / (exits[state] + _TRICKLE_RATE)) + 0.03 * guess[state]
            guess[state] = value
            if is_open:
                leaked += value * leak[state]
        returning = leaked


def _eliminate(matrix: Floats, leak: Floats, inflow: Floats, solution: Floats) -> None:
    """Grassmann, Taksar and Heyman's method. Row j of the matrix holds the rates into j; its diagonal is ignored.

    Each factor of a product is divided by the root of the pivot, so that neither leaves the range of floating point.
    """
    size = len(leak)
    for last in range(size - 1, -1, -1):
        pivot = leak[last]
        for target in range(last):
            pivot += matrix[target * size + last]
        root = math.sqrt(pivot)
        into_last = matrix[last * size : last * size + last]
        for source in range(last):
            into_last[source] /= root
            leak[source] += into_last[source] * (leak[last] / root)
        inflow[last] /= root
        for target in range(last):
            onward = matrix[target * size + last] / root
            inflow[target] += inflow[last] * onward
            into_target = matrix[target * size : target * size + last]
            for source in range(last):
                into_target[source] += into_last[source] * onward
        leak[last] = root
    for state in range(size):
        flow = inflow[state]
        for source in range(state):
            flow += solution[source] * matrix[state * size + source]
        solution[state] = flow / leak[state]


_SWEEPS = Kernel(_sweeps)
_ELIMINATE = Kernel(_eliminate)
