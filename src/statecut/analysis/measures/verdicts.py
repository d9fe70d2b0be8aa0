"""Sets a result against its limit."""

from __future__ import annotations

import math

ROUNDING = 1e-14  # of a result that is a few products and sums


def verdict(value: float, limit: float, error: float, at_most: bool = True) -> str:
    """`marginal` when the limit lies within the result's own relative error."""
    if error and value and math.isfinite(value) and abs(value - limit) <= error * abs(value):
        return "marginal"
    is_met = value <= limit if at_most else value >= limit
    return "meets" if is_met else "fails"


def verdict_between(low: float, high: float, limit: float, at_most: bool = True) -> str:
    """`marginal` when the limit lies between the bounds of the result."""
    if low < high and low <= limit <= high:
        return "marginal"
    return verdict(low, limit, 0.0, at_most)


def margin(value: float, limit: float, at_most: bool = True) -> float | None:
    """How many times better than the limit the value is; below 1 it is worse. None unless both are 0 or more."""
    if min(value, limit) < 0 or value == limit == 0:
        return None
    if at_most:
        return limit / value if value else math.inf
    return value / limit if limit else math.inf


def judged(value: float, objective: float | None, error: float) -> tuple[str | None, float | None]:
    """The verdict and the margin against an upper limit, if there is one."""
    if objective is None:
        return None, None
    return verdict(value, objective, error), margin(value, objective)
