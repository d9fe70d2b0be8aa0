"""For each fault, P(the hazard holds and some minimal cut set with that fault is present): the fault's union."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from statecut.analysis.measures.cuts import Cuts
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.parts import When
from statecut.errors import LimitError
from statecut.kernels import EPSILON, Array
from statecut.logic.builder import selector
from statecut.logic.cut_graph import CutGraph
from statecut.logic.cut_sets import PLAIN, bits
from statecut.logic.diagram import LevelWeights
from statecut.logic.layers import Layers
from statecut.logic.read_once import read_once_tree
from statecut.logic.unions import Functions, Union, bounded_unions, exact_unions

# Steps of building decision diagrams, of which five million take about a second.
EXACT_STEPS = 20_000_000
BOUNDING_STEPS = 20_000_000
_INSISTENCE = 10  # times as many steps, when the importance is asked for by name or a tolerance is given
_FULLY_BOUNDED_TIMES = 3  # more times than these share their steps
_MOST_TOKENS = 200


class Fault(NamedTuple):
    """A part, and a bit of its tokens."""

    part: int
    bit: int


class Unions:
    """Rows follow `faults`, and columns the times. In `exact`, the rows that took too much work are NaN.

    Where the cut sets describe the hazard exactly, a fault that is a part by itself is a factor of its union. Such
    faults under one OR then have the other factor in common, and count as one variable in the unions of the rest.
    """

    def __init__(self, cuts: Cuts, term: int, faults: Sequence[Fault], times: When, insist: bool) -> None:
        self._settings = cuts.condition.engine.settings
        self._effort = _INSISTENCE if insist else 1
        self._graph = CutGraph(cuts.sets)
        tokens = self._graph.token_list
        condition = _refined(cuts, term)
        diagram = condition.diagram
        self._functions = _functions(cuts, condition, tokens)
        weights, method = condition.weights(times)
        self._weights = diagram.level_weights(weights, len(times))
        self.rounding = method.error + 3 * EPSILON * len(self._graph.tokens)

        row_of = {fault: row for row, fault in enumerate(faults)}
        factors = []
        others: dict[Fault, list[int]] = {}
        for position, (number, token) in enumerate(tokens[1:], 1):
            if cuts.is_exact and cuts.families[number] is PLAIN:
                factors.append(position)
            else:
                for bit in bits(token):
                    others.setdefault(Fault(number, bit), []).append(position)
        self._unions: list[Union] = []
        self._union_of = np.empty(len(faults), int)
        self._factors = np.ones((len(faults), len(times)))
        for group in self._graph.merge_alike(factors):
            rows = [row_of[Fault(tokens[position][0], 0)] for position in group]
            levels = [diagram.base[tokens[position][0]] for position in group]
            self._union_of[rows] = len(self._unions)
            self._factors[rows] = self._weights.high[levels]
            self._unions.append(Union(group[:1], is_given=True))
            _join_levels(self._weights, levels)
        for fault, positions in others.items():
            self._union_of[row_of[fault]] = len(self._unions)
            self._unions.append(Union(positions, is_given=False))

        max_nodes = self._settings.max_nodes
        steps = self._effort * EXACT_STEPS
        values = exact_unions(self._graph, self._functions, self._weights, self._unions, steps, max_nodes)
        self.exact: Array = values[self._union_of] * self._factors

    def bounded(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Tighter bounds for the faults of some rows, from those that are known. Rounding is allowed for."""
        settings = self._settings
        columns = low.shape[1]
        alike: dict[bytes, list[int]] = {}  # with fixed probabilities, all times are
        for column in range(columns):
            chances = self._weights.low[:, column].tobytes() + self._weights.high[:, column].tobytes()
            alike.setdefault(chances, []).append(column)
        steps = self._effort * BOUNDING_STEPS * min(1.0, _FULLY_BOUNDED_TIMES / len(alike))
        numbers, union_of = np.unique(self._union_of[rows], return_inverse=True)
        unions = [self._unions[number] for number in numbers]
        factors = self._factors[rows]
        divisors = np.where(factors > 0, factors, 1)
        bounds = np.zeros((columns, len(unions), 2))
        # Faults with one union have the same bounds on it, unless they are impossible and say nothing.
        np.maximum.at(bounds[:, :, 0].T, union_of, low / divisors)
        np.maximum.at(bounds[:, :, 1].T, union_of, high / divisors)
        width = max(settings.accepted_width - 10 * self.rounding, self.rounding)
        for column, *others in alike.values():
            weights = LevelWeights(self._weights.low[:, column], self._weights.high[:, column])
            task = (self._graph, self._functions, weights, unions)
            bounded_unions(*task, bounds[column], width, steps, settings.max_nodes)
            bounds[others] = bounds[column]
        low = bounds[:, union_of, 0].T * factors
        high = bounds[:, union_of, 1].T * factors
        return low * (1 - 2 * self.rounding), high * (1 + 2 * self.rounding)


