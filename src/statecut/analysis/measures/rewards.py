"""Expected rewards. An expectation is linear, so each term of a sum is solved on the parts that it reads."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from statecut.analysis.measures.long_run import cycle_length, settled_engine
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import CONSTANT, SHARED, Engine
from statecut.analysis.solving.integrals import time_spent
from statecut.analysis.solving.parts import ChainPart
from statecut.errors import ModelError, UndefinedError
from statecut.kernels import Array
from statecut.language.terms import FALSE
from statecut.language.units import LARGEST
from statecut.markov.chain import Method, combined
from statecut.markov.course import Income
from statecut.markov.long_run import EXACT
from statecut.model.system import Event, Reward
from statecut.model.timeline import SAME_INSTANT, Schedule

Pieces = list[tuple[Array, Method]]  # each of one sign


class StateRates(NamedTuple):
    """A rate in each state of a part. `by_events` says that it is the amounts of events times their rates."""

    part: ChainPart
    rates: Array
    by_events: bool


class ConditionRates(NamedTuple):
    """A rate for each term of a condition, which is earned while the term holds."""

    condition: Condition
    rates: Array
    by_events: bool


class _Source(NamedTuple):
    """Something that is earned apart: the schedules that it follows, and its sums up to some times."""

    schedules: set[Schedule]
    accumulate: Callable[[Array], Pieces]


def addends(engine: Engine, root: int) -> Iterator[tuple[float, int]]:
    """A term as a sum of factors times terms, taken apart for as long as they read several parts."""
    terms = engine.system.terms
    pending = [(1.0, root)]
    while pending:
        factor, term = pending.pop()
        operator = terms.operator[term]
        arguments = terms.arguments[term]
        numbers = [terms.value(argument) for argument in arguments]
        if engine.home(term) != SHARED:
            yield factor, term
        elif operator == "add":
            pending += [(factor, argument) for argument in arguments]
        elif operator == "neg":
            pending += [(-factor, argument) for argument in arguments]
        elif operator == "div" and numbers[1] and math.isfinite(numbers[1]):
            pending.append((factor / numbers[1], arguments[0]))
        elif operator == "mul" and numbers[1] and math.isfinite(numbers[1]):
            pending.append((factor * numbers[1], arguments[0]))
        elif operator == "mul" and numbers[0] and math.isfinite(numbers[0]):
            pending.append((factor * numbers[0], arguments[1]))
        else:
            yield factor, term


class Earnings:
    def __init__(self, engine: Engine, reward: Reward) -> None:
        self.engine = engine
        self.reward = reward
        self.constant = 0.0  # the rate that depends on no state
        self.opening = 0.0  # what immediate events earn at the start
        self.in_states: list[StateRates] = []
        self.in_conditions: list[ConditionRates] = []
        self.jumping: list[ChainPart] = []  # the parts in which immediate events earn at instants
        for factor, term in addends(engine, reward.rate):
            self._add(factor, term, by_events=False)
        for number in range(len(engine.parts)):
            self._add_amounts(number)

    def _paid_events(self, number: int) -> list[Event]:
        return [event for event in self.engine.parts[number].group.events if event.name in self.reward.amounts]

    def _add_amounts(self, number: int) -> None:
        """What the events of one part earn."""
        events = self._paid_events(number)
        if not events:
            return
        part = self.engine.parts[number]
        amounts = self.reward.amounts
        read = {number, *self.engine.parts_of(amounts[event.name] for event in events)}
        all_have_rates = all(event.priority is None and not event.delay for event in part.group.events)
        is_own_chain = len(read) == 1 and isinstance(part, ChainPart)
        if is_own_chain or not all_have_rates:
            self._add_amounts_on_chain(number, read)
            return
        terms = self.engine.system.terms
        for event in events:
            earned = terms.make("mul", event.rate, amounts[event.name])
            while_enabled = terms.make("if", event.guard, earned, terms.constant(0))
            self._add(1.0, while_enabled, by_events=True)

    def _add_amounts_on_chain(self, number: int, read: set[int]) -> None:
        """Takes a part's earnings from the joint graph of the parts that its amounts `read`."""
        name = self.reward.name
        chain = self.engine.joint(read)
        graph = chain.graph
        if any(self._paid_events(other) for other in read - {number}):
            cause = f"the amounts of reward '{name}' tie parts with immediate events"
            raise UndefinedError(cause, remedy="Use --no-split.")
        self._add_state_rates(chain, graph.earnings[name], by_events=True)
        self.opening += graph.opening.get(name, 0.0)
        if any(jump.earnings[name].any() for jump in graph.jumps.values()):
            self.jumping.append(chain)

    def _add(self, factor: float, term: int, by_events: bool) -> None:
        engine = self.engine
        place = self.reward.place
        home = engine.home(term)
        part = engine.parts[home] if home >= 0 else None
        if isinstance(part, ChainPart):
            (rates,) = part.evaluate([term], place)
            self._add_state_rates(part, factor * rates, by_events)
            return
        cases = {value: formula for value, formula in engine.cases(term, place).items() if value}
        undefined = cases.pop(math.inf, FALSE)
        if undefined != FALSE and Condition(engine, [undefined], place).root != FALSE:
            raise ModelError(
                f"reward '{self.reward.name}' is undefined in some reachable state",
                place,
                "Look for a division by zero.",
            )
        if home == CONSTANT and not by_events:
            self.constant += factor * sum(cases)
        elif cases:
            condition = Condition(engine, list(cases.values()), place)
            self.in_conditions.append(ConditionRates(condition, factor * np.array(list(cases)), by_events))

    def _add_state_rates(self, part: ChainPart, rates: Array, by_events: bool) -> None:
        if np.abs(rates).max() > LARGEST**2:
            raise ModelError(f"reward '{self.reward.name}' is too large", self.reward.place, "Use a larger unit.")
        if rates.any():
            part.wants_spent = not part.is_timed
            part.keep_accurate([np.abs(rates) / np.abs(rates).max()])
            self.in_states.append(StateRates(part, rates, by_events))

    @property
    def schedules(self) -> set[Schedule]:
        return set().union(*(source.schedules for source in self._sources()))

    def average_rate(self) -> tuple[Array, Method]:
        """On a settled engine: each piece of the sum is averaged over its own cycle."""
        pieces = [(np.array([self.constant]), EXACT)]
        for schedules, accumulate in self._sources():
            length = cycle_length(schedules) if schedules else 1.0
            pieces += [(sums / length, method) for sums, method in accumulate(np.array([length]))]
        total, method = summed(pieces)
        return total, combined([method], "average over the settled cycle")

    def rate(self, times: Array | None) -> tuple[Array, Method]:
        """The expected rate in states at each time. In the long run (None), events' amounts count too."""
        if times is None and self.schedules:
            relevant = None if self.reward.amounts else [self.reward.rate]
            settled = settled_engine(self.engine, relevant, insist=True)
            return Earnings(settled, self.reward).average_rate()
        columns = 1 if times is None else len(times)
        pieces = [(np.full(columns, self.constant), EXACT)]
        for part, rates, by_events in self.in_states:
            if times is None or not by_events:
                rows, method = part.distribution(times)
                pieces += [(rows @ np.maximum(rates, 0), method), (rows @ np.minimum(rates, 0), method)]
        for condition, values, by_events in self.in_conditions:
            if times is None or not by_events:
                rows, method = condition.probability(times)
                pieces += [(np.maximum(values, 0) @ rows, method), (np.minimum(values, 0) @ rows, method)]
        return summed(pieces)

    def accumulated(self, times: Array) -> tuple[Array, Method]:
        pieces = [(self.constant * times + self.opening, EXACT)]
        for source in self._sources():
            pieces += source.accumulate(times)
        return summed(pieces)

    def _sources(self) -> Iterator[_Source]:
        for part, rates, _ in self.in_states:
            yield _Source(part.graph.schedules, partial(_earned_in_states, part, rates))
        for part in self.jumping:
            yield _Source(part.graph.schedules, partial(_earned_at_instants, part, self.reward.name))
        for condition, rates, _ in self.in_conditions:
            yield _Source(condition.schedules, partial(_earned_while, condition, rates))


