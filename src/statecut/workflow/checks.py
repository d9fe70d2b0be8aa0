"""Finds what is legal in a model but probably not meant."""

from __future__ import annotations

from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.parts import ChainPart
from statecut.errors import ModelError, listing, located, nearest
from statecut.language.namespace import base_name
from statecut.language.source import Model
from statecut.model.system import System

_MOST_WARNINGS = 10  # of one kind; more are told in a single line


def unused_parameters(model: Model, system: System) -> list[str]:
    """A parameter that a variant adds and nothing uses is an error: it is nearly always a mistyped name."""
    if model.is_excerpt:
        return []
    scope = system.scope
    _require_additions_used(model, system)
    unused = [name for name in system.parameters if name not in scope.used and name != "mission_time"]
    warnings = []
    for name in unused:
        if name in model.added_parameters and "[" not in name and not scope.instance_of(name):
            remedy = nearest(name, [other for other in system.parameters if other != name])
            raise ModelError(f"the variant adds parameter '{name}', which nothing uses", scope.places[name], remedy)
        warnings.append(located(f"parameter '{name}' is not used.", scope.places[name]))
    if len(warnings) > _MOST_WARNINGS or (warnings and model.imported):
        return [f"these parameters are not used: {listing(unused)}."]
    return warnings


def _require_additions_used(model: Model, system: System) -> None:
    scope = system.scope
    used = {base_name(name) for name in scope.used} if model.added_to_subsystems else set()
    for subsystem, parameter, place in model.added_to_subsystems:
        paths = [path for path, instance in scope.instances.items() if instance.subsystem == subsystem]
        if not parameter and not paths:
            remedy = nearest(subsystem, {instance.subsystem for instance in scope.instances.values()})
            raise ModelError(f"the variant adds subsystem '{subsystem}', which has no instance", place, remedy)
        if parameter and paths and used.isdisjoint(f"{path}.{base_name(parameter)}" for path in paths):
            remedy = nearest(parameter, scope.instances[paths[0]].settings - {parameter})
            raise ModelError(f"the variant adds parameter '{parameter}', which nothing uses", place, remedy)


def idle_events(engine: Engine) -> list[str]:
    """Warns of the events, among those that the author wrote, that fire in no reachable state."""
    idle = []
    for part in engine.parts:
        if isinstance(part, ChainPart) and part.is_explored:
            idle += [event for event in part.group.events if event.name not in part.graph.fired]
    idle = [event for event in idle if event.owner is None and not event.implied]
    if len(idle) > _MOST_WARNINGS:
        return [f"these events never fire: {listing(event.name for event in idle)}."]
    cause = "never fires: in no reachable state does its condition hold with a rate above 0."
    return [located(f"event '{event.name}' {cause}", event.place) for event in idle]
