"""IEC 61508 and 61511: the average probability of failure on demand, the average frequency, and their SIL bands."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from statecut.analysis.measures.cuts import Cuts
from statecut.analysis.measures.verdicts import judged
from statecut.analysis.solving.counting import counting
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.parts import LifetimePart
from statecut.errors import ModelError, TooLargeError
from statecut.kernels import Array
from statecut.language.document import Entries, as_entries
from statecut.logic.cut_sets import CutSet
from statecut.markov.chain import combined
from statecut.methods.safety.explainer import UNEXPLAINED, Explainer
from statecut.methods.safety.explanation import MOST_SAMPLES, Explanation, ratio
from statecut.methods.safety.functions import SafetyFunction
from statecut.methods.safety.large_periods import Basis, LargePeriodBasis
from statecut.methods.safety.period_basis import PeriodBasis, averaging
from statecut.methods.safety.results import Integrity, IntegrityCutSet
from statecut.model.system import Hazard, System

_FIRST_PROBABILITY = 0.1  # the upper limits of SIL 1
_FIRST_FREQUENCY = 1e-5
_ALWAYS = 1 - 1e-9


def _read_sils(fields: Entries, system: System) -> dict[str, int]:
    """The SIL that is required of each hazard. It is written for each by name, or once for all."""
    written = fields.get("sil")
    if written is None:
        return {}
    if isinstance(written, Entries):
        by_hazard = as_entries(written, "'sil'", system.written_hazards)
    else:
        by_hazard = Entries(dict.fromkeys(system.hazards, written), fields.place)
    sils = {}
    for name, node in by_hazard.entries.items():
        found = re.fullmatch(r"(?i)(?:sil ?)?([1-4])", by_hazard.text(name).strip())
        if found is None:
            raise ModelError(f"'sil' cannot be '{by_hazard.text(name)}'", node.place, "Choose from: 1, 2, 3, 4.")
        sils[name] = int(found[1])
    return sils


class IntegrityAssessment:
    """Judges the hazards of a system in the mode that the 'safety' section, `fields`, gives."""

    def __init__(self, fields: Entries, system: System, engine: Engine, explainer: Explainer) -> None:
        self._system = system
        self._engine = engine
        self._explainer = explainer
        self._period = system.scope.positive(fields.entries["period"], 1) if "period" in fields else None
        self._mode = fields.choice("mode", ("low_demand", "high_demand"), "low_demand")
        self._required_sils = _read_sils(fields, system)

    def assess(self, brief: bool) -> dict[str, Integrity]:
        return {name: self._assess_hazard(hazard, brief) for name, hazard in self._system.hazards.items()}

    def _assess_hazard(self, hazard: Hazard, brief: bool) -> Integrity:
        engine, period = averaging(self._engine, hazard, self._period)
        basis = self._basis(engine, hazard, period)
        basis.check_restoration()
        integrity = _integrity(basis, self._mode, self._required_sils.get(hazard.name))
        function = SafetyFunction(basis)
        integrity = function.with_architecture(integrity)
        if not brief or self._has_safety_data():
            with self._explainer.optional(hazard, "figures for its subsystems"):
                integrity = replace(integrity, subsystems=function.subsystems(integrity))
        if isinstance(basis, LargePeriodBasis):
            return integrity
        return integrity if brief else self._explained(integrity, basis)

    def _basis(self, engine: Engine, hazard: Hazard, period: float) -> Basis:
        with contextlib.suppress(TooLargeError):
            counted, _ = counting(engine, hazard.term)
            if counted is engine:
                return PeriodBasis(engine, hazard, period, self._mode)
        engine.warn(UNEXPLAINED.format(hazard.name))
        return LargePeriodBasis(engine, hazard, period, self._mode)

    def _has_safety_data(self) -> bool:
        """Whether a study may well ask for the figures of a subsystem. Other studies are spared their cost."""
        elements = self._system.elements.values()
        return any(element.is_written for element in elements)

    def _explained(self, integrity: Integrity, basis: PeriodBasis) -> Integrity:
        hazard = basis.hazard
        if basis.is_change:
            figure_name = "frequency_per_hour"
            figure = integrity.frequency_per_hour
        else:
            figure_name = "average_probability"
            figure = integrity.average_probability

        def solve(system: System) -> dict[str, float]:
            engine = basis.engine.about([hazard.term], system)
            changed = PeriodBasis(engine, hazard, basis.period, self._mode)
            return {figure_name: changed.value(hazard.term)}

        with self._explainer.optional(hazard, "explanation of its verdict"):
            by_cause = self._by_cause(basis)
            explanation = Explanation(by_cause, hazard, Cuts(by_cause.condition), figure)
            integrity = replace(integrity, cut_sets=_listed_cut_sets(by_cause, explanation))
            integrity = self._explainer.with_details(integrity, explanation, {figure_name: figure}, solve)
        return integrity

    def _by_cause(self, basis: PeriodBasis) -> PeriodBasis:
        """The same basis, on which a consequence is no fault."""
        causal = basis.engine.by_cause([basis.hazard.term])
        if causal is basis.engine:
            return basis
        return PeriodBasis(causal, basis.hazard, basis.period, self._mode)


def _upper_limit(sil: int, first_limit: float) -> float:
    """Each SIL's band lies a decade below the one before."""
    return float(first_limit / 10 ** (sil - 1))


