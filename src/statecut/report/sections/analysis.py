"""The outline of an analysis report: verdicts first, then inputs, each analysis, methods and provenance."""

from __future__ import annotations

from collections.abc import Iterable

from statecut.methods.lookup import presentations
from statecut.outline.blocks import Block, Paragraph, Section, Table, without_empty_columns
from statecut.outline.wording import tr
from statecut.report.sections import frame
from statecut.report.sections.hazards import hazard_sections
from statecut.report.sections.inputs import inputs_section
from statecut.report.sections.summary import summary_blocks
from statecut.result import Result


def outline(result: Result) -> list[Section]:
    opening: list[Block] = []
    if result.details.description:
        opening.append(Paragraph(result.details.description, brief=False))
    opening += summary_blocks(result)
    before: list[Section] = []
    after: list[Section] = []
    for presentation in presentations(result):
        opening += presentation.summary()
        if presentation.precedes_hazards:
            before += presentation.sections()
        else:
            after += presentation.sections()
    opening.append(frame.warnings(result.warnings))
    return tidy(
        [
            Section(tr("Summary"), opening),
            inputs_section(result),
            *before,
            *hazard_sections(result),
            *after,
            frame.method_section(frame.methods(result)),
            frame.provenance(result.provenance),
        ]
    )


def tidy(sections: Iterable[Section]) -> list[Section]:
    """Drops empty columns, tables and sections."""
    kept = []
    for section in sections:
        blocks: list[Block] = []
        for block in section.blocks:
            if not isinstance(block, Table):
                blocks.append(block)
            elif block.rows:
                blocks.append(without_empty_columns(block))
        if blocks:
            kept.append(Section(section.title, blocks))
    return kept
