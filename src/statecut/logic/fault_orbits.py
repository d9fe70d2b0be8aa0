"""Sets of faults among like units, one for each orbit: which are minimal, and how many of those each holds."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from statecut.errors import TooLargeError
from statecut.kernels import Array

# Sorts the like units in each column of a Boolean matrix, and tells for each entry the row that it came from.
Arrange = Callable[[Array], tuple[Array, Array]]
_MOST_ENTRIES = 400_000_000  # of all the sets with one fault taken out
_MOST_COUNTS = 50_000_000
_ENTRIES_AT_ONCE = 4_000_000


class _Below(NamedTuple):
    """Each set of one size with each of its faults taken out, and the sets of the size below that this gives."""

    parents: Array
    faults: Array
    children: Array


def _keys(sets: Array) -> Array:
    packed = np.ascontiguousarray(np.packbits(sets, axis=0).T)
    return packed.view(f"V{packed.shape[1]}").ravel()


def _too_many() -> TooLargeError:
    return TooLargeError("its like units have too many kinds of sets of faults", remedy="Ask for fewer --measures.")


class FaultOrbits:
    """Holds the orbits of the states' sets of faults, and of all their subsets, from the smallest to the largest.

    `sets` has a column for each orbit, and `orbit_of` gives that of each state.
    """

    def __init__(self, faults: Array, hazardous: Array, arrange: Arrange) -> None:
        """`faults` has a row for each variable and a column for each state."""
        self._arrange = arrange
        arranged, _ = arrange(faults)
        sizes = arranged.sum(axis=0)
        layers: list[Array] = []
        self._below: list[_Below] = []
        in_layer = np.zeros(len(sizes), int)
        children = np.zeros((len(faults), 0), bool)
        work = 0
        for size in range(int(sizes.max()), -1, -1):
            own = np.flatnonzero(sizes == size)
            candidates = np.concatenate([arranged[:, own], children], axis=1)
            _, firsts, positions = np.unique(_keys(candidates), return_index=True, return_inverse=True)
            in_layer[own] = positions[: len(own)]
            if layers:
                self._below[0] = self._below[0]._replace(children=positions[len(own) :])
            layers.insert(0, candidates[:, firsts])
            work += layers[0].size * size
            if work > _MOST_ENTRIES:
                raise _too_many()
            parents, removed = np.nonzero(layers[0].T)
            self._below.insert(0, _Below(parents, removed, np.zeros(0, int)))
            children = self._children(layers[0], parents, removed)
        self._starts = np.cumsum([0, *(layer.shape[1] for layer in layers)])
        self.sets = np.concatenate(layers, axis=1)
        self.sizes = self.sets.sum(axis=0)
        self.orbit_of = self._starts[sizes] + in_layer
        self._classify(hazardous)

    def _children(self, layer: Array, parents: Array, removed: Array) -> Array:
        pieces = [layer[:, :0]]
        step = max(1, _ENTRIES_AT_ONCE // len(layer))
        for first in range(0, len(parents), step):
            some = layer[:, parents[first : first + step]]
            some[removed[first : first + step], np.arange(some.shape[1])] = False
            pieces.append(self._arrange(some)[0])
        return np.concatenate(pieces, axis=1)

    def _edges(self, size: int) -> _Below:
        """Those from the sets of one size, by the numbers of the orbits."""
        parents, faults, children = self._below[size]
        return _Below(parents + self._starts[size], faults, children + self._starts[size - 1])

    def _classify(self, hazardous: Array) -> None:
        count = self.sets.shape[1]
        occurs = np.bincount(self.orbit_of[hazardous], minlength=count) > 0
        has_smaller = np.zeros(count, bool)
        for size in range(1, len(self._below)):
            parents, _, children = self._edges(size)
            has_smaller[parents[occurs[children] | has_smaller[children]]] = True
        self.minimal = np.flatnonzero(occurs & ~has_smaller)
        self.holds_a_cut_set = occurs | has_smaller

    def contained(self) -> Array:
        """A row for each orbit and a column for each minimal one: how many sets of the latter lie in one of the former.

        A set C within P is counted once for each of the |P| - |C| faults that can be taken out of P around it.
        """
        if self.sets.shape[1] * len(self.minimal) > _MOST_COUNTS:
            raise _too_many()
        counts = np.zeros((self.sets.shape[1], len(self.minimal)))
        counts[self.minimal, np.arange(len(self.minimal))] = 1
        for size in range(1, len(self._below)):
            _, _, children = self._edges(size)
            layer = slice(self._starts[size], self._starts[size + 1])
            sums = sum(counts[each] for each in children.reshape(-1, size).T)
            counts[layer] += sums / np.maximum(size - self.sizes[self.minimal], 1)
        return counts

    def involved(self) -> Array:
        """Like `sets`, with only those faults of each that lie in some minimal set within it."""
        found = np.zeros_like(self.sets)
        found[:, self.minimal] = self.sets[:, self.minimal]
        step = max(1, _ENTRIES_AT_ONCE // len(found))
        for size in range(1, len(self._below)):
            edges = np.array(self._edges(size))
            edges = edges[:, self.holds_a_cut_set[edges[2]]]
            for first in range(0, edges.shape[1], step):
                parents, removed, children = edges[:, first : first + step]
                smaller = self.sets[:, parents]
                smaller[removed, np.arange(len(parents))] = False
                _, origins = self._arrange(smaller)
                rows, columns = np.nonzero(found[:, children])
                found[origins[rows, columns], parents[columns]] = True
        return found
