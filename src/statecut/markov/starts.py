"""The states in which a group of variables can start."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.kernels import Array
from statecut.model.system import System

_NOT_DRAWN = -(2.0**53)
_MOST_MERGED = 200_000


class Start(NamedTuple):
    """Some rows of the state that are drawn together: a column of `values` for each way, and its chance."""

    rows: list[int]
    values: Array
    chances: Array
    is_joint: bool = False


class Combinations(NamedTuple):
    """A column for each starting state. `picks` has a row for each `Start`, with the way that it takes."""

    states: Array
    chances: Array
    picks: Array


def starts_of(system: System, variables: Sequence[int], with_impossible: bool) -> list[Start]:
    """A start of probability 0 counts for the cut sets, but not for the time to a hazard."""
    row_of = {variable: row for row, variable in enumerate(variables)}
    starts = []
    for joint in system.joint_starts:
        present = [position for position, variable in enumerate(joint.variables) if variable in row_of]
        if present:
            values = np.unique(np.array(joint.patterns)[:, present], axis=0).T
            rows = [row_of.pop(joint.variables[position]) for position in present]
            count = values.shape[1]
            starts.append(Start(rows, values, np.full(count, 1 / count), is_joint=True))
    for variable, row in row_of.items():
        initial = system.variables[variable].initial
        ways = [(value, chance) for value, chance in initial if chance or with_impossible]
        values = np.array([[value for value, _ in ways]])
        chances = np.array([chance for _, chance in ways])
        starts.append(Start([row], values, chances))
    return starts


def count_of(starts: Sequence[Start]) -> int:
    return math.prod(len(start.chances) for start in starts)


def combinations(starts: Sequence[Start]) -> Combinations:
    count = count_of(starts)
    states = np.empty((sum(len(start.rows) for start in starts), count))
    picks = np.empty((len(starts), count), np.int32)
    chances = np.ones(count)
    stride = 1
    for number, start in enumerate(starts):
        picks[number] = np.arange(count) // stride % len(start.chances)
        states[start.rows] = start.values[:, picks[number]]
        chances *= start.chances[picks[number]]
        stride *= len(start.chances)
    return Combinations(states, chances, picks)


def merged(starts: Sequence[Start], representative: Callable[[Array], Array], most: int) -> Start:
    """All the starts as one, in which the ways with one representative are one way.

    They are drawn in turn, and the rows that are still to be drawn hold a value that no variable has. A symmetry
    between two such half-drawn states maps what is drawn to what is drawn, so the two have the same future.
    """
    size = sum(len(start.rows) for start in starts)
    states = np.full((size, 1), _NOT_DRAWN)
    chances: Array = np.ones(1)
    for start in starts:
        states, chances = drawn(states, chances, start)
        if len(start.chances) > 1:
            _, firsts, kinds = np.unique(representative(states), axis=1, return_index=True, return_inverse=True)
            states = states[:, firsts]
            chances = np.bincount(kinds.ravel(), chances)
        if len(chances) > min(most, _MOST_MERGED):
            raise limits.too_many_states(f"there are {count_of(starts):,} initial states", most)
    return Start(list(range(size)), states, chances)


def drawn(states: Array, chances: Array, start: Start) -> tuple[Array, Array]:
    """Each of some states with each way of one more start, and the chances of those."""
    ways = len(start.chances)
    more = np.repeat(states, ways, axis=1)
    more[start.rows] = np.tile(start.values, len(chances))
    return more, np.outer(chances, start.chances).ravel()
