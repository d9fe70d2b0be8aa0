"""A fault tree as it is written, for the page to draw and to edit. It needs no valid model."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Callable
from functools import cached_property, partial

from statecut.analysis.measures.trees import TermDrawing
from statecut.errors import NOWHERE, StatecutError
from statecut.language.document import Text
from statecut.model.system import System
from statecut.result import Result
from statecut.web.editing.formulas import ALIAS, OPERAND, Gate
from statecut.web.editing.logic import Address, find, gate_kind, read_gate
from statecut.web.editing.nodes import PictureNode, add_probabilities, definition_of, entry_fields, term_of
from statecut.web.editing.paths import at, fields_of, mapping_at
from statecut.web.editing.source import Source

_MOST_NODES = 20_000
_LONGEST_FORMULA = 200


def tree_picture(source: Source, hazard: str, result: Result | None) -> dict[str, object]:
    tree = _Tree(source, result)
    top = tree.top(hazard)
    if result:
        add_probabilities(tree.nodes, tree.terms(), result, hazard)
    return {"top": top, "nodes": tree.nodes}


class _Tree:
    """A named node has its name as its key. Any other has its parent's, and its position."""

    def __init__(self, source: Source, result: Result | None) -> None:
        self.nodes: dict[str, PictureNode] = {}
        self._source = source
        self._result = result
        self._formulas: dict[str, str] = {}
        self._keys_of_terms: dict[int, str] = {}
        self._pending: deque[Callable[[], None]] = deque()  # a tree may be deeper than Python's stack

    @cached_property
    def _system(self) -> System | None:
        return self._result.details.system if self._result else self._source.system

    @cached_property
    def _drawing(self) -> TermDrawing:
        assert self._system is not None
        return TermDrawing(self._system)

    def top(self, hazard: str) -> str:
        data = self._source.data
        own = find(data, hazard)
        is_same_gate = fields_of(data, ["hazards", hazard]).get("when") == hazard
        if own and (own.section == "hazards" or is_same_gate):
            key = self._operand(hazard, hazard)
        elif hazard in mapping_at(data, "hazards"):
            key = f"hazard {hazard}"
            self._define(key, Address("hazards", hazard))
        else:
            key = hazard
            self._generated(key, hazard, is_named=True)
        while self._pending:
            self._pending.popleft()()
        return key

    def terms(self) -> dict[str, int]:
        assert self._system is not None
        found = {key: term_of(self._system, formula) for key, formula in self._formulas.items()}
        known = {key: term for key, term in found.items() if term is not None}
        return {key: term for term, key in self._keys_of_terms.items()} | known

    def _operand(self, text: str, key: str) -> str:
        """Returns its key, which is the one given unless it has a name."""
        address = find(self._source.data, text)
        if address:
            if text not in self.nodes:
                self.nodes[text] = PictureNode()
                self._pending.append(partial(self._define, text, address))
            return text
        is_named = self._system is not None and text in self._system.scope.places
        key = text if is_named else key
        if key not in self.nodes:
            self._generated(key, text, is_named)
        return key

    def _define(self, key: str, address: Address) -> None:
        data = self._source.data
        node = self.nodes[key] = {**entry_fields(self._source, address.path), "name": address.name, "address": address}
        self._formulas[key] = address.name if key == address.name else node["values"].get("when", "")
        gate = read_gate(data, address)
        if gate:
            self._fill(key, gate, address)
        elif address.section == "gates":
            node["kind"] = gate_kind(at(data, address.path)) or "undefined"
        elif address.section == "components":
            node["kind"] = "undeveloped" if node["values"].get("undeveloped") in ("true", "yes") else "basic"
        else:
            node["kind"] = {"state": "variable", "diagrams": "diagram"}[address.section]

    def _fill(self, key: str, gate: Gate, address: Address) -> None:
        node = self.nodes[key]
        node.update({"kind": gate.kind, "needed": gate.needed, "inputs": []})
        for position, child in enumerate(gate.inputs):
            own_key = f"{key}/{position}"
            if child.kind == OPERAND:
                node["inputs"].append(self._operand(child.name, own_key))
                continue
            inner = address._replace(route=[*address.route, position])
            self.nodes[own_key] = PictureNode(name="", address=inner, line=node["line"])
            self._formulas[own_key] = child.text or ""
            self._fill(own_key, child, inner)
            node["inputs"].append(own_key)

    def _generated(self, key: str, text: str, is_named: bool) -> None:
        """What the file does not define under that very name: a member of a range, several, or a formula."""
        system = self._system
        self.nodes[key] = node = PictureNode(name=text, kind="formula", is_formula=not is_named)
        if system is None:
            return
        members: list[str] = list(system.scope.members(text))
        if not members and " for " in text:
            with contextlib.suppress(StatecutError):
                members = system.scope.names(Text(text, NOWHERE))
        if members:
            node["kind"] = "group"
            node["inputs"] = [self._operand(name, name) for name in members]
            return
        hazard = system.hazards.get(text)
        term = hazard.term if hazard else term_of(system, text)
        if term is not None:
            self._formulas[key] = text
            self._keys_of_terms.setdefault(term, key)
            self._expand(key, term, text if is_named else "")

    def _expand(self, key: str, term: int, name: str) -> None:
        drawn = self._drawing.node_of(term)
        node = self.nodes[key]
        if name:
            node.update(definition_of(self._source, self._system, name))
        kinds = {"atleast": "vote", "condition": "formula", "true": "house", "false": "house"}
        node.update({"kind": drawn.symbol or kinds.get(drawn.kind, drawn.kind), "needed": str(drawn.needed)})
        node["label"] = drawn.label
        if name and drawn.name and drawn.name != name and find(self._source.data, drawn.name):
            node.update({"kind": ALIAS, "inputs": [self._operand(drawn.name, drawn.name)]})
        elif drawn.inputs and len(self.nodes) < _MOST_NODES:
            node["inputs"] = [self._term(int(each), f"{key}/{position}") for position, each in enumerate(drawn.inputs)]

    def _term(self, term: int, key: str) -> str:
        if term in self._keys_of_terms:
            return self._keys_of_terms[term]
        assert self._system is not None
        drawn = self._drawing.node_of(term)
        name = "" if drawn.kind == "condition" and drawn.name not in self._system.scope.places else drawn.name
        if name and term_of(self._system, name) == term:
            if find(self._source.data, name) or name in self.nodes:
                return self._operand(name, name)
            key = name
        self._keys_of_terms[term] = key
        self.nodes[key] = PictureNode(name=drawn.name[:_LONGEST_FORMULA])
        self._pending.append(partial(self._expand, key, term, name if key == name or "." in name else ""))
        return key
