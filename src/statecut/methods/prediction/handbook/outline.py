"""What the section on a prediction has where that follows the handbook."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from statecut.methods.prediction.handbook.data import OWN, STAND_IN
from statecut.methods.prediction.handbook.derating import OVERSTRESSED
from statecut.methods.prediction.handbook.results import HandbookResult
from statecut.methods.prediction.handbook.summary import amount, derived
from statecut.methods.prediction.rows import PartRow
from statecut.outline.blocks import Block, Cell, Mark, Paragraph, Percent, Table
from statecut.outline.locale import local_digits
from statecut.outline.numbers import as_given, number, percentage
from statecut.outline.result_texts import worded
from statecut.outline.wording import headings, later, listed, tr

_MEANINGS = {
    "confirmed": later("two transcriptions agree, or one agrees with the stress model"),
    "one source": later("one transcription"),
    "computed": later("worked out from the stress model; the printed row was not seen"),
    "doubtful": later("the transcriptions disagree"),
    STAND_IN: later("a rough figure for a part that the handbook lacks"),
    OWN: later("given in the parts list or the model"),
}
_INPUT_UNITS = {"temperature": " °C", "rise": " K", "voltage": " V", "power": " W", "current": " A"}
_INPUT_UNITS |= {"capacitance": " µF", "frequency": " MHz"}


def statement(found: HandbookResult) -> Paragraph:
    return Paragraph(
        tr(
            "The rates follow {name} of 1995, in {names}. It is pessimistic for modern parts. Its figures "
            "were taken from public transcriptions, and not from the printed book. Of the total, "
            "{unconfirmed_share} rests on rows that are not confirmed, or on stand-ins.",
            name=found.name,
            names=", ".join(found.environments),
            unconfirmed_share=percentage(found.unconfirmed_share),
        )
    )


def findings(found: HandbookResult, parts: Sequence[PartRow], to_fpmh: float) -> Iterator[Block]:
    phases = [(name, rate * to_fpmh) for name, rate in found.by_phase.items()]
    note = tr("Every other rate in this section is the mean over one round of the phases.")
    yield Table(tr("Rate in each phase"), headings("Phase", "Rate (FPMH)"), phases, note)
    shares = [(worded(mark), Percent(share), tr(_MEANINGS[mark])) for mark, share in found.evidence.items()]
    yield Table(tr("What the total rests on"), headings("Evidence", "Share", "Meaning"), shares)
    flags: list[Sequence[Cell]] = []
    for row, derivation in derived(parts):
        for flag in derivation.flags:
            finding = Mark(worded(flag.kind), "bad" if flag.kind == OVERSTRESSED else "poor")
            amounts = (local_digits(amount(flag, value)) for value in (flag.value, flag.limit))
            flags.append((row.title, finding, worded(flag.quantity), *amounts))
    note = tr("A percentage is that of the part's rating.")
    yield Table(tr("Stressed parts"), headings("Part", "Finding", "By its", "Value", "Limit"), flags, note)
    assumptions = [(listed(titles, 40), worded(text)) for text, titles in found.assumptions.items()]
    yield Table(tr("Assumptions"), headings("For", "It is assumed that"), assumptions, brief=30)


def _symbols(values: Mapping[str, float]) -> list[str]:
    return [
        f"{name.replace('pi_', 'π').replace('lambda_', 'λ')} {number(float(value), 3)}"
        for name, value in values.items()
    ]


def _inputs(values: Mapping[str, float]) -> str:
    texts = (
        f"{worded(key.replace('_', ' '))} {as_given(float(value))}{_INPUT_UNITS.get(key.rpartition('_')[2], '')}"
        for key, value in values.items()
    )
    return ", ".join(texts)


def worksheet(parts: Sequence[PartRow], to_fpmh: float) -> Iterator[Table]:
    totals: list[Sequence[Cell]] = []
    workings: list[Sequence[Cell]] = []
    for row, found in derived(parts):
        place = " / ".join(filter(None, (row.device, row.unit, row.node)))
        kind = f"{worded(found.part)} ({found.section})" if found.section else worded(found.part)
        source = (worded(found.basis), worded(found.evidence))
        totals.append((place, row.designators, row.name, kind, *source, row.quantity, row.failure_rate * to_fpmh))
        for phase, rating in found.ratings.items():
            factors = ", ".join(_symbols(rating.factors))
            terms = ", ".join(_symbols(rating.terms))
            where = (phase, rating.environment, worded(found.quality))
            workings.append((row.title, *where, rating.base_rate * to_fpmh, terms, factors, _inputs(rating.inputs)))
    headers = headings("Unit", "Designators", "Name", "Kind (section)", "Basis", "Evidence", "Quantity", "Total (FPMH)")
    yield Table(tr("Parts worksheet"), headers, totals, brief=0, listing=True)
    headers = headings(
        "Part", "Phase", "Environment", "Quality", "Base (FPMH)", "Made of", "Factors", "Worked out from"
    )
    note = tr("One part's rate is its base times its factors. A stressed microcircuit's base is C1 πT + C2 πE + λcyc.")
    yield Table(tr("Factors"), headers, workings, note, brief=0, listing=True)
