"""Flags a part that is used beyond its ratings, or closer to them than the design allows."""

from __future__ import annotations

from collections.abc import Iterator

from statecut.errors import ModelError
from statecut.language.document import Entries, as_entries
from statecut.methods.prediction.handbook.data import PartKind
from statecut.methods.prediction.handbook.operating import LOADS, TEMPERATURES, Operating, Situation
from statecut.methods.prediction.handbook.results import Flag

# Statecut's own defaults, which are of the order of common derating guides.
DEFAULT_LIMITS = {"voltage": 0.8, "power": 0.7, "current": 0.8, "junction_temperature": 110.0}
OVERSTRESSED = "overstressed"
DERATING = "beyond its derating limit"
_HOTTEST_JUNCTION = 175.0
_MAIN_LOADS = {"resistor": "power", "relay": "current", "switch": "current", "fuse": "current", "connector": "current"}


def read_limits(section: Entries, situation: Situation) -> dict[str, float]:
    fields = as_entries(section, "'derating'", DEFAULT_LIMITS)
    limits = DEFAULT_LIMITS | {key: situation.number(node) for key, node in fields.entries.items()}
    for key in LOADS:
        if not 0 < limits[key] <= 1:
            raise ModelError(
                f"a derating limit cannot be {limits[key]:g}", fields.where(key), "Write it like 0.6 or 60 %."
            )
    return limits


def flags(kind: PartKind | None, part: Operating, limits: dict[str, float]) -> Iterator[Flag]:
    """Only what the row gives, or what follows from it, is judged. No assumed ratio is beyond a limit."""
    family = kind.family if kind else ""
    if family == "resistor" and part.dissipation_of_resistor() is not None:
        part.rated_power_of_resistor()
    is_clamp = kind is not None and kind.name in ("diode_regulator", "diode_suppressor")
    for load in LOADS:
        works_at_its_rating = load == "voltage" and (is_clamp or family in ("microcircuit", "relay", "optoelectronic"))
        if load == "voltage" and works_at_its_rating and part.given("rated_voltage") is None:
            continue  # a voltage among its words is what it works at
        ratio = part.known_ratio(load, is_main=load == _MAIN_LOADS.get(family, "voltage"))
        if ratio is not None and f"its {load} is 50 % of its rating" not in part.assumptions:
            yield from _judged(load, ratio, 1.0, 1.0 if works_at_its_rating else limits[load])
    known = [value for value in map(part.given, TEMPERATURES) if value is not None]
    rated = part.given("rated_temperature") if known else None
    junction = part.given("junction_temperature")
    if junction is not None:
        yield from _judged("junction temperature", junction, rated or _HOTTEST_JUNCTION, limits["junction_temperature"])
    elif rated is not None:
        yield from _judged("temperature", max(known), rated, rated)


def _judged(quantity: str, value: float, rating: float, limit: float) -> Iterator[Flag]:
    if value > rating * (1 + 1e-12):
        yield Flag(OVERSTRESSED, quantity, value, rating)
    elif value > limit * (1 + 1e-12):
        yield Flag(DERATING, quantity, value, limit)
