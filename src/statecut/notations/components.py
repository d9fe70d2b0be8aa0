"""Lowers `components`, the shorthand for common behaviour, to variables and events."""

from __future__ import annotations

from statecut.errors import ModelError, nearest
from statecut.language.document import Entries, Text, as_entries
from statecut.language.overrides import without
from statecut.language.scope import Definition, Scope, fill_indices, texts
from statecut.language.values import Value
from statecut.model.elements import Element, Vote
from statecut.model.lifetimes import TIME, TIME_VARIABLE, Tested
from statecut.model.system import TRUTH_WORDS, UNDEVELOPED, System, Variable
from statecut.notations.channels import CHANNEL_KEYS, Channels, has_channels, read_channels
from statecut.notations.common_cause import Units, split_by_beta, split_group
from statecut.notations.failure_shares import DETECTED, FailureShare, channel_rates
from statecut.notations.laws import LIFETIME_KEYS, forbid, read_lifetime
from statecut.notations.mending import declare_shared_causes, down_from_any_cause
from statecut.notations.redundant_units import add_redundant, read_size
from statecut.notations.single_unit import add_singles

REDUNDANCY_KEYS = ("units", "needs", "spares", "standby", "standby_rate", "switch", "crews")
COMPONENT_KEYS = (
    *LIFETIME_KEYS,
    *REDUNDANCY_KEYS,
    *CHANNEL_KEYS,
    "fitted",
    "dormancy",
    "undeveloped",
    "label",
    "tags",
    "source",
)
_FAILED = frozenset([1])


def declare_components(root: Entries, system: System) -> list[Definition]:
    """Adds the components. Returns the conditions that stand for those made of several basic events."""
    scope = system.scope
    scope.define(TIME, root.place, Value(system.terms.variable(TIME_VARIABLE)))
    units = Units()
    voted: list[tuple[Variable, Channels]] = []
    elements: list[Element] = []
    derived: list[Definition] = []
    for definition in scope.expand(root.section("components")):
        fields = _with_fitted_law(_component_fields(definition), definition, scope)
        unit = _blank_unit(fields, definition)
        if "source" in fields:
            system.sources[unit.place] = fields.text("source")
        if has_channels(fields):
            channels = read_channels(fields, definition, scope)
            _enter_channels(unit, channels, units, scope)
            voted.append((unit, channels))
            continue
        unit = _with_lifetime(unit, fields, definition, scope)
        if "dormancy" in fields:
            system.dormancy[definition.name] = scope.number(fields.entries["dormancy"], 0, definition.indices)
        if fields.has_any(REDUNDANCY_KEYS):
            forbid(fields, ("dormancy",), "is for an input of a spare gate", "Use 'standby_rate' for its own spares.")
            derived += add_redundant(unit, fields, definition, system)
        else:
            units.enter(unit, owner=unit.name)
        if isinstance(unit.lifetime, Tested):
            elements.append(_tested_element(unit, fields, definition, scope))
    for definition in scope.expand(root.section("common_cause")):
        split_group(definition, units, scope)
    failed = _add_units(root, units, system)
    for name in units.causes_of:
        if name in units.endings:
            derived.append(_declare(units.variables[name], failed[name], system))
    for unit, channels in voted:
        derived += _declare_channels(unit, channels, failed, system)
    system.elements |= {scope.faults[element.name]: element for element in elements}
    return derived


def _component_fields(definition: Definition) -> Entries:
    """For some unknown keys, the nearest known one would be another quantity."""
    owner = f"component '{definition.name}'"
    fields = as_entries(definition.node, owner)
    for key in fields.entries:
        if key in ("test_coverage", "proof_test_coverage", "coverage"):
            remedy = "Write 'tests: [{interval: 1 y, coverage: 90 %}]' for a test, or 'diagnostic_coverage'."
            raise ModelError(f"{owner} has an unknown key '{key}'", fields.where(key), remedy)
        if key in ("lambda_su", "lambda_sd"):
            remedy = "Give the sum of the two safe rates as 'lambda_s'."
            raise ModelError(f"{owner} has an unknown key '{key}'", fields.where(key), remedy)
    return as_entries(fields, owner, COMPONENT_KEYS)


