"""The quality factor of a part."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from statecut.errors import ModelError, listing, nearest
from statecut.language.document import Entries, Node, as_text
from statecut.language.scope import Scope
from statecut.language.units import parse_quantity
from statecut.methods.prediction.classes import spelling
from statecut.methods.prediction.handbook.data import CONFIRMED, PartKind, table

COMMERCIAL = "commercial"
_COMMERCIAL_WORDS = (COMMERCIAL, "cots", "consumer", "industrial", "automotive", "aec_q100", "aec_q101", "aec_q200")
_MILITARY_WORDS = ("military", "mil", "mil_spec")
_MILITARY_LEVELS = ("mil_spec", "b", "jantx", "hermetic", "any")  # the first of these that a family has
_ESTABLISHED = "established_reliability"
# Levels that the stress models tell apart. The parts count has one factor for all that are established.
_STRESS_LEVELS = {
    "inductor": {"S": 0.03, "R": 0.1, "P": 0.3, "M": 1.0},
    "relay": {"R": 0.1, "P": 0.3, "X": 0.45, "U": 0.6, "M": 1.0, "L": 1.5},
}


class Quality(NamedTuple):
    level: str
    factor: float
    evidence: str = CONFIRMED


@functools.cache
def _levels() -> dict[str, dict[str, Quality]]:
    """By family and by the spelling of the level. The lowest level of a family is its last."""
    families: dict[str, dict[str, Quality]] = {}
    for row in table("quality.csv"):
        if row["quality_level"] != "custom screening":
            level = row["quality_level"]
            name = spelling(level.partition(" (")[0])
            families.setdefault(row["family"], {})[name] = Quality(level, float(row["pi_Q"]), row["evidence"])
    return families


class Qualities:
    """`given` is the prediction's `quality`: one word for all parts, or a level for each family."""

    def __init__(self, given: Node | None, scope: Scope) -> None:
        self._scope = scope
        self._for_all = None if isinstance(given, Entries) else given
        self._by_family = dict(given.entries) if isinstance(given, Entries) else {}
        families = [name for name in _levels() if name != "hf_diode_schottky"]
        for family in self._by_family:
            if family not in families:
                assert isinstance(given, Entries)
                raise ModelError(f"there is no family '{family}'", given.where(family), nearest(family, families))
        for family, node in self._by_family.items():
            self._read(node, family, by_stress=True)

    def of(self, kind: PartKind, own: Node | None, by_stress: bool) -> Quality | None:
        """None where no quality is given."""
        node = own or self._by_family.get(kind.family) or self._for_all
        return None if node is None else self._read(node, _family_of(kind), by_stress)

    def _read(self, node: Node, family: str, by_stress: bool) -> Quality:
        text = as_text(node, "a quality").text
        word = spelling(text).removeprefix("class_").removeprefix("level_")
        levels = _levels()[family]
        finer = _STRESS_LEVELS.get(family, {})
        if word in levels:
            return levels[word]
        if word in _COMMERCIAL_WORDS or word in ("lower", "non_mil", "unknown"):
            return list(levels.values())[-1]
        if word in _MILITARY_WORDS:
            return next(levels[name] for name in _MILITARY_LEVELS if name in levels)
        if word.upper() in finer:
            own = Quality(word.upper(), finer[word.upper()])
            return own if by_stress or own.factor > levels[_ESTABLISHED].factor else levels[_ESTABLISHED]
        points = re.fullmatch(r"(\d+)_points?", word)
        if points and int(points[1]) and family == "microcircuit":
            return Quality(f"screened to {points[1]} points", 2 + 87 / int(points[1]))
        if parse_quantity(text) or text in self._scope.places:
            return Quality("as given", self._scope.positive(node))
        if "any" in levels:
            return levels["any"]
        known = listing([*(each.level for each in levels.values()), *finer], 20)
        remedy = f"Its levels are: {known}. Or write commercial, military, or the factor itself."
        raise ModelError(f"a {family.replace('_', ' ')} has no quality level '{text}'", node.place, remedy)


def _family_of(kind: PartKind) -> str:
    return "hf_diode_schottky" if kind.name == "diode_rf_schottky" else kind.family


def commercial(kind: PartKind) -> Quality:
    return list(_levels()[_family_of(kind)].values())[-1]
