"""Lowers a component of several like units, of which some must work and the rest stand by."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from statecut import limits
from statecut.errors import ModelError
from statecut.language.document import Entries, Text
from statecut.language.expressions import Call, Name, Number
from statecut.language.scope import Definition, Scope
from statecut.model.lifetimes import Exponential
from statecut.model.system import Event, Outcome, System, Variable
from statecut.notations.laws import forbid
from statecut.notations.single_unit import add_singles
from statecut.notations.state import add_variable


class Size(NamedTuple):
    """How many units there are, and how many must work."""

    units: int
    needs: int


class _Behaviour(NamedTuple):
    """The rates are terms, each for one unit."""

    failure_rate: int
    repair_rate: int
    standby_rate: int
    switches: float  # the probability that a spare takes over
    sticks: float  # and that it does not
    crews: int


class _Branch(NamedTuple):
    """An outcome, which leaves the term `good_units`."""

    good_units: int
    probability: float = 1.0
    label: str = ""


def add_redundant(unit: Variable, fields: Entries, definition: Definition, system: System) -> list[Definition]:
    """Adds the component. Returns the condition that stands for it, if it is made of several basic events."""
    size = read_size(fields, definition, system.scope)
    standby = fields.choice("standby", ("hot", "warm", "cold"), "warm" if "standby_rate" in fields else "hot")
    if standby != "warm":
        forbid(fields, ("standby_rate",), f"does not go with {standby} standby", "Write 'standby: warm'.")
    if isinstance(unit.lifetime, Exponential) and not unit.lifetime.on_demand:
        behaviour = _read_behaviour(unit, size, standby, fields, definition, system.scope)
        _add_counter(unit, size, behaviour, system)
        return []
    if standby != "hot" or "switch" in fields or "crews" in fields:
        cause = "cold and warm spares, a switch and crews need a constant 'rate' with no periodic test"
        raise ModelError(cause, definition.place, "Use hot spares, or write the behaviour as events.")
    return [_add_copies(unit, size, system)]


def read_size(fields: Entries, definition: Definition, scope: Scope) -> Size:
    owner = f"component '{definition.name}'"
    needs = scope.integer(fields.entries["needs"], definition.indices, 1) if "needs" in fields else 1
    key = fields.one_of(("units", "spares"), owner)
    units = scope.integer(fields.entries[key], definition.indices)
    if key == "spares":
        units += needs
    if units < needs:
        raise ModelError(f"{owner} needs {needs} of only {units} units", fields.where(key), "Give it more units.")
    limits.require("repetition", units, f"{owner} has too many units", definition.place)
    return Size(units, needs)


def _read_behaviour(
    unit: Variable, size: Size, standby: str, fields: Entries, definition: Definition, scope: Scope
) -> _Behaviour:
    lifetime = unit.lifetime
    assert isinstance(lifetime, Exponential)
    indices = definition.indices
    failure_rate = unit.formulas.get("rate", scope.terms.constant(lifetime.rate))
    repair_rate = unit.formulas.get("repair_rate", scope.terms.constant(lifetime.repair_rate))
    standby_rate = failure_rate if standby == "hot" else scope.terms.constant(0)
    if standby == "warm":
        _, standby_rate = scope.follow(fields.need("standby_rate", f"warm component '{unit.name}'"), -1, indices)
    switches = 1.0
    sticks = 0.0
    if "switch" in fields:
        switches, sticks = scope.chances(fields.entries["switch"], indices)
    crews = scope.integer(fields.entries["crews"], indices, 1) if "crews" in fields else size.units
    if not lifetime.repair_rate:
        forbid(fields, ("crews",), "needs a 'repair_time'")
    return _Behaviour(failure_rate, repair_rate, standby_rate, switches, sticks, crews)


def _add_counter(unit: Variable, size: Size, behaviour: _Behaviour, system: System) -> None:
    """A variable that counts the good units, of which `needs` work and the rest stand by."""
    counter = unit._replace(
        initial=((size.units, 1.0),), failed=frozenset(range(size.needs)), words=(), lifetime=None, formulas={}
    )
    index = add_variable(counter, system, "fault")
    _add_failures(index, size, behaviour, system)
    _add_repair(index, size, behaviour, system)


def _add_failures(index: int, size: Size, behaviour: _Behaviour, system: System) -> None:
    terms = system.terms
    good = terms.variable(index)
    one_fewer = terms.make("add", good, terms.constant(-1))
    has_spare = terms.make("gt", good, terms.constant(size.needs))
    too_few = terms.make("min", one_fewer, terms.constant(size.needs - 1))  # a stuck switch strands the spares
    working = terms.make("min", good, terms.constant(size.needs))
    has_unit = terms.make("gt", good, terms.constant(0))
    switch_is_uncertain = behaviour.switches < 1 and behaviour.sticks < 1
    branches = [
        _Branch(one_fewer, behaviour.switches, "switched" if switch_is_uncertain else ""),
        _Branch(too_few, behaviour.sticks, "switch sticks" if switch_is_uncertain else ""),
    ]
    _add_event(index, "fails", has_unit, working, behaviour.failure_rate, branches, system)
    spares = terms.make("add", good, terms.constant(-size.needs))
    _add_event(index, "spare fails", has_spare, spares, behaviour.standby_rate, [_Branch(one_fewer)], system)


def _add_repair(index: int, size: Size, behaviour: _Behaviour, system: System) -> None:
    terms = system.terms
    good = terms.variable(index)
    failed = terms.make("add", terms.constant(size.units), terms.make("neg", good))
    in_repair = terms.make("min", failed, terms.constant(behaviour.crews))
    some_failed = terms.make("lt", good, terms.constant(size.units))
    branches = [_Branch(terms.make("add", good, terms.constant(1)))]
    _add_event(index, "is repaired", some_failed, in_repair, behaviour.repair_rate, branches, system, is_failure=False)


def _add_event(
    index: int,
    verb: str,
    guard: int,
    count: int,
    unit_rate: int,
    branches: Sequence[_Branch],
    system: System,
    is_failure: bool = True,
) -> None:
    """An event that happens to one of `count` units, each at `unit_rate`. Both are terms."""
    terms = system.terms
    counter = system.variables[index]
    outcomes = tuple(
        Outcome(terms.constant(branch.probability), ((index, branch.good_units),), counter.place, branch.label)
        for branch in branches
        if branch.probability
    )
    if terms.value(unit_rate) == 0:
        return
    rate = terms.make("mul", count, unit_rate)
    failure_of = index if is_failure else None
    event = Event(f"{counter.name} {verb}", guard, rate, outcomes, counter.place, owner=index, failure_of=failure_of)
    system.events.append(event)


def _add_copies(unit: Variable, size: Size, system: System) -> Definition:
    """Hot units without a constant rate have no state to count, so each is a basic event of its own."""
    scope = system.scope
    names = [f"{unit.name}[{number}]" for number in range(1, size.units + 1)]
    add_singles([unit._replace(name=name) for name in names], set(names), system)
    fatal_failures = Number(Fraction(size.units - size.needs + 1))
    vote = Call("atleast", (fatal_failures, *map(Name, names)))
    definition = Definition(unit.name, Text("", unit.place, vote), {}, unit.place)
    scope.define(unit.name, unit.place, definition)
    scope.faults[unit.name] = scope.lookup(unit.name, unit.place, use=False).term
    system.labels[unit.name] = unit.label
    return definition
