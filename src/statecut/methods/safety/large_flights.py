"""The figures and findings of an ARP4761 verdict where a chain does not fit.

Without latent items every flight starts as new, so the chance per flight is the hazard's `probability_by`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from statecut.analysis.measures.hazards import HazardAnalysis, Request
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.regions import RegionEngine, RegionPart, is_too_large, region_of
from statecut.errors import LimitError, TooLargeError, listing
from statecut.markov.region import Region
from statecut.methods.safety.explainer import RESTS_ON
from statecut.methods.safety.exposure import Flight
from statecut.methods.safety.findings import listed_findings, single_failure_findings
from statecut.methods.safety.flights import FlightMeasure, Measures
from statecut.methods.safety.period_basis import Figure
from statecut.methods.safety.results import Finding
from statecut.methods.safety.single_failures import reach_of
from statecut.model.system import Hazard, System


class LargeFlight:
    def __init__(self, flight: Flight, hazard: Hazard, engine: Engine, too_large: TooLargeError) -> None:
        """`engine` gives the settings, and takes the warnings."""
        self._hazard = hazard
        self._time = flight.time
        self._settings = replace(engine.settings, split=True)
        self._warn = engine.warn
        self._engine = self._engine_of(flight.system)
        latents = [flight.system.variables[index].name for index in flight.latents if self.reads(index)]
        if latents:
            cause = f"{too_large.cause}; nor can it be bounded, since it has latent items ({listing(latents)})"
            raise TooLargeError(cause, too_large.place, too_large.remedy)

    def reads(self, variable: int) -> bool:
        return variable in self._engine.part_of

    def _engine_of(self, system: System) -> Engine:
        return Engine(system, self._settings, [self._hazard.term])

    def _by(self, engine: Engine, time: float) -> Figure:
        found = HazardAnalysis(engine, self._hazard).result(Request(np.array([time]), ["by"], named=True, brief=True))
        assert found.probability_by is not None
        return Figure(found.probability_by[0], found.methods["probability_by"])

    def measures(self) -> Measures:
        present, method = self._by(self._engine, self._time)
        before, at_start = self._by(self._engine_of(_before_demands(self._engine.system)), 0.0)
        arising = max(present - before, 0.0)
        magnification = present / arising if arising else 1
        error = min(1.0, (method.error + (at_start.error + 1e-15) * bool(before)) * magnification)
        if self._engine.regions:
            self._warn(RESTS_ON.format(self._hazard.name, "the middle of proved bounds"))
        chances = dict.fromkeys(FlightMeasure, present) | {FlightMeasure.ARISING: arising}
        return Measures(chances, replace(method, error=error))

    def findings(self, is_catastrophic: bool) -> Iterator[Finding]:
        hazard = self._hazard
        if is_catastrophic:
            yield from single_failure_findings(self._after_one_failure(), hazard.name)
        request = Request(None, ["cuts"], named=False, brief=True)
        found = HazardAnalysis(self._engine, hazard).explanation(request)
        yield from listed_findings(found, self._engine.system, hazard.name)

    def _after_one_failure(self) -> Condition:
        """The hazard in regions that have every state to which one failure leads."""
        hazard = self._hazard
        engine = self._engine.by_cause([hazard.term])
        large = [number for number in engine.parts_of([hazard.term]) if is_too_large(engine, number)]
        if not large:
            return Condition(engine, [hazard.term], hazard.place)
        regions = {number: region_of(engine, engine.parts[number].group, np.array([self._time])) for number in large}
        for region in regions.values():
            _take_in_single_failures(region)
        within = RegionEngine(engine, regions)
        terms = within.system.terms
        return Condition(within, [terms.make("and", hazard.term, terms.make("not", within.is_lost))], hazard.place)


def _before_demands(system: System) -> System:
    """The system in which nothing has failed on demand."""
    variables = [
        variable._replace(initial=((variable.initial[0][0], 1.0),), lifetime=None)
        if len(variable.initial) > 1
        else variable
        for variable in system.variables
    ]
    return replace(system, variables=variables)


def _take_in_single_failures(region: Region) -> None:
    """Grows a region until no state that takes at most one failure has a transition out of it."""
    region.cover(1, region.max_states)
    while region.complete_order >= 1:
        is_open = reach_of(RegionPart.of(region)).one_failure & region.edge
        if not is_open.any():
            return
        if not region.surround(is_open):
            break
    raise LimitError("too few states fit to search for single failures", remedy="Raise --max-states.")
