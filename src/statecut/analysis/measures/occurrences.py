"""How often a hazard comes about: its frequency, and the expected number of its occurrences."""

from __future__ import annotations

import numpy as np

from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.integrals import breaks, by_cycles, instant_count, periodic_chain, repetition, up_to
from statecut.analysis.solving.parts import ChainPart
from statecut.analysis.solving.trajectories import beginnings
from statecut.errors import LimitError, UndefinedError
from statecut.kernels import EPSILON, Array
from statecut.logic.diagram import Change
from statecut.logic.influence import Influence
from statecut.markov.chain import Chain, Method, combined
from statecut.markov.course import Income
from statecut.model.timeline import SAME_INSTANT

_UNASKED_INSTANTS = 200_000  # summed over the parts, for a bound that nobody asked for


def frequency(condition: Condition, times: Array) -> tuple[Array, Method]:
    """The expected number of entries into the condition per unit of time.

    It sums, over the changes that a part can make, the change's frequency times the probability that the other
    parts are such that it brings the condition about.
    """
    weights, method = condition.weights(times)
    changes, rates = _flows(condition, times)
    result = np.zeros(len(times))
    error = 0.0
    blocks = condition.diagram.layers.column_blocks(len(times)) if changes else ()
    for block in blocks:
        own_weights = weights if len(blocks) == 1 else {number: rows[:, block] for number, rows in weights.items()}
        influence = Influence(condition.diagram, own_weights, len(times[block]))
        gains = influence.gains(changes)
        if (np.isinf(rates[:, block]) & (gains == 0)).any():
            raise UndefinedError(
                "a Weibull shape below 1 leaves the frequency at its start undefined", remedy="Ask for later times."
            )
        result[block] = (rates[:, block] * gains).sum(axis=0)
        error = max(error, influence.error)
    return result, combined([method], rounding=error)


def _flows(condition: Condition, times: Array) -> tuple[list[Change], Array]:
    """The changes that happen at some of the times, and a row for each with its frequency."""
    changes, stacked = condition.stacks.flows(times)
    flows = [stacked]
    for number in condition.stacks.others(times):
        pairs, rows = condition.engine.parts[number].flows(condition.labels[number], times)
        changes += [(number, *pair) for pair, row in zip(pairs, rows) if row.any()]
        flows.append(rows[rows.any(axis=1)])
    return changes, np.concatenate(flows)


def expected_occurrences(
    condition: Condition, times: Array, count_start: bool = True, insist: bool = True
) -> tuple[Array, Method]:
    """The mean number of occurrences up to each time. By Markov's inequality it bounds the chance of at least one.

    It is the integral of the frequency, plus the chance of each instant to bring the condition about. A settled
    cycle has an instant at its end, which stands for that at its start.
    """

    def is_affordable(end: float) -> bool:
        return insist or instant_count(condition, end) * len(condition.parts) <= _UNASKED_INSTANTS

    horizon = float(times.max())
    through = times * (1 + 4 * SAME_INSTANT) if condition.engine.is_settled else times
    (at_start,), first = condition.probability(np.zeros(1))
    if not condition.engine.is_settled and not at_start.any() and condition.is_never_left(horizon):
        rows, method = condition.probability(times)
        return rows[0], combined([method], "proof that the hazard is never left")
    if chain := periodic_chain(condition, horizon):
        sums, method = _along_chain(condition, chain, times, through)
    elif (found := repetition(condition, horizon)) and is_affordable(found.start + found.period):
        sums, method = by_cycles(found, lambda early: _by_quadrature(condition, early, early), times)
    elif not is_affordable(horizon):
        cause = "the tests and phases are too many, and the parts do not repeat themselves soon enough"
        raise LimitError(cause, remedy="Try 'statecut simulate'.")
    else:
        sums, method = _by_quadrature(condition, times, through)
    occurred_at_start = at_start[0] if count_start else 0.0
    return occurred_at_start + sums, combined([method], rounding=first.error + EPSILON)


def _by_quadrature(condition: Condition, times: Array, through: Array) -> tuple[Array, Method]:
    sums, method = up_to(condition, lambda points: frequency(condition, points), times)
    instants = breaks(condition, float(through.max()))
    if len(instants) and condition.can_begin_at_instants(float(through.max())):
        chances, jumping = beginnings(condition, instants)
        sums += [chances[instants < time * (1 - SAME_INSTANT)].sum() for time in through]
        method = combined([method, jumping])
    return sums, method


def _along_chain(condition: Condition, part: ChainPart, times: Array, through: Array) -> tuple[Array, Method]:
    """The first column sums the entries between instants, and the second those at them."""
    (holds,) = part.evaluate(condition.terms[:1], condition.place)

    def entering(moves: Chain, column: int) -> Array:
        enters = ~holds[moves.sources] & holds[moves.targets]
        found = np.zeros((part.size, 2))
        found[:, column] = np.bincount(moves.sources[enters], moves.rates[enters], part.size)
        return found

    at_jumps = {due: entering(jump.moves, 1) for due, jump in part.graph.jumps.items()}
    income = Income(entering(part.graph.chain, 0), at_jumps)
    sums, method = part.accumulate(income, times)
    jumped = sums if through is times else part.accumulate(income, through)[0]
    return sums[:, 0] + jumped[:, 1], method
