"""A model as its author wrote it, and the ways of combining and varying it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from statecut.catalogue import METHODS
from statecut.errors import ModelError, Place, listing, nearest
from statecut.kernels import Array
from statecut.language.amendments import amended
from statecut.language.document import SET, Entries, Items, Node, Text, as_entries, from_python, is_empty, is_removal
from statecut.language.overrides import (
    family_of,
    is_list_text,
    is_range,
    make_room,
    reaches_into,
    read_list,
    sets_family,
    without,
)
from statecut.language.readings import TableReading
from statecut.language.title_block import TitleBlock, read_title_block
from statecut.language.units import TIME_UNITS

FORMAT = 1
SETTINGS = ("format", "name", "description", "time_unit", "mission_time", "language", "document")
# Each section, with how many levels of its keys a variant or an included file merges before it replaces.
METHOD_SECTIONS = {
    **{section: depth for entry in METHODS for section, depth in entry.sections.items()},
    "requirements": 1,
}
_INSTANCE_SECTIONS = ("subsystems", "instances")  # which two files never share an entry of
SECTIONS = {
    **dict.fromkeys(("parameters", "state", "events", "components", "common_cause", "conditions", "diagrams"), 1),
    **dict.fromkeys(("phases", "gates", "hazards", "rewards", "correlations"), 1),
    **dict.fromkeys(_INSTANCE_SECTIONS, 3),
    **METHOD_SECTIONS,
}
TOP_KEYS = (*SETTINGS, "include", *SECTIONS, "variants")
_VARIANT_KEYS = ("label", "description", "cost", "mission_time", *SECTIONS)


class Recording(NamedTuple):
    """State probabilities that another tool computed: a column of `states`, and of `probabilities`, for each state."""

    states: Array
    times: Array
    probabilities: Array
    doubt: float
    has_all_states: bool = True  # else only the failed ones, and the first


class Addition(NamedTuple):
    """A subsystem that a variant adds, or with a `parameter`, one that it adds to a subsystem."""

    subsystem: str
    parameter: str
    place: Place


@dataclass(frozen=True, eq=False)
class Model:
    """A system as described in files or from Python. Get one from `statecut.load` or `statecut.build`."""

    root: Entries
    inputs: tuple[tuple[str, str], ...] = ()  # each file read, with its SHA-256
    notes: tuple[str, ...] = ()
    imported: bool = False  # from another tool's format, where a model's style is not ours to criticise
    added_parameters: tuple[str, ...] = ()
    recording: Recording | None = None
    library: Items | None = None  # the default part classes, which the loader supplies where they are needed
    varied_members: tuple[str, ...] = ()  # the indexed keys that variants and overrides have set
    added_to_subsystems: tuple[Addition, ...] = ()
    tables: tuple[TableReading, ...] = ()  # how each spreadsheet was read
    is_excerpt: bool = False  # what it does not use may be used by the rest

    def __post_init__(self) -> None:
        # A newer format is the likelier cause of an unknown key, so it is looked at first.
        if self.root.text("format", str(FORMAT)) != str(FORMAT):
            cause = f"format '{self.root.text('format')}' is not known to this version"
            raise ModelError(cause, self.root.entries["format"].place, f"It reads format {FORMAT}. Upgrade Statecut.")
        as_entries(self.root, "the model", TOP_KEYS)

    @property
    def name(self) -> str:
        """The name that the model gives itself, or else that of its file without the extension."""
        if given := self.root.text("name"):
            return given
        file_name = re.split(r"[\\/]", self.root.place.file)[-1]
        return file_name.rsplit(".", 1)[0]

    @property
    def time_unit(self) -> str:
        return self.root.choice("time_unit", TIME_UNITS, "h")

    @property
    def title_block(self) -> TitleBlock:
        return read_title_block(self.root)

    @property
    def variants(self) -> tuple[str, ...]:
        return tuple(self.root.section("variants").entries)

    def excerpt(self, sections: Collection[str]) -> Model:
        """The model and its variants with only some of their sections."""
        others = [section for section in SECTIONS if section not in sections]
        variants = self.root.section("variants")
        shorter = {name: without(variants.section(name), others) for name in variants.entries}
        root = without(self.root, others).updated({"variants": variants.updated(shorter)})
        return replace(self, root=root, is_excerpt=True)

    def variant(self, name: str) -> Entries:
        variants = self.root.section("variants")
        if name not in variants.entries:
            remedy = nearest(name, variants.entries)
            raise ModelError(f"there is no variant '{name}'", Place(self.root.place.file), remedy)
        return as_entries(variants.section(name), f"variant '{name}'", _VARIANT_KEYS)

    def with_variants(self, names: Sequence[str]) -> Model:
        """The model with some variants applied in turn."""
        root = self.root
        added = list(self.added_parameters)
        varied = list(self.varied_members)
        additions = list(self.added_to_subsystems)
        for name in names:
            variant = self.variant(name)
            additions += _additions(root.section("subsystems"), variant.section("subsystems"))
            root = _without_outdated_overrides(root, variant)
            added += [key for key in variant.section("parameters").entries if key not in root.section("parameters")]
            for key, node in variant.entries.items():
                if key in (*SECTIONS, "mission_time"):
                    depth = SECTIONS.get(key, 0)
                    root = root.updated({key: _overlay(root.get(key), node, depth, varied)})
                    varied += _indexed_keys(node, depth)
        changed = replace(self, root=root, added_parameters=tuple(added), varied_members=tuple(varied))
        return replace(changed, added_to_subsystems=tuple(additions))

    def with_parameters(self, values: Mapping[str, object]) -> Model:
        """The model with other values, set in turn, for some of its parameters or for `mission_time`."""
        if not values:
            return self
        root = self.root
        parameters = root.section("parameters")
        families = {family_of(key) for key in parameters.entries if "[" in key or _is_list(parameters, key)}
        added = list(self.added_parameters)
        varied = list(self.varied_members)
        changes: dict[str, Node] = {}
        for name, value in values.items():
            node = from_python(value, f"the value set for {name}")
            if name == "mission_time" and name not in parameters.entries:
                if is_empty(node):
                    raise ModelError("the mission time has no value", node.place, "Give one, like '100 h'.")
                root = root.updated({name: node})
                continue
            if name.startswith("life_data.") and "life_data" in root:
                root = _with_fitted_value(root, name, node)
                continue
            if reaches_into(name, root.section("instances")):  # whose parameters are known once it is written out
                if isinstance(node, Text) and is_list_text(node.text):
                    node = read_list(node, name)
            else:
                _require_not_of_subsystem(name, root, families)
                node = _parameter_value(name, node, parameters, families)
            if name not in parameters.entries:
                added.append(name)
            if sets_family(parameters, name, node):
                parameters = make_room(parameters.updated(changes), name, node, varied)
                changes = {}
            changes[name] = node
            if "[" in name:
                varied.append(name)
        root = root.updated({"parameters": parameters.updated(changes)})
        return replace(self, root=root, added_parameters=tuple(added), varied_members=tuple(varied))


def _with_fitted_value(root: Entries, name: str, node: Node) -> Entries:
    """`name` is like life_data.fans.shape."""
    lives = root.section("life_data")
    life, _, key = name.removeprefix("life_data.").rpartition(".")
    if life not in lives:
        raise ModelError(f"there are no life data '{life}'", remedy=nearest(life, lives.entries))
    return root.updated({"life_data": lives.updated({life: lives.section(life).updated({SET + key: node})})})


def _additions(subsystems: Entries, varied: Entries) -> Iterator[Addition]:
    for name, changes in varied.entries.items():
        if name not in subsystems:
            yield Addition(name, "", varied.where(name))
        elif isinstance(changes, Entries):
            present = {family_of(key) for key in subsystems.section(name).section("parameters").entries}
            given = changes.section("parameters")
            yield from (Addition(name, key, given.where(key)) for key in given.entries if family_of(key) not in present)


def _require_not_of_subsystem(name: str, root: Entries, families: Collection[str]) -> None:
    if name in root.section("parameters").entries or family_of(name) in families:
        return
    own_name = family_of(name).rpartition(".")[2]
    for subsystem, body in root.section("subsystems").entries.items():
        if isinstance(body, Entries) and own_name in map(family_of, body.section("parameters").entries):
            cause = f"'{own_name}' is a parameter of subsystem '{subsystem}', and each instance has its own"
            instances = listing(root.section("instances").entries)
            raise ModelError(cause, remedy=f"Write INSTANCE.{own_name}. The instances are: {instances}.")


def _without_outdated_overrides(root: Entries, variant: Entries) -> Entries:
    """A later value under an instance's `with` wins over an earlier entry such as `left.rate`."""
    parameters = root.section("parameters")
    outdated = []
    for key, instance in variant.section("instances").entries.items():
        for name in instance.section("with").entries if isinstance(instance, Entries) else ():
            path = f"{key}.{name}"
            family = [other for other in parameters.entries if family_of(other) == family_of(path)]
            outdated += [other for other in family if other == path or is_range(key)]
    return root.updated({"parameters": without(parameters, outdated)}) if outdated else root


