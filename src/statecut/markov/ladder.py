"""Proves how soon a chain comes back from states that were never explored, from its rules alone.

The level of a state is the number of variables that are away from their starting values. Interval arithmetic gives,
for each level k, upper bounds U(k, j) on the rates of climbing by j, and a lower bound D(k) on that of descending.
Let f be the sum of the steps

    d(k) = (c(k) + sum over j of U(k, j) (d(k + 1) + ... + d(k + j))) / D(k).

Then f falls at a mean rate of at least c in every state, so by Dynkin's formula it bounds the expected integral of c
until the chain is home again (Foster's criterion). With c = 1 that is the time. With c a bound on the rate of entering
a hazard it is the number of entries, and so bounds the chance of one. The idea of bounding what lies beyond by a chain
of levels is that of Muntz, de Souza e Silva and Goyal (1989).
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from statecut.kernels import Array
from statecut.language.intervals import Interval, assuming, enclose, interval
from statecut.language.terms import FALSE
from statecut.markov.ranges import Ranges
from statecut.markov.split import Group
from statecut.markov.stepper import Move, Stepper
from statecut.model.system import System

_MOST_ENTRIES = 500_000  # levels times cases
_MOST_WORK = 400_000_000  # those entries, times the terms that depend on the level
_ROUNDING = 1e-9


class Ladder(NamedTuple):
    """The bounds have an entry for each level from 0, and hold for every state at that level or below."""

    home: Array
    level: int  # a term
    climbs: Array  # for each move, the most by which it raises the level
    return_times: Array
    hazard_chances: Array  # from a safe state, before the chain is home
    entering: list[int]  # for each move, the condition that it leads from a safe state into the hazard


def ladder_of(system: System, group: Group, hazard: int = FALSE) -> Ladder | None:
    """None unless the rules show that every level is left downwards. The group is prepared for exploring."""
    has_only_rates = all(event.priority is None and not event.due for event in group.events)
    if not has_only_rates or group.moments or system.joint_starts or system.terms.partial[hazard]:
        return None
    size = len(group.variables)
    if size * (size + sum(len(event.outcomes) for event in group.events)) > _MOST_ENTRIES:
        return None
    return _Prover(system, group, hazard).ladder()


class _Prover:
    """Terms are bounded with a row for each level and a column for each case.

    There is a case for each move, in which its guard holds, and then one for each variable, in which that is away.
    """

    def __init__(self, system: System, group: Group, hazard: int) -> None:
        self.system = system
        self.terms = system.terms
        self.hazard = hazard
        self.stepper = Stepper(system, group)
        self.moves = self.stepper.moves
        self.ranges = Ranges(system, group)
        self.home = {
            index: max(system.variables[index].initial, key=lambda way: way[1])[0] for index in group.variables
        }
        self.movable = [index for index, (low, high) in self.ranges.of.items() if low < high]
        self.when_enabled = [assuming(self.terms, self._guard(move), self.ranges.of) for move in self.moves]

    def _guard(self, move: Move) -> int:
        return self.stepper.events[move.event].guard

    def _assignments(self, move: Move) -> dict[int, int]:
        return {self.stepper.variables[row]: term for row, term in move.assignments}

    def _at_home(self, index: int) -> Interval:
        start = self.home.get(index, self.system.variables[index].initial[0][0])
        return interval(start, start)

    def _away(self, index: int) -> Interval:
        if index not in self.movable:
            return self._at_home(index)
        low, high = self.ranges.of[index]
        return interval(low + (low == self.home[index]), high - (high == self.home[index]))

    def _sends_home(self, index: int, value: int) -> bool:
        return self.terms.value(value) == self.home[index]

    def ladder(self) -> Ladder | None:
        restored = {each for move in self.moves for each in self._restored(move)}
        if not self.movable or not restored.issuperset(self.movable):
            return None
        entering = self._entering()
        roots = [*entering, *(move.rate for move in self.moves), *map(self._guard, self.moves)]
        bounds = self._by_level(roots)
        if bounds is None:
            return None
        descents = self._descents(bounds)
        fastest = self._in_own_case([move.rate for move in self.moves], bounds)
        fastest = np.where(self._in_own_case(list(map(self._guard, self.moves)), bounds), np.maximum(fastest, 0), 0)
        climbs = np.array([self._climb(number) for number in range(len(self.moves))])
        if not (descents > 0).all() or not np.isfinite(fastest[:, climbs > 0]).all():
            return None
        rises = np.array([fastest[:, climbs >= step].sum(axis=1) for step in range(1, climbs.max(initial=1) + 1)]).T
        times = _potential(np.ones(len(descents)), rises, descents)
        if not np.isfinite(times).all():
            return None
        entries = self._entry_rates(entering, np.where(self._in_own_case(entering, bounds), fastest, 0))
        chances = np.fmin(_potential(entries, rises, descents), 1)
        terms = self.terms
        away = [terms.make("ne", terms.variable(index), terms.constant(self.home[index])) for index in self.movable]
        level = terms.make("add", terms.constant(0), *away)
        return Ladder(np.array(list(self.home.values()), float), level, climbs, times, chances, entering)

    def _restored(self, move: Move) -> list[int]:
        """The variables that a move sends home, if it does nothing else."""
        assignments = self._assignments(move)
        return list(assignments) if all(self._sends_home(*pair) for pair in assignments.items()) else []

    def _climb(self, number: int) -> int:
        climb = 0
        for index, value in self._assignments(self.moves[number]).items():
            low, high = self.when_enabled[number].get(index, self.ranges.of[index])
            may_be_home = low <= self.home[index] <= high
            if self._sends_home(index, value):
                climb -= not may_be_home
            else:
                climb += may_be_home
        return max(climb, 0)

    def _entering(self) -> list[int]:
        """In a safe state no input of the hazard's OR holds, so only those that a move touches can hold after it."""
        terms = self.terms

        def is_input(term: int) -> bool:
            return terms.operator[term] != "or"

        readers: dict[int, list[int]] = {}
        for term in filter(is_input, terms.below([self.hazard], is_input)):
            for index in terms.support([term]):
                readers.setdefault(index, []).append(term)
        found = []
        for move in self.moves:
            assignments = self._assignments(move)
            touched = dict.fromkeys(term for index in assignments for term in readers.get(index, ()))
            found.append(terms.make("or", *(terms.substituted(term, assignments) for term in touched)))
        return found

    def _by_level(self, roots: list[int]) -> dict[int, Interval] | None:
        terms = self.terms
        at_home = enclose(terms, roots, self._at_home)
        away = enclose(terms, roots, self._away)
        position = {index: number for number, index in enumerate(self.movable)}
        cases = len(self.moves) + len(self.movable)
        only_variable = cache(lambda term: terms.support([term]))

        def variable(index: int) -> Interval:
            if index not in position:
                return self._at_home(index)
            low, high = (np.full(cases, end, float) for end in self.ranges.of[index])
            for case, narrowed in enumerate(self.when_enabled):
                if index in narrowed and narrowed[index][0] <= narrowed[index][1]:
                    low[case], high[case] = narrowed[index]
            low[len(self.moves) + position[index]], high[len(self.moves) + position[index]] = self._away(index)
            return Interval(low, high)

        def by_count(term: int) -> Interval | None:
            """A sum of terms of one variable each is its value at home, plus the changes of those that are away."""
            arguments = terms.arguments[term]
            if len(arguments) < 3 or any(len(only_variable(argument)) > 1 for argument in arguments):
                return None
            base = np.zeros(2)
            changes = np.zeros((2, len(self.movable)))
            for argument in arguments:
                base += at_home[argument]
                for index in set(only_variable(argument)).intersection(position):
                    changes[:, position[index]] += np.subtract(away[argument], at_home[argument])
            low = base[0] + np.cumsum(np.sort(changes[0]))
            high = base[1] + np.cumsum(np.sort(changes[1])[::-1])
            is_whole = all(np.array_equal(each, np.round(each)) for each in (base, changes))
            allowance = 0 if is_whole else _ROUNDING * (np.abs(base).sum() + np.abs(changes).sum())
            return Interval((low - allowance)[:, None], (high + allowance)[:, None])

        wide = sum(len(terms.arguments[term]) > 2 for term in at_home) + len(roots)
        if wide * cases * len(self.movable) > _MOST_WORK:
            return None
        return enclose(terms, roots, variable, by_count)

    def _column(self, values: Array, case: int) -> Array:
        return np.broadcast_to(values, (len(self.movable), len(self.moves) + len(self.movable)))[:, case]

    def _in_own_case(self, of_moves: list[int], bounds: dict[int, Interval]) -> Array:
        """A column for each move, with the upper bounds of its term where it is enabled."""
        return np.array([self._column(bounds[term].high, case) for case, term in enumerate(of_moves)]).T

    def _descents(self, bounds: dict[int, Interval]) -> Array:
        """At level k some k variables are away. Their own moves add up, and one that restores several counts once."""
        count = len(self.movable)
        position = {index: number for number, index in enumerate(self.movable)}
        own = np.zeros((count, count))
        shared = np.zeros((count, count))
        for move in self.moves:
            restored = [position[index] for index in self._restored(move) if index in position]
            for number in restored:
                case = len(self.moves) + number
                is_enabled = self._column(bounds[self._guard(move)].low, case) > 0
                slowest = np.where(is_enabled, np.maximum(self._column(bounds[move.rate].low, case), 0), 0)
                (own if len(restored) == 1 else shared)[:, number] += slowest
        smallest_sums = np.cumsum(np.sort(own, axis=1), axis=1).diagonal()
        return np.asarray(np.maximum(smallest_sums, (own + shared).min(axis=1)))

    def _entry_rates(self, entering: list[int], fastest: Array) -> Array:
        """A move that cannot enter the hazard from home needs one of the variables that it reads to be away."""
        at_home = enclose(self.terms, entering, self._at_home)
        position = {index: number for number, index in enumerate(self.movable)}
        always = np.zeros(len(self.movable))
        opened = np.zeros((len(self.movable), len(self.movable)))
        for term, rates in zip(entering, fastest.T):
            if at_home[term].high:
                always += rates
            else:
                read = [position[index] for index in self.terms.support([term]) if index in position]
                opened[:, read] += rates[:, None]
        largest_sums = np.cumsum(np.sort(opened, axis=1)[:, ::-1], axis=1).diagonal()
        return np.asarray(np.minimum(fastest.sum(axis=1), always + largest_sums))


def _potential(costs: Array, rises: Array, descents: Array) -> Array:
    """The f of this module. Column j of `rises` has the rates of climbing by more than j."""
    steps = np.zeros(len(costs) + rises.shape[1] + 1)
    with np.errstate(all="ignore"):
        for row in reversed(range(len(costs))):
            above = steps[row + 2 : row + 2 + rises.shape[1]]
            steps[row + 1] = (costs[row] + rises[row] @ above) / descents[row] * (1 + _ROUNDING)
    return np.cumsum(steps[: len(costs) + 1])
