"""What each variable does to a function's probability, for all variables in one pass down and one pass up."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from statecut.errors import LimitError
from statecut.kernels import Array, Floats, Ints, Kernel, unsigned
from statecut.logic.diagram import Change, Diagram, Weights
from statecut.logic.layers import Layers
from statecut.logic.store import AND_NOT

CANCELLATION = 1e3  # how much of a subtraction's operands may cancel before it is avoided
_SPARE_NODES = 4_000_000


class Influence:
    """`error` is the relative rounding error of the results, which only a subtraction can make large."""

    def __init__(self, diagram: Diagram, weights: Weights, columns: int) -> None:
        layers = diagram.layers
        size = len(diagram.order)
        self.diagram = diagram
        self.low, self.high = diagram.level_weights(weights, columns)
        self.values = layers.values(self.low, self.high)
        self.error = diagram.rounding
        self._position = dict(zip(diagram.order, range(size)))
        # The probability of arriving at each node from another variable.
        self._entering = np.zeros((len(layers), columns))
        # A row for each class of each variable: the probability of holding by a path that asks the variable.
        self._local = np.zeros((diagram.levels + size, columns))
        level_counts = np.bincount(diagram.positions, minlength=size)[:size]
        self._first_rows = np.cumsum(level_counts + 1) - level_counts - 1
        segments = np.zeros((2 * size, columns))
        _PASS_DOWN(
            len(layers) * (6 + 3 * columns),
            columns,
            int(layers.roots[0]),
            *(layers.level, layers.low, layers.high, diagram.positions),
            *(self.low.ravel(), self.high.ravel(), self.values.ravel()),
            *(self._entering.ravel(), np.zeros(self._entering.size), self._local.ravel()),
            *(np.zeros((size + 1) * columns), np.full(size + 1, -1), np.zeros(size + 1, int), segments.ravel()),
        )
        self._bypass = _leaves(segments)  # by position: the probability of holding by a path that does not ask it
        for position in np.flatnonzero(level_counts > 1).tolist():
            entries, children = diagram.branches(diagram.order[position])
            self._local[self._rows(position)] = (self._entering[entries] * self.values[children]).sum(axis=1)

    def _rows(self, position: int) -> slice:
        first = self._first_rows[position]
        return slice(first, first + self.diagram.choices[self.diagram.order[position]].classes)

    def given(self, variable: int) -> Array:
        """A row for each class: the probability that the function holds when the variable is in that class."""
        position = self._position[variable]
        result: Array = self._local[self._rows(position)] + self._bypass[position]
        return result

    def given_each(self, variables: Sequence[int], label: int) -> Array:
        """The same for one class, with a row for each variable."""
        positions = np.array([self._position[variable] for variable in variables], int)
        result: Array = self._local[self._first_rows[positions] + label] + self._bypass[positions]
        return result

    def rises(self, changes: Sequence[Change]) -> Array:
        """A row for each change: the rise in probability that it brings, which may be negative."""
        firsts = self._first_rows[[self._position[variable] for variable, _, _ in changes]]
        before = self._local[firsts + np.array([label for _, label, _ in changes], int)]
        after = self._local[firsts + np.array([label for _, _, label in changes], int)]
        result: Array = after - before
        # How many times larger than each rise the two numbers are whose difference it is.
        cancellation = (np.maximum(before, after) / np.maximum(np.abs(result), 1e-300)).max(axis=1, initial=0)
        shaky_rows = np.flatnonzero(cancellation > CANCELLATION).tolist()
        if shaky_rows:
            shaky = [changes[row] for row in shaky_rows]
            try:
                built = self._built([*shaky, *map(_undone, shaky)])
                result[shaky_rows] = built[: len(shaky)] - built[len(shaky) :]
            except LimitError:
                magnified = self.diagram.rounding * float(cancellation.max())
                self.error = max(self.error, min(1.0, magnified))
        return result

    def gains(self, changes: Sequence[Change]) -> Array:
        """A row for each change: the probability that it makes the function true where it was false."""
        upward = []  # the rows of the changes that can only make it true, whose gain is their rise
        mixed = []
        for row, change in enumerate(changes):
            if self.diagram.surely_keeps(_undone(change)):
                continue
            if self.diagram.surely_keeps(change):
                upward.append(row)
            else:
                mixed.append(row)
        result = np.zeros((len(changes), self.values.shape[1]))
        result[upward] = np.maximum(self.rises([changes[row] for row in upward]), 0)
        if mixed:
            result[mixed] = self._built([changes[row] for row in mixed])
        return result

    def _built(self, changes: Sequence[Change]) -> Array:
        """The gains without subtraction, from the diagram of "false before and true after" at each entry node."""
        diagram = self.diagram
        gains = np.zeros((len(changes), self.values.shape[1]))
        rows = []
        entries = []
        befores = []
        afters = []
        for row, (variable, before, after) in enumerate(changes):
            if diagram.surely_keeps((variable, after, before)):
                continue
            own, children = diagram.branches(variable)
            if len(own):
                rows.append(row)
                entries.append(own)
                befores.append(children[before])
                afters.append(children[after])
        if not rows:
            return gains
        store = diagram.store
        ids = diagram.layers.ids
        allowed = store.max_nodes
        store.max_nodes = min(allowed, store.count + _SPARE_NODES)
        try:
            roots = store.apply(AND_NOT, ids[np.concatenate(afters)], ids[np.concatenate(befores)])
        finally:
            store.max_nodes = allowed
        values = Layers(store, roots, diagram.levels).at_roots(self.low, self.high)
        starts = np.cumsum([0, *map(len, entries[:-1])])
        gains[rows] = np.add.reduceat(self._entering[np.concatenate(entries)] * values, starts)
        return gains


def _undone(change: Change) -> Change:
    variable, before, after = change
    return variable, after, before


def _leaves(segments: Array) -> Array:
    """For each leaf of a segment tree, the sum of the segments that cover it."""
    size = len(segments) // 2
    total = np.zeros((size, segments.shape[1]))
    covering = np.arange(size, 2 * size)
    while covering.any():
        total += segments[covering]  # segment 0 is not in use
        covering //= 2
    return total


def _cover(start: int, end: int, columns: int, amounts: Floats, segments: Floats) -> None:
    """Moves row `end` of the amounts to the positions [start, end).

    A segment tree does this with additions alone; a running sum would subtract large numbers.
    """
    size = len(segments) // (2 * columns)
    for column in range(columns):
        amount = amounts[end * columns + column]
        amounts[end * columns + column] = 0.0
        left = start + size
        right = end + size
        while amount and left < right:
            # An odd end of a range is settled at this height of the tree, and the pairs between go up to the next.
            if left % 2:
                segments[left * columns + column] += amount
            if right % 2:
                segments[(right - 1) * columns + column] += amount
            left = (left + 1) // 2
            right //= 2


def _pass_down(
    columns: int, root: int, level: Ints, low: Ints, high: Ints, positions: Ints,
    low_weights: Floats, high_weights: Floats, values: Floats, entering: Floats, inner: Floats, local: Floats,
    amounts: Floats, noted_at: Ints, ends: Ints, segments: Floats,
) -> None:  # fmt: skip
    """Hands the probability of reaching each node on to its children, from the top.

    `inner` takes what comes from the same variable. `local` is right for variables of two classes. The chance of
    holding by an edge that passes over variables is summed in `amounts` by the edge's end, and then goes to `segments`.
    """
    if not columns:
        return
    root_position = positions[level[root]]
    for column in range(columns):
        entering[root * columns + column] = 1.0
        amounts[root_position * columns + column] = values[root * columns + column]
    _cover(0, root_position, columns, amounts, segments)
    end_count = 0
    for node in range(len(level) - 1, 1, -1):
        position = positions[level[node]]
        for side in range(2):
            child = high[node] if side else low[node]
            end = positions[level[child]]
            if end > position and noted_at[end] != position:
                noted_at[end] = position
                ends[end_count] = end
                end_count += 1
            for column in range(columns):
                own = unsigned(node * columns + column)
                below = unsigned(child * columns + column)
                weight = unsigned(level[node] * columns + column)
                reach = entering[own] + inner[own]
                passing = reach * (high_weights[weight] if side else low_weights[weight])
                local[unsigned((level[node] + position + side) * columns + column)] += reach * values[below]
                if end == position:
                    inner[below] += passing
                else:
                    entering[below] += passing
                    amounts[unsigned(end * columns + column)] += passing * values[below]
        if positions[level[node - 1]] != position:
            for noted in range(end_count):
                _cover(position + 1, ends[noted], columns, amounts, segments)
            end_count = 0


_PASS_DOWN = Kernel(_pass_down, _cover)
