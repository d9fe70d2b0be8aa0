"""Replaces functional dependencies by logic, so that what they tied together falls apart into independent parts.

Each follower (see `followers`) is kept for its own failure alone, which goes on after a trigger has failed it. Its
readers get the OR of that and its triggers. Triggers may read followers in a circle, which has the least solution. A
draw is made at the start instead of when its trigger comes to hold, since nothing can read it before.

A rewritten condition has the same truth at all times as the written one had. The faults that are left are the causes.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from statecut.language.terms import FALSE, TRUE
from statecut.markov.followers import Follower, followers, without_idle_resets
from statecut.markov.split import Group
from statecut.markov.steps import Steps, rebuilt, without_impossible
from statecut.model.system import Event, System, Variable


class Untied(NamedTuple):
    """Only conditions that have been `rewritten` mean in the `system` what they meant before."""

    system: System
    reader: Reader
    added: tuple[int, ...]  # the variables that hold what is drawn at the start

    def rewritten(self, term: int) -> int:
        return self.reader.read(term)


def untied(system: System, group: Group, others: Iterable[Event] = ()) -> Untied | None:
    """None if the group has no follower. The new system has only its events, and the `others`, which do not read it."""
    group = without_idle_resets(system, group)
    steps = Steps(system, group)
    found = followers(steps, group)
    if not found:
        return None
    variables = list(system.variables)
    choices = {variable: _choice(steps, variable, follower, variables) for variable, follower in found.items()}
    reader = Reader(steps, found, _least_solution(steps, found, choices), choices)
    events = list(others)
    for event in group.events:
        written = event.writes()
        if len(written) != 1 or written[0] not in found:
            events.append(reader.event(event))
        elif event.priority is None:
            events.append(_own_failure(event, written[0], found[written[0]].sound, reader))
    added = tuple(range(len(system.variables), len(variables)))
    return Untied(replace(system, variables=variables, events=events, rewards={}), reader, added)


def without_constants(system: System, group: Group, term: int) -> tuple[Group, int]:
    """The group and the term with its value for each variable that never changes, and without impossible events."""
    steps = Steps(system, group)
    constants = {variable: values[0] for variable, values in steps.values.items() if len(values) == 1}
    fold = partial(steps.replaced, replacements=steps.replacements(constants))
    folded = (event.mapped(fold) for event in group.events)
    return without_impossible(group, folded), fold(term)


def _choice(steps: Steps, variable: int, follower: Follower, variables: list[Variable]) -> dict[int, int]:
    """For each value that a follower may come to, the condition that it will. Adds a variable if it is drawn."""
    if len(follower.chances) == 1:
        return dict.fromkeys(follower.chances, TRUE)
    values = list(follower.chances)[::-1]  # a dependency that passes then shows in a sequence of events
    initial = tuple(enumerate(follower.chances[value] for value in values))
    declared = variables[variable]
    variables.append(Variable(declared.name, initial, frozenset(), declared.place))
    return {value: steps.terms.equals(len(variables) - 1, [number]) for number, value in enumerate(values)}


class Reader:
    """Rewrites terms. A follower has left its sound value where `left` holds, for the value that `choices` says."""

    def __init__(
        self,
        steps: Steps,
        found: Mapping[int, Follower],
        left: Mapping[int, int],
        choices: Mapping[int, Mapping[int, int]],
    ) -> None:
        self.steps = steps
        self.terms = steps.terms
        self._followers = found
        self._left = left
        self._choices = choices
        self._bits = sum(1 << variable for variable in found)
        self._new: dict[int, int] = {}

    def read(self, root: int) -> int:
        new = self._new

        def is_done(term: int) -> bool:
            return term in new or not self.steps.reads(term) & self._bits

        for term in self.terms.below([root], is_done):
            if not is_done(term):
                new[term] = self._one(term)
        return new.get(root, root)

    def event(self, event: Event) -> Event:
        return event.mapped(self.read)

    def _one(self, term: int) -> int:
        terms = self.terms
        if terms.operator[term] == "variable":
            return self._value(int(terms.datum[term]))
        if atom := self.steps.truths(term):
            return self._is_among(*atom)
        return rebuilt(terms, term, [self._new.get(argument, argument) for argument in terms.arguments[term]])

    def _value(self, variable: int) -> int:
        terms = self.terms
        term = terms.constant(self._followers[variable].sound)
        for value in self._choices[variable]:
            term = terms.make("if", self._is_among(variable, frozenset([value])), terms.constant(value), term)
        return term

    def _is_among(self, variable: int, values: frozenset[int]) -> int:
        terms = self.terms
        includes_sound = self._followers[variable].sound in values
        choices = self._choices[variable]
        unlike_sound = [chosen for value, chosen in choices.items() if (value in values) != includes_sound]
        chosen = TRUE if len(unlike_sound) == len(choices) else terms.make("or", *unlike_sound)
        differs = terms.make("and", self._left[variable], chosen)
        return terms.make("not", differs) if includes_sound else differs


def _least_solution(
    steps: Steps, found: Mapping[int, Follower], choices: Mapping[int, Mapping[int, int]]
) -> dict[int, int]:
    """For each follower, the condition that it has left its sound value, on its own or by a trigger.

    A round takes the followers in depth-first order. All that it can miss is the failure of one that is read before
    its turn, so one round more than there are of those is enough.
    """
    terms = steps.terms
    order, early = _depth_first({each: terms.support([follower.trigger]) for each, follower in found.items()})
    own = {variable: _own_fault(steps, variable, follower) for variable, follower in found.items()}
    left = dict(own)
    for _ in range(len(early) + 1):
        before = dict(left)
        reader = Reader(steps, found, left, choices)
        for variable in order:
            causes = steps.disjuncts([own[variable], reader.read(found[variable].trigger)])
            left[variable] = terms.make("or", *causes)
        if left == before:
            break
    return left


def _own_fault(steps: Steps, variable: int, follower: Follower) -> int:
    """The condition that a follower has failed without a trigger."""
    may_start_failed = any(value != follower.sound for value, _ in steps.system.variables[variable].initial)
    fails_in_time = any(event.priority is None for event in steps.writers[variable])
    return steps.terms.equals(variable, follower.chances) if may_start_failed or fails_in_time else FALSE


def _depth_first(reads: Mapping[int, Sequence[int]]) -> tuple[list[int], set[int]]:
    """The keys, each after those that it reads as far as circles allow, and those that are read before their turn."""
    order: dict[int, None] = {}
    early = set()
    begun = set()
    for root in reads:
        path = [(root, iter(reads[root]))] if root not in begun else []
        begun.add(root)
        while path:
            variable, unseen = path[-1]
            following = next((each for each in unseen if each in reads and each not in order), None)
            if following is None:
                order[variable] = None
                path.pop()
            elif following in begun:
                early.add(following)
            else:
                begun.add(following)
                path.append((following, iter(reads[following])))
    return list(order), early


def _own_failure(event: Event, variable: int, sound: int, reader: Reader) -> Event:
    """A timed failure goes on after a trigger has failed the variable, so that it need not read the triggers."""
    terms = reader.terms
    if_sound = reader.event(event.mapped(lambda term: reader.steps.given(term, variable, sound)))
    return if_sound._replace(guard=terms.make("and", terms.equals(variable, [sound]), if_sound.guard))
