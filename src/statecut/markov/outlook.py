"""What may still happen from each state of a batch, and which variables can still matter.

A *mask* is an integer with a bit for each state of the batch, so one operation treats them all. An outlook has, for
each value of each listed variable, the mask of the states from which the variable may take it. Conditions follow by
three-valued logic. One that may be true and may be false is *open*, and any other is settled for good. All that is
not understood counts as open, so an outlook errs only towards what may happen.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from statecut.language.terms import CONNECTIVES, FALSE, TRUE
from statecut.markov.steps import Step, Steps

Masks = dict[int, int]
ATOM = "atom"  # a condition on one listed variable
OPAQUE = "opaque"  # any other term that is no connective


class Node(NamedTuple):
    """A term. `reads` has its variables as bits. An atom holds for the `values` of its `variable`."""

    term: int
    kind: str
    arguments: tuple[int, ...]
    reads: int
    needed: int = 0  # the inputs that a vote needs
    variable: int | None = None
    values: frozenset[int] = frozenset()


def nodes_below(steps: Steps, roots: Iterable[int]) -> list[Node]:
    """Some terms and those under them, arguments first."""
    nodes = {}
    pending = list(roots)
    while pending:
        term = pending.pop()
        if term not in nodes and term not in (FALSE, TRUE):
            nodes[term] = _node(steps, term)
            pending += nodes[term].arguments
    return [nodes[term] for term in sorted(nodes)]


def _node(steps: Steps, term: int) -> Node:
    terms = steps.terms
    operator = terms.operator[term]
    arguments = terms.arguments[term]
    reads = steps.reads(term)
    if operator == "variable":
        return Node(term, OPAQUE, (), reads, variable=int(terms.datum[term]))
    if operator in CONNECTIVES and not terms.partial[term] and all(terms.boolean[each] for each in arguments):
        return Node(term, operator, arguments, reads, needed=int(terms.datum[term]))
    if atom := steps.truths(term):
        variable, values = atom
        return Node(term, ATOM, (), reads, variable=variable, values=values)
    return Node(term, OPAQUE, tuple(each for each in arguments if steps.reads(each)), reads)


def _at_least(count: int, masks: Iterable[int], everywhere: int) -> int:
    reached = [everywhere] + [0] * count
    for mask in masks:
        for number in range(count, 0, -1):
            reached[number] |= reached[number - 1] & mask
    return reached[count]


class Relevance(NamedTuple):
    """Where each variable can still matter, and where the value of each term is asked for by something that can."""

    variables: Masks
    asked: Masks


class Outlook:
    """It starts with the present values alone, and so with the truth of the conditions in the states themselves."""

    def __init__(self, nodes: Sequence[Node], values: Mapping[int, Masks], everywhere: int) -> None:
        self.nodes = nodes
        self.everywhere = everywhere
        self.values = {variable: dict(masks) for variable, masks in values.items()}
        self.may_hold = {FALSE: 0, TRUE: everywhere}
        self.may_fail = {FALSE: everywhere, TRUE: 0}  # that is, be false
        self._evaluate(nodes)

    def update(self, changed: int) -> None:
        """Follows a change in the `values` of the variables in some bits."""
        self._evaluate([node for node in self.nodes if node.reads & changed])

    def _evaluate(self, nodes: Iterable[Node]) -> None:
        may_hold = self.may_hold
        may_fail = self.may_fail
        everywhere = self.everywhere
        for term, kind, arguments, _, needed, variable, true_values in nodes:
            holds = 0
            fails = 0
            if kind == ATOM and variable is not None:
                for value, mask in self.values[variable].items():
                    if value in true_values:
                        holds |= mask
                    else:
                        fails |= mask
            elif kind == "or":
                fails = everywhere
                for argument in arguments:
                    holds |= may_hold[argument]
                    fails &= may_fail[argument]
            elif kind == "and":
                holds = everywhere
                for argument in arguments:
                    holds &= may_hold[argument]
                    fails |= may_fail[argument]
            elif kind == "not":
                holds = may_fail[arguments[0]]
                fails = may_hold[arguments[0]]
            elif kind == "atleast":
                holds = _at_least(needed, (may_hold[each] for each in arguments), everywhere)
                fails = everywhere ^ _at_least(needed, (everywhere ^ may_fail[each] for each in arguments), everywhere)
            else:
                holds = everywhere
                fails = everywhere
            may_hold[term] = holds
            may_fail[term] = fails

    def is_open(self, term: int) -> int:
        return self.may_hold[term] & self.may_fail[term]

    def may_take(self, variable: int, step: Step) -> int:
        return self.values[variable][step.before] & self.may_hold[step.condition]

    def after(self, steps: Mapping[int, Sequence[Step]]) -> Outlook:
        """The outlook when these steps of each variable may be taken, any number of times and in any order."""
        later = Outlook((), self.values, self.everywhere)
        later.nodes = self.nodes
        later.may_hold = dict(self.may_hold)
        later.may_fail = dict(self.may_fail)
        while True:
            changed = 0
            for variable, own in steps.items():
                masks = later.values[variable]
                for step in own:
                    wider = masks[step.after] | later.may_take(variable, step)
                    if wider != masks[step.after]:
                        masks[step.after] = wider
                        changed |= 1 << variable
            if not changed:
                return later
            later.update(changed)

    def relevance(
        self, terms: Masks, variables: Masks, steps: Mapping[int, Sequence[Step]], rates: Sequence[Sequence[int]]
    ) -> Relevance:
        """What can affect some terms and variables, each where its mask says. `rates` has the numbers of each event.

        An open term asks for its arguments. A variable asks for the conditions of the steps from the values that it
        may take, and for the rates and probabilities of those that may happen.
        """
        found = Relevance({}, {})
        terms = dict(terms)
        variables = dict(variables)
        while terms or variables:
            for variable, mask in variables.items():
                known = found.variables.get(variable, 0)
                if mask | known == known:
                    continue
                found.variables[variable] = mask | known
                for step in steps.get(variable, ()):
                    asking = mask & self.values[variable][step.before]
                    terms[step.condition] = terms.get(step.condition, 0) | asking
                    for rate in rates[step.event]:
                        terms[rate] = terms.get(rate, 0) | asking & self.may_hold[step.condition]
            variables = self._pass_down(terms, found.asked)
            terms = {}
        return found

    def _pass_down(self, terms: Masks, asked: Masks) -> Masks:
        """Adds the terms and all that they ask for to `asked`. Returns the variables at the bottom."""
        variables: Masks = {}
        for node in reversed(self.nodes):
            mask = terms.get(node.term)
            if not mask:
                continue
            known = asked.get(node.term, 0)
            if mask | known == known:
                continue
            asked[node.term] = mask | known
            mask &= self.is_open(node.term)
            for argument in node.arguments:
                terms[argument] = terms.get(argument, 0) | mask
            if node.variable is not None:
                variables[node.variable] = variables.get(node.variable, 0) | mask
        return variables
