"""What is known of the lives of some units."""

from __future__ import annotations

import hashlib
from functools import cached_property

import numpy as np

from statecut.kernels import Array


class Observations:
    """`counts` units each failed after `low` and by `high`. Equal ends are a known time, and no end is a survivor.

    Equal rows are joined, and two sets with the same rows are equal, so that a fit can be kept.
    """

    def __init__(self, low: Array, high: Array, counts: Array) -> None:
        order = np.lexsort((high, low))
        order = order[counts[order] > 0]
        low = low[order]
        high = high[order]
        is_new = np.ones(len(order), bool)
        is_new[1:] = (low[1:] != low[:-1]) | (high[1:] != high[:-1])
        self.low: Array = low[is_new]
        self.high: Array = high[is_new]
        self.counts: Array = np.bincount(np.cumsum(is_new) - 1, counts[order])

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.sha256(np.concatenate([self.low, self.high, self.counts]).tobytes()).digest()

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Observations) and self._digest == other._digest

    @property
    def is_exact(self) -> Array:
        return np.asarray(self.low == self.high)

    @property
    def is_running(self) -> Array:
        return np.asarray(np.isinf(self.high))

    @property
    def is_left_censored(self) -> Array:
        return np.asarray((self.low == 0) & ~self.is_exact & ~self.is_running)

    @property
    def is_in_interval(self) -> Array:
        return np.asarray((self.low > 0) & ~self.is_exact & ~self.is_running)

    def units(self, mask: Array) -> int:
        return int(self.counts[mask].sum())

    @cached_property
    def failures(self) -> int:
        return self.units(~self.is_running)

    @cached_property
    def total_time(self) -> float | None:
        """The time that all units have run, if every failure's is known."""
        is_known = (self.is_exact | self.is_running).all()
        return float(self.low @ self.counts) if is_known else None
