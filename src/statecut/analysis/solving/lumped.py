"""An engine for the truth of one condition alone, whose parts forget what can no longer matter to it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import replace

from statecut import limits
from statecut.analysis.solving.counting import CountedPart, counting, gathered
from statecut.analysis.solving.engine import SHARED, Engine, Settings
from statecut.analysis.solving.parts import ChainPart, Part, When, require_markov
from statecut.analysis.solving.untied import is_wide, small_graph, untied_model
from statecut.errors import LimitError, StatecutError, TooLargeError, UndefinedError
from statecut.kernels import Array
from statecut.language.terms import FALSE
from statecut.markov.aftermath import without_aftermath
from statecut.markov.chain import Method
from statecut.markov.consequences import untied, without_constants
from statecut.markov.counting import Task, counted_graph, find_symmetry
from statecut.markov.explore import explore
from statecut.markov.forgetting import can_forget, forgetful_graph
from statecut.markov.graph import Graph
from statecut.markov.split import Group, influencing, join
from statecut.markov.steps import Steps
from statecut.model.system import System

_UNASKED_GRAPH = 200_000  # states, up to which the whole graph under dynamic gates is built without being asked for
_UNASKED_VALUES = 20_000_000  # those states, times the variables and the flags of their causes


class LumpedPart(ChainPart):
    """Its states tell only what its engine's condition can still depend on."""

    def __init__(self, engine: LumpedEngine, group: Group) -> None:
        settings = engine.settings
        super().__init__(engine.system, group, settings.max_states, settings.progress, engine.is_settled)
        self._engine = engine

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            try:
                require_markov(self.system, self.group)
                self._graph = self._explored()
            except StatecutError as error:
                self._graph = error.with_traceback(None)  # which would keep the states alive
        return super().graph

    def _explored(self) -> Graph:
        task = Task(self.system, self.group, self.max_states, FALSE, self._engine.leaves(self.group), (), self.progress)
        symmetry = find_symmetry(task)
        if can_forget(self.system, self.group):
            return forgetful_graph(task, self._engine.term, symmetry)
        if symmetry:
            return counted_graph(task, symmetry)
        return explore(self.system, self.group, self.max_states, progress=self.progress)

    def distribution(self, times: When | None) -> tuple[Array, Method]:
        rows, method = super().distribution(times)
        return rows, self.graph.named(method)


class LumpedEngine(Engine):
    """It serves for its one `term` over time, and tells nothing of single faults."""

    def __init__(self, system: System, settings: Settings, term: int, settled: bool = False) -> None:
        super().__init__(system, settings, [term], settled=settled)
        self.term = term

    def _chain(self, group: Group) -> ChainPart:
        return LumpedPart(self, group)

    def afresh(self, terms: Iterable[int] | None, settled: bool) -> Engine:
        return LumpedEngine(self.system, self.settings, self.term, settled)

    def leaves(self, group: Group) -> list[int]:
        """The largest terms of its condition that read one of the parts in a group."""
        terms = self.system.terms
        homes = {self.part_of[variable] for variable in group.variables}
        below = terms.below([self.term], lambda term: self.home(term) != SHARED)
        return [term for term in below if self.home(term) in homes]


def lumped(engine: Engine, term: int) -> LumpedEngine | None:
    """An engine for one condition, if that reads a part which is worth lumping."""
    if engine.is_settled or engine.system.joint_starts:
        return None
    parts = [engine.parts[number] for number in engine.parts_of([term])]
    if not any(_is_worth_lumping(part, engine) for part in parts):
        return None
    system = engine.system
    group = influencing(system, join(part.group for part in parts), system.terms.support([term]))
    system, term = _simplified(system, group, term)
    found = LumpedEngine(system, engine.settings, term)
    found.term = gathered(found, term)
    found.warnings = engine.warnings
    return found


def _has_gates(group: Group) -> bool:
    return any(event.implied for event in group.events)


