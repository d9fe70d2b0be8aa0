"""What several reports share: state graphs, and the tables of methods, warnings and provenance."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import partial

from statecut.analysis.measures.details import Details
from statecut.errors import LimitError
from statecut.markov.chain import Method
from statecut.methods.lookup import presentations
from statecut.methods.presentation import Solved, solved_by
from statecut.model.lifetimes import is_markov
from statecut.outline.blocks import Block, Cell, Drawing, Figure, Paragraph, Section, Table, merged, text_of
from statecut.outline.numbers import against, as_given, number
from statecut.outline.result_names import Keyed, measure_in_words, owner_in_words
from statecut.outline.result_texts import worded
from statecut.outline.wording import headings, later, listed, tr, trn
from statecut.result import Compliance, Provenance, Result

GRAPH_STATES = 40
_PART_GRAPH_STATES = 3 * GRAPH_STATES
_PRODUCT = "Statecut"
_LISTED_OWNERS = 30
_DRAWN_PARTS = 16
_DRAWN_ARROWS = 600  # Graphviz can take minutes for more
_NOTABLE_ERROR = 1e-6
_SIDES = {"at most": later("at most {value}"), "at least": later("at least {value}")}
_BOUND = re.compile(r"-?\d[\d.]*(?:e[-+]?\d+)?$")
_STATE_COUNT = re.compile(r" \([\d,]+\)$")


def limits_listed_elsewhere(result: Result) -> dict[str, str]:
    """The kinds of limit that a method lists in its own section, each with a note that says so."""
    notes: dict[str, str] = {}
    for presentation in presentations(result):
        notes.update(presentation.limits_listed_elsewhere())
    return notes


def own_chain(result: Result) -> Details | None:
    """The first system that a method has made, if there is one."""
    for presentation in presentations(result):
        chain = presentation.own_chain()
        if chain:
            return chain
    return None


def state_graph(details: Details, part: int | None = None) -> Drawing:
    from statecut.outline.drawings.graphs import render, state_graph_dot

    note = tr("The initial state has a heavy border. States with a hazard are shaded and have a double one.")
    if details.system.timeline.moments:
        note += " " + tr("Dashed arrows happen at fixed times.")
    dot = state_graph_dot(details, part)
    arrows = dot.count(" -> ")
    if arrows > _DRAWN_ARROWS:
        raise LimitError(f"{arrows:,} arrows are too many to read; 'statecut export graph' writes them")
    return Drawing([render(dot)], note)


def state_graphs(result: Result) -> list[Block]:
    """The whole graph if it is small, else those of its independent parts."""
    details = result.details
    parts = result.parts or ()
    if not parts or details.grid is not None or not details.system.events:
        return []
    if all(is_markov(variable.lifetime) for variable in details.system.variables):
        states = result.states or math.prod(part.states for part in parts)
        # A closed form counts as two states, though a tested unit's graph has a third, for its repair.
        if states <= GRAPH_STATES and details.whole().size <= GRAPH_STATES:
            return [Figure(tr("The whole system"), partial(state_graph, details))]
    if all(part.closed_form for part in parts):
        return []
    figures = []
    for position, part in enumerate(parts):
        if not part.closed_form and 1 < part.states <= _PART_GRAPH_STATES:
            figures.append(Figure(listed(part.variables), partial(state_graph, details, position)))
        if len(figures) == _DRAWN_PARTS:
            break
    note = tr(
        "The system has {count}. Drawn are {other_count}: those with at most {part_graph_states} states "
        "and no closed form. 'statecut export graph' writes larger graphs.",
        count=trn("{count} independent part", "{count} independent parts", len(parts)),
        other_count=len(figures),
        part_graph_states=_PART_GRAPH_STATES,
    )
    return [Paragraph(note), *figures]


def methods(result: Result) -> list[Solved]:
    found = []
    for name, hazard in result.hazards.items():
        found += solved_by(name, hazard.methods)
    for name, reward in result.rewards.items():
        found += solved_by(name, reward.methods)
    for presentation in presentations(result):
        found += presentation.solved()
    return found


def method_section(found: Sequence[Solved]) -> Section:
    rows = []
    for owner, measure, method in found:
        of = Keyed(owner_in_words(owner), owner)
        rows.append(
            (
                of,
                Keyed(measure_in_words(measure), measure),
                _solver(method.solver),
                _error(method.error),
                worded(method.kind),
            )
        )
    headers = headings("Of", "Measure", "Solver", "Relative error", "The error is")
    blocks: list[Block] = [
        Table(tr("How each result was computed"), headers, rows, brief=0, only="workbook"),
        _method_table(found, headers),
    ]
    if found:
        steps = (step for solved in found for step in solved.method.solver.split(" + "))
        solvers = dict.fromkeys(worded(_STATE_COUNT.sub("", step)) for step in steps)
        blocks.append(
            Paragraph(
                tr(
                    "Largest relative error: {found}. Solvers: {names}.",
                    found=_largest_error(found),
                    names=", ".join(solvers),
                )
            )
        )
    return Section(tr("Methods"), blocks)


def _solver(text: str) -> str:
    return " + ".join(map(worded, text.split(" + ")))


def _method_table(found: Sequence[Solved], headers: Sequence[str]) -> Table:
    """Results that were computed in one way share a row, which has the largest of their errors."""
    alike: dict[tuple[str, str], list[Solved]] = {}
    for solved in found:
        alike.setdefault((solved.method.solver, solved.method.kind), []).append(solved)
    rows = []
    for (solver, kind), group in alike.items():
        owners_of: dict[str, list[str]] = {}
        for solved in group:
            owners_of.setdefault(measure_in_words(solved.measure), []).append(owner_in_words(solved.owner))
        measures_of: dict[str, list[str]] = {}
        for measure, owners in owners_of.items():
            measures_of.setdefault(listed(owners, _LISTED_OWNERS), []).append(measure)
        error = _error(max(solved.method.error for solved in group))
        rows += [
            (of, "; ".join(measures), _solver(solver), error, worded(kind)) for of, measures in measures_of.items()
        ]
    return Table(tr("How each result was computed"), headers, rows, brief=0, only="page", listing=True)


def _error(error: float) -> str:
    return number(error, 2) if error else tr("none")


def _largest_error(found: Sequence[Solved]) -> str:
    """Where that of the cut sets stands out, it must not be taken for that of the measures."""

    def largest(some: Sequence[Solved]) -> Method:
        return max((solved.method for solved in some), key=lambda method: method.error)

    worst = largest(found)
    text = f"{number(worst.error, 2)} ({worded(worst.kind)})"
    measures = [solved for solved in found if solved.measure not in ("cut_sets", "importance")]
    if measures and worst.error > max(_NOTABLE_ERROR, 10 * largest(measures).error):
        rest = largest(measures)
        usual = f"{number(rest.error, 2)} ({worded(rest.kind)})"
        return tr("{usual}, but {worst} in some cut sets or importance", usual=usual, worst=text)
    return text


def warnings(texts: Sequence[str]) -> Table:
    return Table(tr("Warnings"), (tr("Warning"),), [(worded(text),) for text in merged(texts)], brief=0)


def provenance(origin: Provenance) -> Section:
    rows = [(_PRODUCT, origin.version)]
    rows += [(tr("SHA-256 of {file}", file=file), digest) for file, digest in origin.inputs.items()]
    rows += [(tr("Variant"), name) for name in origin.variants]
    rows += [(tr("Override of {name}", name=name), value) for name, value in origin.overrides.items()]
    if origin.seed is not None:
        rows.append((tr("Seed"), str(origin.seed)))
    note = tr("Statecut is not a certified or qualified tool.")
    return Section(tr("Provenance"), [Table(tr("Inputs"), headings("Name", "Value"), rows, note, brief=0)])


def judged_value(limit: Compliance) -> Cell:
    """With the digits that tell on which side of its limit it lies."""
    if not isinstance(limit.value, float):
        is_wording = isinstance(limit.value, str) and limit.kind != "single failure"
        return worded(str(limit.value)) if is_wording else limit.value
    return against(limit.value, bound_of(limit))


def bound_of(limit: Compliance) -> float | None:
    bound = _BOUND.search(limit.limit)
    return float(bound[0]) if bound else None


def limit_in_words(limit: Compliance) -> str:
    words, _, bound = limit.limit.rpartition(" ")
    if words not in _SIDES or not _BOUND.fullmatch(bound):
        return worded(limit.limit)
    if limit.kind == "allocation":  # whose limit was worked out, and not written
        return tr(_SIDES[words], value=text_of(against(float(bound), float(limit.value or 0))))
    return tr(_SIDES[words], value=as_given(float(bound), most=12))
