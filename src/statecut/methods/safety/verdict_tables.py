"""What explains a safety verdict: cut sets and importance on its basis, and the times that it assumes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from statecut.methods.safety.results import FlightCutSet, HazardSafety, Integrity, IntegrityCutSet, SafetyResult
from statecut.outline.blocks import Block, Cell, Paragraph, Percent, Table
from statecut.outline.numbers import given
from statecut.outline.wording import headings, later, tr, trn

Verdict = HazardSafety | Integrity
_LEADING = 3
_PRINTED_CUT_SETS = 15
_PRINTED_FAULTS = 10
_PER_FLIGHT_HOUR = {
    "present": later("being present on a flight, averaged over the flights between tests"),
    "arising": later("arising on a flight, averaged over the flights between tests"),
    "worst_flight": later("being present on the worst flight"),
}


def _measure_headers(verdict: Verdict) -> tuple[str, ...]:
    if isinstance(verdict, HazardSafety):
        return (tr("Per flight hour"),)
    return headings("Average probability", "Frequency (/h)")


def _cut_set_cells(cut: FlightCutSet | IntegrityCutSet) -> tuple[Cell, ...]:
    name = ", ".join(cut.faults) or tr("(no fault)")
    if isinstance(cut, FlightCutSet):
        return name, cut.per_hour, Percent(cut.share)
    return name, cut.average_probability, cut.frequency_per_hour, Percent(cut.share)


def main_contributors(verdicts: Mapping[str, Verdict]) -> Table:
    rows = []
    for name, verdict in verdicts.items():
        cuts = verdict.cut_sets or ()
        for cut in cuts[:_LEADING]:
            rows.append((name, *_cut_set_cells(cut)))
    first = next(iter(verdicts.values()))  # all are by the same standard
    headers = (tr("Hazard"), tr("Cut set"), *_measure_headers(first), tr("Of total"))
    return Table(tr("Main contributors"), headers, rows, tr("On the basis of the verdicts."), brief=0, printed=0)


def _basis(verdict: Verdict, unit: str) -> str:
    if isinstance(verdict, HazardSafety):
        return tr(
            "The verdict is on the chance of {basis}, divided by the flight time.",
            basis=tr(_PER_FLIGHT_HOUR[verdict.basis]),
        )
    measure = tr("probability") if verdict.mode == "low_demand" else tr("frequency")
    if verdict.is_settled:
        return tr(
            "The verdict is on the {measure}, averaged over a settled cycle of {period} {unit}.",
            measure=measure,
            period=verdict.period,
            unit=unit,
        )
    return tr(
        "The verdict is on the {measure}, averaged over the first {period} {unit}.",
        measure=measure,
        period=verdict.period,
        unit=unit,
    )


def verdict_cut_sets(verdict: Verdict, count: int | None, unit: str) -> Iterator[Block]:
    cuts = verdict.cut_sets or ()
    note = tr("Cut sets overlap, so their shares of the total may add up to more than 100 %.")
    if count and len(cuts) < count:
        note += " " + trn("Listed is {count} cut set.", "Listed are {count} cut sets.", len(cuts))
    yield Paragraph(_basis(verdict, unit))
    yield Table(
        tr("Cut sets behind the verdict"),
        (tr("Cut set"), *_measure_headers(verdict), tr("Of total")),
        [_cut_set_cells(cut) for cut in cuts],
        note,
        brief=12,
        faults=[cut.faults for cut in cuts],
        printed=_PRINTED_CUT_SETS,
    )


def verdict_importance(verdict: Verdict) -> Table:
    importance = verdict.importance or {}
    rows = [
        (
            fault,
            measures.probability,
            measures.birnbaum,
            measures.criticality,
            measures.fussell_vesely,
            measures.diagnostic,
            measures.risk_achievement_worth,
            measures.risk_reduction_worth,
        )
        for fault, measures in importance.items()
    ]
    headers = headings("Fault", "Probability", "Birnbaum", "Criticality", "Fussell-Vesely", "Diagnostic", "RAW", "RRW")
    note = tr("RAW and RRW are the risk achievement and risk reduction worths.")
    faults = [[fault] for fault in importance]
    title = tr("Importance for the verdict")
    return Table(
        title, headers, rows, note, brief=5, brief_columns=(0, 2, 4, 6, 7), faults=faults, printed=_PRINTED_FAULTS
    )


def flight_times(safety: SafetyResult, unit: str, has_own_phases: bool) -> Iterator[Table]:
    """A model's own phases are listed with its inputs."""
    listed = () if has_own_phases else safety.phases
    phases = [(phase.name, given(phase.start), given(phase.duration)) for phase in listed]
    yield Table(
        tr("Phases of the flight"),
        headings("Phase", "Start ({unit})", "Duration ({unit})", unit=unit),
        phases,
        brief=20,
    )
    rows: list[Sequence[Cell]] = [
        (each.item, each.exposed_during, given(each.exposure), given(each.test_interval), each.flights_between_tests)
        for each in safety.items
    ]
    headers = headings(
        "Item", "Exposed during", "Exposure ({unit})", "Test interval ({unit})", "Flights between tests", unit=unit
    )
    note = tr("Any other item can fail throughout the flight, and starts each flight working.")
    yield Table(tr("Exposure and test intervals"), headers, rows, note, brief=12)
