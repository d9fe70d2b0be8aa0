"""A flowchart in the symbols of ISO 5807 (GOST 19.701), and its path scheme, in the DOT language."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence

from statecut.methods.flowchart.chart import Block, Chart, Kind
from statecut.methods.flowchart.formulas import ARC_DIGITS
from statecut.methods.flowchart.reduced import Loop, Node, Way, nodes_of, scheme_of
from statecut.outline.blocks import clean
from statecut.outline.drawings.graphs import FAIR_FILL, GOOD_FILL, HAZARD_FILL, digraph, quoted
from statecut.outline.numbers import as_given
from statecut.outline.result_texts import worded
from statecut.outline.wording import tr, unit_name

_FILLS = {"success": GOOD_FILL, "partial": FAIR_FILL, "failure": HAZARD_FILL}
_TERMINATOR = 'style="filled,rounded", height=0.33'
_DECISION = 'shape=diamond, fillcolor=white, margin="0.04,0.02"'
_PREPARATION = 'shape=polygon, sides=6, fillcolor=white, margin="0.04,0.03"'


def _duration(chart: Chart, block: Block) -> str:
    term = block.exits[0].time
    value = chart.system.terms.value(term)
    return f"{chart.system.show(term) if value is None else as_given(value)} {unit_name(chart.system.time_unit)}"


def _parallel_mode(name: str) -> str:
    """Its symbol is two lines, one above the other."""
    text = "<br/>".join(html.escape(line).replace("\\", "&#92;") for line in textwrap.wrap(clean(name), 34)) or " "
    return f'shape=plain, style="", label=<<table border="2" sides="TB"><tr><td border="0">{text}</td></tr></table>>'


def _title(block: Block) -> str:
    """It has the name, by which the paths call the block."""
    name = worded(block.name) if block.kind == Kind.RESET and block.name.endswith(" (reset)") else block.name
    return f"{name}: {block.label}" if block.label else name


def _symbol(chart: Chart, block: Block) -> str:
    """The attributes of a block's node."""
    system = chart.system
    name = _title(block)
    match block.kind:
        case Kind.END:
            label = quoted(f"{name} ({worded(block.outcome)})")
            return f'label={label}, {_TERMINATOR}, fillcolor="{_FILLS[block.outcome]}"'
        case Kind.OPERATION:
            return f"label={quoted(name, _duration(chart, block))}"
        case Kind.PARALLEL:
            return _parallel_mode(name)
        case Kind.REPEAT:
            return f"label={quoted(name, tr('at most {count} more', count=block.limit))}, {_DECISION}"
        case Kind.IF:
            return f"label={quoted(name, system.show(block.exits[0].guard) + '?')}, {_DECISION}"
        case Kind.CHANCE:
            return f"label={quoted(name)}, {_DECISION}"
        case Kind.SET | Kind.RESET:
            assignments = block.exits[0].assignments
            detail = "; ".join(f"{system.variables[index].name} := {system.show(term)}" for index, term in assignments)
            return f"label={quoted(name, detail)}, {_PREPARATION}"


def _loop_lines(chart: Chart, loop: Loop) -> Iterator[str]:
    for node in loop.body:
        if node.loop:
            yield from (f"· {line}" for line in _loop_lines(chart, node.loop))
        else:
            yield f"{_title(node.block)}, {_duration(chart, node.block)}"
    yield tr("repeat: p = {chance}, n ≤ {count}", chance=as_given(loop.again, ARC_DIGITS), count=loop.limit)


def _arc_label(way: Way, probability: float) -> str:
    """It has the probability, unless that is 1."""
    chance = as_given(probability, ARC_DIGITS) if abs(probability - 1) > 1e-15 else ""
    return f"{worded(way.label)} {chance}".strip()


def _statements(chart: Chart, prefix: str, nodes_in: Callable[[Chart], Mapping[str, Node]]) -> Iterator[str]:
    nodes = nodes_in(chart)
    ids = {name: f"{prefix}_{position}" for position, name in enumerate(chart.blocks)}
    yield f"{prefix.rpartition('_')[0] or prefix} -> {ids[chart.start]}" + " [style=dashed]" * ("_" in prefix)
    order = [chart.start]
    for name in order:
        block, arcs, loop = nodes[name]
        look = f"label={quoted(*_loop_lines(chart, loop))}, peripheries=2" if loop else _symbol(chart, block)
        yield f"{ids[name]} [{look}]"
        source = ids[name]
        if nodes_in is nodes_of and block.kind in (Kind.OPERATION, Kind.PARALLEL) and len(arcs) > 1:
            source += "d"  # only a decision may have several ways out
            yield f'{source} [label="?", {_DECISION}, width=0.5, height=0.3]'
            yield f"{ids[name]} -> {source} [weight=12]"
        for way, probability in arcs.items():
            # The way on is kept straight, and the ways to failure are left to bend.
            weight = 1 if chart.blocks[way.target].outcome == "failure" else 6
            yield f"{source} -> {ids[way.target]} [label={quoted(_arc_label(way, probability))}, weight={weight}]"
            if way.target not in order:
                order.append(way.target)
        for position, branch in enumerate(block.branches):
            yield from _statements(branch, f"{ids[name]}_{position}", nodes_in)


def _dot(chart: Chart, nodes_in: Callable[[Chart], Mapping[str, Node]]) -> str:
    start = f"start [label={quoted(tr('Start'))}, {_TERMINATOR}, fillcolor=white]"
    return digraph(["edge [arrowhead=vee]", start, *_statements(chart, "start", nodes_in)], ", ranksep=0.18")


def flowchart_dot(chart: Chart) -> str:
    return _dot(chart, nodes_of)


def scheme_dot(chart: Chart, loops: Sequence[str]) -> str:
    return _dot(chart, lambda own: scheme_of(own, loops if own is chart else ()))
