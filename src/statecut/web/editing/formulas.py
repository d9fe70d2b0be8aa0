"""A gate, whether it is written under `gates` or as part of a formula. What no edit touches keeps its spelling."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from statecut.errors import ModelError
from statecut.language.expressions import NAME, syntax_tree

if TYPE_CHECKING:
    from lark import Token, Tree

OPERAND = ""  # the kind of a name, or of a formula that is no gate
ALIAS = "is"  # that of a definition that is just one operand
FORMULA_KINDS = ("or", "and", "vote", "not")
_RULES = {"either": "or", "both": "and"}
_FUNCTIONS = {"any": "or", "all": "and", "atleast": "vote"}


@dataclass
class Gate:
    """`text` is how it was written, and is None once it has changed. `joint` is its operator, with the spaces."""

    kind: str
    inputs: list[Gate] = field(default_factory=list)
    needed: str = ""
    text: str | None = None
    joint: str = ""
    has_brackets: bool = False

    @property
    def name(self) -> str:
        """That of an operand, without its quotes."""
        text = self.text or ""
        return text[1:-1] if re.fullmatch(r'"[^"]+"', text) else text


def operand(text: str) -> Gate:
    return Gate(OPERAND, text=text)


def read_formula(text: str) -> Gate:
    tree = None if re.fullmatch(NAME, text) else syntax_tree(text)
    top = _gate(tree.children[0], text) if tree else operand(text)  # type: ignore[arg-type]
    if top.kind != OPERAND:
        return top
    return Gate(ALIAS, [operand(text)] if text else [], text=text)


def _gate(node: Tree[Token], text: str) -> Gate:
    from lark import Tree

    gate = operand(text[node.meta.start_pos : node.meta.end_pos])
    gate.has_brackets = getattr(node.meta, "container_start_pos", node.meta.start_pos) < node.meta.start_pos
    parts = [child for child in node.children if isinstance(child, Tree)]
    word = node.children[0]
    if node.data in _RULES:
        gate.kind = _RULES[node.data]
        operator = re.search(r"\s*[^\s()]+\s*", text[parts[0].meta.end_pos : parts[1].meta.start_pos])
        gate.joint = operator[0] if operator and "\n" not in operator[0] else f" {gate.kind} "
    elif node.data == "unary" and getattr(word, "type", "") == "NOT":
        gate.kind = "not"
    elif node.data == "call" and str(word).lower() in _FUNCTIONS:
        gate.kind = _FUNCTIONS[str(word).lower()]
        gate.joint = ","
        if gate.kind == "vote":
            threshold = parts.pop(0)
            gate.needed = text[threshold.meta.start_pos : threshold.meta.end_pos]
    if gate.kind != OPERAND:
        gate.inputs = [_gate(part, text) for part in parts]
    return gate


def stands_for_several(gate: Gate) -> bool:
    return gate.kind == OPERAND and re.search(rf"\sfor\s+{NAME}\s+in\s[^()]*$", gate.text or "") is not None


def written(gate: Gate) -> str:
    if gate.text is not None:
        return gate.text
    if not gate.inputs:
        raise ModelError("a gate in a formula needs an input", remedy="Add another input first, or delete the gate.")
    if gate.kind == ALIAS:
        return written(gate.inputs[0])
    if gate.kind == "not":
        if len(gate.inputs) > 1:
            raise ModelError("a NOT gate has one input", remedy="Put an OR or an AND gate under it.")
        return f"not {_within(gate.inputs[0], gate)}"
    listed = ", ".join(map(written, gate.inputs))
    if gate.kind == "vote":
        return f"atleast({gate.needed}, {listed})"
    if _is_call(gate):
        return f"{'any' if gate.kind == 'or' else 'all'}({listed})"
    return (gate.joint or f" {gate.kind} ").join(_within(each, gate) for each in gate.inputs)


def _is_call(gate: Gate) -> bool:
    """A call keeps the kind of a gate that has one input."""
    return gate.joint == "," or len(gate.inputs) == 1 or any(map(stands_for_several, gate.inputs))


def _within(gate: Gate, parent: Gate) -> str:
    is_infix = gate.kind in _RULES.values() and not _is_call(gate)
    binds_tighter = (gate.kind, parent.kind) == ("and", "or") and gate.text is not None
    needs_brackets = gate.has_brackets or (is_infix and not binds_tighter)
    return f"({written(gate)})" if needs_brackets else written(gate)