def _by_sign(values: Array) -> Array:
    """A column of the gains and one of the losses, both non-negative."""
    return np.stack([np.maximum(values, 0), np.maximum(-values, 0)], axis=1)


def _earned_in_states(part: ChainPart, rates: Array, times: Array) -> Pieces:
    if part.is_timed:
        sums, method = part.accumulate(Income(_by_sign(rates), {}), times)
    else:
        _, spent, method = part.solve(times)
        assert spent is not None
        sums = spent @ _by_sign(rates)
    return [(sums[:, 0], method), (-sums[:, 1], method)]


def _earned_at_instants(part: ChainPart, reward: str, times: Array) -> Pieces:
    amounts = {due: _by_sign(jump.earnings[reward]) for due, jump in part.graph.jumps.items()}
    if part.is_settled:  # the instant at the end of the cycle stands for that at its start
        times = times * (1 + 4 * SAME_INSTANT)
    sums, method = part.accumulate(Income(np.zeros((part.size, 2)), amounts), times)
    return [(sums[:, 0], method), (-sums[:, 1], method)]


def _earned_while(condition: Condition, values: Array, times: Array) -> Pieces:
    pieces = []
    for sign in {1.0 if value > 0 else -1.0 for value in values}:
        sums, method = time_spent(condition, np.maximum(sign * values, 0), times)
        pieces.append((sign * sums, method))
    return pieces


def summed(pieces: Pieces) -> tuple[Array, Method]:
    """Gains and losses may cancel, which magnifies the relative error."""
    total = np.sum([values for values, _ in pieces], axis=0)
    absolute_error = np.sum([np.abs(values) * method.error for values, method in pieces], axis=0)
    named = combined([method for _, method in pieces[1:]] or [EXACT])
    relative_error = float((absolute_error / np.maximum(np.abs(total), 1e-300)).max())
    return total, Method(named.solver, min(1.0, relative_error), named.kind)
