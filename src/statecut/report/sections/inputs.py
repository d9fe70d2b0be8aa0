"""The section on the model and its assumptions: parameters, phases, components, events and parts."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from statecut.analysis.measures.results import PartSummary
from statecut.errors import LimitError, Place, UndefinedError
from statecut.language.document import Entries
from statecut.language.terms import TRUE
from statecut.language.units import parse_quantity
from statecut.methods.lookup import presentations
from statecut.model.lifetimes import Exponential, Fixed, Lifetime, Lognormal, Share, Tested, Weibull
from statecut.model.system import Event, Outcome, System
from statecut.model.timeline import Stage
from statecut.outline.blocks import Block, Cell, Figure, Paragraph, Section, Table
from statecut.outline.locale import local_digits
from statecut.outline.numbers import as_given, given
from statecut.outline.result_texts import event_in_words, label_in_words, worded
from statecut.outline.wording import headings, tr, trn, unit_name
from statecut.report.sections import frame
from statecut.report.sections.readings import reading_blocks
from statecut.result import Result

_LISTED_EVENTS = 1000
_PLAIN_NUMBER = re.compile(r"[\d.]+(e[-+]?\d+)?")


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
    blocks.append(_events_table(system, result.details.root))
    if len(parts) > 1:
        blocks.append(_parts_table(parts))
    if _has_small_graph(result):
        blocks.append(Figure(tr("State graph"), partial(frame.state_graph, result.details)))
        blocks.append(_equations_table(result))
    return Section(tr("Model and assumptions"), blocks)


def _size(states: int, transitions: int | None, parts: Sequence[PartSummary]) -> Paragraph:
    text = trn("{count} state", "{count} states", states)
    if transitions is not None:
        text = tr("{one} and {other}", one=text, other=trn("{count} transition", "{count} transitions", transitions))
    if len(parts) > 1:
        text = tr("{size}, solved as {count} independent parts", size=text, count=len(parts))
    if any(part.counted_states for part in parts):
        solved = trn("{count} state", "{count} states", sum(part.counted_states or part.states for part in parts))
        text += ". " + tr("Like units are counted, which leaves {states}", states=solved)
    return Paragraph(f"{text}.")


def _source(place: Place, system: System) -> str:
    """What the model names as the source, or else where the definition stands."""
    file = re.split(r"[\\/]", place.file)[-1]
    return system.sources.get(place) or (f"{file}:{place.line}" if place.line else "")


def _unit(parameter: str, system: System) -> str:
    unit = system.unit_of(parameter)
    return tr("/{unit}", unit=unit[1:]) if unit.startswith("/") else unit_name(unit)


def _assumptions(unit: str) -> Paragraph:
    text = tr(
        "Event times are exponential unless a component or a delay says otherwise. Parts that no event "
        "ties together fail independently. Times are in {unit} and rates are per {unit}.",
        unit=unit,
    )
    return Paragraph(text, brief=False)


def _instances_table(result: Result) -> Table:
    rows = []
    for path, instance in result.instances.items():
        inputs = "; ".join(f"{name} = {text}" for name, text in instance.inputs.items())
        rows.append((path, instance.subsystem, instance.label, inputs, len(instance.faults)))
    return Table(tr("Instances"), headings("Instance", "Subsystem", "Description", "Inputs", "Faults"), rows, brief=0)


def _parameters_table(result: Result) -> Table:
    system = result.details.system
    values: dict[str, Cell] = {
        name: value if isinstance(value, bool) else given(value) for name, value in result.parameters.items()
    }
    values |= {name: system.show(term) for name, term in system.phased_parameters.items()}
    rows = []
    for name, value in values.items():
        distribution = system.uncertain.get(name)
        uncertainty = worded(distribution.describe()) if distribution else ""
        source = (
            tr("set for this run")
            if name in result.provenance.overrides
            else _source(system.scope.places[name], system)
        )
        rows.append((name, value, _unit(name, system), system.labels.get(name, ""), uncertainty, source))
    headers = headings("Parameter", "Value", "Unit of measure", "Description", "Uncertainty", "Source")
    return Table(tr("Parameters"), headers, rows, brief=0)


def _phases_table(system: System) -> Table:
    timeline = system.timeline
    entries = {moment.name: moment for moment in timeline.moments if moment.stage == Stage.ENTRY}
    rows = []
    for phase in timeline.phases:
        entry = entries.get(f"{phase.name} begins")
        on_entry = system.show_assignments(Outcome(TRUE, entry.assignments, entry.place)) if entry else ""
        rows.append((phase.name, phase.label, given(float(phase.start)), given(float(phase.duration)), on_entry))
    unit = system.time_unit
    headers = headings("Phase", "Description", "Start ({unit})", "Duration ({unit})", "On entry", unit=unit)
    note = tr(
        "They repeat every {round} {unit}. A value at a boundary is that just before.",
        round=as_given(float(timeline.round)),
        unit=unit,
    )
    return Table(tr("Phases"), headers, rows, note, brief=20)


def _components_table(system: System) -> Table:
    rows = [
        (
            variable.name,
            label_in_words(variable.label),
            _behaviour(index, system),
            ", ".join(variable.tags),
            _source(variable.place, system),
        )
        for index, variable in enumerate(system.variables)
        if variable.lifetime
    ]
    return Table(tr("Basic events"), headings("Component", "Description", "Behaviour", "Tags", "Source"), rows, brief=0)


def _behaviour(index: int, system: System) -> str:
    """A component's lifetime in words, phase by phase if its rates change."""
    variable = system.variables[index]
    lifetime = variable.lifetime
    assert lifetime is not None
    if not system.is_phased(index):
        return _describe(lifetime, system.time_unit)
    assert isinstance(lifetime, Exponential | Tested)
    by_phase = {key: system.scope.by_phase(term, variable.place) for key, term in variable.formulas.items()}
    phases_of: dict[str, list[str]] = {}
    for position, phase in enumerate(system.scope.phase_names):
        values = {key: numbers[position] for key, numbers in by_phase.items()}
        rate = values.get("rate", lifetime.rate)
        repair_rate = values.get("repair_rate", lifetime.repair_rate)
        description = _describe(replace(lifetime, rate=rate, repair_rate=repair_rate), system.time_unit)
        phases_of.setdefault(description, []).append(phase)
    return "; ".join(
        tr("in {phases}: {law}", phases=", ".join(phases), law=description) for description, phases in phases_of.items()
    )


