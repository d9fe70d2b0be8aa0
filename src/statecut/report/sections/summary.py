"""The opening of an analysis report: the verdicts, the hazards and what contributes most to them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from statecut.analysis.measures.bounds import SHOWN_DIGITS, rounded_outwards
from statecut.methods.lookup import presentations
from statecut.outline.blocks import Block, Paragraph, Percent, Table, marked, text_of
from statecut.outline.numbers import against, as_given, number
from statecut.outline.result_names import Keyed, in_words, measure_in_words
from statecut.outline.result_texts import worded
from statecut.outline.times import latest, pick
from statecut.outline.wording import headings, tr, trn
from statecut.report.sections import frame
from statecut.report.sections.hazards import cut_set_name, explained_hazards
from statecut.result import Compliance, Result

_LEADING_CUT_SETS = 3


def summary_blocks(result: Result) -> Iterator[Block]:
    of_verdicts = [table for presentation in presentations(result) for table in presentation.main_contributors()]
    yield from _compliance(result, of_verdicts)
    if any(each.bounds for each in result.hazards.values()):
        text = tr("The model is too large to solve exactly. Some values here are the middle of proved bounds.")
        yield Paragraph(text, brief=False, leads=True)
    yield _hazards_table(result)
    yield from of_verdicts
    yield _contributors_table(result)


def _driver(result: Result, limit: Compliance, of_verdicts: Sequence[Table]) -> str:
    """The leading cut set behind a limit's value, with its share."""
    if limit.kind == "objective" or ".safety." in limit.what:
        name = limit.name if limit.kind == "objective" else limit.what.partition(".safety.")[0]
        leading = next((row for table in of_verdicts for row in table.rows if row[0] == name), None)
        return f"{text_of(leading[1])} ({text_of(leading[-1])})" if leading else ""
    if limit.kind != "requirement":
        return ""
    requirement = result.requirements[limit.name]
    return _leading_cut_set(result, requirement.of.rpartition(".")[0], requirement.time)


def _leading_cut_set(result: Result, name: str, time: float | None = None) -> str:
    """Of the chance that a hazard holds at a time, by default the latest."""
    hazard = result.hazards.get(name)
    if not (hazard and hazard.cut_sets and hazard.cut_sets[0].share_of_total):
        return ""
    index = result.times.index(time) if time in result.times else latest(result.times, result.time_unit).position
    cut = max(hazard.cut_sets, key=lambda cut: pick(cut.share_of_total, index) or 0)
    share = pick(cut.share_of_total, index)
    return f"{cut_set_name(cut)} ({text_of(Percent(share))})" if share else ""


def _compliance(result: Result, of_verdicts: Sequence[Table]) -> Iterator[Block]:
    limits = sorted(result.compliance, key=lambda row: row.verdict == "meets")  # those not met come first
    sentences = [_headline(len(result.unmet), len(limits), bool(result.unjudged))] if limits else []
    if sentences or result.unjudged:
        yield Paragraph(" ".join([*sentences, *map(worded, result.unjudged)]), leads=True)
    elsewhere = frame.limits_listed_elsewhere(result)
    rows = [
        (
            marked(row.verdict),
            worded(row.kind),
            row.name,
            judged_quantity(result, row),
            frame.judged_value(row),
            frame.limit_in_words(row),
            against(row.margin, 1),
            _driver(result, row, of_verdicts),
        )
        for row in limits
        if row.kind not in elsewhere or row.verdict != "meets"
    ]
    headers = headings("Verdict", "Kind", "Name", "Of", "Value", "Limit", "Margin", "Driven by")
    note = " ".join([tr("The margin is how many times better than its limit a value is."), *elsewhere.values()])
    yield Table(tr("Compliance"), headers, rows, note, brief=30, brief_columns=(0, 1, 2, 4, 5, 6), leads=True)


def judged_quantity(result: Result, limit: Compliance) -> str:
    """In words, with its unit and its time."""
    if limit.kind == "allocation":
        return tr("{quantity} ({unit})", quantity=worded(limit.what), unit=result.time_unit)
    if limit.kind != "requirement":
        return measure_in_words(limit.what) if limit.what.isidentifier() else worded(limit.what)
    requirement = result.requirements[limit.name]
    text = in_words(requirement.of, result.time_unit)
    when = "" if requirement.time is None else latest([requirement.time], result.time_unit).phrase
    return Keyed(text + when + _proved_range(result, requirement.of, requirement.time), limit.what)


def _proved_range(result: Result, name: str, time: float | None) -> str:
    owner, _, key = name.rpartition(".")
    found = result.hazards.get(owner) or result.rewards.get(owner)
    if found is None or key not in found.bounds or not (time is None or time in result.times):
        return ""
    low, high = rounded_outwards(*found.bounds[key].at(0 if time is None else result.times.index(time)), SHOWN_DIGITS)
    return "; " + tr(
        "proved to lie from {low} to {high}", low=number(low, SHOWN_DIGITS), high=number(high, SHOWN_DIGITS)
    )


def _headline(unmet: int, limits: int, has_unjudged: bool) -> str:
    total = trn("{count} limit", "{count} limits", limits)
    if not unmet and has_unjudged:
        return tr("Of the {limits} that could be judged, none is missed.", limits=total)
    if not unmet:
        return tr("Every limit is met.")
    return trn("{count} of {limits} is not met.", "{count} of {limits} are not met.", unmet, limits=total)


def _hazards_table(result: Result) -> Table:
    index, when = latest(result.times, result.time_unit)
    rows = [
        (
            name,
            hazard.label,
            worded(hazard.severity),
            pick(hazard.probability_at, index),
            pick(hazard.probability_by, index),
            hazard.mean_time_to,
            hazard.cut_set_count,
            None if result.compliance else _leading_cut_set(result, name),
        )
        for name, hazard in result.hazards.items()
    ]
    headers = (
        tr("Hazard"),
        tr("Description"),
        tr("Severity"),
        tr("Holds") + when,
        tr("Has occurred by {time} {unit}", time=as_given(max(result.times, default=0.0)), unit=result.time_unit),
        tr("Mean time ({unit})", unit=result.time_unit),
        tr("Cut sets"),
        tr("Driven by"),
    )
    brief = 40 if len(rows) > 1 else 0
    return Table(tr("Hazards"), headers, rows, brief=brief, brief_columns=(0, 3, 4, 5, 6), leads=True)


def _contributors_table(result: Result) -> Table:
    """The leading cut sets of the hazards that no method explains."""
    index = latest(result.times, result.time_unit).position
    explained = explained_hazards(result)
    rows = []
    for name, hazard in result.hazards.items():
        if name in explained or not hazard.cut_sets:
            continue
        for cut in hazard.cut_sets[:_LEADING_CUT_SETS]:
            if cut.probability_at:
                share = Percent(pick(cut.share_of_total, index))
                rows.append((name, cut_set_name(cut), cut.probability_at[index], share))
    return Table(
        tr("Main contributors"), headings("Hazard", "Cut set", "Probability", "Of total"), rows, brief=0, printed=0
    )
