"""Diagrams that lie below a circuit's functions, or above them, for where the true diagram does not fit."""

from __future__ import annotations

import contextlib
import math
import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from statecut.errors import TooLargeError
from statecut.kernels import Array
from statecut.logic.builder import Attempt, Built, first_levels
from statecut.logic.circuit import Circuit, node
from statecut.logic.modules import Modular
from statecut.logic.one_sided import OneSided, Pruning
from statecut.logic.ordering import Order
from statecut.logic.relevance import relevance, with_tangles_apart
from statecut.logic.store import AND, OutOfSteps

ClassWeights = Mapping[int, Sequence[float]]  # of each class of each variable
_FIRST_TIDYING = 2**20  # nodes
_TRIAL_STEPS = 300_000  # from which on a trial tells orders apart
_TRIAL_CUT_OFFS = [1e-4 / 30**k for k in range(12)]
_TYPICAL_CHANCE = 0.01


class OneSidedAttempt(Attempt):
    """Negations are pushed down to the leaves. AND and OR are monotone, so every gate errs to the same side."""

    def __init__(self, modular: Modular, circuit: Circuit, order: Order, pruning: Pruning, max_nodes: int) -> None:
        super().__init__(circuit, modular.choices, order, max_nodes)
        self.operations = OneSided(self.store, pruning)
        self.cut_offs: Mapping[int, float] = {}  # by gate
        self._tidying_size = _FIRST_TIDYING

    def _literals(self) -> list[int]:
        signs = self.circuit.polarities
        return [term if is_plain else ~term for term in self.circuit.gates for is_plain in sorted(signs[term])]

    def _one(self, operation: int, left: int, right: int) -> int:
        return self.operations.apply(operation, left, right, self.cut_offs[node(self.pending[-1])])

    def _each(self, operation: int, left: Array, right: Array) -> Array:
        return np.array([self._one(operation, f, g) for f, g in zip(left.tolist(), right.tolist())], np.int32)

    def finish(self) -> Built:
        """A full store is tidied, and is too small only if that did not help."""
        stuck_at = None
        while True:
            try:
                return super().finish()
            except TooLargeError:
                if self.remaining == stuck_at:
                    raise
                stuck_at = self.remaining
                self._tidy()

    def _after_gate(self) -> None:
        if self.store.count >= self._tidying_size:
            self._tidy()
            self._tidying_size = max(self._tidying_size, 2 * self.store.count)

    def _tidy(self) -> None:
        """Drops the nodes that no gate still needs."""
        needed = {node(each) for literal in self.pending for each in self.circuit.gates[node(literal)].inputs}
        needed.update(node(root) for root in self.circuit.roots)
        kept = {literal: function for literal, function in self._functions.items() if node(literal) in needed}
        functions = self.store.collect(np.array([*kept.values(), *self._operands], np.int32)).tolist()
        self._functions = dict(zip(kept, functions))
        self._operands = functions[len(kept) :]
        self.operations.forget()


class Approximation(NamedTuple):
    """Its diagram still has a variable for each module. `chance` is the sum of its roots' probabilities, roughly."""

    built: Built
    chance: float
    is_exact: bool


