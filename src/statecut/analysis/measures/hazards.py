"""Computes the measures of one hazard."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from statecut.analysis.measures import enabling
from statecut.analysis.measures.cuts import logic_text
from statecut.analysis.measures.first_passage import FirstPassage
from statecut.analysis.measures.hazard_forms import HazardForms, Maker
from statecut.analysis.measures.hazard_rate import Life, life
from statecut.analysis.measures.importance import importance
from statecut.analysis.measures.long_run import long_run
from statecut.analysis.measures.measurer import TIMED, Measurer, Request
from statecut.analysis.measures.occurrences import expected_occurrences, frequency
from statecut.analysis.measures.results import (
    CutSet,
    EnablingFault,
    HazardResult,
    Importance,
    Series,
    probabilities,
    ratios,
    series,
)
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.lumped import within_unasked_limit
from statecut.errors import LimitError, TooLargeError, UndefinedError
from statecut.kernels import Array
from statecut.language.terms import FALSE
from statecut.logic import cut_sets
from statecut.markov.chain import Method, combined
from statecut.model.system import Hazard, System

if TYPE_CHECKING:
    from statecut.analysis.measures.counted_cuts import CountedCuts
    from statecut.analysis.measures.partial_cuts import PartialListing

__all__ = ["FURTHER_MEASURES", "MEASURES", "MEASURE_OF", "TIMED", "HazardAnalysis", "Request", "main_values"]

MEASURES = ("at", "by", "mean", "long-run", "cuts", "importance", "frequency")  # those that are taken by default
FURTHER_MEASURES = ("hazard-rate",)
MEASURE_OF = {"probability_at": "at", "probability_by": "by", "mean_time_to": "mean", "long_run": "long-run"}


def main_values(result: HazardResult) -> dict[str, Series]:
    """Those of the measures in `MEASURE_OF` that a result has, the most telling first. A number is a series of one."""
    values = {
        "probability_by": result.probability_by,
        "probability_at": result.probability_at,
        "mean_time_to": None if result.mean_time_to is None else (result.mean_time_to,),
        "long_run": None if result.long_run is None else (result.long_run,),
    }
    return {key: value for key, value in values.items() if value is not None}


def _series_if_any(values: Array | None) -> Series | None:
    return None if values is None else series(values)


def _underflows(chances: Series, times: Array) -> bool:
    return any(chance < 1e-290 and time > 0 for chance, time in zip(chances, times))


def _holds_at_start(condition: Condition) -> bool:
    try:
        safe, _ = condition.probability(np.zeros(1), holds=False)
    except UndefinedError:
        return False
    return bool(safe[0, 0] == 0)


class _Listing(NamedTuple):
    cut_sets: tuple[CutSet, ...]
    is_exact: bool


class HazardAnalysis(HazardForms):
    def __init__(self, engine: Engine, hazard: Hazard, noun: str = "hazard", make: Maker = Condition) -> None:
        """`noun` is what warnings call it."""
        super().__init__(engine, hazard, make)
        self._title = f"{noun} '{hazard.name}'"
        self.leading: list[cut_sets.CutSet] = []
        self.race = ""
        self._partial_names: list[str] | None = None

    @property
    def fault_names(self) -> list[str]:
        """Those of the faults that lie in some cut set."""
        if self._partial_names is not None:
            return self._partial_names
        cuts = self.counted_cuts or self.cuts
        return [self.engine.system.variables[variable].name for variable in cuts.members]

    def _at(self, times: Array) -> tuple[Array, Method]:
        rows, method = self.smallest_condition.probability(times)
        return rows[0], method

    def life(self, times: Array, insist: bool) -> tuple[Life, Method]:
        return life(self._passage(), times, insist)

    def _with_life(self, found: HazardResult, measurer: Measurer, passage: FirstPassage, times: Array) -> HazardResult:
        solved = measurer.take("hazard-rate", "hazard_rate", lambda: life(passage, times, measurer.request.named))
        if solved is None:
            return found
        return replace(
            found,
            reliability=probabilities(solved.reliability),
            density=series(solved.density),
            hazard_rate=ratios(solved.hazard_rate, np.ones(len(times))),
        )

    def result(self, request: Request) -> HazardResult:
        hazard = self.hazard
        measurer = Measurer(request, self.engine, self._title)
        times = np.empty(0) if request.times is None else request.times
        insist = request.named
        at = measurer.numbers(
            "at", "probability_at", lambda: self._at(times), lambda: self.bounded.at(times, insist), most=1
        )
        passage = self._passage()
        by = measurer.numbers(
            "by", "probability_by", lambda: passage.by(times, insist), lambda: self.bounded.by(times, insist), most=1
        )
        has_diagram = at is not None and self._built_condition is not None
        upper_bound = self._upper_bound(measurer, times) if by is None and has_diagram else None
        mean = measurer.number("mean", "mean_time_to", lambda: passage.mean(insist), lambda: self.bounded.mean(insist))
        limit = measurer.number(
            "long-run",
            "long_run",
            lambda: long_run(self.smallest_condition, insist),
            lambda: self.bounded.long_run(insist),
            most=1,
        )
        frequencies = measurer.numbers(
            "frequency",
            "frequency",
            lambda: frequency(self.smallest_condition, times),
            lambda: self.bounded.frequency(times, insist),
        )
        measurer.warn_of_bounds()
        found = HazardResult(
            hazard.label,
            hazard.severity or None,
            probability_at=at,
            probability_by=by,
            probability_by_upper_bound=_series_if_any(upper_bound),
            mean_time_to=mean,
            long_run=limit,
            frequency=frequencies,
            methods=measurer.methods,
            bounds=measurer.bounds,
        )
        found = self._with_life(found, measurer, passage, times)
        found = self._with_explanation(found, measurer, times)
        if self.untied:
            methods = {key: combined([method], "dependencies as logic") for key, method in found.methods.items()}
            found = replace(found, methods=methods)
        self.race = passage.race
        self._warn_of_oddities(found, request.times)
        return found

    def explanation(self, request: Request) -> HazardResult:
        """Only the cut sets and the importance, of a condition that may rightly hold without a fault, or never."""
        with contextlib.suppress(LimitError, UndefinedError):  # each measure says so itself
            for part in (self.smallest_condition if self.is_counted else self.condition).parts:
                part.keep_accurate(None)
        measurer = Measurer(replace(request, brief=True), self.engine, self._title)
        times = np.empty(0) if request.times is None else request.times
        return self._with_explanation(HazardResult(methods=measurer.methods), measurer, times)

    def _upper_bound(self, measurer: Measurer, times: Array) -> Array | None:
        """What stands in for a `probability_by` that could not be had."""
        key = "probability_by_upper_bound"
        bound = measurer.take("by", key, lambda: expected_occurrences(self.smallest_condition, times, insist=False))
        if bound is not None:
            self.engine.warn(
                f"hazard '{self.hazard.name}': {key} is the expected number of occurrences, an upper bound only."
            )
        return bound

    def _with_explanation(self, found: HazardResult, measurer: Measurer, times: Array) -> HazardResult:
        """Adds the cut sets, the importance of the faults, and the enabling faults."""
        hazard = self.hazard
        request = measurer.request
        is_wanted = request.wants("cuts") or request.wants("importance")
        if is_wanted and (counted := self.counted_cuts if request.named else self.unasked_counted_cuts):
            return self._with_counted_explanation(counted, found, measurer, times)
        listing = measurer.take("cuts", "cut_sets", lambda: self._some_cut_sets(request))
        if isinstance(listing, _Listing):
            found = replace(
                found,
                cut_set_count=self.cuts.count,
                cut_set_orders=self.cuts.orders,
                cut_sets=listing.cut_sets,
                logic=logic_text(listing.cut_sets, self.cuts.count),
                tree_is_exact=listing.is_exact,
            )
        elif listing is not None:
            found = self._with_partial_cut_sets(found, listing)
            request.successes -= 1  # where no number could be had, these alone must not hide the limit

        def ranked() -> tuple[dict[str, Importance], Method]:
            return importance(self.affordable_cuts(request.named), hazard.term, hazard.name, times, request.named)

        ranking = measurer.take("importance", "importance", ranked)
        if ranking is not None:
            found = replace(found, importance=ranking)
        if isinstance(listing, _Listing) and not request.brief:
            found = replace(found, enabling_faults=self._enabling_faults(found, request.times))
        return found

    def _some_cut_sets(self, request: Request) -> tuple[_Listing | PartialListing, Method]:
        try:
            return self._cut_sets(request.times, request.named)
        except TooLargeError as too_large:
            try:
                return self._partial_cut_sets(request)
            except (LimitError, UndefinedError):
                raise too_large from None

    def _partial_cut_sets(self, request: Request) -> tuple[PartialListing, Method]:
        """If all its parts are at hand, it was their diagram that did not fit."""
        from statecut.analysis.measures.low_orders import low_order_cuts
        from statecut.analysis.measures.partial_cuts import PartialCuts

        term = self.hazard.term
        causal = self._by_cause
        if causal.engine.has_explored([term]):
            cuts = low_order_cuts(causal.engine, term, self.hazard.place, causal._never_sound())
            return cuts.listing(request.times, self._title)
        engine = self.engine
        if not request.named and self._unasked_cuts:
            engine = within_unasked_limit(engine, term)
        return PartialCuts(engine, term, self.hazard.place).listed(request.times, request.named)

    def _with_partial_cut_sets(self, found: HazardResult, listing: PartialListing) -> HazardResult:
        from statecut.analysis.measures.partial_cuts import remarks

        self._partial_names = listing.fault_names
        for remark in remarks(listing):
            self.engine.warn(f"{self._title}: {remark}")
        is_whole = listing.complete_to is None
        count = sum(listing.orders.values())
        logic = logic_text(listing.cut_sets, count if is_whole else len(listing.cut_sets))
        return replace(
            found,
            cut_set_count=count if is_whole else None,
            cut_set_orders=listing.orders,
            cut_sets=listing.cut_sets,
            cut_sets_complete_to=listing.complete_to,
            logic=logic if is_whole else f"{logic} or ...",
            tree_is_exact=listing.is_exact,
        )

    def _with_counted_explanation(
        self, cuts: CountedCuts, found: HazardResult, measurer: Measurer, times: Array
    ) -> HazardResult:
        request = measurer.request
        most = self.engine.settings.max_cut_sets
        listed = measurer.take("cuts", "cut_sets", lambda: cuts.listed(request.times, most))
        if listed is not None:
            found = replace(
                found,
                cut_set_count=cuts.count,
                cut_set_orders=cuts.orders,
                cut_sets=listed,
                logic=logic_text(listed, cuts.count),
                tree_is_exact=cuts.is_exact,
            )
        if listed is not None and not request.brief:
            faults = enabling.unranked(cuts.part, self.hazard.term, set(cuts.possible).difference(cuts.members))
            if faults:
                self.engine.warn(enabling.warning(self.hazard.name, faults))
            found = replace(found, enabling_faults=faults)
        return replace(found, importance=measurer.take("importance", "importance", lambda: cuts.importance(times)))

    def _enabling_faults(self, found: HazardResult, times: Array | None) -> tuple[EnablingFault, ...]:
        """They are judged at the latest time, or without times by the measures that need none."""
        values = main_values(found)
        if times is None:
            latest = None
            column = 0
            compared = ["long_run", "mean_time_to"]
        else:
            latest = np.array([times.max()])
            column = int(times.argmax())
            compared = ["probability_at", "probability_by"]
        present = {key: values[key][column] for key in compared if key in values}

        def solve(system: System) -> dict[str, float]:
            engine = Engine(system, self.engine.settings, [self.hazard.term])
            request = Request(latest, [MEASURE_OF[key] for key in present], named=True)
            solved = main_values(HazardAnalysis(engine, self.hazard).result(request))
            return {key: solved[key][0] for key in present}

        faults = enabling.enabling_faults(self.cuts, self.engine.system, present, solve)
        if faults:
            self.engine.warn(enabling.warning(self.hazard.name, faults))
        return faults

    def _cut_sets(self, times: Array | None, insist: bool) -> tuple[_Listing, Method]:
        cuts = self.affordable_cuts(insist)
        if times is not None:
            try:
                cuts.condition.weights(times)
            except UndefinedError as error:
                self.engine.warn(f"the cut sets of {self._title} have no probabilities: {error.cause}.")
                times = None
        self.leading, listed = cuts.listed(times, self.engine.settings.max_cut_sets)
        if cuts.ranked_among:
            self.engine.warn(
                f"{self._title}: the listed cut sets are the first {cuts.ranked_among:,} "
                "by the product of their faults' probabilities, sorted by exact probability. "
                "The tree is not exact, so an unlisted one may outrank the last."
            )
        if times is not None and listed and listed[0].share_of_sum is None:
            self.engine.warn(
                f"{self._title} has no share_of_sum: the tree is not exact, "
                "and its cut sets are too many to evaluate each."
            )
        listing = _Listing(listed, cuts.is_exact)
        methods = [Method("minimal solutions", 0.0, "bound")]
        if times is not None:
            _, method = cuts.condition.weights(times)
            methods.append(method)
        return listing, combined(methods)

    def _warn_of_oddities(self, found: HazardResult, times: Array | None) -> None:
        engine = self.engine
        name = self.hazard.name
        if 0 in (found.cut_set_orders or ()):
            engine.warn(
                f"hazard '{name}' can hold without any fault: its only minimal cut set is empty. "
                "Check the 'failed' values of its variables."
            )
        condition = self._built_condition
        if condition is None:
            return
        if condition.root == FALSE:
            engine.warn(f"hazard '{name}' is unreachable: it holds in no reachable state.")
        elif _holds_at_start(condition):
            engine.warn(f"hazard '{name}' holds at the start.")
        elif engine.system.reads_clock([self.hazard.term]):
            return  # in some phases it may rightly be impossible
        elif times is not None and _underflows(found.probability_at or (), times):
            engine.warn(
                f"hazard '{name}': a probability is 0, or below 1e-290, where floating point runs out of digits."
            )