def _describe(lifetime: Lifetime | Fixed, unit: str) -> str:
    match lifetime:
        case Fixed():
            return tr("fixed, {time} {unit}", time=as_given(lifetime.length), unit=unit)
        case Exponential():
            return _describe_exponential(lifetime, unit)
        case Tested():
            return _describe_tested(lifetime, unit)
        case Weibull():
            shape, scale, shift = map(as_given, (lifetime.shape, lifetime.scale, lifetime.shift))
            law = tr("Weibull, shape {shape}, scale {scale} {unit}", shape=shape, scale=scale, unit=unit)
            return tr("{law}, shift {shift} {unit}", law=law, shift=shift, unit=unit) if lifetime.shift else law
        case Lognormal():
            median, sigma = map(as_given, (lifetime.median, lifetime.sigma))
            law = tr("lognormal, median {median} {unit}, sigma {sigma}", median=median, sigma=sigma, unit=unit)
            return (
                law
                if lifetime.share == 1
                else tr("{share} of the hazard rate of ({law})", share=lifetime.share, law=law)
            )
        case Share():
            return tr("{share} of ({law})", share=lifetime.share, law=_describe(lifetime.whole, unit))
        case _:
            return tr("a formula of time")


def _rate(rate: float, unit: str) -> str:
    return tr("rate {rate} /{unit}", rate=as_given(rate), unit=unit)


def _repair(rate: float, unit: str) -> list[str]:
    return [tr("repair time {time} {unit}", time=as_given(1 / rate), unit=unit)] if 0 < rate < math.inf else []


