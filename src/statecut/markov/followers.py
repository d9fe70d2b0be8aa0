"""Finds the variables that follow a trigger at once and for good, in a way that no other immediate event can observe.

A *follower* leaves its sound value at most once. Some immediate events make it do so when their triggers hold, and a
trigger that holds is proved to hold for ever. Whenever time passes, it has therefore left that value exactly if a
trigger holds or it has failed on its own. A dependent component is one, and so is the draw of a dependency with a
probability, and a latch that is written as an immediate event.

Only an immediate event could look between two changes of one instant, or a scheduled moment between two of its stages.
What those read is no follower, unless they themselves just set followers.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from statecut.language.terms import CONNECTIVES, FALSE
from statecut.markov.split import Group
from statecut.markov.steps import Steps, constant_chances
from statecut.model.system import Event, System


class Follower(NamedTuple):
    """Once its `trigger` holds, it has one of the values in `chances` in place of its `sound` one."""

    sound: int
    trigger: int
    chances: Mapping[int, float]


def followers(steps: Steps, group: Group) -> dict[int, Follower]:
    """By variable. Where one is a fault, it is a consequence in the sense of `model.causes` whenever it follows."""
    terms = steps.terms
    setters = immediate_setters(group)
    candidates = {variable: _follower(steps, variable, events) for variable, events in setters.items()}
    found = {variable: follower for variable, follower in candidates.items() if follower is not None}
    # A fault that may come about without a lasting cause counts in cut sets, which must still see it.
    causeless = _causeless(steps, group, setters)
    kept = {variable for variable in causeless if steps.system.variables[variable].failed}
    kept.update(setters.keys() - found.keys())
    kept.update(terms.support(value for moment in group.moments for _, value in moment.assignments))
    kept.update(_negated(steps, found))
    immediate = [event for event in group.events if event.priority is not None]
    while True:
        remaining = [event for event in immediate if not event.writes() or kept.intersection(event.writes())]
        watched = set(terms.support(term for event in remaining for term in event.terms()))
        if watched <= kept:
            return {variable: follower for variable, follower in found.items() if variable not in kept}
        kept |= watched


def immediate_setters(group: Group) -> dict[int, list[Event]]:
    """The immediate events that set each variable, if any do."""
    setters: dict[int, list[Event]] = {}
    for event in group.events:
        if event.priority is not None:
            for variable in event.writes():
                setters.setdefault(variable, []).append(event)
    return setters


def _follower(steps: Steps, variable: int, setters: Sequence[Event]) -> Follower | None:
    """None unless the variable behaves as one, whoever may read it."""
    own_steps = steps.of.get(variable)
    if not own_steps or len({step.before for step in own_steps}) > 1:
        return None
    sound = own_steps[0].before
    chances = _chances(steps, variable, setters[0])
    if not chances or set(steps.values[variable]) != {sound, *chances} or sound in chances:
        return None
    if len(chances) > 1 and (len(setters) > 1 or not _is_only_drawn(steps, variable)):
        return None
    if not steps.system.variables[variable].failed <= chances.keys():
        return None
    for event in steps.writers[variable]:
        assigned = (value for each in event.outcomes for target, value in each.assignments if target == variable)
        if any(steps.terms.value(value) not in chances for value in assigned):
            return None
    triggers = []
    for event in setters:
        stays_enabled = any(steps.given(event.guard, variable, value) != FALSE for value in chances)
        trigger = steps.given(event.guard, variable, sound)
        if stays_enabled or _chances(steps, variable, event) != chances or not steps.lasts(trigger):
            return None
        triggers.append(trigger)
    return Follower(sound, steps.terms.make("or", *triggers), chances)


def _chances(steps: Steps, variable: int, event: Event) -> dict[int, float]:
    """The chance of each value that an event gives a variable. Empty if it sets more, or a number is not constant."""
    terms = steps.terms
    if event.writes() != [variable]:
        return {}
    chances: dict[int, float] = {}
    for outcome, chance in zip(event.outcomes, constant_chances(terms, event)):
        values = [terms.value(value) for _, value in outcome.assignments]
        if len(values) != 1 or values[0] is None:
            return {}
        chances[int(values[0])] = chances.get(int(values[0]), 0) + chance
    return chances


def _is_only_drawn(steps: Steps, variable: int) -> bool:
    """Whether a variable is no fault, and takes a value by one event alone."""
    declared = steps.system.variables[variable]
    return not declared.failed and len(declared.initial) == 1 and len(steps.writers[variable]) == 1


def _faultless_value(steps: Steps, variable: int) -> int | None:
    """The one value of a fault that is absent and would last, or the start of what only immediate events set."""
    declared = steps.system.variables[variable]
    values = [value for value in steps.values.get(variable, ()) if value not in declared.failed]
    if not values:
        return None
    if declared.failed:
        return values[0] if len(values) == 1 and steps.lasts(steps.system.fault(variable)) else None
    is_set_only_at_once = all(event.priority is not None for event in steps.writers[variable])
    return values[0] if is_set_only_at_once and len(declared.initial) == 1 else None


def _causeless(steps: Steps, group: Group, setters: Mapping[int, Sequence[Event]]) -> set[int]:
    """The variables that immediate events may set while no fault is present, or by a fault that can go again."""
    terms = steps.terms
    variables = steps.system.variables
    read = {each: terms.support(term for event in events for term in event.terms()) for each, events in setters.items()}
    values = {variable: _faultless_value(steps, variable) for variable in group.variables}
    sound = {variable: value for variable, value in values.items() if value is not None}

    def is_doubtful(variable: int) -> bool:
        return variable not in sound and (variable in setters or bool(variables[variable].failed))

    without_faults = steps.replacements(sound)
    found = set()
    for variable, events in setters.items():
        is_quiet = all(steps.replaced(event.guard, without_faults) == FALSE for event in events)
        if not is_quiet or any(map(is_doubtful, read[variable])):
            found.add(variable)
    while more := {variable for variable in setters.keys() - found if found.intersection(read[variable])}:
        found |= more
    return found


def _negated(steps: Steps, candidates: Mapping[int, Follower]) -> set[int]:
    """The candidates whose leaving the sound value might make some trigger false."""
    terms = steps.terms
    found: set[int] = set()
    seen = {(follower.trigger, True) for follower in candidates.values()}
    pending = list(seen)
    while pending:
        term, is_positive = pending.pop()
        operator = terms.operator[term]
        if operator in CONNECTIVES:
            below = {(argument, is_positive != (operator == "not")) for argument in terms.arguments[term]}
            pending += below - seen
            seen |= below
        elif atom := steps.truths(term):
            variable, values = atom
            if variable in candidates and (candidates[variable].sound in values) == is_positive:
                found.add(variable)
        else:
            found.update(terms.support([term]))
    return found


def without_idle_resets(system: System, group: Group) -> Group:
    """The group without the events that would undo a draw once its trigger is gone, where that trigger never goes.

    Triggers may read draws in a circle. So all such events are taken out at first: if every trigger then lasts, none of
    them can be the first to fire. Otherwise those in doubt are put back, and the rest is tried again.
    """
    setters = [(variable, events) for variable, events in immediate_setters(group).items() if len(events) == 2]
    if not any(len(event.outcomes) > 1 for _, events in setters for event in events):
        return group
    steps = Steps(system, group)
    triggers = {}  # by the name of the event that resets
    for variable, events in setters:
        reset, draw = sorted(events, key=lambda event: len(event.outcomes))
        trigger = _trigger_of_draw(steps, variable, draw, reset)
        if trigger is not None:
            triggers[reset.name] = trigger
    while triggers:
        smaller = _without(group, triggers)
        steps = Steps(system, smaller)
        lasting = {name: trigger for name, trigger in triggers.items() if steps.lasts(trigger)}
        if lasting == triggers:
            return smaller
        triggers = lasting
    return group


def _trigger_of_draw(steps: Steps, variable: int, draw: Event, reset: Event) -> int | None:
    """A condition that holds when the variable leaves its start, and must end before `reset` can fire."""
    if variable not in steps.values or len(steps.writers[variable]) != 2:
        return None
    if len(steps.system.variables[variable].initial) > 1:
        return None
    start, *drawn = steps.values[variable]
    trigger = steps.given(draw.guard, variable, start)
    if steps.given(reset.guard, variable, start) != FALSE or trigger == FALSE:
        return None
    is_barred = all(steps.is_barred(steps.given(reset.guard, variable, value), [trigger]) for value in drawn)
    return trigger if is_barred else None


def _without(group: Group, names: Iterable[str]) -> Group:
    unwanted = set(names)
    return group._replace(events=tuple(event for event in group.events if event.name not in unwanted))
