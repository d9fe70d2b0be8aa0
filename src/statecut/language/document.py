"""The tree that every reader produces: text, lists and mappings, each of which knows where it came from."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from statecut import limits
from statecut.errors import ModelError, Place, nearest

if TYPE_CHECKING:
    from statecut.language.expressions import Expression


@dataclass(frozen=True, slots=True)
class Text:
    """A scalar, kept as typed. An importer that has parsed it already gives the `expression`."""

    text: str
    place: Place
    expression: Expression | None = None


@dataclass(frozen=True, slots=True)
class Packed(Text):
    """Stands for a table that is too long to have a node for each cell. Its text is the name of the file."""

    content: object = field(default=None, repr=False)


@dataclass(frozen=True, slots=True)
class Items:
    items: tuple[Node, ...]
    place: Place


@dataclass(frozen=True, slots=True)
class Entries:
    """A mapping. With `literal`, keys are names as they stand, never indexed definitions."""

    entries: Mapping[str, Node]
    place: Place
    key_places: Mapping[str, Place] = field(default_factory=dict)
    literal: bool = False
    superseded: tuple[str, ...] = ()  # indexed keys that yield to the others where they overlap, the oldest first
    inner: tuple[Entries, ...] = ()  # the same section of each instance of a subsystem, the outermost first
    amends: bool = False  # it adds to the entry that a range or an instance has for its name, and does not replace it

    def __contains__(self, key: object) -> bool:
        return isinstance(key, str) and key in self.entries and not is_empty(self.entries[key])

    def has_any(self, keys: Collection[str]) -> bool:
        return not self.entries.keys().isdisjoint(keys) and any(key in self for key in keys)

    def get(self, key: str) -> Node | None:
        """The value of a key; an empty value counts as absent."""
        node = self.entries.get(key)
        return None if node is None or is_empty(node) else node

    def need(self, key: str, owner: str) -> Node:
        node = self.get(key)
        if node is None:
            raise ModelError(f"{owner} has no '{key}'", self.where(key), f"Give it a value for '{key}'.")
        return node

    def where(self, key: str) -> Place:
        """The place of a key, or else of its value, or else of the whole mapping."""
        if key in self.key_places:
            return self.key_places[key]
        return self.entries[key].place if key in self.entries else self.place

    def text(self, key: str, default: str = "") -> str:
        node = self.entries.get(key)
        if isinstance(node, Text):
            return default if is_empty(node) else node.text
        return default if node is None else as_text(node, f"'{key}'").text

    def choice(self, key: str, choices: Iterable[str], default: str) -> str:
        value = self.text(key, default).strip().lower()
        allowed = list(choices)
        if value not in allowed:
            raise ModelError(f"'{key}' cannot be '{value}'", self.entries[key].place, nearest(value, allowed))
        return value

    def flag(self, key: str, default: bool = False) -> bool:
        if key not in self.entries:
            return default
        return self.choice(key, ("true", "false", "yes", "no"), str(default)) in ("true", "yes")

    def section(self, key: str) -> Entries:
        node = self.get(key)
        return Entries({}, self.place) if node is None else as_entries(node, f"'{key}'")

    def list(self, key: str) -> tuple[Node, ...]:
        """The items of a list; a lone value is a list of one."""
        node = self.get(key)
        if node is None:
            return ()
        return node.items if isinstance(node, Items) else (node,)

    def one_of(self, keys: Iterable[str], owner: str, required: bool = True) -> str:
        """Which of some keys that exclude each other is given, or ''."""
        keys = tuple(keys)
        given = [key for key in keys if key in self.entries and key in self]
        if len(given) > 1:
            raise ModelError(f"{owner} has both '{given[0]}' and '{given[1]}'", self.where(given[1]), "Keep one.")
        if required and not given:
            raise ModelError(f"{owner} is incomplete", self.place, f"Give it one of: {', '.join(keys)}.")
        return given[0] if given else ""

    def updated(self, changes: Mapping[str, Node]) -> Entries:
        places = {key: place for key, place in self.key_places.items() if key not in changes}
        superseded = tuple(key for key in self.superseded if key not in changes)
        entries = {**self.entries, **changes}
        return Entries(entries, self.place, places, self.literal, superseded, self.inner, self.amends)


Node = Text | Items | Entries
EXTRA = "extra:"  # starts the key of a column that the table reader did not know
HEADER = "header:"  # starts the key under which each row has the header of a column
LEGEND = "legend:"  # and that under which it has the file's own key to a column's symbols
SET = "set:"  # starts the key under which a fitted parameter is overridden


def is_empty(node: Node) -> bool:
    return isinstance(node, Text) and not node.text and node.expression is None


def is_removal(node: Node) -> bool:
    return is_empty(node) or (isinstance(node, Text) and node.text in ("null", "~"))


def as_text(node: Node, what: str) -> Text:
    if not isinstance(node, Text):
        kind = "list" if isinstance(node, Items) else "mapping"
        raise ModelError(f"{what} must be a single value, not a {kind}", node.place, "If it is text, put it in quotes.")
    return node


def as_entries(node: Node, what: str, keys: Iterable[str] | None = None) -> Entries:
    """The node as a mapping, which may hold only the given keys."""
    if not isinstance(node, Entries):
        raise ModelError(f"{what} must be a mapping", node.place, "Write it as 'key: value' entries.")
    if keys is not None:
        allowed = tuple(keys)
        for key in node.entries:
            if key not in allowed:
                raise ModelError(f"{what} has an unknown key '{key}'", node.where(key), nearest(key, allowed))
    return node


def row_entries(node: Node, what: str, keys: Iterable[str]) -> Entries:
    """A row of a table. The table reader has settled the keys of its rows; those typed in a model are checked."""
    return node if isinstance(node, Entries) and node.literal else as_entries(node, what, keys)


def from_python(value: Any, file: str = "<python>", path: str = "", depth: int = 0) -> Node:
    """Converts nested dicts, lists and scalars. The path to a value stands in for its line."""
    place = Place(file, cell=path)
    if isinstance(value, Text | Items | Entries):
        return value
    limits.require("nesting", depth, "the model is nested too deeply", Place(file))
    if isinstance(value, Mapping):
        entries = {}
        for key, item in value.items():
            inner_path = f"{path}.{key}".lstrip(".")
            entries[str(key)] = from_python(item, file, inner_path, depth + 1)
        return Entries(entries, place)
    if isinstance(value, list | tuple) or int(getattr(value, "ndim", 0)) > 0:  # or a NumPy array
        items = [from_python(item, file, f"{path}[{index}]", depth + 1) for index, item in enumerate(value)]
        return Items(tuple(items), place)
    text = _scalar_text(value)
    return Text(text, Place(file, text=text, cell=path))


def _scalar_text(value: object) -> str:
    """A Python value as a model file would spell it."""
    if value is None:
        return ""
    return str(value).lower() if isinstance(value, bool) else str(value)
