"""Tells causes from consequences. A fault that follows at once from others is no fault in its own right.

The system is copied with flags that change nothing in its behaviour. `follows` says that a variable is failed only as
a consequence. It can still fail on its own meanwhile, which clears the flag. `lost` says which cause it was, so that
a cause which has been mended still counts for as long as its consequence lasts. What a phase sets on entry involves no
chance either, so it is treated like an immediate event.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from statecut.language.terms import FALSE, TRUE
from statecut.model.lifetimes import Tested
from statecut.model.system import Event, Outcome, System, Variable
from statecut.model.timeline import Assignments, Moment, Stage


def with_causes(system: System) -> System:
    """A system whose `fault` holds for causes alone; the same one if nothing follows from anything."""
    if system.causes or not has_consequences(system.events, system.timeline.moments):
        return system
    tracker = _Tracker(system)
    return tracker.tracked() if tracker.roots else system


def has_consequences(events: Iterable[Event], moments: Iterable[Moment]) -> bool:
    """Whether any of these changes can follow from the state without a delay of its own."""
    if any(event.priority is not None for event in events):
        return True
    return any(moment.stage == Stage.ENTRY for moment in moments)


def _entry_events(moment: Moment, system: System) -> list[Event]:
    """Each assignment on entry to a phase, as the immediate event that it resembles."""
    if moment.stage != Stage.ENTRY:
        return []
    one = system.terms.constant(1)
    events = []
    for index, value in moment.assignments:
        outcome = Outcome(one, ((index, value),), moment.place)
        name = f"{moment.name}: {system.variables[index].name}"
        events.append(Event(name, TRUE, one, (outcome,), moment.place, priority=0))
    return events


def _assignments(event: Event) -> Iterator[tuple[int, int]]:
    return (pair for outcome in event.outcomes for pair in outcome.assignments)


def _sound_value(variable: Variable) -> int:
    """The first starting value that is no fault, or else the first of all."""
    values = [value for value, _ in variable.initial]
    return next((value for value in values if value not in variable.failed), values[0])


class _Tracker:
    """Finds what can follow from what, and adds the flags. A follower is a variable that can fail as a consequence."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.terms = system.terms
        self.variables = list(system.variables)
        self.attached = dict(system.attached)
        self.immediate: dict[int, list[Event]] = {}  # the immediate events that set each variable
        self.fails_alone = {index for index, variable in enumerate(system.variables) if len(variable.initial) > 1}
        self.restorable: set[int] = set()  # the variables that something can make sound
        entries = [event for moment in system.timeline.moments for event in _entry_events(moment, system)]
        events = [*system.events, *entries]
        for event in events:
            self._survey(event)
        self.restorable.update(index for moment in system.timeline.moments for index, _ in moment.assignments)
        self.behind = {event.name: self._behind(event) for event in events if self._followers(event)}
        self.roots = self._roots(events)
        self.follows = {index: self._flag(index, "follows") for index in self.roots}
        self.lost = {index: self._lost_flags(index) for index in self.roots}

    def _roots(self, events: Iterable[Event]) -> dict[int, set[int]]:
        """For each follower, the faults that it can follow from."""
        roots: dict[int, set[int]] = {}
        for event in events:
            faults = {index for index in self.behind.get(event.name, ()) if self.variables[index].failed}
            if faults:
                for follower in self._followers(event):
                    roots.setdefault(follower, set()).update(faults)
        return roots

    def _fails(self, index: int, value: int) -> int:
        """The condition that a term, assigned to a variable, leaves it failed."""
        return self.terms.is_among(value, self.variables[index].failed)

    def _survey(self, event: Event) -> None:
        for index, value in _assignments(event):
            if self._fails(index, value) != TRUE:
                self.restorable.add(index)
            if event.priority is None and self._fails(index, value) != FALSE:
                self.fails_alone.add(index)
        if event.priority is not None:
            for index in event.writes():
                self.immediate.setdefault(index, []).append(event)

    def _followers(self, event: Event) -> list[int]:
        """The variables that an immediate event can fail.

        A counter that is only stepped down is not taken whole by one cause. What can fail only by the luck of an
        outcome, as a switch that sticks, is a fault of its own.
        """
        if event.priority is None:
            return []
        found = []
        for index, value in _assignments(event):
            is_whole = bool(self.variables[index].words) or self.terms.value(value) is not None
            is_luck = len(event.outcomes) > 1 and index not in self.fails_alone
            if self._fails(index, value) != FALSE and is_whole and not is_luck and self._may_be_sound(event, index):
                found.append(index)
        return found

    def _may_be_sound(self, event: Event, index: int) -> bool:
        """False for an event such as the start of a repair, whose condition is that the variable has failed."""
        variable = self.variables[index]
        sound = (value for value in range(len(variable.words)) if value not in variable.failed)
        return not variable.words or any(self.terms.given(event.guard, index, value) != FALSE for value in sound)

    def _behind(self, event: Event) -> set[int]:
        """What the event reads, and so on through other immediate events, except what it sets itself."""
        found: set[int] = set()
        pending = [event]
        while pending:
            fresh = set(self.terms.support(pending.pop().terms())) - found
            found |= fresh
            pending += (earlier for index in fresh for earlier in self.immediate.get(index, ()))
        return found.difference(event.writes())

    def _flag(self, index: int, meaning: str) -> int:
        """Adds a flag to a variable, and gives the flag's index."""
        variable = self.variables[index]
        self.attached[len(self.variables)] = index
        self.variables.append(Variable(f"{variable.name} {meaning}", ((0, 1.0),), frozenset(), variable.place))
        return len(self.variables) - 1

    def _lost_flags(self, index: int) -> dict[int, int]:
        outlasts_a_flight = isinstance(self.variables[index].lifetime, Tested)
        roots = [root for root in sorted(self.roots[index]) if root in self.restorable or outlasts_a_flight]
        return {root: self._flag(index, f"was lost to {self.variables[root].name}") for root in roots}

    def _is_set(self, flag: int) -> int:
        return self.terms.equals(flag, [1])

    def _cause(self, index: int) -> int:
        """The condition that a variable has failed in its own right, or that a consequence of that still lasts."""
        make = self.terms.make
        own = self.system.fault(index)
        if index in self.follows:
            own = make("and", own, make("not", self._is_set(self.follows[index])))
        lasting = [self._is_set(flags[index]) for flags in self.lost.values() if index in flags]
        return make("or", own, *lasting)

    def tracked(self) -> System:
        causes = {index: self._cause(index) for index in set(self.roots).union(*self.roots.values())}
        events = [self._event(event, causes) for event in self.system.events]
        for event in self.system.events:
            twin = self._own_failure(event)
            if twin is not None:
                events.append(twin)
        moments = tuple(self._moment(moment, causes) for moment in self.system.timeline.moments)
        return replace(
            self.system,
            variables=self.variables,
            events=events,
            rewards={},
            causes=causes,
            attached=self.attached,
            timeline=self.system.timeline._replace(moments=moments),
        )

    def _moment(self, moment: Moment, causes: Mapping[int, int]) -> Moment:
        if moment.stage != Stage.ENTRY:
            return moment._replace(assignments=moment.assignments + self._kept(moment.assignments))
        tracked = [self._event(event, causes) for event in _entry_events(moment, self.system)]
        return moment._replace(assignments=tuple(pair for event in tracked for pair in _assignments(event)))

    def _flags(self, index: int) -> list[int]:
        return [self.follows[index], *self.lost[index].values()]

    def _kept(self, assignments: Assignments, is_timed: bool = False) -> Assignments:
        """The flags last while the variable stays failed, unless it now fails outright."""
        changes = []
        for index, value in assignments:
            if index in self.roots:
                stays = self._fails(index, value)
                if is_timed and stays == TRUE:
                    stays = FALSE
                changes += [(flag, self.terms.make("and", self._is_set(flag), stays)) for flag in self._flags(index)]
        return tuple(changes)

    def _event(self, event: Event, causes: Mapping[int, int]) -> Event:
        if not any(index in self.roots for index in event.writes()):
            return event
        outcomes = []
        for outcome in event.outcomes:
            changes = dict(self._kept(outcome.assignments, is_timed=event.priority is None))
            for index, value in outcome.assignments:
                if index in self.roots and index in self._followers(event):
                    for flag, raised in self._raised(event, index, value, causes).items():
                        changes[flag] = self.terms.make("if", self.system.fault(index), changes[flag], raised)
            outcomes.append(outcome._replace(assignments=outcome.assignments + tuple(changes.items())))
        return event._replace(outcomes=tuple(outcomes), owner=None)

    def _raised(self, event: Event, index: int, value: int, causes: Mapping[int, int]) -> dict[int, int]:
        """The flags when the event fails a sound variable. It follows if that would not happen without faults."""
        make = self.terms.make
        behind = self.behind[event.name]
        faults = [root for root in sorted(behind) if self.variables[root].failed]
        undone = [each for each in behind if self.variables[each].failed or each in self.immediate]
        sound = {each: self.terms.constant(_sound_value(self.variables[each])) for each in undone}
        fails = self._fails(index, value)
        anyway = self.terms.substituted(make("and", event.guard, fails), sound)
        needs_faults = make("not", anyway)
        some_cause = make("or", *(causes[root] for root in faults))
        follows = make("and", fails, needs_faults, some_cause)
        flags = dict.fromkeys(self._flags(index), FALSE)
        flags[self.follows[index]] = follows
        for root, flag in self.lost[index].items():
            if root in faults:
                flags[flag] = make("and", follows, causes[root])
        return flags

    def _own_failure(self, event: Event) -> Event | None:
        """A follower's failure event, for the time when it is down already."""
        written = event.writes()
        if event.priority is not None or len(written) != 1 or written[0] not in self.roots:
            return None
        index = written[0]
        sound = _sound_value(self.variables[index])

        def if_sound(term: int) -> int:
            return self.terms.given(term, index, sound)

        outcomes = []
        for outcome in event.outcomes:
            fails = any(self._fails(index, if_sound(value)) == TRUE for _, value in outcome.assignments)
            cleared = tuple((flag, FALSE) for flag in self._flags(index)) if fails else ()
            outcomes.append(Outcome(if_sound(outcome.probability), cleared, outcome.place, outcome.label))
        guard = self.terms.make("and", self._is_set(self.follows[index]), if_sound(event.guard))
        if guard == FALSE or not any(outcome.assignments for outcome in outcomes):
            return None
        return event._replace(guard=guard, rate=if_sound(event.rate), outcomes=tuple(outcomes), owner=None)


