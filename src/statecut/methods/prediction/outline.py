"""The sections on prediction and allocation."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from statecut.language.units import HOURS
from statecut.methods.prediction.allocation import AllocationResult
from statecut.methods.prediction.columns import FACTORS
from statecut.methods.prediction.handbook import outline as handbook
from statecut.methods.prediction.method import PredictionMethod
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
from statecut.outline.blocks import Block, Cell, Drawing, Figure, Paragraph, Percent, Section, Table, marked, text_of
from statecut.outline.numbers import against, given
from statecut.outline.result_names import Keyed
from statecut.outline.result_texts import worded
from statecut.outline.wording import headings, listed, tr
from statecut.result import Result

_CURVE_POINTS = 100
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
    text = tr(
        "The predicted failure rate is {rate} per million hours (FPMH), and the MTTF {mttf_in_series} {unit}.",
        rate=rate,
        mttf_in_series=mttf_in_series,
        unit=unit,
    )
    if found.system.redundant:
        text += " " + tr("With its redundancy the MTTF is {mttf} {unit}.", mttf=found.mttf, unit=unit)
    return text


def contributors(found: PredictionResult) -> list[Contributor]:
    """Rates by class, or by name for rows without one, the largest first."""
    rates: dict[str, float] = {}
    for part in found.parts:
        name = _kind_of(part) or _name_of(part)
        rates[name] = rates.get(name, 0) + part.failure_rate
    ranked = [Contributor(name, rate) for name, rate in rates.items()]
    ranked.sort(key=lambda contributor: -contributor.rate)
    return ranked


def _kind_of(part: PartRow) -> str:
    """In words. The classes of a user's own library keep their names."""
    if part.handbook and part.handbook.section:
        return worded(part.handbook.part)
    return Keyed(worded((part.part_class or "").replace("_", " ")), part.part_class or "")


def _name_of(part: PartRow) -> str:
    place = part.node or part.designators
    name = " ".join(word for word in (place, part.name) if word)
    return name or part.unit or tr("(unnamed)")


def _main_contributors_table(found: PredictionResult) -> Table:
    leading = contributors(found)[:_MAIN_CONTRIBUTORS]
    rows = [(name, Percent(rate / found.failure_rate)) for name, rate in leading if rate]
    return Table(tr("Main contributors to the rate"), headings("Parts", "Share"), rows, brief=0)


def _blocks(result: Result, found: PredictionResult) -> Iterator[Block]:
    unit = result.time_unit
    yield Paragraph(headline(result, found))
    if found.handbook:
        yield handbook.statement(found.handbook)
    if found.reliability and found.unreliability:
        rows = list(zip(map(given, result.times), found.reliability, found.unreliability))
        yield Table(tr("Reliability"), headings("Time ({unit})", "Reliability", "Unreliability", unit=unit), rows)
    if found.failure_rate:
        yield Figure(tr("Reliability, failure density and hazard rate"), partial(_life, result, found))
    assemblies = _assemblies(found)
    yield _units_table(assemblies, unit)
    yield _support_table(assemblies, unit)
    if found.switch:
        yield Paragraph(_switch(found.switch))
    if found.failure_rate:
        yield Figure(tr("Where the failures come from"), partial(_pareto, found, unit))
    if len(found.nodes) < len(found.parts):
        yield _nodes_table(found, unit)
    if found.handbook:
        yield from handbook.findings(found.handbook, found.parts, _fpmh_factor(unit))
        yield from handbook.worksheet(found.parts, _fpmh_factor(unit))
    else:
        yield _parts_table(found.parts, unit)


def _life(result: Result, found: PredictionResult) -> Drawing:
    """Up to the latest time, or without one to twice the MTTF."""
    from statecut.outline.drawings.life import life_drawing

    (method,) = (used.method for used in result.methods_used if isinstance(used.method, PredictionMethod))
    times = np.linspace(0, max(result.times, default=0) or 2 * found.mttf, _CURVE_POINTS)
    return life_drawing(times, method.life(times, result.details.system.timeline.phases), result.time_unit)


