"""The nodes under some roots, sorted by level so that a pass can handle a whole level at once."""

from __future__ import annotations

import numpy as np

from statecut.kernels import Array, Floats, Ints, Kernel, unsigned
from statecut.logic.store import HIGH, LEVEL, LOW, Store

_VALUES_AT_ONCE = 60_000_000


class Layers:
    """Nodes are renumbered from the bottom up: 0 and 1 are the terminals, and `ids` gives each one's store number."""

    def __init__(self, store: Store, roots: Array, levels: int) -> None:
        table = store.table
        found = np.flatnonzero(store.reachable(roots)).astype(np.int32)
        height_type = np.uint16 if levels < 2**16 else np.int32  # NumPy sorts short integers in linear time
        height = (levels - np.minimum(table[found, LEVEL], levels)).astype(height_type)
        self.ids = found[np.argsort(height, kind="stable")]
        number = np.empty(store.count, np.int32)
        number[self.ids] = np.arange(len(self.ids), dtype=np.int32)
        rows = table[self.ids]
        self.level = np.minimum(rows[:, LEVEL], levels)
        self.low = number[rows[:, LOW]]
        self.high = number[rows[:, HIGH]]
        self.roots = number[roots]
        self.levels = levels
        self._ends = np.cumsum(np.bincount(height, minlength=levels + 1)).tolist()

    def __len__(self) -> int:
        return len(self.ids)

    def between(self, first: int, last: int) -> slice:
        """The nodes of the levels from `first` up to but without `last`."""
        return slice(self._ends[self.levels - last], self._ends[self.levels - first])

    def values(self, low: Array, high: Array, terminals: tuple[float, float] = (0.0, 1.0)) -> Array:
        """For every node, low[level] * value(low child) + high[level] * value(high child), a column at a time."""
        columns = low.shape[1]
        values = np.empty((len(self), columns))
        values[0], values[1] = terminals
        self._fill(values, 2, low, high)
        return values

    def _fill(self, values: Array, first: int, low: Array, high: Array) -> None:
        """Sets the values from a node on upwards."""
        columns = low.shape[1]
        low_weights = np.ascontiguousarray(low).ravel()
        high_weights = np.ascontiguousarray(high).ravel()
        steps = (len(self) - first) * (1 + columns / 4)
        _EVALUATE(steps, first, columns, self.level, self.low, self.high, low_weights, high_weights, values.ravel())

    def column_blocks(self, columns: int) -> list[slice]:
        """The columns in blocks whose values fit the memory set aside for them."""
        width = max(1, min(_VALUES_AT_ONCE // len(self), 4096))
        return [slice(start, start + width) for start in range(0, max(columns, 1), width)]

    def at_roots(self, low: Array, high: Array, terminals: tuple[float, float] = (0.0, 1.0)) -> Array:
        blocks = self.column_blocks(low.shape[1])
        pieces = [self.values(low[:, block], high[:, block], terminals)[self.roots] for block in blocks]
        return np.concatenate(pieces, axis=1)

    def at_first_root(self, low: Array, high: Array) -> Array:
        """A row for each case, from weights by level, case and column that differ between the cases in few levels.

        Cases with the same weights below some level have the same values there. They are taken one after the other,
        and each computes only the nodes from the deepest level at which it differs from the one before.
        """
        _, cases, columns = low.shape
        varying = (high != high[:, :1]).any(axis=(1, 2))
        ranking = np.lexsort([np.zeros(cases), *high[varying].sum(axis=2)])
        low = low[:, ranking]
        high = high[:, ranking]
        differs = ((low[:, 1:] != low[:, :-1]) | (high[:, 1:] != high[:, :-1])).any(axis=2)
        shared_from = (differs[: self.levels] * np.arange(1, self.levels + 1)[:, None]).max(axis=0, initial=0)
        firsts = [2, *(self.between(0, level).start for level in shared_from.tolist())]
        Kernel.expect((cases * len(self) - sum(firsts)) * (1 + columns / 4))
        found = np.empty((cases, columns))
        for block in self.column_blocks(columns):
            values = np.empty((len(self), found[:, block].shape[1]))
            values[0], values[1] = 0, 1
            for position, first in enumerate(firsts):
                self._fill(values, first, low[:, position, block], high[:, position, block])
                found[ranking[position], block] = values[self.roots[0]]
        return found


def _evaluate(
    first: int, columns: int, level: Ints, low: Ints, high: Ints, low_weights: Floats, high_weights: Floats,
    values: Floats,
) -> None:  # fmt: skip
    if columns == 1:  # the inner loop would cost more than its one turn
        for node in range(first, len(level)):
            own = unsigned(node)
            by_low = low_weights[unsigned(level[own])] * values[unsigned(low[own])]
            values[own] = by_low + high_weights[unsigned(level[own])] * values[unsigned(high[own])]
        return
    width = unsigned(columns)
    for node in range(first, len(level)):
        row = unsigned(node * columns)
        weight_row = unsigned(level[node] * columns)
        low_row = unsigned(low[node] * columns)
        high_row = unsigned(high[node] * columns)
        for column in range(width):
            by_low = low_weights[weight_row + column] * values[low_row + column]
            by_high = high_weights[weight_row + column] * values[high_row + column]
            values[row + column] = by_low + by_high


_EVALUATE = Kernel(_evaluate)
