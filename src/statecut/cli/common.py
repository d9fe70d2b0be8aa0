"""What the commands share: reading options and printing results."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from statecut.errors import ModelError
from statecut.language.source import Model
from statecut.outline.blocks import clean, merged
from statecut.outline.locale import speaking
from statecut.workflow.loader import Loader

if TYPE_CHECKING:
    from statecut.result import Reportable, Result


class ModelOptions(TypedDict):
    """The arguments of the API that say what is solved."""

    times: list[str]
    parameters: dict[str, str]
    variants: list[str]
    hazards: list[str]


class SolverOptions(TypedDict):
    """The arguments of the API that say how it is solved."""

    max_states: int | None
    max_nodes: int | None
    split: bool
    tolerance: float | None


class AnalysisOptions(ModelOptions, SolverOptions):
    max_cut_sets: int


def assignments(texts: Iterable[str], option: str) -> dict[str, str]:
    """The values of an option that takes NAME=VALUE, by name."""
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = (piece.strip() for piece in text.partition("="))
        if not (name and equals and value):
            raise ModelError(f"{option} takes NAME=VALUE, not '{text}'", remedy="Put '=' between a name and its value.")
        if found.setdefault(name, value) != value:
            raise ModelError(f"{option} gives '{name}' twice", remedy="Keep one.")
    return found


def load_model(options: Namespace, files: Sequence[str], skip: Collection[tuple[str, ...]] = ()) -> Model:
    columns: dict[str, list[str]] = {}
    for text in options.column:
        for role, header in assignments([text], "--column").items():
            columns.setdefault(role, []).append(header)
    return Loader(skip=skip, columns=columns, rate_unit=options.rate_unit).load([Path(file) for file in files])


def model_options(options: Namespace) -> ModelOptions:
    for text in options.time:
        if "," in text:
            raise ModelError(
                f"--time {text} can be read in two ways",
                remedy="Write decimals with a point, and give --time once for each time.",
            )
    return {
        "times": options.time,
        "parameters": assignments(options.set, "--set"),
        "variants": options.variant,
        "hazards": options.hazard,
    }


def solver_options(options: Namespace) -> SolverOptions:
    return {
        "max_states": options.max_states,
        "max_nodes": options.max_nodes,
        "split": not options.no_split,
        "tolerance": options.tolerance,
    }


def analysis_options(options: Namespace) -> AnalysisOptions:
    return {**model_options(options), **solver_options(options), "max_cut_sets": options.max_cut_sets}


def output_paths(options: Namespace, model_files: Sequence[str] = ()) -> list[Path]:
    """The tables and reports asked for. A wrong name is refused before any time is spent."""
    tables = _table_names(options)
    paths = []
    for name in (*tables, *options.report):
        from statecut.report import documents

        path = Path(name)
        if name in tables:
            documents.format_of(path, documents.TABLE_FORMATS, "a table")
        else:
            documents.report_format(path)
        documents.protect_inputs(path, model_files)
        if not path.parent.is_dir():
            raise ModelError(f"cannot write {path}: there is no such folder", remedy="Make the folder first.")
        if name in tables and name in options.report:
            raise ModelError(f"--out and --report both name {path}", remedy="Give each its own file.")
        paths.append(path)
    return paths


def _table_names(options: Namespace) -> list[str]:
    """The files named with --out, which not every command has."""
    return getattr(options, "out", [])


def present(options: Namespace, found: Reportable, warnings: Iterable[str], unmet: Iterable[str] = ()) -> None:
    """Writes the reports, and prints the result."""
    for name in options.report:
        from statecut.report.documents import write_report

        say("warning: ", write_report(found, name, language=options.language))
    if options.json:
        print_json(found.to_dict())
    else:
        from statecut.report.documents import document
        from statecut.report.terminal import print_outline

        shown = document(found, options.language)
        with speaking(shown.title_block.language):
            print_outline(shown.title, shown.sections)
    say("warning: ", merged(warnings))
    say("not met: ", unmet)
    say("wrote ", [*_table_names(options), *options.report])


def exit_status(result: Result) -> int:
    """A limit that could not be decided gives the status of the error behind it."""
    statuses = [1 if result.unmet else 0]
    statuses += [each.error.exit_status for each in result.undecided]
    return max(statuses)


def say(prefix: str, lines: Iterable[str]) -> None:
    """Prints to standard error, which keeps standard output for the result."""
    for line in lines:
        print(f"{prefix}{clean(line)}", file=sys.stderr)


def print_json(data: object) -> None:
    # Only without indentation does the encoder run in C, which matters for thousands of cut sets.
    indent = 2 if sys.stdout.isatty() else None
    print(json.dumps(data, indent=indent, allow_nan=False))
