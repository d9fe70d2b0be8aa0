"""Reads the `phases` section into the timeline, and gives the unit `flights` its length."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from fractions import Fraction

from statecut.errors import ModelError, Place
from statecut.language.document import Entries, Text, as_entries
from statecut.language.scope import Definition, Scope, fill_indices
from statecut.language.values import Value
from statecut.model.system import System, Variable
from statecut.model.timeline import Moment, Phase, Schedule, Stage, exact_time
from statecut.notations.events import read_assignments

PHASE = "phase"
PHASE_KEYS = ("duration", "label", "then")


def _fields(definition: Definition) -> Entries:
    if isinstance(definition.node, Text):
        return Entries({"duration": definition.node}, definition.place)
    return as_entries(definition.node, f"phase '{definition.name}'", PHASE_KEYS)


def read_phases(section: Entries, scope: Scope) -> tuple[Phase, ...]:
    phases = []
    start = Fraction(0)
    for definition in scope.expand(section, any_name=True):
        fields = _fields(definition)
        written = fields.need("duration", f"phase '{definition.name}'")
        duration = exact_time(scope.positive(written, 1, definition.indices))
        label = fill_indices(fields.text("label"), definition.indices)
        phases.append(Phase(definition.name, start, duration, label))
        start += duration
    return tuple(phases)


def declare_flight(root: Entries, scope: Scope) -> None:
    """A flight is one round of the phases, or else the flight of the safety assessment."""
    being_read: list[Place] = []

    def length(place: Place) -> Fraction:
        if being_read:
            raise ModelError("the length of a flight cannot be given in flights", place, "Give it in h or min.")
        being_read.append(place)
        try:
            return _flight_length(root, scope, place)
        finally:
            being_read.clear()

    scope.flight = length


def _flight_length(root: Entries, scope: Scope, place: Place) -> Fraction:
    safety = root.section("safety")
    for section in (root.section("phases"), safety.section("phases")):
        if section.entries:
            return sum((phase.duration for phase in read_phases(section, scope)), Fraction(0))
    if "flight_time" in safety:
        return exact_time(scope.positive(safety.entries["flight_time"], 1))
    raise ModelError("the length of a flight is not known", place, "Give 'phases', or a 'flight_time' under 'safety'.")


def declare_phases(root: Entries, system: System) -> None:
    """Adds the clock, so that `phase` can stand in any expression."""
    section = root.section("phases")
    scope = system.scope
    names = tuple(definition.name for definition in scope.expand(section, any_name=True))
    if not names:
        return
    place = root.where("phases")
    clock = add_clock(PHASE, names, place, system)
    scope.define(PHASE, place, Value(system.terms.variable(clock), "word", names, sure=True))
    scope.clock = clock
    scope.phase_names = names

    @functools.cache
    def shares() -> list[float]:
        durations = [phase.duration for phase in read_phases(section, scope)]
        return [float(duration / sum(durations)) for duration in durations]

    scope.phase_shares = shares
    if "mission_time" not in root and "mission_time" not in scope.places:
        one_round = Definition("mission_time", Text("1 flights", place), {}, place)
        scope.define("mission_time", place, one_round)


def lower_phases(root: Entries, system: System) -> None:
    """Adds the instants at which the phases begin. It needs every variable declared, for the sake of `then`."""
    clock = system.scope.clock
    if clock is None:
        return
    section = root.section("phases")
    phases = read_phases(section, system.scope)
    system.timeline = system.timeline._replace(phases=phases)
    ticks = clock_moments(clock, phases, section.place, system)
    numbers = {variable.name: index for index, variable in enumerate(system.variables)}
    entries = []
    for phase, tick, definition in zip(phases, ticks, system.scope.expand(section, any_name=True)):
        assignments = read_assignments(_fields(definition), "then", system, numbers, definition.indices)
        if assignments:
            is_first = phase.start == 0
            entry = Moment(tick.name, tick.schedule, Stage.ENTRY, assignments, definition.place, also_at_start=is_first)
            entries.append(entry)
    system.timeline = system.timeline.adding([*ticks, *entries])


def add_clock(name: str, values: tuple[str, ...], place: Place, system: System) -> int:
    """Adds a variable that time alone sets, and returns its number."""
    index = len(system.variables)
    system.variables.append(Variable(name, ((0, 1.0),), frozenset(), place, words=values))
    system.timeline = system.timeline._replace(clocks=(*system.timeline.clocks, index))
    return index


def clock_moments(clock: int, phases: Sequence[Phase], place: Place, system: System) -> list[Moment]:
    """For each phase, the moment that moves the clock on to it."""
    terms = system.terms
    one_round = phases[-1].start + phases[-1].duration
    moments = []
    for number, phase in enumerate(phases):
        schedule = Schedule(first=phase.start or one_round, interval=one_round)
        move_on = ((clock, terms.constant(number)),)
        previous = (number - 1) % len(phases)
        guard = terms.equals(clock, [previous])
        moments.append(Moment(f"{phase.name} begins", schedule, Stage.CLOCK, move_on, place, guard=guard))
    return moments
