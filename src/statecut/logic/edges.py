"""Cut sets as the paths of a graph: sums over them, their numbers by order, and the heaviest of them."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.kernels import Array, Floats, Ints, Kernel

Token = tuple[int, int]  # a part, and some of its faults as bits
NO_TOKEN = (-1, 0)


class Edges(NamedTuple):
    """Each path from `root` to node 1 is a cut set. The edges are sorted by source, which is from the bottom up.

    `tokens` has a position in `token_list` for each edge, and that list starts with `NO_TOKEN`. Weights follow it.
    """

    sources: Array
    targets: Array
    tokens: Array
    token_list: list[Token]
    root: int
    size: int  # the number of nodes

    def total(self, weights: Array) -> Array:
        """For each column of weights, the sum over all paths of their product."""
        columns = weights.shape[1]
        sums = np.zeros((self.size, columns))
        sums[1] = 1
        steps = len(self.tokens) * (1 + columns) / 4
        _SUM(steps, self.sources, self.targets, self.tokens, weights.ravel(), columns, sums.ravel())
        result: Array = sums[self.root].copy()
        return result

    def best(self, weights: Array) -> tuple[Array, Array]:
        """For each node, the greatest sum of weights along a path from it, and the first edge of such a path."""
        sums = np.full(self.size, -np.inf)
        sums[1] = 0
        choices = np.zeros(self.size, np.int32)
        _BEST(len(self.tokens) / 3, self.sources, self.targets, self.tokens, weights, sums, choices)
        return sums, choices

    def orders(self) -> dict[int, int]:
        """The number of cut sets of each order. A node's counts, from its least order on, are one integer's digits."""
        if not self.root:
            return {}
        sizes = np.array([token.bit_count() for _, token in self.token_list], float)
        least = -self.best(-sizes)[0]
        most = self.best(sizes)[0]
        rises = (sizes[self.tokens] + least[self.targets] - least[self.sources]).astype(np.int64)
        rough_count = float(self.total(np.ones((len(sizes), 1)))[0])
        count = int(rough_count) if rough_count < 1e300 else self._packed_counts(0 * rises)
        digit_bytes = count.bit_length() // 8 + 1
        spreads = np.maximum(most - least, 0)
        limits.require_memory(digit_bytes * float(spreads.sum()), "counting the cut sets of each order")
        length = digit_bytes * (int(spreads[self.root]) + 1)
        packed = self._packed_counts(8 * digit_bytes * rises).to_bytes(length, "little")
        digits = [packed[start : start + digit_bytes] for start in range(0, length, digit_bytes)]
        counts = enumerate((int.from_bytes(digit, "little") for digit in digits), int(least[self.root]))
        return {order: count for order, count in counts if count}

    def _packed_counts(self, shifts: Array) -> int:
        """The sum over all paths of 2 to the power of their edges' shifts."""
        counts = [0] * self.size
        counts[1] = 1
        for source, target, shift in zip(self.sources.data, self.targets.data, shifts.data):
            counts[source] += counts[target] << shift
        return counts[self.root]


class _Ending(NamedTuple):
    """The best path from a node, and the edges that turn off it, with the one that loses least first."""

    tokens: tuple[Token, ...]
    turns: Array
    tokens_before: Array  # for each turn, how many of the tokens come before it


class _Turn(NamedTuple):
    """The paths that have the tokens `chosen`, and then leave an ending by one of its turns.

    Turns sort with the most promising first, and then by age.
    """

    loss: float  # of the best of those paths, against the best of all
    age: int
    rank: int  # among the turns of the ending
    earlier_loss: float
    chosen: tuple[Token, ...]
    ending: _Ending


def ranked(edges: Edges, weights: Array) -> Iterator[tuple[Token, ...]]:
    """All paths, lazily, by falling sum of weights.

    As in Eppstein's algorithm (1998), a path is given by the edges at which it turns off the best way on. Each path
    that is listed queues just two others: that with the next best turn instead of its last, and that with one more.
    """
    if not edges.root:
        return
    sums, choices = edges.best(weights)
    losses = sums[edges.sources] - (sums[edges.targets] + weights[edges.tokens])
    starts = np.searchsorted(edges.sources, np.arange(edges.size + 1))
    taken = np.empty(len(edges.token_list), np.int32)
    turns = np.empty(len(edges.tokens), np.int32)
    before = np.empty(len(edges.tokens), np.int32)
    graph = (starts, edges.targets, edges.tokens, choices)

    @cache
    def ending_at(node: int) -> _Ending:
        token_count, turn_count = _FOLLOW(min(node, len(taken)) / 2, node, *graph, taken, turns, before)
        tokens = tuple(map(edges.token_list.__getitem__, taken[:token_count].tolist()))
        order = np.argsort(losses[turns[:turn_count]], kind="stable")
        return _Ending(tokens, turns[order], before[order])

    queue: list[_Turn] = []

    def offer(age: int, rank: int, earlier_loss: float, chosen: tuple[Token, ...], ending: _Ending) -> None:
        if rank < len(ending.turns):
            loss = earlier_loss + float(losses[ending.turns[rank]])
            heapq.heappush(queue, _Turn(loss, age, rank, earlier_loss, chosen, ending))

    yield ending_at(edges.root).tokens
    offer(0, 0, 0.0, (), ending_at(edges.root))
    age = 0
    while queue:
        turn = heapq.heappop(queue)
        edge = turn.ending.turns[turn.rank]
        chosen = turn.chosen + turn.ending.tokens[: turn.ending.tokens_before[turn.rank]]
        if edges.tokens[edge]:
            chosen += (edges.token_list[edges.tokens[edge]],)
        ending = ending_at(int(edges.targets[edge]))
        yield chosen + ending.tokens
        age += 1
        offer(turn.age, turn.rank + 1, turn.earlier_loss, turn.chosen, turn.ending)
        offer(age, 0, turn.loss, chosen, ending)


def _sum(sources: Ints, targets: Ints, tokens: Ints, weights: Floats, columns: int, sums: Floats) -> None:
    for edge in range(len(sources)):
        for column in range(columns):
            below = sums[targets[edge] * columns + column]
            sums[sources[edge] * columns + column] += weights[tokens[edge] * columns + column] * below


def _best(sources: Ints, targets: Ints, tokens: Ints, weights: Floats, sums: Floats, choices: Ints) -> None:
    for edge in range(len(sources)):
        this_way = sums[targets[edge]] + weights[tokens[edge]]
        if this_way > sums[sources[edge]]:
            sums[sources[edge]] = this_way
            choices[sources[edge]] = edge


def _follow(
    node: int, starts: Ints, targets: Ints, tokens: Ints, choices: Ints, taken: Ints, turns: Ints, before: Ints
) -> tuple[int, int]:
    """Notes the tokens on the best path from a node and the turns off it, and returns their numbers."""
    token_count = 0
    turn_count = 0
    while node > 1:
        choice = choices[node]
        for edge in range(starts[node], starts[node + 1]):
            if edge != choice:
                turns[turn_count] = edge
                before[turn_count] = token_count
                turn_count += 1
        if tokens[choice]:
            taken[token_count] = tokens[choice]
            token_count += 1
        node = targets[choice]
    return token_count, turn_count


_SUM = Kernel(_sum)
_BEST = Kernel(_best)
_FOLLOW = Kernel(_follow)
