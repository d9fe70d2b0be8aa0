"""Holds the independent parts of a system, and rewrites conditions as formulas over them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from statecut import limits
from statecut.analysis.solving.parts import ChainPart, LifetimePart, Part
from statecut.errors import LimitError, ModelError, Place
from statecut.kernels import Array
from statecut.language.terms import COMPARISONS, CONNECTIVES, FALSE, TRUE, apply
from statecut.markov.explore import Progress
from statecut.markov.scheduled import needs_clocks
from statecut.markov.split import Group, join, narrowed, split
from statecut.model.causes import has_consequences, with_causes
from statecut.model.system import System

if TYPE_CHECKING:
    from statecut.markov.region import Region

# The home of a term is the number of the one part that it reads, or else one of these.
CONSTANT = -1
SHARED = -2
Cases = dict[float, int]  # each value of a term, with the formula for it
DEFAULT_TOLERANCE = 1e-3
_MOST_CASES = 1_000_000  # pairs of values tried in one operator
_HUGE = 1e308  # stands for infinity where values must be finite


@dataclass(frozen=True)
class Settings:
    max_states: int
    max_nodes: int
    max_cut_sets: int = 1000
    split: bool = True
    progress: Progress | None = None
    tolerance: float | None = None  # as asked for; see `accepted_width`

    @property
    def accepted_width(self) -> float:
        """The greatest (high - low) / high of bounds that stand in for an exact answer."""
        return DEFAULT_TOLERANCE if self.tolerance is None else self.tolerance


def default_settings() -> Settings:
    return Settings(limits.limit("states"), limits.limit("nodes"))


class Engine:
    def __init__(
        self,
        system: System,
        settings: Settings,
        relevant: Iterable[int] | None = None,
        given: ChainPart | None = None,
        settled: bool = False,
    ) -> None:
        """With `relevant`, the variables that cannot affect those terms are dropped. A `given` part is the only one.

        A `settled` engine has its time 0 at the start of a late cycle of the tests and phases.
        """
        self.system = system
        self.settings = settings
        self.is_settled = settled
        self.warnings: list[str] = []
        groups = [given.group] if given else split(system)
        if relevant is not None and not given:
            groups = narrowed(system, groups, system.terms.support(relevant))
        if not settings.split and groups:
            groups = [join(groups)]
        self._paid_events = {name for reward in system.rewards.values() for name in reward.amounts}
        self.parts: list[Part] = [given] if given else [self._part(group) for group in groups]
        self.part_of = {index: number for number, group in enumerate(groups) for index in group.variables}
        self._homes: list[int] = []
        self._formulas: dict[int, int] = {}
        self._cases: dict[int, Cases] = {}
        self._joint: dict[tuple[int, ...], ChainPart] = {}
        self.regions: dict[Hashable, Region] = {}  # of the groups that do not fit
        self.counted: dict[Hashable, ChainPart] = {}  # parts with their like units counted, by group and symmetry

    def _part(self, group: Group) -> Part:
        lifetime = self.system.variables[group.variables[0]].lifetime if len(group.variables) == 1 else None
        if lifetime is None or not self.settings.split or needs_clocks(self.system, group):
            return self._chain(group)
        if not lifetime.has_closed_form:
            return self._chain(group)
        # The closed form of a tested component does not tell when its repairs end.
        repairs = (event for event in group.events if event.failure_of is None)
        pays_for_repairs = bool(group.moments) and any(event.name in self._paid_events for event in repairs)
        if pays_for_repairs or any(event.owner is None for event in group.events):
            return self._chain(group)
        return LifetimePart(self.system, group, lifetime.settled() if self.is_settled else lifetime)

    def _chain(self, group: Group) -> ChainPart:
        return ChainPart(self.system, group, self.settings.max_states, self.settings.progress, self.is_settled)

    def about(self, terms: Iterable[int], system: System | None = None, settled: bool = False) -> Engine:
        """An engine with just what can affect some terms. Its warnings go to this one's."""
        engine = Engine(system or self.system, self.settings, terms, settled=settled or self.is_settled)
        engine.warnings = self.warnings
        return engine

    def afresh(self, terms: Iterable[int] | None, settled: bool) -> Engine:
        """An engine of the same kind in which nothing is solved yet."""
        return Engine(self.system, self.settings, terms, settled=settled)

    @cached_property
    def causal_system(self) -> System:
        return with_causes(self.system)

    def by_cause(self, terms: Sequence[int]) -> Engine:
        """An engine for the cut sets of some terms, in which a consequence is no fault."""
        groups = [self.parts[number].group for number in self.parts_of(terms)]
        if not any(has_consequences(group.events, group.moments) for group in groups):
            return self
        system = self.causal_system
        variables = [variable for group in groups for variable in group.variables]
        causes = [system.causes[variable] for variable in variables if variable in system.causes]
        if set(system.terms.support(causes)) <= set(variables):
            return self
        kept = [system.terms.variable(variable) for variable in variables]
        return self.about([*terms, *causes, *kept], system)

    def fit_for(self, terms: Sequence[int]) -> Engine:
        """This engine, unless the terms read a part without a chain, which mere onlookers may have made so."""
        parts = (self.parts[number] for number in self.parts_of(terms))
        chains = (part.group for part in parts if isinstance(part, ChainPart))
        if any(event.delay for group in chains for event in group.events):
            return self.about(terms)
        return self

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def stretches(self, numbers: Iterable[int]) -> list[dict[int, Array]]:
        """For each value of the clocks, a mask of the states that go with it in each of the parts that have them."""
        clocks = {}
        for number in numbers:
            values = self.parts[number].clock_values
            if values is not None:
                clocks[number] = values
        if len(clocks) < 2:
            return [{}]
        readings = np.unique(np.concatenate(list(clocks.values()), axis=1), axis=1)
        stretches = []
        for reading in readings.T:
            stretches.append({number: (reading == values.T).all(axis=1) for number, values in clocks.items()})
        return stretches

    def size(self) -> tuple[int, int | None]:
        """The states and transitions of the whole graph: in each phase, the product of the parts' graphs."""
        states = 0
        transitions = 0
        are_known = True
        for masks in self.stretches(range(len(self.parts))):
            by_size: dict[int, list[int]] = {}  # the transitions of each part that has so many states
            for number, part in enumerate(self.parts):
                size, leaving = part.extent(masks.get(number))
                by_size.setdefault(size, []).append(leaving or 0)
                are_known &= leaving is not None
            count = math.prod(size ** len(each) for size, each in by_size.items())
            states += count
            transitions += sum(count // size * sum(each) for size, each in by_size.items() if size)
        return states, transitions if are_known else None

    def joint(self, numbers: Iterable[int]) -> ChainPart:
        """Some parts as one chain."""
        key = tuple(sorted(set(numbers)))
        if len(key) == 1 and isinstance(part := self.parts[key[0]], ChainPart):
            return part
        if key not in self._joint:
            self._joint[key] = self._chain(join(self.parts[number].group for number in key))
        return self._joint[key]

    def home(self, term: int) -> int:
        """The one part that a term reads, or CONSTANT, or SHARED."""
        homes = self._homes
        for new in range(len(homes), term + 1):
            homes.append(self._find_home(new))
        return homes[term]

    def _find_home(self, term: int) -> int:
        """From the homes of its arguments, which are earlier terms."""
        terms = self.system.terms
        if terms.operator[term] == "variable":
            return self.part_of.get(int(terms.datum[term]), CONSTANT)
        read = {self._homes[argument] for argument in terms.arguments[term]} - {CONSTANT}
        if len(read) > 1:
            return SHARED
        return read.pop() if read else CONSTANT

    def parts_of(self, terms: Iterable[int]) -> list[int]:
        return sorted({self.part_of[index] for index in self.system.terms.support(terms)})

    def has_explored(self, terms: Iterable[int]) -> bool:
        """Whether all the parts that the terms read are at hand."""
        return all(self.parts[number].is_explored for number in self.parts_of(terms))

    def formula(self, term: int, place: Place) -> int:
        """An equal condition in which only and, or, not and atleast join different parts."""
        terms = self.system.terms

        def is_done(term: int) -> bool:
            return self.home(term) != SHARED or term in self._formulas or term in self._cases

        for each in terms.below([term], is_done):
            if is_done(each):
                continue
            operator = terms.operator[each]
            if operator in CONNECTIVES and not terms.partial[each]:
                inputs = [self._formulas.get(argument, argument) for argument in terms.arguments[each]]
                if operator == "atleast":
                    self._formulas[each] = terms.at_least(int(terms.datum[each]), inputs)
                else:
                    self._formulas[each] = terms.make(operator, *inputs)
                continue
            self._cases[each] = self._combined_cases(each, place)
            if terms.boolean[each]:
                self._formulas[each] = self._cases[each].get(1.0, FALSE)
        return self._formulas.get(term, term)

    def undefined(self, term: int, place: Place) -> int:
        """The condition that a term over several parts has no value."""
        self.formula(term, place)
        return self._cases.get(term, {}).get(math.inf, FALSE)

    def cases(self, term: int, place: Place) -> Cases:
        """Each value that a term may take, with the formula for it. Infinity stands for "undefined"."""
        terms = self.system.terms
        home = self.home(term)
        formula = self.formula(term, place)
        if term in self._cases:
            return self._cases[term]
        if home == CONSTANT:
            value = terms.value(term)
            if value is None:
                raise ModelError("the time cannot be used here", place, "Use it only in a basic event's probability.")
            return {value if math.isfinite(value) else math.inf: TRUE}
        if terms.boolean[term] and not terms.partial[term]:
            return {0.0: terms.make("not", formula), 1.0: formula}
        # A condition here must be defined everywhere, so undefined values are first turned into infinity.
        defined = terms.make("or_infinity", term) if terms.partial[term] else term
        (numbers,) = self.parts[home].evaluate([terms.make("min", defined, terms.constant(_HUGE))], place)
        values = [math.inf if value == _HUGE else value for value in np.unique(numbers).tolist()]
        self._cases[term] = {value: terms.make("eq", defined, terms.constant(value)) for value in values}
        return self._cases[term]

    def _combined_cases(self, term: int, place: Place) -> Cases:
        """The cases of a term over several parts, from those of its arguments."""
        terms = self.system.terms
        operator = terms.operator[term]
        inputs = [self.cases(argument, place) for argument in terms.arguments[term]]
        if operator == "atleast":
            return self._vote(terms.datum[term], inputs, place)
        if len(inputs) == 1 or operator == "if" or operator in COMPARISONS:
            return self._product(operator, inputs, place)
        return self._fold(operator, inputs, place)

    def _vote(self, needed: float, inputs: list[Cases], place: Place) -> Cases:
        # An undefined vote counts 1 and a sure one more than all of those together, so that one sum tells both.
        scale = len(inputs) + 1

        def weight(value: float) -> float:
            return 1.0 if value == math.inf else value * scale

        votes = []
        for cases in inputs:
            votes.append({weight(value): formula for value, formula in cases.items()})
        ways: dict[float, list[int]] = {}
        for total, formula in self._fold("add", votes, place).items():
            sure, undefined = divmod(total, scale)
            if sure >= needed:
                outcome = 1.0
            elif sure + undefined >= needed:
                outcome = math.inf
            else:
                outcome = 0.0
            ways.setdefault(outcome, []).append(formula)
        return self._any_way(ways)

    def _fold(self, operator: str, inputs: list[Cases], place: Place) -> Cases:
        result = inputs[0]
        for other in inputs[1:]:
            result = self._product(operator, [result, other], place)
        return result

    def _product(self, operator: str, inputs: list[Cases], place: Place) -> Cases:
        """Applies the operator to every combination of its inputs' values."""
        if math.prod(len(each) for each in inputs) > _MOST_CASES:
            cause = "this expression combines too many different values of independent parts"
            raise LimitError(cause, place, "Use --no-split, or compare the values within each part.")
        axes = [np.array(list(cases)) for cases in inputs]
        grids = [grid.ravel() for grid in np.meshgrid(*axes, indexing="ij")]
        with np.errstate(all="ignore"):
            arguments = [np.where(np.isinf(grid), np.nan, grid) for grid in grids]
            results = np.asarray(apply(operator, arguments, 0, True), float)
        results = np.where(np.isfinite(results), results, np.inf)
        combinations = zip(*(grid.tolist() for grid in grids))
        terms = self.system.terms
        ways: dict[float, list[int]] = {}
        for result, values in zip(results.tolist(), combinations):
            formulas = [cases[value] for cases, value in zip(inputs, values)]
            ways.setdefault(result, []).append(terms.make("and", *formulas))
        return self._any_way(ways)

    def _any_way(self, ways: dict[float, list[int]]) -> Cases:
        return {value: self.system.terms.make("or", *formulas) for value, formulas in ways.items()}
