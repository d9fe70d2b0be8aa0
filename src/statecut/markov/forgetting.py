"""Merges the states that differ only in what can no longer matter to a condition.

Under a gate that has failed for good, or can no longer fail, the inputs have no effect. The outlook of a state tells
which terms are settled, and which variables can still affect the condition, directly or through events. Its
*signature* has the values of those variables, and the truth of the settled terms that they and the condition read.
From two states of one signature, the same events change the same relevant variables at the same rates, and lead to
states of one signature again. So the chain lumps exactly, and the first state met stands for all of its signature.

The condition may read variables outside the group, which count as open. It keeps its truth for any values of them, so
independent parts can be lumped one by one. A state of the lumped chain no longer tells which components have failed.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from statecut import limits
from statecut.kernels import Array
from statecut.markov.cascades import Cascades
from statecut.markov.counting import Task
from statecut.markov.explore import explore
from statecut.markov.graph import COUNTING, Graph
from statecut.markov.outlook import OPAQUE, Masks, Outlook, Relevance, nodes_below
from statecut.markov.split import Group
from statecut.markov.steps import Steps
from statecut.model.system import System

if TYPE_CHECKING:
    from statecut.markov.symmetry import Symmetry

_FEWEST_ONE_WAY = 4  # variables, below which there is too little to forget
_TRIAL = 50_000  # signatures after which forgetting stops, if it has achieved nothing
_MOST_PASSES = 8  # of choosing among immediate events, for one batch


def can_forget(system: System, group: Group) -> bool:
    """Whether enough of a group's variables can settle for good."""
    if len(group.variables) < _FEWEST_ONE_WAY:
        return False
    steps = Steps(system, group)
    return sum(map(steps.is_one_way, steps.of)) >= _FEWEST_ONE_WAY


def forgetful_graph(task: Task, term: int, symmetry: Symmetry | None) -> Graph:
    """A graph that serves for the truth of the term alone. With a symmetry, like units are sorted first."""
    forgets = Forgetting(Steps(task.system, task.group), task.group, term)

    def representative(states: Array) -> Array:
        return forgets(symmetry(states) if symmetry else states)

    graph = explore(task.system, task.group, task.max_states, task.stop, (), task.progress, representative)
    graph.reductions = (COUNTING, "forgetting") if symmetry else ("forgetting",)
    return graph


def _masks(rows: Array) -> list[int]:
    """A mask for each row of a Boolean matrix."""
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(rows, axis=1, bitorder="little")]


def _rows(masks: Sequence[int], count: int) -> Array:
    """A row of `count` zeros and ones for each mask."""
    width = (count + 7) // 8
    packed = np.frombuffer(b"".join(mask.to_bytes(width, "little") for mask in masks), np.uint8)
    return np.unpackbits(packed.reshape(len(masks), width), axis=1, count=count, bitorder="little")


def _columns(masks: Sequence[int], count: int) -> Array:
    """For each of `count` states, a row of bytes with its bit of every mask."""
    rows = _rows([*masks, *[0] * (-len(masks) % 8)], count).reshape(-1, 8, count)
    packed = rows[:, 0].copy()
    for bit in range(1, 8):
        packed += packed
        packed += rows[:, bit]
    return np.ascontiguousarray(packed.T)


