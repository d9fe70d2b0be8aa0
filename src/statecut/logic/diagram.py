"""A Boolean function of independent many-valued variables, and its exact probability.

`weights[v]` has a row for each class of variable v and a column for each case (usually a time). Every result is a
sum of products of non-negative numbers, so small probabilities keep their relative accuracy.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statecut.kernels import EPSILON, Array
from statecut.language.terms import Terms
from statecut.logic.builder import Builder, Built, Choices, first_levels
from statecut.logic.circuit import Circuit
from statecut.logic.layers import Layers
from statecut.logic.race import build
from statecut.logic.store import AND_NOT, MOST_NODES, Store
from statecut.logic.weights import StackedWeights

Weights = Mapping[int, Array]
Change = tuple[int, int, int]  # a variable, its class before and its class after


class LevelWeights(NamedTuple):
    """The chances of "no" and of "yes", with a row for each level."""

    low: Array
    high: Array


class Branches(NamedTuple):
    """The nodes at which a variable is first asked, and in a row for each class, where each then leads."""

    entries: Array
    children: Array


class Diagram:
    def __init__(
        self,
        terms: Terms,
        roots: Sequence[int],
        choices: Choices,
        max_nodes: int,
        order: list[int] | None = None,
        builder: Builder | None = None,
        max_steps: float = math.inf,
    ) -> None:
        """A `builder` takes the place of the usual search for an order, unless it gives None."""
        owner = {term: variable for variable, choice in choices.items() for term in choice.tables}
        circuit = Circuit.of(terms, roots, owner)
        built = (builder and builder(circuit, choices)) or build(circuit, choices, max_nodes, order, max_steps)
        self.circuit = circuit
        self.matches_circuit = True  # unless a builder has put another function in its place
        self.choices = choices
        self.store = built.store
        self.store.max_nodes = min(max_nodes, MOST_NODES)
        self.roots = built.roots
        self.order = built.order
        self.base, self.levels = first_levels(choices, self.order)
        self.layers = Layers(self.store, self.roots, self.levels)
        self.rounding = 3 * EPSILON * (self.levels + 1)

    def level_weights(self, weights: Weights, columns: int) -> LevelWeights:
        """Each variable's weights are normalised."""
        low = np.ones((self.levels + 1, columns))
        high = np.zeros((self.levels + 1, columns))
        variables: Iterable[int] = self.order
        if isinstance(weights, StackedWeights):
            stacked_levels = np.fromiter(map(self.base.__getitem__, weights.row_of), int)
            low[stacked_levels] = weights.stack[:, 0]
            high[stacked_levels] = weights.stack[:, 1]
            variables = weights.others
        binary = [variable for variable in variables if self.choices[variable].classes == 2]
        if binary:
            both = np.array([weights[variable] for variable in binary])
            levels = [self.base[variable] for variable in binary]
            low[levels] = both[:, 0]
            high[levels] = both[:, 1]
        for variable in variables:
            if self.choices[variable].classes > 2:
                rows = weights[variable]
                first = self.base[variable]
                own_levels = slice(first, first + len(rows) - 1)
                # "No" to class k leaves class 0 and the classes after k.
                last_asked_first = np.concatenate([rows[:1], rows[:1:-1]])
                low[own_levels] = np.cumsum(last_asked_first, axis=0)[::-1]
                high[own_levels] = rows[1:]
        total = low + high
        is_possible = total > 0
        divisor = np.where(is_possible, total, 1)
        return LevelWeights(np.where(is_possible, low, 1) / divisor, high / divisor)

    def probability(self, weights: Weights, columns: int, holds: bool = True) -> Array:
        """A row for each root: the probability that it holds, or that it does not."""
        low, high = self.level_weights(weights, columns)
        terminals = (0.0, 1.0) if holds else (1.0, 0.0)
        result: Array = np.minimum(self.layers.at_roots(low, high, terminals), 1)
        return result

    def extracted(self, numbers: Sequence[int], choices: Choices) -> Built | None:
        """Some of the roots in a store of their own, over the `choices` alone. None if those have other classes."""
        common = [variable for variable in self.order if variable in choices and choices[variable].tables]
        for variable in common:
            classes, tables = self.choices[variable]
            if classes != choices[variable].classes or not choices[variable].tables.items() <= tables.items():
                return None
        order = list(dict.fromkeys([*common, *choices]))
        base, levels = first_levels(choices, order)
        new_levels = np.zeros(self.levels + 1, np.int32)
        for variable in common:
            for offset in range(choices[variable].classes - 1):
                new_levels[self.base[variable] + offset] = base[variable] + offset
        store = Store(levels, self.store.max_nodes)
        return Built(store, store.take_from(self.store, self.roots[list(numbers)], new_levels), order)

    def span(self, variable: int) -> slice:
        """The nodes of the variable's levels."""
        first = self.base[variable]
        return self.layers.between(first, first + self.choices[variable].classes - 1)

    @cached_property
    def _entered(self) -> Array:
        """A mask of the nodes at which some path arrives from another variable."""
        layers = self.layers
        entered = np.zeros(len(layers), bool)
        entered[layers.roots] = True
        owner = self.positions[layers.level]
        for child in (layers.low, layers.high):
            entered[child[owner[child] != owner]] = True
        return entered

    @cached_property
    def positions(self) -> Array:
        """For each level, its variable's position in the order. The terminals come last."""
        level_counts = [self.choices[variable].classes - 1 for variable in self.order]
        return np.repeat(np.arange(len(self.order) + 1, dtype=np.int32), [*level_counts, 1])

    def branches(self, variable: int) -> Branches:
        layers = self.layers
        span = self.span(variable)
        classes = self.choices[variable].classes
        if classes == 2:
            return Branches(np.arange(span.start, span.stop), np.array([layers.low[span], layers.high[span]]))
        entries = span.start + np.flatnonzero(self._entered[span])
        children = np.empty((classes, len(entries)), np.int32)
        current = entries
        for k in range(1, classes):
            asked = layers.level[current] == self.base[variable] + k - 1
            children[k] = np.where(asked, layers.high[current], current)
            current = np.where(asked, layers.low[current], current)
        children[0] = current
        return Branches(entries, children)

    def surely_keeps(self, change: Change) -> bool:
        """Whether the formula's form alone shows that this change cannot make it false."""
        if not self.matches_circuit:
            return False
        variable, before, after = change
        for term, table in self.choices[variable].tables.items():
            # A leaf may become true if it is only used plain, and false if it is only used negated.
            if table[before] != table[after] and not self.circuit.polarities.get(term, set()) <= {table[after]}:
                return False
        return True

    def lost(self, change: Change) -> Array:
        """For each entry node of the variable, the function "true before the change and false after it"."""
        variable, before, after = change
        children = self.layers.ids[self.branches(variable).children]
        return self.store.apply(AND_NOT, children[before], children[after])

    def keeps(self, changes: Iterable[Change]) -> bool:
        """Whether none of the changes can make the function false, whatever the other variables are."""
        doubtful = [change for change in changes if not self.surely_keeps(change)]
        if not doubtful:
            return True
        # A fall in probability settles it without building anything.
        half = np.full((self.levels + 1, 1), 0.5)
        values = self.layers.values(half, half)[:, 0]
        for variable, before, after in doubtful:
            children = values[self.branches(variable).children]
            if (children[before] > children[after] * (1 + 1e-9) + 1e-290).any():
                return False
        return not any(self.lost(change).any() for change in doubtful)
