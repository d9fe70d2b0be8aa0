"""Proved bounds of a measure, for models that are too large for an exact answer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from statecut.kernels import Array
from statecut.markov.chain import Method


class Enclosure(NamedTuple):
    """The true values lie from `low` to `high`, with rounding allowed for. There is an entry for each time."""

    low: Array
    high: Array
    solver: str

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
        return Method(self.solver, self.width / (2 - self.width), "bound")