class Forgetting:
    """Maps states to their representatives. Their matrix has a row for each variable of the group, then any clocks."""

    def __init__(self, steps: Steps, group: Group, term: int) -> None:
        self._steps = steps
        self._row = {variable: row for row, variable in enumerate(group.variables)}
        self._listed_rows = [self._row[variable] for variable in steps.of]
        # A variable that is not listed always counts as relevant, and so does all that its events read.
        setting_unlisted = [event for event in group.events if not steps.of.keys() >= set(event.writes())]
        self._roots = [term, *(each for event in setting_unlisted for each in event.terms())]
        for moment in group.moments:
            self._roots += [moment.guard, *(value for _, value in moment.assignments)]
        self._rates = []
        for event in group.events:
            numbers = [event.rate, *(outcome.probability for outcome in event.outcomes)]
            self._rates.append([number for number in numbers if steps.reads(number)])
        asked = [*self._roots, *(step.condition for own in steps.of.values() for step in own)]
        asked += [number for numbers in self._rates for number in numbers]
        immediate = [each for event in group.events if event.priority is not None for each in event.terms()]
        self._nodes = nodes_below(steps, [*asked, *immediate])
        self._cascades = Cascades(steps, self._nodes)
        # The truth of a settled input of an open AND or OR goes without saying.
        telling = set(asked).union(*(node.arguments for node in self._nodes if node.kind in ("atleast", OPAQUE)))
        self._telling = [node.term for node in self._nodes if node.term in telling and node.kind != OPAQUE]
        self._branching = [node.term for node in self._nodes if node.kind != "not" or node.term in telling]
        self._numbers: dict[bytes, int] = {}  # of the signatures
        self._first_states: Array = np.empty((0, 0))
        self._has_helped = False

    def __call__(self, states: Array) -> Array:
        count = states.shape[1]
        if not count or (len(self._numbers) > _TRIAL and not self._has_helped):
            return states
        now = self._present(states)
        if self._open_undrawn(now):
            return self._merged_starts(now, states)
        future, relevance, stuck = self._settle(now)
        settled = self._matrix(now, states)
        numbers = self._number(self._signatures(now, future, relevance, stuck, settled), settled)
        representatives: Array = self._first_states[numbers].T.astype(np.float64, order="C")
        if not self._has_helped:
            (is_open,) = _rows([future.is_open(self._roots[0])], count).view(bool)
            self._has_helped = not np.array_equal(representatives[:, is_open], states[:, is_open])
        return representatives

    def _open_undrawn(self, now: Outlook) -> bool:
        """Lets a variable whose start is still to be drawn have each of its starting values. Tells if there is one."""
        changed = 0
        for variable, masks in now.values.items():
            if undrawn := now.everywhere ^ functools.reduce(operator.or_, masks.values()):
                for value, _ in self._steps.system.variables[variable].initial:
                    masks[value] |= undrawn
                changed |= 1 << variable
        now.update(changed)
        return bool(changed)

    def _merged_starts(self, now: Outlook, states: Array) -> Array:
        """Half-drawn starts are no states yet, so no event fires in them, and none is kept."""
        future = now.after(self._steps.of)
        firsts: dict[bytes, int] = {}
        signatures = self._signatures(now, future, self._relevance(future), 0, states)
        return states[:, [firsts.setdefault(signature, column) for column, signature in enumerate(signatures)]]

    def _relevance(self, future: Outlook) -> Relevance:
        return future.relevance(dict.fromkeys(self._roots, future.everywhere), {}, self._steps.of, self._rates)

    def _present(self, states: Array) -> Outlook:
        values = {}
        for variable, own in self._steps.values.items():
            masks = _masks(states[self._row[variable]] == np.array(own)[:, None])
            values[variable] = dict(zip(own, masks))
        return Outlook(self._nodes, values, (1 << states.shape[1]) - 1)

    def _settle(self, now: Outlook) -> tuple[Outlook, Relevance, int]:
        """Runs the immediate events. Returns the outlook then, what matters, and where nothing may be forgotten.

        A state that still waits for an event that does not matter must stay whole, or that event would seem a loop.
        """
        everywhere = now.everywhere
        pause = self._cascades.run(now, {}, {})
        for passes in range(_MOST_PASSES + 1):
            future = now.after(self._steps.of)
            relevance = self._relevance(future)
            if not pause.choosing or passes == _MOST_PASSES:
                break
            idle = {variable: everywhere ^ relevance.variables.get(variable, 0) for variable in self._steps.of}
            pause = self._cascades.run(now, idle, self._cascades.orderless(now, relevance.variables))
            if not pause.moved:
                return future, relevance, pause.stuck
        return future, relevance, pause.stuck | pause.choosing

    def _matrix(self, now: Outlook, states: Array) -> Array:
        """The states after their immediate events."""
        matrix = states.astype(np.int32 if len(self._listed_rows) == len(states) else np.float64)
        pairs = [(variable, value) for variable in self._cascades.variables for value in now.values[variable]]
        rows = _rows([now.values[variable][value] for variable, value in pairs], states.shape[1])
        for (variable, value), row in zip(pairs, rows.view(bool)):
            np.putmask(matrix[self._row[variable]], row, value)
        return matrix

    def _signatures(
        self, now: Outlook, future: Outlook, relevance: Relevance, whole: int, settled: Array
    ) -> list[bytes]:
        asked: Masks = relevance.asked
        masks = [whole]
        for variable, values in now.values.items():
            shown = relevance.variables.get(variable, 0) | whole
            masks += [mask & shown for mask in values.values()]
        masks += [asked.get(term, 0) & future.is_open(term) for term in self._branching]
        masks += [asked.get(term, 0) & ~future.may_fail[term] for term in self._telling]
        table = _columns(masks, settled.shape[1])
        if len(self._listed_rows) < len(settled):
            unlisted = np.delete(settled, self._listed_rows, axis=0) + 0.0  # which takes the sign off a zero
            table = np.hstack([table, np.ascontiguousarray(unlisted.T).view(np.uint8)])
        signatures: list[bytes] = table.view(f"V{table.shape[1]}").ravel().tolist()
        return signatures

    def _number(self, signatures: list[bytes], states: Array) -> Array:
        """The number of each signature. The first state of a new one is kept."""
        known = self._numbers
        first_new = len(known)
        numbers = np.array([known.setdefault(signature, len(known)) for signature in signatures])
        if len(known) > len(self._first_states):
            kept = self._first_states
            bytes_each = len(signatures[0]) + states.itemsize * len(states) + 150
            limits.require_memory(2 * len(known) * bytes_each, f"a graph of over {len(known):,} states")
            self._first_states = np.empty((2 * len(known), len(states)), states.dtype)
            self._first_states[:first_new] = kept[:first_new].reshape(first_new, len(states))
        highest_before = np.maximum.accumulate(np.concatenate([[first_new - 1], numbers[:-1]]))
        self._first_states[first_new : len(known)] = states[:, numbers > highest_before].T
        return numbers
