"""The tables on a safety function: its levels, its subsystems and their architecture."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from statecut.language.units import HOURS
from statecut.methods.safety.results import Integrity, Subsystem
from statecut.outline.blocks import Block, Paragraph, Percent, Table
from statecut.outline.result_texts import worded
from statecut.outline.wording import headings, tr


def level(sil: int | None) -> str | None:
    if sil is None:
        return None
    return tr("SIL {level}", level=sil) if sil else tr("below SIL 1")


def _years_between(per_hour: float | None) -> float | None:
    return 1 / (per_hour * float(HOURS["y"])) if per_hour else None


def _claim(integrity: Integrity) -> str | None:
    """Where data are missing, the level is only an upper limit."""
    if integrity.architecture_gaps and integrity.sil:
        return tr("at most SIL {level}", level=integrity.sil)
    return level(integrity.sil)


def function_blocks(integrities: Mapping[str, Integrity]) -> Iterator[Block]:
    rows = [
        (
            name,
            integrity.risk_reduction_factor if integrity.mode == "low_demand" else None,
            level(integrity.architectural_sil),
            _claim(integrity),
            integrity.spurious_trips_per_hour,
            _years_between(integrity.spurious_trips_per_hour),
        )
        for name, integrity in integrities.items()
    ]
    headers = headings(
        "Hazard", "Risk reduction", "Architecture allows", "Level", "Spurious trips (/h)", "Years per trip"
    )
    note = tr(
        "The level is the lower of the band and the architectural limit (IEC 61508-2, route 1H). "
        "Systematic capability is not assessed."
    )
    yield Table(tr("Safety function"), headers, rows, note)
    for name, integrity in integrities.items():
        if integrity.architecture_gaps:
            gaps = "; ".join(map(worded, integrity.architecture_gaps))
            yield Paragraph(tr("The architectural limit of {name} is not established: {gaps}.", name=name, gaps=gaps))
        if integrity.subsystems:
            yield _shares_table(name, integrity.subsystems)
            yield _architecture_table(name, integrity.subsystems)


def _shares_table(hazard: str, subsystems: Mapping[str, Subsystem]) -> Table:
    rows = [
        (
            name,
            each.vote,
            each.average_probability,
            each.simplified_probability,
            each.frequency_per_hour,
            Percent(each.share),
        )
        for name, each in subsystems.items()
    ]
    headers = headings("Subsystem", "Vote", "Average probability", "Simplified formula", "Frequency (/h)", "Of total")
    note = tr(
        "The simplified formula is that of IEC 61508-6, for comparison only. Subsystems can be failed "
        "together, so their shares may add up to more than 100 %."
    )
    return Table(tr("Subsystems of {hazard}", hazard=hazard), headers, rows, note)


def _architecture_table(hazard: str, subsystems: Mapping[str, Subsystem]) -> Table:
    rows = [
        (
            name,
            each.type,
            Percent(each.safe_failure_fraction),
            each.fault_tolerance,
            level(each.architectural_sil),
            each.spurious_trips_per_hour,
        )
        for name, each in subsystems.items()
    ]
    has_data = any(each.architectural_sil is not None or each.spurious_trips_per_hour for each in subsystems.values())
    headers = headings("Subsystem", "Type", "Safe failure fraction", "Fault tolerance", "Allows", "Spurious trips (/h)")
    return Table(tr("Architecture of {hazard}", hazard=hazard), headers, rows if has_data else [])
