"""ARP4761: each hazard's probabilities per flight hour, its verdict, and the test intervals that would meet it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from statecut.analysis.measures.cuts import Cuts
from statecut.analysis.measures.verdicts import judged
from statecut.analysis.solving.engine import Engine
from statecut.errors import LimitError, TooLargeError, listing
from statecut.language.document import Entries
from statecut.language.units import HOURS
from statecut.methods.safety.budgets import listed_budgets, read_fixed_budgets
from statecut.methods.safety.explainer import UNEXPLAINED, Explainer
from statecut.methods.safety.explanation import Explanation, ratio
from statecut.methods.safety.exposure import one_flight
from statecut.methods.safety.fha import Fha, Target
from statecut.methods.safety.findings import cut_set_findings
from statecut.methods.safety.flight_basis import FlightBasis
from statecut.methods.safety.flight_plan import read_plan
from statecut.methods.safety.flights import FlightMeasure, Flights, Measures
from statecut.methods.safety.intervals import IntervalSearch, tested_together
from statecut.methods.safety.results import (
    FlightCutSet,
    FlightPhase,
    HazardSafety,
    ItemTimes,
    SafetyResult,
    judged_per_hour,
)
from statecut.model.lifetimes import Lognormal, Weibull
from statecut.model.system import Hazard, System

_SEARCHED_LATENTS = 40


@contextmanager
def _naming(hazard: Hazard) -> Iterator[None]:
    """The solvers do not know which hazard has met a limit."""
    try:
        yield
    except LimitError as error:
        cause = f"hazard '{hazard.name}' cannot be assessed: {error.cause}"
        place = error.place if error.place.file else hazard.place
        raise LimitError(cause, place, error.remedy) from None


def _read_measure(fields: Entries) -> FlightMeasure:
    words = [measure.value for measure in FlightMeasure]
    default = FlightMeasure.PRESENT  # the larger of the two averages
    return FlightMeasure(fields.choice("basis", words, default.value))


class FlightAssessment:
    """Judges the hazards of a system over the flight that the 'safety' section, `fields`, describes."""

    def __init__(self, fields: Entries, system: System, engine: Engine, explainer: Explainer) -> None:
        self._fields = fields
        self._system = system
        self._scope = system.scope
        self._engine = engine
        self._explainer = explainer
        self._plan = read_plan(fields, system)
        self._measure = _read_measure(fields)
        self._fixed_budgets = read_fixed_budgets(fields, system)
        self._flight = one_flight(system, self._plan)
        self._flight_hours = self._flight.time * float(HOURS[system.time_unit])

    def with_times(self, summary: SafetyResult) -> SafetyResult:
        """Adds the times that the assessment assumes: of the flight, its phases, the exposures and the tests."""
        phases = [FlightPhase(phase.name, float(phase.start), float(phase.duration)) for phase in self._plan.phases]
        variables = sorted({*self._plan.exposures, *self._flight.latents})
        items = [self._item_times(variable) for variable in variables]
        return replace(summary, flight_time=self._flight.time, phases=tuple(phases), items=tuple(items))

    def _item_times(self, variable: int) -> ItemTimes:
        exposure = self._plan.exposures.get(variable)
        test = self._flight.latents.get(variable)
        return ItemTimes(
            item=self._system.variables[variable].name,
            exposed_during=exposure.text if exposure else None,
            exposure=float(exposure.duration) if exposure else None,
            test_interval=test.every * self._flight.time if test else None,
            flights_between_tests=test.every if test else None,
        )

    def assess(self, fha: Fha, solve: bool, brief: bool) -> dict[str, HazardSafety]:
        """The result of each hazard. Without `solve` there is none, and only their severities are checked."""
        self._warn_of_ageing()
        by_hazard = {}
        for name, hazard in self._system.hazards.items():
            target = fha.target(hazard)
            if solve:
                with _naming(hazard):
                    by_hazard[name] = self._assess_hazard(hazard, target, brief)
        return by_hazard

    def _assess_hazard(self, hazard: Hazard, target: Target, brief: bool) -> HazardSafety:
        try:
            return self._assess_exactly(hazard, target, brief)
        except TooLargeError as error:
            return self._assess_large(hazard, target, error)

    def _assess_large(self, hazard: Hazard, target: Target, too_large: TooLargeError) -> HazardSafety:
        from statecut.methods.safety.large_flights import LargeFlight

        large = LargeFlight(one_flight(self._system, self._plan, hazard.term), hazard, self._engine, too_large)
        safety = self._judged(large.measures(), target)
        self._explainer.findings.extend(large.findings(target.classification == "catastrophic"))
        self._engine.warn(UNEXPLAINED.format(hazard.name))
        unplaced = [index for index, exposure in self._plan.exposures.items() if not exposure.is_placed]
        self._warn_of_placing(hazard, [index for index in unplaced if large.reads(index)])
        return safety

    def _assess_exactly(self, hazard: Hazard, target: Target, brief: bool) -> HazardSafety:
        flights = self._flights(self._system, hazard)
        safety = self._judged(flights.measures(), target)
        self._warn_of_order(flights)
        by_cause = self._by_cause(flights)
        cuts = Cuts(by_cause.condition)
        is_catastrophic = target.classification == "catastrophic"
        self._explainer.findings.extend(cut_set_findings(cuts, hazard.name, is_catastrophic, by_cause.latents))
        if brief:
            return safety
        if target.objective is not None:
            allowed = target.objective * self._flight_hours * (1 - safety.method.error)
            safety = replace(safety, longest_intervals=self._longest_intervals(flights, allowed))
        per_flight = judged_per_hour(safety) * self._flight_hours
        explanation = Explanation(FlightBasis(by_cause, self._measure), hazard, cuts, per_flight)
        return self._with_budgets(self._explained(safety, explanation), hazard)

    def _judged(self, measures: Measures, target: Target) -> HazardSafety:
        """The figures and the verdict, with nothing yet to explain them."""
        chances, method = measures
        per_hour = {measure: chance / self._flight_hours for measure, chance in chances.items()}
        verdict, margin = judged(per_hour[self._measure], target.objective, method.error)
        return HazardSafety(
            present_per_hour=per_hour[FlightMeasure.PRESENT],
            arising_per_hour=per_hour[FlightMeasure.ARISING],
            worst_flight_per_hour=per_hour[FlightMeasure.WORST_FLIGHT],
            objective=target.objective,
            verdict=verdict,
            margin=margin,
            basis=self._measure.value,
            classification=target.classification,
            assurance_level=target.assurance_level,
            longest_intervals={},
            budgets=(),
            method=method,
        )

    def _flights(self, system: System, hazard: Hazard, also: Sequence[int] = ()) -> Flights:
        flight = one_flight(system, self._plan, hazard.term)
        flights = Flights(flight, hazard, self._engine.settings, also)
        flights.engine.warnings = self._engine.warnings
        return flights

    def _by_cause(self, flights: Flights) -> Flights:
        """The same flights, in which a consequence is no fault."""
        system = self._engine.causal_system
        solved = flights.engine.part_of
        causes = [system.causes[variable] for variable in solved if variable in system.causes]
        at_hand = set(solved) - set(flights.flight.system.timeline.clocks)
        if at_hand.issuperset(system.terms.support(causes)):
            return flights
        return self._flights(system, flights.hazard, causes)

    def _warn_of_ageing(self) -> None:
        for variable in self._system.variables:
            if isinstance(variable.lifetime, Weibull | Lognormal):
                message = f"'{variable.name}' ages, but the assessment starts it new on each flight."
                self._scope.warn(message, variable.place)

    def _warn_of_order(self, flights: Flights) -> None:
        """A bare duration had to be placed in the flight, which matters unless its item just fails and stays so."""
        engine = flights.engine

        def shares_its_part(variable: int) -> bool:
            part = engine.parts[engine.part_of[variable]]
            return len(part.group.variables) > 1

        unplaced = [
            variable
            for variable, exposure in self._plan.exposures.items()
            if not exposure.is_placed and variable in engine.part_of
        ]
        sensitive = unplaced
        if flights.condition.is_never_left(flights.time):
            sensitive = [variable for variable in unplaced if self._system.is_phased(variable)]
            sensitive += [variable for variable in unplaced if shares_its_part(variable)]
        self._warn_of_placing(flights.hazard, sensitive)

    def _warn_of_placing(self, hazard: Hazard, sensitive: Sequence[int]) -> None:
        if not sensitive:
            return
        names = listing(dict.fromkeys(self._system.variables[variable].name for variable in sensitive))
        self._scope.warn(
            f"hazard '{hazard.name}' may depend on when in the flight these are exposed: {names}. "
            "A duration is taken to end the flight; name phases to say otherwise.",
            self._fields.where("exposure"),
        )

    def _longest_intervals(self, flights: Flights, allowed: float) -> dict[str, float | None]:
        """For each latent item, the longest test interval that keeps the hazard within `allowed` a flight."""
        hazard = flights.hazard
        if len(flights.latents) > _SEARCHED_LATENTS:
            message = f"hazard '{hazard.name}' has too many latent items to search for each one's longest interval."
            self._scope.warn(message, hazard.place)
            return {}
        intervals: dict[str, float | None] = {}
        with self._explainer.optional(hazard, "longest intervals"):
            flights = flights.for_any_intervals()
            for items in tested_together(flights):
                names = [self._system.variables[variable].name for variable in items]
                with self._explainer.optional(hazard, f"longest interval for '{names[0]}'"):
                    flight_count = IntervalSearch(flights, items, self._measure).longest(allowed)
                    interval = None if flight_count is None else flight_count * flights.time
                    intervals |= dict.fromkeys(names, interval)
        return intervals

    def _explained(self, safety: HazardSafety, explanation: Explanation) -> HazardSafety:
        hazard = explanation.hazard
        figure_name = f"{safety.basis}_per_hour"

        def solve(system: System) -> dict[str, float]:
            chances, _ = self._flights(system, hazard).measures()
            return {figure_name: chances[self._measure] / self._flight_hours}

        with self._explainer.optional(hazard, "explanation of its verdict"):
            safety = replace(safety, cut_sets=self._listed_cut_sets(explanation))
            figures = {figure_name: judged_per_hour(safety)}
            safety = self._explainer.with_details(safety, explanation, figures, solve)
        return safety

    def _listed_cut_sets(self, explanation: Explanation) -> tuple[FlightCutSet, ...]:
        return tuple(
            FlightCutSet(
                faults=explanation.cuts.names(entry.cut),
                per_hour=entry.value / self._flight_hours,
                share=ratio(entry.value, explanation.total),
            )
            for entry in explanation.ranked
        )

    def _with_budgets(self, safety: HazardSafety, hazard: Hazard) -> HazardSafety:
        if safety.objective is not None:
            allowed = safety.objective * self._flight_hours
            with self._explainer.optional(hazard, "budgets"):
                safety = replace(safety, budgets=listed_budgets(safety.tree, allowed, self._fixed_budgets))
        return safety
