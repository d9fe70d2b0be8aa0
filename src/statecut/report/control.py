"""The rows of a document's control table."""

from __future__ import annotations

from statecut.language.title_block import TitleBlock
from statecut.outline.wording import tr


def control_rows(block: TitleBlock) -> list[tuple[str, str]]:
    return [
        (tr("Document number"), block.number),
        (tr("Revision"), block.revision),
        (tr("Date"), block.date),
        (tr("Author"), block.author),
        (tr("Checked by"), block.checked_by),
        (tr("Approved by"), block.approved_by),
    ]
