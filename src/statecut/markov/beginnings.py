"""The rate at which a hazard begins, as a term of the state. It needs no graph, so it can be bounded like a reward."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Flag

from statecut.errors import LimitError
from statecut.language.terms import TRUE
from statecut.markov.ranges import Ranges
from statecut.markov.scheduled import with_clocks
from statecut.markov.split import Group
from statecut.model.system import System

_RISING = ("and", "or", "atleast", "add", "min", "max")
_FALLING = ("not", "neg")
_MOST_VALUES = 64  # of a variable, that are tried one by one


class _Change(Flag):
    """What some assignments may do to a term."""

    NONE = 0
    UP = 1
    DOWN = 2
    EITHER = 3

    @property
    def opposite(self) -> _Change:
        return {_Change.UP: _Change.DOWN, _Change.DOWN: _Change.UP}.get(self, self)


def beginning_rate(system: System, group: Group, hazard: int) -> int:
    """The sum of the rates of the moves from a safe state into the hazard. The group is all that can affect it.

    Moves that are seen never to begin it are left out, which keeps the range of the sum narrow.
    """
    terms = system.terms
    group = with_clocks(system, group)
    ranges = Ranges(system, group)
    for moment in group.moments:
        if _may_begin(ranges, hazard, TRUE, dict(moment.assignments)):
            raise LimitError(f"it may begin at the instant '{moment.name}'")
    rates = []
    for event in group.events:
        if event.priority is not None:
            raise LimitError(f"it may begin by the immediate event '{event.name}'")
        for outcome in event.outcomes:
            assignments = dict(outcome.assignments)
            if _may_begin(ranges, hazard, event.guard, assignments):
                after = terms.substituted(hazard, assignments)
                begins = terms.make("and", event.guard, terms.make("not", hazard), after)
                rate = terms.make("mul", event.rate, outcome.probability)
                rates.append(terms.make("if", begins, rate, terms.constant(0)))
    return terms.make("add", terms.constant(0), *rates)


def _may_begin(ranges: Ranges, hazard: int, guard: int, assignments: Mapping[int, int]) -> bool:
    """Follows the direction of the change upwards, from the largest terms that read one variable alone."""
    terms = ranges.system.terms
    changes: dict[int, _Change] = {}
    reads: dict[int, frozenset[int]] = {}  # at most two of its variables
    for term in terms.below([hazard]):
        arguments = terms.arguments[term]
        if terms.operator[term] == "variable":
            reads[term] = frozenset([int(terms.datum[term])])
        else:
            reads[term] = frozenset(list(frozenset().union(*(reads[each] for each in arguments)))[:2])
        if len(reads[term]) == 1:
            (index,) = reads[term]
            is_assigned = index in assignments
            changes[term] = _tried(ranges, term, guard, index, assignments[index]) if is_assigned else _Change.NONE
        else:
            changes[term] = _carried(terms.operator[term], [changes[each] for each in arguments])
    return _Change.UP in changes[hazard]


def _tried(ranges: Ranges, term: int, guard: int, index: int, value: int) -> _Change:
    """For a term of one variable, from each value that this may have."""
    terms = ranges.system.terms
    least, most = ranges.of[index]
    if terms.partial[term] or not most - least < _MOST_VALUES:
        return _Change.EITHER
    change = _Change.NONE
    after = terms.substituted(term, {index: value})
    for old in range(int(least), int(most) + 1):
        if ranges.of_term(terms.given(guard, index, old))[1] <= 0:
            continue
        before, _ = ranges.of_term(terms.given(term, index, old))
        low, high = ranges.of_term(terms.given(after, index, old))
        if high > before:
            change |= _Change.UP
        if low < before:
            change |= _Change.DOWN
    return change


def _carried(operator: str, changes: list[_Change]) -> _Change:
    together = _Change.NONE
    for change in changes:
        together |= change
    if operator in _RISING or not together:
        return together
    if operator in _FALLING:
        return together.opposite
    if operator in ("ge", "gt"):
        return changes[0] | changes[1].opposite
    if operator in ("le", "lt"):
        return changes[0].opposite | changes[1]
    return _Change.EITHER
