"""Random walks through a state graph that is too large to build. They tell how large it is, and how slow."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from statecut.kernels import Array
from statecut.markov.stepper import BadState, Batch, Stepper


class Walkers:
    """Many walks at once, with a column of `states` for each. The same model always gives the same walks."""

    def __init__(self, stepper: Stepper, states: Array, barred: Sequence[int] = ()) -> None:
        """They never take the moves that are `barred`."""
        self.stepper = stepper
        self._barred = list(barred)
        self.states = states
        self.moves = np.full(states.shape[1], -1)  # the last move of each, or -1 if it had none
        self.stopped = np.zeros(states.shape[1], bool)
        self.waits = np.zeros(states.shape[1])  # the mean time that each had to wait for its last move, by the rates
        self._before = states
        self._events = [move.event for move in stepper.moves]
        self._random = np.random.default_rng(0)

    def step(self, bias: int = 0, avoid_stop: bool = False) -> None:
        """Each takes one of its moves, as likely as its rate to the power of `bias`. May raise `BadState`.

        With `avoid_stop`, a walk that has come to a stopped state takes its last move back.
        """
        batch = self.stepper.evaluate(self.states)
        self.stopped = batch.stopped
        rates = self._rates(batch)
        weights = np.power(rates, bias, out=np.zeros_like(rates), where=rates > 1e-300) if bias else rates > 0
        totals = np.cumsum(weights, axis=0, dtype=float if bias else np.int32)
        draws = self._random.random(len(self.moves)) * totals[-1]
        self.moves = np.where(totals[-1] > 0, (totals <= draws).sum(axis=0), -1)
        with np.errstate(divide="ignore"):
            self.waits = np.where(batch.instant | batch.stopped, 0, 1 / rates.sum(axis=0))
        after = self._fired(batch)
        if avoid_stop:
            after[:, batch.stopped] = self._before[:, batch.stopped]
        self._before = self.states
        self.states = after

    def keep(self, walks: Array) -> None:
        """Ends all but those of a mask."""
        self.states = self.states[:, walks]
        self._before = self._before[:, walks]
        self.moves = self.moves[walks]

    def _rates(self, batch: Batch) -> Array:
        rates = np.empty((len(self._events), len(self.moves)))
        for number, move in enumerate(self.stepper.moves):
            rates[number] = batch.values[move.rate]
        rates[self._barred] = 0
        return np.where(batch.enabled[self._events], rates, 0)

    def _fired(self, batch: Batch) -> Array:
        after = self.states.copy()
        order = np.argsort(self.moves, kind="stable")
        numbers, firsts = np.unique(self.moves[order], return_index=True)
        for number, columns in zip(numbers.tolist(), np.split(order, firsts[1:])):
            if number < 0:
                continue
            move = self.stepper.moves[number]
            for row, term in move.assignments:
                value = batch.values[term]
                after[row, columns] = value[columns] if value.ndim else value
        if not np.isfinite(after).all():
            raise BadState(0, "an event sets an undefined value", self.stepper.events[0].place, "")
        return after


def fingerprints(states: Array) -> Array:
    """A number for each state. Two different states share one by a chance of about 2^-60."""
    factors = np.random.default_rng(1).integers(0, 2**63, len(states), np.int64) * 2 + 1
    return np.asarray((states.astype(np.int64) * factors[:, None]).sum(axis=0))


def meetings(marks: Array) -> int:
    """How many pairs of samples from different walks are one state.

    `marks` has a row of fingerprints for each step and a column for each walk. Two draws from one distribution over N
    states agree with a chance of at least 1 / N, so few meetings show that N is large.
    """
    steps, walks = marks.shape
    _, kinds, in_all = np.unique(marks, return_inverse=True, return_counts=True)
    _, within_a_walk = np.unique(kinds.reshape(steps, walks) * walks + np.arange(walks), return_counts=True)
    return (int((in_all**2).sum()) - int((within_a_walk**2).sum())) // 2
