"""One diagram for all outcomes of a tree, since they ask about the same barriers. Each takes its own out of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from statecut.analysis.solving.certainty import WORKING, certain_states
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.errors import Place, StatecutError
from statecut.logic.builder import Built, Choices
from statecut.logic.circuit import Circuit
from statecut.logic.race import most_steps

_SHARE_OF_STEPS = 0.0125  # of those that one diagram may take
_FEW_PARTS = 20  # up to which sharing saves nothing


class SharedDiagram:
    """Makes the conditions of some terms, in which the `fixed` parts are replaced by their states."""

    def __init__(self, engine: Engine, terms: Iterable[int], place: Place, fixed: Mapping[int, int]) -> None:
        self.fixed = fixed
        self._engine = engine
        self._place = place
        self._roots = {term: number for number, term in enumerate(dict.fromkeys(terms))}

    @cached_property
    def is_worthwhile(self) -> bool:
        """A part that is not explored yet may be too large, or be solved in another way."""
        numbers = self._engine.parts_of(self._roots)
        return len(numbers) > _FEW_PARTS and all(self._engine.parts[number].is_explored for number in numbers)

    @cached_property
    def whole(self) -> Condition | None:
        """None if it is not worthwhile, or cannot be had. Each outcome then builds its own, and tells what fails."""
        if not self.is_worthwhile:
            return None
        max_steps = _SHARE_OF_STEPS * most_steps()
        try:
            return Condition(self._engine, list(self._roots), self._place, fixed=self.fixed, max_steps=max_steps)
        except StatecutError:
            return None

    def condition(self, engine: Engine, terms: Sequence[int], place: Place, also: Iterable[int] = ()) -> Condition:
        if engine is not self._engine:  # its parts may have other numbers, so the like ones are found anew
            certain = certain_states(engine, engine.parts_of(terms))
            states = set(self.fixed.values())
            fixed = {number: state for number, state in certain.items() if state in states}
            return Condition(engine, terms, place, also, fixed=fixed)
        whole = self.whole if all(term in self._roots for term in terms) else None

        def extract(_: Circuit, choices: Choices) -> Built | None:
            if whole is None:
                return None
            return whole.diagram.extracted([self._roots[term] for term in terms], choices)

        return Condition(engine, terms, place, also, fixed=self.fixed, builder=extract)


class TreeDiagrams:
    """Those for the probabilities of a tree's outcomes, and for their cut sets."""

    def __init__(self, engine: Engine, terms: Sequence[int], place: Place) -> None:
        self._engine = engine
        self._terms = terms
        self._place = place
        self._certain = certain_states(engine, engine.parts_of(self._terms))
        self.for_probabilities = SharedDiagram(engine, self._terms, place, self._certain)

    @cached_property
    def for_cut_sets(self) -> SharedDiagram:
        """If the whole structure is too much work, the faults that never occur are left out, as its `fixed` tells."""
        if not self._certain:
            return self.for_probabilities
        whole = SharedDiagram(self._engine, self._terms, self._place, {})
        impossible = {number: state for number, state in self._certain.items() if state == WORKING}
        if impossible and whole.is_worthwhile and whole.whole is None:
            return SharedDiagram(self._engine, self._terms, self._place, impossible)
        return whole
