"""What the section on a prediction has where that follows the handbook."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from statecut.errors import listing
from statecut.methods.prediction.handbook.data import OWN, STAND_IN
from statecut.methods.prediction.handbook.derating import OVERSTRESSED
from statecut.methods.prediction.handbook.results import HandbookResult
from statecut.methods.prediction.handbook.summary import amount, derived
from statecut.methods.prediction.rows import PartRow
from statecut.outline.blocks import Block, Cell, Mark, Paragraph, Percent, Table, number

_MEANINGS = {
    "confirmed": "two transcriptions agree, or one agrees with the stress model",
    "one source": "one transcription",
    "computed": "worked out from the stress model; the printed row was not seen",
    "doubtful": "the transcriptions disagree",
    STAND_IN: "a rough figure for a part that the handbook lacks",
    OWN: "given in the parts list or the model",
}
_INPUT_UNITS = {"temperature": " °C", "rise": " K", "voltage": " V", "power": " W", "current": " A"}
_INPUT_UNITS |= {"capacitance": " µF", "frequency": " MHz"}


def statement(found: HandbookResult) -> Paragraph:
    return Paragraph(
        f"The rates follow {found.name} of 1995, in {', '.join(found.environments)}. "
        "It is pessimistic for modern parts. "
        "Its figures were taken from public transcriptions, and not from the printed book. "
        f"Of the total, {100 * found.unconfirmed_share:.3g} % rests on rows that are not confirmed, or on stand-ins."
    )


def findings(found: HandbookResult, parts: Sequence[PartRow], to_fpmh: float) -> Iterator[Block]:
    phases = [(name, rate * to_fpmh) for name, rate in found.by_phase.items()]
    note = "Every other rate in this section is the mean over one round of the phases."
    yield Table("Rate in each phase", ("Phase", "Rate (FPMH)"), phases, note)
    shares = [(mark, Percent(share), _MEANINGS[mark]) for mark, share in found.evidence.items()]
    yield Table("What the total rests on", ("Evidence", "Share", "Meaning"), shares)
    flags: list[Sequence[Cell]] = []
    for row, derivation in derived(parts):
        for flag in derivation.flags:
            finding = Mark(flag.kind, "bad" if flag.kind == OVERSTRESSED else "poor")
            flags.append((row.title, finding, flag.quantity, amount(flag, flag.value), amount(flag, flag.limit)))
    note = "A percentage is that of the part's rating."
    yield Table("Stressed parts", ("Part", "Finding", "By its", "Value", "Limit"), flags, note)
    assumptions = [(listing(titles, 40), text) for text, titles in found.assumptions.items()]
    yield Table("Assumptions", ("For", "It is assumed that"), assumptions, brief=30)


def _symbols(values: Mapping[str, float]) -> list[str]:
    return [
        f"{name.replace('pi_', 'π').replace('lambda_', 'λ')} {number(float(value), 3)}"
        for name, value in values.items()
    ]


def _inputs(values: Mapping[str, float]) -> str:
    texts = (
        f"{key.replace('_', ' ')} {number(float(value), 4)}{_INPUT_UNITS.get(key.rpartition('_')[2], '')}"
        for key, value in values.items()
    )
    return ", ".join(texts)


def worksheet(parts: Sequence[PartRow], to_fpmh: float) -> Iterator[Table]:
    totals: list[Sequence[Cell]] = []
    workings: list[Sequence[Cell]] = []
    for row, found in derived(parts):
        place = " / ".join(filter(None, (row.device, row.unit, row.node)))
        kind = f"{found.part} ({found.section})" if found.section else found.part
        source = (found.basis, found.evidence)
        totals.append((place, row.designators, row.name, kind, *source, row.quantity, row.failure_rate * to_fpmh))
        for phase, rating in found.ratings.items():
            factors = ", ".join(_symbols(rating.factors))
            terms = ", ".join(_symbols(rating.terms))
            where = (phase, rating.environment, found.quality or "")
            workings.append((row.title, *where, rating.base_rate * to_fpmh, terms, factors, _inputs(rating.inputs)))
    headers = ("Unit", "Designators", "Name", "Kind (section)", "Basis", "Evidence", "Quantity", "Total (FPMH)")
    yield Table("Parts worksheet", headers, totals, brief=0)
    headers = ("Part", "Phase", "Environment", "Quality", "Base (FPMH)", "Made of", "Factors", "Worked out from")
    note = "One part's rate is its base times its factors. A stressed microcircuit's base is C1 πT + C2 πE + λcyc."
    yield Table("Factors", headers, workings, note, brief=0)