def _with_fitted_law(fields: Entries, definition: Definition, scope: Scope) -> Entries:
    if "fitted" not in fields:
        return fields
    name = fill_indices(fields.text("fitted"), definition.indices)
    place = fields.entries["fitted"].place
    if name not in scope.fitted:
        remedy = nearest(name, scope.fitted) if scope.fitted else "Add a 'life_data' section."
        raise ModelError(f"there are no life data '{name}'", place, remedy)
    forbid(fields, ("rate", "weibull", "lognormal"), "cannot stand beside 'fitted'")
    law = scope.fitted[name].law
    if "rate" not in law:
        reason = f"needs a constant 'rate', and the life that is fitted to '{name}' is {next(iter(law))}"
        remedy = "Remove it, or write 'distribution: exponential' for those data."
        forbid(fields, ("probability", "repair_time", "repair_rate", "test_interval"), reason, remedy)
    scope.used.add(f"life_data.{name}")
    return without(fields, ["fitted"]).updated(law)


def _blank_unit(fields: Entries, definition: Definition) -> Variable:
    """One unit of a component, as yet without a lifetime or a starting value."""
    if not fields.has_any(("label", "tags", "undeveloped")):
        return Variable(definition.name, (), _FAILED, definition.place, words=TRUTH_WORDS)
    return Variable(
        definition.name,
        initial=(),
        failed=_FAILED,
        place=definition.place,
        label=fill_indices(fields.text("label"), definition.indices),
        words=TRUTH_WORDS,
        tags=(*texts(fields, "tags", definition.indices), *([UNDEVELOPED] if fields.flag("undeveloped") else [])),
    )


def _with_lifetime(unit: Variable, fields: Entries, definition: Definition, scope: Scope) -> Variable:
    formulas: dict[str, int] = {}
    lifetime = read_lifetime(fields, f"component '{definition.name}'", scope, definition.indices, formulas)
    return unit._replace(lifetime=lifetime, formulas=formulas)


def _tested_element(unit: Variable, fields: Entries, definition: Definition, scope: Scope) -> Element:
    """A component with a rate and one full test is the simplest element of a safety function."""
    assert unit.lifetime is not None
    vote = Vote()
    if fields.has_any(REDUNDANCY_KEYS):
        size = read_size(fields, definition, scope)
        vote = Vote(size.needs, size.units)
    rates = channel_rates([FailureShare("", "", unit.lifetime, unit.formulas)])
    return Element(unit.name, vote, rates, is_written=False)


def _enter_channels(unit: Variable, channels: Channels, units: Units, scope: Scope) -> None:
    """Each share of each channel is a unit. A beta joins the like shares of all channels."""
    vote = channels.element.vote
    for share in channels.shares:
        ending = channels.ending(share)
        label = f"{unit.label or unit.name}: {share.text}" if ending else unit.label
        part = unit._replace(label=label, lifetime=share.lifetime, formulas=share.formulas)
        for name in channels.names:
            units.enter(part._replace(name=name + ending), owner=name)
        beta = vote.beta_detected if share.word == DETECTED else vote.beta
        if beta:
            shared = part._replace(name=f"{unit.name}.common{ending}", label=f"Common cause: {label or unit.name}")
            split_by_beta([name + ending for name in channels.names], beta, shared, units, scope)


def _add_units(root: Entries, units: Units, system: System) -> dict[str, int]:
    """Adds the units and their common causes. Returns for each unit the condition that it is down from any cause."""
    named = units.endings.keys() - units.causes_of.keys()
    numbers = add_singles([*units.variables.values(), *units.causes], named, system)
    if units.causes_of:
        declare_shared_causes(root, units.causes_of, numbers, system)
    failed = {}
    for name in units.variables:
        if name in units.causes_of:
            causes = [numbers[cause] for cause in units.causes_of[name]]
            failed[name] = down_from_any_cause(numbers[name], causes, system)
        else:
            failed[name] = system.scope.faults[name]
    return failed


def _declare_channels(unit: Variable, channels: Channels, failed: dict[str, int], system: System) -> list[Definition]:
    """A channel has failed if any of its shares has, and the component if too few channels are left."""
    element = channels.element
    derived = []
    down = []
    for name in channels.names:
        term = system.terms.make("or", *(failed[name + channels.ending(share)] for share in channels.shares))
        if len(channels.shares) > 1:
            derived.append(_declare(unit._replace(name=name), term, system))
        system.elements[term] = element._replace(name=name, vote=Vote())
        down.append(term)
    if len(down) > 1:
        term = system.terms.at_least(element.vote.units - element.vote.needs + 1, down)
        derived.append(_declare(unit, term, system))
        system.elements[term] = element
    return derived


def _declare(component: Variable, failed: int, system: System) -> Definition:
    """The name means that the component has failed from any cause; as a fault in a cut set, on its own."""
    system.scope.define(component.name, component.place, Value(failed, "condition"))
    system.scope.faults[component.name] = failed
    system.labels[component.name] = component.label
    return Definition(component.name, Text("", component.place), {}, component.place)
