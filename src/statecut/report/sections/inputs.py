"""The section on the model and its assumptions: parameters, phases, components, events and parts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from statecut.analysis.measures.results import PartSummary
from statecut.language.terms import TRUE
from statecut.methods.lookup import presentations
from statecut.model.lifetimes import Exponential, Fixed, Lifetime, Lognormal, Share, Tested, Weibull
from statecut.model.system import Event, Outcome, System
from statecut.model.timeline import Stage
from statecut.outline.blocks import Block, Cell, Figure, Paragraph, Section, Table, counted, number
from statecut.report.sections import frame
from statecut.report.sections.readings import reading_blocks
from statecut.result import Result

_LISTED_EVENTS = 1000


def inputs_section(result: Result) -> Section:
    system = result.details.system
    parts = result.parts or ()
    blocks: list[Block] = []
    if result.states is not None:
        blocks.append(_size(result.states, result.transitions, parts))
    if system.events:
        blocks.append(_assumptions(result.time_unit))
    blocks.append(_instances_table(result))
    blocks.append(_parameters_table(result))
    blocks.append(_phases_table(system))
    blocks.append(_components_table(system))
    for presentation in presentations(result):
        blocks += presentation.inputs()
    blocks += reading_blocks(result.tables, brief=False)
    blocks.append(_events_table(system))
    if len(parts) > 1:
        blocks.append(_parts_table(parts))
    if _has_small_graph(result):
        blocks.append(Figure("State graph", partial(frame.state_graph, result.details)))
    return Section("Model and assumptions", blocks)


def _size(states: int, transitions: int | None, parts: Sequence[PartSummary]) -> Paragraph:
    text = counted(states, "state")
    if transitions is not None:
        text += f" and {counted(transitions, 'transition')}"
    if len(parts) > 1:
        text += f", solved as {len(parts):,} independent parts"
    if any(part.counted_states for part in parts):
        solved = sum(part.counted_states or part.states for part in parts)
        text += f". Like units are counted, which leaves {counted(solved, 'state')}"
    return Paragraph(f"{text}.")


def _assumptions(unit: str) -> Paragraph:
    text = (
        "Event times are exponential unless a component or a delay says otherwise. "
        "Parts that no event ties together fail independently. "
        f"Times are in {unit} and rates are per {unit}."
    )
    return Paragraph(text, brief=False)


def _instances_table(result: Result) -> Table:
    rows = []
    for path, instance in result.instances.items():
        inputs = "; ".join(f"{name} = {text}" for name, text in instance.inputs.items())
        rows.append((path, instance.subsystem, instance.label, inputs, len(instance.faults)))
    return Table("Instances", ("Instance", "Subsystem", "Description", "Inputs", "Faults"), rows, brief=0)


def _parameters_table(result: Result) -> Table:
    system = result.details.system
    rows: list[Sequence[Cell]] = []
    for name, value in result.parameters.items():
        distribution = system.uncertain.get(name)
        uncertainty = distribution.describe() if distribution else ""
        rows.append((name, value, system.unit_of(name), system.labels.get(name, ""), uncertainty))
    for name, term in system.phased_parameters.items():
        rows.append((name, system.show(term), system.unit_of(name), system.labels.get(name, ""), ""))
    return Table("Parameters", ("Parameter", "Value", "Unit", "Description", "Uncertainty"), rows, brief=0)


def _phases_table(system: System) -> Table:
    timeline = system.timeline
    entries = {moment.name: moment for moment in timeline.moments if moment.stage == Stage.ENTRY}
    rows = []
    for phase in timeline.phases:
        entry = entries.get(f"{phase.name} begins")
        on_entry = system.show_assignments(Outcome(TRUE, entry.assignments, entry.place)) if entry else ""
        rows.append((phase.name, phase.label, float(phase.start), float(phase.duration), on_entry))
    unit = system.time_unit
    headers = ("Phase", "Description", f"Start ({unit})", f"Duration ({unit})", "On entry")
    note = f"They repeat every {number(float(timeline.round))} {unit}. A value at a boundary is that just before."
    return Table("Phases", headers, rows, note, brief=20)


def _components_table(system: System) -> Table:
    rows = [
        (variable.name, variable.label, _behaviour(index, system), ", ".join(variable.tags))
        for index, variable in enumerate(system.variables)
        if variable.lifetime
    ]
    return Table("Basic events", ("Component", "Description", "Behaviour", "Tags"), rows, brief=0)


def _behaviour(index: int, system: System) -> str:
    """A component's lifetime in words, phase by phase if its rates change."""
    variable = system.variables[index]
    lifetime = variable.lifetime
    assert lifetime is not None
    if not system.is_phased(index):
        return _describe(lifetime)
    assert isinstance(lifetime, Exponential | Tested)
    by_phase = {key: system.scope.by_phase(term, variable.place) for key, term in variable.formulas.items()}
    phases_of: dict[str, list[str]] = {}
    for position, phase in enumerate(system.scope.phase_names):
        values = {key: numbers[position] for key, numbers in by_phase.items()}
        rate = values.get("rate", lifetime.rate)
        repair_rate = values.get("repair_rate", lifetime.repair_rate)
        description = _describe(replace(lifetime, rate=rate, repair_rate=repair_rate))
        phases_of.setdefault(description, []).append(phase)
    return "; ".join(f"in {', '.join(phases)}: {description}" for description, phases in phases_of.items())


