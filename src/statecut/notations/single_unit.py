"""Lowers a component of one unit to a variable, with its failure, its repair and its periodic test."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable

from statecut.language.values import Value
from statecut.model.lifetimes import Exponential, Lifetime, Lognormal, Tested, Weibull
from statecut.model.system import IN_REPAIR, Event, Outcome, System, Variable
from statecut.model.timeline import Moment, Stage

_WORKING = 0
_FAILED = 1


def add_singles(units: Iterable[Variable], named: Container[str], system: System) -> dict[str, int]:
    """Adds the units and returns their numbers. In expressions, the name of a `named` one means that it has failed."""
    numbers = {}
    tests: list[Moment] = []
    for unit in units:
        numbers[unit.name] = _add_single(unit, unit.name in named, system)
        if isinstance(unit.lifetime, Tested):
            tests += _tests(numbers[unit.name], unit.lifetime, system)
    system.timeline = system.timeline.adding(tests)
    return numbers


def _add_single(variable: Variable, is_named: bool, system: System) -> int:
    lifetime = variable.lifetime
    if isinstance(lifetime, Exponential) and lifetime.on_demand:
        variable = variable._replace(initial=tuple(enumerate(lifetime.start)))
    else:
        variable = variable._replace(initial=((_WORKING, 1.0),))
    if _waits_for_repair(lifetime):
        variable = variable._replace(failed=frozenset([_FAILED, IN_REPAIR]))
    index = len(system.variables)
    system.variables.append(variable)
    fault = system.fault(index)
    system.scope.faults[variable.name] = fault
    if is_named:
        system.scope.define(variable.name, variable.place, Value(fault, "condition"))
    if isinstance(lifetime, Weibull | Lognormal):
        failure = _transition(index, "fails", _WORKING, _FAILED, system.terms.constant(1), system)
        system.events.append(failure._replace(delay=lifetime))
    if isinstance(lifetime, Exponential | Tested):
        _add_failure_and_repair(index, lifetime, system)
    return index


def _waits_for_repair(lifetime: Lifetime | None) -> bool:
    """Whether a failure that a test has found still takes time to repair."""
    return isinstance(lifetime, Tested) and lifetime.repair_rate < math.inf


def _transition(index: int, verb: str, before: int, after: int, rate: int, system: System) -> Event:
    terms = system.terms
    variable = system.variables[index]
    outcome = Outcome(terms.constant(1), ((index, terms.constant(after)),), variable.place)
    guard = terms.equals(index, [before])
    failure_of = index if after == _FAILED else None
    return Event(f"{variable.name} {verb}", guard, rate, (outcome,), variable.place, owner=index, failure_of=failure_of)


def _add_failure_and_repair(index: int, lifetime: Exponential | Tested, system: System) -> None:
    formulas = system.variables[index].formulas
    if lifetime.rate:
        rate = formulas.get("rate", system.terms.constant(lifetime.rate))
        system.events.append(_transition(index, "fails", _WORKING, _FAILED, rate, system))
    if 0 < lifetime.repair_rate < math.inf:
        rate = formulas.get("repair_rate", system.terms.constant(lifetime.repair_rate))
        before = IN_REPAIR if _waits_for_repair(lifetime) else _FAILED
        system.events.append(_transition(index, "is repaired", before, _WORKING, rate, system))


def _tests(index: int, lifetime: Tested, system: System) -> list[Moment]:
    terms = system.terms
    variable = system.variables[index]
    after = terms.constant(_WORKING)
    if _waits_for_repair(lifetime):
        after = terms.make("if", system.fault(index), terms.constant(IN_REPAIR), after)
    name = f"{variable.name} is tested"
    test = Moment(name, lifetime.schedule, Stage.TEST, ((index, after),), variable.place, owner=index)
    others = [
        test._replace(name=f"{name} by test {number}", schedule=schedule)
        for number, schedule in enumerate(lifetime.other_tests, 2)
    ]
    return [test, *others]
