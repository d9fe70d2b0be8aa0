"""Proved bounds of a measure, for models that are too large for an exact answer."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

import numpy as np

from statecut.kernels import Array
from statecut.markov.chain import Method

_ROUNDING = 1e-14
SHOWN_DIGITS = 7


class Enclosure(NamedTuple):
    """The true values lie from `low` to `high`, with rounding allowed for. There is an entry for each time.

    One that is not `is_proved` rests on an estimate, and is never shown as bounds.
    """

    low: Array
    high: Array
    solver: str
    is_proved: bool = True

    @property
    def middle(self) -> Array:
        return self.low / 2 + self.high / 2

    @property
    def width(self) -> float:
        """The greatest (high - low) / high, which is what a tolerance limits."""
        size = np.maximum(np.abs(self.low), np.abs(self.high))
        if np.isinf(size[self.low < self.high]).any():
            return 1.0
        apart = self.low < self.high
        return float(((self.high[apart] - self.low[apart]) / size[apart]).max(initial=0))

    @property
    def method(self) -> Method:
        """Its error is the greatest distance from the middle to a bound, as a share of the middle."""
        return Method(self.solver, self.width / max(2 - self.width, 1), "bound" if self.is_proved else "estimate")

    @property
    def text(self) -> str:
        """The bounds at the time where they are furthest apart, rounded outwards."""
        widths = [self._replace(low=low, high=high).width for low, high in zip(self.low[:, None], self.high[:, None])]
        widest = int(np.argmax(widths))
        low, high = rounded_outwards(float(self.low[widest]), float(self.high[widest]), SHOWN_DIGITS)
        return f"between {low:.{SHOWN_DIGITS}g} and {high:.{SHOWN_DIGITS}g}"

    def within(self, least: Array | float, most: Array | float) -> Enclosure:
        """Narrowed by other bounds that are known to hold."""
        return self._replace(low=np.clip(self.low, least, most), high=np.clip(self.high, least, most))


def rounded_outwards(low: float, high: float, digits: int) -> tuple[float, float]:
    """Two bounds with few digits, which still hold."""
    downwards = Context(prec=digits, rounding=ROUND_FLOOR)
    upwards = Context(prec=digits, rounding=ROUND_CEILING)
    return float(downwards.create_decimal(low)), float(upwards.create_decimal(high))


def slack(method: Method) -> float:
    """The relative allowance for a solver's own error. One that is only estimated counts several times over."""
    error = method.error if method.kind == "bound" else 4 * method.error
    return error + _ROUNDING if error else 0.0


def around(values: Array, method: Method) -> Enclosure:
    """The bounds of a result that is exact but for the error of its solver."""
    allowance = np.where(np.isfinite(values), np.abs(values), 0) * slack(method)
    return Enclosure(values - allowance, values + allowance, method.solver)