def pinned(system: System, index: int, is_failed: bool) -> System:
    """The system in which a variable is failed throughout, or else never fails on its own."""
    terms = system.terms
    variable = system.variables[index]
    start = _sound_value(variable)
    if is_failed:
        start = min(variable.failed, key=lambda value: abs(value - variable.initial[0][0]))
    own_events = [event for event in system.events if variable.lifetime and event.failure_of == index]
    others = [event for event in system.events if event not in own_events] if own_events else system.events
    if is_failed or not any(event.owner is None and index in event.writes() for event in others):
        variable = variable._replace(lifetime=None)
    variables = list(system.variables)
    variables[index] = variable._replace(initial=((start, 1.0),))

    def held(assignments: Assignments) -> Assignments:
        rest = tuple((target, value) for target, value in assignments if target != index)
        value = dict(assignments).get(index)
        if value is None or is_failed:
            return rest
        unless_failing = terms.make("if", terms.is_among(value, variable.failed), terms.variable(index), value)
        return (*rest, (index, unless_failing))

    events = []
    for event in others:
        if index in event.writes() and (is_failed or event.priority is None):
            outcomes = tuple(outcome._replace(assignments=held(outcome.assignments)) for outcome in event.outcomes)
            event = event._replace(outcomes=outcomes, owner=None)
        events.append(event)
    moments = tuple(moment._replace(assignments=held(moment.assignments)) for moment in system.timeline.moments)
    return replace(system, variables=variables, events=events, timeline=system.timeline._replace(moments=moments))
