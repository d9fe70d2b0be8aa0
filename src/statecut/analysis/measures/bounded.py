"""Bounds on the measures of a hazard that is too large to solve exactly. Picks the way that suits what did not fit."""

from __future__ import annotations

import math
from functools import cached_property, partial

import numpy as np

from statecut.analysis.measures import projection
from statecut.analysis.measures.bounded_rewards import BoundedReward
from statecut.analysis.measures.bounds import Enclosure, around
from statecut.analysis.measures.cut_off import CutOff
from statecut.analysis.measures.first_passage import FirstPassage, any_of
from statecut.analysis.solving.counting import counting
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.parts import require_markov
from statecut.analysis.solving.regions import large_regions, region_of
from statecut.errors import Place, TooLargeError
from statecut.kernels import Array
from statecut.markov.beginnings import beginning_rate
from statecut.markov.chain import Method
from statecut.markov.region import Region
from statecut.markov.split import Group, influencing, join
from statecut.model.system import Reward


class Bounded:
    """Each method narrows its bounds until they meet the settings' `accepted_width`, or until a limit stops it.

    `insist` says that the measure was named, which allows more work.
    """

    def __init__(self, engine: Engine, term: int, place: Place) -> None:
        self.engine = engine
        self.term = term
        self.place = place
        self._width = engine.settings.accepted_width

    def at(self, times: Array, insist: bool) -> Enclosure:
        return self._holds(times, insist)

    def long_run(self, insist: bool) -> Enclosure:
        return self._holds(None, insist)

    def _holds(self, times: Array | None, insist: bool) -> Enclosure:
        engine, term = counting(self.engine, self.term)
        regions = large_regions(engine, term, times)
        if not regions:
            return self._cut_off.long_run(insist) if times is None else self._cut_off.at(times, insist)
        attempt = partial(projection.holds, engine, regions, term, self.place, times)
        return projection.narrowed(attempt, self._width, insist)

    def by(self, times: Array, insist: bool) -> Enclosure:
        """Independent causes are bounded apart, and only those that are too large. Their widths do not add up."""
        if self._has_all_parts and self._cut_off.is_never_left(float(times.max())):
            return self._cut_off.at(times, insist)
        if len(self._branches) == 1:
            attempt = partial(projection.has_occurred, self._stopped_region(times), times)
            return projection.narrowed(attempt, self._width, insist)
        found = []
        for branch in self._branches:
            try:
                found.append(around(*branch.by(times, insist)).within(0, 1))
            except TooLargeError:
                found.append(Bounded(self.engine, branch.term, self.place).by(times, insist))
        low, method = any_of([(each.low, Method(each.solver, 0.0)) for each in found])
        high, _ = any_of([(each.high, method) for each in found])
        rounding = 4e-16 * (len(found) + 4)
        return Enclosure(low * (1 - rounding), np.minimum(high * (1 + rounding), 1), method.solver)

    def mean(self, insist: bool) -> Enclosure:
        return projection.narrowed(partial(projection.mean_time, self._stopped_region(None)), self._width, insist)

    def frequency(self, times: Array, insist: bool) -> Enclosure:
        return self._beginnings.at(times, insist).within(0, math.inf)

    def average(self, period: float | None) -> Enclosure:
        """The share of the time in which the hazard holds: up to the end of a period, or in the long run."""
        if period is None:
            return self.long_run(insist=True)
        if self._has_all_parts:
            return self._cut_off.mean_up_to(np.array([period]), insist=True)
        return _per_time(self._as_reward(self.term), period).within(0, 1)

    def average_frequency(self, period: float | None) -> Enclosure:
        found = self._beginnings.long_run(insist=True) if period is None else _per_time(self._beginnings, period)
        return found.within(0, math.inf)

    def _as_reward(self, rate: int) -> BoundedReward:
        return BoundedReward(self.engine, Reward("", rate, {}, self.place))

    @cached_property
    def _beginnings(self) -> BoundedReward:
        group = self._group()
        require_markov(self.engine.system, group)
        return self._as_reward(beginning_rate(self.engine.system, group, self.term))

    @property
    def _has_all_parts(self) -> bool:
        return self.engine.has_explored([self.term])

    @cached_property
    def _cut_off(self) -> CutOff:
        """For where all the parts fit, and their decision diagram does not."""
        engine, term = counting(self.engine, self.term)
        return CutOff(engine, [term], self.place)

    @cached_property
    def _branches(self) -> list[FirstPassage]:
        return FirstPassage(self.engine, self.term, self.place).branches()

    def _stopped_region(self, times: Array | None) -> Region:
        return region_of(self.engine, self._group(), times, self.term)

    def _group(self) -> Group:
        """All that can affect the hazard."""
        engine = self.engine
        whole = join(engine.parts[number].group for number in engine.parts_of([self.term]))
        return influencing(engine.system, whole, engine.system.terms.support([self.term]))


def _per_time(reward: BoundedReward, period: float) -> Enclosure:
    total = reward.accumulated(np.array([period]), insist=True)
    return total._replace(low=total.low / period, high=total.high / period)
