"""The tables of proved bounds, of a hazard and of the rewards."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from statecut.analysis.measures.bounds import SHOWN_DIGITS, rounded_outwards
from statecut.analysis.measures.results import Bounds, HazardResult
from statecut.outline.blocks import Cell, Table, number
from statecut.result import Result

_WORDS = {
    "probability_at": "Holds at that time",
    "probability_by": "Has occurred by then",
    "mean_time_to": "Mean time to first occurrence",
    "frequency": "Frequency",
    "long_run": "In the long run",
    "at": "Rate at that time",
    "accumulated": "Accumulated",
    "mean": "Mean so far",
}
_NOTE = "The true value lies between these, which are rounded outwards."


def _rows(result: Result, bounds: Mapping[str, Bounds]) -> Iterator[tuple[Cell, ...]]:
    for key, pair in bounds.items():
        times = result.times if isinstance(pair.low, tuple) else [None]
        for position, time in enumerate(times):
            low, high = rounded_outwards(*pair.at(position), SHOWN_DIGITS)
            yield _WORDS[key], time, number(low, SHOWN_DIGITS), number(high, SHOWN_DIGITS)


def _headers(result: Result) -> tuple[str, ...]:
    return "Measure", f"Time ({result.time_unit})", "At least", "At most"


def hazard_bounds_table(result: Result, hazard: HazardResult) -> Table:
    return Table("Proved bounds", _headers(result), list(_rows(result, hazard.bounds)), _NOTE, brief=1000)


def reward_bounds_table(result: Result) -> Table:
    rows = [(name, *row) for name, reward in result.rewards.items() for row in _rows(result, reward.bounds)]
    return Table("Proved bounds of the rewards", ("Reward", *_headers(result)), rows, _NOTE, brief=60)
