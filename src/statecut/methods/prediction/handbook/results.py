"""How the rates of a prediction by the handbook came about."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from statecut.records import Record


@dataclass(frozen=True)
class Flag(Record):
    """`value` and `limit` are ratios of applied to rated, or temperatures in °C."""

    kind: str
    quantity: str
    value: float
    limit: float


@dataclass(frozen=True)
class Rating(Record):
    """One part in one environment. Its rate is the base rate times the factors.

    A microcircuit's base rate is C1 × pi_T + C2 × pi_E + lambda_cyc, which are its `terms`, in FPMH. `inputs` are in
    °C, V, W, A, µF and MHz.
    """

    environment: str
    base_rate: float
    factors: Mapping[str, float]
    terms: Mapping[str, float] = field(default_factory=dict)
    inputs: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Derivation(Record):
    """`basis` is "count", "stress", "own" or "stand-in". `ratings` has one entry, named "", or one for each phase."""

    basis: str
    part: str
    section: str | None
    evidence: str
    quality: str | None
    ratings: Mapping[str, Rating]
    assumptions: tuple[str, ...]
    flags: tuple[Flag, ...]


@dataclass(frozen=True)
class HandbookResult(Record):
    """`evidence` has the share of the total rate that rests on each kind of it.

    `assumptions` has the parts for which each was made. `by_phase` is empty unless the rates change with the phase.
    """

    name: str
    environments: tuple[str, ...]
    evidence: Mapping[str, float]
    unconfirmed_share: float
    assumptions: Mapping[str, tuple[str, ...]]
    derating: Mapping[str, float]
    overstressed: int
    beyond_derating: int
    by_phase: Mapping[str, float]
