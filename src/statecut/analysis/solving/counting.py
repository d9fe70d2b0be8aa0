"""An engine for some terms in which the like units of large parts are counted."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from statecut import limits
from statecut.analysis.solving.engine import SHARED, Engine
from statecut.analysis.solving.parts import ChainPart, When, require_markov
from statecut.errors import Place, TooLargeError
from statecut.kernels import Array
from statecut.language.terms import FALSE
from statecut.logic.fault_sets import FaultSets
from statecut.markov.chain import Method
from statecut.markov.counting import Task, find_symmetry, single_states, smallest_graph
from statecut.markov.graph import Graph
from statecut.markov.split import Group
from statecut.model.system import Reward

if TYPE_CHECKING:
    from statecut.markov.symmetry import Symmetry

_LARGEST_JOINT = 2_000_000  # states


class CountedPart(ChainPart):
    """Each state stands for all that differ from it in the order of like units. It refuses to tell those apart."""

    def __init__(self, plain: ChainPart, graph: Graph) -> None:
        super().__init__(plain.system, plain.group, plain.max_states, plain.progress, plain.is_settled)
        assert graph.search.symmetry is not None
        self.symmetry: Symmetry = graph.search.symmetry
        self._graph = graph

    def _refusal(self) -> TooLargeError:
        return limits.too_many_states("the state graph is too large unless like units are counted", self.max_states)

    def evaluate(self, terms: Sequence[int], place: Place) -> list[Array]:
        if not all(self.symmetry.keeps(term) for term in terms):
            raise self._refusal()
        return super().evaluate(terms, place)

    @cached_property
    def fault_sets(self) -> FaultSets:
        raise self._refusal()

    def sound_state(self) -> int | None:
        some_fault = self.system.terms.make("or", *(self.system.fault(index) for index in self.faults))
        (is_faulty,) = self.graph.evaluate([some_fault], Place())
        return None if is_faulty.all() else int(is_faulty.argmin())

    def distribution(self, times: When | None) -> tuple[Array, Method]:
        rows, method = super().distribution(times)
        return rows, self.graph.named(method)

    @cached_property
    def _single_states(self) -> Array:
        return single_states(self.graph)

    def extent(self, states: Array | None = None) -> tuple[int, int | None]:
        chosen = slice(None) if states is None else states
        counts = self._single_states[chosen]
        degrees = self.graph.single_degrees
        return int(counts.sum()), None if degrees is None else int(np.sum(counts * degrees[chosen].astype(object)))


class CountingEngine(Engine):
    """Shares the parts of another engine, apart from those that it counts. Its parts can tell only the `kept` terms."""

    def __init__(
        self, plain: Engine, kept: Sequence[int], numbers: Iterable[int], rewards: Sequence[Reward] = ()
    ) -> None:
        """Of the parts with these `numbers`, each that has like units is explored now."""
        self.__dict__.update(plain.__dict__)
        self.kept = kept
        self.rewards = [reward for reward in rewards if reward.amounts]
        self.parts = list(plain.parts)
        self._joint = {}
        self._formulas = {}
        self._cases = {}
        for number in numbers:
            part = self.parts[number]
            if isinstance(part, ChainPart) and not part.is_explored:
                self.parts[number] = self._counted(part)

    def _counted(self, part: ChainPart) -> ChainPart:
        system = self.system
        if any(event.delay for event in part.group.events):
            return part
        task = Task(system, part.group, part.max_states, FALSE, self._leaves(part.group), self.rewards, part.progress)
        symmetry = find_symmetry(task)
        if symmetry is None:
            return part
        require_markov(system, part.group)
        families = tuple((family.shape, family.tobytes()) for family in symmetry.families)
        key = (part.group.variables, families, *(reward.name for reward in self.rewards))
        if key not in self.counted:
            try:
                graph = smallest_graph(task, symmetry, lambda: part.graph)
                self.counted[key] = CountedPart(part, graph) if graph.search.symmetry else part
            except TooLargeError as error:
                part.refuse(error)
                self.counted[key] = part
        return self.counted[key]

    def _leaves(self, group: Group) -> list[int]:
        """The largest terms under the kept ones that read nothing but a group."""
        terms = self.system.terms
        own = set(group.variables)
        reads_own: set[int] = set()
        reads_other: set[int] = set()
        leaves = list(self.kept)
        for term in terms.below(self.kept):
            arguments = terms.arguments[term]
            if terms.operator[term] == "variable":
                (reads_own if int(terms.datum[term]) in own else reads_other).add(term)
            if not reads_own.isdisjoint(arguments):
                reads_own.add(term)
            if not reads_other.isdisjoint(arguments):
                reads_other.add(term)
                leaves += arguments
        return [term for term in dict.fromkeys(leaves) if term in reads_own and term not in reads_other]

    def _chain(self, group: Group) -> ChainPart:
        return self._counted(super()._chain(group))

    def afresh(self, terms: Iterable[int] | None, settled: bool) -> Engine:
        engine = super().afresh(terms, settled)
        return CountingEngine(engine, self.kept, range(len(engine.parts)), self.rewards)

    @property
    def counts(self) -> bool:
        return any(isinstance(part, CountedPart) for part in self.parts)


def gathered(engine: Engine, root: int) -> int:
    """An equal term in which those inputs of a sum or a gate that read one part form one term, which may be kept."""
    terms = engine.system.terms
    new: dict[int, int] = {}
    for term in terms.below([root], lambda term: engine.home(term) != SHARED):
        if engine.home(term) != SHARED:
            new[term] = term
            continue
        operator = terms.operator[term]
        by_home: dict[int, list[int]] = {}
        for argument in terms.arguments[term]:
            by_home.setdefault(engine.home(argument), []).append(new[argument])
        others = by_home.pop(SHARED, [])
        if operator in ("and", "or", "add", "min", "max"):
            together = [terms.make(operator, *own) if len(own) > 1 else own[0] for own in by_home.values()]
            new[term] = terms.make(operator, *together, *others)
        elif operator == "atleast":
            # Of n conditions, as many hold as do of "at least 1 of them", ..., "at least n of them".
            needed = int(terms.datum[term])
            votes = [terms.at_least(count + 1, own) for own in by_home.values() for count in range(len(own))[:needed]]
            new[term] = terms.at_least(needed, [*votes, *others])
        else:
            new[term] = terms.make(operator, *(new[argument] for argument in terms.arguments[term]))
    return new[root]


def _has_wide_part(engine: Engine, numbers: Iterable[int]) -> bool:
    parts = (engine.parts[number] for number in numbers)
    return any(len(part.group.variables) > 1 and not part.is_explored for part in parts)


def counting(engine: Engine, term: int) -> tuple[Engine, int]:
    """An engine and an equal term for it. They are those given, unless counting shrinks a large part that it reads."""
    engine, (term,) = counting_for_terms(engine, [term])
    return engine, term


def counting_for_terms(engine: Engine, terms: Sequence[int]) -> tuple[Engine, Sequence[int]]:
    if not any(len(part.group.variables) > 1 for part in engine.parts):
        return engine, terms
    numbers = engine.parts_of(terms)
    if not _has_wide_part(engine, numbers):
        return engine, terms
    kept = [gathered(engine, term) for term in terms]
    counted = CountingEngine(engine, kept, numbers)
    return (counted, kept) if counted.counts else (engine, terms)


def counting_for_reward(engine: Engine, reward: Reward) -> tuple[Engine, Reward]:
    paying = [
        number
        for number, part in enumerate(engine.parts)
        if any(event.name in reward.amounts for event in part.group.events)
    ]
    numbers = sorted({*engine.parts_of([reward.rate]), *paying})
    if not _has_wide_part(engine, numbers):
        return engine, reward
    rate = gathered(engine, reward.rate)
    counted = CountingEngine(engine, [rate], numbers, [reward])
    return (counted, reward._replace(rate=rate)) if counted.counts else (engine, reward)


def counting_all(engine: Engine) -> Engine:
    """An engine that serves only to count the states."""
    numbers = range(len(engine.parts))
    return CountingEngine(engine, [], numbers) if _has_wide_part(engine, numbers) else engine


def counted_joint(engine: Engine, term: int, numbers: Sequence[int]) -> CountedPart | None:
    """Some parts as one chain that keeps a term, if it is one in which like units are counted."""
    counted = CountingEngine(engine, [gathered(engine, term)], numbers)
    if not counted.counts:
        return None
    if len(numbers) > 1 and math.prod(counted.parts[number].size for number in numbers) > _LARGEST_JOINT:
        return None
    counted.kept = [term]
    joint = counted.joint(numbers)
    return joint if isinstance(joint, CountedPart) else None
