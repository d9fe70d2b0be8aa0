"""A block diagram as the page draws it, and its edits. The address of a block or a group is its path in the model."""

from __future__ import annotations

from statecut.errors import ModelError
from statecut.formats.yaml_editing.plain import Data
from statecut.model.system import Block, System
from statecut.result import Result
from statecut.web.editing import names
from statecut.web.editing.logic import find, give_mission_time, new_event
from statecut.web.editing.nodes import PictureNode, add_probabilities, definition_of, entry_fields, term_of
from statecut.web.editing.paths import Path, Request, as_list, at, insert, mapping_at, section
from statecut.web.editing.source import Source

_KINDS = ("series", "parallel", "of", "network")
_BLOCK_OF_A_LINK = 1


def _kind_of(group: Data) -> str:
    return next((key for key in group if key in _KINDS), "series")


def _members(group: Data) -> list[Data]:
    """The group's own list, which can be changed in place."""
    kind = _kind_of(group)
    members = group[kind] = as_list(group.get(kind))
    return members


def _is_group(member: Data) -> bool:
    is_link = isinstance(member, list) and len(member) > _BLOCK_OF_A_LINK
    return isinstance(member[_BLOCK_OF_A_LINK] if is_link else member, dict)


def diagram_picture(source: Source, name: str, result: Result | None) -> dict[str, object]:
    nodes: dict[str, PictureNode] = {}
    terms: dict[str, int] = {}
    system = result.details.system if result else source.system

    def add(key: str, path: Path, value: Data, bound: Block | None) -> str:
        if isinstance(value, str):
            nodes[key] = {**_block(source, system, value), "address": path}
            term = term_of(system, value) if system else None
        else:
            kind = _kind_of(value)
            members = as_list(value.get(kind))
            groups = (child for child in (bound.children if bound else ()) if child.kind != "block")
            children = [next(groups, None) if _is_group(member) else None for member in members]
            nodes[key] = {**entry_fields(source, path), "name": "", "kind": kind, "address": path, "inputs": []}
            nodes[key]["needed"] = str(value.get("needs", ""))
            for position, (member, child) in enumerate(zip(members, children)):
                nodes[key]["inputs"].append(member_of(f"{key}/{position}", [*path, kind, position], member, child))
            term = _term_of_group(bound, system) if bound and system else None
        if term is not None:
            terms[key] = term
        return key

    def member_of(key: str, path: Path, member: Data, bound: Block | None) -> str:
        if not isinstance(member, list):
            return add(key, path, member, bound)
        start, block, end, *options = [*member, "", "", ""][: max(3, len(member))]
        values = {"1": str(start), "3": str(end), "4": "".join(map(str, options))}
        inner = add(f"{key}/0", [*path, _BLOCK_OF_A_LINK], block, bound)
        nodes[key] = PictureNode(name="", kind="link", address=path, values=values, inputs=[inner])
        return key

    add(
        name,
        ["diagrams", name],
        mapping_at(source.data, "diagrams", name),
        system.diagrams.get(name) if system else None,
    )
    nodes[name]["name"] = name
    if result:
        add_probabilities(nodes, terms, result)
    return {"top": name, "nodes": nodes}


def _term_of_group(block: Block, system: System) -> int | None:
    """Only a whole diagram has a term of its own. None for a network within it."""
    if block.name:
        return block.term
    inputs = [_term_of_group(child, system) for child in block.children]
    known = [term for term in inputs if term is not None]
    if block.kind == "network" or len(known) < len(inputs):
        return None
    return system.terms.at_least(len(known) - block.needed + 1, known)


def _block(source: Source, system: System | None, text: str) -> PictureNode:
    """A text such as `pump[i] for i in 1..3` has the fields of that range."""
    address = find(source.data, text)
    members = system.scope.members(text.partition("[")[0]) if system and not address else ()
    is_one = not members or text in members
    kind = "diagram" if address and address.section == "diagrams" else "basic"
    return {**definition_of(source, system, text if is_one else members[0]), "name": text, "kind": kind}


def _opened(model: Data, path: Path) -> Data:
    """The value at a path. A lone block on the way becomes a list of one."""
    for depth in range(2, len(path)):
        if path[depth] in _KINDS:
            _members(at(model, path[:depth]))
    return at(model, path)


def _is_in_a_list(path: Path) -> bool:
    return len(path) > 2 and path[-2] in _KINDS


