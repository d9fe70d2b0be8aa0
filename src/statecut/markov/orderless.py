"""Gives one fixed order to immediate events whose order cannot matter, so that n of them take n states and not 2^n."""

from __future__ import annotations

from collections import Counter

from statecut.markov.split import Group
from statecut.model.system import System

_MANY = 8  # fewer are left as they are


def in_one_order(system: System, group: Group) -> Group:
    """Such an event has one outcome. No other immediate event sets what it reads, nor reads or sets what it sets.

    It then fires just as often, and to the same effect, whether it goes first or last.
    """
    immediate = [number for number, event in enumerate(group.events) if event.priority is not None]
    if len(immediate) < _MANY:
        return group
    writes = {number: set(group.events[number].writes()) for number in immediate}
    touches = {number: writes[number].union(system.terms.support(group.events[number].terms())) for number in immediate}
    writers = Counter(variable for own in writes.values() for variable in own)
    users = Counter(variable for own in touches.values() for variable in own)

    def is_orderless(number: int) -> bool:
        event = group.events[number]
        is_certain = len(event.outcomes) == 1 and (system.terms.value(event.rate) or 0) > 0
        is_undisturbed = all(writers[variable] == 0 for variable in touches[number] - writes[number])
        return is_certain and is_undisturbed and all(users[variable] == 1 for variable in writes[number])

    orderless = list(filter(is_orderless, immediate))
    if len(orderless) < _MANY:
        return group
    highest = max(event.priority or 0 for event in group.events)
    events = list(group.events)
    for rank, number in enumerate(reversed(orderless), 1):
        events[number] = events[number]._replace(priority=highest + rank)
    return Group(group.variables, tuple(events), group.moments)
