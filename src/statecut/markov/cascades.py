"""Runs the immediate events of a batch of states for as long as neither chance nor their order can matter.

An event is fired at once if it is the only one enabled and has one outcome, or if its variable no longer matters. Of
several, it also goes first if its variable is not *delicate*. Within an instant, a variable is delicate if it may take
two steps or either of two, if the condition of its step may turn false again, or if it can affect a delicate one. The
others take their one step exactly if its condition holds in the end, whatever the order. All else is left to the
explorer, which tries every order and reports a race.
"""

from __future__ import annotations

from typing import NamedTuple

from statecut.language.terms import FALSE, TRUE
from statecut.markov.outlook import ATOM, OPAQUE, Masks, Node, Outlook
from statecut.markov.steps import Step, Steps, constant_chances

_ROUNDS_FOR_EACH_EVENT = 4  # after which a cascade is left to the explorer, as it may be an endless loop


class _Immediate(NamedTuple):
    """`variable` is the one that the event sets, or None if it is not understood. `steps` are of one outcome."""

    guard: int
    variable: int | None = None
    steps: tuple[Step, ...] = ()
    is_certain: bool = False


class Pause(NamedTuple):
    """Masks of the states that have moved, that wait at a choice, and that wait at what is not understood."""

    moved: int
    choosing: int
    stuck: int


class Cascades:
    def __init__(self, steps: Steps, nodes: list[Node]) -> None:
        self._steps = steps
        self._unclear: set[int] = set()  # the terms that an outlook cannot evaluate in a single state
        for node in nodes:
            if node.kind == OPAQUE or self._unclear.intersection(node.arguments):
                self._unclear.add(node.term)
        self._events: dict[int, _Immediate] = {}
        by_priority: dict[int, list[_Immediate]] = {}
        for number, event in enumerate(steps.events):
            if event.priority is not None:
                self._events[number] = self._understood(number)
                by_priority.setdefault(event.priority, []).append(self._events[number])
        self._ranks = [by_priority[priority] for priority in sorted(by_priority, reverse=True)]
        self._instant_steps: dict[int, list[Step]] = {}
        for variable, own in steps.of.items():
            if immediate := [step for step in own if step.event in self._events]:
                self._instant_steps[variable] = immediate
        self.variables = list(self._instant_steps)  # those that it may change

    def _understood(self, number: int) -> _Immediate:
        terms = self._steps.terms
        event = self._steps.events[number]
        written = event.writes()
        if not constant_chances(terms, event) or len(written) != 1 or written[0] not in self._steps.of:
            return _Immediate(event.guard)
        own = [step for step in self._steps.of[written[0]] if step.event == number]
        if self._unclear.intersection([event.guard, *(step.condition for step in own)]):
            return _Immediate(event.guard)
        first = tuple(step for step in own if step.outcome == 0)
        return _Immediate(event.guard, written[0], first, is_certain=len(event.outcomes) == 1)

    def run(self, now: Outlook, idle: Masks, orderless: Masks) -> Pause:
        """Changes `now`. The masks say where each variable is known not to matter, and not to be delicate."""
        moved = 0
        for _ in range(_ROUNDS_FOR_EACH_EVENT * len(self._events) + 1):
            pause = self._fire_one(now, idle, orderless)
            if not pause.moved:
                return pause._replace(moved=moved)
            moved |= pause.moved
        return Pause(0, 0, now.everywhere)

    def _fire_one(self, now: Outlook, idle: Masks, orderless: Masks) -> Pause:
        """Fires at most one event in each state."""
        stable = now.everywhere  # where no event of a higher priority is enabled
        moved = 0
        stuck = 0
        changed = 0
        for rank in self._ranks:
            enabled = [(event, mask) for event in rank if (mask := now.may_hold[event.guard] & stable)]
            some = 0
            several = 0
            for event, mask in enabled:
                several |= some & mask
                some |= mask
                if event.variable is None:
                    stuck |= mask
            for event, mask in enabled:
                if event.variable is None:
                    continue
                allowed = idle.get(event.variable, 0)
                if event.is_certain:
                    allowed |= ~several | orderless.get(event.variable, 0)
                if firing := mask & allowed & ~(moved | stuck):
                    _take(now, event.variable, event.steps, firing)
                    moved |= firing
                    changed |= 1 << event.variable
            stable ^= some
        now.update(changed)
        return Pause(moved, now.everywhere & ~(stable | moved | stuck), stuck)

    def orderless(self, now: Outlook, relevant: Masks) -> Masks:
        """For each variable that immediate events set, where it is not delicate in the present instant."""
        soon = now.after(self._instant_steps)
        restless: Masks = {}  # where a variable may take a second step
        for variable, own in self._instant_steps.items():
            restless[variable] = 0
            for step in own:
                restless[variable] |= soon.may_take(variable, step) & ~now.values[variable][step.before]
        falling = _falling(now, soon, restless)
        delicate: Masks = {}
        for variable, own in self._instant_steps.items():
            doubt = restless[variable]
            for step in own:
                possible = soon.may_take(variable, step)
                doubt |= possible & falling[step.condition] if self._events[step.event].is_certain else possible
                for other in own:
                    if other.after != step.after:
                        doubt |= possible & soon.may_take(variable, other)
            delicate[variable] = doubt & relevant.get(variable, 0)
        # What an event that is not understood reads, in its weight for one, is delicate wherever it may be enabled.
        watched: Masks = {}
        for number, event in self._events.items():
            if event.variable is None:
                for term in self._steps.events[number].terms():
                    watched[term] = watched.get(term, 0) | soon.may_hold[event.guard]
        no_rates = [()] * len(self._steps.events)
        delicate = soon.relevance(watched, delicate, self._instant_steps, no_rates).variables
        return {variable: now.everywhere ^ delicate.get(variable, 0) for variable in self._instant_steps}


def _take(now: Outlook, variable: int, steps: tuple[Step, ...], firing: int) -> None:
    masks = now.values[variable]
    for step in steps:
        moving = firing & now.may_take(variable, step)
        masks[step.before] ^= moving
        masks[step.after] |= moving
        firing ^= moving


def _falling(now: Outlook, soon: Outlook, restless: Masks) -> Masks:
    """For each term, where it may turn from true to false within the instant."""
    rising = {FALSE: 0, TRUE: 0}
    falling = {FALSE: 0, TRUE: 0}
    for node in soon.nodes:
        rises = 0
        falls = 0
        if node.kind == ATOM and node.variable is not None:
            rises = now.may_fail[node.term] | restless.get(node.variable, 0)
            falls = now.may_hold[node.term] | restless.get(node.variable, 0)
        elif node.kind == OPAQUE:
            rises = now.everywhere
            falls = now.everywhere
        elif node.kind == "not":
            rises = falling[node.arguments[0]]
            falls = rising[node.arguments[0]]
        else:
            for argument in node.arguments:
                rises |= rising[argument]
                falls |= falling[argument]
        rising[node.term] = rises & soon.is_open(node.term)
        falling[node.term] = falls & soon.is_open(node.term)
    return falling