def _assemblies(found: PredictionResult) -> list[_Assembly]:
    devices = [_Assembly(name, tr("device"), group) for name, group in found.devices.items()]
    units = [
        _Assembly(worded(name) if name == "(no unit)" else name, tr("unit"), group)
        for name, group in found.units.items()
    ]
    return [*devices, *units, _Assembly(tr("Total"), tr("system"), found.system)]


def _units_table(assemblies: Sequence[_Assembly], unit: str) -> Table:
    to_fpmh = _fpmh_factor(unit)
    rows = [
        (name, level, group.parts, group.failure_rate * to_fpmh, Percent(group.share), group.mttf, group.repair_time)
        for name, level, group in assemblies
    ]
    headers = headings(
        "Name", "Level", "Parts", "Rate (FPMH)", "Share", "MTTF ({unit})", "Mean repair ({unit})", unit=unit
    )
    redundant = [assembly.name for assembly in assemblies if assembly.group.redundant]
    note = ""
    if redundant:
        note = tr("The MTTF counts the redundancy of: {names}. Rates are those of one copy.", names=listed(redundant))
    return Table(tr("Units"), headers, rows, note, brief=30)


def _support_table(assemblies: Sequence[_Assembly], unit: str) -> Table:
    rows = []
    for assembly in assemblies:
        group = assembly.group
        if group.restoration_time is not None or group.spares is not None:
            rows.append(
                (assembly.name, group.restoration_time, group.availability, group.spares, group.spares_confidence)
            )
    headers = headings("Name", "Restoration ({unit})", "Availability", "Spares", "Confidence reached", unit=unit)
    note = ""
    if any(assembly.group.redundant for assembly in assemblies):
        note = tr("Availability counts the redundancy, and the spares serve all copies.")
    return Table(tr("Restoration and spares"), headers, rows, note, brief=30)


def _nodes_table(found: PredictionResult, unit: str) -> Table:
    to_fpmh = _fpmh_factor(unit)
    rows = [(name, node.parts, node.failure_rate * to_fpmh, Percent(node.share)) for name, node in found.nodes.items()]
    return Table(tr("Nodes"), headings("Node", "Parts", "Rate (FPMH)", "Share"), rows, brief=0, listing=True)


def _parts_table(parts: Sequence[PartRow], unit: str) -> Table:
    to_fpmh = _fpmh_factor(unit)
    rows = [_part_cells(part, to_fpmh) for part in parts]
    headers = (
        tr("Device"),
        tr("Unit"),
        tr("Node"),
        tr("Designators"),
        tr("Name"),
        tr("Class"),
        tr("Quantity"),
        tr("Base (FPMH)"),
        *(worded(factor).capitalize() for factor in FACTORS),
        tr("Other factors"),
        tr("Total (FPMH)"),
        tr("Repair ({unit})", unit=unit),
    )
    note = tr("A factor that is not shown is 1.")
    if any(part.part_class for part in parts):
        note += " " + tr("The default library's rates are from N. Gevak (ed.), MSTU CA, 2025.")
    if any(part.stand_in for part in parts):
        note += " " + tr("A stand-in is a rough figure for a kind of part that this source lacks.")
    return Table(tr("Parts worksheet"), headers, rows, note, brief=0, listing=True)


def _part_cells(part: PartRow, to_fpmh: float) -> Sequence[Cell]:
    part_class = _kind_of(part)
    others = [value for name, value in part.factors.items() if name not in FACTORS]
    if part.stand_in:
        part_class = tr("{kind} (stand-in)", kind=part_class)
    elif part.rated_as_logic:
        part_class = tr("{kind} (too simple for this part)", kind=part_class)
    elif part.assumed:
        part_class = tr("{kind} (assumed)", kind=part_class)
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
        return tr("One spare cannot reach the required reliability, even with a perfect switch.")
    return tr(
        "With one spare, the switch needs a reliability of {feeding_the_spare} if it feeds only the "
        "spare, and {carrying_both} if it carries both.",
        feeding_the_spare=switch.feeding_the_spare,
        carrying_both=switch.carrying_both,
    )


