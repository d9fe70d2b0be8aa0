"""Replaces the names of table files in a model by the tables' rows."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from statecut.catalogue import METHODS
from statecut.errors import ModelError, Place
from statecut.formats.files import split_sheet
from statecut.formats.tables.bare_times import BareTimes, stated_unit
from statecut.formats.tables.bulk import Tally
from statecut.formats.tables.layouts import IGNORE, REFERENCE_KEYS, TableKind
from statecut.formats.tables.reader import Options, Role, Table, read_table
from statecut.formats.tables.rows import BareTime
from statecut.formats.tables.rules import RULES, rule_sections
from statecut.formats.tables.trees import TREE, tree_sections
from statecut.language.document import Entries, Items, Node, Packed, Text, as_entries, as_text
from statecut.language.overrides import without
from statecut.language.readings import TableReading
from statecut.language.source import Model
from statecut.language.units import Unit, parse_unit
from statecut.methods.lookup import entries_for, table_kinds

_RULE_TABLE = TableKind(("events",), RULES)


def is_reference(node: Node) -> bool:
    """Whether a node names a table file, by itself or under 'file'."""
    if isinstance(node, Text):
        return node.text not in ("", "null", "~")
    return isinstance(node, Entries) and isinstance(node.get("file"), Text)


def _is_table(node: Node) -> bool:
    return is_reference(node) or isinstance(node, Items)


class Linker:
    """Reads the tables that one model file names, from its `folder`. Those at `skip` are left empty."""

    def __init__(
        self,
        read: Callable[[Path, Place], bytes],
        folder: Path,
        time_unit: str,
        notes: list[str],
        skip: Collection[tuple[str, ...]],
    ) -> None:
        self.read = read
        self.folder = folder
        self.time_unit = time_unit
        self.notes = notes
        self.skip = skip
        self.readings: list[TableReading] = []

    def link(self, root: Entries, designs: Sequence[Entries] = ()) -> Entries:
        """`designs` are the model and its variants, where `root` is one of those."""
        variants = root.get("variants")
        others = variants.entries.values() if isinstance(variants, Entries) else ()
        designs = designs or [root, *(each for each in others if isinstance(each, Entries))]
        events = root.entries.get("events")
        if events is not None and is_reference(events):
            root = self._with_rules(root, events)
        for entry in entries_for(root):
            for kind in table_kinds(entry):
                section = kind.path[0]
                if section in root:
                    root = root.updated({section: self._section(root.entries[section], _for_designs(kind, designs))})
        if isinstance(variants, Entries):
            linked = {
                name: self.link(each, designs) for name, each in variants.entries.items() if isinstance(each, Entries)
            }
            root = root.updated({"variants": variants.updated(linked)})
        return root

    def _with_rules(self, root: Entries, reference: Node) -> Entries:
        rules = rule_sections(self._table(reference, _RULE_TABLE), self.time_unit)
        if not rules.hazards:
            return root.updated({"events": rules.events})
        hazards = root.section("hazards")
        for name, node in rules.hazards.items():
            if name in hazards:
                raise ModelError(f"'{name}' is defined twice", hazards.where(name), f"It is also at {node.place}.")
        return root.updated({"events": rules.events, "hazards": hazards.updated(rules.hazards)})

    def _section(self, node: Node, kind: TableKind) -> Node:
        """A section with its table read in. The table is the section itself, or stands under one of its keys."""
        if kind.is_named:
            if not isinstance(node, Entries):
                return node
            return node.updated({name: self._with_tally(each, kind) for name, each in node.entries.items()})
        if len(kind.path) == 1:
            return self._rows(node, kind)
        key = kind.path[1]
        if kind.is_whole_section and _is_table(node):
            node = Entries({key: node}, node.place)
        if not isinstance(node, Entries) or key not in node.entries:
            return node
        return node.updated({key: self._rows(node.entries[key], kind)})

    def _with_tally(self, node: Node, kind: TableKind) -> Node:
        """An entry that names a file, with that table as its `rows`."""
        if not is_reference(node):
            return node
        fields = node if isinstance(node, Entries) else Entries({"file": node}, node.place)
        if "rows" in fields:
            raise ModelError("this has both a 'file' and 'rows'", fields.where("rows"), "Keep one.")
        own = without(fields, [*REFERENCE_KEYS, "unit"])
        bare_time = BareTimes(stated_unit(fields), self.time_unit, self.notes).unit_of
        table = self._table(without(fields, [*own.entries, "unit"]), kind, bare_time)
        rows = [as_entries(row, "a row") for row in table.rows.items]
        keys = {*table.body.columns, *(key for row in rows for key in row.entries)}
        file = as_text(fields.entries["file"], "a file")
        return own.updated({"rows": Packed(file.text, file.place, content=Tally(keys, rows, table.bulk))})

    def _rows(self, node: Node, kind: TableKind) -> Node:
        """A list may mix rows with the names of files."""
        if kind.path in self.skip:
            return Items((), node.place)
        if not _is_table(node):
            return node
        items = node.items if isinstance(node, Items) else (node,)
        rows: list[Node] = []
        for item in items:
            if is_reference(item):
                rows.extend(self._table(item, kind).rows.items)
            else:
                rows.append(item)
        return Items(tuple(rows), node.place)

    def _table(self, node: Node, kind: TableKind, bare_time: BareTime | None = None) -> Table:
        reference = node if isinstance(node, Entries) else Entries({"file": node}, node.place)
        fields = as_entries(reference, "a table", REFERENCE_KEYS)
        file, sheet = split_sheet(fields.text("file").replace("\\", "/"))
        as_entries(fields.section("columns"), "'columns'", [*kind.layout.columns, IGNORE])
        sheet = fields.text("sheet", sheet)
        options = replace(table_options(fields, sheet, kind.keeps_other_columns), bare_time=bare_time)
        path = self.folder / file
        data = self.read(path, fields.entries["file"].place)
        table = read_table(data, str(path), [kind.layout], options, self.notes)
        self.readings.append(table.reading)
        return table


def _for_designs(kind: TableKind, designs: Sequence[Entries]) -> TableKind:
    sections = (design.get(kind.path[0]) for design in designs if kind.by_method)
    methods = (section.text("method").strip().lower() for section in sections if isinstance(section, Entries))
    return next((kind._replace(layout=kind.by_method[name]) for name in methods if name in kind.by_method), kind)


def table_options(fields: Entries, sheet: str, keep_extra: bool) -> Options:
    """`fields` may give `columns` and a `rate_unit`."""
    return Options(sheet, _roles(fields), _rate_unit(fields), keep_extra)


def _roles(fields: Entries) -> list[Role]:
    """A role such as `ignore` may have a list of headers."""
    columns = fields.section("columns")
    return [Role(key, as_text(header, "a header")) for key in columns.entries for header in columns.list(key)]


def _rate_unit(fields: Entries) -> Unit | None:
    unit = parse_unit(fields.text("rate_unit"))
    if "rate_unit" in fields and (unit is None or unit.power != -1):
        raise ModelError("this is not a unit of rate", fields.entries["rate_unit"].place, "Write FPMH, FIT or /h.")
    return unit


def lone_table(data: bytes, file: str, sheet: str, fields: Entries, notes: list[str]) -> Model:
    """A spreadsheet by itself, as a model. `fields` may give its `columns` and its `rate_unit`."""
    kinds = [kind for entry in METHODS for kind in table_kinds(entry) if kind.lone_rank is not None]
    kinds.sort(key=lambda kind: kind.lone_rank or 0)
    options = table_options(fields, sheet, keep_extra=True)
    table = read_table(data, file, [TREE, *(kind.layout for kind in kinds)], options, notes)
    if table.layout is TREE:
        return Model(tree_sections(table.rows, notes), tables=(table.reading,))
    section, *keys = next(kind.path for kind in kinds if kind.layout is table.layout)
    content = Entries({keys[0]: table.rows}, Place(file)) if keys else table.rows
    return Model(Entries({section: content}, Place(file)), tables=(table.reading,))
