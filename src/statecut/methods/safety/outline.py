"""The section on the safety assessment."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import ClassVar

from statecut.errors import ModelError
from statecut.language.units import HOURS
from statecut.methods.presentation import (
    PICTURE_FORMATS,
    ExplainedHazard,
    Export,
    ExportJob,
    Presentation,
    Solved,
)
from statecut.methods.safety.fmes import BasicEvent
from statecut.methods.safety.function_tables import function_blocks, level
from statecut.methods.safety.function_tree import function_tree_pages
from statecut.methods.safety.results import Finding, HazardSafety, Integrity, SafetyResult
from statecut.methods.safety.sawtooth import sawtooth
from statecut.methods.safety.verdict_tables import (
    Verdict,
    flight_times,
    main_contributors,
    verdict_cut_sets,
    verdict_importance,
)
from statecut.outline.blocks import Block, Cell, Drawing, Figure, Mark, Paragraph, Percent, Section, Table, marked
from statecut.outline.numbers import against, as_given, given, rounded_down
from statecut.outline.result_texts import worded
from statecut.outline.wording import headings, later, listed, tr
from statecut.result import Result

_STANDARDS = {"arp4761": "ARP4761", "iec61508": "IEC 61508", "iec61511": "IEC 61511"}  # as they are
_BASES = {"present": later("present"), "arising": later("arising"), "worst_flight": later("worst flight")}
_LISTED = 12
# In the order in which the findings are listed.
_FINDING_KINDS = {
    "single_failure": later("single failure"),
    "unverified": later("not verified"),
    "common_tag": later("common cause"),
    "enabling": later("enabling fault"),
    "latent": later("latent failure"),
    "not_scanned": later("not scanned"),
}


def safety_section(result: Result, safety: SafetyResult) -> Section:
    standard = _STANDARDS[safety.standard]
    return Section(tr("Safety assessment ({standard})", standard=standard), list(_blocks(result, safety)))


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
    if safety.fha:
        yield Figure(tr("Function tree"), lambda: Drawing(function_tree_pages(result.name, safety.fha)))
    yield _budgets_table(per_flight)


def _flight_assumptions(safety: SafetyResult, per_flight: Mapping[str, HazardSafety], unit: str) -> Paragraph:
    first = next(iter(per_flight.values()))
    basis = tr(_BASES[first.basis])
    return Paragraph(
        tr(
            "A flight lasts {flight_time} {unit}. Items without a test interval start each flight working. "
            "Verdicts use the column '{basis}'.",
            flight_time=as_given(safety.flight_time or 0),
            unit=unit,
            basis=basis,
        )
    )


def _per_flight_hour_table(per_flight: Mapping[str, HazardSafety]) -> Table:
    rows = [
        (
            name,
            worded(hazard.classification),
            hazard.assurance_level,
            against(hazard.present_per_hour, hazard.objective),
            against(hazard.arising_per_hour, hazard.objective),
            against(hazard.worst_flight_per_hour, hazard.objective),
            given(hazard.objective),
            against(hazard.margin, 1),
            marked(hazard.verdict),
        )
        for name, hazard in per_flight.items()
    ]
    headers = headings(
        "Hazard", "Class", "Level", "Present", "Arising", "Worst flight", "Objective", "Margin", "Verdict"
    )
    return Table(tr("Probability per flight hour"), headers, rows, brief=60, brief_columns=(0, 1, 3, 4, 5, 6, 8))


def _intervals_table(per_flight: Mapping[str, HazardSafety], unit: str) -> Table:
    rows = [
        (name, item, _interval_cell(longest))
        for name, hazard in per_flight.items()
        for item, longest in hazard.longest_intervals.items()
    ]
    headers = headings("Hazard", "Latent item", "Longest interval ({unit})", unit=unit)
    note = tr("Each meets the objective with the other intervals unchanged.")
    return Table(tr("Longest test intervals"), headers, rows, note)


def _interval_cell(longest: float | None) -> Cell:
    if longest is None:
        return tr("none is short enough")
    if longest == math.inf:
        return tr("any")
    return rounded_down(longest)


def _in_its_band(value: float | None, objective: float | None) -> Cell:
    """The bands of a SIL end at powers of ten."""
    return against(value, objective, 10.0 ** round(math.log10(value))) if value and math.isfinite(value) else value


def _integrity_table(integrities: Mapping[str, Integrity], unit: str) -> Table:
    rows = [
        (
            name,
            integrity.period,
            _in_its_band(integrity.average_probability, integrity.objective),
            _in_its_band(integrity.frequency_per_hour, integrity.objective),
            tr("low demand") if integrity.mode == "low_demand" else tr("high demand"),
            level(integrity.sil_low_demand if integrity.mode == "low_demand" else integrity.sil_high_demand),
            given(integrity.objective),
            marked(integrity.verdict),
        )
        for name, integrity in integrities.items()
    ]
    headers = headings(
        "Hazard",
        "Period ({unit})",
        "Average probability",
        "Frequency (/h)",
        "Mode",
        "Band",
        "Objective",
        "Verdict",
        unit=unit,
    )
    is_settled = any(integrity.is_settled for integrity in integrities.values())
    note = (
        tr("The period is one cycle of the tests, long after the start.")
        if is_settled
        else tr("The period starts with everything new.")
    )
    note += " " + tr(
        "The band is that of the failure measure alone. The verdict also counts the architectural limit, "
        "where that is known."
    )
    return Table(tr("Safety integrity"), headers, rows, note)


def _sawteeth(result: Result, integrities: Mapping[str, Integrity]) -> Iterator[Figure]:
    engine = result.details.engine
    for name, integrity in integrities.items():
        is_steady = integrity.is_settled and not engine.system.timeline.moments
        if integrity.mode == "low_demand" and not is_steady:
            draw = partial(sawtooth, engine, engine.system.hazards[name], integrity)
            yield Figure(tr("Probability of failure on demand of {name}", name=name), draw)


def _findings_table(safety: SafetyResult) -> Table:
    """What is found of several hazards or cut sets is said once."""
    alike: dict[tuple[str, str], list[Finding]] = {}
    for kind in _FINDING_KINDS:
        for finding in (finding for finding in safety.findings if finding.kind == kind):
            alike.setdefault((kind, finding.text), []).append(finding)
    rows = []
    for (kind, text), findings in alike.items():
        mark = Mark(tr(_FINDING_KINDS[kind]), "bad" if kind == "single_failure" else "fair")
        subjects = listed(dict.fromkeys(finding.subject for finding in findings), _LISTED)
        rows.append((mark, subjects, _cut_sets_of(findings), worded(text)))
    return Table(tr("Findings"), headings("Kind", "Of", "Cut sets", "Finding"), rows, brief=10)


def _cut_sets_of(findings: Sequence[Finding]) -> str:
    """Every single failure is named. Of other findings, the JSON has the rest."""
    cut_sets = list(dict.fromkeys(", ".join(finding.faults) for finding in findings if finding.faults))
    if len(cut_sets) < 2:
        return "".join(cut_sets)
    most = len(cut_sets) if findings[0].kind == "single_failure" else _LISTED
    return listed(("{" + faults + "}" for faults in cut_sets), most)


def _failure_conditions_table(safety: SafetyResult, brief: int) -> Table:
    rows = [
        (
            condition.id,
            condition.function,
            condition.failure_condition,
            condition.phase,
            condition.effect,
            worded(condition.classification),
            condition.assurance_level,
            given(condition.objective),
            condition.hazard,
            marked(condition.verdict),
        )
        for condition in safety.fha
    ]
    headers = headings(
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
    return Table(tr("Functional hazard assessment"), headers, rows, brief=brief, brief_columns=(2, 5, 6, 7))


def _with_gates_worded(text: str) -> str:
    """A gate without a name has a number."""
    return re.sub(r"\bgate \d+\b", lambda gate: worded(gate[0]), text)


def _budgets_table(per_flight: Mapping[str, HazardSafety]) -> Table:
    rows = []
    for name, hazard in per_flight.items():
        for share in hazard.budgets:
            status = Mark(tr("within"), "good") if share.probability <= share.budget else Mark(tr("over"), "poor")
            gate = (_with_gates_worded(share.name), _with_gates_worded(worded(share.gate)))
            rows.append((name, *gate, share.budget, against(share.probability, share.budget), status))
    note = tr(
        "Probabilities are per flight. Budgets are shared equally unless the model fixes them, and guide "
        "the design: only the verdict binds."
    )
    return Table(
        tr("Budgets"),
        headings("Hazard", "Event or gate", "Gate", "Budget", "Achieved", "Status"),
        rows,
        note,
        brief=0,
        listing=True,
    )


def _fmeda_table(events: Mapping[str, BasicEvent], unit: str) -> Table:
    to_fit = 1e9 / float(HOURS[unit])
    rows: list[tuple[Cell, ...]] = []
    for name, event in events.items():
        if event.lambda_du is not None:
            rates = (event.lambda_s, event.lambda_dd, event.lambda_du, event.no_effect_rate)
            shares = (Percent(event.diagnostic_coverage), Percent(event.safe_failure_fraction))
            rows.append((name, *((rate or 0.0) * to_fit for rate in rates), *shares))
    headers = (
        tr("Element"),
        tr("λS (FIT)"),
        tr("λDD (FIT)"),
        tr("λDU (FIT)"),
        tr("No effect (FIT)"),
        tr("Coverage"),
        tr("Safe failure fraction"),
    )
    return Table(tr("Failure modes by danger and detection (FMEDA)"), headers, rows, tr("Those of one channel."))


def _export_functions(job: ExportJob) -> Iterable[str]:
    if not (job.result.safety and job.result.safety.fha):
        raise ModelError("the model has no FHA", remedy="Add an 'fha' section.")
    return function_tree_pages(job.result.name, job.result.safety.fha)


class SafetyPresentation(Presentation):
    exports: ClassVar = {"function-tree": Export(PICTURE_FORMATS, _export_functions)}
    precedes_hazards = True

    def _explained_verdicts(self) -> dict[str, Verdict]:
        verdicts = {name: hazard.safety for name, hazard in self.result.hazards.items() if hazard.safety}
        return {name: verdict for name, verdict in verdicts.items() if verdict.cut_sets is not None}

    def inputs(self) -> Iterator[Block]:
        events = self.result.fmes or {}
        rows = [(name, "; ".join(event.modes), event.rate) for name, event in events.items()]
        headers = headings("Basic event", "Modes", "Sum (/{unit})", unit=self.result.time_unit)
        yield Table(tr("Failure modes summed (FMES)"), headers, rows, brief=0)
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
