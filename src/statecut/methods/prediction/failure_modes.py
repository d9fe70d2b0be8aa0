"""The ways in which each kind of part fails, with their shares (MIL-HDBK-338B, table 7.8-1, after RAC FMD-91)."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

from statecut.errors import ModelError
from statecut.language.document import Entries, row_entries
from statecut.language.scope import Scope
from statecut.methods.prediction.classes import spelling
from statecut.methods.prediction.handbook.data import OWN, part_kinds, table
from statecut.methods.prediction.handbook.rating import narrowed
from statecut.methods.prediction.kinds import compiled
from statecut.methods.prediction.rows import PartRow

MODE_KEYS = ("class", "mode", "share", "notes")
_SUM_TOLERANCE = 0.011
# For the classes that the parts count lacks: the part in the table, by the first pattern that the row's words fit.
_OTHER_PARTS = {
    "sensor": (("", "transducer"),),
    "battery": (("lead", "battery, lead acid"), ("<ni (cd|mh)", "battery, Ni-Cd"), ("", "battery, lithium")),
    "antenna": (("", "antenna"),),
    "buzzer": (("buzzer|siren|sounder", "alarm"),),
    "solenoid": (("solenoid", "solenoid"), ("actuator", "actuator")),
    "display_lcd": (("", "liquid crystal display"),),
    "ic_hybrid": (("", "hybrid device"),),
    "module": (("power supply|<psu>|<u?bec>|dc.?dc", "power supply"),),
    **dict.fromkeys(("cable", "cable_coaxial", "wire", "power_cord"), (("", "cable"),)),
}


class Mode(NamedTuple):
    name: str
    share: float
    evidence: str


UNDIVIDED = (Mode("any failure", 1.0, "no shares are known"),)


def _scaled(modes: list[Mode]) -> tuple[Mode, ...]:
    """So that no failure is lost or counted twice where rounded shares add up to 0.99 or 1.01."""
    total = math.fsum(mode.share for mode in modes)
    return tuple(modes if math.isclose(total, 1) else (mode._replace(share=mode.share / total) for mode in modes))


@functools.cache
def _shipped() -> dict[str, tuple[Mode, ...]]:
    found: dict[str, list[Mode]] = {}
    for row in table("failure_modes.csv"):
        found.setdefault(spelling(row["part"]), []).append(Mode(row["mode"], float(row["share"]), row["evidence"]))
    return {part: _scaled(modes) for part, modes in found.items()}


class FailureModes:
    """The user's rows replace all the shares of a class, or of a part of the table."""

    def __init__(self, section: Entries, scope: Scope) -> None:
        own: dict[str, list[Mode]] = {}
        rows = [row_entries(node, "a failure mode", MODE_KEYS) for node in section.list("failure_modes")]
        for row in rows:
            for key in MODE_KEYS[:3]:
                row.need(key, "this failure mode")
            mode = Mode(row.text("mode"), scope.probability(row.entries["share"]), OWN)
            own.setdefault(spelling(row.text("class")), []).append(mode)
        for row in rows:
            total = math.fsum(mode.share for mode in own[spelling(row.text("class"))])
            if abs(total - 1) > _SUM_TOLERANCE:
                raise ModelError(f"the shares of '{row.text('class')}' add up to {total:g}", row.place, "Make it 1.")
        self._own = {name: _scaled(modes) for name, modes in own.items()}
        self.unused = {spelling(row.text("class")): row.text("class") for row in rows}

    def of(self, row: PartRow) -> tuple[Mode, ...]:
        general = row.part_class or ""
        choice = narrowed(general, row.words)
        other = choice.stand_in or general
        like = (part for pattern, part in _OTHER_PARTS.get(other, ()) if compiled(pattern).search(row.words))
        part = spelling(part_kinds()[choice.kind].modes if choice.kind else next(like, ""))
        for name in (spelling(row.name), spelling(general), choice.kind or "", part):
            if name in self._own:
                self.unused.pop(name, None)
                return self._own[name]
        return _shipped().get(part, UNDIVIDED)
