"""An event tree as the page draws it, and its edits. A request names the `tree`, and a `barrier` or a `sequence`."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator

from statecut.errors import ModelError
from statecut.formats.yaml_editing.plain import Data
from statecut.outline.numbers import number
from statecut.outline.times import latest, pick
from statecut.result import Result
from statecut.web.editing import limits, names
from statecut.web.editing.logic import find, give_mission_time, new_event
from statecut.web.editing.nodes import PictureNode, entry_fields
from statecut.web.editing.paths import (
    Request,
    as_list,
    insert,
    mapping_at,
    rename_key,
    section,
    tidied,
)
from statecut.web.editing.source import Source

_STATES = ("works", "fails")


def _paths(sequence: Data) -> list[Data]:
    if not isinstance(sequence, dict):
        return [{}]
    return [path for path in as_list(sequence.get("paths")) if isinstance(path, dict)] or [sequence]


def _state(path: Data, barrier: str) -> str:
    return next((state for state in _STATES if barrier in as_list(path.get(state))), "")


def event_tree_picture(source: Source, name: str, result: Result | None) -> dict[str, object]:
    root = ["event_trees", name]
    tree = mapping_at(source.data, *root)
    own = {key: value for key, value in tree.items() if isinstance(value, str)}
    nodes = {"tree": PictureNode(name=name, kind="initiator", path=root, values=own, line=source.line_of(root))}
    barriers = list(mapping_at(tree, "barriers"))
    events = {}
    for barrier in barriers:
        node = nodes[f"barrier {barrier}"] = {**entry_fields(source, [*root, "barriers", barrier]), "kind": "barrier"}
        node["name"] = barrier
        address = find(source.data, node["values"].get("when", ""))
        if address and address.section == "components":
            events[barrier] = {**entry_fields(source, address.path), "name": address.name, "kind": "basic"}
    solved = result.event_trees.get(name) if result else None
    position = latest(result.times, result.time_unit).position if result else 0
    rows = []
    for title, sequence in mapping_at(tree, "sequences").items():
        key = f"sequence {title}"
        nodes[key] = {**entry_fields(source, [*root, "sequences", title]), "name": title, "kind": "sequence"}
        found = solved.sequences.get(title) if solved else None
        values = [pick(series, position) for series in (found.probability, found.frequency)] if found else []
        numbers = ["" if value is None else number(value) for value in values]
        for path in _paths(sequence):
            rows.append({"node": key, "states": [_state(path, barrier) for barrier in barriers], "numbers": numbers})
            numbers = []  # they are those of all its paths
    return {"top": "tree", "nodes": nodes, "barriers": barriers, "events": events, "rows": rows}


def _part(model: Data, request: Request, key: str) -> dict[str, Data]:
    tree = model["event_trees"][request["tree"]]
    part: dict[str, Data] = mapping_at(tree, key)
    tree[key] = part
    return part


def _all_paths(model: Data, request: Request) -> Iterator[Data]:
    return (path for sequence in _part(model, request, "sequences").values() for path in _paths(sequence))


def _set_state(path: Data, barrier: str, wanted: str) -> None:
    for state in _STATES:
        listed = as_list(path.get(state))
        if state == wanted and barrier not in listed:
            position = list(path).index(state) if state in path else int(state == "fails" and "works" in path)
            path.pop(state, None)
            insert(path, position, state, [*listed, barrier])
        elif state != wanted and barrier in listed:
            path[state] = [each for each in listed if each != barrier]
            if not path[state]:
                del path[state]


def _single_path(model: Data, request: Request) -> Data:
    sequences = _part(model, request, "sequences")
    sequence = sequences[request["sequence"]] = sequences[request["sequence"]] or {}
    if "paths" in sequence:
        raise ModelError("this sequence has several paths", remedy="Change its branches in the text.")
    return sequence


def add_barrier(model: Data, request: Request) -> str:
    """With an event of its own. The selected sequence, if there is one, is split at it."""
    barriers = _part(model, request, "barriers")
    name = names.fresh("barrier", barriers)
    barriers[name] = new_event(model)
    if request.get("sequence"):
        split(model, {**request, "barrier": name})
    return f"barrier {name}"


def split(model: Data, request: Request) -> str:
    """The sequence goes on where the barrier works, and a new one where it fails."""
    sequences = _part(model, request, "sequences")
    working = _single_path(model, request)
    failing = {key: copy.deepcopy(value) for key, value in working.items() if key not in ("label", "end")}
    _set_state(working, request["barrier"], "works")
    _set_state(failing, request["barrier"], "fails")
    name = names.fresh("S", sequences)
    insert(sequences, list(sequences).index(request["sequence"]) + 1, name, failing)
    return f"sequence {name}"


def set_branch(model: Data, request: Request) -> None:
    _set_state(_single_path(model, request), request["barrier"], request["value"])


def remove(model: Data, request: Request) -> None:
    """Of two sequences that differ only at a barrier that goes, the one on which it works is left."""
    sequences = _part(model, request, "sequences")
    barrier = request.get("barrier")
    if barrier is None:
        _remove_sequence(sequences, request["sequence"])
        return
    used = names.uses(_part(model, request, "barriers").pop(barrier))
    for name, sequence in list(sequences.items()):
        paths = _paths(sequence)
        kept = [path for path in paths if _state(path, barrier) != "fails"]
        if not kept:
            del sequences[name]
        elif len(kept) < len(paths):
            sequence["paths"] = kept
    for path in _all_paths(model, request):
        _set_state(path, barrier, "")
    names.release(model, used)


def _remove_sequence(sequences: Data, name: str) -> None:
    """Its twin, which differs at just one barrier, takes over its cases."""
    gone = sequences.pop(name) or {}
    for other in sequences.values():
        if "paths" in gone or not isinstance(other, dict) or "paths" in other:
            continue
        barriers = {barrier for path in (gone, other) for state in _STATES for barrier in as_list(path.get(state))}
        differing = [barrier for barrier in barriers if _state(gone, barrier) != _state(other, barrier)]
        if len(differing) == 1 and _state(gone, differing[0]) and _state(other, differing[0]):
            _set_state(other, differing[0], "")
            return


def move(model: Data, request: Request) -> None:
    barriers = _part(model, request, "barriers")
    insert(barriers, request["position"], request["barrier"], barriers.pop(request["barrier"]))


def rename(model: Data, request: Request) -> str:
    """In variants and limits too."""
    new = tidied(request["name"])
    kind = next((kind for kind in ("barrier", "sequence") if kind in request), "tree")
    old = request[kind]
    place = ["event_trees"] if kind == "tree" else ["event_trees", request["tree"], f"{kind}s"]
    holders = [mapping_at(layer, *place) for layer in names.layers(model)]
    if not new or any(new in holder for holder in holders):
        raise ModelError(f"'{new}' is empty or taken", remedy="Choose another name.")
    for holder in holders:
        if old in holder:
            rename_key(holder, old, new)
    for layer in names.layers(model) if kind == "barrier" else ():
        _rename_in_sequences(mapping_at(layer, "event_trees", request["tree"], "sequences"), old, new)
    pattern = re.compile("^" + re.escape(".".join([*place, old, ""])))
    limits.change_paths(model, lambda text: pattern.sub(lambda _: ".".join([*place, new, ""]), text))
    return new if kind == "tree" else f"{kind} {new}"


def _rename_in_sequences(sequences: Data, old: str, new: str) -> None:
    for path in (path for sequence in sequences.values() for path in _paths(sequence)):
        for state in (state for state in _STATES if old in as_list(path.get(state))):
            path[state] = [new if each == old else each for each in as_list(path[state])]


def new_event_tree(model: Data, request: Request) -> str:
    trees = section(model, "event_trees")
    name = names.fresh("initiator", trees)
    trees[name] = {"barriers": {}, "sequences": {"S1": {}}}
    add_barrier(model, {"tree": name, "sequence": "S1"})
    give_mission_time(model)
    return name


EDITS = {
    "add": add_barrier,
    "split": split,
    "branch": set_branch,
    "remove": remove,
    "move": move,
    "rename": rename,
    "new": new_event_tree,
}
