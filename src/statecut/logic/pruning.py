"""AND and OR of functions that leave out what is too improbable to matter, and say how much that was."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.kernels import Array, Floats, Ints, Kernel, unsigned
from statecut.logic.layers import Layers
from statecut.logic.store import AND, BOTTOM, HIGH, LEVEL, LOW, OR, Store, _find, _hash, _settled

UNFINISHED = -1  # the result when the steps have run out
COUNT, STEPS = range(2)  # the counters: the nodes in the table, and the steps that are left

_F, _G, _OPERATION, _RESULT = range(4)  # an entry of the cache
_LOSS, _SLACK = range(2)  # and its numbers
_FRAME_F, _FRAME_G, _FRAME_LEVEL, _FRAME_LOW = range(4)  # a frame of the stack, which has such numbers too
_REUSE = 4.0  # a result serves for a slack that is so many times smaller than its own
_BYTES_A_NODE = 44


class Tables(NamedTuple):
    """What the kernel works on. `no` and `yes` are the chances of each level, and `chances` those of each node."""

    nodes: Array
    buckets: Array
    chances: Array
    cache: Array
    cache_numbers: Array
    stack: Array
    stack_numbers: Array
    no: Array
    yes: Array
    counters: Array


class Scratch(Store):
    """A table that starts with a copy of some functions, and is emptied down to those when it is full.

    The copy keeps the numbers that `given` has. After it comes a node for each level, which asks just that level.
    """

    def __init__(self, given: Layers, no: Array, yes: Array) -> None:
        """`no` and `yes` are the chances of each level."""
        super().__init__(given.levels, 2)
        self._no = np.ascontiguousarray(no)
        self._yes = np.ascontiguousarray(yes)
        self._kept = np.zeros((len(given) + given.levels, 4), np.int32)
        self._kept[:, LEVEL] = np.concatenate([[BOTTOM, BOTTOM], given.level[2:], np.arange(given.levels)])
        self._kept[: len(given), LOW] = given.low
        self._kept[: len(given), HIGH] = given.high
        self._kept[len(given) :, HIGH] = 1
        self._kept_chances = np.concatenate([given.values(no[:, None], yes[:, None])[:, 0], yes[: given.levels]])
        self.size = 0
        self.count = len(self._kept)

    @property
    def room(self) -> int:
        return len(self._kept) + self.size - self.count

    def clear(self, size: int) -> None:
        """Drops the nodes that were added, and makes room for `size` others, which is a power of 2."""
        self.count = len(self._kept)
        if size == self.size:
            self.tables.buckets[:] = 0
            self.tables.cache[:] = 0
            self.tables.counters[COUNT] = self.count
            return
        capacity = self.count + size
        limits.require_memory(_BYTES_A_NODE * capacity, "the unions of cut sets")
        self.size = size
        self.nodes = np.empty(4 * capacity, np.int32)
        self.table[:] = self._kept
        chances = np.empty(capacity)
        chances[: self.count] = self._kept_chances
        entries = max(size // 2, 1)
        depth = len(self._no) + 1
        self.tables: Tables = Tables(
            nodes=self.nodes,
            buckets=np.zeros(size, np.int32),
            chances=chances,
            cache=np.zeros(4 * entries, np.int32),
            cache_numbers=np.empty(2 * entries),
            stack=np.empty(4 * depth, np.int32),
            stack_numbers=np.empty(2 * depth),
            no=self._no,
            yes=self._yes,
            counters=np.array([self.count, 0]),
        )


def _combine(
    operation: int, f: int, g: int, slack: float,
    nodes: Ints, buckets: Ints, chances: Floats, cache: Ints, cache_numbers: Floats,
    stack: Ints, stack_numbers: Floats, no: Floats, yes: Floats, counters: Ints,
) -> tuple[int, float]:  # fmt: skip
    """A function that implies `f AND g` or `f OR g`, and a bound on the probability that it lacks: its loss.

    This is Bryant's apply, with the slack divided by the chance of each branch taken. Where the less probable operand
    falls below the slack, an OR keeps the other and an AND gives false. Either loses at most that operand's
    probability. A node loses the mean of what its branches lose. Without slack the result is exact, whatever the
    chances are. Each step makes at most one node.
    """
    mask = len(cache) // 4 - 1
    top = 0
    while True:
        if f > g:
            f, g = g, f
        result = _settled(operation, f, g)
        loss = 0.0
        if result < 0:
            least = min(chances[unsigned(f)], chances[unsigned(g)])
            if least < slack:
                loss = least
                result = 0
                if operation == OR:
                    result = g if chances[unsigned(f)] == least else f
        if result < 0:
            entry = _hash(f, g, operation, mask)
            at = 4 * entry
            if (
                cache[unsigned(at + _F)] == f
                and cache[unsigned(at + _G)] == g
                and cache[unsigned(at + _OPERATION)] == operation
            ):
                loss = cache_numbers[unsigned(2 * entry + _LOSS)]
                if loss < slack or cache_numbers[unsigned(2 * entry + _SLACK)] <= _REUSE * slack:
                    result = cache[unsigned(at + _RESULT)]
        if result < 0:  # push a frame, and go down the low side
            if counters[STEPS] <= 0:
                return UNFINISHED, 0.0
            counters[STEPS] -= 1
            level = min(nodes[unsigned(4 * f + LEVEL)], nodes[unsigned(4 * g + LEVEL)])
            stack[4 * top + _FRAME_F] = f
            stack[4 * top + _FRAME_G] = g
            stack[4 * top + _FRAME_LEVEL] = level
            stack[4 * top + _FRAME_LOW] = UNFINISHED
            stack_numbers[2 * top + _SLACK] = slack
            top += 1
            f = _branch(f, level, LOW, nodes)
            g = _branch(g, level, LOW, nodes)
            slack = _slack_below(slack, no[level])
            continue
        while top and stack[4 * (top - 1) + _FRAME_LOW] != UNFINISHED:  # both sides are known
            top -= 1
            level = stack[4 * top + _FRAME_LEVEL]
            low = stack[4 * top + _FRAME_LOW]
            loss = no[level] * stack_numbers[2 * top + _LOSS] + yes[level] * loss
            if result != low:
                high = result
                result = _find(level, low, high, nodes, buckets, counters[COUNT])
                if result == counters[COUNT]:
                    counters[COUNT] += 1
                    chances[result] = no[level] * chances[unsigned(low)] + yes[level] * chances[unsigned(high)]
            entry = _hash(stack[4 * top + _FRAME_F], stack[4 * top + _FRAME_G], operation, mask)
            cache[unsigned(4 * entry + _F)] = stack[4 * top + _FRAME_F]
            cache[unsigned(4 * entry + _G)] = stack[4 * top + _FRAME_G]
            cache[unsigned(4 * entry + _OPERATION)] = operation
            cache[unsigned(4 * entry + _RESULT)] = result
            cache_numbers[unsigned(2 * entry + _LOSS)] = loss
            cache_numbers[unsigned(2 * entry + _SLACK)] = stack_numbers[2 * top + _SLACK]
        if not top:
            return result, loss
        frame = top - 1  # keep its low side, and go down the high side
        stack[4 * frame + _FRAME_LOW] = result
        stack_numbers[2 * frame + _LOSS] = loss
        level = stack[4 * frame + _FRAME_LEVEL]
        f = _branch(stack[4 * frame + _FRAME_F], level, HIGH, nodes)
        g = _branch(stack[4 * frame + _FRAME_G], level, HIGH, nodes)
        slack = _slack_below(stack_numbers[2 * frame + _SLACK], yes[level])


def _branch(node: int, level: int, side: int, nodes: Ints) -> int:
    return nodes[unsigned(4 * node + side)] if nodes[unsigned(4 * node + LEVEL)] == level else node


def _slack_below(slack: float, chance: float) -> float:
    return slack / max(chance, 1e-300)


def _gather(
    edges: Ints, sources: Ints, targets: Ints, tokens: Ints, present: Ints, root: int, hazard: int, slack: float,
    sums: Floats, reach: Floats, functions: Ints, losses: Floats,
    nodes: Ints, buckets: Ints, chances: Floats, cache: Ints, cache_numbers: Floats,
    stack: Ints, stack_numbers: Floats, no: Floats, yes: Floats, counters: Ints,
) -> tuple[int, float]:  # fmt: skip
    """The function "`hazard` holds, and all tokens on some path from `root` to node 1 are present", and its loss.

    `edges` lists the paths' edges from the bottom up, and `present` the function of each token. A token is independent
    of all below it, so a node loses at most the sum over its edges of the token's chance times the target's loss,
    besides what its ORs lose. An edge whose paths together weigh less than the slack is left out, and loses at most
    the sum of the products along its paths.
    """
    for position in range(len(edges)):
        source = sources[edges[position]]
        sums[source] = 0.0
        reach[source] = 0.0
        functions[source] = 0
        losses[source] = 0.0
    for position in range(len(edges)):
        edge = edges[position]
        chance = chances[present[tokens[edge]]]
        sums[sources[edge]] = min(1.0, sums[sources[edge]] + chance * sums[targets[edge]])
    reach[root] = 1.0
    for position in range(len(edges) - 1, -1, -1):
        edge = edges[position]
        chance = chances[present[tokens[edge]]]
        reach[targets[edge]] = min(1.0, reach[targets[edge]] + chance * reach[sources[edge]])
    for position in range(len(edges)):
        edge = edges[position]
        source = sources[edge]
        target = targets[edge]
        token = present[tokens[edge]]
        own_slack = _slack_below(slack, reach[source])
        if chances[token] * sums[target] < own_slack:
            losses[source] += chances[token] * sums[target]
            continue
        path, _ = _combine(
            AND, token, functions[target], 0.0,
            nodes, buckets, chances, cache, cache_numbers, stack, stack_numbers, no, yes, counters,
        )  # fmt: skip
        if path == UNFINISHED:
            return UNFINISHED, 0.0
        either, loss = _combine(
            OR, functions[source], path, own_slack,
            nodes, buckets, chances, cache, cache_numbers, stack, stack_numbers, no, yes, counters,
        )  # fmt: skip
        if either == UNFINISHED:
            return UNFINISHED, 0.0
        functions[source] = either
        losses[source] += loss + chances[token] * min(losses[target], sums[target])
    result, loss = _combine(
        AND, functions[root], hazard, slack,
        nodes, buckets, chances, cache, cache_numbers, stack, stack_numbers, no, yes, counters,
    )  # fmt: skip
    return result, loss + min(losses[root], sums[root])


GATHER = Kernel(_gather, _combine, _branch, _slack_below, _settled, _find, _hash)
