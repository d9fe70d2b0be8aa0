"""Walks a flowchart from operation to operation: its most probable paths, and its duration when times are fixed."""

from __future__ import annotations

import functools
import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from statecut.errors import LimitError, ModelError
from statecut.methods.flowchart.chart import Block, Chart, Kind, State, Step
from statecut.records import Record

MOST_STEPS = 400_000
NEGLIGIBLE = 1e-18  # of the probability in hand: a less probable walk is dropped, and counted in the error
_STOPS = (Kind.OPERATION, Kind.PARALLEL, Kind.END)
_SAME_TIME = 1e-12
_LOWEST_FLOOR = 1e-300
_TOLERATED_ERROR = 1e-11  # relative
_FEWER_DURATIONS = "Round its times, or lower its retries."

# The searches make these by the hundred thousand, so they are plain tuples.
_Arrival = tuple[str, State, float]  # block, state, time
_Walk = tuple[float, int, str | None, State, float, tuple[Step, ...]]  # -probability, ticket, block, state, time, arcs


@dataclass(frozen=True)
class Path(Record):
    """The operations passed, in order. `time` is the sum of their times.

    `probability` is the product of the arcs: from the start to the first operation, and from each onward.
    """

    operations: tuple[str, ...]
    end: str
    outcome: str
    probability: float
    time: float
    arc_probabilities: tuple[float, ...] = ()
    operation_times: tuple[float, ...] = ()


class Finish(NamedTuple):
    """All the walks that come to an end at one time."""

    time: float
    succeeded: bool
    probability: float


class Durations(NamedTuple):
    """`dropped` is the probability of the walks that were too improbable to follow."""

    finishes: list[Finish]
    dropped: float


class Walker:
    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.arcs = functools.cache(self._arcs)
        self._steps = functools.cache(chart.steps)
        self._ends = chart.ends

    def _arcs(self, name: str | None, state: State) -> list[Step]:
        """The ways from an operation, or for None from the start, to the next operation or end."""
        blocks = self.chart.blocks
        first_steps = [Step(self.chart.start, state, 1.0, 0.0, 0.0)] if name is None else self._steps(name, state)
        moving: dict[_Arrival, float] = {}
        for step in first_steps:
            arrival = (step.target, step.state, step.time)
            moving[arrival] = moving.get(arrival, 0) + step.probability
        arrived: dict[_Arrival, float] = {}
        rounds = 0
        while moving:
            rounds += 1
            moving_on: dict[_Arrival, float] = {}
            for arrival, chance in moving.items():
                block, block_state, time = arrival
                if blocks[block].kind in _STOPS:
                    arrived[arrival] = arrived.get(arrival, 0) + chance
                    continue
                if rounds > MOST_STEPS / 4:
                    cause = f"the loop through block '{block}' takes no time and does not stop"
                    raise ModelError(cause, blocks[block].place, "Put an operation in it.")
                for step in self._steps(block, block_state):
                    onward = (step.target, step.state, time)
                    moving_on[onward] = moving_on.get(onward, 0) + chance * step.probability
            moving = moving_on
        return [Step(block, after, chance, time, 0.0) for (block, after, time), chance in arrived.items()]

    def paths(self, most: int) -> Iterator[Path]:
        """By falling probability: up to `most` successful paths, and as many others. Raises if it must stop early."""
        queue: list[_Walk] = [(-1.0, 0, None, self.chart.initial, 0.0, ())]
        finished = {"success": 0, "other": 0}
        visits: dict[tuple[str | None, State], int] = {}
        ticket = 0  # of equally probable walks, the earlier goes first
        while queue and min(finished.values()) < most:
            if ticket > MOST_STEPS / 4:
                raise LimitError("the search for them went on too long")
            rank, _, name, state, time, passed = heapq.heappop(queue)
            if name is not None and name in self._ends:
                end = self._ends[name]
                group = "success" if end.outcome == "success" else "other"
                finished[group] += 1
                if finished[group] <= most:
                    operations = tuple(arc.target for arc in passed[:-1])
                    chances = tuple(arc.probability for arc in passed)
                    times = tuple(arc.time for arc in passed[1:])
                    yield Path(operations, end.name, end.outcome, -rank, time, chances, times)
                if finished[group] == most and self._is_the_only_class(end):
                    return
                continue
            # No more than `most` of the best paths can pass through one block in one state.
            visit = visits.get((name, state), 0) + 1
            visits[name, state] = visit
            if visit > most:
                continue
            for step in self.arcs(name, state):
                ticket += 1
                longer = (rank * step.probability, ticket, step.target, step.state, time + step.time, (*passed, step))
                heapq.heappush(queue, longer)

    def _is_the_only_class(self, end: Block) -> bool:
        return all(other.outcome == end.outcome for other in self._ends.values())

    def durations(self, horizon: float, floor: float) -> Durations:
        """Every finish up to the horizon. A walk whose probability is at most `floor` is dropped."""
        start = (0.0, "", self.chart.initial)  # time, block, state
        queue = [start]
        waiting = {start: 1.0}
        finishes: list[Finish] = []
        dropped = 0.0
        latest = horizon * (1 + _SAME_TIME)
        for _ in range(MOST_STEPS):
            if not queue:
                return Durations(finishes, dropped)
            earliest = heapq.heappop(queue)
            time, name, state = earliest
            chance = waiting.pop(earliest)
            if name and name in self._ends:
                finishes.append(Finish(time, self._ends[name].outcome == "success", chance))
            elif chance <= floor:
                dropped += chance
            else:
                for step in self.arcs(name or None, state):
                    later = float(f"{time + step.time:.13g}")  # rounding lets 0.1 + 0.2 meet 0.3
                    if later <= latest:
                        onward = (later, step.target, step.state)
                        if onward not in waiting:
                            heapq.heappush(queue, onward)
                        waiting[onward] = waiting.get(onward, 0) + chance * step.probability
        raise LimitError("the flowchart has too many different durations", remedy=_FEWER_DURATIONS)

    def success_by(self, times: Sequence[float], success: float) -> tuple[list[float], float]:
        """The probability of success by each time when operation times are fixed, and a bound on its error."""
        for floor in (NEGLIGIBLE * success, _LOWEST_FLOOR):
            finishes, dropped = self.durations(max(times), floor)
            results = _succeeded_by(finishes, times)
            least = min((result for result in results if result), default=0.0)
            if not dropped or floor == _LOWEST_FLOOR:
                break
            if dropped < _TOLERATED_ERROR * least:
                # A result of 0 is sure once the earliest finish is known, which dropping might have hidden.
                too_early = [time for time, result in zip(times, results) if not result]
                if not too_early or not self.durations(max(too_early), floor).dropped:
                    break
        error = dropped / least if least else 0.0
        return results, error


