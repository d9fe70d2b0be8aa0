"""What is found from life data. Times and rates are in the model's unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from statecut.markov.chain import Method
from statecut.records import Record


@dataclass(frozen=True)
class Interval(Record):
    """An end that the data do not set is 0 or infinite."""

    low: float
    high: float


@dataclass(frozen=True)
class Candidate(Record):
    """One law in the comparison. Where it has no fit, `reason` says why."""

    parameters: Mapping[str, float] | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    b10: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Prior(Record):
    """A gamma distribution of the rate, with its mean and its shape."""

    rate: float
    shape: float


@dataclass(frozen=True)
class LifeResult(Record):
    """`basis` is "fit", "bound" where nothing has failed, or "update" of a prior. `intervals` also has that of `b10`.

    `censoring` counts the units whose failure is exact, left- or interval-censored, and those that are running.
    """

    distribution: str
    basis: str
    parameters: Mapping[str, float]
    intervals: Mapping[str, Interval]
    confidence: float
    log_likelihood: float | None
    b10: float
    mean_life: float
    failures: int
    total_time: float | None
    rate_upper_bound: float | None
    censoring: Mapping[str, int] | None
    comparison: Mapping[str, Candidate]
    prior: Prior | None
    method: Method
    label: str = ""
