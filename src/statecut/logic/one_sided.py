"""AND and OR that leave out unlikely branches, and so give a function that lies below the true one, or above it.

Bryant's apply is done level by level. When a pair of operands has its turn, the weight of all ways that lead to it is
known. If that weight, times the most that can be lost, is below a cut-off, the pair is not opened. In its place stands

    below:  f and g -> false                     f or g -> the likelier of f and g
    above:  f and g -> the less likely of them   f or g -> true

Each of these lies on the right side in every state, so the weights only decide how close the result is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.kernels import Array, Floats, Ints, Kernel, grown, unsigned
from statecut.logic.store import HIGH, LEVEL, LOW, OR, Store, _find, _hash, _settled

# An arc leads to a pair of operands. While it waits, it links to the next arc of its level, and afterwards to the arc
# whose first field gets the result. Arc 0 leads to the whole operands. Arcs 2n + 2 and 2n + 3 leave opened pair n.
_ARC = 3
_F, _G, _LINK = range(_ARC)
_NONE = -1
_TALLY = 4
_LEVEL, _WAITING, _OPENED, _CUT = range(_TALLY)
_LEAST_LOSS = 1e-16  # of a probability, for what rounding hides in one minus it
_SPARE_PAIRS = 100_000  # beyond the limit on nodes
_FUEL = 200_000  # pairs, after which a kernel lets itself be interrupted


class Pruning(NamedTuple):
    """`low` and `high` weigh the branches of each level. The weights of the ways to a pair add up, like probabilities.

    With `by_best_way` the greatest of them counts instead, and what can be lost does not. The result then is the true
    one in every state whose own weight reaches the cut-off.
    """

    low: Array
    high: Array
    from_above: bool
    by_best_way: bool = False


class OneSided:
    """The operations on the functions of one store."""

    def __init__(self, store: Store, pruning: Pruning) -> None:
        self.store = store
        self.pruning = pruning
        self.cuts = 0  # how many pairs were not opened
        self._chances = np.array([0.0, 1.0])
        self._weighed = 2  # how many nodes have their chance
        self._arcs = np.empty(0, np.int32)
        self._weights = np.empty(0)
        self._opened = np.empty(0, np.int32)  # the arc and the level of each opened pair
        self._slots = np.empty(0, np.int32)
        self._first = np.full(len(pruning.low), _NONE, np.int32)  # of the arcs that wait at each level
        self._lengths = np.zeros(len(pruning.low), np.int32)

    def forget(self) -> None:
        """To be called when the store has dropped nodes, or a limit has stopped an operation."""
        self._weighed = 2
        self._first[:] = _NONE
        self._lengths[:] = 0

    def chances(self) -> Array:
        """For each node, the weight of the ways on which it is true."""
        store = self.store
        self._chances = grown(self._chances, store.count)
        branches = (self.pruning.low, self.pruning.high)
        _WEIGH(store.count - self._weighed, self._weighed, store.count, store.nodes, *branches, self._chances)
        self._weighed = store.count
        return self._chances

    def apply(self, operation: int, f: int, g: int, cut_off: float) -> int:
        result = _settled(operation, f, g)
        if result >= 0:
            return result
        store = self.store
        opened = self._open(operation, f, g, cut_off)
        while opened:
            store.require_room()
            opened, store.count = _CLOSE(opened, opened, self._opened, self._arcs, *store.node_tables)
        return int(self._arcs[_F])

    def _open(self, operation: int, f: int, g: int, cut_off: float) -> int:
        """Goes down the levels, and returns how many pairs it has opened."""
        store = self.store
        low, high, from_above, by_best_way = self.pruning
        top = min(store.level(f), store.level(g))
        tally = np.array([top, 1, 0, 0], np.int64)
        self._reserve(0, 1)
        self._arcs[:_ARC] = f, g, _NONE
        self._weights[0] = 1
        self._first[top] = 0
        self._lengths[top] = 1
        while tally[_WAITING]:
            store.require_room()
            before = int(tally[_OPENED])
            length = int(self._lengths[tally[_LEVEL]])
            self._reserve(before, length)
            rule = (operation, cut_off, from_above, by_best_way, low, high, self.chances(), store.nodes)
            _OPEN(
                length, *rule, tally, self._first, self._lengths, self._arcs, self._weights, self._opened, self._slots
            )
            opened_now = int(tally[_OPENED]) - before
            store.steps += 3 * opened_now
            Kernel.spent += 10 * opened_now
        self.cuts += int(tally[_CUT])
        return int(tally[_OPENED])

    def _reserve(self, opened: int, length: int) -> None:
        """Makes room to open a level of so many arcs."""
        pairs = opened + length + 1
        if pairs > len(self._opened) // 2:
            if pairs > self.store.max_nodes + _SPARE_PAIRS:
                raise self.store.too_large()
            pairs = 2 * pairs + 1000
            limits.require_memory(48 * pairs, "the decision diagram")
            self._opened = grown(self._opened, 2 * pairs)
            self._weights = grown(self._weights, len(self._opened) + 2)
            self._arcs = grown(self._arcs, _ARC * len(self._weights))
        self._slots = grown(self._slots, 4 * length + 1000)


def _weigh(first: int, count: int, nodes: Ints, low: Floats, high: Floats, chances: Floats) -> None:
    for node in range(first, count):
        level = nodes[4 * node + LEVEL]
        chances[node] = low[level] * chances[nodes[4 * node + LOW]] + high[level] * chances[nodes[4 * node + HIGH]]


def _merge(arc: int, length: int, by_best_way: bool, arcs: Ints, weights: Floats, slots: Ints) -> int:
    """Of the arcs of a level that lead to one pair, the first takes the weight of all. Returns a list of those."""
    size = 2
    while size < 2 * length:
        size *= 2
    for slot in range(size):
        slots[unsigned(slot)] = _NONE
    distinct = _NONE
    while arc != _NONE:
        f = arcs[unsigned(_ARC * arc + _F)]
        g = arcs[unsigned(_ARC * arc + _G)]
        following = arcs[unsigned(_ARC * arc + _LINK)]
        slot = _hash(f, g, 0, size - 1)
        twin = slots[unsigned(slot)]
        while twin != _NONE and (arcs[unsigned(_ARC * twin + _F)] != f or arcs[unsigned(_ARC * twin + _G)] != g):
            slot = (slot + 1) & (size - 1)
            twin = slots[unsigned(slot)]
        if twin == _NONE:
            slots[unsigned(slot)] = arc
            arcs[unsigned(_ARC * arc + _LINK)] = distinct
            distinct = arc
        else:
            arcs[unsigned(_ARC * arc + _LINK)] = twin
            weights[twin] = max(weights[twin], weights[arc]) if by_best_way else weights[twin] + weights[arc]
        arc = following
    return distinct


def _stand_in(operation: int, from_above: bool, f: int, g: int, chances: Floats) -> tuple[int, float]:
    """What takes the place of a pair that is not opened, and the most probability that is lost by it."""
    rarer, likelier = (f, g) if chances[f] < chances[g] else (g, f)
    if operation == OR:
        if from_above:
            return 1, 1 - chances[likelier]
        return likelier, min(chances[rarer], 1 - chances[likelier])
    if from_above:
        return rarer, min(chances[rarer], 1 - chances[likelier])
    return 0, chances[rarer]


def _open(
    operation: int, cut_off: float, from_above: bool, by_best_way: bool, low: Floats, high: Floats, chances: Floats,
    nodes: Ints, tally: Ints, first: Ints, lengths: Ints, arcs: Ints, weights: Floats, opened: Ints, slots: Ints,
) -> None:  # fmt: skip
    """Opens level after level, until no arc waits, or the room or the fuel runs out."""
    level = tally[_LEVEL]
    waiting = tally[_WAITING]
    count = tally[_OPENED]
    while waiting and count < tally[_OPENED] + _FUEL:
        length = lengths[level]
        if 2 * (count + length + 1) > len(opened) or 4 * length > len(slots):
            break
        arc = _merge(first[level], length, by_best_way, arcs, weights, slots)
        first[level] = _NONE
        lengths[level] = 0
        waiting -= length
        while arc != _NONE:
            f = arcs[unsigned(_ARC * arc + _F)]
            g = arcs[unsigned(_ARC * arc + _G)]
            following = arcs[unsigned(_ARC * arc + _LINK)]
            arcs[unsigned(_ARC * arc + _LINK)] = arc
            stand_in, loss = _stand_in(operation, from_above, f, g, chances)
            if weights[arc] * (1.0 if by_best_way else loss + _LEAST_LOSS * chances[stand_in]) < cut_off:
                arcs[unsigned(_ARC * arc + _F)] = stand_in
                tally[_CUT] += 1
                arc = following
                continue
            opened[2 * count] = arc
            opened[2 * count + 1] = level
            count += 1
            for side in range(LOW, HIGH + 1):
                f_child = nodes[unsigned(4 * f + side)] if nodes[unsigned(4 * f + LEVEL)] == level else f
                g_child = nodes[unsigned(4 * g + side)] if nodes[unsigned(4 * g + LEVEL)] == level else g
                new = 2 * count + side - LOW
                result = _settled(operation, f_child, g_child)
                if result >= 0:
                    arcs[unsigned(_ARC * new + _F)] = result
                    arcs[unsigned(_ARC * new + _LINK)] = new
                    continue
                below = min(nodes[unsigned(4 * f_child + LEVEL)], nodes[unsigned(4 * g_child + LEVEL)])
                arcs[unsigned(_ARC * new + _F)] = min(f_child, g_child)
                arcs[unsigned(_ARC * new + _G)] = max(f_child, g_child)
                arcs[unsigned(_ARC * new + _LINK)] = first[below]
                weights[new] = weights[arc] * (low[level] if side == LOW else high[level])
                first[below] = new
                lengths[below] += 1
                waiting += 1
            arc = following
        level += 1
    tally[_LEVEL] = level
    tally[_WAITING] = waiting
    tally[_OPENED] = count


def _close(
    left: int, opened: Ints, arcs: Ints, nodes: Ints, buckets: Ints, count: int, capacity: int
) -> tuple[int, int]:
    """Makes the nodes of the opened pairs, the last first. Returns how many are left, and the new count of nodes."""
    end = max(0, left - _FUEL)
    while left > end and count < capacity:
        low = arcs[unsigned(_ARC * arcs[unsigned(_ARC * 2 * left + _LINK)] + _F)]
        high = arcs[unsigned(_ARC * arcs[unsigned(_ARC * (2 * left + 1) + _LINK)] + _F)]
        left -= 1
        result = low
        if low != high:
            result = _find(opened[2 * left + 1], low, high, nodes, buckets, count)
            if result == count:
                count += 1
        arcs[unsigned(_ARC * opened[2 * left] + _F)] = result
    return left, count


_WEIGH = Kernel(_weigh)
_OPEN = Kernel(_open, _merge, _stand_in, _settled, _hash)
_CLOSE = Kernel(_close, _find, _hash)
