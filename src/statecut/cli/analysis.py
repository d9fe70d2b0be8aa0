"""The commands analyze, check and export."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import statecut
from statecut import limits
from statecut.cli.common import (
    analysis_options,
    assignments,
    exit_status,
    load_model,
    output_paths,
    present,
    print_json,
    say,
)
from statecut.cli.progress import progress_bar
from statecut.outline.blocks import Section, clean


@limits.with_few_collections()
def run_analyze(options: Namespace) -> int:
    output_paths(options)
    model = load_model(options, options.files)
    with progress_bar() as progress:
        result = statecut.analyze(
            model,
            **analysis_options(options),
            measures=options.measures,
            observed=assignments(options.observed, "--observed"),
            progress=progress,
        )
    present(options, result, result.warnings, result.unmet)
    return exit_status(result)


def run_check(options: Namespace) -> int:
    model = load_model(options, options.files)
    parameters = assignments(options.set, "--set")
    if model.tables and not options.json:  # first, since it helps to understand an error
        from statecut.report.sections.readings import reading_blocks
        from statecut.report.terminal import print_outline

        print_outline(model.name, [Section("How the tables were read", reading_blocks(model.tables, brief=True))])
    with progress_bar() as progress:
        warnings = statecut.check(
            model, parameters=parameters, variants=options.variant, max_states=options.max_states, progress=progress
        )
    if options.json:
        print_json({"name": model.name, "warnings": warnings, "tables": [table.to_dict() for table in model.tables]})
    else:
        for warning in warnings:
            print(f"warning: {clean(warning)}")
        print(f"{clean(model.name)}: no errors, {len(warnings):,} warning{'s' * (len(warnings) != 1)}.")
    return 2 if warnings and options.strict else 0


def run_export(options: Namespace) -> int:
    from statecut.report.export import export_format, export_named

    export_format(options.what, Path(options.out))  # a wrong name is refused before any time is spent
    export = export_named(options.what)
    model = load_model(options, options.files, export.unread_tables)
    if export.sections:
        model = model.excerpt(export.sections)
    with progress_bar() as progress:
        result = statecut.analyze(
            model,
            **analysis_options(options),
            measures=export.measures,
            progress=progress,
        )
        hazard = next(iter(result.hazards)) if len(options.hazard) == 1 else None
        notes = statecut.export(
            result, options.what, options.out, hazard=hazard, style=options.style, language=options.language
        )
    say("warning: ", [*result.warnings, *notes])
    say("wrote ", [options.out])
    return 0
