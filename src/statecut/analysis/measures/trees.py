"""Fault trees with a probability at every gate."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.analysis.measures.cuts import Cuts, TokenProbabilities
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import SHARED, Engine
from statecut.analysis.solving.parts import Part
from statecut.analysis.solving.untied import UntiedModel
from statecut.errors import LimitError, ModelError, Place, UndefinedError, nearest
from statecut.kernels import Array
from statecut.language.namespace import Sketch
from statecut.language.terms import CONNECTIVES, FALSE, TRUE, Terms
from statecut.logic import factoring
from statecut.logic.builder import Choice
from statecut.logic.diagram import Diagram
from statecut.model.system import UNDEVELOPED, Hazard, System, Variable
from statecut.records import UNLISTED, Record

STYLES = ("auto", "written", "factored", "flat", "binary")
_SHAPES = {"flat": factoring.flat, "binary": factoring.binary, "factored": factoring.factored}
_MOST_FACTORED = 20_000
_GATE_NODES = 8_000_000
_BATCH = 64  # terms that are evaluated together on a part's states


@dataclass(frozen=True)
class TreeNode(Record):
    """`kind` is and, or, atleast or not for a gate, and basic, condition, undeveloped, true or false for a leaf.

    `symbol` marks an AND gate as an inhibit, a basic event as undeveloped, and a constant as a house event.
    """

    kind: str
    name: str
    label: str = ""
    inputs: tuple[str, ...] = ()
    needed: int = 0
    probability: float | None = None
    symbol: str = ""
    term: int = field(default=FALSE, metadata=UNLISTED, repr=False, compare=False)


@dataclass(frozen=True)
class FaultTree(Record):
    """`nodes` are keyed by identifier, inputs before their gates. Probabilities are at `time`."""

    hazard: str
    top: str
    nodes: Mapping[str, TreeNode]
    style: str
    time: float | None
    is_exact: bool
    has_independent_events: bool
    notes: tuple[str, ...]
    basis: str = ""  # what the numbers are, if they are those of a verdict and not probabilities at a time


class _Logic(NamedTuple):
    """The term that is drawn, and how many cut sets it leaves out. With `sketches`, they are drawn in its place."""

    root: int
    left_out: int = 0
    sketches: Mapping[int, Sketch] = {}  # by number, inputs first and the root last

    @property
    def roots(self) -> list[int]:
        """The terms that are drawn as the engine has them."""
        if not self.sketches:
            return [self.root]
        return [value.term for sketch in self.sketches.values() for value in sketch.inputs if value.sketch is None]


def fault_tree(
    engine: Engine,
    hazard: Hazard,
    cuts: Cuts | None,
    style: str,
    time: float | None,
    ranking: TokenProbabilities | None = None,
    houses: bool = False,
    untied: UntiedModel | None = None,
) -> FaultTree:
    """`cuts` may be None only for the written style. Without a time, `ranking` picks among too many cut sets.

    Without `houses`, the tree is that which is left once its house events are set. An `untied` model gives the
    probabilities of a written tree.
    """
    if style not in STYLES:
        raise ModelError(f"there is no tree style '{style}'", remedy=nearest(style, STYLES))
    notes = []
    has_consequences = cuts is not None and any(index in cuts.system.causes for index in cuts.condition.engine.part_of)
    if untied or (has_consequences and style == "written"):
        notes.append("The inputs may also fail as a consequence of other faults. The factored tree shows the causes.")
        cuts = None
    elif cuts is not None:
        engine = cuts.condition.engine
    drawing = TermDrawing(engine.system)
    logic = _as_written(hazard, engine.system, houses)
    if style == "auto":
        as_written = cuts is None or (not has_consequences and cuts.sets.is_plain and drawing.is_of_faults(logic))
        style = "written" if as_written else "factored"
    is_exact = True
    if style != "written":
        assert cuts is not None
        tokens = ranking if time is None else cuts.token_probabilities(np.array([time]))
        logic = _from_cut_sets(cuts, style, tokens)
        is_exact = cuts.is_exact and not logic.left_out
        if not cuts.is_exact:
            notes.append(
                "The tree is not exact: some reachable state holds a cut set and is safe. "
                "The top shows the hazard's own probability."
            )
    shown = [*drawing.walk(logic), *(sketch.term for sketch in logic.sketches.values()), hazard.term]
    chances = {}
    if time is not None:
        idle = _switched_off(logic, engine.system.terms)
        live = [term for term in shown if term not in idle]
        if untied:
            rewritten = {term: untied.rewritten(term) for term in live}
            found = term_probabilities(
                untied.engine, untied.hazard(hazard), list(rewritten.values()), time, None, notes
            )
            chances = {term: found[new] for term, new in rewritten.items() if new in found}
        else:
            chances = term_probabilities(engine, hazard, live, time, cuts, notes)
        chances |= _idle_probabilities(engine, hazard, [term for term in shown if term in idle], time, notes)
    if logic.left_out:
        notes.append(
            f"The {logic.left_out:,} least probable cut sets stand as one undeveloped event. "
            "Raise --max-cut-sets to draw more."
        )
    nodes = drawing.nodes(hazard, logic, style, chances)
    is_independent = is_exact and cuts is not None and cuts.sets.is_plain
    return FaultTree(hazard.name, "top", nodes, style, time, is_exact, is_independent, tuple(notes))


def _as_written(hazard: Hazard, system: System, houses: bool) -> _Logic:
    every_sketch = system.scope.sketches
    if hazard.sketch is None or every_sketch[hazard.sketch].term != hazard.term:
        return _Logic(hazard.term)
    numbers = {hazard.sketch}
    for number in range(hazard.sketch, -1, -1):  # a gate comes after its inputs
        if number in numbers:
            numbers.update(value.sketch for value in every_sketch[number].inputs if value.sketch is not None)
    logic = _Logic(hazard.term, sketches={number: every_sketch[number] for number in sorted(numbers)})
    terms = [*logic.roots, *(sketch.term for sketch in logic.sketches.values())]
    has_constants = FALSE in terms or TRUE in terms
    return _Logic(hazard.term) if has_constants and not houses else logic


def _from_cut_sets(cuts: Cuts, style: str, tokens: TokenProbabilities | None) -> _Logic:
    """The leading cut sets as one term, in the shape of a style."""
    system = cuts.system
    most = cuts.condition.engine.settings.max_cut_sets
    if style == "factored" and cuts.count <= _MOST_FACTORED:
        most = max(most, _MOST_FACTORED)
    chosen = [cuts.variables(cut) for cut in itertools.islice(cuts.in_order(tokens, 0), most)]
    chosen.sort(key=lambda variables: (len(variables), sorted(variables)))
    products = [tuple(system.fault(index) for index in sorted(variables)) for variables in chosen]
    return _Logic(_SHAPES[style](system.terms, products), cuts.count - len(chosen))


class TermDrawing:
    """Turns the terms of a system into gates and leaves."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._faults: dict[int, Variable] = {
            system.fault(index): variable for index, variable in enumerate(system.variables) if variable.failed
        }
        # In reverse, so that the first of several names for one term wins.
        self._condition_names = {term: name for name, term in reversed(system.conditions.items())}
        self._hazards = {hazard.term: hazard for hazard in reversed(system.hazards.values())}

    def _is_gate(self, term: int) -> bool:
        if term in self._faults:
            return False
        terms = self._system.terms
        is_xor = terms.operator[term] == "ne" and all(terms.boolean[argument] for argument in terms.arguments[term])
        return is_xor or terms.operator[term] in CONNECTIVES

    def walk(self, logic: _Logic) -> list[int]:
        """The terms that get a node, inputs first."""
        return self._system.terms.below(logic.roots, lambda term: not self._is_gate(term))

    def is_of_faults(self, logic: _Logic) -> bool:
        """Whether every leaf is a basic event."""
        return all(term in self._faults or self._is_gate(term) for term in self.walk(logic))

    def nodes(self, hazard: Hazard, logic: _Logic, style: str, chances: Mapping[int, float]) -> dict[str, TreeNode]:
        """The root itself becomes the top where it can. Otherwise an OR gate is put above it."""
        keys = {term: f"n{number}" for number, term in enumerate(self.walk(logic), 1)}
        nodes = {key: self._node(term, keys, chances.get(term), term == logic.root) for term, key in keys.items()}
        root_key = self._add_sketches(logic, keys, nodes, chances) if logic.sketches else keys[logic.root]
        root = nodes[root_key]
        can_take_rest = root.kind == "or" and style != "binary"
        if root.inputs and (can_take_rest or not logic.left_out):
            gate = nodes.pop(root_key)
        else:
            gate = TreeNode("or", "", inputs=(root_key,))
        inputs = gate.inputs
        if logic.left_out:
            nodes["rest"] = TreeNode("undeveloped", f"{logic.left_out:,} more cut sets")
            inputs += ("rest",)
        chance = chances.get(hazard.term)
        label = hazard.label or (gate.label if logic.sketches else "")
        nodes["top"] = replace(gate, name=hazard.name, label=label, inputs=inputs, probability=chance, term=hazard.term)
        return nodes

    def node_of(self, term: int) -> TreeNode:
        """One node by itself. Its inputs are the numbers of their terms."""
        arguments = self._system.terms.arguments[term] if self._is_gate(term) else ()
        return self._node(term, {argument: str(argument) for argument in arguments}, None, is_root=False)

    def _add_sketches(
        self, logic: _Logic, keys: Mapping[int, str], nodes: dict[str, TreeNode], chances: Mapping[int, float]
    ) -> str:
        """Adds a node for each sketch, and returns the key of the root."""
        own_keys = {number: f"n{position}" for position, number in enumerate(logic.sketches, len(keys) + 1)}
        for number, sketch in logic.sketches.items():
            inputs = tuple(keys[each.term] if each.sketch is None else own_keys[each.sketch] for each in sketch.inputs)
            label = self._system.labels.get(sketch.name, "")
            chance = float(sketch.term) if sketch.term in (FALSE, TRUE) else chances.get(sketch.term)
            nodes[own_keys[number]] = TreeNode(
                sketch.kind, sketch.name, label, inputs, sketch.needed, chance, sketch.symbol, sketch.term
            )
        return own_keys[max(own_keys)]

    def _node(self, term: int, keys: Mapping[int, str], chance: float | None, is_root: bool) -> TreeNode:
        system = self._system
        terms = system.terms
        if term in self._faults:
            variable = self._faults[term]
            symbol = UNDEVELOPED if UNDEVELOPED in variable.tags else ""
            return TreeNode("basic", variable.name, variable.label, probability=chance, symbol=symbol, term=term)
        if term in (FALSE, TRUE):
            name = "always" if term == TRUE else "never"
            return TreeNode(system.show(term), name, probability=float(term), term=term)
        name = self._condition_names.get(term, "")
        label = system.labels.get(name, "")
        if not name and term in self._hazards and not is_root:
            name = self._hazards[term].name
            label = self._hazards[term].label
        if not self._is_gate(term):
            return TreeNode("condition", name or system.show(term), label, probability=chance, term=term)
        kind = terms.operator[term] if terms.operator[term] in CONNECTIVES else "xor"
        inputs = tuple(keys[argument] for argument in terms.arguments[term])
        return TreeNode(kind, name, label, inputs, int(terms.datum[term]), chance, term=term)


