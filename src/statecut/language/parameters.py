"""Reads the `parameters` section into a scope."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from statecut.errors import NOWHERE, ModelError, nearest
from statecut.language.distributions import FORMS, declare_mean
from statecut.language.document import Entries, Items, Text, as_entries, is_empty
from statecut.language.expressions import Span, parse_key
from statecut.language.namespace import base_name
from statecut.language.overrides import family_of, is_range, without
from statecut.language.scope import Definition, Scope
from statecut.language.source import Model

PARAMETER_KEYS = ("value", "label", "source", *FORMS)


def declare_parameters(model: Model, scope: Scope) -> list[Definition]:
    """Defines every parameter, without evaluating it: one may use another that is written later."""
    _note_index_words(model.root, scope)
    section = model.root.section("parameters")
    definitions = written_parameters(section, scope, model.added_parameters)
    if "mission_time" in model.root and "mission_time" not in scope.places:
        node = model.root.entries["mission_time"]
        scope.define("mission_time", node.place, Definition("mission_time", node, {}, node.place))
    return definitions


def _note_index_words(root: Entries, scope: Scope) -> None:
    """A word such as `left` may be used as an index before the key with its range is read."""
    sections = [root.entries[key] for key in root.entries if key != "variants"]
    for subsystem in root.section("subsystems").entries.values():
        sections += subsystem.entries.values() if isinstance(subsystem, Entries) else ()
    for section in sections:
        if isinstance(section, Entries) and not section.literal:
            for text in filter(is_range, section.entries):
                scope.index_words |= dict.fromkeys(_words_in(text))


def _words_in(key: str) -> list[str]:
    try:
        slots = parse_key(key, NOWHERE).slots
    except ModelError:  # its own section says what is wrong, if anything is
        return []
    return [word for slot in slots if isinstance(slot, Span) for word in slot.words]


def written_parameters(section: Entries, scope: Scope, added: Collection[str] = ()) -> list[Definition]:
    """Defines those of one section. Within an instance, one that is defined already has been set from outside."""
    indexed = {key for key in section.entries if "[" in key and not section.literal}
    plain = without(section, indexed)
    ranged = without(section, plain.entries)
    found: dict[str, Definition] = {}
    listed: dict[str, Definition] = {}
    for definition in scope.expand(plain):
        if isinstance(definition.node, Items):
            listed |= _items_of(definition)
        else:
            found[definition.name] = _declare(definition, scope)
    # Ranges may use the plain parameters, and an entry for one index replaces that item of a list.
    for key in added:
        if key in indexed and not is_range(key) and "." not in family_of(key):
            _require_member(key, listed, ranged, scope)
    for definition in scope.expand(ranged):
        listed |= _items_of(definition) if "]." in definition.name else {definition.name: definition}
    for name, definition in listed.items():
        found[name] = _declare(definition, scope)
    return _in_written_order(found.values(), section)


def _items_of(definition: Definition) -> dict[str, Definition]:
    """The members that a list stands for, or else the definition itself."""
    if not isinstance(definition.node, Items):
        return {definition.name: definition}
    items = {f"{definition.name}[{number}]": item for number, item in enumerate(definition.node.items, 1)}
    return {name: Definition(name, item, definition.indices, item.place) for name, item in items.items()}


def _require_member(key: str, listed: Iterable[str], ranged: Entries, scope: Scope) -> None:
    """An entry that was added for one index must replace an item of a list or a member of a range."""
    others = scope.expand(without(ranged, [key]))
    known = [*listed, *(definition.name for definition in others)]
    family = [name for name in known if base_name(name) == base_name(key)]
    if family and key.replace(" ", "") not in family:
        raise ModelError(f"there is no parameter '{key}' to set", ranged.entries[key].place, nearest(key, family))


def _in_written_order(definitions: Iterable[Definition], section: Entries) -> list[Definition]:
    """The members of a family stand together, where its first entry does."""
    positions: dict[str, int] = {}
    for position, key in enumerate(section.entries):
        positions.setdefault(family_of(key), position)

    def position_of(definition: Definition) -> int:
        path = definition.place.origin.instance
        return positions.get(family_of(definition.name.removeprefix(f"{path}.")), 0)

    return sorted(definitions, key=position_of)


def _declare(definition: Definition, scope: Scope) -> Definition:
    node = definition.node
    if definition.place.origin.instance and definition.name in scope.places:
        return definition
    if is_empty(node):
        remedy = f"Fill it in, or give --set {definition.name}=VALUE."
        if definition.place.origin.instance:
            remedy = "Give it one under the instance's 'with', or a default here."
        raise ModelError(f"parameter '{definition.name}' has no value", definition.place, remedy)
    if not isinstance(node, Text):
        owner = f"parameter '{definition.name}'"
        fields = as_entries(node, owner, PARAMETER_KEYS)
        kind = fields.one_of(FORMS, owner, required=False)
        mean = declare_mean(definition, fields, kind, scope) if kind else None
        node = fields.get("value") or mean or fields.need("value", owner)
    scope.define(definition.name, definition.place, definition._replace(node=node))
    scope.parameter_names.add(definition.name)
    return definition
