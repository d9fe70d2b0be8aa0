"""A reachable state graph: its chain, the values in its states, and the shortest way to each."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from statecut.errors import ModelError, Place
from statecut.kernels import Array
from statecut.language.terms import Program
from statecut.markov.chain import Chain, Method, combined
from statecut.markov.reduction import Removal
from statecut.markov.starts import Start
from statecut.markov.stepper import Stepper
from statecut.markov.table import StateTable
from statecut.model.timeline import Schedule

if TYPE_CHECKING:
    from statecut.markov.symmetry import Symmetry

COUNTING = "counting of like units"

# Maps each column of a state matrix to a state with the same future, as far as anything that is asked can tell.
Representative = Callable[[Array], Array]


class Jump(NamedTuple):
    """Where each state leads at an instant, with probabilities for rates, and what immediate events earn on the way."""

    moves: Chain
    earnings: Mapping[str, Array]


class Choices(NamedTuple):
    """Moves out of instant states in which several events are enabled, with an entry in each array for each move."""

    sources: Array
    events: Array
    targets: Array
    weights: Array


class Settling(NamedTuple):
    """Some removed instant states, and for each reward what a visit to each of them earns."""

    removal: Removal
    earnings: Mapping[str, Array]


@dataclass(eq=False)
class Search:
    """The breadth-first tree over all states met, those that take no time included."""

    stepper: Stepper
    table: StateTable
    starts: Sequence[Start]
    representative: Representative | None = None
    seeds: Array = field(default_factory=lambda: np.empty(0, np.int32))  # the state that each combination starts in
    scheduled: dict[frozenset[Schedule], Array] = field(default_factory=dict)  # each state's successor at an instant
    parent: Array = field(default_factory=lambda: np.empty(0, np.int32))
    move: Array = field(default_factory=lambda: np.empty(0, np.int32))
    symmetry: Symmetry | None = None  # by which each state stands for many

    def way(self, state: int, most: int | None = None) -> list[int]:
        """The states after the first on a shortest way to this one, or the last `most` of them."""
        states: list[int] = []
        while self.parent[state] >= 0 and len(states) != most:
            states.append(state)
            state = int(self.parent[state])
        return states[::-1]

    def sequence(self, state: int) -> list[str]:
        """The names of the events on a shortest way. A component may also be failed from the start."""
        stepper = self.stepper
        way = self.way(state)
        origin = int(self.parent[way[0]]) if way else state
        return self.demands(self.values(origin)) + [stepper.moves[self.move[each]].name for each in way]

    def demands(self, start: Array) -> list[str]:
        """The failures that a starting state has already."""
        variables = (self.stepper.system.variables[self.stepper.variables[row]] for row in np.flatnonzero(start))
        return [f"{variable.name} fails on demand" for variable in variables if len(variable.initial) > 1]

    def values(self, state: int) -> Array:
        return self.table.unpack(slice(state, state + 1))[:, 0]

    def where(self, state: int) -> str:
        """The state and the way to it, for a message."""
        steps = []
        for name, run in itertools.groupby(self.sequence(state)):
            count = len(list(run))
            steps.append(name if count == 1 else f"{name} x {count}")
        if len(steps) > 24:
            steps = [*steps[:12], f"({len(steps) - 24} more)", *steps[-12:]]
        way = f"Reached by: {' -> '.join(steps)}" if steps else "This is the initial state."
        return f"In the state: {self.stepper.describe(self.values(state))}\n{way}{self.caveat(state)}"

    def caveat(self, state: int) -> str:
        """What must be said after the way to a state, if that leads through merged states."""
        if self.parent[state] < 0 or not self.representative:
            return ""
        if self.symmetry:
            return " (where a unit may stand for any like one)"
        return " (or a way to the same effect, without some immediate events)"

    def error(self, state: int, cause: str, place: Place, remedy: str) -> ModelError:
        return ModelError(cause, place, f"{self.where(state)}\n{remedy}")


@dataclass(eq=False)
class Graph:
    """The chain over the states that take time. `kept` gives their numbers in the search, where those differ."""

    search: Search
    chain: Chain
    stopped: Array
    fired: set[str]
    earnings: dict[str, Array]  # for each reward, the rate of earning by events in each state
    opening: dict[str, float] = field(default_factory=dict)  # what immediate events earn at time 0
    kept: Array | None = None
    race: str = ""  # a state in which the order of simultaneous events matters
    settlings: Sequence[Settling] = ()
    single_degrees: Array | None = None  # where like units are counted: the transitions of each state if they were not
    reductions: tuple[str, ...] = ()  # the names of the ways in which its states were merged, unless only by counting

    def named(self, method: Method) -> Method:
        """The method of a solution on this graph, with the way in which its states were lumped, if they were."""
        for reduction in (COUNTING,) if self.search.symmetry else self.reductions:
            method = combined([method], reduction)
        return method

    @cached_property
    def jumps(self) -> dict[frozenset[Schedule], Jump]:
        """What happens when each set of schedules is due."""
        kept = slice(None) if self.kept is None else self.kept
        return {due: self.landing(targets[kept]) for due, targets in self.search.scheduled.items()}

    @property
    def schedules(self) -> set[Schedule]:
        return set().union(*self.search.scheduled)

    def landing(self, states: Array) -> Jump:
        """A row for each of some states of the search: where it is once the immediate events are over."""
        count = len(states)
        moves = Chain(np.arange(count + 1), states, np.ones(count), np.zeros(count))
        earnings = {name: np.zeros(count) for name in self.earnings}
        if not self.settlings:
            return Jump(moves, earnings)
        first = self.settlings[0].removal
        width = len(first.gone)
        is_dense = isinstance(first.onward, np.ndarray)
        matrix = moves.dense(width) if is_dense else moves.sparse(width)
        for removal, per_visit in self.settlings:
            passing = matrix[:, removal.gone]
            earnings = {name: earned + passing @ per_visit[name] for name, earned in earnings.items()}
            matrix = matrix[:, ~removal.gone] + passing @ removal.onward
        initial = np.zeros(count)
        moves = Chain.of_dense(matrix, initial) if is_dense else Chain.of_sparse(matrix, initial)
        return Jump(moves, earnings)

    def in_search(self, state: int) -> int:
        return state if self.kept is None else int(self.kept[state])

    def sequence(self, state: int) -> list[str]:
        return self.search.sequence(self.in_search(state))

    def states(self, start: int, stop: int) -> Array:
        numbers = slice(start, stop) if self.kept is None else self.kept[start:stop]
        return self.search.table.unpack(numbers)

    def evaluate(self, terms: Sequence[int], place: Place) -> list[Array]:
        """Each term's value in every state. An undefined value is an error at `place`."""
        stepper = self.search.stepper
        size = self.chain.size
        pool = stepper.system.terms
        program = Program(pool, terms)
        results = [np.empty(size, bool if pool.boolean[term] else float) for term in terms]
        step = max(256, min(32768, 4_000_000 // (len(program) + len(stepper.variables) + 1)))
        for start in range(0, size, step):
            values = program.run(stepper.reader(self.states(start, start + step)))
            for term, result in zip(terms, results):
                if values[term].dtype != bool and not np.isfinite(values[term]).all():
                    state = self.in_search(start + int(np.isfinite(values[term]).argmin()))
                    cause = f"'{stepper.system.show(term)[:200]}' is undefined"
                    raise self.search.error(state, cause, place, "Look for a division by zero or a bad logarithm.")
                result[start : start + step] = values[term]
        return results
