"""Builds the binary decision diagram of a circuit gate by gate, under one order of the variables."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from statecut.kernels import Array
from statecut.logic.circuit import Circuit, Gate, node
from statecut.logic.store import AND, AND_NOT, OR, Store


class Choice(NamedTuple):
    """A variable that takes one of `classes` values. `tables` give each leaf term's truth in each class."""

    classes: int
    tables: Mapping[int, Sequence[bool]]


Choices = Mapping[int, Choice]


class Built(NamedTuple):
    """Some functions in a store, whose levels are those of the variables in `order`."""

    store: Store
    roots: Array
    order: list[int]


Builder = Callable[[Circuit, Choices], Built | None]


def always_true(circuit: Circuit, choices: Choices) -> Built:
    """A stand-in that costs nothing, for one who needs all of a diagram but its nodes."""
    _, levels = first_levels(choices, list(choices))
    return Built(Store(levels, 2), np.ones(len(circuit.roots), np.int32), list(choices))


def selector(store: Store, base: int, table: Sequence[bool]) -> int:
    """The function with the given truth in each class.

    Level base + k - 1 asks "is it class k, given that it is none before?", and class 0 answers no throughout.
    """
    result = int(table[0])
    for k in range(len(table) - 1, 0, -1):
        result = store.node(base + k - 1, result, int(table[k]))
    return result


def first_levels(choices: Choices, order: Sequence[int]) -> tuple[dict[int, int], int]:
    """Each variable's first level, and the number of levels."""
    base = {}
    levels = 0
    for variable in order:
        base[variable] = levels
        levels += choices[variable].classes - 1
    return base, levels


class Attempt:
    """The build under one order. After a limit of its store has stopped it, it can be taken up again."""

    def __init__(self, circuit: Circuit, choices: Choices, order: Sequence[int], max_nodes: int) -> None:
        self.circuit = circuit
        self.choices = choices
        self.order = list(dict.fromkeys([*order, *choices]))
        self.base, self.levels = first_levels(choices, self.order)
        self.store = Store(self.levels, max_nodes)
        self.pending = self._literals()[::-1]  # those of the gates that are still to be built
        self._functions: dict[int, int] = {}  # the node of each literal
        self._operands: list[int] = []  # what is left to combine of the gate in hand

    @property
    def remaining(self) -> tuple[int, int]:
        """The less, the further it has got."""
        return len(self.pending), len(self._operands)

    def _literals(self) -> list[int]:
        """The complement of an OR is built as an AND, if that is all that is asked for."""
        signs = self.circuit.polarities
        return [term if True in signs[term] else ~term for term in self.circuit.gates]

    def finish(self) -> Built:
        while self.pending:
            literal = self.pending[-1]
            gate = self.circuit.gates[node(literal)]
            self._functions[literal] = self._gate(gate if literal >= 0 else gate.complement)
            self.pending.pop()
            self._after_gate()
        roots = np.array([self._function(root) for root in self.circuit.roots], np.int32)
        return Built(self.store, roots, self.order)

    def _after_gate(self) -> None:
        """A chance to tidy up."""

    def _one(self, operation: int, left: int, right: int) -> int:
        return self.store.one(operation, left, right)

    def _each(self, operation: int, left: Array, right: Array) -> Array:
        return self.store.apply(operation, left, right)

    def _function(self, literal: int) -> int:
        if literal not in self._functions:
            term = node(literal)
            if term in self.circuit.owner:
                variable = self.circuit.owner[term]
                table = [truth == (literal >= 0) for truth in self.choices[variable].tables[term]]
                self._functions[literal] = selector(self.store, self.base[variable], table)
            else:
                self._functions[literal] = self.store.one(AND_NOT, 1, self._functions[~literal])
        return self._functions[literal]

    def _gate(self, gate: Gate) -> int:
        if not gate.inputs:
            return 1 - gate.needed
        if not self._operands:
            # Deepest first: each further input then lies above what is built, and adds only its own nodes.
            inputs = [self._function(literal) for literal in gate.inputs]
            inputs.sort(key=self.store.level, reverse=True)
            if not (gate.is_or or gate.is_and):
                return self._vote(gate.needed, inputs)
            self._operands = inputs[::-1]
        operands = self._operands
        operation = OR if gate.is_or else AND
        while len(operands) > 1:
            operands[-2:] = [self._one(operation, operands[-1], operands[-2])]
        return operands.pop()

    def _vote(self, needed: int, inputs: list[int]) -> int:
        at_least = np.zeros(needed + 1, np.int32)  # at least k of the inputs so far
        at_least[0] = 1
        for taken, function in enumerate(inputs, 1):
            # Only the counts that are possible by now, and that can still reach `needed`, are updated.
            remaining = len(inputs) - taken
            low = max(1, needed - remaining)
            high = min(needed, taken) + 1
            with_it = self._each(AND, at_least[low - 1 : high - 1], np.full(high - low, function))
            at_least[low:high] = self._each(OR, at_least[low:high], with_it)
        return int(at_least[-1])