def _is_list(parameters: Entries, name: str) -> bool:
    return isinstance(parameters.entries.get(name), Items)


def _parameter_value(name: str, node: Node, parameters: Entries, families: Collection[str]) -> Node:
    """The value in the form that the parameter takes. One that the model leaves empty takes either."""
    present = parameters.entries.get(name)
    family = family_of(name)
    if present is None and family not in families and family not in parameters.entries:
        known = [*parameters.entries, *families, "mission_time"]
        raise ModelError(f"there is no parameter '{name}' to set", remedy=nearest(name, known))
    is_indexed = "[" in name
    is_list = isinstance(node, Items) or (isinstance(node, Text) and is_list_text(node.text))
    takes_list = _is_list(parameters, name) or (present is None and not is_indexed)
    takes_either = present is not None and is_empty(present) and not is_indexed
    if is_list and not (takes_list or takes_either):
        raise ModelError(f"'{name}' is one value, not a list", node.place, "Give it one.")
    if isinstance(node, Text) and (is_list or takes_list):
        return read_list(node, name)
    return node


def _indexed_keys(node: Node, depth: int) -> list[str]:
    """The keys with an index, such as `rate[2]`, in the first `depth` levels of a section."""
    if not depth or not isinstance(node, Entries):
        return []
    keys = [key for key in node.entries if "[" in key]
    for child in node.entries.values():
        keys += _indexed_keys(child, depth - 1)
    return keys


