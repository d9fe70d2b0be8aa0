"""Writes each hazard's fault tree, and the event trees, in Open-PSA's Model Exchange Format."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from statecut.analysis.measures.details import Details
from statecut.analysis.measures.trees import FaultTree
from statecut.errors import ModelError, listing
from statecut.formats.openpsa.event_tree_writer import EventTreeWriter
from statecut.formats.openpsa.markup import Names, number_element, set_label
from statecut.formats.static_trees import caveat_of, failed_at, law_of, no_probability, require_writable
from statecut.language.units import HOURS
from statecut.model.lifetimes import Exponential, Lifetime, Share, Tested, Weibull

if TYPE_CHECKING:
    from statecut.methods.event_trees.results import EventTreeResult

_REFERENCE_TAGS = {"basic": "basic-event", "true": "house-event", "false": "house-event"}


class _ModelData(NamedTuple):
    element: Element
    chances: dict[str, float]  # what the file gives at the trees' time, for each basic event that has a law
    frozen: list[str]  # the other basic events, which hold their probability at that time


def write_openpsa(details: Details, event_trees: Mapping[str, EventTreeResult], style: str, notes: list[str]) -> str:
    system = details.system
    names = Names()
    event_tree_writer = EventTreeWriter(details, event_trees)
    details = event_tree_writer.details
    trees = [details.fault_tree(name, style) for name in details.hazards]
    if not trees and not event_trees:
        raise ModelError("the model has no hazard", remedy="Add a 'hazards' or an 'event_trees' section.")
    time = trees[0].time if trees else None
    chances = _basic_events(trees)
    for name in chances:  # basic events have the first choice of names
        names.of_event(name)
    root = Element("opsa-mef")
    set_label(root, system.name)
    data = _model_data(details, chances, time, names)
    top_gates = {}
    for tree in trees:
        require_writable(tree)
        caveat = caveat_of(tree, data.chances, details)
        if caveat:
            notes.append(caveat)
        top_gates[tree.hazard] = _TreeWriter(root, tree, names).write(caveat)
    event_tree_writer.write(root, top_gates, notes)
    root.append(data.element)
    if data.frozen:
        note = (
            f"{len(data.frozen):,} basic events have no Open-PSA model and hold their "
            f"probability at {time:g} {system.time_unit}: {listing(data.frozen)}."
        )
        notes.append(note)
        set_label(root, f"{system.name}. {note}")
    hours = (system.mission_time or 0) * float(HOURS[system.time_unit])
    if hours and not math.isclose(hours, HOURS["y"]):
        notes.append(f"The format has no mission time. Analyse the file for {hours:.12g} h, and not the default year.")
    if details.verdict_trees:
        notes.append("The file carries no flights, exposure or averaging, so it does not give the safety verdicts.")
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _basic_events(trees: list[FaultTree]) -> dict[str, float | None]:
    """The probability of each basic event of some trees."""
    chances = {}
    for tree in trees:
        for node in tree.nodes.values():
            if node.kind == "basic":
                chances[node.name] = node.probability
    return chances


def _model_data(details: Details, chances: Mapping[str, float | None], time: float | None, names: Names) -> _ModelData:
    """Defines each basic event by its law, or else by its probability at the time."""
    system = details.system
    hours = float(HOURS[system.time_unit])
    data = _ModelData(Element("model-data"), {}, [])
    for index, variable in enumerate(system.variables):
        if variable.name not in chances:
            continue
        name = names.of_event(variable.name)
        event = SubElement(data.element, "define-basic-event", name=name)
        if variable.label:
            set_label(event, variable.label)
        elif name != variable.name:
            set_label(event, variable.name)
        chance = chances[variable.name]
        law = law_of(index, details, chance, time)
        formula = None if law is None else _law_element(law, hours)
        if law is not None and formula is not None:
            event.append(formula)
            data.chances[variable.name] = 0.0 if time is None else failed_at(law, time)
        elif chance is not None:
            event.append(number_element(chance))
            data.frozen.append(variable.name)
        else:
            raise no_probability(variable, details)
    return data


class _TreeWriter:
    """Adds one fault tree to the root."""

    def __init__(self, root: Element, tree: FaultTree, names: Names) -> None:
        self.tree = tree
        self.names = names
        name = names.of(("tree", tree.hazard), f"{tree.hazard}-tree")
        self.container = SubElement(root, "define-fault-tree", name=name)

    def write(self, label: str) -> str:
        """Returns the name of the top gate."""
        set_label(self.container, label)
        for key, node in reversed(list(self.tree.nodes.items())):  # the top comes first
            if node.kind in ("true", "false"):
                event = SubElement(self.container, "define-house-event", name=self._name(key))
                SubElement(event, "constant", value=node.kind)
            elif node.inputs:
                self._gate(key)
        return self._name(self.tree.top)

    def _gate(self, key: str) -> None:
        node = self.tree.nodes[key]
        gate = SubElement(self.container, "define-gate", name=self._name(key))
        set_label(gate, node.label)
        if len(node.inputs) == 1 and node.kind != "not":
            formula = gate
        elif node.kind == "atleast":
            formula = SubElement(gate, "atleast", min=str(node.needed))
        else:
            formula = SubElement(gate, node.kind)
        seen = set()
        for position, child in enumerate(node.inputs):
            if child in seen:  # the format forbids a repeated input, though a vote counts it twice
                twin_name = self.names.of((self.tree.hazard, key, position), f"{self._name(child)}-again")
                twin = SubElement(self.container, "define-gate", name=twin_name)
                self._refer(twin, child)
                SubElement(formula, "gate", name=twin_name)
            else:
                self._refer(formula, child)
            seen.add(child)

    def _name(self, key: str) -> str:
        node = self.tree.nodes[key]
        if node.kind == "basic":
            return self.names.of_event(node.name)
        hazard = self.tree.hazard
        return self.names.of((hazard, key), node.name or f"{hazard}-{key}")

    def _refer(self, parent: Element, key: str) -> None:
        tag = _REFERENCE_TAGS.get(self.tree.nodes[key].kind, "gate")
        SubElement(parent, tag, name=self._name(key))


def _built_in(tag: str, *arguments: float) -> Element:
    law = Element(tag)
    law.extend([number_element(argument) for argument in arguments])
    SubElement(law, "system-mission-time")
    return law


def _law_element(law: Lifetime, hours: float) -> Element | None:
    """The built-in model that equals the lifetime, if there is one. Open-PSA counts in hours."""
    match law:
        case Share():
            whole = _law_element(law.whole, hours)
            if whole is None:
                return None
            product = Element("mul")
            product.extend([number_element(law.share), whole])
            return product
        case Exponential():
            return _exponential_element(law, hours)
        case Weibull():
            return _built_in("Weibull", law.scale * hours, law.shape, law.shift * hours)
        case Tested():
            rates = [rate / hours for rate in (law.rate, law.repair_rate) if np.isfinite(rate)]
            return _built_in("periodic-test", *rates, law.interval * hours, law.first * hours)
    return None


def _exponential_element(law: Exponential, hours: float) -> Element | None:
    _, failed_at_start = law.start
    if not law.rate:
        return None if law.repair_rate else number_element(failed_at_start)
    if law.repair_rate or law.on_demand:
        return _built_in("GLM", failed_at_start, law.rate / hours, law.repair_rate / hours)
    return _built_in("exponential", law.rate / hours)
