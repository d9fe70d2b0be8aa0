"""Orders of a circuit's variables that are worth trying. No one rule wins: each is far the best on some trees."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from statecut.logic.circuit import Circuit, node

Order = list[int]
_PULLS = 40  # rounds of FORCE
_PULLED_ORDERS = 4


def depth_first(circuit: Circuit, key: Callable[[int], tuple[float, float]] | None = None) -> Order:
    """Each gate visits its inputs by rising `key`, or else its leaves first."""
    order: dict[int, None] = {}
    seen: set[int] = set()
    pending = [node(root) for root in reversed(circuit.roots)]
    while pending:
        term = pending.pop()
        if term in circuit.owner:
            order[circuit.owner[term]] = None
        elif term not in seen:
            seen.add(term)
            inputs = [node(literal) for literal in circuit.gates[term].inputs]
            pending += sorted(inputs, key=key or circuit.gates.__contains__)[::-1]
    return list(order)


def depth_first_orders(circuit: Circuit) -> list[Order]:
    """They differ in the input that each gate visits first."""
    size = dict.fromkeys(circuit.owner, 1.0)
    for term, gate in circuit.gates.items():
        size[term] = min(1e300, sum(size[node(literal)] for literal in gate.inputs))
    # Each gate hands its weight on to its inputs in equal shares.
    weight = dict.fromkeys(size, 0.0) | {node(root): 1.0 for root in circuit.roots}
    for term, gate in reversed(circuit.gates.items()):
        for literal in gate.inputs:
            weight[node(literal)] += weight[term] / len(gate.inputs)
    uses = circuit.uses()
    rules: list[Callable[[int], tuple[float, float]]] = [
        lambda term: (term in circuit.gates, 0),
        lambda term: (-uses[term], -size[term]),
        lambda term: (term in circuit.gates or uses[term] > 1, -size[term]),
        lambda term: (-uses[term], size[term]),
        lambda term: (-weight[term], 0),
    ]
    return _distinct(depth_first(circuit, rule) for rule in rules)


def pulled_orders(circuit: Circuit, starts: Sequence[Order]) -> list[Order]:
    """The most promising of the further orders that FORCE makes of some, each in both directions."""
    pulled = _distinct(_pulled(circuit, start, by_gate) for start in starts for by_gate in (True, False))
    pulled.sort(key=lambda order: _strain(circuit, order))
    both_ways = [way for order in pulled[:_PULLED_ORDERS] for way in (order[::-1], order)]
    return [order for order in _distinct(both_ways) if order not in starts]


def all_orders(circuit: Circuit) -> list[Order]:
    """The depth-first ones come first."""
    walked = depth_first_orders(circuit)
    return [*walked, *pulled_orders(circuit, walked)]


def _distinct(orders: Iterable[Order]) -> list[Order]:
    return [list(order) for order in dict.fromkeys(map(tuple, orders))]


def _places(circuit: Circuit, order: Sequence[int]) -> dict[int, float]:
    """The position of each leaf."""
    position = {variable: place for place, variable in enumerate(order)}
    return {leaf: position[variable] for leaf, variable in circuit.owner.items()}


def _pulled(circuit: Circuit, start: Order, by_gate: bool) -> Order:
    """FORCE (Aloul, Markov and Sakallah, 2003): again and again, each term moves to the mean centre of its groups.

    A group is a gate with its inputs, or else a term with the gates that read it.
    """
    places = _places(circuit, start)
    for term, gate in circuit.gates.items():
        places[term] = sum(places[node(literal)] for literal in gate.inputs) / max(1, len(gate.inputs))
    number = {term: index for index, term in enumerate(places)}
    wires = [(number[term], number[node(each)]) for term, gate in circuit.gates.items() for each in gate.inputs]
    readers, read = np.array(wires, np.int64).reshape(-1, 2).T
    terms = np.arange(len(places))
    heads = terms[len(circuit.owner) :] if by_gate else terms
    groups = np.concatenate([heads, readers if by_gate else read])
    members = np.concatenate([heads, read if by_gate else readers])
    group_sizes = np.maximum(np.bincount(groups), 1)
    memberships = np.maximum(np.bincount(members, minlength=len(terms)), 1)
    ranks = np.array(list(places.values()), float)
    for _ in range(_PULLS):
        centres = np.bincount(groups, ranks[members]) / group_sizes
        targets = np.bincount(members, centres[groups], len(terms)) / memberships
        ranks[np.argsort(targets, kind="stable")] = terms
    leaves = sorted(circuit.owner, key=lambda leaf: ranks[number[leaf]])
    return list(dict.fromkeys(circuit.owner[leaf] for leaf in leaves))


def _strain(circuit: Circuit, order: Order) -> float:
    """A guess at the logarithm of the diagram's size, from how many gates read variables on both sides of a level."""
    first = _places(circuit, order)
    last = dict(first)
    for term, gate in circuit.gates.items():
        first[term] = min((first[node(literal)] for literal in gate.inputs), default=0)
        last[term] = max((last[node(literal)] for literal in gate.inputs), default=0)
    opened = np.bincount(np.array(list(first.values()), np.int64), minlength=len(order) + 1)
    closed = np.bincount(np.array(list(last.values()), np.int64), minlength=len(order) + 1)
    return float(np.logaddexp2.reduce(np.cumsum(opened - closed) / 3))
