"""Bounds on a reward that reads a part which is too large to solve exactly.

The terms of its sum that read such a part are solved in a region. Outside it they may have any value of their range.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from statecut.analysis.measures import projection
from statecut.analysis.measures.bounds import Enclosure, around, slack
from statecut.analysis.measures.rewards import Earnings, addends
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.regions import RegionPart, Weights, is_too_large, region_of
from statecut.errors import LimitError
from statecut.kernels import Array
from statecut.markov.chain import Method, combined
from statecut.markov.course import Income
from statecut.markov.ranges import Range, Ranges
from statecut.markov.scheduled import with_clocks
from statecut.markov.split import influencing, join
from statecut.model.system import Event, Reward


class _Rate(NamedTuple):
    term: int
    range: Range


class _Sums(NamedTuple):
    """A column each for the gains and the losses inside a region, and for the weight of its sinks."""

    lower: Array
    upper: Array
    method: Method
    is_proved: bool = True


_Summer = Callable[[RegionPart, Array], _Sums]  # takes those three as weights of the states


class BoundedReward:
    def __init__(self, engine: Engine, reward: Reward) -> None:
        self.engine = engine
        self.reward = reward
        system = engine.system
        terms = system.terms
        large: list[int] = []
        small: list[int] = []
        for factor, term in addends(engine, reward.rate):
            reads_large = any(is_too_large(engine, number) for number in engine.parts_of([term]))
            (large if reads_large else small).append(terms.make("mul", terms.constant(factor), term))
        paid = self._paid_in_large_parts()
        if not large and not paid:
            raise LimitError("no method applies")
        amounts = {name: amount for name, amount in reward.amounts.items() if name not in {each.name for each in paid}}
        self._rest = Earnings(engine, reward._replace(rate=self._sum(small), amounts=amounts))
        earned = [terms.make("mul", event.rate, reward.amounts[event.name]) for event in paid]
        enabled = [terms.make("if", event.guard, rate, terms.constant(0)) for event, rate in zip(paid, earned)]
        read = terms.support([*large, *enabled])
        whole = join(engine.parts[number].group for number in engine.parts_of([*large, *enabled]))
        self._group = influencing(system, whole, read)
        if not self._group.variables:
            raise LimitError("no method applies")
        ranges = Ranges(system, with_clocks(system, self._group))
        self._in_states = _Rate(self._sum(large), ranges.of_term(self._sum(large)))
        least, most = self._in_states.range
        for event, rate in zip(paid, earned):
            low, high = ranges.of_term(rate, event.guard)
            least += min(low, 0)
            most += max(high, 0)
        self._in_all = _Rate(self._sum([*large, *enabled]), (least, most))

    def _sum(self, terms: list[int]) -> int:
        pool = self.engine.system.terms
        return pool.make("add", *terms) if len(terms) > 1 else terms[0] if terms else pool.constant(0)

    def _paid_in_large_parts(self) -> list[Event]:
        found = []
        for number, part in enumerate(self.engine.parts):
            events = [event for event in part.group.events if event.name in self.reward.amounts]
            if events and is_too_large(self.engine, number):
                found += events
        for event in found:
            if event.priority is not None:
                raise LimitError(f"nothing limits how often the immediate event '{event.name}' earns")
        return found

    def at(self, times: Array, insist: bool) -> Enclosure:
        def summer(part: RegionPart, columns: Array) -> _Sums:
            return _summed(part.at(times), columns)

        return self._narrowed(self._in_states, summer, around(*self._rest.rate(times)), times, insist)

    def accumulated(self, times: Array, insist: bool) -> Enclosure:
        def summer(part: RegionPart, columns: Array) -> _Sums:
            weights = part.at(times, summed=True)
            if not part.is_timed:
                return _summed(weights, columns)
            sums, method = part.accumulate(Income(columns, {}), times)
            return _Sums(sums, sums, method)

        return self._narrowed(self._in_all, summer, around(*self._rest.accumulated(times)), times, insist)

    def long_run(self, insist: bool) -> Enclosure:
        def summer(part: RegionPart, columns: Array) -> _Sums:
            return _summed(part.in_the_long_run(), columns)

        return self._narrowed(self._in_all, summer, around(*self._rest.rate(None)), None, insist)

    def _narrowed(self, rate: _Rate, summer: _Summer, rest: Enclosure, times: Array | None, insist: bool) -> Enclosure:
        if not all(map(math.isfinite, rate.range)):
            raise LimitError("its values have no bound that can be seen: give the variables that it reads a range")
        attempt = partial(self._enclosed, rate, summer, rest, times)
        return projection.narrowed(attempt, self.engine.settings.accepted_width, insist)

    def _enclosed(
        self, rate: _Rate, summer: _Summer, rest: Enclosure, times: Array | None
    ) -> tuple[Enclosure, list[RegionPart]]:
        region = region_of(self.engine, self._group, times)
        part = RegionPart.of(region)
        terms = region.system.terms
        (values,) = part.evaluate([terms.make("if", region.is_lost, terms.constant(0), rate.term)], self.reward.place)
        columns = np.column_stack([np.maximum(values, 0), np.maximum(-values, 0), region.lost])
        part.keep_accurate([column / column.max() for column in columns.T if column.any()])
        sums = summer(part, columns)
        least, most = rate.range
        gains, losses, lost = sums.lower.T
        more_gains, more_losses, more_lost = sums.upper.T
        low = np.maximum(gains - losses + lost * least, gains - more_losses + more_lost * min(least, 0))
        high = np.minimum(gains - losses + lost * most, more_gains - losses + more_lost * max(most, 0))
        allowance = slack(sums.method) * (more_gains + more_losses + more_lost * max(-least, most))
        allowance += slack(sums.method) * lost * min(abs(least), abs(most))
        solver = combined([sums.method], f"the most probable states ({region.size:,})").solver
        return Enclosure(rest.low + low - allowance, rest.high + high + allowance, solver, sums.is_proved), [part]


def _summed(weights: Weights, columns: Array) -> _Sums:
    return _Sums(weights.lower @ columns, weights.upper @ columns, weights.method, weights.is_proved)
