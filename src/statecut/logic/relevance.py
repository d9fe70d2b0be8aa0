"""How much an error in each gate matters to the roots, so that a cut-off can be coarse where it matters little.

These are guesses that steer the work. No bound depends on them.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

from statecut.logic.circuit import Circuit, Gate, node


def _isolated_inputs(circuit: Circuit) -> dict[int, set[int]]:
    """For each AND and OR, the input literals that share no variable with its other inputs."""
    bit = {variable: number for number, variable in enumerate(set(circuit.owner.values()))}
    support = {leaf: 1 << bit[variable] for leaf, variable in circuit.owner.items()}
    isolated = {}
    for term, gate in circuit.gates.items():
        once = 0
        twice = 0
        for literal in gate.inputs:
            twice |= once & support[node(literal)]
            once |= support[node(literal)]
        support[term] = once
        if gate.is_or or gate.is_and:
            isolated[term] = {literal for literal in gate.inputs if not support[node(literal)] & twice}
    return isolated


def with_tangles_apart(circuit: Circuit) -> Circuit:
    """Where a gate has isolated inputs, its other inputs get a gate of their own, which may matter far less."""
    numbers = itertools.count(max([*circuit.gates, *circuit.owner]) + 1)
    isolated = _isolated_inputs(circuit)
    gates = {}
    for term, gate in circuit.gates.items():
        apart = [literal for literal in gate.inputs if literal in isolated.get(term, ())]
        tangled = tuple(literal for literal in gate.inputs if literal not in isolated.get(term, ()))
        if apart and tangled:
            inner = next(numbers)
            gates[inner] = Gate(1 if gate.is_or else len(tangled), tangled)
            gates[term] = Gate(1 if gate.is_or else len(apart) + 1, (*apart, inner))
        else:
            gates[term] = gate
    return Circuit(gates, circuit.roots, circuit.owner, merges=False)


def relevance(circuit: Circuit, leaf_chances: Mapping[int, float]) -> dict[int, float]:
    """For each gate, the chance that the isolated inputs of the gates above let its value through to a root.

    `leaf_chances` has the probability of each literal of a leaf.
    """
    chances = _chances(circuit, leaf_chances)
    isolated = _isolated_inputs(circuit)
    found = dict.fromkeys([*circuit.owner, *circuit.gates], 0.0) | {node(root): 1.0 for root in circuit.roots}
    for term, gate in reversed(circuit.gates.items()):
        # An OR lets a value through if its other inputs are false, and an AND if they are true.
        passing = {each: max(chances[~each if gate.is_or else each], 1e-30) for each in isolated.get(term, ())}
        all_passing = math.prod(passing.values())
        for literal in gate.inputs:
            through = found[term] * all_passing / passing.get(literal, 1)
            found[node(literal)] = min(1.0, found[node(literal)] + through)
    return found


def _chances(circuit: Circuit, leaf_chances: Mapping[int, float]) -> dict[int, float]:
    """Of each literal. Inputs may depend on each other, so it errs upwards: k inputs are as likely as the k-th."""
    chances = dict(leaf_chances)
    for term, gate in circuit.gates.items():
        for literal, (needed, inputs) in ((term, gate), (~term, gate.complement)):
            falling = sorted((chances[each] for each in inputs), reverse=True)
            chances[literal] = min(1.0, sum(falling[needed - 1 :])) if needed else 1.0
    return chances