def static_probability(tree: FaultTree, chances: Mapping[str, float] | None = None) -> float:
    """The top's probability if the basic events were independent, as any static tool takes them to be.

    `chances` replace those that the tree has for them.
    """
    terms = Terms()
    term_of: dict[str, int] = {}
    choices = {}
    weights = {}
    for number, (key, node) in enumerate(tree.nodes.items()):
        inputs = [term_of[child] for child in node.inputs]
        if node.kind == "basic":
            term_of[key] = terms.equals(number, [1])
            choices[number] = Choice(2, {term_of[key]: [False, True]})
            chance = (chances or {}).get(node.name, node.probability or 0.0)
            weights[number] = np.array([[1 - chance], [chance]])
        elif node.kind == "xor":
            either = terms.make("or", *inputs)
            both = terms.make("and", *inputs)
            term_of[key] = terms.make("and", either, terms.make("not", both))
        elif node.kind == "atleast":
            term_of[key] = terms.at_least(node.needed, inputs)
        elif inputs:
            term_of[key] = terms.make(node.kind, *inputs)
        else:
            term_of[key] = TRUE if node.kind == "true" else FALSE
    diagram = Diagram(terms, [term_of[tree.top]], choices, limits.limit("nodes"))
    return float(diagram.probability(weights, 1)[0, 0])


