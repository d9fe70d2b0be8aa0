"""The forms in which one hazard can be solved: as written, untied, lumped, counted, by cause, or between bounds."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from statecut.analysis.measures.cuts import Cuts
from statecut.analysis.measures.first_passage import FirstPassage
from statecut.analysis.solving.certainty import certain_states
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.counting import counted_joint, counting
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.lumped import LumpedEngine, lumped, unasked_limit, within_unasked_limit
from statecut.analysis.solving.untied import untied_model
from statecut.errors import LimitError, Place, StatecutError, TooLargeError, UndefinedError
from statecut.model.causes import has_consequences
from statecut.model.system import Hazard

if TYPE_CHECKING:
    from statecut.analysis.measures.bounded import Bounded
    from statecut.analysis.measures.counted_cuts import CountedCuts

Maker = Callable[[Engine, Sequence[int], Place, Iterable[int]], Condition]
_MANY_PARTS = 50


class HazardForms:
    """Each form is made when it is first needed, and one that met a limit is not tried again."""

    def __init__(self, engine: Engine, hazard: Hazard, make: Maker = Condition) -> None:
        """If the model is `untied`, `engine` and `hazard` are those of that one.

        `make` gives the condition that its cut sets are found from.
        """
        self._make = make
        self.written_engine = engine.fit_for([hazard.term])
        self.written_hazard = hazard
        self.untied = untied_model(self.written_engine, [hazard.term])
        self.engine = self.untied.engine if self.untied else self.written_engine
        self.hazard = self.untied.hazard(hazard) if self.untied else hazard
        self._condition: Condition | StatecutError | None = None

    @cached_property
    def lumped(self) -> LumpedEngine | None:
        """A smaller model that gives the probabilities, if one is called for when they are first needed."""
        return lumped(self.engine, self.hazard.term)

    @property
    def condition(self) -> Condition:
        if self._condition is None:
            try:
                self._condition = self._make(self.engine, [self.hazard.term], self.hazard.place, self._never_sound())
            except LimitError as error:
                self._condition = error
        if isinstance(self._condition, StatecutError):
            raise self._condition
        return self._condition

    @cached_property
    def _counting(self) -> tuple[Engine, int]:
        return counting(self.engine, self.hazard.term)

    @property
    def is_counted(self) -> bool:
        """Whether it reads a large part whose like units are counted."""
        engine, _ = self._counting
        return engine is not self.engine

    @cached_property
    def _certain_states(self) -> dict[int, int]:
        """Those that are worth folding into a diagram for the probabilities alone."""
        numbers = self.engine.parts_of([self.hazard.term])
        return certain_states(self.engine, numbers) if len(numbers) > _MANY_PARTS else {}

    @cached_property
    def _folded(self) -> Condition | LimitError:
        try:
            return Condition(self.engine, [self.hazard.term], self.hazard.place, fixed=self._certain_states)
        except LimitError as error:
            return error

    @cached_property
    def smallest_condition(self) -> Condition:
        """The `condition`, lumped or with like units counted. It serves for probabilities, and names no faults."""
        if self.lumped:
            return Condition(self.lumped, [self.lumped.term], self.hazard.place)
        engine, term = self._counting
        if self.is_counted:
            return Condition(engine, [term], self.hazard.place)
        if not self._certain_states:
            return self.condition
        if isinstance(self._folded, LimitError):
            raise self._folded
        return self._folded

    @cached_property
    def counted_cuts(self) -> CountedCuts | None:
        return self._counted_cuts_by(self.engine) if self.is_counted else None

    @cached_property
    def unasked_counted_cuts(self) -> CountedCuts | None:
        """Telling causes from consequences may spoil the counting. That is tried only for so many states."""
        if self.unasked_limit or not self.is_counted:
            return None
        if self._by_cause is not self:
            self.counted_cuts = self._counted_cuts_by(within_unasked_limit(self.engine, self.hazard.term))
        return self.counted_cuts

    def _counted_cuts_by(self, engine: Engine) -> CountedCuts | None:
        from statecut.analysis.measures.counted_cuts import CountedCuts

        term = self.hazard.term
        with contextlib.suppress(LimitError, UndefinedError):
            causal = HazardForms(engine.by_cause([term]), self.hazard)
            numbers = sorted({*causal.engine.parts_of([term]), *causal._never_sound()})
            if part := counted_joint(causal.engine, term, numbers):
                return CountedCuts(part, term, self.hazard.place)
        return None

    def _never_sound(self) -> list[int]:
        """A part that is never free of faults adds to every cut set, even if the hazard does not read it."""
        parts = self.engine.parts
        suspects = set()
        for index, number in self.engine.part_of.items():
            variable = self.engine.system.variables[index]
            first_value, _ = variable.initial[0]
            if first_value in variable.failed:
                suspects.add(number)
        for number, part in enumerate(parts):
            if has_consequences(part.group.events, part.group.moments):
                suspects.add(number)
        explored = [number for number in sorted(suspects) if parts[number].is_explored]
        return [number for number in explored if parts[number].sound_state() is None]

    @cached_property
    def unasked_limit(self) -> TooLargeError | None:
        """Why the whole graph is not built unless cut sets or importance are named, if it is not."""
        return unasked_limit(self.engine, self.hazard.term)

    @cached_property
    def _by_cause(self) -> HazardForms:
        causal = self.engine.by_cause([self.hazard.term])
        return self if causal is self.engine else HazardForms(causal, self.hazard, make=self._make)

    @cached_property
    def cuts(self) -> Cuts:
        if self._by_cause is self:
            return Cuts(self.condition)
        condition = self._by_cause.condition
        for part in condition.parts:
            part.keep_accurate(None)
        return Cuts(condition)

    @property
    def _unasked_cuts(self) -> TooLargeError | None:
        if not self.unasked_limit and self.is_counted and self._by_cause is not self and not self.unasked_counted_cuts:
            cause = "the graph that tells causes from consequences is too large to build unasked"
            return TooLargeError(cause, remedy="Name 'cuts' in --measures to try it all the same.")
        return self.unasked_limit or self._by_cause.unasked_limit

    def affordable_cuts(self, insist: bool) -> Cuts:
        if not insist and self._unasked_cuts:
            raise self._unasked_cuts
        return self.cuts

    @cached_property
    def bounded(self) -> Bounded:
        from statecut.analysis.measures.bounded import Bounded

        return Bounded(self.engine, self.hazard.term, self.hazard.place)

    def _passage(self) -> FirstPassage:
        """It explores no part that has not been explored anyway, unless it must."""
        if self.lumped:
            return FirstPassage(self.lumped, self.lumped.term, self.hazard.place, vars(self).get("smallest_condition"))
        if "smallest_condition" in self.__dict__ and self.is_counted:
            engine, term = self._counting
            return FirstPassage(engine, term, self.hazard.place, self.smallest_condition)
        if self._certain_states and all(part.is_explored for part in self.engine.parts):
            return FirstPassage(self.engine, self.hazard.term, self.hazard.place, self._folded)
        return FirstPassage(self.engine, self.hazard.term, self.hazard.place, self._condition)

    @property
    def has_curve(self) -> bool:
        """Whether its probability was had exactly, so that it can be had at many times."""
        return self._built_condition is not None

    @property
    def _built_condition(self) -> Condition | None:
        built: Condition | StatecutError | None = self.__dict__.get("smallest_condition", self._condition)
        return built if isinstance(built, Condition) else None
