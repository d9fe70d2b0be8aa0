"""Writes a hazard's fault tree as the table that `tables/trees.py` reads."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from statecut.analysis.measures.details import Details
from statecut.analysis.measures.trees import FaultTree, TreeNode
from statecut.errors import listing
from statecut.formats.static_trees import caveat_of, failed_at, law_of, no_probability, require_writable
from statecut.formats.xlsx_writer import Sheet
from statecut.model.lifetimes import Exponential, Lifetime, Tested


class _Data(NamedTuple):
    rate: float | None = None
    probability: float | None = None
    test_interval: float | None = None
    repair_time: float | None = None


def tree_sheet(details: Details, hazard: str | None, style: str, notes: list[str]) -> Sheet:
    """The top comes first. An event whose law has no columns holds its probability at the tree's time."""
    tree = details.fault_tree(hazard, style)
    require_writable(tree)
    ids = _ids(tree)
    data = _events(tree, details, notes)
    rows = []
    top = tree.nodes[tree.top]
    if not top.inputs:
        rows.append([_new_id(tree.hazard, set(ids.values())), "OR", "", ids[tree.top], *_Data()])
    for key, node in reversed(list(tree.nodes.items())):
        inputs = ", ".join(ids[child] for child in node.inputs)
        numbers = data.get(key) or _Data(probability={"true": 1, "false": 0}.get(node.kind))
        description = node.label or (node.name if node.name != ids[key] else "")
        rows.append([ids[key], _kind(node), description, inputs, *numbers])
    if details.verdict_trees:
        notes.append("The table carries no flights, exposure or averaging, so it does not give the safety verdicts.")
    unit = details.system.time_unit
    numeric = (f"Failure rate (/{unit})", "Probability", f"Test interval ({unit})", f"Repair time ({unit})")
    return Sheet("Fault tree", ("ID", "Type", "Description", "Inputs", *numeric), rows)


def _kind(node: TreeNode) -> str:
    """A vote is spelled out, since a spreadsheet would turn 2/3 into a date."""
    if node.kind == "atleast":
        return f"{node.needed} of {len(node.inputs)}"
    if node.symbol:
        return node.symbol.capitalize()
    return {"basic": "Basic", "true": "House", "false": "House"}.get(node.kind, node.kind.upper())


def _new_id(wish: str, taken: set[str]) -> str:
    """Without the marks that part a list of inputs."""
    stem = " ".join(re.sub(r"[,;|]", " ", wish).split())
    name = stem
    copies = 1
    while name in taken:
        copies += 1
        name = f"{stem}-{copies}"
    taken.add(name)
    return name


def _ids(tree: FaultTree) -> dict[str, str]:
    """Basic events have the first choice of names, and the top gate the second."""
    taken = {"true", "false"}
    ids = {key: _new_id(node.name, taken) for key, node in tree.nodes.items() if node.kind == "basic"}
    if tree.nodes[tree.top].inputs:
        ids[tree.top] = _new_id(tree.hazard, taken)
    for number, (key, node) in enumerate(reversed(list(tree.nodes.items()))):
        if key not in ids:
            ids[key] = _new_id(node.name or f"G-{number}", taken)
    return ids


def _events(tree: FaultTree, details: Details, notes: list[str]) -> dict[str, _Data]:
    indices = {variable.name: index for index, variable in enumerate(details.system.variables)}
    found = {}
    chances = {}
    frozen = []
    for key, node in tree.nodes.items():
        if node.kind != "basic":
            continue
        law = law_of(indices[node.name], details, node.probability, tree.time)
        data = _data_of(law)
        if law is not None and data is not None:
            found[key] = data
            chances[node.name] = 0.0 if tree.time is None else failed_at(law, tree.time)
        elif node.probability is not None:
            found[key] = _Data(probability=node.probability)
            frozen.append(node.name)
        else:
            raise no_probability(details.system.variables[indices[node.name]], details)
    if frozen:
        when = f"{tree.time:g} {details.system.time_unit}"
        notes.append(f"These events have no constant rate, and hold their probability at {when}: {listing(frozen)}.")
    notes += filter(None, [caveat_of(tree, chances, details)])
    return found


def _data_of(law: Lifetime | None) -> _Data | None:
    if not isinstance(law, Exponential | Tested):
        return None
    repair_time = 1 / law.repair_rate if 0 < law.repair_rate < math.inf else None
    if isinstance(law, Tested):
        return _Data(law.rate, None, law.interval, repair_time) if law.first == law.interval else None
    if law.on_demand:
        return None if law.rate or law.repair_rate else _Data(probability=law.start[1])
    return _Data(law.rate, None, None, repair_time)
