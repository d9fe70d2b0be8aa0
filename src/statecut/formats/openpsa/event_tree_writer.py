"""Writes event trees in Open-PSA's format: a fork at each barrier, whose paths collect its fault tree."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple
from xml.etree.ElementTree import Element, SubElement

from statecut.analysis.measures.details import Details
from statecut.analysis.measures.hazards import HazardAnalysis
from statecut.analysis.solving.parts import LifetimePart
from statecut.formats.openpsa.definitions import END_STATE, FREQUENCY
from statecut.formats.openpsa.markup import Names, number_element, set_label
from statecut.language.document import Entries, Node, Text, as_entries
from statecut.language.terms import TRUE
from statecut.language.units import HOURS
from statecut.model.system import Hazard

if TYPE_CHECKING:
    from statecut.methods.event_trees.results import Branch, EventTreeResult


class _Path(NamedTuple):
    """`when` is the term of its further condition."""

    branch: Branch
    when: int

    def state_at(self, barrier: str) -> str:
        if barrier in self.branch.fails:
            return "failure"
        return "success" if barrier in self.branch.works else "bypass"


class _Tree(NamedTuple):
    """`failures` has the term of each barrier that has a condition."""

    name: str
    result: EventTreeResult
    failures: Mapping[str, int]
    paths: Sequence[_Path]

    @property
    def terms(self) -> list[int]:
        return [*self.failures.values(), *(path.when for path in self.paths if path.when != TRUE)]

    @property
    def has_factors(self) -> bool:
        return any(path.branch.factor != 1 for path in self.paths)


class EventTreeWriter:
    """`details` has a hazard for each condition of the trees, beside the model's own, so that it gets a fault tree."""

    def __init__(self, details: Details, results: Mapping[str, EventTreeResult]) -> None:
        self._system = details.system
        self._hazards: dict[int, Hazard] = {}  # by term
        self._taken = set(details.hazards)
        written = details.root.section("event_trees")
        self._trees = [self._tree(name, result, written.section(name)) for name, result in results.items()]
        self.details = details
        if self._hazards:
            engine = details.engine.about(self._hazards)
            added = {hazard.name: HazardAnalysis(engine, hazard) for hazard in self._hazards.values()}
            self.details = Details(details.engine, {**details.hazards, **added}, details.times, details.root)
            self.details.verdict_trees = details.verdict_trees

    def _tree(self, name: str, result: EventTreeResult, fields: Entries) -> _Tree:
        failures = {}
        for barrier, label in result.barriers.items():
            node = fields.section("barriers").get(barrier)
            if isinstance(node, Entries):
                node = node.get("when")
            is_null = isinstance(node, Text) and node.text in ("null", "~")
            if node is not None and not is_null:
                failures[barrier] = self._term(node, f"{name}.{barrier}", label and f"Fails: {label}")
        written_paths: list[Node] = []
        for sequence in result.sequences:
            entry = fields.section("sequences").section(sequence)
            written_paths += entry.list("paths") if "paths" in entry else [entry]
        paths = []
        for branch, written in zip(result.branches, written_paths, strict=True):
            node = as_entries(written, "a path").get("when")
            when = self._term(node, f"{name}.{branch.sequence}", "") if node and branch.when else TRUE
            paths.append(_Path(branch, when))
        return _Tree(name, result, failures, paths)

    def _term(self, node: Node, wish: str, label: str) -> int:
        term = self._system.scope.condition(node)
        if term not in self._hazards:
            name = wish
            while name in self._taken:
                name += "'"
            self._taken.add(name)
            self._hazards[term] = Hazard(name, term, node.place, label)
        return term

    def write(self, root: Element, top_gates: Mapping[str, str], notes: list[str]) -> None:
        """`top_gates` has the name in the file of each hazard of `details`."""
        gates = {term: top_gates[hazard.name] for term, hazard in self._hazards.items()}
        tree_names = Names()
        sequence_names = Names()  # all trees of a file share them
        for tree in self._trees:
            name = tree_names.of_event(tree.name)
            event = SubElement(root, "define-initiating-event", {"name": name, "event-tree": name})
            set_label(event, tree.result.label)
            if tree.result.frequency is not None:
                per_hour = tree.result.frequency / float(HOURS[self._system.time_unit])
                _add_attribute(event, FREQUENCY, repr(per_hour))
            _Forks(tree, gates, sequence_names).write(SubElement(root, "define-event-tree", name=name))
            if not all(self._is_static(term) for term in tree.terms):
                reason = "its faults depend on each other, or on events"
                notes.append(f"The file may not give the probabilities of the sequences of '{tree.name}': {reason}.")
            if tree.terms and tree.has_factors:
                notes.append(f"Event tree '{tree.name}' collects both formulas and numbers, which SCRAM refuses.")

    def _is_static(self, term: int) -> bool:
        """Barriers that are each exported well may still depend on each other in a way that the file loses."""
        engine = self.details.hazard(self._hazards[term].name).written_engine
        return all(isinstance(engine.parts[number], LifetimePart) for number in engine.parts_of([term]))


