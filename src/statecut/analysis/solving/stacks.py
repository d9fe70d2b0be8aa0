"""Thousands of components with constant rates, evaluated together instead of one by one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from statecut.analysis.solving.parts import LifetimePart, Part, Snapshots, When
from statecut.kernels import Array
from statecut.logic.diagram import Change, Weights
from statecut.logic.weights import StackedWeights
from statecut.markov.chain import Method
from statecut.model.lifetimes import Exponential, Lifetime, Tested
from statecut.model.lifetimes.formulas import two_state_chance
from statecut.model.timeline import Schedule

_FEWEST = 32  # components for which a stack pays
_ENTRIES_AT_ONCE = 500_000  # of a component and a time


class _Stack:
    """Components whose class is their state. Either none is tested, or all are restored at once by the same tests."""

    def __init__(self, parts: Mapping[int, LifetimePart]) -> None:
        self.numbers = list(parts)
        lifetimes = [part.lifetime for part in parts.values()]
        self._first = parts[self.numbers[0]]
        laws = [Exponential(each.rate) if isinstance(each, Tested) else each for each in lifetimes]
        exponentials = [law for law in laws if isinstance(law, Exponential)]
        self._rates = np.array([(law.rate, law.repair_rate) for law in exponentials])[:, :, None]
        self._starts = np.array([law.start for law in exponentials])[:, :, None]
        self._limits = np.array([law.long_run() for law in exponentials])[:, :, None]
        self._total_rates = self._rates.sum(axis=1, keepdims=True)

    def distribution(self, times: Array | None) -> tuple[Array, Method]:
        """By component, state and time. For None, the one column is the limit."""
        _, method = self._first.distribution(times)
        method = replace(method, error=method.error * len(self.numbers))
        if times is None:
            return self._limits, method
        lifetime = self._first.lifetime
        ages = lifetime.ages(times) if isinstance(lifetime, Tested) else times
        return two_state_chance(self._starts, self._limits, self._total_rates, ages), method

    def flows(self, times: Array) -> Array:
        """The frequency of leaving a state, by component, state and time."""
        chances, _ = self.distribution(times)
        result: Array = chances * self._rates
        return result


class Stacks:
    """The parts of a condition that are evaluated together. `row_of` gives the row of each in their weights."""

    def __init__(self, parts: Sequence[Part], labels: Mapping[int, Array]) -> None:
        groups: dict[Schedule | None, dict[int, LifetimePart]] = {}
        for number, own in labels.items():
            part = parts[number]
            if isinstance(part, LifetimePart) and _suits(part.lifetime) and own.tolist() == [0, 1]:
                groups.setdefault(part.lifetime.schedule, {})[number] = part
        self._stacks = [_Stack(group) for group in groups.values() if len(group) >= _FEWEST]
        numbers = (number for stack in self._stacks for number in stack.numbers)
        self.row_of = {number: row for row, number in enumerate(numbers)}
        self._all = labels.keys()
        self._others = [number for number in labels if number not in self.row_of]

    def others(self, times: When | None) -> Iterable[int]:
        """The parts that must be evaluated one by one."""
        return self._all if isinstance(times, Snapshots) else self._others

    def added_to(self, weights: Weights, methods: list[Method], times: When | None) -> Weights:
        """The weights of all parts, given those of the `others`. The stacks' methods are appended to theirs."""
        if not self._stacks or isinstance(times, Snapshots):
            return weights
        chances, own_methods = zip(*(stack.distribution(times) for stack in self._stacks))
        methods += own_methods
        return StackedWeights(self.row_of, chances[0] if len(chances) == 1 else np.concatenate(chances), weights)

    def flows(self, times: Array) -> tuple[list[Change], Array]:
        """The changes that happen at some of the times, and a row for each with its frequency."""
        flows = np.concatenate([np.empty((0, 2, len(times))), *(stack.flows(times) for stack in self._stacks)])
        happens = flows.any(axis=2)
        numbers = list(self.row_of)
        changes = [(numbers[row], state, 1 - state) for row, state in np.argwhere(happens).tolist()]
        return changes, flows[happens]

    def time_blocks(self, times: When | None) -> list[Array]:
        """The times in blocks that suit the processor's caches, or none if they are better taken at once."""
        if not isinstance(times, np.ndarray) or len(self._others) * _FEWEST >= len(self.row_of):
            return []
        width = max(8, _ENTRIES_AT_ONCE // len(self.row_of))
        if len(times) <= width:
            return []
        return [times[start : start + width] for start in range(0, len(times), width)]


def _suits(lifetime: Lifetime) -> bool:
    return isinstance(lifetime, Exponential) or (isinstance(lifetime, Tested) and lifetime.jumps)
