"""Rewrites a circuit to an equal one whose diagram is cheaper to build, and in which more gates are modules."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from statecut.language.terms import FALSE, TRUE
from statecut.logic.builder import Choices
from statecut.logic.circuit import Circuit, Gate, node
from statecut.logic.modules import independent_terms

_MOST_PASSES = 6
_ABOVE_ALL = -1  # dominates the roots
NEVER = FALSE
ALWAYS = ~FALSE


class _Writer:
    """Makes a circuit of ORs, votes and complements, in which constants are folded and equal gates are one."""

    def __init__(self, owner: Mapping[int, int]) -> None:
        self.owner = owner
        self.gates = {NEVER: Gate(1, ())}
        self._known: dict[Gate, int] = {}
        self._numbers = itertools.count(max(owner, default=TRUE) + 1)

    def _gate(self, needed: int, inputs: Sequence[int]) -> int:
        key = Gate(needed, tuple(sorted(inputs)))
        if key not in self._known:
            self._known[key] = next(self._numbers)
            self.gates[self._known[key]] = Gate(needed, tuple(inputs))
        return self._known[key]

    def any(self, literals: Iterable[int]) -> int:
        inputs = dict.fromkeys(literal for literal in literals if literal != NEVER)
        if ALWAYS in inputs or any(~literal in inputs for literal in inputs):
            return ALWAYS
        if len(inputs) < 2:
            return next(iter(inputs), NEVER)
        return self._gate(1, list(inputs))

    def all(self, literals: Iterable[int]) -> int:
        return ~self.any(~literal for literal in literals)

    def vote(self, needed: int, literals: Sequence[int]) -> int:
        needed -= literals.count(ALWAYS)
        inputs = [literal for literal in literals if node(literal) != NEVER]
        if needed <= 0:
            return ALWAYS
        if needed > len(inputs):
            return NEVER
        if needed == 1:
            return self.any(inputs)
        if needed == len(inputs):
            return self.all(inputs)
        return self._gate(needed, inputs)

    def alternatives(self, literal: int) -> tuple[int, ...]:
        """The literals whose OR it is."""
        gate = self.gates.get(literal)
        return gate.inputs if gate and gate.is_or else (literal,)

    def requirements(self, literal: int) -> tuple[int, ...]:
        """The literals whose AND it is."""
        return tuple(~each for each in self.alternatives(~literal))

    def factored(self, needed: int, literals: Sequence[int]) -> int:
        """A vote, with what its inputs have in common taken out."""
        if needed == 1:
            return self._factored_any(literals)
        if needed == len(literals):
            return ~self._factored_any([~literal for literal in literals])
        if not 0 < needed < len(literals):
            return self.vote(needed, literals)
        ways = [self.alternatives(literal) for literal in literals]
        common = _in_all(ways)
        rests = [self.any(each for each in way if each not in common) for way in ways]
        return self.any([*common, self.vote(needed, rests)])

    def _factored_any(self, literals: Sequence[int]) -> int:
        """a or (a and b) is a, a or (not a and b) is a or b, and (a and b) or (a and c) is a and (b or c)."""
        present = set(literals)
        products: dict[int, tuple[int, ...]] = {}
        for literal in literals:
            factors = self.requirements(literal)
            if len(factors) == 1:
                products[literal] = factors
            elif present.isdisjoint(factors):
                products[literal] = tuple(factor for factor in factors if ~factor not in present)
        holders: dict[int, list[int]] = {}
        for literal, factors in products.items():
            for factor in factors:
                holders.setdefault(factor, []).append(literal)
        for factor in sorted(holders, key=lambda factor: -len(holders[factor])):
            sharing = [literal for literal in holders[factor] if factor in products.get(literal, ())]
            if len(sharing) > 1:
                common = _in_all([products[literal] for literal in sharing])
                rests = [self.all(each for each in products[literal] if each not in common) for literal in sharing]
                products[sharing[0]] = (*common, self.any(rests))
                for literal in sharing[1:]:
                    del products[literal]
        return self.any([self.all(factors) for factors in products.values()])


def _in_all(groups: Sequence[Sequence[int]]) -> dict[int, None]:
    counts = Counter(literal for group in groups for literal in dict.fromkeys(group))
    return dict.fromkeys(literal for literal, count in counts.items() if count == len(groups))


def _rewritten(
    circuit: Circuit, write: Callable[[_Writer, int, list[int]], int], replacements: Mapping[int, int]
) -> Circuit:
    writer = _Writer(circuit.owner)
    new = {leaf: replacements.get(leaf, leaf) for leaf in circuit.owner}

    def translated(literals: Iterable[int]) -> list[int]:
        return [new[literal] if literal >= 0 else ~new[~literal] for literal in literals]

    for term, gate in circuit.gates.items():
        new[term] = write(writer, gate.needed, translated(gate.inputs))
    return Circuit(writer.gates, translated(circuit.roots), circuit.owner)


def _in_context(circuit: Circuit) -> Circuit:
    """a or f(a) is a or f(false): an input of an OR is false in each gate that the roots reach only through it."""
    dominator = {node(root): _ABOVE_ALL for root in circuit.roots}  # the last gate on every way to a term
    depth = {_ABOVE_ALL: 0}
    below: dict[int, list[int]] = {}
    for term, gate in reversed(circuit.gates.items()):
        depth[term] = depth[dominator[term]] + 1
        below.setdefault(dominator[term], []).append(term)
        for literal in gate.inputs:
            one = term
            other = dominator.get(node(literal), term)
            while one != other:
                one, other = (dominator[one], other) if depth[one] > depth[other] else (one, dominator[other])
            dominator[node(literal)] = one
    gates = {NEVER: Gate(1, ()), **circuit.gates}
    false: Counter[int] = Counter()  # the inputs of the ORs that dominate the gate in hand
    pending = list(below.get(_ABOVE_ALL, ()))
    while pending:
        term = pending.pop()  # or its complement, when all below it are done
        gate = gates[node(term)]
        if term >= 0:
            inputs = (NEVER if false[each] else ALWAYS if false[~each] else each for each in gate.inputs)
            gate = gates[term] = Gate(gate.needed, tuple(inputs))
            pending += [~term, *below.get(term, ())]
        if gate.is_or:
            for literal in gate.inputs:
                if node(literal) != NEVER:
                    false[literal] += 1 if term >= 0 else -1
    return Circuit(gates, circuit.roots, circuit.owner, merges=False)


def _equal_leaves(circuit: Circuit, choices: Choices) -> dict[int, int]:
    """For each leaf, the first literal or the constant that has its truth in every class."""
    replacements = {}
    for variable in dict.fromkeys(circuit.owner.values()):
        classes, tables = choices[variable]
        literals = {(False,) * classes: NEVER, (True,) * classes: ALWAYS}
        for leaf, table in tables.items():
            if leaf in circuit.owner:
                replacements[leaf] = literals.setdefault(tuple(table), leaf)
                literals.setdefault(tuple(not truth for truth in table), ~leaf)
    return replacements


def simplified(circuit: Circuit, choices: Choices) -> Circuit:
    """An equal circuit of ORs, votes and complements, in which constants are folded and less is repeated."""
    circuit = _rewritten(circuit, _Writer.vote, _equal_leaves(circuit, choices))
    for _ in range(_MOST_PASSES):
        before = circuit.uses().total()
        circuit = _rewritten(_in_context(circuit), _Writer.factored, {})
        if circuit.uses().total() > 0.99 * before:
            break
    return _grouped(circuit)


def _grouped(circuit: Circuit) -> Circuit:
    """Literals that only ever occur together, as inputs of the same ORs, get an OR of their own."""
    parents: dict[int, list[int]] = {}
    for term, gate in circuit.gates.items():
        if gate.is_or:
            for literal in gate.inputs:
                parents.setdefault(literal, []).append(term)
    uses = circuit.uses_with_roots()
    companions: dict[tuple[int, ...], list[int]] = {}
    modules = independent_terms(circuit)
    for literal, own in parents.items():
        is_independent = node(literal) in modules
        if len(own) == uses[node(literal)] and (is_independent or len(own) > 1):
            companions.setdefault((is_independent, *own), []).append(literal)
    numbers = itertools.count(max([*circuit.gates, *circuit.owner]) + 1)
    group_of: dict[int, int] = {}
    groups: dict[int, Gate] = {}
    for members in companions.values():
        if len(members) > 1:
            number = next(numbers)
            groups[number] = Gate(1, tuple(members))
            group_of.update(dict.fromkeys(members, number))
    gates: dict[int, Gate] = {}
    for term, gate in circuit.gates.items():
        if gate.is_or:
            inputs = tuple(dict.fromkeys(group_of.get(literal, literal) for literal in gate.inputs))
            gates.update({literal: groups[literal] for literal in inputs if literal in groups})
            gate = Gate(1, inputs)
        gates[term] = gate
    return Circuit(gates, circuit.roots, circuit.owner, merges=False)
