"""A Boolean formula as a graph of voting gates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from statecut.language.terms import TRUE, Terms

# A literal is a term, or its complement ~term.


class Gate(NamedTuple):
    """True when at least `needed` of the input literals are."""

    needed: int
    inputs: tuple[int, ...]

    @property
    def is_or(self) -> bool:
        return bool(self.inputs) and self.needed == 1

    @property
    def is_and(self) -> bool:
        return bool(self.inputs) and self.needed == len(self.inputs)

    @property
    def complement(self) -> Gate:
        """The gate that holds where this one does not, by De Morgan's law."""
        return Gate(len(self.inputs) - self.needed + 1, tuple(~literal for literal in self.inputs))


class Circuit:
    """`owner` maps each leaf term to its variable. Gates are keyed by term, inputs first."""

    def __init__(
        self, gates: Mapping[int, Gate], roots: Sequence[int], owner: Mapping[int, int], merges: bool = True
    ) -> None:
        """Gates that the roots do not reach are left out."""
        self.roots = list(roots)
        reached = {node(root) for root in roots}
        for term in reversed(list(gates)):
            if term in reached and term not in owner:
                reached.update(node(literal) for literal in gates[term].inputs)
        self.gates = {term: gate for term, gate in gates.items() if term in reached and term not in owner}
        self.owner = {term: variable for term, variable in owner.items() if term in reached}
        if merges:
            self._merge_like_gates()

    @staticmethod
    def of(terms: Terms, roots: Sequence[int], owner: Mapping[int, int]) -> Circuit:
        gates: dict[int, Gate] = {}
        literal: dict[int, int] = {}
        for term in terms.below(roots, owner.__contains__):
            literal[term] = term
            if term in owner:
                continue
            inputs = tuple(literal[argument] for argument in terms.arguments[term])
            if terms.operator[term] == "not":
                literal[term] = ~inputs[0]
            else:
                gates[term] = Gate(_needed(terms, term), inputs)
        return Circuit(gates, [literal[root] for root in roots], owner)

    def uses(self) -> Counter[int]:
        """How often each term is an input of a gate."""
        return Counter(node(literal) for gate in self.gates.values() for literal in gate.inputs)

    def uses_with_roots(self) -> Counter[int]:
        """Being a root counts as a use too."""
        uses = self.uses()
        uses.update(node(root) for root in self.roots)
        return uses

    def _merge_like_gates(self) -> None:
        """An AND that feeds only an AND becomes part of it, and likewise for OR."""
        uses = self.uses_with_roots()
        for term in reversed(list(self.gates)):
            gate = self.gates.get(term)
            if gate is None or not (gate.is_or or gate.is_and):
                continue
            merged: dict[int, None] = {}
            pending = list(reversed(gate.inputs))
            while pending:
                literal = pending.pop()
                inner = self.gates.get(literal) if uses[literal] == 1 else None
                if inner and (inner.is_or if gate.is_or else inner.is_and):
                    del self.gates[literal]
                    pending += reversed(inner.inputs)
                else:
                    merged[literal] = None
            needed = 1 if gate.is_or else len(merged)
            self.gates[term] = Gate(needed, tuple(merged))

    def sharing(self) -> int:
        """How many inputs repeat an earlier one. Sharing, not size, is what makes a diagram grow."""
        uses = self.uses()
        return uses.total() - len(uses)

    @cached_property
    def polarities(self) -> dict[int, set[bool]]:
        """For each term, True if it is used plain and False if it is used under an odd number of negations."""
        signs: dict[int, set[bool]] = {}
        for root in self.roots:
            signs.setdefault(node(root), set()).add(root >= 0)
        for term, gate in reversed(self.gates.items()):
            for literal in gate.inputs:
                is_plain = literal >= 0
                signs.setdefault(node(literal), set()).update(sign == is_plain for sign in signs[term])
        return signs


def _needed(terms: Terms, term: int) -> int:
    """How many inputs make a term true. A constant is a gate without inputs that needs none (true) or one (false)."""
    match terms.operator[term]:
        case "and":
            return len(terms.arguments[term])
        case "or":
            return 1
        case "truth":
            return 0 if term == TRUE else 1
        case _:
            return int(terms.datum[term])


def node(literal: int) -> int:
    """The term of a literal, without its sign."""
    return literal if literal >= 0 else ~literal
