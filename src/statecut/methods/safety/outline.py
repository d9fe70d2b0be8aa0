"""The section on the safety assessment."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial

from statecut.language.units import HOURS
from statecut.methods.presentation import (
    ExplainedHazard,
    Presentation,
    Solved,
)
from statecut.methods.safety.fmes import BasicEvent
from statecut.methods.safety.function_tables import function_blocks, level
from statecut.methods.safety.results import HazardSafety, Integrity, SafetyResult
from statecut.methods.safety.sawtooth import sawtooth
from statecut.methods.safety.verdict_tables import (
    Verdict,
    flight_times,
    main_contributors,
    verdict_cut_sets,
    verdict_importance,
)
from statecut.outline.blocks import Block, Cell, Figure, Mark, Paragraph, Percent, Section, Table, marked, number
from statecut.result import Result

_STANDARDS = {"arp4761": "ARP4761", "iec61508": "IEC 61508", "iec61511": "IEC 61511"}
# In the order in which the findings are listed.
_FINDING_KINDS = {
    "single_failure": "single failure",
    "unverified": "not verified",
    "common_tag": "common cause",
    "enabling": "enabling fault",
    "latent": "latent failure",
    "not_scanned": "not scanned",
}


def safety_section(result: Result, safety: SafetyResult) -> Section:
    standard = _STANDARDS[safety.standard]
    return Section(f"Safety assessment ({standard})", list(_blocks(result, safety)))


def _blocks(result: Result, safety: SafetyResult) -> Iterator[Block]:
    unit = result.time_unit
    per_flight: dict[str, HazardSafety] = {}
    integrities: dict[str, Integrity] = {}
    for name, hazard in result.hazards.items():
        if isinstance(hazard.safety, HazardSafety):
            per_flight[name] = hazard.safety
        elif isinstance(hazard.safety, Integrity):
            integrities[name] = hazard.safety
    if per_flight:
        yield _flight_assumptions(safety, per_flight, unit)
    yield from flight_times(safety, unit, has_own_phases=bool(result.details.system.timeline.phases))
    yield _per_flight_hour_table(per_flight)
    yield _intervals_table(per_flight, unit)
    yield _integrity_table(integrities, unit)
    yield from function_blocks(integrities)
    yield from _sawteeth(result, integrities)
    yield _findings_table(safety)
    yield _failure_conditions_table(safety, brief=0 if per_flight else 40)
    yield _budgets_table(per_flight)


def _flight_assumptions(safety: SafetyResult, per_flight: Mapping[str, HazardSafety], unit: str) -> Paragraph:
    first = next(iter(per_flight.values()))
    basis = first.basis.replace("_", " ")
    return Paragraph(
        f"A flight lasts {number(safety.flight_time or 0)} {unit}. "
        "Items without a test interval start each flight working. "
        f"Verdicts use the column '{basis}'."
    )


def _per_flight_hour_table(per_flight: Mapping[str, HazardSafety]) -> Table:
    rows = [
        (
            name,
            hazard.classification,
            hazard.assurance_level,
            hazard.present_per_hour,
            hazard.arising_per_hour,
            hazard.worst_flight_per_hour,
            hazard.objective,
            hazard.margin,
            marked(hazard.verdict),
        )
        for name, hazard in per_flight.items()
    ]
    headers = ("Hazard", "Class", "Level", "Present", "Arising", "Worst flight", "Objective", "Margin", "Verdict")
    return Table("Probability per flight hour", headers, rows, brief=60, brief_columns=(0, 1, 3, 4, 5, 6, 8))


def _intervals_table(per_flight: Mapping[str, HazardSafety], unit: str) -> Table:
    rows = [
        (name, item, _interval_cell(longest))
        for name, hazard in per_flight.items()
        for item, longest in hazard.longest_intervals.items()
    ]
    headers = ("Hazard", "Latent item", f"Longest interval ({unit})")
    note = "Each meets the objective with the other intervals unchanged."
    return Table("Longest test intervals", headers, rows, note)


def _interval_cell(longest: float | None) -> Cell:
    if longest is None:
        return "none is short enough"
    if longest == math.inf:
        return "any"
    return longest


def _integrity_table(integrities: Mapping[str, Integrity], unit: str) -> Table:
    rows = [
        (
            name,
            integrity.period,
            integrity.average_probability,
            integrity.frequency_per_hour,
            integrity.mode.replace("_", " "),
            level(integrity.sil_low_demand if integrity.mode == "low_demand" else integrity.sil_high_demand),
            integrity.objective,
            marked(integrity.verdict),
        )
        for name, integrity in integrities.items()
    ]
    headers = (
        "Hazard",
        f"Period ({unit})",
        "Average probability",
        "Frequency (/h)",
        "Mode",
        "Band",
        "Objective",
        "Verdict",
    )
    is_settled = any(integrity.is_settled for integrity in integrities.values())
    span = "is one cycle of the tests, long after the start" if is_settled else "starts with everything new"
    note = (
        f"The period {span}. "
        "The band is that of the failure measure alone. "
        "The verdict also counts the architectural limit, where that is known."
    )
    return Table("Safety integrity", headers, rows, note)


def _sawteeth(result: Result, integrities: Mapping[str, Integrity]) -> Iterator[Figure]:
    engine = result.details.engine
    for name, integrity in integrities.items():
        is_steady = integrity.is_settled and not engine.system.timeline.moments
        if integrity.mode == "low_demand" and not is_steady:
            draw = partial(sawtooth, engine, engine.system.hazards[name], integrity)
            yield Figure(f"Probability of failure on demand of {name}", draw)


def _findings_table(safety: SafetyResult) -> Table:
    order = list(_FINDING_KINDS)
    rows = []
    for finding in sorted(safety.findings, key=lambda finding: order.index(finding.kind)):
        tone = "bad" if finding.kind == "single_failure" else "fair"
        kind = Mark(_FINDING_KINDS[finding.kind], tone)
        rows.append((kind, finding.subject, ", ".join(finding.faults), finding.text))
    return Table("Findings", ("Kind", "Of", "Cut set", "Finding"), rows, brief=10)


def _failure_conditions_table(safety: SafetyResult, brief: int) -> Table:
    rows = [
        (
            condition.id,
            condition.function,
            condition.failure_condition,
            condition.phase,
            condition.effect,
            condition.classification,
            condition.assurance_level,
            condition.objective,
            condition.hazard,
            marked(condition.verdict),
        )
        for condition in safety.fha
    ]
    headers = (
        "ID",
        "Function",
        "Failure condition",
        "Phase",
        "Effect",
        "Classification",
        "Level",
        "Objective",
        "Hazard",
        "Verdict",
    )
    return Table("Functional hazard assessment", headers, rows, brief=brief, brief_columns=(2, 5, 6, 7))


def _budgets_table(per_flight: Mapping[str, HazardSafety]) -> Table:
    rows = []
    for name, hazard in per_flight.items():
        for share in hazard.budgets:
            status = Mark("within", "good") if share.probability <= share.budget else Mark("over", "poor")
            rows.append((name, share.name, share.gate, share.budget, share.probability, status))
    note = (
        "Probabilities are per flight. Budgets are shared equally unless the model fixes them, "
        "and guide the design: only the verdict binds."
    )
    return Table("Budgets", ("Hazard", "Event or gate", "Gate", "Budget", "Achieved", "Status"), rows, note, brief=0)


def _fmeda_table(events: Mapping[str, BasicEvent], unit: str) -> Table:
    to_fit = 1e9 / float(HOURS[unit])
    rows: list[tuple[Cell, ...]] = []
    for name, event in events.items():
        if event.lambda_du is not None:
            rates = (event.lambda_s, event.lambda_dd, event.lambda_du, event.no_effect_rate)
            shares = (Percent(event.diagnostic_coverage), Percent(event.safe_failure_fraction))
            rows.append((name, *((rate or 0.0) * to_fit for rate in rates), *shares))
    headers = ("Element", "λS (FIT)", "λDD (FIT)", "λDU (FIT)", "No effect (FIT)", "Coverage", "Safe failure fraction")
    return Table("Failure modes by danger and detection (FMEDA)", headers, rows, "Those of one channel.")


class SafetyPresentation(Presentation):
    precedes_hazards = True

    def _explained_verdicts(self) -> dict[str, Verdict]:
        verdicts = {name: hazard.safety for name, hazard in self.result.hazards.items() if hazard.safety}
        return {name: verdict for name, verdict in verdicts.items() if verdict.cut_sets is not None}

    def inputs(self) -> Iterator[Block]:
        events = self.result.fmes or {}
        rows = [(name, "; ".join(event.modes), event.rate) for name, event in events.items()]
        headers = ("Basic event", "Modes", f"Sum (/{self.result.time_unit})")
        yield Table("Failure modes summed (FMES)", headers, rows, brief=0)
        yield _fmeda_table(events, self.result.time_unit)

    def sections(self) -> Iterator[Section]:
        if self.result.safety:
            yield safety_section(self.result, self.result.safety)

    def solved(self) -> Iterator[Solved]:
        for name, hazard in self.result.hazards.items():
            if hazard.safety:
                yield Solved(name, "safety", hazard.safety.method)

    def explained_hazards(self) -> Mapping[str, ExplainedHazard]:
        found = {}
        for name, verdict in self._explained_verdicts().items():
            cut_sets = verdict_cut_sets(verdict, self.result.hazards[name].cut_set_count, self.result.time_unit)
            importance = None if verdict.importance is None else verdict_importance(verdict)
            found[name] = ExplainedHazard(list(cut_sets), verdict.enabling_faults or (), importance)
        return found

    def main_contributors(self) -> Iterator[Table]:
        verdicts = self._explained_verdicts()
        if verdicts:
            yield main_contributors(verdicts)


PRESENTATION = SafetyPresentation
