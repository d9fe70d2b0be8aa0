"""An independent part of a system: its states, and their probabilities."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from statecut.errors import LimitError, Place, StatecutError, UndefinedError
from statecut.kernels import EPSILON, Array
from statecut.language.terms import Program
from statecut.logic.fault_sets import FaultSets
from statecut.markov.chain import Chain, Method
from statecut.markov.course import Course, Income, Span
from statecut.markov.cycle import settled_start
from statecut.markov.explore import Progress, explore
from statecut.markov.graph import Graph
from statecut.markov.long_run import limiting
from statecut.markov.scheduled import with_clocks
from statecut.markov.split import Group
from statecut.markov.transient import Transient, transient
from statecut.model.lifetimes import Lifetime, is_markov, no_limit
from statecut.model.system import System
from statecut.model.timeline import Schedule

CLOSED_FORM = Method("closed form", 8 * EPSILON)
Pairs = list[tuple[int, int]]  # a class before a change, and the class after it
_MOST_WATCHED = 32  # sums over states; beyond that every state is kept accurate


@dataclass(frozen=True)
class Snapshots:
    """Stands in for times: `count` cases, in each of which the parts are independent and have known distributions."""

    count: int
    of: Callable[[Part], tuple[Array, Method]]

    def __len__(self) -> int:
        return self.count


When = Array | Snapshots


def require_markov(system: System, group: Group) -> None:
    for index in group.variables:
        variable = system.variables[index]
        if not is_markov(variable.lifetime):
            cause = (
                f"'{variable.name}' has no constant rates, so it cannot share a Markov chain with other parts or events"
            )
            raise UndefinedError(cause, variable.place, "Use 'statecut simulate'.")


def require_untimed(system: System, group: Group, form: str) -> None:
    for moment in group.moments:
        what = "the phases" if moment.owner is None else f"the periodic test of '{system.variables[moment.owner].name}'"
        remedy = "'statecut export states' and 'statecut export graph' do show what happens at fixed times."
        raise UndefinedError(
            f"{form} cannot carry {what}, which is no event with a constant rate", moment.place, remedy
        )


class _Content(NamedTuple):
    """An array in a form that can be hashed."""

    data: bytes
    dtype: np.dtype[np.generic]

    def array(self) -> Array:
        return np.frombuffer(self.data, self.dtype).copy()


@lru_cache(256)
def _small_solution(spent: bool, *contents: _Content) -> Transient:
    """Kept by content: like parts have one solution, and so has a part that a change of a parameter did not touch."""
    starts, targets, rates, initial, times = (content.array() for content in contents)
    return transient(Chain(starts, targets, rates, initial), times, None, spent)


class _Crossings(NamedTuple):
    """The transitions between different classes. For each: the position of its pair, its source and its rate."""

    pairs: Pairs
    pair_of: Array
    sources: Array
    rates: Array


def _crossings(labels: Array, chain: Chain) -> _Crossings:
    classes = int(labels.max()) + 1
    sources = chain.sources
    crossing = np.flatnonzero(labels[sources] != labels[chain.targets])
    before = labels[sources[crossing]].astype(np.int64)
    after = labels[chain.targets[crossing]]
    codes, pair_of = np.unique(before * classes + after, return_inverse=True)
    pairs = [divmod(code, classes) for code in codes.tolist()]
    return _Crossings(pairs, pair_of, sources[crossing], chain.rates[crossing])


class ChainPart:
    """A part that is explored and solved as a Markov chain. Nothing is done before it is asked for.

    One that `is_settled` has its time 0 at the start of a late cycle.
    """

    def __init__(
        self, system: System, group: Group, max_states: int, progress: Progress | None, is_settled: bool = False
    ) -> None:
        self.system = system
        self.group = group
        self.max_states = max_states
        self.progress = progress
        self.is_settled = is_settled
        self.most_work: float | None = None  # for the search of its settled cycle
        self.watch: list[Array] | None = []  # the sums over states that need relative accuracy; None for all states
        self.wants_spent = False  # whether the time spent in each state is solved for too
        self._graph: Graph | StatecutError | None = None
        self._solved: dict[bytes, Transient] = {}
        self._limit: tuple[Array, Method] | None = None

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            try:
                require_markov(self.system, self.group)
                rewards = [reward for reward in self.system.rewards.values() if reward.amounts]
                self._graph = explore(self.system, self.group, self.max_states, rewards=rewards, progress=self.progress)
            except StatecutError as error:
                self._graph = error.with_traceback(None)  # which would keep the states alive
        if isinstance(self._graph, StatecutError):
            raise self._graph
        return self._graph

    def refuse(self, error: StatecutError) -> None:
        """Spares an exploration that is known to end in this error."""
        self._graph = error

    def forget(self) -> None:
        """Has the graph explored again, from the system's starts as they then are. Nothing may be solved yet."""
        self._graph = None

    @cached_property
    def schedules(self) -> set[Schedule]:
        """Those at whose instants it jumps."""
        return self.system.timeline.schedules_of(with_clocks(self.system, self.group).moments)

    @property
    def is_timed(self) -> bool:
        return self.is_settled or bool(self.graph.schedules)

    @cached_property
    def _start(self) -> Span | None:
        return settled_start(self.graph, self.most_work) if self.is_settled else None

    @cached_property
    def course(self) -> Course:
        return Course(self.graph, start=self._start)

    def accumulate(self, income: Income, times: Array) -> tuple[Array, Method]:
        """A row for each time, with the expected sums so far."""
        course = Course(self.graph, income, self._start)
        solved = course.solve(times, for_sums=True)
        return solved.earned, course.method(solved.error)

    @cached_property
    def fastest_rate(self) -> float:
        return float(self.graph.chain.exits.max(initial=0))

    @cached_property
    def clock_values(self) -> Array | None:
        """A row for each clock and a column for each state, if the part has the clocks."""
        clocks = self.system.timeline.clocks
        if not clocks or clocks[0] not in self.graph.search.stepper.row:
            return None
        return np.array(self.evaluate([self.system.terms.variable(clock) for clock in clocks], Place()))

    @property
    def is_explored(self) -> bool:
        return isinstance(self._graph, Graph)

    @property
    def size(self) -> int:
        return self.graph.chain.size

    @property
    def transitions(self) -> int:
        return len(self.graph.chain.rates)

    def extent(self, states: Array | None = None) -> tuple[int, int | None]:
        """The numbers of the model's states and transitions that a mask of its states, or all of them, stand for."""
        if states is None:
            return self.size, self.transitions
        return int(states.sum()), int(np.diff(self.graph.chain.starts)[states].sum())

    @cached_property
    def faults(self) -> list[int]:
        """The variables that can be faults, in the order of their bits."""
        return [index for index in self.group.variables if self.system.variables[index].failed]

    @cached_property
    def fault_sets(self) -> FaultSets:
        terms = [self.system.fault(index) for index in self.faults]
        return FaultSets(self.evaluate(terms, Place()), self.size)

    def evaluate(self, terms: Sequence[int], place: Place) -> list[Array]:
        return self.graph.evaluate(terms, place)

    def sound_state(self) -> int | None:
        """The first state without a fault."""
        values = dict(zip(self.group.variables, self.graph.states(0, 1)[:, 0].tolist()))
        if not any(values[index] in self.system.variables[index].failed for index in self.faults):
            return 0
        sets = self.fault_sets
        return int(np.argmax(sets.pattern_of == 0)) if sets.patterns[0] == 0 else None

    def keep_accurate(self, weights: Sequence[Array] | None) -> None:
        """Asks that these sums over states, or with None all states, get relative accuracy."""
        if self.watch is None:
            return
        if weights is None or len(self.watch) + len(weights) > _MOST_WATCHED or self.size <= 500:
            self.watch = None
        else:
            new = [each for each in weights if not any(np.array_equal(each, old) for old in self.watch)]
            if not new:
                return
            self.watch += new
        self._solved = {}
        self._limit = None

    def solve(self, times: Array) -> Transient:
        key = times.tobytes()
        if key not in self._solved or (self.wants_spent and self._solved[key].spent is None):
            self._solved = dict(list(self._solved.items())[:1])  # the first times asked for are the user's
            self._solved[key] = self._solve_afresh(times)
        return self._solved[key]

    def _solve_afresh(self, times: Array) -> Transient:
        chain = self.graph.chain
        if self.is_timed:
            solved = self.course.solve(times)
            return Transient(solved.rows, None, self.course.method(solved.error))
        if chain.size > 50 or chain.size * len(times) > 20_000:
            return transient(chain, times, self.watch, self.wants_spent, self.progress)
        arrays = (chain.starts, chain.targets, chain.rates, chain.initial, times)
        contents = [_Content(array.tobytes(), array.dtype) for array in arrays]
        return _small_solution(self.wants_spent, *contents)

    def distribution(self, times: When | None) -> tuple[Array, Method]:
        """A row for each time, or for None one row with the limit."""
        if isinstance(times, Snapshots):
            return times.of(self)
        if times is not None:
            solved = self.solve(times)
            return solved.at, solved.method
        if self.graph.schedules:
            raise no_limit()
        self._limit = self._limit or limiting(self.graph.chain, self.watch)
        limit, method = self._limit
        return limit[None, :], method

    @cached_property
    def resting_time(self) -> float:
        """A time after which nothing changes any more. Small chains are cheap at any time, and need none."""
        chain = self.graph.chain
        if chain.size <= 100 or not len(chain.rates):
            return np.inf
        moving = chain.exits > 0
        if (chain.recurrent() & moving).any():
            if chain.size <= 1000:
                return np.inf
            raise LimitError(f"a part of {chain.size:,} states never comes to rest", remedy="Try 'statecut simulate'.")
        time = 64 / float(chain.exits[moving].min())
        while transient(chain, np.array([time]), [moving]).at[0] @ moving > 1e-30:
            time *= 4
        return time

    def changes(self, labels: Array, horizon: float) -> Pairs:
        """The pairs of different classes that some transition, or some jump before the horizon, joins."""
        return list(dict.fromkeys([*self.flow_changes(labels), *self.jump_changes(labels, horizon)]))

    def flow_changes(self, labels: Array) -> Pairs:
        return _crossings(labels, self.graph.chain).pairs

    def jump_changes(self, labels: Array, horizon: float, schedule: Schedule | None = None) -> Pairs:
        """With a `schedule`, only the jumps at its instants."""
        found: Pairs = []
        for due, jump in self.graph.jumps.items():
            begun = self.is_settled or all(each.begins_before(horizon) for each in due)
            if begun and (schedule is None or schedule in due):
                found += _crossings(labels, jump.moves).pairs
        return list(dict.fromkeys(found))

    def flows(self, labels: Array, times: Array) -> tuple[Pairs, Array]:
        """The pairs of `flow_changes`, and a row for each with its frequency at each time."""
        pairs, pair_of, sources, rates = _crossings(labels, self.graph.chain)
        if self.size * len(pairs) <= 100_000:
            leaving = np.zeros((len(pairs), self.size))
            np.add.at(leaving, (pair_of, sources), rates)
            return pairs, leaving @ self.solve(times).at.T
        rows = [np.bincount(pair_of, row[sources] * rates, len(pairs)) for row in self.solve(times).at]
        return pairs, np.array(rows).reshape(len(times), len(pairs)).T

    def sequence(self, state: int) -> list[str]:
        return self.graph.sequence(state)


