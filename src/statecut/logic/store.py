"""The node table of decision diagrams, and the operations that combine them.

A node is a number. 0 and 1 are the terminals; children have smaller numbers than their parents; level 0 is the top.
One table holds both binary diagrams (BDD, for functions) and zero-suppressed ones (ZBDD, for families of sets).
"""

from __future__ import annotations

import math

import numpy as np

from statecut import limits
from statecut.errors import TooLargeError
from statecut.kernels import INTERPRETED_STEPS, Array, Ints, Kernel, unsigned

# The operations on functions. The kernel relies on their order.
AND = 0
OR = 1
AND_NOT = 2
# The operations on families.
UNION = 3
WITHOUT = 4  # drops the supersets of a minimal family's sets
UNSATISFYING = 5  # the sets of a family that do not satisfy a function

BOTTOM = 2**31 - 1  # the level of the terminals
MOST_NODES = 2**29

# Kernels take only flat arrays, so each record is a run of numbers with these offsets.
LEVEL, LOW, HIGH, _NEXT_IN_BUCKET = range(4)  # a node
_F, _G, _OPERATION, _RESULT = range(4)  # an entry of the cache, with the operands f and g
_FRAME = 5
_FRAME_F, _FRAME_G, _FRAME_LEVEL, _FRAME_AWAITS, _FRAME_LOW = range(_FRAME)  # a frame of the stack
_PAUSE = 6
_PAUSE_ITEM, _PAUSE_TOP, _PAUSE_DESCENDING, _PAUSE_F, _PAUSE_G, _PAUSE_RESULT = range(_PAUSE)  # where `_apply` paused

# The result that a frame awaits.
_LOW_RESULT, _HALF_HIGH_RESULT, _HIGH_RESULT = range(3)
_UNSETTLED = -1

_MOST_CACHED = 2**23  # results
_INTERPRETED_FUEL = 10_000
_COMPILED_FUEL = 100_000


class OutOfSteps(Exception):
    """The store has done the `max_steps` that its user allowed."""


