"""The columns of an FHA and of an FMES."""

from __future__ import annotations

from statecut.formats.tables.layouts import (
    EFFECT,
    EFFECT_WORDS,
    FUNCTION,
    FUNCTION_WORDS,
    NOTES,
    NUMBER,
    PHASE,
    PHASE_WORDS,
    Column,
    Layout,
    TableKind,
    WordRule,
)
from statecut.formats.tables.modes import FMES

FHA = Layout(
    "functional hazard assessment",
    {
        "number": NUMBER,
        "id": Column("id|ref|reference|код"),
        "function": FUNCTION,
        "failure_condition": Column(
            "failure condition|failure conditions|functional failure|отказное состояние|функциональный отказ|відмовний стан|функціональна відмова"
        ),
        "phase": Column(PHASE),
        "effect": Column(EFFECT),
        "class": Column(
            "classification|class|severity|category|классификация|класс|категория|класифікація|клас|категорія"
        ),
        "hazard": Column("hazard|model hazard|verified by|verification|опасность|небезпека"),
        "objective": Column(
            "objective|probability objective|target|probability requirement|probability req|budget fh|требование|вимога",
            "rank",
        ),
        "notes": NOTES,
    },
    ("failure_condition",),
    lambda keys: {"failure_condition", "class"} <= set(keys),
    "a failure condition and its classification",
    rules=(
        WordRule("class", "classif*|class|severity|category|классиф*|класиф*|категор*|степен* опасн*|особ* ситуац*"),
        WordRule("effect", EFFECT_WORDS),
        WordRule("id", "id|ref|fc no"),
        WordRule(
            "failure_condition",
            "failure condition|hazard description|functional failure|услови* отказ*|отказн* состоян*|функциональн* отказ*"
            "|умов* відмов*|відмовн* стан*|функціональн* відмов*|опис* опасност*|опис* небезпек*",
        ),
        WordRule("phase", PHASE_WORDS),
        WordRule("function", FUNCTION_WORDS),
    ),
)
TABLES = (TableKind(("fha",), FHA, lone_rank=0), TableKind(("fmes",), FMES))
