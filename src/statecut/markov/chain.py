"""A continuous-time Markov chain, and what a solver says about its own answer."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from statecut.kernels import Array, Floats, Ints, Kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array

UNPROVED = "return estimated by random walks"  # the step of a method whose result has no proved bounds


@dataclass(frozen=True)
class Method:
    """How a number was computed. `error` is relative; `kind` says if it is a `bound` or an `estimate`."""

    solver: str
    error: float
    kind: str = "estimate"


class Transient(NamedTuple):
    """A row for each time: the distribution, and if asked for, the expected time spent in each state so far."""

    at: Array
    spent: Array | None
    method: Method


def combined(methods: Iterable[Method], step: str = "", rounding: float = 0.0) -> Method:
    """The method of a sum of products of non-negative results, whose relative errors add up at most."""
    parts = list(methods)
    solvers = [name for part in parts for name in part.solver.split(" + ")]
    if step:
        solvers.append(step)
    error = sum(part.error for part in parts) + rounding
    kind = "bound" if all(part.kind == "bound" for part in parts) else "estimate"
    return Method(" + ".join(dict.fromkeys(solvers)), error, kind)


@dataclass(frozen=True, eq=False)
class Chain:
    """Rates in compressed rows, without a diagonal: state i leads to targets[starts[i]:starts[i + 1]]."""

    starts: Array
    targets: Array
    rates: Array
    initial: Array

    @property
    def size(self) -> int:
        return len(self.initial)

    @property
    def sources(self) -> Array:
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.starts))

    @cached_property
    def exits(self) -> Array:
        """The total rate out of each state."""
        total = np.zeros(self.size)
        leaving = np.flatnonzero(np.diff(self.starts))
        if len(leaving):
            total[leaving] = np.add.reduceat(self.rates, self.starts[leaving])
        return total

    def dense(self, columns: int | None = None) -> Array:
        matrix = np.zeros((self.size, columns or self.size))
        matrix[self.sources, self.targets] = self.rates
        return matrix

    def sparse(self, columns: int | None = None) -> csr_array:
        from scipy.sparse import csr_array

        starts = self.starts.astype(np.int32) if len(self.rates) < 2**31 else self.starts
        return csr_array((self.rates, self.targets, starts), shape=(self.size, columns or self.size))

    @staticmethod
    def of_sparse(matrix: csr_array, initial: Array) -> Chain:
        return Chain(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data, initial)

    @staticmethod
    def of_dense(matrix: Array, initial: Array) -> Chain:
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
        return Chain(starts, columns.astype(np.int32), matrix[rows, columns], initial)

    def reversed(self) -> Chain:
        """The transposed rates: row j lists the transitions into j."""
        starts = np.zeros(self.size + 2, np.int64)
        sources = np.empty_like(self.targets)
        rates = np.empty_like(self.rates)
        _TRANSPOSE(len(rates) / 2, self.starts, self.targets, self.rates, starts, sources, rates)
        return Chain(starts[:-1], sources, rates, self.initial)

    def within(self, keep: Array) -> tuple[Chain, Array]:
        """The chain on the states of a mask, and each one's rate of leaving them."""
        if keep.all():
            return self, np.zeros(self.size)
        number = np.cumsum(keep, dtype=np.int32) - 1
        sources = self.sources
        count = int(keep.sum())
        leaves = keep[sources] & ~keep[self.targets]
        leak = np.bincount(number[sources[leaves]], self.rates[leaves], count).astype(float)
        stays = keep[sources] & keep[self.targets]
        degrees = np.bincount(number[sources[stays]], minlength=count)
        starts = np.concatenate([[0], np.cumsum(degrees)])
        return Chain(starts, number[self.targets[stays]], self.rates[stays], self.initial[keep]), leak

    def inflow(self, weights: Array) -> Array:
        """The flow into each state when each is occupied with the given weight."""
        flows = np.repeat(weights, np.diff(self.starts)) * self.rates
        return np.bincount(self.targets, flows, self.size).astype(float)

    @cached_property
    def classes(self) -> Array:
        """Numbers the strongly connected classes so that every transition stays in one or leads to a later one."""
        scratch = [np.zeros(self.size, np.int32) for _ in range(4)]
        labels = np.full(self.size, -1, np.int32)
        cursor = self.starts[:-1].copy()
        steps = self.size + len(self.rates) / 2
        count = _TARJAN(steps, self.starts, self.targets, labels, cursor, *scratch)
        result: Array = count - 1 - labels
        return result

    def recurrent(self) -> Array:
        """A mask of the states in classes that are never left."""
        closed = np.ones(int(self.classes.max()) + 1, bool)
        if len(closed) > 1:
            origin = np.repeat(self.classes, np.diff(self.starts))
            closed[origin[origin != self.classes[self.targets]]] = False
        result: Array = closed[self.classes]
        return result


def _transpose(starts: Ints, targets: Ints, rates: Floats, new_starts: Ints, sources: Ints, new_rates: Floats) -> None:
    """A counting sort by target. Entry j + 1 of `new_starts` runs from the start of row j to its end as that fills."""
    for edge in range(len(targets)):
        new_starts[targets[edge] + 2] += 1
    for state in range(2, len(new_starts)):
        new_starts[state] += new_starts[state - 1]
    for state in range(len(starts) - 1):
        for edge in range(starts[state], starts[state + 1]):
            slot = new_starts[targets[edge] + 1]
            new_starts[targets[edge] + 1] = slot + 1
            sources[slot] = state
            new_rates[slot] = rates[edge]


def _tarjan(
    starts: Ints, targets: Ints, labels: Ints, cursor: Ints, order: Ints, low: Ints, path: Ints, waiting: Ints
) -> int:
    """Tarjan's algorithm with explicit stacks. It finishes the classes in reverse topological order.

    For each state, `cursor` is its next edge, `order` the number of its first visit, and `low` the least such number
    that it is known to reach. `waiting` holds the visited states that have no label yet.
    """
    count = 0
    visited = 0
    held = 0
    for root in range(len(labels)):
        if order[root]:
            continue
        depth = 0
        path[0] = root
        while depth >= 0:
            state = path[depth]
            if order[state] == 0:
                visited += 1
                order[state] = visited
                low[state] = visited
                waiting[held] = state
                held += 1
            edge = cursor[state]
            end = starts[state + 1]
            while edge < end and order[targets[edge]]:
                if labels[targets[edge]] < 0 and low[targets[edge]] < low[state]:
                    low[state] = low[targets[edge]]
                edge += 1
            cursor[state] = edge
            if edge < end:
                depth += 1
                path[depth] = targets[edge]
                continue
            depth -= 1
            if low[state] == order[state]:
                while labels[state] < 0:
                    held -= 1
                    labels[waiting[held]] = count
                count += 1
    return count


_TRANSPOSE = Kernel(_transpose)
_TARJAN = Kernel(_tarjan)