def _pareto(found: PredictionResult, unit: str) -> Drawing:
    from statecut.outline.drawings.charts import bars

    to_fpmh = _fpmh_factor(unit)
    ranked = contributors(found)
    drawn = ranked[:_PARETO_BARS]
    names = [contributor.name for contributor in drawn]
    rates = [contributor.rate for contributor in drawn]
    shares = [
        tr("{share} % so far", share=round(100 * total / found.failure_rate)) for total in itertools.accumulate(rates)
    ]
    chart = bars(names, [rate * to_fpmh for rate in rates], tr("Failure rate (FPMH)"), shares)
    note = (
        tr("The largest {count} of {other_count}.", count=len(drawn), other_count=len(ranked))
        if len(drawn) < len(ranked)
        else ""
    )
    return Drawing([chart], note)


def allocation_section(result: Result, found: AllocationResult) -> Section:
    unit = result.time_unit
    text = tr(
        "The system needs a reliability of {required_reliability} over {time} {unit} (MTBF "
        "{required_mtbf} {unit}). By the {method} method the factor K is {factor}, and the shares "
        "multiply to {combined_reliability}.",
        required_reliability=found.required_reliability,
        time=found.time,
        unit=unit,
        required_mtbf=found.required_mtbf,
        method=worded(found.method),
        factor=found.factor,
        combined_reliability=found.combined_reliability,
    )
    implied = text_of(against(found.combined_mtbf, found.required_mtbf))
    text += " " + tr("They imply a system MTBF of {implied} {unit}.", implied=implied, unit=unit)
    blocks: list[Block] = [Paragraph(text), _shares_table(found, unit)]
    if found.predicted_mtbf is not None:
        mtbf = text_of(against(found.predicted_mtbf, found.required_mtbf))
        blocks.append(
            Paragraph(
                tr("With every device as predicted, the system has an MTBF of {mtbf} {unit}.", mtbf=mtbf, unit=unit)
            )
        )
    redundant = [name for name, share in found.devices.items() if share.redundant]
    if redundant:
        note = tr(
            "Redundancy is counted for: {names}. There the predicted MTBF is not a mean life, but that of a "
            "constant rate with the same reliability over {time} {unit}.",
            names=listed(redundant),
            time=found.time,
            unit=unit,
        )
        blocks.append(Paragraph(note))
    for name, share in found.devices.items():
        if share.switch:
            subject = tr("{name}, taken whole with its redundancy", name=name) if share.redundant else name
            blocks.append(Paragraph(f"{subject}: {_switch(share.switch)}"))
    return Section(tr("Allocation"), blocks)


def _shares_table(found: AllocationResult, unit: str) -> Table:
    rows = [
        (
            name,
            share.analogue_reliability,
            share.required_reliability,
            share.required_mtbf,
            against(share.predicted_mtbf, share.required_mtbf),
            against(share.margin, 1),
            marked(share.verdict),
            share.implied_system_reliability or None,
            share.implied_system_mtbf,
        )
        for name, share in found.devices.items()
    ]
    headers = headings(
        "Device",
        "Analogue",
        "Required reliability",
        "Required MTBF ({unit})",
        "Predicted MTBF ({unit})",
        "Margin",
        "Verdict",
        "Implied system reliability",
        "Implied system MTBF ({unit})",
        unit=unit,
    )
    is_beyond = any(share.implied_system_reliability == 0 for share in found.devices.values())
    note = tr("The formula implies nothing of a device that misses its share by far.") if is_beyond else ""
    return Table(tr("Shares"), headers, rows, note, brief_columns=(0, 2, 3, 4, 5, 6))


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
            yield Paragraph(headline(self.result, found), brief=False, leads=True)
            yield _main_contributors_table(found)

    def sections(self) -> Iterator[Section]:
        result = self.result
        if result.prediction:
            yield Section(tr("Prediction"), list(_blocks(result, result.prediction)))
        if result.allocation:
            yield allocation_section(result, result.allocation)

    def solved(self) -> Iterable[Solved]:
        return solved_by("prediction", self.result.prediction.methods) if self.result.prediction else ()


PRESENTATION = PredictionPresentation
