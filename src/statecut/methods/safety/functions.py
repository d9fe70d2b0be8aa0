"""Adds to an integrity verdict what is known of the safety function: its architecture and its subsystems."""

from __future__ import annotations

import math
from dataclasses import replace

from statecut.errors import listing
from statecut.language.terms import FALSE
from statecut.language.units import HOURS
from statecut.methods.safety.architecture import Architecture, safe_failure_fraction
from statecut.methods.safety.explanation import ratio
from statecut.methods.safety.large_periods import Basis
from statecut.methods.safety.results import Integrity, Subsystem
from statecut.methods.safety.simplified import simplified_probability
from statecut.methods.safety.spurious import trip_rate
from statecut.methods.safety.structure import Arrangement, subsystems_of

_MOST_MISSING = 10  # that are named
_MOST_SUBSYSTEMS = 40


class SafetyFunction:
    """The function whose failure is the hazard of a basis."""

    def __init__(self, basis: Basis) -> None:
        self._basis = basis
        self._system = basis.engine.system
        self._subsystems = subsystems_of(basis.hazard.term, self._system)
        self._architecture = Architecture()

    def with_architecture(self, integrity: Integrity) -> Integrity:
        """The level is the lower of the band and the architectural limit, and the verdict needs both."""
        limit = self._architecture.in_series(self._subsystems)
        missing = limit.missing[:_MOST_MISSING]
        if len(limit.missing) > len(missing):
            missing += (f"and {len(limit.missing) - len(missing):,} more",)
        self._warn_of_gaps(missing)
        self._warn_of_short_period(integrity)
        self._warn_of_failures_on_demand()
        is_too_low = integrity.required_sil is not None and limit.sil < integrity.required_sil
        return replace(
            integrity,
            sil=min(integrity.sil, limit.sil),
            verdict="fails" if is_too_low else integrity.verdict,
            architectural_sil=limit.stated,
            architecture_gaps=missing,
            spurious_trips_per_hour=self._per_hour(trip_rate(self._subsystems)),
        )

    def _warn_of_gaps(self, missing: tuple[str, ...]) -> None:
        """A model that gives no type at all does not ask for the limit."""
        engine = self._basis.engine
        name = self._basis.hazard.name
        if missing and any(element.device_type for element in self._system.elements.values()):
            engine.warn(f"hazard '{name}': its architectural limit is not established: {'; '.join(missing)}.")
        if without := self._architecture.without_safe_rate:
            engine.warn(
                f"hazard '{name}': these have no 'lambda_s', so their safe failure fraction counts no safe failures: "
                f"{listing(without)}."
            )

    def _warn_of_short_period(self, integrity: Integrity) -> None:
        """Failures that are found after the period, or never, have not built up within it."""
        terms = self._system.terms
        read = set(terms.support([self._basis.hazard.term]))
        late = []
        for term, element in self._system.elements.items():
            intervals = [share.interval for share in element.rates.hidden] if element.rates else []
            is_late = not integrity.is_settled and max(intervals, default=0) > integrity.period * (1 + 1e-9)
            if is_late and element.is_written and not read.isdisjoint(terms.support([term])):
                late.append(element.name)
        if late:
            self._basis.engine.warn(
                f"hazard '{self._basis.hazard.name}': some failures of these are not found within the period, so the "
                f"average holds only if that is their whole life: {listing(late)}."
            )

    def _warn_of_failures_on_demand(self) -> None:
        """A hazard that holds from the start never begins, so it adds nothing to the frequency."""
        system = self._system
        term = self._basis.hazard.term
        read = system.terms.support([term]) if self._basis.is_change else []
        uncertain = [index for index in read if len(system.variables[index].initial) > 1]
        for index in set(read).difference(uncertain) if uncertain else ():
            for value, _ in system.variables[index].initial:
                term = system.terms.given(term, index, value)
        if uncertain and term != FALSE:
            names = listing(system.variables[index].name for index in system.terms.support([term]))
            self._basis.engine.warn(
                f"hazard '{self._basis.hazard.name}': its frequency, and so its level, leaves out the failures on "
                f"demand of {names}. Write each as a rate: its probability times the rate of demands."
            )

    def _per_hour(self, rate: float | None) -> float | None:
        return None if rate is None else rate / float(HOURS[self._system.time_unit])

    def subsystems(self, integrity: Integrity) -> dict[str, Subsystem] | None:
        """None for a tree with no element of a safety function, or with too many branches to be read as one."""
        if not self._system.elements or len(self._subsystems) > min(_MOST_SUBSYSTEMS, self._basis.affordable):
            return None
        found: dict[str, Subsystem] = {}
        for number, arrangement in enumerate(self._subsystems, 1):
            name = f"{arrangement.name} ({number})" if arrangement.name in found else arrangement.name
            found[name] = self._subsystem(arrangement, integrity)
        return found

    def _subsystem(self, arrangement: Arrangement, integrity: Integrity) -> Subsystem:
        basis = self._basis
        element = arrangement.element
        average = integrity.average_probability
        frequency = integrity.frequency_per_hour
        if arrangement.term != basis.hazard.term:
            average = basis.average(arrangement.term).value
            frequency = basis.frequency(arrangement.term).value
        share = ratio(average, integrity.average_probability)
        if basis.is_change:
            share = ratio(frequency, integrity.frequency_per_hour)
        life = math.inf if integrity.is_settled else integrity.period
        return Subsystem(
            vote=_vote_of(arrangement),
            average_probability=average,
            frequency_per_hour=frequency,
            share=share,
            simplified_probability=simplified_probability(element, life) if element else None,
            type=element.device_type if element else None,
            safe_failure_fraction=safe_failure_fraction(element) if element and element.device_type else None,
            fault_tolerance=self._architecture.fault_tolerance(arrangement),
            architectural_sil=self._architecture.limit(arrangement).stated,
            spurious_trips_per_hour=self._per_hour(trip_rate([arrangement])),
        )


def _vote_of(arrangement: Arrangement) -> str | None:
    if arrangement.element:
        return str(arrangement.element.vote)
    if arrangement.members and arrangement.tolerance:
        return f"{arrangement.needs}oo{len(arrangement.members)}"
    return None
