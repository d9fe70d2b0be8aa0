"""The minimal cut sets of a function, held as a zero-suppressed diagram and counted without listing them.

A variable is a part of the system. A *token* is a set of faults of one part, as bits. `families[v][k]` lists the
minimal tokens among the states in class k of part v; class 0 has the empty token, or no state at all. The
algorithm is Rauzy's for minimal solutions (1993), with each class replaced by its tokens.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial, reduce

import numpy as np

from statecut.kernels import Array
from statecut.logic.builder import selector
from statecut.logic.diagram import Diagram
from statecut.logic.edges import NO_TOKEN, Edges, ranked
from statecut.logic.layers import Layers
from statecut.logic.store import AND, UNION, UNSATISFYING, WITHOUT, Store

Families = Mapping[int, Sequence[Sequence[int]]]
CutSet = tuple[tuple[int, int], ...]  # (part, token) pairs
PLAIN = [[0], [1]]  # a part with one fault, which its class tells
_NEVER = -1e6  # stands for the logarithm of 0


def bits(token: int) -> list[int]:
    return [bit for bit in range(token.bit_length()) if (token >> bit) & 1]


class CutSets:
    """Each part has `width` levels, one for each of its faults, from level `base` on."""

    def __init__(self, diagram: Diagram, families: Families, cases: Sequence[Families] = ()) -> None:
        """Where the parts' states go together only within some `cases`, such as phases, each has its own families."""
        store = diagram.store
        self.order = diagram.order
        self.families = families
        self.width: dict[int, int] = {}
        self.base: dict[int, int] = {}
        levels = 0
        for part in self.order:
            self.base[part] = levels
            self.width[part] = 1 if families[part] == PLAIN else _width(itertools.chain.from_iterable(families[part]))
            levels += self.width[part]
        store.reserve_levels(max(levels, diagram.levels))
        self.is_plain = all(families[part] in (PLAIN, [[0]]) for part in self.order)
        roots = [np.array([self._solve(diagram, case)], np.int32) for case in cases or [families]]
        union = reduce(partial(_minimal_union, store), roots)
        self.layers = Layers(store, union, levels)
        self.root = int(self.layers.roots[0])

    def _solve(self, diagram: Diagram, families: Families) -> int:
        """The node of the family of minimal cut sets, found for every node of the function from the bottom up."""
        store = diagram.store
        layers = self._possible_layers(diagram, families)
        is_plain = self.is_plain and families is self.families
        is_monotone = is_plain and all(diagram.surely_keeps((part, 0, 1)) for part in self.order if self.width[part])
        solved = np.empty(len(layers), np.int32)
        solved[:2] = (0, 1)
        for part in reversed(self.order):
            family = families[part]
            for k in range(len(family) - 1, 0, -1):
                level = diagram.base[part] + k - 1
                span = layers.between(level, level + 1)
                if span.start == span.stop:
                    continue
                if is_monotone and span.stop == span.start + 1:  # as in a wide gate, where arrays are a burden
                    solved[span.start] = self._solve_one(store, layers, solved, part, span.start)
                    continue
                low = solved[layers.low[span]]
                high = solved[layers.high[span]]
                if family != PLAIN:
                    with_tokens = _prefixed(store, self.base[part], family[k], high)
                    solved[span] = _minimal_union(store, with_tokens, low)
                    continue
                if is_monotone:
                    high = store.apply(UNSATISFYING, high, layers.ids[layers.low[span]])
                else:
                    high = store.apply(WITHOUT, high, low)
                solved[span] = store.make(self.base[part], low, high, family=True)
        return int(solved[layers.roots[0]])

    def _solve_one(self, store: Store, layers: Layers, solved: Array, part: int, node: int) -> int:
        """The family of a single node of a monotone function."""
        low = layers.low[node]
        high = store.one(UNSATISFYING, int(solved[layers.high[node]]), int(layers.ids[low]))
        return store.node(self.base[part], int(solved[low]), high, family=True)

    def _possible_layers(self, diagram: Diagram, families: Families) -> Layers:
        """The function, made false wherever a part is in a class 0 that has no state."""
        store = diagram.store
        root = int(diagram.roots[0])
        for part in self.order:
            if not families[part][0]:
                table = [k > 0 for k in range(len(families[part]))]
                root = store.one(AND, root, selector(store, diagram.base[part], table))
        if root == diagram.roots[0]:
            return diagram.layers
        return Layers(store, np.array([root]), diagram.levels)

    @cached_property
    def edges(self) -> Edges:
        """The diagram with the levels of each part contracted to one step."""
        layers = self.layers
        token_list = [NO_TOKEN]
        token_at = np.zeros(layers.levels + 1, np.int32)  # for the level of a part with one fault
        is_used = np.bincount(layers.level, minlength=layers.levels + 1).astype(bool).tolist()
        contracted = []
        for part in reversed(self.order):
            base = self.base[part]
            if self.width[part] > 1:
                for token, ways in sorted(self._ways(part).items()):
                    contracted += [(source, target, len(token_list) if token else 0) for source, target in ways]
                    if token:
                        token_list.append((part, token))
            elif self.width[part] and is_used[base]:
                token_at[base] = len(token_list)
                token_list.append((part, 1))
        nodes = np.flatnonzero(token_at[layers.level]).astype(np.int32)
        sources = np.repeat(nodes, 2)
        targets = np.column_stack([layers.high[nodes], layers.low[nodes]]).ravel()
        tokens = np.column_stack([token_at[layers.level[nodes]], np.zeros_like(nodes)]).ravel()
        table = np.compress(targets > 0, [sources, targets, tokens], axis=1)
        if contracted:
            table = np.concatenate([table, np.array(contracted, np.int32).T], axis=1)
            table = table[:, np.argsort(table[0], kind="stable")]
        sources, targets, tokens = np.ascontiguousarray(table)
        return Edges(sources, targets, tokens, token_list, self.root, len(layers))

    def _ways(self, part: int) -> dict[int, list[tuple[int, int]]]:
        """For each token of a part with several faults, the nodes at which its paths enter and leave the part."""
        layers = self.layers
        span = layers.between(self.base[part], self.base[part] + self.width[part])
        if span.start == span.stop:
            return {}
        arrivals = np.concatenate([layers.roots, layers.low[span.stop :], layers.high[span.stop :]])
        is_inside = (arrivals >= span.start) & (arrivals < span.stop)
        entries = sorted(set(arrivals[is_inside].tolist()))
        ways: dict[int, list[tuple[int, int]]] = {}
        pending = [(entry, entry, 0) for entry in entries]
        while pending:
            entry, node, token = pending.pop()
            if node >= span.start:
                fault = 1 << int(layers.level[node] - self.base[part])
                pending.append((entry, int(layers.low[node]), token))
                pending.append((entry, int(layers.high[node]), token | fault))
            elif node:
                ways.setdefault(token, []).append((entry, node))
        return ways

    def tokens(self) -> dict[int, list[int]]:
        """For each part, its tokens that lie in some cut set."""
        used: dict[int, list[int]] = {}
        for part, token in self.edges.token_list[1:]:
            used.setdefault(part, []).append(token)
        return used

    def orders(self) -> dict[int, int]:
        """The number of cut sets of each order."""
        return self.edges.orders()

    def total(self, weight: Callable[[int, int], Array], columns: int) -> Array:
        """The sum over all cut sets of the product of their tokens' weights."""
        weights = [np.ones(columns), *itertools.starmap(weight, self.edges.token_list[1:])]
        return self.edges.total(np.array(weights))

    def ranked(self, weight: Callable[[int, int], float]) -> Iterator[CutSet]:
        """All cut sets, lazily, by falling product of their tokens' weights."""
        weights = np.array([1.0, *itertools.starmap(weight, self.edges.token_list[1:])])
        logarithms = np.log(weights, out=np.full(len(weights), _NEVER), where=weights > 0)
        return ranked(self.edges, logarithms)


def _width(tokens: Iterable[int]) -> int:
    """The number of bits that hold any of the tokens."""
    return max((token.bit_length() for token in tokens), default=0)


def _minimal_union(store: Store, one: Array, other: Array) -> Array:
    kept = store.apply(WITHOUT, one, other)
    other_kept = store.apply(WITHOUT, other, kept)
    return store.apply(UNION, kept, other_kept)


def _prefixed(store: Store, base: int, tokens: Sequence[int], tails: Array) -> Array:
    """For each tail, the family of its sets joined with each token. The tokens' levels lie above the tails."""
    none = np.zeros_like(tails)
    # The trie of the tokens is folded from its last bit, so that tokens with a common start are merged early.
    ends = dict.fromkeys(tokens, tails)
    for bit in reversed(range(_width(tokens))):
        fault = 1 << bit
        having = [token for token in ends if token & fault]
        if having:
            shortened = [token ^ fault for token in having]
            high = np.concatenate([ends.pop(token) for token in having])
            low = np.concatenate([ends.get(token, none) for token in shortened])
            made = store.make(base + bit, low, high, family=True)
            ends.update(zip(shortened, made.reshape(len(having), -1)))
    return ends.get(0, none)
