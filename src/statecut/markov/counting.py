"""Explores a graph with its like units counted, and goes back from the counted states to single ones."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from statecut.errors import TooLargeError
from statecut.kernels import Array, Kernel
from statecut.markov.explore import Explorer, Progress, prepared
from statecut.markov.graph import Graph, Search
from statecut.markov.split import Group
from statecut.markov.stepper import Batch, Stepper
from statecut.markov.successors import Successors
from statecut.model.system import Reward, System, Variable

if TYPE_CHECKING:
    from statecut.markov.symmetry import Symmetry

WORTH_COUNTING = 200_000  # states, up to which a graph is built with its single units
_STRONG = 1000  # permutations, from which counting is tried before the single units are
_LEAST_STATES = 10  # for each variable, as a guess at the work ahead
_STATES_AT_ONCE = 20_000


class Task(NamedTuple):
    """What to explore, as for `explore`. Only the `stop` and the `kept` terms will be asked of the states."""

    system: System
    group: Group
    max_states: int
    stop: int
    kept: Sequence[int] = ()
    rewards: Sequence[Reward] = ()
    progress: Progress | None = None


def _value_count(variable: Variable) -> int:
    """A guess, for one without a range."""
    if variable.bounds:
        return variable.bounds[1] - variable.bounds[0] + 1
    return len(variable.words) or 2 + max(abs(value) for value, _ in variable.initial)


def find_symmetry(task: Task) -> Symmetry | None:
    """None also for a group that is too small for the search to pay."""
    variables = [task.system.variables[index] for index in task.group.variables]
    if len(variables) < 2 or math.prod(map(_value_count, variables)) <= min(WORTH_COUNTING, task.max_states):
        return None
    if len({(variable.initial, variable.failed) for variable in variables}) == len(variables):
        return None
    from statecut.markov.likeness import Likeness
    from statecut.markov.symmetry import symmetry_of

    group = prepared(task.system, task.group, task.stop, task.rewards)
    return symmetry_of(Likeness(task.system, group, [task.stop, *task.kept], task.rewards))


def smallest_graph(task: Task, symmetry: Symmetry | None, plain: Callable[[], Graph]) -> Graph:
    """The counted graph where that is much the smaller or the only one to fit, and else the `plain` one."""
    if symmetry is None:
        return plain()
    if symmetry.order < _STRONG:
        with contextlib.suppress(TooLargeError):
            return plain()
        return counted_graph(task, symmetry)
    graph = counted_graph(task, symmetry)
    most = min(WORTH_COUNTING, task.max_states)
    if graph.chain.size <= most and single_states(graph).sum() <= most:
        with contextlib.suppress(TooLargeError):
            return plain()
    return graph


def counted_graph(task: Task, symmetry: Symmetry) -> Graph:
    group = prepared(task.system, task.group, task.stop, task.rewards)
    explorer = _CountingExplorer(task.system, group, task.max_states, task.stop, task.rewards, symmetry)
    explorer.degrees = []
    Kernel.expect(_LEAST_STATES * len(explorer.stepper.moves) * len(group.variables))
    explorer.search.symmetry = symmetry
    graph = explorer.run(task.progress)
    if graph.kept is None:
        graph.single_degrees = np.concatenate(explorer.degrees)
    return graph


def single_states(graph: Graph) -> Array:
    """For each counted state, the number of single ones that it stands for."""
    symmetry = graph.search.symmetry
    assert symmetry is not None
    firsts = range(0, graph.chain.size, _STATES_AT_ONCE)
    return np.concatenate([symmetry.orbit_sizes(graph.states(first, first + _STATES_AT_ONCE)) for first in firsts])


class _CountingExplorer(Explorer):
    """Also notes how many transitions leave each state before its successors are sorted."""

    degrees: list[Array]

    def _successors(self, batch: Batch, first: int, count: int) -> Successors:
        found = super()._successors(batch, first, count)
        self.degrees.append(self._latest_degrees)
        return found

    def _represent(self, successors: Successors, first: int) -> bool:
        words = self.table.words
        keys = successors.keys.reshape(-1, words)
        columns = successors.columns()
        own = self.table.keys[first * words : (first + len(successors.ends)) * words].reshape(-1, words)
        has_rate = np.array([not self.stepper.events[move.event].due for move in self.stepper.moves])
        moves_on = (keys != own[columns]).any(axis=1) & has_rate[successors.moves]
        pairs = np.column_stack([columns, keys])[moves_on]
        _, firsts = np.unique(pairs.view(f"V{pairs.itemsize * (words + 1)}"), return_index=True)
        self._latest_degrees = np.bincount(pairs[firsts, 0], minlength=len(successors.ends))
        return super()._represent(successors, first)


def single_way(search: Search, state: int) -> Array:
    """A column for each state of a real way, unit by unit, from a start to a state that the counted one stands for."""
    symmetry = search.symmetry
    assert symmetry is not None
    stepper = search.stepper
    way = search.way(state)
    origin = int(search.parent[way[0]]) if way else state
    found = [search.values(origin)]
    for step in way:
        # The move was made in the sorted state, so it is made there again and then put back in the real order.
        arranged, origins = symmetry.arranged(found[-1][:, None])
        after = stepper.fire(arranged, stepper.evaluate(arranged), stepper.moves[search.move[step]])
        real = np.empty(len(after))
        real[origins[:, 0]] = after[:, 0]
        found.append(real)
    return np.array(found).T


def moves_between(stepper: Stepper, before: Array, after: Array) -> list[str]:
    """For each column, the name of a move that leads from the one state to the other."""
    batch = stepper.evaluate(before)
    changes = before != after
    change_count = changes.sum(axis=0)
    found = np.zeros(before.shape[1], int)
    for number, move in reversed(list(enumerate(stepper.moves))):
        rows = [row for row, _ in move.assignments]
        fits = batch.enabled[move.event] & (changes[rows].sum(axis=0) == change_count)
        if fits.any():
            fits &= batch.values[move.rate] > 0
            for row, term in move.assignments:
                fits &= batch.values[term] == after[row]
            found[fits] = number
    return [stepper.moves[number].name for number in found.tolist()]
