"""The columns of a table of failure modes with rates: a summary that is typed, or the worksheet of a parts list."""

from __future__ import annotations

from statecut.formats.tables.layouts import EFFECT, ITEM, MODE, MODE_RATIO, NOTES, NUMBER, RATE, Column, Layout

FMES = Layout(
    "failure modes and effects summary",
    {
        "number": NUMBER,
        "item": Column(ITEM, carried=True),
        "part": Column("designator|designators|refdes|ref des|reference designator|позиционное обозначение"),
        "description": Column("description"),
        "kind": Column("kind"),
        "mode": Column(MODE),
        "effect": Column(EFFECT),
        "event": Column("basic event|event|базовое событие|базова подія"),
        "rate": Column(RATE, "rate"),
        "predicted_rate": Column("predicted rate", "rate"),
        "mode_rate": Column("mode rate", "ignored"),
        "mode_ratio": MODE_RATIO,
        "danger": Column("safe or dangerous|safe dangerous|s d|s or d|dangerous or safe|failure class|danger"),
        "coverage": Column("detection coverage|diagnostic coverage|dc|coverage|покрытие|покриття", "share"),
        "evidence": Column("evidence", "ignored"),
        "status": Column("list status"),
        "notes": NOTES,
    },
    ("mode", "event"),
    lambda keys: "event" in keys and not {"rate", "predicted_rate", "part"}.isdisjoint(keys),
    "a basic event and a failure rate",
)
