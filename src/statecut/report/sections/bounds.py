"""The tables of proved bounds, of a hazard and of the rewards."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from statecut.analysis.measures.bounds import SHOWN_DIGITS, rounded_outwards
from statecut.analysis.measures.results import Bounds, HazardResult
from statecut.outline.blocks import Cell, Table
from statecut.outline.numbers import given, number
from statecut.outline.wording import headings, later, tr
from statecut.result import Result

_WORDS = {
    "probability_at": later("Holds at that time"),
    "probability_by": later("Has occurred by then"),
    "mean_time_to": later("Mean time to first occurrence"),
    "frequency": later("Frequency"),
    "long_run": later("In the long run"),
    "at": later("Rate at that time"),
    "accumulated": later("Accumulated"),
    "mean": later("Mean so far"),
}
_NOTE = later("The true value lies between these, which are rounded outwards.")


def _rows(result: Result, bounds: Mapping[str, Bounds]) -> Iterator[tuple[Cell, ...]]:
    for key, pair in bounds.items():
        times = result.times if isinstance(pair.low, tuple) else [None]
        for position, time in enumerate(times):
            low, high = rounded_outwards(*pair.at(position), SHOWN_DIGITS)
            yield tr(_WORDS[key]), given(time), number(low, SHOWN_DIGITS), number(high, SHOWN_DIGITS)


def _headers(result: Result) -> tuple[str, ...]:
    return headings("Measure", "Time ({unit})", "At least", "At most", unit=result.time_unit)


def hazard_bounds_table(result: Result, hazard: HazardResult) -> Table:
    return Table(tr("Proved bounds"), _headers(result), list(_rows(result, hazard.bounds)), tr(_NOTE), brief=1000)


def reward_bounds_table(result: Result) -> Table:
    rows = [(name, *row) for name, reward in result.rewards.items() for row in _rows(result, reward.bounds)]
    return Table(tr("Proved bounds of the rewards"), (tr("Reward"), *_headers(result)), rows, tr(_NOTE), brief=60)
