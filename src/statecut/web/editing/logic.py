"""The gates and events of a model that is plain data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from statecut.errors import ModelError
from statecut.formats.yaml_editing.plain import Data
from statecut.language.expressions import spelled
from statecut.notations.gates import GATE_KEYS
from statecut.web.editing import names
from statecut.web.editing.formulas import ALIAS, OPERAND, Gate, operand, read_formula, stands_for_several, written
from statecut.web.editing.paths import UNKNOWN, as_list, fields_of, insert, mapping_at, section, set_field


class Address(NamedTuple):
    """A definition, and the positions of the inputs that lead to a gate within its formula."""

    section: str
    name: str
    route: Sequence[int] = ()

    @property
    def path(self) -> list[str]:
        return [self.section, self.name]


def find(model: Data, name: str) -> Address | None:
    """A hazard may have the name of a gate, and then the gate is meant."""
    holders = (holder for holder in (*names.LOGIC, "hazards") if name in mapping_at(model, holder))
    return next((Address(holder, name) for holder in holders), None)


def gate_kind(entry: Data) -> str:
    return next((key for key in entry if key in GATE_KEYS), "") if isinstance(entry, dict) else ""


def _inputs_key(kind: str) -> str:
    return "of" if kind == "vote" else kind


def read_gate(model: Data, address: Address) -> Gate | None:
    """The whole definition. None for one that has no inputs by its nature."""
    if address.section in ("conditions", "hazards"):
        return read_formula(fields_of(model, address.path).get("when", ""))
    entry = model[address.section][address.name]
    kind = gate_kind(entry)
    if address.section != "gates" or kind in ("", "house"):
        return None
    texts = [item for item in as_list(entry.get(_inputs_key(kind))) if isinstance(item, str)]
    inputs = [operand(text if "[" in text else spelled(text)) for text in texts]
    return Gate(kind, inputs, str(entry["vote"]) if kind == "vote" else "")


def opened(model: Data, address: Address) -> tuple[Gate, Gate]:
    """The whole definition and the gate at the address, which are about to change."""
    whole = read_gate(model, address)
    if whole is None:
        raise ModelError(f"'{address.name}' has no inputs", remedy="Select a gate, or make this one a gate first.")
    gate = whole
    gate.text = None
    for position in address.route:
        gate = gate.inputs[position]
        gate.text = None
    return whole, gate


def write_gate(model: Data, address: Address, gate: Gate) -> None:
    if address.section != "gates":
        if gate.kind == ALIAS and len(gate.inputs) > 1:
            gate.kind = "or"
        set_field(model, address.path, "when", written(gate))
        return
    entry = section(model, "gates").setdefault(address.name, {})
    inputs = [_listed(model, each) for each in gate.inputs]
    old_kind = gate_kind(entry)
    if old_kind != gate.kind:
        for key in (old_kind, *GATE_KEYS.get(old_kind, ())):
            entry.pop(key, None)
        insert(entry, 0, _inputs_key(gate.kind), inputs)
        if gate.kind == "vote":
            insert(entry, 0, "vote", gate.needed)
    elif as_list(entry.get(_inputs_key(gate.kind))) != inputs:
        entry[_inputs_key(gate.kind)] = inputs


def _listed(model: Data, gate: Gate) -> str:
    """A list of inputs has only names, so a formula is given one."""
    is_name = gate.kind == OPERAND and (gate.text in (gate.name, spelled(gate.name)))
    if (is_name and not any(sign in gate.name.partition("[")[0] for sign in " (<>=")) or stands_for_several(gate):
        return gate.name
    name = names.fresh("G", names.defined(model))
    section(model, "conditions")[name] = written(gate)
    return name


def new_event(model: Data, prefix: str = "E") -> str:
    """It has no number, so that none is taken for the user's."""
    name = names.fresh(prefix, names.defined(model))
    section(model, "components")[name] = {"probability": UNKNOWN}
    return name


def give_mission_time(model: Data) -> None:
    """A new picture has no numbers without one. An included file may have it already."""
    if "mission_time" not in model and not model.get("include"):
        set_field(model, (), "mission_time", "1000 h")
