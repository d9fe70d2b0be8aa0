"""The edits of a fault tree. Each returns the name of what is to be selected afterwards, if that changes.

A request names a `node` by its address, and the place where it stands by its `parent` and its `index` there.
"""

from __future__ import annotations

from statecut.errors import ModelError
from statecut.formats.yaml_editing.plain import Data
from statecut.language.expressions import spelled
from statecut.notations.gates import GATE_KEYS
from statecut.web.editing import names
from statecut.web.editing.formulas import ALIAS, FORMULA_KINDS, OPERAND, Gate, operand, read_formula, written
from statecut.web.editing.logic import Address, find, give_mission_time, new_event, opened, read_gate, write_gate
from statecut.web.editing.paths import UNKNOWN, Request, at, fields_of, insert, section, set_field, tidied

_EVENT_KINDS = ("basic", "undeveloped", "house")


def _attach(model: Data, parent: Address, child: Gate, index: int | None = None) -> None:
    whole, gate = opened(model, parent)
    if child.kind == OPERAND and any(each.kind == OPERAND and each.name == child.name for each in gate.inputs):
        raise ModelError(f"'{child.name}' is already an input of this gate", remedy="Choose another gate.")
    if parent.name in _below(model, child):
        raise ModelError("a gate cannot be its own input", remedy="Choose a gate that is not under it.")
    gate.inputs.insert(len(gate.inputs) if index is None else index, child)
    write_gate(model, parent, whole)


def _below(model: Data, gate: Gate) -> set[str]:
    """The names that it reads, however far down."""
    found: set[str] = set()
    pending = list(names.uses(written(gate)))
    while pending:
        name = pending.pop()
        address = None if name in found else find(model, name)
        if address:
            found.add(name)
            pending += names.uses(at(model, address.path))
    return found


def _detach(model: Data, parent: Address, index: int) -> Gate:
    whole, gate = opened(model, parent)
    child = gate.inputs.pop(index)
    write_gate(model, parent, whole)
    return child


def add(model: Data, request: Request) -> str:
    """A new event or gate, or with a `name` one that the model has."""
    name = request.get("name")
    if name is None and request["kind"] == "event":
        name = new_event(model)
    elif name is None:
        name = names.fresh("G", names.defined(model))
        write_gate(model, Address("gates", name), Gate(request["kind"], needed="2"))
    _attach(model, Address(*request["parent"]), operand(spelled(name)))
    return str(name)


def remove(model: Data, request: Request) -> None:
    child = _detach(model, Address(*request["parent"]), request["index"])
    names.release(model, names.uses(written(child)))


def move(model: Data, request: Request) -> str | None:
    """To the gate `to`, at the `position` there. With `copy` it also stays where it is."""
    parent = Address(*request["parent"])
    target = Address(*request["to"])
    index = request["index"]
    whole, gate = opened(model, parent)
    child = gate.inputs[index]
    is_copy = request.get("copy", False)
    if parent == target and not is_copy:
        gate.inputs.insert(request.get("position", len(gate.inputs)), gate.inputs.pop(index))
        write_gate(model, parent, whole)
        return child.name if child.kind == OPERAND else None
    route = [*parent.route, index]
    if parent.path == target.path and list(target.route[: len(route)]) == route:
        raise ModelError("a gate cannot be its own input", remedy="Choose a gate that is not under it.")
    _attach(model, target, child)  # at the end, so that no route changes
    if not is_copy:
        _detach(model, parent, index)
    return child.name if child.kind == OPERAND else None


def _given_a_name(model: Data, address: Address, name: str) -> Address:
    """Takes a gate out of its formula, and puts it under `gates`."""
    whole, gate = opened(model, address)
    own = Address("gates", name)
    write_gate(model, own, Gate("or" if gate.kind == ALIAS else gate.kind, gate.inputs, gate.needed))
    gate.kind, gate.inputs, gate.text, gate.has_brackets = OPERAND, [], spelled(name), False
    write_gate(model, address, whole)
    return own


def rename(model: Data, request: Request) -> str:
    address = Address(*request["node"])
    if address.route:
        return _given_a_name(model, address, names.checked(request["name"], names.defined(model))).name
    return names.rename(model, address.name, request["name"])


def retype(model: Data, request: Request) -> None:
    address = Address(*request["node"])
    kind = request["kind"]
    if kind not in (*GATE_KEYS, *_EVENT_KINDS):
        raise ModelError(f"there is no gate '{kind}'")
    is_gate = read_gate(model, address) is not None
    becomes_event = kind in _EVENT_KINDS and address.section == "conditions" and not address.route
    if is_gate and address.section != "gates" and kind not in FORMULA_KINDS and not becomes_event:
        address = _given_a_name(model, address, names.fresh("G", names.defined(model)))
    if address.section == "components" and kind in ("basic", "undeveloped"):
        set_field(model, address.path, "undeveloped", "true" * (kind == "undeveloped"))
    elif kind in _EVENT_KINDS or not is_gate:
        _redefine(model, address, kind)
    else:
        whole, gate = opened(model, address)
        gate.kind = kind
        gate.joint = "," if gate.joint == "," else ""
        gate.needed = gate.needed or str(max(1, min(2, len(gate.inputs))))
        write_gate(model, address, whole)


def _redefine(model: Data, address: Address, kind: str) -> None:
    """An event that becomes a gate is kept as that gate's first input, with its numbers."""
    label = fields_of(model, address.path).get("label")
    position = list(model[address.section]).index(address.name)
    old = model[address.section].pop(address.name)
    entry: Data = {"label": label} if label else {}
    if kind == "house":
        section(model, "gates")[address.name] = {"house": "false", **entry}
    elif kind in _EVENT_KINDS:
        mark = {"undeveloped": "true"} if kind == "undeveloped" else {}
        section(model, "components")[address.name] = {"probability": UNKNOWN, **mark, **entry}
    else:
        inputs = []
        if address.section == "components":
            inputs.append(operand(names.fresh("E", names.defined(model) | {address.name})))
            insert(model["components"], position, inputs[0].name, old)  # where its comments are
        section(model, "gates")[address.name] = entry
        write_gate(model, Address("gates", address.name), Gate(kind, inputs, needed="1"))
    names.release(model, names.uses(old) if address.section in ("gates", "conditions") else ())


def set_needed(model: Data, request: Request) -> None:
    address = Address(*request["node"])
    if address.section == "gates":
        model["gates"][address.name]["vote"] = tidied(request["value"])
        return
    whole, gate = opened(model, address)
    gate.needed = tidied(request["value"])
    write_gate(model, address, whole)


def set_formula(model: Data, request: Request) -> None:
    """Replaces an input that is a formula."""
    parent = Address(*request["parent"])
    whole, gate = opened(model, parent)
    typed = read_formula(tidied(request["value"]))
    gate.inputs[request["index"] : request["index"] + 1] = typed.inputs if typed.kind == ALIAS else [typed]
    write_gate(model, parent, whole)


def new_tree(model: Data, request: Request) -> str:
    name = names.fresh("top", names.defined(model))
    write_gate(model, Address("gates", name), Gate("or"))
    section(model, "hazards")[name] = name
    give_mission_time(model)
    return name


EDITS = {
    "add": add,
    "remove": remove,
    "move": move,
    "rename": rename,
    "retype": retype,
    "needed": set_needed,
    "formula": set_formula,
    "new": new_tree,
}
