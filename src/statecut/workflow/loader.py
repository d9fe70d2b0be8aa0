"""Opens files of every supported format as one model."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from statecut import limits
from statecut.catalogue import MethodEntry
from statecut.errors import ModelError, Place
from statecut.formats.files import decode, read_bytes, require_within, split_sheet
from statecut.language.document import Entries, Node, Text, as_entries, as_text, from_python
from statecut.language.source import Model, merge
from statecut.methods.lookup import entries_for, method_class
from statecut.workflow.file_kinds import FileKind, kind_of

# Open-PSA files refer to each other, and an ASNA export has three, so each kind is read together.
_READ_TOGETHER = (FileKind.OPENPSA, FileKind.ASNA)


class _Batch(NamedTuple):
    """Files that make one model between them."""

    kind: FileKind
    contents: dict[Path, bytes]


def load(
    *paths: str | os.PathLike[str],
    columns: Mapping[str, str | Sequence[str]] | None = None,
    rate_unit: str | None = None,
) -> Model:
    """Reads a model from one file or several. The format is told from the extension and the content.

    For a spreadsheet that is named here, `columns` maps roles to its headers, and `rate_unit` is that of its rates.
    """
    return Loader(columns=columns, rate_unit=rate_unit).load([Path(path) for path in paths])


def build(sections: Mapping[str, object] | None = None, /, **more: object) -> Model:
    """Makes a model from dicts and lists that are laid out like the model file."""
    document = {"name": "Model", **(sections or {}), **more}
    root = as_entries(from_python(document), "the model")
    return Loader().complete(root, Path())


class Loader:
    """Reads files and those that they name. With `within`, nothing outside that folder is opened."""

    def __init__(
        self,
        within: Path | None = None,
        drafts: Mapping[Path, bytes] | None = None,
        skip: Collection[tuple[str, ...]] = (),
        columns: Mapping[str, str | Sequence[str]] | None = None,
        rate_unit: str | None = None,
    ) -> None:
        """`drafts` stand in for files on disk. The tables at `skip` are left unread."""
        self._skip = skip
        given = {"columns": columns or None, "rate_unit": rate_unit}
        self._table_options = as_entries(from_python(given, "the options"), "the options")
        self._within = None if within is None else within.resolve()
        self._drafts = {path.resolve(): text for path, text in (drafts or {}).items()}
        self._including: list[Path] = []  # the files whose includes are being read, the outermost first
        self._seen: set[Path] = set()
        self.inputs: list[tuple[str, str]] = []  # each file read, with its SHA-256
        self.notes: list[str] = []

    def read(self, path: Path, place: Place | None = None) -> bytes:
        """The content of a file or of its draft, which is noted as an input."""
        if self._within:
            require_within(path, self._within, str(path), place or Place())
            self._require_not_hidden(path, self._within, place or Place())
        real = path if "\0" in str(path) else Path(os.path.realpath(path))
        data = self._drafts[real] if real in self._drafts else read_bytes(path, place)
        self.inputs.append((str(path), hashlib.sha256(data).hexdigest()))
        return data

    def _text(self, path: Path, place: Place) -> str:
        return decode(self.read(path, place), str(path), self.notes)

    def _require_not_hidden(self, path: Path, folder: Path, place: Place) -> None:
        """A hidden file may hold secrets, which an error would quote. The file that is being edited is exempt."""
        real = path.resolve()
        if real not in self._drafts and any(part.startswith(".") for part in real.relative_to(folder).parts):
            raise ModelError(
                f"{path} is hidden, and is not opened here", place, "Give it a name without a leading dot."
            )

    @limits.without_collection()
    def load(self, paths: Sequence[Path]) -> Model:
        if not paths:
            raise ModelError("no file was given", remedy="Name a model file.")
        models = []
        batches = self._batches(paths)
        has_options = any(key in self._table_options for key in ("columns", "rate_unit"))
        if has_options and not any(batch.kind is FileKind.TABLE for batch in batches):
            remedy = "In a model file, give 'columns' and 'rate_unit' beside the table's 'file'."
            raise ModelError("roles of columns and a unit of rates are for a spreadsheet by itself", remedy=remedy)
        for batch in batches:
            model = self._model(batch)
            if model is not None:
                models.append(model)
        first, *rest = models
        return self._stamped(merge(first, rest))

    def complete(self, root: Entries, folder: Path) -> Model:
        """The model of a document, with the files that it names read in."""
        model = Model(root)
        variants = root.section("variants").entries.values()
        designs = [root, *(variant for variant in variants if isinstance(variant, Entries))]
        methods = entries_for({key for design in designs for key in design.entries})
        has_rule_table = any(_names_file(design.get("events")) for design in designs)
        if has_rule_table or any(method.has_tables for method in methods):
            from statecut.workflow.linking import Linker

            linker = Linker(self.read, folder, model.time_unit, self.notes, self._skip)
            model = Model(linker.link(root))
            model = replace(model, tables=tuple(linker.readings))
        model = _with_shipped_data(model, methods)
        included = []
        for item in root.list("include"):
            other = self._included(item, folder)
            if other is not None:
                included.append(other)
        return self._stamped(merge(model, included))

    def _batches(self, paths: Sequence[Path]) -> list[_Batch]:
        batches: dict[FileKind | Path, _Batch] = {}
        for path in paths:
            file = _file_of(path)
            data = self.read(file)
            kind = kind_of(file, data)
            key = kind if kind in _READ_TOGETHER else path
            batch = batches.setdefault(key, _Batch(kind, {}))
            batch.contents[path] = data
        return list(batches.values())

    def _included(self, item: Node, folder: Path) -> Model | None:
        """The model of one item of `include`, or None if it is in the model already."""
        path = folder / as_text(item, "a file to include").text.replace("\\", "/")
        file = _file_of(path)
        data = self.read(file, item.place)
        if path.resolve() in self._including:
            start = self._including.index(path.resolve())
            circle = " -> ".join(each.name for each in [*self._including[start:], path])
            raise ModelError(f"the files include each other: {circle}", item.place, "Remove one 'include'.")
        limits.require("nesting", len(self._including) + 1, "the includes are nested too deeply", item.place)
        return self._model(_Batch(kind_of(file, data), {path: data}))

    def _stamped(self, model: Model) -> Model:
        """The model with the inputs and the notes of all that was read."""
        notes = tuple(dict.fromkeys([*self.notes, *model.notes]))
        inputs = tuple(dict.fromkeys(self.inputs))
        return replace(model, inputs=inputs, notes=notes)

    def _model(self, batch: _Batch) -> Model | None:
        """None for a file that is in the model already."""
        path = next(iter(batch.contents))
        if path.resolve() in self._seen:
            return None
        self._seen.add(path.resolve())
        if batch.kind is FileKind.TABLE:
            return self._table_model(path, batch.contents[path])
        texts = {str(file): decode(data, str(file), self.notes) for file, data in batch.contents.items()}
        match batch.kind:
            case FileKind.OPENPSA:
                from statecut.formats.openpsa.reader import read_openpsa

                return read_openpsa(texts, self._text)
            case FileKind.ASNA:
                from statecut.formats.asna import read_asna

                return read_asna(texts)
            case FileKind.PRISM:
                from statecut.formats.prism.reader import read_prism

                return read_prism(texts[str(path)], str(path))
            case FileKind.GALILEO:
                from statecut.formats.galileo import read_galileo

                return read_galileo(texts[str(path)], str(path))
            case FileKind.YAML:
                return self._yaml_model(path, texts[str(path)])

    def _table_model(self, path: Path, data: bytes) -> Model:
        from statecut.workflow.linking import lone_table

        file, sheet = split_sheet(str(path))
        options = Entries({}, Place()) if self._including else self._table_options
        model = lone_table(data, file, sheet, options, self.notes)
        return _with_shipped_data(model, entries_for(model.root))

    def _yaml_model(self, path: Path, text: str) -> Model:
        from statecut.formats.yaml_reader import read_yaml

        self._including.append(path.resolve())
        model = self.complete(read_yaml(text, str(path)), path.parent)
        self._including.pop()
        return model


def _with_shipped_data(model: Model, entries: Sequence[MethodEntry]) -> Model:
    for entry in entries:
        model = method_class(entry).loaded(model)
    return model


def _file_of(path: Path) -> Path:
    """The path without the name of a sheet."""
    file, _ = split_sheet(str(path))
    return Path(file)


def _names_file(node: Node | None) -> bool:
    return isinstance(node, Text) or (isinstance(node, Entries) and isinstance(node.get("file"), Text))
