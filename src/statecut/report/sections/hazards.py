"""The sections on hazards, rewards and block diagrams."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from statecut.analysis.measures.results import CutSet, DiagramResult, EnablingFault, HazardResult, Importance
from statecut.errors import listing
from statecut.methods.lookup import presentations
from statecut.methods.presentation import ExplainedHazard
from statecut.outline.blocks import Block, Cell, Drawing, Figure, Paragraph, Percent, Section, Table, counted, number
from statecut.outline.importance import BOUNDS_HEADER, fussell_vesely_bounds
from statecut.outline.times import Latest, latest, pick
from statecut.report.sections.bounds import hazard_bounds_table, reward_bounds_table
from statecut.result import Result

_TREE_PAGES = 24
_LOGIC_ON_A_PAGE = 2000  # characters
_LOGIC_IN_THE_TERMINAL = 240


def explained_hazards(result: Result) -> dict[str, ExplainedHazard]:
    """The hazards for which a method has cut sets and importance of its own."""
    explained: dict[str, ExplainedHazard] = {}
    for presentation in presentations(result):
        explained.update(presentation.explained_hazards())
    return explained


def cut_set_name(cut: CutSet) -> str:
    return ", ".join(cut.faults) or "(no fault)"


def hazard_sections(result: Result) -> Iterator[Section]:
    explained = explained_hazards(result)
    for name, hazard in result.hazards.items():
        title = f"Hazard {name}: {hazard.label}" if hazard.label else f"Hazard {name}"
        yield Section(title, list(_hazard_blocks(result, name, explained.get(name))))
    for name, diagram in result.diagrams.items():
        figure = Figure("Block diagram", partial(_block_diagram, result, name))
        yield Section(f"Block diagram {name}", [figure, _path_sets_table(diagram)])
    if result.shared_faults or result.joint_hazards:
        yield Section("What hazards share", [_shared_faults_table(result), _joint_hazards_table(result)])
    if result.rewards:
        yield Section("Rewards", [_rewards_table(result), reward_bounds_table(result)])


def _path_sets_table(diagram: DiagramResult) -> Table:
    rows = [(len(path), ", ".join(path)) for path in diagram.path_sets]
    note = ""
    if len(rows) < diagram.path_set_count:
        note = f"The {len(rows):,} shortest of {number(diagram.path_set_count)}."
    return Table("Minimal path sets", ("Order", "Working blocks"), rows, note, brief=10)


def _shared_faults_table(result: Result) -> Table:
    rows = [(fault, ", ".join(hazards)) for fault, hazards in result.shared_faults.items()]
    return Table("Faults in several hazards", ("Fault", "Hazards"), rows, brief=10)


def _joint_hazards_table(result: Result) -> Table:
    index, when = latest(result.times, result.time_unit)
    likeliest_first = sorted(result.joint_hazards, key=lambda joint: -joint.probability_at[index])
    rows = [(*joint.hazards, joint.probability_at[index]) for joint in likeliest_first]
    return Table(f"Hazards that hold together{when}", ("Hazard", "With", "Probability"), rows, brief=6)


def _rewards_table(result: Result) -> Table:
    times: Sequence[float | None] = result.times or [None]  # with no times, one row for the long run
    rows = []
    for name, reward in result.rewards.items():
        for index, time in enumerate(times):
            at_that_time = [pick(series, index) for series in (reward.at, reward.accumulated, reward.mean)]
            row: Sequence[Cell] = (name, reward.label, time, *at_that_time, reward.long_run)
            rows.append(row)
    headers = (
        "Reward",
        "Description",
        f"Time ({result.time_unit})",
        "Rate at that time",
        "Accumulated",
        "Mean so far",
        "Long-run rate",
    )
    return Table("Expected rewards", headers, rows, brief=60)


def _hazard_blocks(result: Result, name: str, explained: ExplainedHazard | None) -> Iterator[Block]:
    hazard = result.hazards[name]
    latest_time = latest(result.times, result.time_unit)
    yield from _probabilities(result, hazard)
    yield from _mean_time_and_long_run(hazard, result.time_unit)
    yield hazard_bounds_table(result, hazard)
    if hazard.probability_at and any(result.times) and result.details.hazards[name].has_curve:
        yield Figure("Probability over time", partial(_curves, result, name))
    if hazard.cut_sets is not None:
        yield from _cut_sets(hazard, latest_time, is_judged=explained is not None)
    enabling_faults: list[EnablingFault] = []
    if explained:
        yield from explained.cut_sets
        enabling_faults += explained.enabling_faults
    if explained or hazard.cut_sets is not None:
        yield Figure("Fault tree", partial(_tree, result, name))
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
        rows.append((time, *values))
    headers = (
        f"Time ({result.time_unit})",
        "Holds at that time",
        "Has occurred by then",
        "Upper bound on having occurred",
        f"Frequency (/{result.time_unit})",
    )
    yield Table("Probability", headers, rows, brief=1000)


def _mean_time_and_long_run(hazard: HazardResult, unit: str) -> Iterator[Paragraph]:
    facts = []
    if hazard.mean_time_to is not None:
        if hazard.mean_time_to < math.inf:
            facts.append(f"Mean time to first occurrence: {number(hazard.mean_time_to)} {unit}.")
        else:
            facts.append("Mean time to first occurrence: infinite, as it may never occur.")
    if hazard.long_run is not None:
        facts.append(f"Long-run probability: {number(hazard.long_run)}.")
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
            names = listing(fault.removeprefix(f"{path}.") for fault in ranked)
            bounds = fussell_vesely_bounds(importance[ranked[0]], index)
            rows.append((path, instance.label, names, shares[ranked[0]], bounds))
            faults.append(ranked)
    headers = ("Instance", "Description", "Its faults, the most important first", "Fussell-Vesely of the first")
    return Table(f"Faults by instance{when}", (*headers, BOUNDS_HEADER), rows, brief=0, faults=faults)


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
        "Fault",
        "Probability",
        "Birnbaum",
        "Criticality",
        "Fussell-Vesely",
        BOUNDS_HEADER,
        "Diagnostic",
        "RAW",
        "RRW",
    )
    note = "RAW and RRW are the risk achievement and risk reduction worths."
    faults = [[fault] for fault in importance]
    return Table(f"Importance{when}", headers, rows, note, brief=5, brief_columns=(0, 2, 4, 5, 7, 8), faults=faults)


def _enabling_faults_table(faults: Sequence[EnablingFault]) -> Table:
    rows = [
        (each.fault, each.measure, each.if_sound, each.if_failed, each.factor, Percent(each.share)) for each in faults
    ]
    headers = ("Fault", "Measure", "If it never fails", "If it is failed", "Times worse", "Share of the risk")
    note = "They are in no cut set, but they make the hazard likelier."
    return Table("Enabling faults", headers, rows, note, brief=10)


def _cut_sets(hazard: HazardResult, latest_time: Latest, is_judged: bool) -> Iterator[Block]:
    """Where a verdict has cut sets of its own, probabilities at one time would mislead. Only the JSON has them."""
    cuts = hazard.cut_sets or ()
    yield _cut_set_counts(hazard)
    if not is_judged:
        yield _cut_sets_table(cuts, hazard.cut_set_count or 0, latest_time)
    elif not hazard.tree_is_exact:
        rows = [(cut_set_name(cut), " → ".join(cut.sequence)) for cut in cuts]
        yield Table("Shortest sequences", ("Cut set", "Shortest sequence"), rows, brief=0)
    logic = hazard.logic
    if logic and len(logic) < _LOGIC_ON_A_PAGE:
        yield Paragraph(f"Logic function: {logic}", code=True, brief=len(logic) < _LOGIC_IN_THE_TERMINAL)


def _cut_set_counts(hazard: HazardResult) -> Paragraph:
    orders = hazard.cut_set_orders or {}
    text = counted(sum(orders.values()), "minimal cut set")
    if hazard.cut_sets_complete_to is not None:
        text += f" up to order {hazard.cut_sets_complete_to}"
    if orders:
        text += f": {', '.join(f'{number(count)} of order {order}' for order, count in orders.items())}"
    if hazard.cut_sets_complete_to == 0:
        return Paragraph("The model is too large for its cut sets to be proved complete, up to any order.")
    if hazard.cut_sets_complete_to is not None:
        return Paragraph(f"{text}. Of higher orders, some may be missing.")
    if hazard.tree_is_exact is None:
        return Paragraph(f"{text}. The model is too large to tell whether the tree is exact.")
    if hazard.tree_is_exact:
        return Paragraph(f"{text}. The tree is exact.")
    return Paragraph(f"{text}. The tree is not exact: some reachable state holds a cut set and is safe.")


def _cut_sets_table(cuts: Sequence[CutSet], count: int, latest_time: Latest) -> Table:
    index, when = latest_time
    rows = [
        (
            cut_set_name(cut),
            len(cut.faults),
            pick(cut.probability_at, index),
            Percent(pick(cut.share_of_total, index)),
            Percent(pick(cut.share_of_sum, index)),
            " → ".join(cut.sequence),
        )
        for cut in cuts
    ]
    notes = []
    if when:
        notes.append("Cut sets overlap, so their shares of the total may add up to more than 100 %.")
    if len(rows) < count:
        notes.append(f"Listed are {len(rows):,} of {number(count)}; --max-cut-sets sets how many.")
    return Table(
        f"Minimal cut sets{when}",
        ("Cut set", "Order", "Probability", "Of total", "Of sum", "Shortest sequence"),
        rows,
        " ".join(notes),
        brief=12,
        brief_columns=(0, 2, 3, 4) if when else (0, 5),
        faults=[cut.faults for cut in cuts],
    )


def _curves(result: Result, name: str) -> Drawing:
    from statecut.outline.drawings.charts import lines

    curves = result.details.curves(name)
    assert curves is not None
    series = {f"hazard {name}": curves.hazard, **curves.cut_sets}
    chart = lines(curves.times, series, f"Time ({result.time_unit})", "Probability of holding", lead=True)
    note = "The hazard and its leading cut sets." if curves.cut_sets else "The hazard."
    if curves.shows_peaks:
        note += " The tests and phases are too many to draw, so the line joins the peaks just before them."
    return Drawing([chart], note)


def _tree(result: Result, name: str) -> Drawing:
    from statecut.outline.drawings.fault_tree import tree_pages

    tree = result.fault_tree(name, basis="verdict")
    pages, total = tree_pages(tree, _TREE_PAGES)
    if tree.style == "written":
        notes = ["The gates are as written in the model."]
    else:
        notes = ["The tree is factored from the minimal cut sets."]
    if tree.time is not None:
        when = latest(result.times, result.time_unit).phrase
        notes.append(f"Probabilities are{when}.")
    notes += tree.notes
    if len(pages) < total:
        notes.append(f"Shown are {len(pages)} of its {total:,} pages; 'statecut export tree' draws them all.")
    return Drawing(pages, " ".join(notes))


def _block_diagram(result: Result, name: str) -> Drawing:
    from statecut.outline.drawings.block_diagram import block_diagram_svg

    return Drawing([block_diagram_svg(result.details.system, name)])
