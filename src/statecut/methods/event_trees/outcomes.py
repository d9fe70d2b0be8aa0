"""The probability, the cut sets and the importance of one sequence or end state.

Let C be the OR of its certain paths, and T_k and f_k the conditions and factors of the others. Then

    P = P(C) + sum over k of f_k P(T_k and not C),

so a case that several certain paths share counts once. This is a sum of shares s_k P(S_k). For cut sets and importance
it is written as one condition: with F the sum of the s_k, and a new variable K that is k with probability s_k / F,
P = F P(OR over k of (K = k and S_k)). K is no fault, so it is in no cut set.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from statecut.analysis.measures.bounds import Enclosure
from statecut.analysis.measures.hazards import HazardAnalysis, Request
from statecut.analysis.measures.measurer import enclosed
from statecut.analysis.measures.results import CutSet, Importance, Series, probabilities, series
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.counting import counting_for_terms
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.integrals import time_spent
from statecut.errors import LimitError, Place, TooLargeError
from statecut.kernels import EPSILON, Array
from statecut.language.terms import FALSE, Terms
from statecut.markov.chain import Method, combined
from statecut.methods.event_trees.coverage import require_no_excess
from statecut.methods.event_trees.reader import Outcome, Path
from statecut.methods.event_trees.results import OutcomeResult
from statecut.methods.event_trees.shared import TreeDiagrams
from statecut.model.system import Hazard, Variable

if TYPE_CHECKING:
    from statecut.analysis.measures.cut_off import CutOff


class Measured(NamedTuple):
    """With an `enclosure`, the values are the middle of proved bounds."""

    values: Series
    method: Method
    enclosure: Enclosure | None = None


def weighted_sum(enclosures: Sequence[Enclosure], factors: Sequence[float]) -> Enclosure:
    """Of values and factors that are not negative. It allows for its own rounding."""
    slack = 2 * EPSILON * (len(factors) + 1)
    low = np.array(factors) @ np.array([each.low for each in enclosures])
    high = np.array(factors) @ np.array([each.high for each in enclosures])
    solver = combined(each.method for each in enclosures).solver
    return Enclosure(low * (1 - slack), high * (1 + slack), solver, all(each.is_proved for each in enclosures))


def shares_of(terms: Terms, paths: Sequence[Path]) -> dict[int, float]:
    """Each condition S_k with its s_k. There is at least one."""
    certain = terms.make("or", *(path.term for path in paths if path.is_certain))
    otherwise = terms.make("not", certain)
    shares = {certain: 1.0}
    for path in paths:
        if not path.is_certain:
            term = terms.make("and", path.term, otherwise)
            shares[term] = shares.get(term, 0) + path.factor
    return {term: share for term, share in shares.items() if share and term != FALSE} or {FALSE: 1.0}


class OutcomeAnalysis:
    def __init__(self, engine: Engine, outcome: Outcome, noun: str, tree: str, diagrams: TreeDiagrams) -> None:
        """`noun` says whether it is a sequence or an end state."""
        self._engine = engine
        self._outcome = outcome
        self._noun = noun
        self._name = f"{tree}.{outcome.name}"
        self._shares = shares_of(engine.system.terms, outcome.paths)
        self._diagrams = diagrams
        self.title = f"{noun} '{self._name}'"

    @cached_property
    def _as_hazard(self) -> HazardAnalysis:
        """The one condition whose probability is P / F."""
        engine = self._engine
        place = self._outcome.place
        term = next(iter(self._shares))
        if len(self._shares) > 1:
            system = engine.system
            terms = system.terms
            total = math.fsum(self._shares.values())
            chances = tuple((number, share / total) for number, share in enumerate(self._shares.values()))
            chooser = Variable("<path>", chances, frozenset(), place)
            index = len(system.variables)
            ways = [terms.make("and", terms.equals(index, [number]), each) for number, each in enumerate(self._shares)]
            term = terms.make("or", *ways)
            engine = engine.about([term], replace(system, variables=[*system.variables, chooser]))
        return HazardAnalysis(engine, Hazard(self._name, term, place), self._noun, self._explained_condition)

    def _explained_condition(
        self, engine: Engine, terms: Sequence[int], place: Place, also: Iterable[int]
    ) -> Condition:
        shared = self._diagrams.for_cut_sets
        is_same = list(terms) == list(self._shares) and not also and engine is self._counting[0]
        if is_same and shared is self._diagrams.for_probabilities:
            return self._condition
        return shared.condition(engine, terms, place, also)

    @cached_property
    def _own_engine(self) -> Engine:
        return self._engine.fit_for(list(self._shares))

    def may_add_paths(self) -> bool:
        """True, or else it raises the reason why not."""
        require_no_excess(self._engine, self._outcome, self.title)
        return True

    @cached_property
    def _counting(self) -> tuple[Engine, Sequence[int]]:
        """The engine and the terms of the shares, with like units counted where that pays."""
        return counting_for_terms(self._own_engine, list(self._shares))

    @cached_property
    def _built(self) -> Condition | LimitError:
        try:
            return self._diagrams.for_probabilities.condition(*self._counting, self._outcome.place)
        except LimitError as error:
            return error

    @property
    def _condition(self) -> Condition:
        """It has a term for each share."""
        if isinstance(self._built, LimitError):
            raise self._built
        return self._built

    @cached_property
    def _cut_off(self) -> CutOff:
        from statecut.analysis.measures.cut_off import CutOff

        return CutOff(*self._counting, self._outcome.place, list(self._shares.values()))

    @property
    def _has_all_parts(self) -> bool:
        """If so, what did not fit was their decision diagram. Otherwise it was a chain."""
        engine, terms = self._counting
        return engine.has_explored(terms)

    def _enclosed_probability(self, times: Array, insist: bool) -> Enclosure:
        if self._has_all_parts:
            return self._cut_off.at(times, insist)

        from statecut.analysis.measures.bounded import Bounded

        each = [Bounded(self._own_engine, term, self._outcome.place).at(times, insist) for term in self._shares]
        return weighted_sum(each, list(self._shares.values()))

    def _enclosed_mean(self, times: Array, insist: bool) -> Enclosure:
        if self._has_all_parts:
            return self._cut_off.mean_up_to(times, insist)
        raise LimitError("the mean of a sequence over time needs all the states of its chains")

    def _bounded(self, enclose: Callable[[], Enclosure], too_large: TooLargeError) -> Measured:
        enclosure = enclosed(enclose, too_large, self._engine.settings.accepted_width)
        return Measured(series(enclosure.middle), enclosure.method, enclosure)

    @property
    def _weights(self) -> Array:
        return np.array(list(self._shares.values()))

    def _measured(self, values: Array, method: Method) -> Measured:
        rounding = EPSILON * (len(self._outcome.paths) + 2)
        return Measured(probabilities(values), combined([method], rounding=rounding))

    def probability(self, times: Array, insist: bool) -> Measured:
        if isinstance(self._built, TooLargeError):
            return self._bounded(lambda: self._enclosed_probability(times, insist), self._built)
        rows, method = self._condition.probability(times)
        return self._measured(self._weights @ rows, method)

    def mean_probability(self, times: Array, insist: bool) -> Measured:
        """The integral of P from 0 to t, over t. At time 0 it is P itself."""
        if isinstance(self._built, TooLargeError):
            return self._bounded(lambda: self._enclosed_mean(times, insist), self._built)
        at_the_time = self.probability(times, insist)
        if not times.any() or not self._condition.parts:
            return at_the_time
        spent, method = time_spent(self._condition, self._weights, times)
        means = np.divide(spent, times, out=np.array(at_the_time.values), where=times > 0)
        return self._measured(means, method)

    def explained(self, found: OutcomeResult, request: Request) -> OutcomeResult:
        """The result with the cut sets and the importance, as far as they are wanted."""
        if not (request.wants("cuts") or request.wants("importance")):
            return found
        hazard = self._as_hazard.explanation(request)
        scale = math.fsum(self._shares.values())
        has_all = not self._diagrams.for_cut_sets.fixed
        return replace(
            found,
            cut_set_count=hazard.cut_set_count if has_all else None,
            cut_set_orders=hazard.cut_set_orders if has_all or hazard.cut_sets_complete_to else None,
            cut_sets_complete_to=hazard.cut_sets_complete_to,
            cut_sets=None if hazard.cut_sets is None else tuple(_scaled_cut(cut, scale) for cut in hazard.cut_sets),
            importance=None if hazard.importance is None else _scaled_importance(hazard.importance, scale),
            methods={**found.methods, **hazard.methods},
        )


def _scaled_cut(cut: CutSet, scale: float) -> CutSet:
    if cut.probability_at is None:
        return cut
    return replace(cut, probability_at=series(scale * chance for chance in cut.probability_at))


def _scaled_importance(ranking: Mapping[str, Importance], scale: float) -> dict[str, Importance]:
    """Birnbaum's measure is a difference of probabilities. The others are ratios, from which the scale cancels."""
    scaled = {}
    for fault, found in ranking.items():
        birnbaum = tuple(None if value is None else scale * value for value in found.birnbaum)
        scaled[fault] = replace(found, birnbaum=birnbaum)
    return scaled