def _overlay(old: Node | None, new: Node, depth: int, varied: Collection[str]) -> Node:
    """What a variant makes of a node: `depth` levels of keys are merged, and whatever lies deeper is replaced."""
    if old is None or not depth:
        return new
    if isinstance(old, Items) and isinstance(new, Entries):
        cause = "this section is a table, which a variant can replace only as a whole"
        raise ModelError(cause, new.place, "Give the whole table.")
    if isinstance(old, Entries) and isinstance(new, Entries):
        return _overlay_entries(old, new, depth, varied)
    return old if is_empty(new) else new


def _overlay_entries(old: Entries, new: Entries, depth: int, varied: Collection[str]) -> Entries:
    # All room is made first, so that the entries of one variant do not displace each other.
    kept = old
    given = {}
    for key, node in new.entries.items():
        is_of_instance = "." in family_of(key) and key not in old.entries  # which is removed once that is written out
        if is_removal(node) and not is_of_instance:
            kept = _removed(kept, key, new.where(key))
        else:
            given[key] = node
    for key, node in given.items():
        kept = make_room(kept, key, node, varied)
    overlaid = {key: _overlay(kept.entries.get(key), node, depth - 1, varied) for key, node in given.items()}
    changed = kept.updated(overlaid)
    new_places = {key: new.where(key) for key in given}
    return replace(changed, key_places={**changed.key_places, **new_places})


