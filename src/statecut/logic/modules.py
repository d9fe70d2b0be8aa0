"""Takes the branches that share no variable with the rest out of a circuit, and puts them back into its diagram.

Such a module (Dutuit and Rauzy, 1996) is one variable while orders are tried and gates are combined. Only modules in
which nothing is repeated are taken out, since their own diagrams are small under any depth-first order.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from statecut.logic.builder import Attempt, Built, Choice, Choices, first_levels
from statecut.logic.circuit import Circuit, node
from statecut.logic.layers import Layers
from statecut.logic.ordering import depth_first
from statecut.logic.store import Store


def independent_terms(circuit: Circuit) -> set[int]:
    """The leaves that are alone on their variables, and the gates that are trees of such leaves, each used once."""
    uses = circuit.uses_with_roots()
    leaf_counts = Counter(circuit.owner.values())
    found = {leaf for leaf, variable in circuit.owner.items() if leaf_counts[variable] == 1}
    for term, gate in circuit.gates.items():
        if gate.inputs and all(node(each) in found and uses[node(each)] == 1 for each in gate.inputs):
            found.add(term)
    return found


class Modular:
    """`circuit` and `choices` have a two-valued variable for each module. It is numbered ~gate, and so is negative."""

    def __init__(self, whole: Circuit, choices: Choices, max_nodes: int) -> None:
        self.whole_choices = choices
        modules = {term: ~term for term in independent_terms(whole) if term in whole.gates}
        self.circuit = Circuit(whole.gates, whole.roots, {**whole.owner, **modules}, merges=False)
        self.choices = {
            variable: choices[variable] if variable >= 0 else Choice(2, {leaf: (False, True)})
            for leaf, variable in self.circuit.owner.items()
        }
        self.variables = [variable for variable in self.choices if variable < 0]
        # One diagram holds all modules, each on a run of levels of its own.
        forest = Circuit(whole.gates, [~variable for variable in self.variables], whole.owner, merges=False)
        self.inner_order = depth_first(forest)
        inner = Attempt(forest, {each: choices[each] for each in self.inner_order}, self.inner_order, max_nodes)
        self.inner = Layers(inner.store, inner.finish().roots, inner.levels)
        self._inner_base = inner.base
        self._roots = dict(zip(self.variables, self.inner.roots.tolist()))
        self._members: dict[int, list[int]] = {variable: [] for variable in self.variables}
        module_of = {~variable: variable for variable in self.variables}
        for term, gate in reversed(forest.gates.items()):
            module_of.update((node(literal), module_of[term]) for literal in gate.inputs)
        leaf_of = {variable: leaf for leaf, variable in forest.owner.items()}
        for variable in self.inner_order:
            self._members[module_of[leaf_of[variable]]].append(variable)

    def expanded(self, built: Built, max_nodes: int) -> Built:
        """The same functions in a new store, with each module's own variables in its place."""
        own_order = [each for variable in built.order for each in self._members.get(variable, [variable])]
        order = list(dict.fromkeys([*own_order, *self.whole_choices]))
        base, levels = first_levels(self.whole_choices, order)
        outer_base, outer_levels = first_levels(self.choices, built.order)
        outer = Layers(built.store, built.roots, outer_levels)
        store = Store(levels, max_nodes)
        new = np.arange(len(outer), dtype=np.int32)  # right for the terminals
        for variable in reversed(built.order):
            for offset in reversed(range(self.choices[variable].classes - 1)):
                level = outer_base[variable] + offset
                span = outer.between(level, level + 1)
                if span.start == span.stop:
                    continue
                low = new[outer.low[span]]
                high = new[outer.high[span]]
                if variable >= 0:
                    new[span] = store.make(base[variable] + offset, low, high)
                    continue
                # The module's diagram is copied once for each node, with the node's children as its terminals.
                members = self._members[variable]
                first = self._inner_base[members[0]]
                last = self._inner_base[members[-1]] + self.whole_choices[members[-1]].classes - 1
                shift = base[members[0]] - first
                copies = {0: low, 1: high}
                inner = self.inner
                own_nodes = inner.between(first, last)
                for each in range(own_nodes.start, own_nodes.stop):
                    children = copies[inner.low[each]], copies[inner.high[each]]
                    copies[each] = store.make(int(inner.level[each]) + shift, *children)
                new[span] = copies[self._roots[variable]]
        return Built(store, new[outer.roots], order)
