"""The file that is being edited, as text, as a document with places, and as plain data."""

from __future__ import annotations

import bisect
import contextlib
import pathlib
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypedDict

from statecut.analysis.solving.engine import default_settings
from statecut.errors import Place, StatecutError
from statecut.formats.yaml_editing.plain import plain
from statecut.formats.yaml_reader import read_yaml
from statecut.language.document import Entries, Items, Node
from statecut.language.source import Model
from statecut.model.system import System
from statecut.web.editing.paths import Path
from statecut.workflow.session import Session


class Origin(TypedDict):
    """Where something is defined. `path` is None in another file."""

    file: str
    line: int
    instance: str
    path: Path | None


class Source:
    def __init__(self, name: str, text: str, load: Callable[[], Model]) -> None:
        self.name = name
        self.text = text
        self.root = read_yaml(text, name)
        self.data = plain(self.root)
        self._load = load

    @cached_property
    def model(self) -> Model | None:
        """With the files that it names. None while it has an error, which the analysis reports."""
        with contextlib.suppress(StatecutError):
            return self._load()
        return None

    @cached_property
    def system(self) -> System | None:
        with contextlib.suppress(StatecutError):
            return Session(self.model, (), default_settings()).system if self.model else None
        return None

    @cached_property
    def _starts(self) -> list[tuple[int, int, Path]]:
        return sorted(_starts(self.root, ()), key=lambda start: start[:2])

    def path_at(self, place: Place) -> Path | None:
        """That of the innermost entry at a place, or where the column is not known, of the first on its line."""
        if pathlib.Path(place.file) != pathlib.Path(self.name) or not place.line:
            return None
        after = bisect.bisect_right(self._starts, (place.line, place.column), key=lambda start: start[:2])
        on_the_line = [path for line, _, path in self._starts[max(0, after - 1) : after + 1] if line == place.line]
        return on_the_line[0] if on_the_line else self._starts[after - 1][2] if after else None

    def origin_of(self, place: Place) -> Origin:
        return Origin(file=place.file, line=place.line, instance=place.origin.instance, path=self.path_at(place))

    def line_of(self, path: Path) -> int:
        node: Node = self.root
        line = 1
        for step in path:
            if isinstance(node, Entries) and step in node.entries:
                line = node.where(step).line
                node = node.entries[step]
            elif isinstance(node, Items) and isinstance(step, int) and step < len(node.items):
                node = node.items[step]
                line = node.place.line
        return line


def _starts(node: Node, path: tuple[str | int, ...]) -> Iterator[tuple[int, int, Path]]:
    """The line and the column at which each entry begins."""
    if isinstance(node, Entries):
        for key, value in node.entries.items():
            yield node.where(key).line, node.where(key).column, (*path, key)
            yield from _starts(value, (*path, key))
    elif isinstance(node, Items):
        for position, item in enumerate(node.items):
            yield item.place.line, item.place.column, (*path, position)
            yield from _starts(item, (*path, position))
