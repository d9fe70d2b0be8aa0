"""What a prediction by the handbook rests on, and what its user must be warned of."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from statecut.errors import listing
from statecut.methods.prediction.handbook.data import CONFIRMED, DOUBTFUL, EVIDENCE, OWN, STAND_IN
from statecut.methods.prediction.handbook.derating import DERATING, OVERSTRESSED
from statecut.methods.prediction.handbook.operating import LEAST_RATING, NO_RATING
from statecut.methods.prediction.handbook.results import Derivation, Flag, HandbookResult
from statecut.methods.prediction.rows import PartRow

NAME = "MIL-HDBK-217F Notice 2"
_DOUBTS = {
    NO_RATING: "these parts have a load but no rating, so their stress is not known",
    LEAST_RATING: "these parts name several voltages, of which the least is taken as the rating",
}


def derived(rows: Sequence[PartRow]) -> Iterator[tuple[PartRow, Derivation]]:
    return ((row, row.handbook) for row in rows if row.handbook)


def summarised(rows: Sequence[PartRow], limits: Mapping[str, float], by_phase: Mapping[str, float]) -> HandbookResult:
    total = math.fsum(row.failure_rate for row in rows) or 1.0
    shares = {}
    for mark in (*EVIDENCE, STAND_IN, OWN):
        rates = [row.failure_rate for row, found in derived(rows) if found.evidence == mark]
        if rates:
            shares[mark] = math.fsum(rates) / total
    assumptions: dict[str, list[str]] = {}
    for row, found in derived(rows):
        if row.assumed and found.section:
            assumptions.setdefault(f"it is of the kind '{found.part}'", []).append(row.title)
    for row, found in derived(rows):
        for text in found.assumptions:
            assumptions.setdefault(text, []).append(row.title)
    environments = (rating.environment for _, found in derived(rows) for rating in found.ratings.values())
    return HandbookResult(
        name=NAME,
        environments=tuple(dict.fromkeys(environments)),
        evidence=shares,
        unconfirmed_share=math.fsum(share for mark, share in shares.items() if mark not in (CONFIRMED, OWN)),
        assumptions={text: tuple(parts) for text, parts in assumptions.items()},
        derating=limits,
        overstressed=len(_flagged(rows, OVERSTRESSED)),
        beyond_derating=len(_flagged(rows, DERATING)),
        by_phase=by_phase,
    )


def amount(flag: Flag, value: float) -> str:
    return f"{value:.4g} °C" if "temperature" in flag.quantity else f"{100 * value:.4g} %"


def _flagged(rows: Sequence[PartRow], kind: str) -> list[str]:
    found = []
    for row, derivation in derived(rows):
        flags = [f"{flag.quantity} {amount(flag, flag.value)}" for flag in derivation.flags if flag.kind == kind]
        found += [f"{row.title} ({', '.join(flags)})"] if flags else []
    return found


def handbook_warnings(rows: Sequence[PartRow]) -> Iterator[str]:
    total = math.fsum(row.failure_rate for row in rows) or 1.0

    def share(chosen: Sequence[tuple[PartRow, Derivation]]) -> str:
        return f"{100 * math.fsum(row.failure_rate for row, _ in chosen) / total:.3g} % of the rate"

    def named(chosen: Sequence[tuple[PartRow, Derivation]]) -> str:
        return listing((f"{row.title} ({found.part})" for row, found in chosen), 20)

    if overstressed := _flagged(rows, OVERSTRESSED):
        yield f"these parts are overstressed, so no predicted rate holds for them: {listing(overstressed, 20)}."
    if beyond := _flagged(rows, DERATING):
        yield f"these parts are beyond their derating limits: {listing(beyond, 20)}."
    for assumption, text in _DOUBTS.items():
        if titles := [row.title for row, found in derived(rows) if assumption in found.assumptions]:
            yield f"{text}: {listing(titles, 20)}. Give the rating in a column of its own."
    if lacking := [pair for pair in derived(rows) if pair[1].evidence == STAND_IN]:
        yield (
            f"{share(lacking)} rests on rough stand-ins, for parts that the handbook lacks: {named(lacking)}. "
            "Give each its maker's rate, as in 'rate: 20 FIT'."
        )
    if doubtful := [pair for pair in derived(rows) if pair[1].evidence == DOUBTFUL]:
        yield (
            f"{share(doubtful)} rests on doubtful rows of the handbook, whose transcriptions disagree: "
            f"{named(doubtful)}. Check them in the printed book, and replace them under 'library'."
        )
