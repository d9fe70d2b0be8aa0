"""Finds the hazardous states that one failure leads to, whatever else happens that is no failure."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.parts import ChainPart, Part
from statecut.errors import Place
from statecut.kernels import Array
from statecut.language.scope import natural_key
from statecut.logic.cut_sets import bits
from statecut.logic.influence import Influence
from statecut.markov.chain import Chain
from statecut.model.system import TRUTH_WORDS


class Reach(NamedTuple):
    """Masks of the states of a part that take no failure, and at most one."""

    no_failure: Array
    one_failure: Array


def single_failures(condition: Condition) -> list[tuple[str, ...]]:
    """The faults of each. If the hazard needs no failure at all, that is the one entry, and it is empty."""
    engine = condition.engine
    reach = {number: reach_of(engine.parts[number]) for number in condition.labels}
    hazardous = {number: np.zeros(engine.parts[number].size, bool) for number in reach}
    for in_stretch in engine.stretches(condition.labels):
        weights = {}
        for number in reach:
            sound = reach[number].no_failure & in_stretch.get(number, True)
            weights[number] = _even_weights(condition, number, sound)
        never_sound = [number for number, rows in weights.items() if not rows.any()]
        if not never_sound and condition.diagram.probability(weights, 1)[0, 0] > 0:
            return [()]
        if len(never_sound) > 1:
            continue  # this stretch takes two failures to reach
        influence = Influence(condition.diagram, weights, 1)
        suspects = never_sound or list(reach)  # a part that is never sound has used up the one failure
        for number in suspects:
            class_is_enough = influence.given(number)[:, 0] > 0
            reached = reach[number].one_failure & in_stretch.get(number, True)
            hazardous[number] |= reached & class_is_enough[condition.labels[number]]
    return _minimal_faults(condition, hazardous)


def _even_weights(condition: Condition, number: int, states: Array) -> Array:
    """The same weight for each class of a part that has one of these states, since only possibility counts."""
    is_possible = condition.by_class(number, states.astype(float)[None, :]) > 0
    weights: Array = is_possible / max(int(is_possible.sum()), 1)
    return weights


def _minimal_faults(condition: Condition, hazardous: Mapping[int, Array]) -> list[tuple[str, ...]]:
    """The names in each minimal set of faults among each part's hazardous states, the shortest first."""
    engine = condition.engine
    found = []
    for number, states in hazardous.items():
        if not states.any():
            continue
        part = engine.parts[number]
        for token in part.fault_sets.minimal(states):
            names = (engine.system.variables[part.faults[bit]].name for bit in bits(token))
            found.append(tuple(sorted(names, key=natural_key)))
    return sorted(found, key=lambda names: (len(names), names))


def reach_of(part: Part) -> Reach:
    if not isinstance(part, ChainPart):
        return Reach(no_failure=np.arange(part.size) == 0, one_failure=np.ones(part.size, bool))
    graph = part.graph
    chains = [graph.chain, *(jump.moves for jump in graph.jumps.values())]
    sources = np.concatenate([chain.sources for chain in chains])
    targets = np.concatenate([chain.targets for chain in chains])
    faults = part.fault_sets.patterns[part.fault_sets.pattern_of]
    new_faults = faults[targets] & ~faults[sources]
    is_failure = new_faults != 0
    wear_terms = [part.system.terms.variable(variable) for variable in _worn_down(part)]
    for values in part.evaluate(wear_terms, Place()):
        is_failure |= values[targets] != values[sources]
    harmless = _moves(sources[~is_failure], targets[~is_failure], part.size)
    starts = np.unique(graph.landing(graph.search.seeds).moves.targets)
    faults_at_start = np.full(part.size, 2)  # a state that is no start counts as too many
    faults_at_start[starts] = [int(pattern).bit_count() for pattern in faults[starts]]
    no_failure = _closure(harmless, faults_at_start == 0)
    struck = faults_at_start <= 1
    leaves_sound_state = no_failure[sources]
    struck[targets[leaves_sound_state]] = True
    return Reach(no_failure, _closure(harmless, struck))


def _worn_down(part: ChainPart) -> list[int]:
    """The variables for which "failed" is the last of several failures: counts of units, and lone grades of wear."""
    system = part.system
    found = []
    for variable in part.faults:
        words = system.variables[variable].words
        is_count = not words
        is_lone = _read_by_writers(part, variable) <= {variable, *system.timeline.clocks}
        if is_count or (words != TRUTH_WORDS and is_lone):
            found.append(variable)
    return found


def _read_by_writers(part: ChainPart, variable: int) -> set[int]:
    """The variables that decide when and how this one changes."""
    terms: list[int] = []
    for moment in part.group.moments:
        terms += [term for target, term in moment.assignments if target == variable]
    for event in part.group.events:
        if variable in event.writes():
            terms += event.terms()
    return set(part.system.terms.support(terms))


def _moves(sources: Array, targets: Array, size: int) -> Chain:
    """A chain with these moves, whose rates mean nothing."""
    order = np.argsort(sources, kind="stable")
    starts = np.searchsorted(sources[order], np.arange(size + 1))
    return Chain(starts, targets[order], np.ones(len(order)), np.zeros(size))


def _closure(moves: Chain, reached: Array) -> Array:
    """The mask of all states that the moves lead to from those reached, which it includes."""
    reached = reached.copy()
    frontier = np.flatnonzero(reached)
    while len(frontier):
        first_edges = moves.starts[frontier]
        counts = moves.starts[frontier + 1] - first_edges
        # The ranges of the states' edges, laid end to end.
        offsets = np.cumsum(counts) - counts
        edges = np.repeat(first_edges - offsets, counts) + np.arange(counts.sum())
        following = np.unique(moves.targets[edges])
        frontier = following[~reached[following]]
        reached[frontier] = True
    return reached