def _is_worth_lumping(part: Part, engine: Engine) -> bool:
    """Under dynamic gates, that is so even if a large graph is at hand."""
    allowed = engine.settings.max_states
    if not is_wide(part.group, allowed) or (part.is_explored and part.size <= small_graph(allowed)):
        return False
    is_counted = any(isinstance(each, CountedPart) and each.group is part.group for each in engine.counted.values())
    if (part.is_explored or is_counted) and not _has_gates(part.group):
        return False
    return can_forget(engine.system, part.group)


def _simplified(system: System, group: Group, term: int) -> tuple[System, int]:
    """A system with fewer ties, and a condition in it with the truth of the term. Each step may allow another."""
    system = replace(system, rewards={})
    while True:
        before = (group.events, term)
        if model := untied(system, group):
            system = model.system
            term = model.rewritten(term)
            group = Group(group.variables + model.added, tuple(system.events), group.moments)
        group, term = without_constants(system, group, term)
        group = without_aftermath(system, group, term)
        group = influencing(system, group, system.terms.support([term]))
        if (group.events, term) == before:
            return replace(system, events=list(group.events)), term


def smallest_model(engine: Engine, term: int) -> tuple[Engine, int]:
    """An engine and a condition in it that serve for nothing but the probabilities of the term."""
    if model := untied_model(engine, [term]):
        engine = model.engine
        term = model.rewritten(term)
    if smaller := lumped(engine, term):
        return smaller, smaller.term
    return counting(engine, term)


def unasked_limit(engine: Engine, term: int) -> TooLargeError | None:
    """Explores the wide parts under dynamic gates that a condition reads. An error if one is too large to do unasked.

    The condition's probabilities need no such graph, so only cut sets and the count of states are at stake.
    """
    for number in engine.parts_of([term]):
        part = engine.parts[number]
        if not isinstance(part, ChainPart) or part.is_explored or not is_wide(part.group, part.max_states):
            continue
        if _has_gates(part.group) and can_forget(engine.system, part.group) and not _is_modest(part):
            what = "the graph with every combination of faults is too large"
            if part.max_states <= _UNASKED_GRAPH:
                return limits.too_many_states(what, part.max_states)
            cause = f"{what} to build unasked, with over {_UNASKED_GRAPH:,} states"
            return TooLargeError(cause, remedy="Name 'cuts' in --measures to try it all the same.")
    return None


def within_unasked_limit(engine: Engine, term: int) -> Engine:
    """An engine for a condition, for which a part is too large as soon as it is too large to explore unasked."""
    most = min(engine.settings.max_states, _UNASKED_GRAPH, _UNASKED_VALUES // len(engine.causal_system.variables))
    settings = replace(engine.settings, max_states=max(most, 1))
    modest = Engine(engine.system, settings, [term])
    modest.warnings = engine.warnings
    return modest


def _is_modest(part: ChainPart) -> bool:
    """Whether a part has few enough states, as it is or with like units counted. It keeps a graph of the first kind."""
    task = Task(part.system, part.group, min(part.max_states, _UNASKED_GRAPH), FALSE)
    steps = Steps(part.system, part.group)
    try:
        if steps.least_states() <= task.max_states and _explore_within(part, task.max_states):
            return True
        symmetry = find_symmetry(task)
    except UndefinedError:  # each measure says so itself
        return True
    if symmetry is None:
        return False
    like = {row for family in symmetry.families for row in family.ravel().tolist()}
    like_variables = {variable for row, variable in enumerate(part.group.variables) if row in like}
    if steps.least_states(ignored=like_variables) <= small_graph(task.max_states):
        with contextlib.suppress(LimitError):
            counted_graph(task, symmetry)
            return True
    return False


def _explore_within(part: ChainPart, most: int) -> bool:
    """False if the part has more states, and it is then left as it was."""
    allowed = part.max_states
    part.max_states = most
    try:
        _ = part.graph
    except LimitError:
        part.forget()
        return False
    finally:
        part.max_states = allowed
    return True