class Approximator:
    """Approximates a circuit for the states that some weights favour. `steps` counts all its work."""

    def __init__(self, modular: Modular, weights: ClassWeights, max_nodes: int, by_best_way: bool = False) -> None:
        """The weights are probabilities, unless they are to count `by_best_way`, as `Pruning` explains."""
        self.steps = 0
        self._modular = modular
        self._max_nodes = max_nodes
        self._by_best_way = by_best_way
        self._circuit = with_tangles_apart(modular.circuit)
        self._weights = {**weights, **self._module_weights(weights)}
        self._relevance = dict.fromkeys(self._circuit.gates, 1.0)
        if not by_best_way:
            self._relevance = relevance(self._circuit, self._leaf_chances())

    def _branches(self, weights: ClassWeights, order: Order) -> tuple[list[float], list[float]]:
        """The weights of "no" and of "yes" at each level."""
        low = []
        high = []
        for variable in order:
            own = weights[variable]
            for k in range(1, len(own)):
                if self._by_best_way:
                    low.append(own[0] if k == len(own) - 1 else 1.0)
                    high.append(own[k])
                else:
                    rest = own[0] + sum(own[k + 1 :])
                    total = rest + own[k] or 1.0
                    low.append(rest / total)
                    high.append(own[k] / total)
        return low, high

    def _module_weights(self, weights: ClassWeights) -> ClassWeights:
        """Of the ways on which each module is false, and of those on which it is true."""
        inner = self._modular.inner
        low, high = self._branches(weights, self._modular.inner_order)
        join = max if self._by_best_way else operator.add
        ways = [[1.0, 0.0], [0.0, 1.0]]
        for level, by_low, by_high in zip(inner.level[2:].tolist(), inner.low[2:].tolist(), inner.high[2:].tolist()):
            ways.append([join(low[level] * ways[by_low][end], high[level] * ways[by_high][end]) for end in (0, 1)])
        return {variable: ways[root] for variable, root in zip(self._modular.variables, inner.roots.tolist())}

    def _leaf_chances(self) -> dict[int, float]:
        chances = {}
        for leaf, variable in self._circuit.owner.items():
            classes = list(zip(self._weights[variable], self._modular.choices[variable].tables[leaf]))
            chances[leaf] = sum(weight for weight, truth in classes if truth)
            chances[~leaf] = sum(weight for weight, truth in classes if not truth)
        return chances

    def build(self, order: Order, cut_off: float, from_above: bool, max_steps: float) -> Approximation:
        low, high = self._branches(self._weights, order)
        pruning = Pruning(np.array([*low, 1.0]), np.array([*high, 0.0]), from_above, self._by_best_way)
        attempt = OneSidedAttempt(self._modular, self._circuit, order, pruning, self._max_nodes)
        attempt.cut_offs = {term: cut_off / max(self._relevance[term], 1e-300) for term in self._circuit.gates}
        attempt.store.max_steps = max_steps
        try:
            built = attempt.finish()
        finally:
            self.steps += attempt.store.steps
        chance = float(attempt.operations.chances()[built.roots].sum())
        return Approximation(built, chance, is_exact=not attempt.operations.cuts)

    def best_order(self, orders: Sequence[Order]) -> Order:
        """The one that gives the closest bound for the least work, in a short trial. The first is the favourite."""
        favourite = orders[0]
        cut_off = _TRIAL_CUT_OFFS[0]
        most_steps = 20 * _TRIAL_STEPS
        scores = {}
        least = 0.0

        def score(above: Approximation) -> tuple[float, int]:
            steps = above.built.store.steps
            return steps * max(above.chance - least, 0), steps

        with contextlib.suppress(OutOfSteps, TooLargeError):
            for tighter in _TRIAL_CUT_OFFS:
                above = self.build(favourite, tighter, True, most_steps)
                cut_off = tighter
                if above.is_exact or above.built.store.steps >= _TRIAL_STEPS:
                    break
            least = self.build(favourite, cut_off, False, most_steps).chance
            scores[0] = score(above)
        for number in range(1, len(orders)):
            allowed = min([most_steps, *(2 * steps + 1 for _, steps in scores.values())])
            with contextlib.suppress(OutOfSteps, TooLargeError):
                scores[number] = score(self.build(orders[number], cut_off, True, allowed))
        return orders[min(scores, key=scores.__getitem__, default=0)]


def typical_weights(modular: Modular) -> ClassWeights:
    """For where the true ones are not known, or do not matter: each class but the first is rare."""
    weights = {}
    for variable, choice in modular.whole_choices.items():
        others = choice.classes - 1
        weights[variable] = [1 - _TYPICAL_CHANCE, *[_TYPICAL_CHANCE / max(others, 1)] * others]
    return weights


def up_to_order(modular: Modular, built: Built, costs: Mapping[int, Sequence[int]], most: int, max_nodes: int) -> Built:
    """An approximation with its modules put back, and made false where the classes' `costs` add up to over `most`."""
    store, roots, order = modular.expanded(built, max_nodes)
    base, _ = first_levels(modular.whole_choices, order)
    affordable = np.ones(most + 1, np.int32)  # for each budget, that the variables from here on keep to it
    for variable in reversed(order):
        after = affordable
        for k in range(len(costs[variable]) - 1, 0, -1):
            cost = min(costs[variable][k], most + 1)
            paid = np.concatenate([np.zeros(cost, np.int32), after[: most + 1 - cost]])
            affordable = store.make(base[variable] + k - 1, affordable, paid)
    store.max_steps = math.inf
    return Built(store, store.apply(AND, roots, np.full(len(roots), affordable[most])), order)
