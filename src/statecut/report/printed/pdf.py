"""Sets a document as PDF."""

from __future__ import annotations

import json
import re
from dataclasses import replace

from statecut.report.printed.grids import PADDING, width_in_ems
from statecut.report.printed.items import Grid, Item, Printed, Prose
from statecut.report.printed.typesetting import compiled, stand_ins

_MAY_BREAK = "\u200b"
_WIDEST_CHARACTER = 0.9  # ems
_PROSE_EMS = 40


def _breakable(text: str, ems: float) -> str:
    """Typst lets a word that is too long run over the edge, so such a one gets places to break."""
    text = text.replace(" %", "\u00a0%")
    if len(text) * _WIDEST_CHARACTER <= ems:
        return text

    def broken(word: re.Match[str]) -> str:
        if width_in_ems(word[0]) <= ems + 0.01:
            return word[0]
        pieces = re.findall(r"[^_./\\]*[_./\\]?", word[0])
        return _MAY_BREAK.join(piece if width_in_ems(piece) <= ems else _MAY_BREAK.join(piece) for piece in pieces)

    return re.sub(rf"[^ ]{{{max(1, int(ems / _WIDEST_CHARACTER))},}}", broken, text)


def _with_breaks(item: Item) -> Item:
    if isinstance(item, Prose):
        return replace(item, text=_breakable(item.text, _PROSE_EMS))
    if not isinstance(item, Grid):
        return item
    ems = [(column.width - 2 * PADDING) / item.font_size for column in item.columns]
    columns = [replace(column, header=_breakable(column.header, room)) for column, room in zip(item.columns, ems)]
    return replace(item, columns=columns, rows=[list(map(_breakable, row, ems)) for row in item.rows])


def written(printed: Printed, notes: list[str]) -> bytes:
    table = stand_ins([json.dumps(printed.to_dict(), ensure_ascii=False)], notes)
    stretches = [replace(each, items=list(map(_with_breaks, each.items))) for each in printed.stretches]
    title = _breakable(printed.title, _PROSE_EMS / 2)
    breakable = replace(printed, title=title, cover=list(map(_with_breaks, printed.cover)), stretches=stretches)
    data = json.loads(json.dumps(breakable.to_dict(), ensure_ascii=False).translate(table))
    (content,) = compiled("document", data, "pdf")
    return content