class LifetimePart:
    """A component with a closed form. State 0 is working and state 1 is failed."""

    is_explored = True
    resting_time = np.inf
    clock_values = None
    _FAULT_SETS_BY_SIZE: ClassVar = {
        1: FaultSets([np.array([False])], 1),
        2: FaultSets([np.array([False, True])], 2),
    }

    def __init__(self, system: System, group: Group, lifetime: Lifetime) -> None:
        self.system = system
        self.group = group
        self.lifetime = lifetime
        self.faults = list(group.variables)
        self.size = 2 if lifetime.can_be_failed() else 1
        self.transitions = int(lifetime.can_fail()) + int(lifetime.recovers(np.inf))
        self.fault_sets = self._FAULT_SETS_BY_SIZE[self.size]
        self.fastest_rate = lifetime.fastest_rate
        self.schedules = {lifetime.schedule} if lifetime.schedule else set()

    @property
    def own_fault(self) -> int | None:
        """The term that it has failed, unless a common cause or a repair stage makes that more than a comparison."""
        system = self.system
        term = system.scope.faults.get(system.variables[self.faults[0]].name)
        return term if term is not None and system.terms.operator[term] == "eq" else None

    def evaluate(self, terms: Sequence[int], place: Place) -> list[Array]:
        system = self.system
        pool = system.terms
        own = self.faults[0]
        states = np.arange(self.size, dtype=float)
        if list(terms) == [self.own_fault]:
            return [states == 1]

        def column(index: int) -> Array | np.float64:
            return states if index == own else np.float64(system.variables[index].initial[0][0])

        values = Program(pool, terms).run(column)
        results = []
        for term in terms:
            result = np.broadcast_to(values[term], states.shape)
            if not np.isfinite(result).all():
                raise UndefinedError(f"'{system.show(term)[:200]}' is undefined", place, "Look for a division by zero.")
            results.append(result.astype(bool if pool.boolean[term] else float))
        return results

    def extent(self, states: Array | None = None) -> tuple[int, int | None]:
        return self.size, self.transitions

    def sound_state(self) -> int:
        return 0

    def keep_accurate(self, weights: Sequence[Array] | None) -> None:
        """A closed form is accurate in both states."""

    def distribution(self, times: When | None) -> tuple[Array, Method]:
        if isinstance(times, Snapshots):
            return times.of(self)
        if times is None:
            return np.array([self.lifetime.long_run()])[:, : self.size], CLOSED_FORM
        method = CLOSED_FORM
        if self.schedules:
            method = replace(method, error=4 * method.error + self.lifetime.timing_error(times))
        return self.lifetime.at(times).T[:, : self.size], method

    def flow_changes(self, labels: Array) -> Pairs:
        changes = self.changes(labels, np.inf)
        return changes[:1] if self.lifetime.jumps else changes

    def jump_changes(self, labels: Array, horizon: float, schedule: Schedule | None = None) -> Pairs:
        if not self.lifetime.jumps or (schedule is not None and schedule not in self.schedules):
            return []
        return self.changes(labels, horizon)[1:]

    def changes(self, labels: Array, horizon: float) -> Pairs:
        """The failure, and then the recovery, as far as they can happen and change the class."""
        working = int(labels[0])
        failed = int(labels[-1])
        if working == failed:
            return []
        found = []
        if self.lifetime.can_fail():
            found.append((working, failed))
        if self.lifetime.recovers(horizon):
            found.append((failed, working))
        return found

    def flows(self, labels: Array, times: Array) -> tuple[Pairs, Array]:
        working = int(labels[0])
        failed = int(labels[-1])
        if working == failed or not self.transitions:
            return [], np.empty((0, len(times)))
        return [(working, failed), (failed, working)], self.lifetime.flows(times)

    def sequence(self, state: int) -> list[str]:
        if state == 0:
            return []
        name = self.system.variables[self.faults[0]].name
        return [f"{name} fails" if self.lifetime.can_fail() else f"{name} fails on demand"]


Part = ChainPart | LifetimePart
