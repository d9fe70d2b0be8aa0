"""Computes the measures of the rewards."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from statecut.analysis.measures.measurer import Measurer, Request
from statecut.analysis.measures.results import Bounds, RewardResult, Series, series
from statecut.analysis.measures.rewards import Earnings
from statecut.analysis.solving.counting import counting_for_reward
from statecut.analysis.solving.engine import Engine
from statecut.errors import TooLargeError
from statecut.kernels import Array
from statecut.model.system import Reward

if TYPE_CHECKING:
    from statecut.analysis.measures.bounded_rewards import BoundedReward


def reward_results(engine: Engine, request: Request) -> dict[str, RewardResult]:
    """All are prepared before any is solved, so that a part which several read is solved once."""
    prepared = {}
    for name, reward in engine.system.rewards.items():
        analysis = _RewardAnalysis(engine, reward)
        prepared[name] = request.attempt(engine, f"reward '{name}' has no value", analysis.prepared)
        request.successes -= prepared[name] is not None  # only a value counts as one
    return {
        name: RewardResult(engine.system.rewards[name].label) if analysis is None else analysis.result(request)
        for name, analysis in prepared.items()
    }


class _RewardAnalysis:
    def __init__(self, engine: Engine, reward: Reward) -> None:
        self.engine = engine if reward.amounts else engine.fit_for([reward.rate])
        self.reward = reward
        self._earnings: Earnings | TooLargeError

    def prepared(self) -> _RewardAnalysis:
        try:
            self._earnings = Earnings(*counting_for_reward(self.engine, self.reward))
        except TooLargeError as error:
            self._earnings = error
        return self

    @property
    def earnings(self) -> Earnings:
        if isinstance(self._earnings, TooLargeError):
            raise self._earnings
        return self._earnings

    @cached_property
    def bounded(self) -> BoundedReward:
        from statecut.analysis.measures.bounded_rewards import BoundedReward

        return BoundedReward(self.engine, self.reward)

    def result(self, request: Request) -> RewardResult:
        measurer = Measurer(request, self.engine, f"reward '{self.reward.name}'")
        times = request.times
        insist = request.named
        at = None
        accumulated = None
        mean = None
        if times is not None:
            at = measurer.numbers("at", "at", lambda: self.earnings.rate(times), lambda: self.bounded.at(times, insist))
            accumulated = measurer.numbers(
                "at",
                "accumulated",
                lambda: self.earnings.accumulated(times),
                lambda: self.bounded.accumulated(times, insist),
            )
            if at is not None and accumulated is not None:
                mean = _mean_rates(accumulated, times, at)
                _bound_the_mean(measurer, times)
        long_run = measurer.number(
            "long-run", "long_run", lambda: self.earnings.rate(None), lambda: self.bounded.long_run(insist)
        )
        measurer.warn_of_bounds()
        return RewardResult(self.reward.label, at, accumulated, mean, long_run, measurer.methods, measurer.bounds)


def _mean_rates(totals: Series, times: Array, rates: Series) -> Series:
    """The mean rate up to each time. At time 0 it is the rate itself."""
    return series(total / time if time else rate for total, time, rate in zip(totals, times, rates))


def _bound_the_mean(measurer: Measurer, times: Array) -> None:
    bounds = measurer.bounds
    if "at" in bounds and "accumulated" in bounds:
        rates = [bounds["at"].at(position) for position in range(len(times))]
        totals = [bounds["accumulated"].at(position) for position in range(len(times))]
        low, high = (_mean_rates(total, times, rate) for total, rate in zip(zip(*totals), zip(*rates)))
        bounds["mean"] = Bounds(low, high)
