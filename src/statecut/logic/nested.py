"""The probability of a diagram in which modules are still single variables. Putting them back may triple its size."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from statecut.kernels import Array
from statecut.logic.builder import Built, first_levels
from statecut.logic.layers import Layers
from statecut.logic.modules import Modular


class Nested:
    """A module is independent of all else, so its chances of being false and true are the weights of its level.

    `base` gives each variable's first row in the weights that will be handed in, which have `rows` in all.
    """

    def __init__(self, modular: Modular, built: Built, base: Mapping[int, int], rows: int) -> None:
        self._modular = modular
        self._first_rows = {**base, **{variable: rows + number for number, variable in enumerate(modular.variables)}}
        _, levels = first_levels(modular.choices, built.order)
        self._outer = Layers(built.store, built.roots, levels)
        self._outer_rows = self._rows(built.order)
        self._inner_rows = self._rows(modular.inner_order)

    def _rows(self, order: Sequence[int]) -> Array:
        choices = {**self._modular.whole_choices, **self._modular.choices}
        rows = [self._first_rows[each] + offset for each in order for offset in range(choices[each].classes - 1)]
        return np.array(rows, np.int64)

    def at_roots(self, low: Array, high: Array, terminals: tuple[float, float]) -> Array:
        """As `Layers.at_roots`."""
        inner = self._modular.inner
        inner_weights = low[self._inner_rows], high[self._inner_rows]
        low = np.concatenate([low, inner.at_roots(*inner_weights, (1.0, 0.0))])
        high = np.concatenate([high, inner.at_roots(*inner_weights, (0.0, 1.0))])
        return self._outer.at_roots(low[self._outer_rows], high[self._outer_rows], terminals)