def term_probabilities(
    engine: Engine, hazard: Hazard, terms: list[int], time: float, cuts: Cuts | None, notes: list[str]
) -> dict[int, float]:
    """Those of the terms that can be had. If the gates' cannot, that is added to the `notes`."""
    times = np.array([time])
    by_home: dict[int, list[int]] = {}
    for term in dict.fromkeys(terms):
        if term == hazard.term or not engine.system.terms.partial[term]:
            by_home.setdefault(engine.home(term), []).append(term)
    found: dict[int, float] = {}
    for home, own in by_home.items():
        if home >= 0:
            found |= _within_part(engine.parts[home], own, times, hazard.place)
    shared = by_home.get(SHARED, [])
    if shared:
        try:
            order = cuts.condition.diagram.order if cuts else None
            condition = Condition(engine, shared, hazard.place, order or (), order=order, max_nodes=_GATE_NODES)
            rows, _ = condition.probability(times)
            found.update(zip(shared, rows[:, 0].tolist()))
        except LimitError:
            notes.append("The inner gates show no probabilities, since their diagrams together are too large.")
    if cuts and hazard.term not in found:
        rows, _ = cuts.condition.probability(times)
        found[hazard.term] = float(rows[0, 0])
    return found


def _switched_off(logic: _Logic, terms: Terms) -> set[int]:
    """The terms that read a variable which house events have taken out of the hazard."""
    if not logic.sketches:
        return set()
    needed = set(terms.support([logic.root]))
    found: set[int] = set()
    for term in terms.below([*logic.roots, *(sketch.term for sketch in logic.sketches.values())]):
        is_idle_variable = terms.operator[term] == "variable" and terms.datum[term] not in needed
        if is_idle_variable or not found.isdisjoint(terms.arguments[term]):
            found.add(term)
    return found


def _idle_probabilities(
    engine: Engine, hazard: Hazard, terms: list[int], time: float, notes: list[str]
) -> dict[int, float]:
    """Those of terms that the hazard's own engine may know nothing of."""
    if not terms:
        return {}
    try:
        return term_probabilities(engine.about(terms), hazard, terms, time, None, notes)
    except (LimitError, UndefinedError) as error:
        notes.append(f"What the house events switch off shows no probabilities, since {error.cause}.")
        return {}


def _within_part(part: Part, terms: list[int], times: Array, place: Place) -> dict[int, float]:
    """The probabilities, at the first of the times, of terms that read one part alone."""
    rows, _ = part.distribution(times)
    found = {}
    for start in range(0, len(terms), _BATCH):
        batch = terms[start : start + _BATCH]
        for term, mask in zip(batch, part.evaluate(batch, place)):
            found[term] = min(float(rows[0] @ mask), 1.0)
    return found