def _band(value: float, first_limit: float) -> int:
    """The highest SIL that the value reaches, or 0."""
    reached = [sil for sil in (1, 2, 3, 4) if value < _upper_limit(sil, first_limit)]
    return max(reached, default=0)


def _integrity(basis: Basis, mode: str, required_sil: int | None) -> Integrity:
    """The figures and the verdict, with nothing yet to explain them."""
    average, average_method = basis.average(basis.hazard.term)
    frequency, frequency_method = basis.frequency(basis.hazard.term)
    error = max(frequency_method.error, average_method.error)
    method = replace(combined([frequency_method, average_method]), error=error)
    # A hazard that always holds never begins, which must not pass for safety.
    judged_frequency = math.inf if average >= _ALWAYS else frequency
    value = judged_frequency if basis.is_change else average
    first_limit = _FIRST_FREQUENCY if basis.is_change else _FIRST_PROBABILITY
    objective = None if required_sil is None else _upper_limit(required_sil, first_limit)
    verdict, margin = judged(value, objective, method.error)
    holds_without_beginning = average != 0 and frequency == 0
    if basis.is_change and (average > _FIRST_PROBABILITY or holds_without_beginning):
        basis.engine.warn(
            f"hazard '{basis.hazard.name}' holds for {100 * average:.3g} % of the period. "
            "Its frequency counts only beginnings, and so understates it."
        )
    # Between bounds, a band is reached only if the upper one reaches it.
    most = 1 + error if isinstance(basis, LargePeriodBasis) else 1
    return Integrity(
        period=basis.period,
        average_probability=average,
        frequency_per_hour=frequency,
        sil_low_demand=_band(average * most, _FIRST_PROBABILITY),
        sil_high_demand=_band(judged_frequency * most, _FIRST_FREQUENCY),
        mode=mode,
        sil=_band(value * most, first_limit),
        objective=objective,
        margin=margin,
        verdict=verdict,
        method=method,
        is_settled=basis.engine.is_settled,
        risk_reduction_factor=1 / average if average else math.inf,
        required_sil=required_sil,
        measure_verdict=verdict,
    )


def _listed_cut_sets(basis: PeriodBasis, explanation: Explanation) -> tuple[IntegrityCutSet, ...]:
    """The ranking gives each cut set the measure that the mode calls for. The other measure is found here."""
    cuts = explanation.cuts
    ranked = explanation.ranked
    if basis.is_sampled and _have_product_frequencies(cuts):
        other_values = _product_frequencies(basis, cuts, [entry.cut for entry in ranked]).tolist()
    else:
        if len(ranked) > basis.affordable:
            ranked = ranked[: basis.affordable]
            basis.engine.warn(
                f"hazard '{basis.hazard.name}': the first {len(ranked):,} cut sets of the verdict are listed."
            )
        other_measure = basis.average if basis.is_change else basis.frequency
        other_values = [other_measure(explanation.cut_term(entry.cut)).value for entry in ranked]
    return tuple(
        IntegrityCutSet(
            faults=cuts.names(entry.cut),
            average_probability=other_value if basis.is_change else entry.value,
            frequency_per_hour=entry.value if basis.is_change else other_value,
            share=ratio(entry.value, explanation.total),
        )
        for entry, other_value in zip(ranked, other_values)
    )


def _have_product_frequencies(cuts: Cuts) -> bool:
    """A test cannot fail a lone component, and without ageing the panels of the probability suit the frequency too."""
    return cuts.is_exact and all(
        isinstance(part, LifetimePart) and not len(part.lifetime.landmarks()) for part in cuts.condition.parts
    )


def _product_frequencies(basis: PeriodBasis, cuts: Cuts, chosen: Sequence[CutSet]) -> Array:
    """A cut set comes about when one of its faults occurs while the others are present."""
    sums = np.zeros(len(chosen))
    numbers = {number for cut in chosen for number, _ in cut}
    for times, weights in basis.samples(MOST_SAMPLES):
        assert isinstance(times, np.ndarray)
        present = {}  # by part: the probability of its fault
        failing = {}  # by part: the flow from its sound state to its failed one
        for number in numbers:
            part = cuts.parts[number]
            rows, _ = part.distribution(times)
            present[number] = rows[:, 1]
            flows = part.flows(np.arange(2), times)[1]
            failing[number] = flows[:1].sum(axis=0)
        for row, cut in enumerate(chosen):
            for last, _ in cut:
                others_present = (present[number] for number, _ in cut if number != last)
                frequency = math.prod(others_present, start=failing[last])
                sums[row] += frequency @ weights
    return np.asarray(sums * basis.period / basis.hours)
