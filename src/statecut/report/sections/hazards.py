"""The sections on hazards, rewards and block diagrams."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from statecut.analysis.measures.results import CutSet, DiagramResult, EnablingFault, HazardResult, Importance
from statecut.methods.lookup import presentations
from statecut.methods.presentation import ExplainedHazard
from statecut.outline.blocks import Block, Cell, Drawing, Figure, Paragraph, Percent, Section, Table
from statecut.outline.importance import BOUNDS_HEADER, fussell_vesely_bounds
from statecut.outline.locale import ENGLISH, language
from statecut.outline.numbers import given
from statecut.outline.result_names import measure_in_words
from statecut.outline.result_texts import event_in_words, worded
from statecut.outline.times import Latest, latest, pick
from statecut.outline.wording import headings, listed, tr, trn
from statecut.report.sections.bounds import hazard_bounds_table, reward_bounds_table
from statecut.result import Result

_TREE_PAGES = 48
_PRINTED_CUT_SETS = 15
_PRINTED_FAULTS = 10
_CURVED_CUT_SETS = 6
_TABULATED_CUT_SETS = 200
_MOST_STATES_OF_A_LIFE = 100_000
_LOGIC_ON_A_PAGE = 2000  # characters
_LOGIC_IN_THE_TERMINAL = 240


def explained_hazards(result: Result) -> dict[str, ExplainedHazard]:
    """The hazards for which a method has cut sets and importance of its own."""
    explained: dict[str, ExplainedHazard] = {}
    for presentation in presentations(result):
        explained.update(presentation.explained_hazards())
    return explained


def cut_set_name(cut: CutSet) -> str:
    return ", ".join(cut.faults) or tr("(no fault)")


def _sequence(cut: CutSet) -> str:
    return " → ".join(map(event_in_words, cut.sequence))


def hazard_sections(result: Result) -> Iterator[Section]:
    explained = explained_hazards(result)
    for name, hazard in result.hazards.items():
        title = (
            tr("Hazard {name}: {label}", name=name, label=hazard.label)
            if hazard.label
            else tr("Hazard {name}", name=name)
        )
        yield Section(title, list(_hazard_blocks(result, name, explained.get(name))))
    for name, diagram in result.diagrams.items():
        figure = Figure(tr("Block diagram"), partial(_block_diagram, result, name))
        yield Section(tr("Block diagram {name}", name=name), [figure, _path_sets_table(diagram)])
    if result.shared_faults or result.joint_hazards:
        yield Section(tr("What hazards share"), [_shared_faults_table(result), _joint_hazards_table(result)])
    if result.rewards:
        yield Section(tr("Rewards"), [_rewards_table(result), reward_bounds_table(result)])


def _path_sets_table(diagram: DiagramResult) -> Table:
    rows = [(len(path), ", ".join(path)) for path in diagram.path_sets]
    note = ""
    if len(rows) < diagram.path_set_count:
        note = tr("The {count} shortest of {path_set_count}.", count=len(rows), path_set_count=diagram.path_set_count)
    return Table(
        tr("Minimal path sets"), headings("Order", "Working blocks"), rows, note, brief=10, printed=_PRINTED_CUT_SETS
    )


def _shared_faults_table(result: Result) -> Table:
    rows = [(fault, ", ".join(hazards)) for fault, hazards in result.shared_faults.items()]
    return Table(tr("Faults in several hazards"), headings("Fault", "Hazards"), rows, brief=10, listing=True)


def _joint_hazards_table(result: Result) -> Table:
    index, when = latest(result.times, result.time_unit)
    likeliest_first = sorted(result.joint_hazards, key=lambda joint: -joint.probability_at[index])
    rows = [(*joint.hazards, joint.probability_at[index]) for joint in likeliest_first]
    return Table(
        tr("Hazards that hold together") + when,
        headings("Hazard", "With", "Probability"),
        rows,
        brief=6,
        printed=_PRINTED_FAULTS,
    )


def _rewards_table(result: Result) -> Table:
    times: Sequence[float | None] = result.times or [None]  # with no times, one row for the long run
    rows = []
    for name, reward in result.rewards.items():
        for index, time in enumerate(times):
            at_that_time = [pick(series, index) for series in (reward.at, reward.accumulated, reward.mean)]
            row: Sequence[Cell] = (name, reward.label, given(time), *at_that_time, reward.long_run)
            rows.append(row)
    headers = headings(
        "Reward",
        "Description",
        "Time ({unit})",
        "Rate at that time",
        "Accumulated",
        "Mean so far",
        "Long-run rate",
        unit=result.time_unit,
    )
    return Table(tr("Expected rewards"), headers, rows, brief=60)


def _hazard_blocks(result: Result, name: str, explained: ExplainedHazard | None) -> Iterator[Block]:
    hazard = result.hazards[name]
    latest_time = latest(result.times, result.time_unit)
    yield from _probabilities(result, hazard)
    yield from _mean_time_and_long_run(hazard, result.time_unit)
    yield hazard_bounds_table(result, hazard)
    yield _life_table(result, hazard)
    has_curve = any(result.times) and result.details.hazards[name].has_curve
    if hazard.cut_sets is not None:
        yield from _cut_sets(hazard, latest_time, is_judged=explained is not None)
    enabling_faults: list[EnablingFault] = []
    if explained:
        yield from explained.cut_sets
        enabling_faults += explained.enabling_faults
    if explained or hazard.cut_sets is not None:
        yield Figure(tr("Fault tree"), partial(_tree, result, name))
    yield from _cut_sets_against_time(result, hazard)
    if hazard.probability_at and has_curve:
        yield Figure(tr("Probability over time"), partial(_curves, result, name), printed=explained is None)
    if has_curve and explained is None and _has_affordable_life(result, hazard):
        yield Figure(tr("Reliability, failure density and hazard rate"), partial(_life_curves, result, name))
    enabling_faults += hazard.enabling_faults or ()
    yield _enabling_faults_table(enabling_faults)
    if explained and explained.importance is not None:
        yield explained.importance
    elif hazard.importance:
        yield _importance_table(hazard.importance, latest_time)
        yield _by_instance_table(result, hazard.importance, latest_time)


def _probabilities(result: Result, hazard: HazardResult) -> Iterator[Table]:
    columns = (hazard.probability_at, hazard.probability_by, hazard.probability_by_upper_bound, hazard.frequency)
    if not any(columns):
        return
    rows = []
    for index, time in enumerate(result.times):
        values = [pick(column, index) for column in columns]
        rows.append((given(time), *values))
    headers = headings(
        "Time ({unit})",
        "Holds at that time",
        "Has occurred by then",
        "Upper bound on having occurred",
        "Frequency (/{unit})",
        unit=result.time_unit,
    )
    yield Table(tr("Probability"), headers, rows, brief=1000)


def _life_table(result: Result, hazard: HazardResult) -> Table:
    columns = (hazard.reliability or (), hazard.density or (), hazard.hazard_rate or ())
    rows = list(zip(map(given, result.times), *columns))
    headers = headings(
        "Time ({unit})",
        "Reliability R",
        "Failure density f (/{unit})",
        "Hazard rate f / R (/{unit})",
        unit=result.time_unit,
    )
    return Table(tr("Time to the first occurrence"), headers, rows, brief=1000)


def _has_affordable_life(result: Result, hazard: HazardResult) -> bool:
    """Whether its first occurrence was had exactly, and can be had at many times."""
    if hazard.hazard_rate is not None:
        return True
    is_exact = hazard.probability_by is not None and "probability_by" not in hazard.bounds
    sizes = [part.counted_states or part.states for part in result.parts or ()]
    return is_exact and bool(sizes) and max(sizes) <= _MOST_STATES_OF_A_LIFE


def _life_curves(result: Result, name: str) -> Drawing:
    from statecut.outline.drawings.life import life_drawing

    times, life = result.details.life_curves(name)
    drawing = life_drawing(times, life, result.time_unit)
    if not result.details.system.timeline.moments:
        return drawing
    note = tr(
        "Where a test or a change of phase brings the hazard about, R steps down. The other two leave such steps out."
    )
    return drawing._replace(note=f"{drawing.note} {note}")


def _cut_sets_against_time(result: Result, hazard: HazardResult) -> Iterator[Table]:
    cuts = [cut for cut in hazard.cut_sets or () if cut.probability_at]
    if len(result.times) < 2 or not cuts:
        return

    def table(most: int, only: str) -> Table:
        headers = (tr("Time ({unit})", unit=result.time_unit), *map(cut_set_name, cuts[:most]))
        rows = list(zip(map(given, result.times), *(cut.probability_at or () for cut in cuts[:most])))
        note = (
            tr("The leading {most} of {count}. The JSON has them all.", most=most, count=len(cuts))
            if len(cuts) > most
            else ""
        )
        return Table(tr("Cut sets against time"), headers, rows, note, brief=20 * (only == "terminal"), only=only)

    yield table(_CURVED_CUT_SETS, "terminal")
    yield table(_CURVED_CUT_SETS, "page")
    yield table(_TABULATED_CUT_SETS, "workbook")


def _mean_time_and_long_run(hazard: HazardResult, unit: str) -> Iterator[Paragraph]:
    facts = []
    if hazard.mean_time_to is not None:
        if hazard.mean_time_to < math.inf:
            facts.append(
                tr("Mean time to first occurrence: {mean_time_to} {unit}.", mean_time_to=hazard.mean_time_to, unit=unit)
            )
        else:
            facts.append(tr("Mean time to first occurrence: infinite, as it may never occur."))
    if hazard.long_run is not None:
        facts.append(tr("Long-run probability: {long_run}.", long_run=hazard.long_run))
    if facts:
        yield Paragraph(" ".join(facts))


def _by_instance_table(result: Result, importance: Mapping[str, Importance], latest_time: Latest) -> Table:
    index, when = latest_time
    rows = []
    faults = []
    for path, instance in result.instances.items():
        shares = {
            fault: pick(importance[fault].fussell_vesely, index) for fault in instance.faults if fault in importance
        }
        ranked = sorted(shares, key=lambda fault: -(shares[fault] or 0))
        if ranked:
            names = listed(fault.removeprefix(f"{path}.") for fault in ranked)
            bounds = fussell_vesely_bounds(importance[ranked[0]], index)
            rows.append((path, instance.label, names, shares[ranked[0]], bounds))
            faults.append(ranked)
    headers = headings("Instance", "Description", "Its faults, the most important first", "Fussell-Vesely of the first")
    return Table(
        tr("Faults by instance") + when,
        (*headers, tr(BOUNDS_HEADER)),
        rows,
        brief=0,
        faults=faults,
        printed=_PRINTED_FAULTS,
    )


def _importance_table(importance: Mapping[str, Importance], latest_time: Latest) -> Table:
    index, when = latest_time
    rows = [
        (
            fault,
            pick(measures.probability_at, index),
            pick(measures.birnbaum, index),
            pick(measures.criticality, index),
            pick(measures.fussell_vesely, index),
            fussell_vesely_bounds(measures, index),
            pick(measures.diagnostic, index),
            pick(measures.risk_achievement_worth, index),
            pick(measures.risk_reduction_worth, index),
        )
        for fault, measures in importance.items()
    ]
    headers = (
        tr("Fault"),
        tr("Probability"),
        tr("Birnbaum"),
        tr("Criticality"),
        tr("Fussell-Vesely"),
        tr(BOUNDS_HEADER),
        tr("Diagnostic"),
        tr("RAW"),
        tr("RRW"),
    )
    note = tr("RAW and RRW are the risk achievement and risk reduction worths.")
    faults = [[fault] for fault in importance]
    return Table(
        tr("Importance") + when,
        headers,
        rows,
        note,
        brief=5,
        brief_columns=(0, 2, 4, 5, 7, 8),
        faults=faults,
        printed=_PRINTED_FAULTS,
    )


def _enabling_faults_table(faults: Sequence[EnablingFault]) -> Table:
    rows = [
        (
            each.fault,
            measure_in_words(each.measure or ""),
            each.if_sound,
            each.if_failed,
            each.factor,
            Percent(each.share),
        )
        for each in faults
    ]
    headers = headings("Fault", "Measure", "If it never fails", "If it is failed", "Times worse", "Share of the risk")
    note = tr("They are in no cut set, but they make the hazard likelier.")
    return Table(tr("Enabling faults"), headers, rows, note, brief=10)


def _cut_sets(hazard: HazardResult, latest_time: Latest, is_judged: bool) -> Iterator[Block]:
    """Where a verdict has cut sets of its own, probabilities at one time would mislead. Only the JSON has them."""
    cuts = hazard.cut_sets or ()
    yield _cut_set_counts(hazard)
    if not is_judged:
        yield _cut_sets_table(cuts, hazard.cut_set_count or 0, latest_time)
    elif not hazard.tree_is_exact:
        rows = [(cut_set_name(cut), _sequence(cut)) for cut in cuts]
        yield Table(
            tr("Shortest sequences"), headings("Cut set", "Shortest sequence"), rows, brief=0, printed=_PRINTED_CUT_SETS
        )
    logic = hazard.logic
    if logic and len(logic) < _LOGIC_ON_A_PAGE:
        yield Paragraph(
            tr("Logic function: {logic}", logic=_logic_in_words(logic)),
            code=True,
            brief=len(logic) < _LOGIC_IN_THE_TERMINAL,
        )


def _logic_in_words(logic: str) -> str:
    if language() == ENGLISH:
        return logic
    words = {" and ": f" {tr('AND')} ", " or ": f" {tr('OR')} "}
    return re.sub(r'"[^"]*"| and | or ', lambda found: words.get(found[0], found[0]), logic)


def _cut_set_counts(hazard: HazardResult) -> Paragraph:
    orders = hazard.cut_set_orders or {}
    text = trn("{count} minimal cut set", "{count} minimal cut sets", sum(orders.values()))
    if hazard.cut_sets_complete_to is not None:
        text = tr("{cut_sets} up to order {order}", cut_sets=text, order=hazard.cut_sets_complete_to)
    if orders:
        counts = (tr("{count} of order {order}", count=count, order=order) for order, count in orders.items())
        text += ": " + ", ".join(counts)
    if hazard.cut_sets_complete_to == 0:
        return Paragraph(tr("The model is too large for its cut sets to be proved complete, up to any order."))
    if hazard.cut_sets_complete_to is not None:
        remark = tr("Of higher orders, some may be missing.")
    elif hazard.tree_is_exact is None:
        remark = tr("It is not known whether the tree is exact, since not all states were seen.")
    elif hazard.tree_is_exact:
        remark = tr("The tree is exact.")
    else:
        remark = tr("The tree is not exact: some reachable state holds a cut set and is safe.")
    return Paragraph(f"{text}. {remark}")


def _cut_sets_table(cuts: Sequence[CutSet], count: int, latest_time: Latest) -> Table:
    index, when = latest_time
    rows = [
        (
            cut_set_name(cut),
            len(cut.faults),
            pick(cut.probability_at, index),
            Percent(pick(cut.share_of_total, index)),
            Percent(pick(cut.share_of_sum, index)),
            _sequence(cut),
        )
        for cut in cuts
    ]
    notes = []
    if when:
        notes.append(tr("Cut sets overlap, so their shares of the total may add up to more than 100 %."))
    if len(rows) < count:
        notes.append(
            tr("Listed are {count} of {other_count}; --max-cut-sets sets how many.", count=len(rows), other_count=count)
        )
    return Table(
        tr("Minimal cut sets") + when,
        headings("Cut set", "Order", "Probability", "Of total", "Of sum", "Shortest sequence"),
        rows,
        " ".join(notes),
        brief=12,
        brief_columns=(0, 2, 3, 4) if when else (0, 5),
        faults=[cut.faults for cut in cuts],
        printed=_PRINTED_CUT_SETS,
    )


def _curves(result: Result, name: str) -> Drawing:
    from statecut.outline.drawings.charts import lines

    curves = result.details.curves(name)
    assert curves is not None
    series = {tr("hazard {name}", name=name): curves.hazard, **curves.cut_sets}
    chart = lines(
        curves.times, series, tr("Time ({unit})", unit=result.time_unit), tr("Probability of holding"), lead=True
    )
    note = tr("The hazard and its leading cut sets.") if curves.cut_sets else tr("The hazard.")
    if curves.shows_peaks:
        note += " " + tr("The tests and phases are too many to draw, so the line joins the peaks just before them.")
    return Drawing([chart], note)


def _tree(result: Result, name: str) -> Drawing:
    from statecut.outline.drawings.fault_tree import tree_pages

    tree = result.fault_tree(name, basis="verdict")
    pages, links, is_whole = tree_pages(tree, _TREE_PAGES)
    if tree.style == "written":
        notes = [tr("The gates are as written in the model.")]
    else:
        notes = [tr("The tree is factored from the minimal cut sets.")]
    if tree.time is not None:
        when = latest(result.times, result.time_unit).phrase
        notes.append(tr("Probabilities are{when}.", when=when))
    notes += map(worded, tree.notes)
    if not is_whole:
        notes.append(tr("Shown are its first {count} sheets; 'statecut export tree' draws them all.", count=len(pages)))
    return Drawing(pages, " ".join(notes), links)


def _block_diagram(result: Result, name: str) -> Drawing:
    from statecut.outline.drawings.block_diagram import block_diagram_svg

    return Drawing([block_diagram_svg(result.details.system, name)])
