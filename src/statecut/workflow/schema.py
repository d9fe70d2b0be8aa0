"""The JSON Schema of the model file, for editors. Its keys come from the readers, so the two cannot drift apart."""

from __future__ import annotations

from collections.abc import Iterable

from statecut.catalogue import METHODS
from statecut.formats.json_schema import VALUE, Schema, either, listed, named, record, rows
from statecut.language.correlations import CORRELATION_KEYS
from statecut.language.distributions import FORMS
from statecut.language.parameters import PARAMETER_KEYS
from statecut.language.source import FORMAT, SETTINGS
from statecut.language.title_block import DOCUMENT_KEYS, LANGUAGES
from statecut.language.units import TIME_UNITS
from statecut.methods.lookup import method_class
from statecut.notations.block_diagrams import DIAGRAM_KEYS
from statecut.notations.common_cause import GROUP_KEYS, MODELS
from statecut.notations.components import COMPONENT_KEYS
from statecut.notations.events import EVENT_KEYS, OUTCOME_KEYS
from statecut.notations.failure_shares import TEST_KEYS
from statecut.notations.gates import GATE_KEYS
from statecut.notations.phases import PHASE_KEYS
from statecut.notations.state import STATE_KEYS
from statecut.notations.subsystems import COPIED_SECTIONS, INSTANCE_KEYS, SUBSYSTEM_KEYS
from statecut.workflow.requirements import REQUIREMENT_KEYS

_BLOCK: Schema = {"$ref": "#/$defs/block"}
_LAWS = {"weibull": record(("shape", "scale", "shift")), "lognormal": record(("median", "sigma"))}


def _lists(keys: Iterable[str]) -> dict[str, Schema]:
    """Keys that each take a list of values."""
    return dict.fromkeys(keys, listed())


def _parameter() -> Schema:
    distributions = {}
    for kind, forms in FORMS.items():
        distributions[kind] = record(key for form in forms for key in form)
    return either(VALUE, record(PARAMETER_KEYS, **distributions))


def _event() -> Schema:
    outcome = record(OUTCOME_KEYS, then=listed())
    delay = either(VALUE, record(("fixed", *_LAWS), **_LAWS))
    return record(EVENT_KEYS, then=listed(), outcomes=listed(outcome), delay=delay)


def _gate() -> Schema:
    keys = ["label"]
    for kind, own_keys in GATE_KEYS.items():
        keys += [kind, *own_keys]
    return record(keys, **_lists((*GATE_KEYS, "running", "dependents", "of")))


def _block() -> Schema:
    blocks = listed(either(VALUE, _BLOCK))
    network = {"type": "array", "items": blocks}
    return record(DIAGRAM_KEYS, series=blocks, parallel=blocks, of=blocks, network=network)


def _sections() -> dict[str, Schema]:
    phase = either(VALUE, record(PHASE_KEYS, then=listed()))
    variable = either(VALUE, record(STATE_KEYS, **_lists(("failed", "values", "range", "tags"))))
    rule_table = rows(())
    component = record(COMPONENT_KEYS, tags=listed(), tests=listed(record(TEST_KEYS)), **_LAWS)
    group = record(GROUP_KEYS, members=listed(), **_lists(MODELS))
    condition = either(VALUE, record(("when", "label")))
    hazard = either(VALUE, record(("when", "label", "severity")))
    reward = either(VALUE, record(("when", "rate", "events", "label"), events=named(VALUE)))
    sections = {
        "parameters": named(listed(_parameter()), "Numbers with units, expressions, lists or distributions."),
        "correlations": listed(record(CORRELATION_KEYS, between=listed())),
        "phases": named(phase, "The stretches of a mission, in order. They then repeat."),
        "state": named(variable, "Variables and their initial values."),
        "events": either(named(_event(), "When each event can fire, how fast, and what it changes."), rule_table),
        "components": named(component, "Shorthand for common behaviour."),
        "common_cause": named(group, "Groups of like components that can fail together."),
        "conditions": named(condition, "Named sub-expressions: the gates of a fault tree."),
        "gates": named(_gate(), "The gates and house events of a fault tree."),
        "diagrams": named(_BLOCK, "Reliability block diagrams."),
        "hazards": named(hazard, "The conditions to analyse."),
        "rewards": named(reward, "A rate earned in states, and amounts earned by events."),
    }
    inner = {name: {"$ref": f"#/$defs/{name}"} for name in (*COPIED_SECTIONS, "parameters", "instances")}
    instance = either(VALUE, record(INSTANCE_KEYS, **{"with": named(listed(_parameter()))}))
    sections["subsystems"] = named(record(SUBSYSTEM_KEYS, inputs=listed(), **inner), "Parts of a model, to use again.")
    sections["instances"] = named(instance, "The uses of subsystems, each with its parameters and inputs.")
    for entry in METHODS:
        sections.update(method_class(entry).schema())
    sections["requirements"] = named(either(VALUE, record(REQUIREMENT_KEYS)), "A limit on any result.")
    return sections


def schema() -> Schema:
    sections = _sections()
    references = {name: {"$ref": f"#/$defs/{name}"} for name in sections}
    variant = record(("label", "description", "cost", "mission_time", *sections), **references)
    top = record(
        (*SETTINGS, "include", *sections, "variants"),
        language={"enum": list(LANGUAGES)},
        document=record(DOCUMENT_KEYS),
        format={"const": FORMAT},
        time_unit={"enum": list(TIME_UNITS)},
        include=listed(),
        variants=named(variant, "Named changes to the design."),
        **references,
    )
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Statecut model",
        **top,
        "$defs": {**sections, "block": _block()},
    }
