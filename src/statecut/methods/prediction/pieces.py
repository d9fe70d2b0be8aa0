"""The single parts of a list, each with a name by which a worksheet of failure modes can refer to it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from statecut import limits
from statecut.errors import Place
from statecut.methods.prediction.designators import parse_designators
from statecut.methods.prediction.rows import PartRow


class Piece(NamedTuple):
    """`quantity` is 1 for a part with a designator, unless its assembly is there several times."""

    row: PartRow
    quantity: float


def _pieces_of(row: PartRow) -> Iterator[tuple[str, Piece]]:
    runs = parse_designators(row.designators, Place()) if row.designators else []
    if not runs or any(run.first < 0 for run in runs):
        yield row.title or "part", Piece(row, row.quantity)
        return
    count = sum(run.last - run.first + 1 for run in runs)
    limits.require("rows", count, f"'{row.designators[:40]}' are too many parts to list one by one")
    for run in runs:
        for number in range(run.first, run.last + 1):
            yield f"{run.prefix}{number}", Piece(row, row.quantity / count)


def pieces(rows: Sequence[PartRow]) -> dict[str, Piece]:
    """A designator that recurs is given the path of its unit, and then a number."""
    found = [pair for row in rows for pair in _pieces_of(row)]
    uses = Counter(name for name, _ in found)
    seen: Counter[str] = Counter()
    named = {}
    for name, piece in found:
        if uses[name] > 1:
            name = "/".join(filter(None, (piece.row.device, piece.row.unit, piece.row.node, name)))
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = piece
    return named