def add(model: Data, request: Request) -> str:
    """A block in series or in parallel with the node. It is a new one, unless the request has a `name`."""
    name = request.get("name") or new_event(model, "B")
    if name == request["node"][1]:
        raise ModelError("a diagram cannot be its own block", remedy="Choose another block.")
    _join(model, request["node"], request["kind"], name)
    return str(name)


def _join(model: Data, path: Path, kind: str, block: Data) -> None:
    """What is put in parallel with a k-of-n group is one more voter. With one of its blocks, it backs up that one."""
    node = _opened(model, path)
    fitting = ("series",) if kind == "series" else ("parallel", "of")
    if isinstance(node, list):
        at(model, path[:-1]).insert(path[-1] + 1, [node[0], block, node[2]])
    elif isinstance(node, dict) and _kind_of(node) == "network" and kind == "parallel":
        _members(node).append([node.get("from", "in"), block, node.get("to", "out")])
    elif isinstance(node, dict) and (_kind_of(node) in fitting or not _members(node)):
        _members(node).append(block)
    elif _is_in_a_list(path) and path[-2] == kind:
        at(model, path[:-1]).insert(path[-1] + 1, block)
    elif len(path) == 2:
        inner = {key: node.pop(key) for key in list(node) if key != "label"}
        node[kind] = [inner, block]
    else:
        at(model, path[:-1])[path[-1]] = {kind: [node, block]}


def _take_out(model: Data, path: Path) -> None:
    """A group that is left empty goes too, and one of a single block gives way to it."""
    if not _is_in_a_list(path):  # the block of a link
        path = path[:-1]
    members = at(model, path[:-1])
    del members[path[-1]]
    group_path = path[:-2]
    if len(group_path) == 2:
        return
    if not members:
        _take_out(model, group_path)
    elif len(members) == 1 and list(at(model, group_path)) in (["series"], ["parallel"]):
        at(model, group_path[:-1])[group_path[-1]] = members[0]


def remove(model: Data, request: Request) -> None:
    used = names.uses(_opened(model, request["node"]))
    _take_out(model, request["node"])
    names.release(model, used)


def move(model: Data, request: Request) -> None:
    """Into the group `to`, or in series after the block `to`. A `position` moves it within its own group."""
    path = request["node"]
    node = _opened(model, path)
    if "position" in request:
        members = at(model, path[:-1])
        members.insert(request["position"], members.pop(path[-1]))
        return
    target = request["to"]
    if list(target[: len(path)]) == list(path):
        raise ModelError("a group cannot go into itself", remedy="Choose another place.")
    if isinstance(node, list):
        raise ModelError("a link stays in its network", remedy="Move its block, or change its nodes.")
    goal = _opened(model, target)
    kind = request.get("kind") or ("parallel" if isinstance(goal, dict) and _kind_of(goal) != "series" else "series")
    if not request.get("copy"):
        at(model, path[:-1])[path[-1]] = gap = _Gap()
    _join(model, target, kind, node)
    if not request.get("copy"):
        _take_out(model, _path_to(gap, model["diagrams"][path[1]], path[:2]) or path)


class _Gap(str):
    """Keeps the place of what is being moved, whose path may change meanwhile."""


def _path_to(gap: _Gap, value: Data, path: Path) -> Path | None:
    if isinstance(value, str):
        return path if value is gap else None
    steps = value.items() if isinstance(value, dict) else enumerate(value)
    return next(filter(None, (_path_to(gap, each, [*path, step]) for step, each in steps)), None)


def retype(model: Data, request: Request) -> None:
    group = _opened(model, request["node"])
    kind = request["kind"]
    old = _kind_of(group)
    if "network" in (old, kind) or kind not in _KINDS:
        raise ModelError("a network has links, so it cannot change its type", remedy="Make a new group.")
    members = _members(group)
    position = list(group).index(old)
    del group[old]
    insert(group, position, kind, members)
    if kind == "of":
        insert(group, position, "needs", str(max(1, len(members) - 1)))
    else:
        group.pop("needs", None)


def set_link(model: Data, request: Request) -> None:
    link = at(model, request["node"])
    position = int(request["key"]) - 1
    link[position : position + 1] = [request["value"].strip()] if request["value"].strip() or position < 3 else []


def new_diagram(model: Data, request: Request) -> str:
    name = names.fresh("diagram", names.defined(model))
    section(model, "diagrams")[name] = {"series": [new_event(model, "B")]}
    if mapping_at(model, "hazards"):
        model["hazards"][f"{name}_fails"] = name
    give_mission_time(model)
    return name


EDITS = {"add": add, "remove": remove, "move": move, "retype": retype, "link": set_link, "new": new_diagram}
