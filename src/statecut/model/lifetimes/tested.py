"""A component whose failures stay hidden until a periodic test finds them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from statecut import limits
from statecut.errors import UndefinedError
from statecut.kernels import Array
from statecut.model.lifetimes.base import Lifetime
from statecut.model.lifetimes.formulas import failure_chance, survival_chance
from statecut.model.timeline import Schedule, timing_error

_WORKING = 0
_HIDDEN = 1
_IN_REPAIR = 2
_MOST_KEPT_TIMES = 20_000


@dataclass(frozen=True)
class Tested(Lifetime):
    """Fails unseen at `rate`. Tests at first, first + interval, ... find the failure.

    It is then restored at once, or repaired at `repair_rate`. The value at a test time is that just before the test.
    With `other_tests`, which fall between those and find the failure too, it has no closed form.
    """

    rate: float
    interval: float
    first: float
    repair_rate: float = math.inf
    is_settled: bool = False
    other_tests: tuple[Schedule, ...] = ()

    @cached_property
    def schedule(self) -> Schedule:
        schedule = Schedule.every(self.interval, self.first)
        return schedule.settled() if self.is_settled else schedule

    @property
    def jumps(self) -> bool:
        return self.repair_rate == math.inf

    @property
    def fastest_rate(self) -> float:
        return self.rate if self.jumps else max(self.rate, self.repair_rate)

    def settled(self) -> Lifetime:
        return replace(self, is_settled=True)

    @property
    def has_closed_form(self) -> bool:
        return not self.other_tests

    def ages(self, times: Array) -> Array:
        """The time since the last test, or since the start."""
        if self.other_tests:
            raise UndefinedError("tests that fall between each other have no closed form")
        since_test = self.schedule.since(times)
        if self.is_settled:
            return since_test
        return np.where(self.schedule.passed(times) > 0, since_test, times)

    def timing_error(self, times: Array) -> float:
        return timing_error(times, self.ages(times))

    def _moves(self, ages: Array) -> Array:
        """For each age, the chances of (working, hidden failure, in repair), from working and from repair."""
        failing = self.rate * ages
        repairing = self.repair_rate * ages
        low = np.minimum(failing, repairing)
        high = np.maximum(failing, repairing)
        gap = np.maximum(high - low, 1e-300)
        one_stage = np.exp(-low) * -np.expm1(-gap) / gap
        hidden = -np.expm1(-low) - low * one_stage
        short = high < 1  # there that difference cancels
        hidden[short] = _both_stages(low[short], high[short])
        from_working = [survival_chance(failing), failure_chance(failing), np.zeros_like(ages)]
        from_repair = [repairing * one_stage, hidden, np.exp(-repairing)]
        return np.moveaxis(np.array([from_working, from_repair]), -1, 0)

    @cached_property
    def _between_tests(self) -> Array:
        """The `_moves` up to the first test, and from one test to the next."""
        return self._moves(np.array([float(self.schedule.first), self.interval]))

    def _after_tests(self, tests: Array) -> Array:
        """The chances of (working, in repair) just after so many tests.

        From test to test this is a chain of two states. It moves with the chances f and r, so after k steps it has
        forgotten its start by the share 1 - (1 - f - r)^k.
        """
        opening, period = self._between_tests
        from_working, from_repair = period
        fails = from_working[_HIDDEN]
        returns = from_repair[_WORKING]
        limit = np.array([returns, fails]) / (returns + fails)
        if self.is_settled:
            return np.tile(limit, (len(tests), 1))
        steps = np.maximum(tests - 1, 0)[:, None]
        if fails + returns < 1:
            exponent = steps * math.log1p(-(fails + returns))
            kept = np.exp(exponent)
            forgotten = -np.expm1(exponent)
        else:
            kept = (from_repair[_HIDDEN] + from_repair[_IN_REPAIR] - fails) ** steps
            forgotten = 1 - kept
        after_first_test = opening[_WORKING, :_IN_REPAIR]  # the test sends a hidden failure to repair
        return np.where(tests[:, None] > 0, kept * after_first_test + forgotten * limit, [1.0, 0.0])

    def states(self, times: Array) -> Array:
        """The rows (working, hidden failure, in repair)."""
        if self.jumps or len(times) > _MOST_KEPT_TIMES:
            return self.fresh_states(times)
        return _kept_states(self, np.asarray(times, float).tobytes()).copy()

    def fresh_states(self, times: Array) -> Array:
        ages = self.ages(times)
        if self.jumps:
            exposure = self.rate * ages
            return np.stack([survival_chance(exposure), failure_chance(exposure), np.zeros_like(ages)])
        counts, count_of = np.unique(self.schedule.passed(times), return_inverse=True)
        starts = self._after_tests(counts)[count_of]
        return np.asarray(np.einsum("ts,tse->et", starts, self._moves(ages)))

    def at(self, times: Array) -> Array:
        working, hidden, in_repair = self.states(times)
        return np.stack([working, hidden + in_repair])

    def flows(self, times: Array) -> Array:
        working, _, in_repair = self.states(times)
        repair_rate = self.repair_rate if self.repair_rate < math.inf else 0
        return np.stack([working * self.rate, in_repair * repair_rate])

    def long_run(self) -> tuple[float, float]:
        raise no_limit()

    def recovers(self, horizon: float) -> bool:
        return self.is_settled or self.schedule.begins_before(horizon)

    def breaks(self, horizon: float) -> Array:
        limits.require("repetition", horizon / self.interval, "the periodic tests are too many")
        return self.schedule.before(horizon)


@lru_cache(32)
def _kept_states(lifetime: Tested, times: bytes) -> Array:
    """The like channels of a vote have one lifetime, and several measures ask for it at the same times."""
    return lifetime.fresh_states(np.frombuffer(times))


def _both_stages(one: Array, other: Array) -> Array:
    """That two exponential stages in a row are over, for exposures below 1: the hypoexponential's series."""
    total = np.zeros_like(one)
    products = np.ones_like(one)  # the sum of one^i other^(n - i) over i
    for order in range(20):
        total += (-1) ** order * products / math.factorial(order + 2)
        products = products * other + one ** (order + 1)
    return np.asarray(one * other * total)


def no_limit() -> UndefinedError:
    """The refusal to give a long-run value of something periodic."""
    return UndefinedError(
        "periodic tests or phases make the probability a sawtooth, which has no limit",
        remedy="The 'safety' section gives its average.",
    )
