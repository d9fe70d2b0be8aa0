"""What can be said of all the states of a group without exploring them: the ranges of its variables and its terms."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from statecut.language.intervals import Interval, assuming, enclose, interval
from statecut.language.terms import TRUE
from statecut.markov.split import Group
from statecut.model.system import System

Range = tuple[float, float]
_MOST_VALUES = 64  # of a variable, that are followed one by one
_ROUNDS = 6  # after which a range that still grows is taken to have no end


class _Change(NamedTuple):
    guard: int
    variable: int
    value: int


def _changes(group: Group) -> Iterator[_Change]:
    for event in group.events:
        for outcome in event.outcomes:
            yield from (_Change(event.guard, *assignment) for assignment in outcome.assignments)
    for moment in group.moments:
        yield from (_Change(TRUE, *assignment) for assignment in moment.assignments)


class Ranges:
    """Each variable stays within `of[variable]`. The group must have the clocks that it reads."""

    def __init__(self, system: System, group: Group) -> None:
        self.system = system
        self.group = group
        self.of: dict[int, Range] = {}
        for index in group.variables:
            values = [value for value, _ in system.variables[index].initial]
            for joint in system.joint_starts:
                if index in joint.variables:
                    values += [pattern[joint.variables.index(index)] for pattern in joint.patterns]
            self.of[index] = (min(values), max(values))
        self._settle(list(dict.fromkeys(_changes(group))))

    def _settle(self, changes: list[_Change]) -> None:
        """Widens the ranges until no change leads out of them. A counter is widened at once to where its guard ends."""
        rounds = 0
        while grown := self._grown(changes, self.of):
            rounds += 1
            if rounds >= _ROUNDS:
                endless = {index: self._endless(index, wider) for index, wider in grown.items()}
                grown = endless if rounds >= 2 * _ROUNDS else self._grown(changes, self.of | endless)
            self.of |= grown

    def _endless(self, index: int, wider: Range) -> Range:
        least, most = self.system.variables[index].bounds or (-math.inf, math.inf)
        low, high = self.of[index]
        return least if wider[0] < low else low, most if wider[1] > high else high

    def _grown(self, changes: list[_Change], ranges: Mapping[int, Range]) -> dict[int, Range]:
        """Those of the present ranges that some change leaves, from states within the given `ranges`."""
        grown: dict[int, Range] = {}
        for guard, index, value in changes:
            least, most = self.system.variables[index].bounds or (-math.inf, math.inf)  # leaving these is an error
            new_low, new_high = self._of_term(value, guard, ranges)
            low, high = grown.get(index, self.of[index])
            wider = (min(low, max(new_low, least)), max(high, min(new_high, most)))
            if wider != (low, high):
                grown[index] = wider
        return grown

    def of_term(self, term: int, guard: int = TRUE) -> Range:
        """Bounds on a term in the states where a guard holds. They cross if it is seen never to hold."""
        return self._of_term(term, guard, self.of)

    def _of_term(self, term: int, guard: int, ranges: Mapping[int, Range]) -> Range:
        terms = self.system.terms
        constant = terms.value(term)
        if constant is not None:
            return constant, constant
        narrowed = assuming(terms, guard, ranges)
        if any(low > high for low, high in narrowed.values()):
            return math.inf, -math.inf

        def variable(index: int) -> Interval:
            start, _ = self.system.variables[index].initial[0]  # a variable outside the group never changes
            return interval(*narrowed.get(index, ranges.get(index, (start, start))))

        low, high = enclose(terms, [term], variable)[term]
        return float(low), float(high)

    def fault_change(self, guard: int, index: int, value: int) -> Range:
        """Bounds on what an assignment does to the number of faults: from -1 to 1."""
        terms = self.system.terms
        before = self.of_term(self.system.fault(index), guard)
        after = self.of_term(terms.is_among(value, self.system.variables[index].failed), guard)
        return max(after[0] - before[1], -1), min(after[1] - before[0], 1)

    def traps(self, home: Mapping[int, float]) -> list[int]:
        """The variables that may come to a value from which no change is seen to lead back to that in `home`."""
        changes: dict[int, list[_Change]] = {}
        for change in dict.fromkeys(_changes(self.group)):
            changes.setdefault(change.variable, []).append(change)
        return [index for index in changes if self._is_trap(index, int(home[index]), changes[index])]

    def _is_trap(self, index: int, home: int, changes: list[_Change]) -> bool:
        terms = self.system.terms
        least, most = self.of[index]
        if not most - least < _MOST_VALUES:
            ends = [self.of_term(terms.given(value, index, home)) for *_, value in changes]
            return all(low > home for low, _ in ends) or all(high < home for _, high in ends)  # it only counts on
        values = range(int(least), int(most) + 1)
        following: dict[int, set[int]] = {old: set() for old in values}
        for guard, _, value in changes:
            for old in values:
                if self.of_term(terms.given(guard, index, old))[1] > 0:
                    low, high = self.of_term(terms.given(value, index, old))
                    following[old].update(new for new in values if low <= new <= high)
        returning = {home}
        while more := {old for old in values if following[old] & returning} - returning:
            returning |= more
        return any(following[old] - returning for old in returning)

    def mended(self) -> set[int]:
        """The variables whose fault some change may end."""
        variables = self.system.variables
        changes = (change for change in _changes(self.group) if variables[change.variable].failed)
        return {change.variable for change in changes if self.fault_change(*change)[0] < 0}
