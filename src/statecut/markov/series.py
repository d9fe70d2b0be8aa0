"""The steps of uniformization: weighted sums of the vectors v U^k, where U = I + Q / q."""

from __future__ import annotations

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from statecut import limits
from statecut.kernels import EPSILON, Array, Floats, Ints, Kernel, unsigned
from statecut.markov.chain import Chain

UNDERFLOW = 1e-305  # anything smaller counts as 0
_THREADED_FROM = 400_000  # transitions


class JumpMatrix:
    """U by columns: the chances of coming into each state, and of staying in it."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.rate = 1.02 * float(chain.exits.max())
        self.incoming = chain.reversed()
        self.incoming.rates[:] /= self.rate
        self.stay = 1 - chain.exits / self.rate
        degrees = np.diff(self.incoming.starts)
        self._most_inflows = int(degrees.max())
        # The most roundings that one step makes for a state that can be left.
        self.roundings = int(degrees.max(where=chain.exits > 0, initial=0)) + 3

    def worst_rounding(self, steps: int) -> float:
        """An absorbing state may have very many inflows, but the error of their sum does not grow with the steps."""
        return EPSILON * (steps * self.roundings + self._most_inflows)


class Series:
    """One sum for each output. The start may have entries of either sign."""

    def __init__(self, matrix: JumpMatrix, start: Array, outputs: int) -> None:
        self.matrix = matrix
        self.vectors = np.zeros((2, len(start)))  # the old and the new, by turns
        self.vectors[0] = start
        self.sums = np.zeros((outputs, len(start)))
        self.done = 0
        self.reached = int(np.flatnonzero(start).max(initial=0)) + 1  # the later states are still 0
        self.scanned = 0  # the states whose successors are counted in `reached`

    @property
    def current(self) -> Array:
        """The vector that is added next."""
        vector: Array = self.vectors[self.done % 2]
        return vector

    @property
    def previous(self) -> Array:
        vector: Array = self.vectors[1 - self.done % 2]
        return vector

    def advance(self, weights: Array, negligible: float = 0.0) -> Array:
        """Takes a step for each row of weights. Returns a bound on the mass that each step dropped.

        A step may drop up to `negligible`, where that spares it the states that lie further out.
        """
        matrix = self.matrix
        incoming = matrix.incoming
        outputs, size = self.sums.shape
        columns = (incoming.starts, incoming.targets.view(np.uint32), incoming.rates, matrix.stay)
        arrays = (*columns, self.vectors.ravel(), self.sums.ravel())
        dropped = np.zeros(len(weights))
        if len(incoming.rates) < _THREADED_FROM:
            cost = len(weights) * (len(incoming.rates) + size * (3 + outputs)) / 7
            _STEPS(cost, self.done, outputs, weights.ravel(), 0, size, *arrays)
            self.done += len(weights)
            self.reached = size
            return dropped
        kernel = _STEPS.compiled
        threads = limits.threads()
        with ThreadPoolExecutor(threads) as pool:
            for step, row in enumerate(weights):
                dropped[step] = self._reach_further(negligible)
                pieces = threads if incoming.starts[self.reached] >= _THREADED_FROM else 1
                cuts = [self.reached * i // pieces for i in range(pieces + 1)]
                jobs = [
                    pool.submit(kernel, self.done, outputs, row, low, high, *arrays)
                    for low, high in itertools.pairwise(cuts[1:])
                ]
                kernel(self.done, outputs, row, 0, cuts[1], *arrays)
                for job in jobs:
                    job.result()
                self.done += 1
        return dropped

    def _reach_further(self, negligible: float) -> float:
        """States are numbered breadth first, so the early steps touch only the first of them.

        Only the frontier can pass mass on to the others. If it holds next to none, it stays, and its mass is returned.
        """
        frontier = float(np.abs(self.current[self.scanned : self.reached]).sum())
        if frontier <= negligible:
            return frontier
        chain = self.matrix.chain
        fresh = chain.targets[chain.starts[self.scanned] : chain.starts[self.reached]]
        self.scanned = self.reached
        self.reached = max(self.reached, int(fresh.max(initial=0)) + 1)
        return 0.0


def _steps(
    done: int, outputs: int, weights: Floats, low: int, high: int,
    starts: Ints, sources: Ints, chances: Floats, stay: Floats, vectors: Floats, sums: Floats,
) -> None:  # fmt: skip
    """In each step, and for the states from `low` to `high`: adds the old vector to the sums, and finds the new."""
    size = len(stay)
    for step in range(len(weights) // outputs):
        side = (done + step) % 2
        old = vectors[side * size : (side + 1) * size]
        new = vectors[(1 - side) * size : (2 - side) * size]
        part = old[low:high]
        for output in range(outputs):
            weight = weights[step * outputs + output]
            if weight > UNDERFLOW:
                total = sums[output * size + low : output * size + high]
                for state in range(high - low):
                    total[state] += weight * part[state]
        for state in range(unsigned(low), unsigned(high)):
            value = 0.0
            for edge in range(unsigned(starts[state]), unsigned(starts[state + unsigned(1)])):
                value += chances[edge] * old[sources[edge]]
            value += stay[state] * old[state]
            new[state] = value if abs(value) > UNDERFLOW else 0.0


_STEPS = Kernel(_steps)