def _removed(section: Entries, key: str, place: Place) -> Entries:
    """A range stands for all ranges of its family, and a list takes its members with it."""
    family = [other for other in section.entries if family_of(other) == family_of(key)]
    if _is_list(section, key):
        return without(section, family)
    same = [other for other in family if other == key or (is_range(key) and is_range(other))]
    if not same:
        raise ModelError(f"there is no '{key}' to remove", place, nearest(key, section.entries))
    return without(section, same)


def merge(main: Model, others: Sequence[Model]) -> Model:
    """One model from several. The first gives the name and the settings; a name defined twice is an error."""
    entries = dict(main.root.entries)
    entries.pop("include", None)
    notes = list(main.notes)
    inputs = list(main.inputs)
    library = main.library
    for other in others:
        _require_compatible(main, other)
        _adopt_mission_time(entries, main, other)
        for key in (*SECTIONS, "variants"):
            node = other.root.get(key)
            if node is not None:
                depth = 1 if key in _INSTANCE_SECTIONS else SECTIONS.get(key, 1)
                entries[key] = _join(entries.get(key), node, key, depth)
        notes += other.notes
        inputs += other.inputs
        library = library or other.library
    root = Entries(entries, main.root.place, main.root.key_places)
    tables = tuple(table for model in (main, *others) for table in model.tables)
    merged = replace(main, root=root, library=library, notes=tuple(notes), tables=tables)
    return replace(merged, inputs=tuple(dict.fromkeys(inputs)))


def _require_compatible(main: Model, other: Model) -> None:
    if main.recording or other.recording:
        cause = "an ASNA export cannot be merged with another model"
        raise ModelError(cause, other.root.place, "Analyse it by itself.")
    is_table = any(table.file == other.root.place.file for table in other.tables)  # whose numbers all have units
    if other.time_unit != main.time_unit and not is_table:
        cause = f"its time unit is {other.time_unit}, but that of {main.root.place.file} is {main.time_unit}"
        remedy = "Bare numbers would change their meaning. Give both files one 'time_unit'."
        raise ModelError(cause, other.root.where("time_unit"), remedy)


def _adopt_mission_time(entries: dict[str, Node], main: Model, other: Model) -> None:
    """Where the main model has no mission time, `entries` take that of the others, which must agree."""
    mission = other.root.get("mission_time")
    if mission is None or "mission_time" in main.root:
        return
    earlier = entries.setdefault("mission_time", mission)
    if isinstance(earlier, Text) and earlier.text != other.root.text("mission_time"):
        cause = f"this mission time differs from that at {earlier.place}"
        raise ModelError(cause, mission.place, f"Set 'mission_time' in {main.root.place.file}.")


def _join(old: Node | None, new: Node, name: str, depth: int) -> Node:
    """The same node of two files as one: rows follow each other, and `depth` levels of keys are merged."""
    if old is None or is_empty(old):
        return new
    if (depth or name == "rows") and isinstance(old, Items) and isinstance(new, Items):
        return Items(old.items + new.items, old.place)
    if variable := amended(old, new, name):
        return variable
    if not (depth and isinstance(old, Entries) and isinstance(new, Entries)):
        raise ModelError(f"'{name}' is defined twice", new.place, f"It is also at {old.place}. Rename or remove one.")
    entries = dict(old.entries)
    for key, node in new.entries.items():
        entries[key] = _join(old.entries.get(key), node, key, depth - 1)
    key_places = {**new.key_places, **old.key_places}
    return Entries(entries, old.place, key_places, old.literal or new.literal)
