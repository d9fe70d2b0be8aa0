"""Compiles a circuit to a diagram, trying several orders of its variables against each other.

The winner depends on counts of steps alone, never on timing, so that a result is the same in every run.
"""

from __future__ import annotations

import contextlib
import math
import traceback
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from statecut import limits
from statecut.errors import LimitError, TooLargeError
from statecut.kernels import Kernel
from statecut.logic.builder import Attempt, Built, Choices
from statecut.logic.circuit import Circuit
from statecut.logic.ordering import Order, depth_first, depth_first_orders, pulled_orders
from statecut.logic.store import OutOfSteps

if TYPE_CHECKING:
    from statecut.logic.modules import Modular

Outcome = Built | LimitError | None  # None for an attempt that is out of steps
_PLAIN_STEPS = 30_000  # for a circuit as it is written, besides those that its mere size needs
_STEPS_PER_INPUT = 20
_WORK_PER_STEP = 100
_MOST_RIVALS = 5
_ABREAST = 2  # attempts at a time, on any machine, so that the winner is the same on all


class _Round(NamedTuple):
    """The `runners` orders that have got furthest go on, each until it has taken so many `steps` in all."""

    steps: float
    runners: int


_HEATS = (_Round(100_000, runners=13), _Round(500_000, runners=6), _Round(2_500_000, runners=4))


def most_steps() -> float:
    """What the limit on work allows for one diagram."""
    return limits.limit("work") / _WORK_PER_STEP


def build(
    circuit: Circuit, choices: Choices, max_nodes: int, order: Order | None = None, max_steps: float = math.inf
) -> Built:
    """Most circuits are easy, and are built as they are. The others are simplified, and their modules set apart."""
    Kernel.expect(circuit.sharing() ** 2 * 20)
    plain = Attempt(circuit, choices, order or depth_first(circuit), max_nodes)
    plain.store.max_steps = _PLAIN_STEPS + _STEPS_PER_INPUT * circuit.uses().total()
    with contextlib.suppress(OutOfSteps, TooLargeError):
        built = plain.finish()
        built.store.max_steps = math.inf
        return built

    try:
        return _build_hard(circuit, choices, max_nodes, order, min(max_steps, most_steps()))
    except LimitError as error:
        # Callers keep the error, and its traceback would keep every store alive.
        traceback.clear_frames(error.__traceback__)
        raise


def _build_hard(circuit: Circuit, choices: Choices, max_nodes: int, order: Order | None, max_steps: float) -> Built:
    from statecut.logic.modules import Modular
    from statecut.logic.rewriting import simplified

    circuit = simplified(circuit, choices)
    if order:
        store, roots, order = _final([Attempt(circuit, choices, order, max_nodes)], max_steps)
        return Built(store, store.collect(roots), order)
    modular = Modular(circuit, choices, max_nodes)
    return modular.expanded(_race(modular, max_nodes, max_steps), max_nodes)


def _race(modular: Modular, max_nodes: int, max_steps: float) -> Built:
    """The last gates cost most, so a lead may mislead. In the final, the leader meets an order of another kind."""
    walked = depth_first_orders(modular.circuit)
    pulled = pulled_orders(modular.circuit, walked)
    orders = [*pulled, *walked]
    attempts = [Attempt(modular.circuit, modular.choices, order, max_nodes) for order in orders]
    for steps, runners in _HEATS:
        del attempts[runners:]
        outcomes: list[Outcome] = []
        for first in range(0, len(attempts), _ABREAST):
            outcomes += _run(attempts[first : first + _ABREAST], min(steps, max_steps))
            if winner := _winner(outcomes):
                return winner
        if None not in outcomes or steps >= max_steps:
            raise _failure(outcomes)
        attempts = [attempt for attempt, outcome in zip(attempts, outcomes) if outcome is None]
        attempts.sort(key=lambda attempt: attempt.remaining)
        ranking = [attempt.order for attempt in attempts]
        orders = [*ranking, *(order for order in orders if order not in ranking)]

    from statecut.logic.approximation import Approximator, typical_weights

    leader = attempts[0]
    rivals = [order for order in orders if (order in walked) != (leader.order in walked)] or orders
    best = Approximator(modular, typical_weights(modular), max_nodes).best_order(rivals[:_MOST_RIVALS])
    attempts = [attempt for attempt in attempts if attempt is leader or attempt.order == best]
    if all(attempt.order != best for attempt in attempts):
        attempts.append(Attempt(modular.circuit, modular.choices, best, max_nodes))
    return _final(attempts, max_steps)


def _final(attempts: Sequence[Attempt], max_steps: float) -> Built:
    outcomes = _run(attempts, max_steps)
    if winner := _winner(outcomes):
        return winner
    raise _failure(outcomes)


def _winner(outcomes: Sequence[Outcome]) -> Built | None:
    finished = (outcome for outcome in outcomes if isinstance(outcome, Built))
    winner = min(finished, key=lambda built: built.store.steps, default=None)
    if winner:
        winner.store.max_steps = math.inf
    return winner


def _failure(outcomes: Sequence[Outcome]) -> LimitError:
    for outcome in outcomes:
        if isinstance(outcome, LimitError):
            return outcome
    remedy = "The environment variable STATECUT_MAX_WORK limits that, and a --tolerance lowers the limit."
    return TooLargeError("the decision diagram takes too long to build", remedy=remedy)


def _run(attempts: Sequence[Attempt], steps: float) -> list[Outcome]:
    """Runs the attempts side by side. One that finishes stops those that have taken more steps."""

    def stop_at(count: float) -> None:
        for attempt in attempts:
            attempt.store.max_steps = min(attempt.store.max_steps, count)

    def run(attempt: Attempt) -> Outcome:
        try:
            built = attempt.finish()
        except OutOfSteps:
            return None
        except LimitError as error:
            return error.with_traceback(None)
        stop_at(attempt.store.steps + 1)
        return built

    for attempt in attempts:
        attempt.store.max_steps = steps
    if len(attempts) == 1 or steps <= _HEATS[0].steps:  # few steps are mostly Python, where threads hinder each other
        return [run(attempt) for attempt in attempts]

    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(min(limits.limit("threads"), len(attempts))) as pool:  # even on one processor
        try:
            return list(pool.map(run, attempts))
        except BaseException:
            stop_at(0)  # an interruption must not wait for the threads
            raise