def _describe_exponential(lifetime: Exponential, unit: str) -> str:
    facts = []
    if lifetime.on_demand:
        _, failed_at_start = lifetime.start
        facts.append(tr("probability {probability}", probability=as_given(failed_at_start)))
    if lifetime.rate or not lifetime.on_demand:
        facts.append(_rate(lifetime.rate, unit))
    return ", ".join([*facts, *_repair(lifetime.repair_rate, unit)])


def _describe_tested(lifetime: Tested, unit: str) -> str:
    test = tr("tested every {time} {unit}", time=as_given(lifetime.interval), unit=unit)
    if lifetime.first != lifetime.interval:
        test = tr("{test} from {time} {unit}", test=test, time=as_given(lifetime.first), unit=unit)
    intervals = (as_given(float(other.interval)) for other in lifetime.other_tests)
    others = (tr("also tested every {time} {unit}", time=interval, unit=unit) for interval in intervals)
    return ", ".join([_rate(lifetime.rate, unit), test, *_repair(lifetime.repair_rate, unit), *others])


def _events_table(system: System, root: Entries) -> Table:
    """The events that the table of components does not already stand for."""
    section = root.section("events")
    written = {
        section.where(key): node.text("rate") for key, node in section.entries.items() if isinstance(node, Entries)
    }
    rows = []
    for event in system.events[:_LISTED_EVENTS]:
        if event.owner is None or not system.variables[event.owner].lifetime:
            rows.append(
                (
                    event_in_words(event.name),
                    system.show(event.guard),
                    _timing(event, system, written.get(event.place, "")),
                    _effects(event, system),
                )
            )
    note = ""
    if rows and len(system.events) > _LISTED_EVENTS:
        note = tr("The first {listed_events} events.", listed_events=_LISTED_EVENTS)
    return Table(
        tr("Events"),
        headings("Event", "When", "Rate (/{unit})", "Then", unit=system.time_unit),
        rows,
        note,
        brief=0,
        listing=True,
    )


def _timing(event: Event, system: System, written: str) -> str:
    """A rate that reads parameters is given as it was `written`, with its value if it has just one."""
    if event.priority is not None:
        return tr("immediate")
    if event.delay:
        return tr("delay: {law}", law=_describe(event.delay, system.time_unit))
    value = system.terms.value(event.rate)
    if not written or parse_quantity(written):
        return _shown(event.rate, system)
    return written if value is None else f"{written} = {as_given(value)}"


def _shown(term: int, system: System) -> str:
    """A formula stays in the model's own notation, with its decimal points."""
    text = system.show(term)
    return local_digits(text) if _PLAIN_NUMBER.fullmatch(text) else text


def _effects(event: Event, system: System) -> str:
    texts = []
    for outcome in event.outcomes:
        text = system.show_assignments(outcome) or tr("no change")
        if len(event.outcomes) > 1:
            text = f"{_shown(outcome.probability, system)}: {text}"
        texts.append(text)
    return " | ".join(texts)


def _parts_table(parts: Sequence[PartSummary]) -> Table:
    rows = [(", ".join(part.variables), part.states, part.transitions) for part in parts if not part.closed_form]
    closed_forms = len(parts) - len(rows)
    note = ""
    if closed_forms:
        note = trn(
            "Besides these, {count} component with a closed form.",
            "Besides these, {count} components with a closed form.",
            closed_forms,
        )
    return Table(
        tr("Independent parts"), headings("Variables", "States", "Transitions"), rows, note, brief=0, listing=True
    )


def _equations_table(result: Result) -> Table:
    """Those of the state graph that is drawn. With tests or phases it has none."""
    from statecut.analysis.measures.named_rates import named_rates
    from statecut.formats.equations import plain_right_side, right_sides

    details = result.details
    rows = []
    if not details.system.timeline.moments:
        with contextlib.suppress(LimitError, UndefinedError):
            flows = right_sides(details.whole().graph.chain, named_rates(details, []))
            rows = [(f"dP{state}/dt", plain_right_side(own)) for state, own in enumerate(flows)]
    note = tr("P0 is the probability of the state S0, and so on.")
    return Table(tr("Kolmogorov equations"), headings("Derivative", "Equals"), rows, note, brief=0, listing=True)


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
