"""The sections on prediction and allocation."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import ClassVar, NamedTuple

from statecut.errors import listing
from statecut.language.units import HOURS
from statecut.methods.prediction.allocation import AllocationResult
from statecut.methods.prediction.columns import FACTORS
from statecut.methods.prediction.handbook import outline as handbook
from statecut.methods.prediction.predict import Group, PredictionResult
from statecut.methods.prediction.rows import PartRow
from statecut.methods.prediction.support import Switch
from statecut.methods.presentation import (
    Export,
    ExportJob,
    Presentation,
    Solved,
    solved_by,
)
from statecut.outline.blocks import Block, Cell, Drawing, Figure, Paragraph, Percent, Section, Table, marked, number
from statecut.result import Result

_PARETO_BARS = 15
_MAIN_CONTRIBUTORS = 3


class Contributor(NamedTuple):
    name: str
    rate: float


class _Assembly(NamedTuple):
    """A group of parts at one level: a device, a unit or the system."""

    name: str
    level: str
    group: Group


def _fpmh_factor(unit: str) -> float:
    """Turns a rate per that unit of time into failures per million hours."""
    return float(10**6 / HOURS[unit])


def headline(result: Result, found: PredictionResult) -> str:
    unit = result.time_unit
    rate = found.failure_rate * _fpmh_factor(unit)
    mttf_in_series = 1 / found.failure_rate if found.failure_rate else math.inf
    text = (
        f"The predicted failure rate is {number(rate, 8)} per million hours (FPMH), "
        f"and the MTTF {number(mttf_in_series, 8)} {unit}."
    )
    if found.system.redundant:
        text += f" With its redundancy the MTTF is {number(found.mttf, 8)} {unit}."
    return text


def contributors(found: PredictionResult) -> list[Contributor]:
    """Rates by class, or by name for rows without one, the largest first."""
    rates: dict[str, float] = {}
    for part in found.parts:
        name = part.part_class or _name_of(part)
        rates[name] = rates.get(name, 0) + part.failure_rate
    ranked = [Contributor(name, rate) for name, rate in rates.items()]
    ranked.sort(key=lambda contributor: -contributor.rate)
    return ranked


def _name_of(part: PartRow) -> str:
    place = part.node or part.designators
    name = " ".join(word for word in (place, part.name) if word)
    return name or part.unit or "(unnamed)"


def _main_contributors_table(found: PredictionResult) -> Table:
    leading = contributors(found)[:_MAIN_CONTRIBUTORS]
    rows = [(name, Percent(rate / found.failure_rate)) for name, rate in leading if rate]
    return Table("Main contributors to the rate", ("Parts", "Share"), rows, brief=0)


def _blocks(result: Result, found: PredictionResult) -> Iterator[Block]:
    unit = result.time_unit
    yield Paragraph(headline(result, found))
    if found.handbook:
        yield handbook.statement(found.handbook)
    if found.reliability and found.unreliability:
        rows = list(zip(result.times, found.reliability, found.unreliability))
        yield Table("Reliability", (f"Time ({unit})", "Reliability", "Unreliability"), rows)
    assemblies = _assemblies(found)
    yield _units_table(assemblies, unit)
    yield _support_table(assemblies, unit)
    if found.switch:
        yield Paragraph(_switch(found.switch))
    if found.failure_rate:
        yield Figure("Where the failures come from", partial(_pareto, found, unit))
    if len(found.nodes) < len(found.parts):
        yield _nodes_table(found, unit)
    if found.handbook:
        yield from handbook.findings(found.handbook, found.parts, _fpmh_factor(unit))
        yield from handbook.worksheet(found.parts, _fpmh_factor(unit))
    else:
        yield _parts_table(found.parts, unit)


def _assemblies(found: PredictionResult) -> list[_Assembly]:
    devices = [_Assembly(name, "device", group) for name, group in found.devices.items()]
    units = [_Assembly(name, "unit", group) for name, group in found.units.items()]
    return [*devices, *units, _Assembly("Total", "system", found.system)]


def _units_table(assemblies: Sequence[_Assembly], unit: str) -> Table:
    to_fpmh = _fpmh_factor(unit)
    rows = [
        (name, level, group.parts, group.failure_rate * to_fpmh, Percent(group.share), group.mttf, group.repair_time)
        for name, level, group in assemblies
    ]
    headers = ("Name", "Level", "Parts", "Rate (FPMH)", "Share", f"MTTF ({unit})", f"Mean repair ({unit})")
    redundant = [assembly.name for assembly in assemblies if assembly.group.redundant]
    note = ""
    if redundant:
        note = f"The MTTF counts the redundancy of: {listing(redundant)}. Rates are those of one copy."
    return Table("Units", headers, rows, note, brief=30)


def _support_table(assemblies: Sequence[_Assembly], unit: str) -> Table:
    rows = []
    for assembly in assemblies:
        group = assembly.group
        if group.restoration_time is not None or group.spares is not None:
            availability = None if group.availability is None else number(group.availability, 9)
            rows.append((assembly.name, group.restoration_time, availability, group.spares, group.spares_confidence))
    headers = ("Name", f"Restoration ({unit})", "Availability", "Spares", "Confidence reached")
    note = ""
    if any(assembly.group.redundant for assembly in assemblies):
        note = "Availability counts the redundancy, and the spares serve all copies."
    return Table("Restoration and spares", headers, rows, note, brief=30)


def _nodes_table(found: PredictionResult, unit: str) -> Table:
    to_fpmh = _fpmh_factor(unit)
    rows = [(name, node.parts, node.failure_rate * to_fpmh, Percent(node.share)) for name, node in found.nodes.items()]
    return Table("Nodes", ("Node", "Parts", "Rate (FPMH)", "Share"), rows, brief=0)


def _parts_table(parts: Sequence[PartRow], unit: str) -> Table:
    to_fpmh = _fpmh_factor(unit)
    rows = [_part_cells(part, to_fpmh) for part in parts]
    headers = (
        "Device",
        "Unit",
        "Node",
        "Designators",
        "Name",
        "Class",
        "Quantity",
        "Base (FPMH)",
        *map(str.capitalize, FACTORS),
        "Other factors",
        "Total (FPMH)",
        f"Repair ({unit})",
    )
    note = "A factor that is not shown is 1."
    if any(part.part_class for part in parts):
        note += " The default library's rates are from N. Gevak (ed.), MSTU CA, 2025."
    if any(part.stand_in for part in parts):
        note += " A stand-in is a rough figure for a kind of part that this source lacks."
    return Table("Parts worksheet", headers, rows, note, brief=0)


def _part_cells(part: PartRow, to_fpmh: float) -> Sequence[Cell]:
    part_class = part.part_class or ""
    others = [value for name, value in part.factors.items() if name not in FACTORS]
    if part.stand_in:
        part_class += " (stand-in)"
    elif part.rated_as_logic:
        part_class += " (too simple for this part)"
    elif part.assumed:
        part_class += " (assumed)"
    return (
        part.device,
        part.unit,
        part.node,
        part.designators,
        part.name,
        part_class,
        part.quantity,
        part.base_rate * to_fpmh,
        *map(part.factors.get, FACTORS),
        math.prod(others) if others else None,
        part.failure_rate * to_fpmh,
        part.repair_time,
    )


def _switch(switch: Switch) -> str:
    if switch.feeding_the_spare is None or switch.carrying_both is None:
        return "One spare cannot reach the required reliability, even with a perfect switch."
    return (
        f"With one spare, the switch needs a reliability of {number(switch.feeding_the_spare)} "
        "if it feeds only the spare, "
        f"and {number(switch.carrying_both)} if it carries both."
    )


def _pareto(found: PredictionResult, unit: str) -> Drawing:
    from statecut.outline.drawings.charts import bars

    to_fpmh = _fpmh_factor(unit)
    ranked = contributors(found)
    drawn = ranked[:_PARETO_BARS]
    names = [contributor.name for contributor in drawn]
    rates = [contributor.rate for contributor in drawn]
    shares = [f"{100 * total / found.failure_rate:.0f} % so far" for total in itertools.accumulate(rates)]
    chart = bars(names, [rate * to_fpmh for rate in rates], "Failure rate (FPMH)", shares)
    note = f"The largest {len(drawn)} of {len(ranked):,}." if len(drawn) < len(ranked) else ""
    return Drawing([chart], note)


def allocation_section(result: Result, found: AllocationResult) -> Section:
    unit = result.time_unit
    text = (
        f"The system needs a reliability of {number(found.required_reliability)} over {number(found.time)} "
        f"{unit} (MTBF {number(found.required_mtbf)} {unit}). "
        f"By the {found.method} method the factor K is {number(found.factor, 7)}, "
        f"and the shares multiply to {number(found.combined_reliability)}."
    )
    blocks: list[Block] = [Paragraph(text), _shares_table(found, unit)]
    redundant = [name for name, share in found.devices.items() if share.redundant]
    if redundant:
        note = (
            f"Redundancy is counted for: {listing(redundant)}. There the predicted MTBF is not a mean life, "
            f"but that of a constant rate with the same reliability over {number(found.time)} {unit}."
        )
        blocks.append(Paragraph(note))
    for name, share in found.devices.items():
        if share.switch:
            subject = f"{name}, taken whole with its redundancy" if share.redundant else name
            blocks.append(Paragraph(f"{subject}: {_switch(share.switch)}"))
    return Section("Allocation", blocks)


def _shares_table(found: AllocationResult, unit: str) -> Table:
    rows = [
        (
            name,
            share.analogue_reliability,
            share.required_reliability,
            share.required_mtbf,
            share.predicted_mtbf,
            share.margin,
            marked(share.verdict),
            share.implied_system_reliability,
        )
        for name, share in found.devices.items()
    ]
    headers = (
        "Device",
        "Analogue",
        "Required reliability",
        f"Required MTBF ({unit})",
        f"Predicted MTBF ({unit})",
        "Margin",
        "Verdict",
        "Implies for the system",
    )
    return Table("Shares", headers, rows, brief_columns=(0, 2, 3, 4, 5, 6))


def _export(job: ExportJob) -> Iterable[str]:
    from statecut.methods.prediction.worksheet import refresh_worksheet

    refresh_worksheet(job.result, job.path, job.notes)
    return ()


class PredictionPresentation(Presentation):
    exports: ClassVar = {
        "fmeca": Export(
            ("xlsx", "csv"),
            _export,
            writes_itself=True,
            unread_tables=(("fmes",),),
            sections=("parameters", "phases", "state", "prediction"),
        ),
    }

    def summary(self) -> Iterator[Block]:
        found = self.result.prediction
        if found:
            yield Paragraph(headline(self.result, found), brief=False)
            yield _main_contributors_table(found)

    def sections(self) -> Iterator[Section]:
        result = self.result
        if result.prediction:
            yield Section("Prediction", list(_blocks(result, result.prediction)))
        if result.allocation:
            yield allocation_section(result, result.allocation)

    def solved(self) -> Iterable[Solved]:
        return solved_by("prediction", self.result.prediction.methods) if self.result.prediction else ()


PRESENTATION = PredictionPresentation