def _describe(lifetime: Lifetime | Fixed) -> str:
    match lifetime:
        case Fixed():
            return f"fixed, {number(lifetime.length)}"
        case Exponential():
            return _describe_exponential(lifetime)
        case Tested():
            others = (f"also tested every {number(float(other.interval))}" for other in lifetime.other_tests)
            return ", ".join([_describe_tested(lifetime), *others])
        case Weibull():
            law = f"Weibull, shape {number(lifetime.shape)}, scale {number(lifetime.scale)}"
            return f"{law}, shift {number(lifetime.shift)}" if lifetime.shift else law
        case Lognormal():
            law = f"lognormal, median {number(lifetime.median)}, sigma {number(lifetime.sigma)}"
            return law if lifetime.share == 1 else f"{number(lifetime.share)} of the hazard rate of ({law})"
        case Share():
            return f"{number(lifetime.share)} of ({_describe(lifetime.whole)})"
        case _:
            return "a formula of time"


def _describe_exponential(lifetime: Exponential) -> str:
    facts = []
    if lifetime.on_demand:
        _, failed_at_start = lifetime.start
        facts.append(f"probability {number(failed_at_start)}")
    if lifetime.rate or not lifetime.on_demand:
        facts.append(f"rate {number(lifetime.rate)}")
    if lifetime.repair_rate:
        facts.append(f"repair time {number(1 / lifetime.repair_rate)}")
    return ", ".join(facts)


def _describe_tested(lifetime: Tested) -> str:
    text = f"rate {number(lifetime.rate)}, tested every {number(lifetime.interval)}"
    if lifetime.first != lifetime.interval:
        text += f" from {number(lifetime.first)}"
    if 0 < lifetime.repair_rate < math.inf:
        text += f", repair time {number(1 / lifetime.repair_rate)}"
    return text


def _events_table(system: System) -> Table:
    """The events that the table of components does not already stand for."""
    rows = []
    for event in system.events[:_LISTED_EVENTS]:
        if event.owner is None or not system.variables[event.owner].lifetime:
            rows.append((event.name, system.show(event.guard), _timing(event, system), _effects(event, system)))
    note = ""
    if rows and len(system.events) > _LISTED_EVENTS:
        note = f"The first {_LISTED_EVENTS:,} events."
    return Table("Events", ("Event", "When", "Rate", "Then"), rows, note, brief=0)


def _timing(event: Event, system: System) -> str:
    if event.priority is not None:
        return "immediate"
    if event.delay:
        return f"delay: {_describe(event.delay)}"
    return system.show(event.rate)


def _effects(event: Event, system: System) -> str:
    texts = []
    for outcome in event.outcomes:
        text = system.show_assignments(outcome) or "no change"
        if len(event.outcomes) > 1:
            text = f"{system.show(outcome.probability)}: {text}"
        texts.append(text)
    return " | ".join(texts)


def _parts_table(parts: Sequence[PartSummary]) -> Table:
    rows = [(", ".join(part.variables), part.states, part.transitions) for part in parts if not part.closed_form]
    closed_forms = len(parts) - len(rows)
    note = ""
    if closed_forms:
        note = f"Besides these, {counted(closed_forms, 'component')} with a closed form."
    return Table("Independent parts", ("Variables", "States", "Transitions"), rows, note, brief=0)


def _has_small_graph(result: Result) -> bool:
    """Whether the model has a state graph of its own that is worth a figure."""
    parts = result.parts or ()
    if all(part.closed_form for part in parts):
        return False
    if result.states is None or not 1 < result.states <= frame.GRAPH_STATES:
        return False
    if any(part.states != 1 and not part.transitions for part in parts):
        return False
    return not frame.own_chain(result)