class _Forks:
    """Writes one event tree. Paths share their forks for as long as they agree."""

    def __init__(self, tree: _Tree, gates: Mapping[int, str], sequence_names: Names) -> None:
        self._tree = tree
        self._gates = gates
        self._sequences = {name: sequence_names.of((tree.name, name), name) for name in tree.result.sequences}
        self._event_names = Names()
        self._events = {name: self._event_names.of_event(name) for name in tree.result.barriers}
        self._last_event = ""  # tells apart the paths that agree at all barriers, if there are any

    def write(self, container: Element) -> None:
        result = self._tree.result
        initial_state = Element("initial-state")
        self._fill(initial_state, self._tree.paths, list(result.barriers))
        for barrier, label in result.barriers.items():
            set_label(SubElement(container, "define-functional-event", name=self._events[barrier]), label)
        if self._last_event:
            SubElement(container, "define-functional-event", name=self._last_event)
        for name, outcome in result.sequences.items():
            sequence = SubElement(container, "define-sequence", name=self._sequences[name])
            set_label(sequence, outcome.label)
            if outcome.end:
                _add_attribute(sequence, END_STATE, outcome.end)
        container.append(initial_state)

    def _fill(self, parent: Element, paths: Sequence[_Path], barriers: Sequence[str]) -> None:
        asked = [barrier for barrier in barriers if any(path.state_at(barrier) != "bypass" for path in paths)]
        if not asked:
            self._finish(parent, paths)
            return
        barrier, *later = asked
        fork = SubElement(parent, "fork", {"functional-event": self._events[barrier]})
        for state in ("success", "failure", "bypass"):
            following = [path for path in paths if path.state_at(barrier) == state]
            if not following:
                continue
            element = SubElement(fork, "path", state=state)
            if barrier in self._tree.failures and state != "bypass":
                collected = SubElement(element, "collect-formula")
                formula = SubElement(collected, "not") if state == "success" else collected
                SubElement(formula, "gate", name=self._gates[self._tree.failures[barrier]])
            self._fill(element, following, later)

    def _finish(self, parent: Element, paths: Sequence[_Path]) -> None:
        if len(paths) > 1:
            self._last_event = self._event_names.of(None, "case")
            fork = SubElement(parent, "fork", {"functional-event": self._last_event})
            for number, path in enumerate(paths, 1):
                self._finish(SubElement(fork, "path", state=f"case-{number}"), [path])
            return
        branch, when = paths[0]
        if when != TRUE:
            SubElement(SubElement(parent, "collect-formula"), "gate", name=self._gates[when])
        if self._tree.has_factors:  # on every path, since SCRAM leaves one without a number out of a sum
            SubElement(parent, "collect-expression").append(number_element(branch.factor))
        SubElement(parent, "sequence", name=self._sequences[branch.sequence])


def _add_attribute(parent: Element, name: str, value: str) -> None:
    SubElement(SubElement(parent, "attributes"), "attribute", name=name, value=value)
