"""What several reports share: state graphs, and the tables of methods, warnings and provenance."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import partial

from statecut.analysis.measures.details import Details
from statecut.errors import listing
from statecut.markov.chain import Method
from statecut.methods.lookup import presentations
from statecut.methods.presentation import Solved, solved_by
from statecut.model.lifetimes import is_markov
from statecut.outline.blocks import Block, Drawing, Figure, Paragraph, Section, Table, counted, merged, number
from statecut.result import Provenance, Result

GRAPH_STATES = 40
_PART_GRAPH_STATES = 3 * GRAPH_STATES
_DRAWN_PARTS = 16
_NOTABLE_ERROR = 1e-6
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

    note = "The initial state has a heavy border. States with a hazard are shaded and have a double one."
    if details.system.timeline.moments:
        note += " Dashed arrows happen at fixed times."
    return Drawing([render(state_graph_dot(details, part))], note)


def state_graphs(result: Result) -> list[Block]:
    """The whole graph if it is small, else those of its independent parts."""
    details = result.details
    parts = result.parts or ()
    if not parts or details.grid is not None or not details.system.events:
        return []
    if all(is_markov(variable.lifetime) for variable in details.system.variables):
        states = result.states or math.prod(part.states for part in parts)
        if states <= GRAPH_STATES:
            return [Figure("The whole system", partial(state_graph, details))]
    if all(part.closed_form for part in parts):
        return []
    figures = []
    for position, part in enumerate(parts):
        if not part.closed_form and 1 < part.states <= _PART_GRAPH_STATES:
            figures.append(Figure(listing(part.variables), partial(state_graph, details, position)))
        if len(figures) == _DRAWN_PARTS:
            break
    note = (
        f"The system has {counted(len(parts), 'independent part')}. Drawn are {len(figures)}: those with at most "
        f"{_PART_GRAPH_STATES} states and no closed form. 'statecut export graph' writes larger graphs."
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
        error = number(method.error, 2) if method.error else "none"
        rows.append((owner, measure, method.solver, error, method.kind))
    headers = ("Of", "Measure", "Solver", "Relative error", "The error is")
    blocks: list[Block] = [Table("How each result was computed", headers, rows, brief=0)]
    if found:
        steps = (step for solved in found for step in solved.method.solver.split(" + "))
        solvers = dict.fromkeys(_STATE_COUNT.sub("", step) for step in steps)
        blocks.append(Paragraph(f"Largest relative error: {_largest_error(found)}. Solvers: {', '.join(solvers)}."))
    return Section("Methods", blocks)


def _largest_error(found: Sequence[Solved]) -> str:
    """Where that of the cut sets stands out, it must not be taken for that of the measures."""

    def largest(some: Sequence[Solved]) -> Method:
        return max((solved.method for solved in some), key=lambda method: method.error)

    worst = largest(found)
    text = f"{number(worst.error, 2)} ({worst.kind})"
    measures = [solved for solved in found if solved.measure not in ("cut_sets", "importance")]
    if measures and worst.error > max(_NOTABLE_ERROR, 10 * largest(measures).error):
        rest = largest(measures)
        return f"{number(rest.error, 2)} ({rest.kind}), but {text} in some cut sets or importance"
    return text


def warnings(texts: Sequence[str]) -> Table:
    return Table("Warnings", ("Warning",), [(text,) for text in merged(texts)], brief=0)


def provenance(origin: Provenance) -> Section:
    rows = [("Statecut", origin.version)]
    rows += [(f"SHA-256 of {file}", digest) for file, digest in origin.inputs.items()]
    rows += [("Variant", name) for name in origin.variants]
    rows += [(f"Override of {name}", value) for name, value in origin.overrides.items()]
    if origin.seed is not None:
        rows.append(("Seed", str(origin.seed)))
    note = "Statecut is not a certified or qualified tool."
    return Section("Provenance", [Table("Inputs", ("Item", "Value"), rows, note, brief=0)])
