"""Cut sets as the paths of a graph, in which those through one fault are found without looking at the others."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from statecut.kernels import Array, Ints, Kernel
from statecut.logic.cut_sets import CutSets

_BLOCK = 128  # edges that a scan passes over at once if none of them is marked


class CutGraph:
    """Each path from `root` to node 1 is a cut set. Edges are numbered from the bottom up.

    An edge's entry in `tokens` is a position in `token_list`, whose first entry stands for no fault. A node that is
    reached only by one edge without a fault is merged into the node above it, so that a wide OR becomes one node.
    """

    def __init__(self, sets: CutSets) -> None:
        self.root = sets.root
        self.size = len(sets.layers)
        sources, targets, tokens, self.token_list, *_ = sets.edges
        numbers = np.arange(self.size, dtype=np.int32)

        is_merged = (tokens == 0) & (targets > 1) & (np.bincount(targets)[targets] == 1)
        heads = numbers.copy()
        heads[targets[is_merged]] = sources[is_merged]
        while (heads[heads] != heads).any():
            heads = heads[heads]
        kept = ~is_merged & (targets > 0)
        self.sources = heads[sources[kept]]
        self.targets = targets[kept]
        self.tokens = tokens[kept]

        self._index()

    def _index(self) -> None:
        self._of_token, token_starts = _grouped(self.tokens, len(self.token_list))
        self._token_starts = token_starts.tolist()
        self._leaving = _grouped(self.sources, self.size)
        self._arriving = _grouped(self.targets, self.size)
        self._marks = np.zeros(len(self.tokens) + _BLOCK, np.uint8)
        self._block_marks = np.zeros(len(self.tokens) // _BLOCK + 1, np.uint8)
        self._seen = np.zeros(self.size, np.int64)
        self._searches = 0
        self._found = np.empty(len(self.tokens), np.int32)

    def edges_of(self, token: int) -> Array:
        """Those that carry the token at this position of `token_list`."""
        return self._of_token[self._token_starts[token] : self._token_starts[token + 1]]

    def merge_alike(self, candidates: Iterable[int]) -> list[list[int]]:
        """Groups the tokens whose edges run side by side, as under one OR. Only the first of each keeps its edges."""
        ends = self.sources.astype(np.int64) * self.size + self.targets
        groups: dict[bytes, list[int]] = {}
        for token in candidates:
            groups.setdefault(ends[self.edges_of(token)].tobytes(), []).append(token)
        is_dropped = np.zeros(len(self.token_list), bool)
        is_dropped[[token for group in groups.values() for token in group[1:]]] = True
        kept = ~is_dropped[self.tokens]
        self.sources = self.sources[kept]
        self.targets = self.targets[kept]
        self.tokens = self.tokens[kept]
        self._index()
        return list(groups.values())

    def through(self, own: Array) -> Array:
        """All edges of the paths that take one of some edges of one part, in order. The next call overwrites them."""
        self._searches += 1
        ends = (self.sources, self.targets, *self._leaving, *self._arriving)
        notes = (self._marks, self._block_marks, self._seen, self._searches)
        count = _THROUGH(len(self.tokens) + _BLOCK, own, *ends, *notes, self._found)
        return self._found[:count]


def _grouped(keys: Array, size: int) -> tuple[Array, Array]:
    """The positions sorted by their keys, and where those of each key start."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=size))])
    return np.argsort(keys, kind="stable").astype(np.int32), starts


def _spread(
    own: Ints, ends: Ints, following: Ints, starts: Ints,
    marks: Ints, block_marks: Ints, seen: Ints, search: int, queue: Ints,
) -> None:  # fmt: skip
    """Marks the edges `own`, and all that follow them in one direction."""
    for position in range(len(own)):
        queue[position] = own[position]
    waiting = len(own)
    while waiting:
        waiting -= 1
        edge = queue[waiting]
        marks[edge] = 1
        block_marks[edge // _BLOCK] = 1
        node = ends[edge]
        if seen[node] != search:
            seen[node] = search
            for position in range(starts[node], starts[node + 1]):
                queue[waiting] = following[position]
                waiting += 1


def _through(
    own: Ints, sources: Ints, targets: Ints, leaving: Ints, leaving_starts: Ints, arriving: Ints, arriving_starts: Ints,
    marks: Ints, block_marks: Ints, seen: Ints, search: int, found: Ints,
) -> int:  # fmt: skip
    """No node lies both above and below a part, so the two directions share `seen`."""
    _spread(own, targets, leaving, leaving_starts, marks, block_marks, seen, search, found)
    _spread(own, sources, arriving, arriving_starts, marks, block_marks, seen, search, found)
    count = 0
    for block in range(len(block_marks)):
        if block_marks[block]:
            block_marks[block] = 0
            for edge in range(block * _BLOCK, (block + 1) * _BLOCK):
                if marks[edge]:
                    marks[edge] = 0
                    found[count] = edge
                    count += 1
    return count


_THROUGH = Kernel(_through, _spread)