def _join_levels(weights: LevelWeights, levels: Sequence[int]) -> None:
    """Gives the first level the chances of the OR of them all, as sums of products."""
    if len(levels) > 1:
        none_so_far = np.cumprod(weights.low[levels], axis=0)
        weights.high[levels[0]] += (none_so_far[:-1] * weights.high[levels[1:]]).sum(axis=0)
        weights.low[levels[0]] = none_so_far[-1]


def _functions(cuts: Cuts, condition: Condition, tokens: Sequence[tuple[int, int]]) -> Functions:
    """The first of the (part, token) pairs stands for no fault."""
    diagram = condition.diagram
    roots = [1 if cuts.is_exact else condition.root]
    copied = []
    levels = [0]
    for position, (number, token) in enumerate(tokens[1:], 1):
        levels.append(diagram.base[number])
        if cuts.families[number] is not PLAIN:
            table = _classes_in(condition, number, cuts.states_with(number, token))
            roots.append(selector(diagram.store, diagram.base[number], table.tolist()))
            copied.append(position)
    given = Layers(diagram.store, np.array(roots), diagram.levels)
    present = len(given) + np.array(levels, np.int32)
    present[0] = 1
    present[copied] = given.roots[1:]
    return Functions(given, present, int(given.roots[0]))


def unions_without_sharing(cuts: Cuts, faults: Sequence[Fault], times: When) -> Array | None:
    """A row for each fault, if the hazard is a tree of gates in which each fault is a part and is used once."""
    condition = cuts.condition
    leaves: dict[int, int] = {}
    for number, choice in condition.diagram.choices.items():
        tables = [list(table) for table in choice.tables.values()]
        is_fault = cuts.families[number] is PLAIN and tables == [[False, True]]
        is_impossible = cuts.families[number] == [[0]] and tables == [[False]]
        if not is_fault and not is_impossible:
            return None
        leaves[next(iter(choice.tables))] = len(leaves)
    tree = read_once_tree(condition.engine.system.terms, condition.formulas[0], leaves)
    if tree is None:
        return None
    diagram = condition.diagram
    weights, _ = condition.weights(times)
    low, high = diagram.level_weights(weights, len(times))
    # An impossible fault has no level, and takes that of the terminals, at which the answer is always "no".
    levels = [diagram.base[number] if choice.classes == 2 else -1 for number, choice in diagram.choices.items()]
    row_of = {number: row for row, number in enumerate(diagram.choices)}
    return tree.unions(low[levels], high[levels])[[row_of[fault.part] for fault in faults]]


def unions_in_one_part(cuts: Cuts, faults: Sequence[Fault], times: When) -> Array:
    """A row for each fault, when the hazard reads one part alone."""
    number = faults[0].part
    part = cuts.parts[number]
    rows, _ = part.distribution(times)
    hazardous = rows * cuts.hazardous_states(number)
    tokens = {token: cuts.wide(number, token) for token in cuts.sets.tokens()[number]}
    unions = []
    for fault in faults:
        with_fault = [wide for token, wide in tokens.items() if token >> fault.bit & 1]
        unions.append(hazardous @ part.fault_sets.covers(with_fault))
    return np.array(unions)


def _classes_in(condition: Condition, number: int, mask: Array) -> Array:
    """For each class of a part, whether the mask has a state of it."""
    return np.bincount(condition.labels[number][mask], minlength=condition.class_count(number)) > 0


def _refined(cuts: Cuts, term: int) -> Condition:
    """The condition with classes fine enough to tell whether each token is present."""
    condition = cuts.condition

    def splits_a_class(number: int, mask: Array) -> bool:
        return bool((_classes_in(condition, number, mask) & _classes_in(condition, number, ~mask)).any())

    tokens = {number: own for number, own in cuts.sets.tokens().items() if cuts.families[number] is not PLAIN}
    if any(len(own) > _MOST_TOKENS for own in tokens.values()):
        raise LimitError("a part has too many cut sets of its own")
    finer = {number: [cuts.states_with(number, token) for token in own] for number, own in tokens.items()}
    if not any(splits_a_class(number, mask) for number, own in finer.items() for mask in own):
        return condition
    return Condition(condition.engine, [term], condition.place, condition.labels, finer, condition.diagram.order)