class Store:
    """`nodes` holds (level, low, high, next in its hash bucket) for each node."""

    def __init__(self, levels: int, max_nodes: int) -> None:
        self.count = 2
        self.max_nodes = min(max_nodes, MOST_NODES)
        self.nodes = np.zeros(4 * 256, np.int32)
        self.nodes[:8] = (BOTTOM, 0, 0, 0, BOTTOM, 1, 1, 0)
        self.buckets = np.zeros(256, np.int32)
        self.cache = np.zeros(4 * 256, np.int32)
        self.steps = 0  # of all operations so far
        self.max_steps = math.inf
        self.reserve_levels(levels)

    def reserve_levels(self, levels: int) -> None:
        self._stack = np.zeros(_FRAME * (levels + 2), np.int32)

    @property
    def table(self) -> Array:
        """A row for each node."""
        return self.nodes[: 4 * self.count].reshape(-1, 4)

    def level(self, node: int) -> int:
        return int(self.nodes[4 * node + LEVEL])

    def _capacity(self) -> int:
        return min(len(self.buckets), self.max_nodes)

    @property
    def node_tables(self) -> tuple[Array, Array, int, int]:
        """What a kernel needs to make nodes."""
        return self.nodes, self.buckets, self.count, self._capacity()

    def require_room(self) -> None:
        """Makes room for one more node, and ends the work if its steps are used up."""
        if self.steps >= self.max_steps:
            raise OutOfSteps
        if self.count >= self._capacity():
            self._grow()

    def too_large(self) -> TooLargeError:
        advice = "Split the hazard into smaller ones."
        error = limits.exceeded("nodes", "the decision diagram is too large", value=self.max_nodes, advice=advice)
        return TooLargeError(error.cause, error.place, error.remedy)

    def _grow(self) -> None:
        if self.count >= self.max_nodes:
            raise self.too_large()
        factor = 4 if len(self.buckets) < 2**22 else 2
        self.reserve(factor * len(self.buckets))

    def reserve(self, count: int) -> None:
        """Makes room for so many nodes in all."""
        size = 1 << (count - 1).bit_length()
        if size <= len(self.buckets):
            return
        limits.require_memory(28 * size, "the decision diagram")
        nodes = np.empty(4 * size, np.int32)
        self.buckets = np.zeros(size, np.int32)
        nodes[: 4 * self.count] = self.nodes[: 4 * self.count]
        self.nodes = nodes
        _REHASH(self.count, self.nodes, self.buckets, self.count)
        # Every entry is still where its longer hash points.
        self.cache = np.tile(self.cache, 4 * min(size, _MOST_CACHED) // len(self.cache))

    def make(self, level: int, low: Array, high: Array, family: bool = False) -> Array:
        """The node of this level for each pair of children, reduced as a function or as a family."""
        low = np.ascontiguousarray(low, np.int32)
        high = np.ascontiguousarray(high, np.int32)
        made = np.empty(len(low), np.int32)
        steps = 2 * len(low)
        done = 0
        while True:
            done, self.count = _MAKE(
                steps, level, low, high, family, made, done, self.nodes, self.buckets, self.count, self._capacity()
            )
            if done == len(low):
                return made
            self._grow()

    def node(self, level: int, low: int, high: int, family: bool = False) -> int:
        if high == (0 if family else low):
            return low
        if self.count >= self._capacity():
            self._grow()
        found = _find(int(level), int(low), int(high), self.nodes.data, self.buckets.data, self.count)
        if found == self.count:
            self.count += 1
        return found

    def apply(self, operation: int, left: Array, right: Array) -> Array:
        """The operation on each pair of nodes."""
        left = np.ascontiguousarray(left, np.int32)
        right = np.ascontiguousarray(right, np.int32)
        results = np.empty(left.shape, np.int32)
        pause = np.zeros(_PAUSE, np.int64)
        task = (operation, left.ravel(), right.ravel(), results.ravel(), pause)
        # The kernel pauses when its fuel runs out, so that it can be compiled or interrupted.
        while pause[_PAUSE_ITEM] < left.size:
            self.require_room()
            tables = (self._stack, self.cache, *self.node_tables)
            allowed = max(self.max_steps - self.steps, 1)
            if Kernel.spent < INTERPRETED_STEPS:
                fuel = math.ceil(min(_INTERPRETED_FUEL, allowed))
                self.count, fuel_left = _APPLY.interpreted(*task, *tables, fuel)
                Kernel.spent += 1.5 * (fuel - fuel_left)
            else:
                fuel = math.ceil(min(_COMPILED_FUEL, allowed))
                self.count, fuel_left = _APPLY.compiled(*task, *tables, fuel)
            self.steps += fuel - fuel_left
        return results

    def one(self, operation: int, left: int, right: int) -> int:
        """The operation on a single pair. What a wide gate asks for each of its inputs needs no kernel."""
        if (settled := _settled(operation, left, right)) != _UNSETTLED:
            return settled
        if operation in (AND, OR):
            level, low, high, _ = self.nodes[4 * right : 4 * right + 4].tolist()
            if max(low, high) <= 1 and level < self.level(left):
                return self.node(level, _settled(operation, left, low), _settled(operation, left, high))
        return int(self.apply(operation, np.array([left], np.int32), np.array([right], np.int32))[0])

    def reachable(self, roots: Array) -> Array:
        """A mask over all nodes; the terminals are always in it."""
        marks = np.zeros(self.count, np.uint8)
        marks[:2] = 1
        marks[roots] = 1
        _MARK(self.count / 8, self.nodes, marks)
        return marks.view(bool)

    def take_from(self, other: Store, roots: Array, new_levels: Array) -> Array:
        """Fills an empty store with another's roots, and returns their numbers. The levels must keep their order."""
        marks = other.reachable(roots)
        rows = other.table[marks]
        numbers = np.cumsum(marks, dtype=np.int32) - 1
        rows[2:, LEVEL] = new_levels[rows[2:, LEVEL]]
        rows[:, LOW : HIGH + 1] = numbers[rows[:, LOW : HIGH + 1]]
        self.reserve(len(rows) + 1)
        self.count = len(rows)
        self.table[:] = rows
        _REHASH(self.count, self.nodes, self.buckets, self.count)
        result: Array = numbers[roots]
        return result

    def collect(self, roots: Array) -> Array:
        """Drops every node that the roots do not reach, and returns the roots' new numbers."""
        marks = self.reachable(roots)
        numbers = np.empty(self.count, np.int32)
        self.count = _COMPACT(self.count, self.nodes, marks.view(np.uint8), numbers)
        self.buckets[:] = 0
        self.cache[:] = 0
        _REHASH(self.count, self.nodes, self.buckets, self.count)
        result: Array = numbers[roots]
        return result


def _hash(one: int, two: int, three: int, mask: int) -> int:
    code = one * 1_500_450_271 + two * 1_073_741_789 + three * 982_451_653
    return (code ^ (code >> 27)) & mask


def _find(level: int, low: int, high: int, nodes: Ints, buckets: Ints, count: int) -> int:
    """The node with these fields. If it is new, it is stored as number `count`."""
    bucket = unsigned(_hash(low, high, level, len(buckets) - 1))
    node = buckets[bucket]
    while node:
        at = 4 * node
        if nodes[unsigned(at + LOW)] == low and nodes[unsigned(at + HIGH)] == high and nodes[unsigned(at)] == level:
            return node
        node = nodes[unsigned(at + _NEXT_IN_BUCKET)]
    nodes[4 * count + LEVEL] = level
    nodes[4 * count + LOW] = low
    nodes[4 * count + HIGH] = high
    nodes[4 * count + _NEXT_IN_BUCKET] = buckets[bucket]
    buckets[bucket] = count
    return count


def _make(
    level: int, low: Ints, high: Ints, family: bool, made: Ints, done: int,
    nodes: Ints, buckets: Ints, count: int, capacity: int,
) -> tuple[int, int]:  # fmt: skip
    """Makes nodes until the table is full. Returns how many pairs are done, and the new count of nodes."""
    while done < len(low) and count < capacity:
        redundant_high = 0 if family else low[done]
        if high[done] == redundant_high:
            made[done] = low[done]
        else:
            made[done] = _find(level, low[done], high[done], nodes, buckets, count)
            if made[done] == count:
                count += 1
        done += 1
    return done, count


def _settled(operation: int, f: int, g: int) -> int:
    """The result where it needs no recursion."""
    if operation == AND:
        if f == 0 or g == 0:
            return 0
        if f == 1 or f == g:
            return g
        return f if g == 1 else _UNSETTLED
    if operation == OR:
        if f == 1 or g == 1:
            return 1
        if f == 0 or f == g:
            return g
        return f if g == 0 else _UNSETTLED
    if operation == UNION:
        if f == 0 or f == g:
            return g
        return f if g == 0 else _UNSETTLED
    if f == 0 or g == 1 or (f == g and operation != UNSATISFYING):
        return 0
    if g == 0 or (f == 1 and operation != AND_NOT):
        return f
    return _UNSETTLED


def _apply(
    operation: int, left: Ints, right: Ints, results: Ints, pause: Ints,
    stack: Ints, cache: Ints, nodes: Ints, buckets: Ints, count: int, capacity: int, fuel: int,
) -> tuple[int, int]:  # fmt: skip
    """Bryant's apply with an explicit stack. Returns the new count of nodes, and the fuel that is left.

    Each turn either descends into the operands f and g, or hands `result` up to the frame on top of the stack.
    UNSATISFYING assumes a monotone function, which the empty set satisfies only if it is constant.
    """
    item = pause[_PAUSE_ITEM]
    top = pause[_PAUSE_TOP]
    descending = pause[_PAUSE_DESCENDING]
    f = pause[_PAUSE_F]
    g = pause[_PAUSE_G]
    result = pause[_PAUSE_RESULT]
    mask = len(cache) // 4 - 1
    family = operation >= UNION
    while item < len(left) and count < capacity and fuel > 0:
        fuel -= 1
        if top == 0 and not descending:
            f = left[item]
            g = right[item]
            descending = 1
        if descending:
            if operation >= WITHOUT and f > 1:  # no set of f has the variables above it
                while nodes[unsigned(4 * g + LEVEL)] < nodes[unsigned(4 * f + LEVEL)]:
                    g = nodes[unsigned(4 * g + LOW)]
            elif f > g and (operation <= OR or operation == UNION):  # these commute, so one cache entry will do
                f, g = g, f
            result = _settled(operation, f, g)
            if result < 0:
                at = 4 * _hash(f, g, operation, mask)
                if (
                    cache[unsigned(at + _F)] == f
                    and cache[unsigned(at + _G)] == g
                    and cache[unsigned(at + _OPERATION)] == operation
                ):
                    result = cache[unsigned(at + _RESULT)]
            if result < 0:  # push a frame, and go down the low side
                f_level = nodes[unsigned(4 * f + LEVEL)]
                g_level = nodes[unsigned(4 * g + LEVEL)]
                stack[top + _FRAME_F] = f
                stack[top + _FRAME_G] = g
                stack[top + _FRAME_LEVEL] = min(f_level, g_level)
                stack[top + _FRAME_AWAITS] = _LOW_RESULT
                top += _FRAME
                if f_level <= g_level:
                    f = nodes[unsigned(4 * f + LOW)]
                if g_level <= f_level:
                    g = nodes[unsigned(4 * g + LOW)]
                continue
            descending = 0
        else:
            frame = top - _FRAME
            f = stack[frame + _FRAME_F]
            g = stack[frame + _FRAME_G]
            level = stack[frame + _FRAME_LEVEL]
            awaited = stack[frame + _FRAME_AWAITS]
            if awaited == _LOW_RESULT:  # keep it, and go down the high side
                f_asks = nodes[unsigned(4 * f + LEVEL)] == level
                g_asks = nodes[unsigned(4 * g + LEVEL)] == level
                stack[frame + _FRAME_AWAITS] = _HALF_HIGH_RESULT if operation == WITHOUT and g_asks else _HIGH_RESULT
                stack[frame + _FRAME_LOW] = result
                if f_asks:
                    f = nodes[unsigned(4 * f + HIGH)]
                elif operation == UNION:
                    f = 0
                if g_asks:
                    g = nodes[unsigned(4 * g + HIGH)]
                elif operation == UNION:
                    g = 0
                descending = 1
                continue
            if awaited == _HALF_HIGH_RESULT:  # sets with the variable must also escape the sets without it
                f = result
                g = nodes[unsigned(4 * g + LOW)]
                stack[frame + _FRAME_AWAITS] = _HIGH_RESULT
                descending = 1
                continue
            low = stack[frame + _FRAME_LOW]
            redundant_high = 0 if family else low
            if result == redundant_high:
                result = low
            else:
                result = _find(level, low, result, nodes, buckets, count)
                if result == count:
                    count += 1
            at = 4 * _hash(f, g, operation, mask)
            cache[unsigned(at + _F)] = f
            cache[unsigned(at + _G)] = g
            cache[unsigned(at + _OPERATION)] = operation
            cache[unsigned(at + _RESULT)] = result
            top = frame
        if top == 0:
            results[item] = result
            item += 1
    pause[_PAUSE_ITEM] = item
    pause[_PAUSE_TOP] = top
    pause[_PAUSE_DESCENDING] = descending
    pause[_PAUSE_F] = f
    pause[_PAUSE_G] = g
    pause[_PAUSE_RESULT] = result
    return count, fuel


def _rehash(nodes: Ints, buckets: Ints, count: int) -> None:
    for node in range(2, count):
        bucket = _hash(nodes[4 * node + LOW], nodes[4 * node + HIGH], nodes[4 * node + LEVEL], len(buckets) - 1)
        nodes[4 * node + _NEXT_IN_BUCKET] = buckets[bucket]
        buckets[bucket] = node


def _mark(nodes: Ints, marks: Ints) -> None:
    """Marks all below the marked nodes. One pass does it, since children have smaller numbers."""
    for node in range(len(marks) - 1, 1, -1):
        if marks[node]:
            marks[nodes[4 * node + LOW]] = 1
            marks[nodes[4 * node + HIGH]] = 1


def _compact(nodes: Ints, marks: Ints, numbers: Ints) -> int:
    """Moves the marked nodes to the front, notes their new `numbers`, and returns their count."""
    count = 0
    for node in range(len(marks)):
        if marks[node]:
            numbers[node] = count
            nodes[4 * count + LEVEL] = nodes[4 * node + LEVEL]
            nodes[4 * count + LOW] = numbers[nodes[4 * node + LOW]]
            nodes[4 * count + HIGH] = numbers[nodes[4 * node + HIGH]]
            count += 1
    return count


_MAKE = Kernel(_make, _find, _hash)
_APPLY = Kernel(_apply, _settled, _find, _hash)
_REHASH = Kernel(_rehash, _hash)
_MARK = Kernel(_mark)
_COMPACT = Kernel(_compact)
