"""The tables that ship with Statecut. They were collated from public transcriptions, and each row says how well."""

from __future__ import annotations

import csv
import functools
from collections.abc import Iterable, Mapping
from importlib import resources
from typing import NamedTuple

HANDBOOK = "mil-hdbk-217f"
ENVIRONMENTS = ("GB", "GF", "GM", "NS", "NU", "AIC", "AIF", "AUC", "AUF", "ARW", "SF", "MF", "ML", "CL")
CONFIRMED = "confirmed"
ONE_SOURCE = "one source"
DOUBTFUL = "doubtful"
EVIDENCE = (CONFIRMED, ONE_SOURCE, "computed", DOUBTFUL)  # the strongest first
# These stand in place of evidence, for figures that are not the handbook's.
OWN = "the user's"
STAND_IN = "stand-in"


class PartKind(NamedTuple):
    """A row of the parts count. `rates` are in FPMH, and lack the environments for which the handbook has none.

    `modes` is the part in the table of failure modes, if that has one like it.
    """

    name: str
    family: str
    part: str
    section: str
    rates: Mapping[str, float]
    evidence: str
    modes: str

    @property
    def title(self) -> str:
        return self.part if self.family == "microcircuit" else f"{self.family.replace('_', ' ')}, {self.part}"


# Kinds that only the stress models tell apart: the row that counts for each, if any, and what each is.
_FINER = {
    "jfet": ("mosfet", "silicon JFET up to 400 MHz"),
    "photodiode": ("photodetector", "photodiode"),
    "phototransistor": ("photodetector", "phototransistor"),
    "led_infrared": ("led", "infrared emitter"),
    "isolator_diode": ("opto_isolator", "opto-isolator with a photodiode"),
    "isolator_resistor": ("opto_isolator", "opto-isolator with a photoresistor"),
}
_STRESS_ONLY = {
    "diode_stack": ("diode_power", "high-voltage stack"),
    "connector_power": ("connector_circular", "power"),
    "connector_triaxial": ("connector_rf", "triaxial"),
    "socket_relay": ("socket_ic", "relay socket"),
    "socket_transistor": ("socket_ic", "transistor socket"),
    "socket_tube": ("socket_ic", "tube socket"),
    "switch_centrifugal": ("switch_limit", "centrifugal"),
    "switch_level": ("switch_limit", "liquid level"),
    "switch_pressure": ("switch_limit", "pressure"),
}


def table(name: str) -> list[dict[str, str]]:
    text = resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


@functools.cache
def part_kinds() -> dict[str, PartKind]:
    kinds = {}
    for row in table("parts_count.csv"):
        rates = {environment: float(row[environment]) for environment in ENVIRONMENTS if row[environment]}
        name = row["class"]
        kinds[name] = PartKind(
            name, row["family"], row["part"], row["handbook_section"], rates, row["evidence"], row["modes"]
        )
    for name, (like, part) in _FINER.items():
        kinds[name] = kinds[like]._replace(name=name, part=part)
    for name, (like, part) in _STRESS_ONLY.items():
        kinds[name] = kinds[like]._replace(name=name, part=part, rates={})
    return kinds


def counted_as(name: str) -> str:
    """The row of the parts count that serves a kind."""
    return _FINER[name][0] if name in _FINER else name


def weakest(marks: Iterable[str]) -> str:
    return max(marks, key=EVIDENCE.index)
