"""The law of the number of jumps that a uniformized chain makes."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from statecut.kernels import Array
from statecut.markov.series import UNDERFLOW


class Poisson:
    """Only the weights from `first` to `last` do not underflow. They are not computed until a step reaches them."""

    def __init__(self, mean: float) -> None:
        self.mean = mean
        width = int(40 * math.sqrt(mean)) + 200
        self.first = max(0, int(mean) - width)
        self.last = int(mean) + width

    @cached_property
    def _weights(self) -> Array:
        """Found outwards from the mode, and normalised."""
        mode = int(self.mean)
        down = np.cumprod(np.arange(mode, self.first, -1) / (self.mean or 1))[::-1]
        up = np.cumprod(self.mean / np.arange(mode + 1, self.last))
        weights = np.concatenate([down, [1.0], up])
        return np.append(weights / weights.sum(), 0)

    @cached_property
    def _tails(self) -> Array:
        return np.cumsum(self._weights[::-1])[::-1]

    def weight(self, steps: Array) -> Array:
        """The probability of just so many jumps, for rising `steps`."""
        if steps[-1] < self.first:
            return np.zeros(len(steps))
        index = np.clip(steps - self.first, 0, len(self._weights) - 1)
        return np.where(steps < self.first, 0, self._weights[index])

    def beyond(self, steps: Array) -> Array:
        """The probability of more than so many jumps, for rising `steps`."""
        if steps[-1] < self.first:
            return np.ones(len(steps))
        result: Array = self._tails[np.clip(steps + 1 - self.first, 0, len(self._tails) - 1)]
        return result

    def terms_for(self, tail: float) -> int:
        """How many terms of the series leave out no more than this mass."""
        return self.first + int(np.argmax(self._tails <= max(tail, UNDERFLOW)))