def _succeeded_by(finishes: Sequence[Finish], deadlines: Sequence[float]) -> list[float]:
    times = np.array([finish.time for finish in finishes if finish.succeeded])
    chances = np.array([finish.probability for finish in finishes if finish.succeeded])
    return [math.fsum(chances[times <= deadline * (1 + _SAME_TIME)]) for deadline in deadlines]


def parallel_legs(branches: Sequence[Chart], rule: str) -> list[Finish]:
    """The ways in which a parallel section can finish. It lasts as long as its longest branch."""
    finishes = [Walker(branch).durations(math.inf, NEGLIGIBLE**2).finishes for branch in branches]
    return _by_smallest(finishes) if rule == "smallest" else _by_all(finishes)


def _by_smallest(branches: Sequence[Sequence[Finish]]) -> list[Finish]:
    """The published reduction: the least branch probability, with the greatest mean time."""
    successes = []
    failures = []
    mean_times = []
    for finishes in branches:
        good = [finish for finish in finishes if finish.succeeded]
        success = math.fsum(finish.probability for finish in good)
        successes.append(success)
        failures.append(math.fsum(finish.probability for finish in finishes if not finish.succeeded))
        mean_times.append(math.fsum(finish.time * finish.probability for finish in good) / (success or 1))
    longest = max(mean_times)
    legs = [Finish(longest, True, min(successes)), Finish(longest, False, max(failures))]
    return [leg for leg in legs if leg.probability]


def _by_all(branches: Sequence[Sequence[Finish]]) -> list[Finish]:
    """The exact joint distribution of whether all branches succeed, and of the longest time."""
    joint = {(True, 0.0): 1.0}
    for finishes in branches:
        if len(joint) * len(finishes) > 5 * MOST_STEPS:
            raise LimitError("a parallel section has too many different durations", remedy=_FEWER_DURATIONS)
        with_branch: dict[tuple[bool, float], float] = {}
        for (all_succeeded, longest), chance in joint.items():
            for finish in finishes:
                outcome = (all_succeeded and finish.succeeded, max(longest, finish.time))
                with_branch[outcome] = with_branch.get(outcome, 0) + chance * finish.probability
        joint = with_branch
    legs = []
    for (succeeded, time), chance in sorted(joint.items(), reverse=True):
        if chance:
            legs.append(Finish(time, succeeded, min(chance, 1.0)))
    return legs
