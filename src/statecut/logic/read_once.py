"""The unions of cut sets in a tree of ANDs, ORs and votes in which nothing is used twice, in time linear in its size.

The inputs of every gate are then independent. A minimal cut set with a given fault is present when the fault is, and
at each gate above it, which needs k inputs, k - 1 of the others hold. So its chance is a product along that path.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from statecut import limits
from statecut.kernels import Array, Floats, Ints, Kernel
from statecut.language.terms import Terms


class ReadOnceTree:
    """Nodes are numbered with the leaves first, and each gate after its inputs."""

    def __init__(self, leaves: int, needed: list[int], starts: list[int], inputs: list[int]) -> None:
        """Gate g has the inputs from starts[g] up to starts[g + 1]."""
        self._leaves = leaves
        self._needed = np.array(needed, np.int64)
        self._starts = np.array(starts, np.int64)
        self._inputs = np.array(inputs, np.int64)

    def unions(self, low: Array, high: Array) -> Array:
        """A row for each leaf, from those with its chances of being false and true."""
        counts = np.diff(self._starts)
        sizes = (counts + 1) * (np.minimum(self._needed, counts - self._needed + 1) + 1)
        limits.require_memory(8 * float(sizes.max(initial=0)), "the Fussell-Vesely importance")
        table = np.empty(sizes.max(initial=0))
        gates = (self._leaves, self._needed, self._starts, self._inputs)
        no, yes, factors = np.ones((3, self._leaves + len(self._needed)))
        found = np.empty_like(high)
        Kernel.expect(float(sizes.sum()) * high.shape[1])
        for column in range(high.shape[1]):
            no[: self._leaves] = low[:, column]
            yes[: self._leaves] = high[:, column]
            _FACTORS(float(sizes.sum()), *gates, no, yes, table, factors)
            found[:, column] = high[:, column] * factors[: self._leaves]
        return found


def read_once_tree(terms: Terms, root: int, leaves: Mapping[int, int]) -> ReadOnceTree | None:
    """None if the formula is no such tree. `leaves` numbers the terms of its leaves, from 0 on."""
    numbers = dict(leaves)
    needed = []
    starts = [0]
    inputs: list[int] = []
    for term in terms.below([root], leaves.__contains__):
        if term in leaves:
            continue
        arguments = terms.arguments[term]
        thresholds = {"or": 1, "and": len(arguments), "atleast": int(terms.datum[term])}
        if terms.operator[term] not in thresholds:
            return None
        numbers[term] = len(numbers)
        needed.append(thresholds[terms.operator[term]])
        inputs += map(numbers.__getitem__, arguments)
        starts.append(len(inputs))
    if not len(inputs) == len(set(inputs)) == len(numbers) - 1:
        return None
    return ReadOnceTree(len(leaves), needed, starts, inputs)


def _gate(gate: int, needed: int, inputs: Ints, no: Floats, yes: Floats, table: Floats, factors: Floats) -> None:
    """Sets the gate's chances, and for each input the chance that `needed` - 1 of the others hold.

    It counts the inputs that hold, or those that do not if fewer of them decide it. Row i of the table has the
    distribution of the count before input i, which stops at `most`. All is sums of products, so nothing cancels.
    """
    counts_true = 2 * needed <= len(inputs) + 1
    most = needed if counts_true else len(inputs) - needed + 1
    counted = yes if counts_true else no
    passed = no if counts_true else yes
    width = most + 1
    for count in range(width):
        table[count] = 0.0 if count else 1.0
    for position in range(len(inputs)):
        node = inputs[position]
        row = position * width
        for count in range(width):
            stays = table[row + count] * (passed[node] if count < most else 1.0)
            rises = table[row + count - 1] * counted[node] if count else 0.0
            table[row + width + count] = stays + rises
    last = len(inputs) * width
    counted[gate] = table[last + most]
    passed[gate] = 0.0
    for count in range(most):
        passed[gate] += table[last + count]
    # The last row now takes, for each count so far, the chance that the later inputs make the others enough.
    for count in range(width):
        is_enough = count >= most - 1 if counts_true else count < most
        table[last + count] = 1.0 if is_enough else 0.0
    for position in range(len(inputs) - 1, -1, -1):
        node = inputs[position]
        factors[node] = 0.0
        for count in range(width):
            factors[node] += table[position * width + count] * table[last + count]
            if count < most:
                table[last + count] = passed[node] * table[last + count] + counted[node] * table[last + count + 1]


def _factors(
    leaves: int, needed: Ints, starts: Ints, inputs: Ints, no: Floats, yes: Floats, table: Floats, factors: Floats
) -> None:
    """For each node, the product of its own factor and those of the gates above it. The top's is 1."""
    for gate in range(len(needed)):
        _gate(leaves + gate, needed[gate], inputs[starts[gate] : starts[gate + 1]], no, yes, table, factors)
    for gate in range(len(needed) - 1, -1, -1):
        for position in range(starts[gate], starts[gate + 1]):
            factors[inputs[position]] *= factors[leaves + gate]


_FACTORS = Kernel(_factors, _gate)
