"""What an engineering method adds to reports and exports. Every hook is optional."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import ClassVar, NamedTuple

from statecut.analysis.measures.details import Details
from statecut.analysis.measures.results import EnablingFault
from statecut.markov.chain import Method
from statecut.outline.blocks import Block, Cell, Section, Table
from statecut.outline.drawings import graphs
from statecut.result import Result


class Solved(NamedTuple):
    """How one measure was computed."""

    owner: str
    measure: str
    method: Method


class ExplainedHazard(NamedTuple):
    """What stands in a hazard's section in place of its cut sets and importance at one time."""

    cut_sets: Sequence[Block]
    enabling_faults: Sequence[EnablingFault]
    importance: Table | None


class ComparedRows(NamedTuple):
    """One design's column of a table that compares designs."""

    title: str
    note: str
    cells: Mapping[str, Cell]


class ExportJob(NamedTuple):
    """`notes` takes what the reader of the file should know."""

    result: Result
    path: Path
    format: str
    hazard: str | None
    style: str
    notes: list[str]

    def drawn(self, dot: str) -> Iterable[str]:
        return [dot if self.format == "dot" else graphs.render(dot)]


PICTURE_FORMATS = ("svg", "pdf", "png")  # for each of these, an export gives its pages as SVG


class Export(NamedTuple):
    """`write` gives the text of the file, unless it `writes_itself`, as one that reads its earlier output must.

    The command line asks for its `measures`, and does not open its `unread_tables`. If it names `sections`, the
    others are left out, since they may need the very file that is to be written.
    """

    formats: tuple[str, ...]
    write: Callable[[ExportJob], Iterable[str | bytes]]
    measures: tuple[str, ...] = ()
    writes_itself: bool = False
    unread_tables: tuple[tuple[str, ...], ...] = ()
    sections: tuple[str, ...] = ()


class Presentation:
    """`PRESENTATION` in a method's `outline.py`. An instance serves one result."""

    exports: ClassVar[Mapping[str, Export]] = {}
    precedes_hazards: ClassVar[bool] = False

    def __init__(self, result: Result) -> None:
        self.result = result

    def summary(self) -> Iterable[Block]:
        return ()

    def inputs(self) -> Iterable[Block]:
        return ()

    def sections(self) -> Iterable[Section]:
        return ()

    def solved(self) -> Iterable[Solved]:
        return ()

    def limits_listed_elsewhere(self) -> Mapping[str, str]:
        """The kinds of limit that the summary lists only where they are not met, each with a note that says so."""
        return {}

    def explained_hazards(self) -> Mapping[str, ExplainedHazard]:
        return {}

    def main_contributors(self) -> Iterable[Table]:
        """Those of the `explained_hazards`."""
        return ()

    def compared_rows(self) -> ComparedRows | None:
        return None

    def own_chain(self) -> Details | None:
        """A system that the method has made, whose states are counted with the model's."""
        return None


def solved_by(owner: str, methods: Mapping[str, Method]) -> list[Solved]:
    return [Solved(owner, measure, method) for measure, method in methods.items()]
