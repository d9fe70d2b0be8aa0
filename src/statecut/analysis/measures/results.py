"""The typed results of the engine. Sequences of numbers follow the times of the analysis."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, SupportsFloat, cast

from statecut.markov.chain import Method
from statecut.records import OPTIONAL, Record

if TYPE_CHECKING:
    from statecut.methods.safety.results import HazardSafety, Integrity

Series = tuple[float, ...]
Ratios = tuple[float | None, ...]  # None where a ratio is 0 / 0


def series(values: Iterable[SupportsFloat]) -> Series:
    return tuple(float(value) for value in values)


def probabilities(values: Iterable[SupportsFloat]) -> Series:
    """Rounding may carry a sum of probabilities just past 1."""
    return tuple(min(float(value), 1.0) for value in values)


def ratios(tops: Iterable[SupportsFloat], bottoms: Iterable[SupportsFloat]) -> Ratios:
    return tuple(_ratio(float(top), float(bottom)) for top, bottom in zip(tops, bottoms))


def _ratio(top: float, bottom: float) -> float | None:
    if not bottom:
        return math.inf if top > 0 else None
    ratio = top / bottom
    return None if math.isnan(ratio) else ratio


@dataclass(frozen=True)
class Bounds(Record):
    """The true value of a measure is proved to lie between these, which have the measure's shape."""

    low: Series | float
    high: Series | float

    def at(self, position: int) -> tuple[float, float]:
        """The two at one of the times. A measure without times has one pair for all."""
        if isinstance(self.low, tuple) and isinstance(self.high, tuple):
            return self.low[position], self.high[position]
        return cast(float, self.low), cast(float, self.high)


@dataclass(frozen=True)
class CutSet(Record):
    """`probability_at` is that of the states where the hazard holds and all these faults are present."""

    faults: tuple[str, ...]
    probability_at: Series | None
    share_of_total: Ratios | None
    share_of_sum: Ratios | None
    sequence: tuple[str, ...]


@dataclass(frozen=True)
class RatioBounds(Record):
    low: Ratios
    high: Ratios


@dataclass(frozen=True)
class Importance(Record):
    """Where `fussell_vesely` is not exact, it is the middle of `fussell_vesely_bounds`."""

    probability_at: Series
    birnbaum: Ratios
    criticality: Ratios
    fussell_vesely: Ratios | None
    diagnostic: Ratios
    risk_achievement_worth: Ratios
    risk_reduction_worth: Ratios
    fussell_vesely_bounds: RatioBounds | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class EnablingFault(Record):
    """A fault in no cut set that makes the hazard likelier all the same.

    `if_failed` is the `measure` with the fault there throughout, and `if_sound` with it never occurring. `factor` is
    how many times worse the first is, and `share` how much of the present risk the fault accounts for. The numbers
    are None where they would take too long.
    """

    fault: str
    measure: str | None = None
    if_failed: float | None = None
    if_sound: float | None = None
    factor: float | None = None
    share: float | None = None


@dataclass(frozen=True)
class HazardResult(Record):
    """A measure that was not asked for, or could not be had, is None."""

    label: str = ""
    severity: str | None = None
    probability_at: Series | None = None
    probability_by: Series | None = None
    probability_by_upper_bound: Series | None = None  # the expected number of occurrences
    mean_time_to: float | None = None
    long_run: float | None = None
    frequency: Series | None = None
    cut_set_count: int | None = None
    cut_set_orders: Mapping[int, int] | None = None
    cut_sets: tuple[CutSet, ...] | None = None
    logic: str | None = None
    tree_is_exact: bool | None = None
    importance: Mapping[str, Importance] | None = None
    safety: HazardSafety | Integrity | None = None  # by the model's standard
    methods: Mapping[str, Method] = field(default_factory=dict)
    enabling_faults: tuple[EnablingFault, ...] | None = None
    bounds: Mapping[str, Bounds] = field(default_factory=dict)
    cut_sets_complete_to: int | None = None  # the order up to which none is missing, if some may be
    # Of the time to the first occurrence. The JSON has them only where they were asked for.
    reliability: Series | None = field(default=None, metadata=OPTIONAL)
    density: Series | None = field(default=None, metadata=OPTIONAL)
    hazard_rate: Ratios | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class RewardResult(Record):
    label: str = ""
    at: Series | None = None
    accumulated: Series | None = None
    mean: Series | None = None  # over the time so far: for a reward from 0 to 1, the effectiveness retention
    long_run: float | None = None
    methods: Mapping[str, Method] = field(default_factory=dict)
    bounds: Mapping[str, Bounds] = field(default_factory=dict)


@dataclass(frozen=True)
class PartSummary(Record):
    variables: tuple[str, ...]
    states: int
    transitions: int | None
    closed_form: bool
    counted_states: int | None = None  # those that are left when like units are counted


@dataclass(frozen=True)
class JointHazards(Record):
    """The probability that two hazards hold together."""

    hazards: tuple[str, str]
    probability_at: Series
    method: Method


@dataclass(frozen=True)
class DiagramResult(Record):
    """A block diagram's minimal path sets, the shortest first."""

    path_set_count: int
    path_sets: tuple[tuple[str, ...], ...]
