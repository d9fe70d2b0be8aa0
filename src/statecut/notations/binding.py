"""Lowers a model to a flat system: resolves names, writes out repetitions and checks types and units."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from statecut import limits
from statecut.errors import ModelError, listing, nearest
from statecut.language import values
from statecut.language.correlations import read_correlations
from statecut.language.distributions import read_distribution
from statecut.language.document import Entries, Node, Text, as_entries, from_python
from statecut.language.namespace import base_name
from statecut.language.parameters import declare_parameters
from statecut.language.scope import Definition, Scope, fill_indices, natural_key
from statecut.language.source import Model
from statecut.language.terms import Structural
from statecut.model.system import Hazard, System
from statecut.notations.block_diagrams import declare_diagrams, read_diagrams
from statecut.notations.components import declare_components
from statecut.notations.events import read_events
from statecut.notations.gate_lowering import lower_gates
from statecut.notations.gates import declare_gates
from statecut.notations.inferred_faults import infer_faults
from statecut.notations.phases import declare_flight, declare_phases, lower_phases
from statecut.notations.rewards import read_rewards
from statecut.notations.state import declare_state
from statecut.notations.subsystems import instantiate

_CONDITION_KEYS = ("when", "label")
_HAZARD_KEYS = (*_CONDITION_KEYS, "severity")


class _WrittenHazard(NamedTuple):
    definition: Definition
    when: Node


@limits.without_collection()
def bind(
    model: Model,
    hazards: Sequence[str] = (),
    prepare: Callable[[Scope], None] | None = None,
    inputs: Sequence[str] = (),
) -> System:
    """The system that a model describes.

    Each of `hazards` is NAME, which picks a hazard or a condition, or NAME=EXPRESSION. `prepare` runs once the
    parameters are declared. The parameters in `inputs` stay symbolic, or raise `Structural` if they cannot.
    """
    scope = Scope(model.time_unit, inputs)
    system = System(model.name, scope)

    # All names are declared first, so that an expression may use one that is written after it.
    root, parameters, given_inputs = instantiate(model.root, declare_parameters(model, scope), scope)
    declare_flight(root, scope)
    declare_phases(root, system)
    if prepare:
        prepare(scope)
    undecided = declare_state(root.section("state"), system)
    conditions = _declare_components_and_conditions(root, system)
    gates = declare_gates(root.section("gates"), system)
    conditions += [gate.definition for gate in gates if gate.has_output]
    diagrams = declare_diagrams(root.section("diagrams"), system)
    written_hazards = _declare_hazards(root, system)

    for definition in parameters:
        _read_parameter(definition, system)
    if "correlations" in root:
        system.correlations = read_correlations(root, scope, system.parameters, system.uncertain)
    lower_phases(root, system)
    _read_mission_time(root, system)
    _check_inputs(given_inputs, scope)
    _read_conditions(conditions, system)
    read_diagrams(diagrams, system)
    _read_hazards(written_hazards, system)
    lower_gates(gates, system)
    if not model.imported:
        _warn_of_unused_dormancy(system)
    system.events += read_events(root.get("events"), system)
    system.events.sort(key=lambda event: natural_key(event.name))  # results must not depend on the order written
    read_rewards(root.section("rewards"), system)
    if unknown := [number for name, number in scope.input_numbers.items() if name not in system.parameters]:
        raise Structural(unknown)  # such as a range of parameters, which is set anew for each point
    if hazards:
        system.hazards = _picked_hazards(hazards, system)
    infer_faults(undecided, system)
    return system


def _declare_components_and_conditions(root: Entries, system: System) -> list[Definition]:
    """Returns the conditions that stand for components, and then those that are written."""
    # With phases a component's rate may use a condition on them. Without, `1/h` must not turn into a division by one.
    written = _declare_conditions(root, system) if system.timeline.clocks else []
    derived = declare_components(root, system)
    if not written:
        written = _declare_conditions(root, system)
    return [*derived, *written]


def _declare_conditions(root: Entries, system: System) -> list[Definition]:
    conditions = []
    for definition in system.scope.expand(root.section("conditions")):
        condition = _bare_condition(definition, f"condition '{definition.name}'", _CONDITION_KEYS, system)
        system.scope.define(condition.name, condition.place, condition)
        conditions.append(condition)
    return conditions


def _declare_hazards(root: Entries, system: System) -> list[_WrittenHazard]:
    hazards = []
    for definition in system.scope.expand(root.section("hazards"), any_name=True):
        condition = _bare_condition(definition, f"hazard '{definition.name}'", _HAZARD_KEYS, system)
        # A hazard may take the name of the condition that it stands for.
        if condition.name not in system.scope.places:
            system.scope.define(condition.name, condition.place, condition)
        hazards.append(_WrittenHazard(definition, condition.node))
    return hazards


def _bare_condition(definition: Definition, owner: str, keys: tuple[str, ...], system: System) -> Definition:
    """The definition with only its expression left. Its label goes to the system."""
    if isinstance(definition.node, Text):
        return definition
    fields = as_entries(definition.node, owner, keys)
    if "label" in fields:
        system.labels.setdefault(definition.name, fill_indices(fields.text("label"), definition.indices))
    return definition._replace(node=fields.need("when", owner))


def _read_parameter(definition: Definition, system: System) -> None:
    scope = system.scope
    value = scope.lookup(definition.name, definition.place, use=False)
    if isinstance(definition.node, Entries) and "source" in definition.node:
        system.sources[definition.place] = definition.node.text("source")
    if value.kind == "word" and (scope.terms.value(value.term) is not None or value.words == scope.free_words):
        return
    if scope.reads_phase_alone(value.term):
        system.phased_parameters[definition.name] = value.term
        return
    number = scope.present(value, definition.node.place)
    system.parameters[definition.name] = bool(number) if value.kind == "condition" else number
    if isinstance(definition.node, Entries):
        system.labels[definition.name] = fill_indices(definition.node.text("label"), definition.indices)
    if distribution := read_distribution(definition, scope):
        system.uncertain[definition.name] = distribution


def _read_mission_time(root: Entries, system: System) -> None:
    if "mission_time" in root:
        system.mission_time = system.scope.number(root.entries["mission_time"], 1)
        system.mission_is_written = True
    elif system.timeline.phases:
        system.mission_time = float(system.timeline.round)


def _check_inputs(definitions: Sequence[Definition], scope: Scope) -> None:
    """An input must be sound even if nothing uses it. It may also name an instance, or an indexed family."""
    groups = {*scope.instances, *map(base_name, (*scope.places, *scope.instances))} if definitions else set()
    for definition in definitions:
        path, _, key = definition.name.rpartition(".")
        alias = scope.instances[path].aliases.get(key)
        if alias not in groups:
            scope.lookup(definition.name, definition.place, use=False)


def _read_conditions(definitions: Sequence[Definition], system: System) -> None:
    for definition in definitions:
        value = system.scope.lookup(definition.name, definition.place, use=False)
        if value.kind == "condition":
            system.conditions[definition.name] = value.term


def _warn_of_unused_dormancy(system: System) -> None:
    unused = list(system.dormancy)
    if unused:
        message = f"these components never wait as spares, so their dormancy has no effect: {listing(unused)}."
        system.scope.warn(message, system.scope.places[unused[0]])


def _read_hazards(written: Sequence[_WrittenHazard], system: System) -> None:
    """Where the model writes none of its own, the failure of each of its block diagrams is a hazard."""
    instance_of = system.scope.instance_of
    system.hazards = {each.definition.name: _hazard(each.definition, each.when, system) for each in written}
    if all(map(instance_of, system.hazards)):
        own = [name for name in system.diagrams if not instance_of(name)]
        diagrams = own if own or written else system.diagrams
        system.hazards = {name: _named_hazard(name, system) for name in diagrams} | system.hazards
    system.written_hazards = system.hazards


def _hazard(definition: Definition, when: Node, system: System) -> Hazard:
    fields = definition.node if isinstance(definition.node, Entries) else Entries({}, definition.place)
    label = fill_indices(fields.text("label"), definition.indices) or system.labels.get(definition.name, "")
    value = system.scope.condition_value(when, definition.indices)
    return Hazard(definition.name, value.term, when.place, label, fields.text("severity"), value.sketch)


def _named_hazard(name: str, system: System) -> Hazard:
    place = system.scope.places[name]
    value = system.scope.lookup(name, place)
    return Hazard(name, values.need_condition(value, place), place, system.labels.get(name, ""), sketch=value.sketch)


def _picked_hazards(texts: Sequence[str], system: System) -> dict[str, Hazard]:
    picked = [_picked_hazard(text, system) for text in texts]
    hazards = {hazard.name: hazard for hazard in picked}
    if len(hazards) < len(set(texts)):
        raise ModelError("two of the hazards asked for have one name", remedy="Give each its own name.")
    return hazards


def _picked_hazard(text: str, system: System) -> Hazard:
    if text in system.hazards:
        return system.hazards[text]
    name, equals, expression = (piece.strip() for piece in text.partition("="))
    if equals:
        is_comparison = expression.startswith("=") or name.endswith(("<", ">", "!"))
        if not name or is_comparison or " " in name:
            raise ModelError(f"the hazard '{text}' has no name", remedy=f"Write it as 'NAME={text}'.")
        node = from_python(expression, f"the hazard {name}")
        value = system.scope.condition_value(node)
        return Hazard(name, value.term, node.place, sketch=value.sketch)
    if name not in system.conditions:
        raise ModelError(f"there is no hazard '{name}'", remedy=nearest(name, [*system.hazards, *system.conditions]))
    return _named_hazard(name, system)
