"""A flowchart as it is drawn: nodes with arcs. Its path scheme has no chance blocks, and one node for each loop.

If a pass through a loop is repeated with the probability q, at most n times, there are on average
1 + q + ... + q^n passes. To an outer loop its arcs are those of one pass times that, and q^(n + 1) for giving up.
The scheme shows those of one pass, as the formulas of the paths have them.
"""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from statecut.methods.flowchart.chart import Block, Chart, Kind, reached


class Way(NamedTuple):
    """`label` says when it is taken, if that is more than chance."""

    target: str
    label: str = ""


Arcs = dict[Way, float]


class Loop(NamedTuple):
    """`body` has its operations and inner loops, and `again` is the probability that a pass calls for another."""

    body: Sequence[Node]
    again: float
    limit: int
    arcs_of_a_pass: Arcs


class Node(NamedTuple):
    """A loop's node has its repeat as its `block`."""

    block: Block
    arcs: Arcs
    loop: Loop | None = None


def nodes_of(chart: Chart) -> dict[str, Node]:
    terms = chart.system.terms
    nodes = {}
    for name, block in chart.blocks.items():
        arcs: Arcs = {}
        for way_out in block.exits:
            chance = terms.value(way_out.probability)
            if chance is None:  # it depends on the state, so the arc has words and no number
                arcs[Way(way_out.target, way_out.label or chart.system.show(way_out.probability))] = 1.0
            else:
                _add(arcs, Way(way_out.target, way_out.label), chance)
        nodes[name] = Node(block, arcs)
    return nodes


def _add(arcs: Arcs, way: Way, chance: float) -> None:
    arcs[way] = arcs.get(way, 0) + chance


def scheme_of(chart: Chart, loops: Iterable[str]) -> dict[str, Node]:
    """`loops` start afresh on every entry, and come inner ones first. One that is entered in its middle stays open."""
    nodes = nodes_of(chart)
    for repeat in loops:
        _close_loop(chart, nodes, repeat)
    return {
        name: node._replace(arcs=_past_chances(chart, nodes, node.loop.arcs_of_a_pass if node.loop else node.arcs))
        for name, node in nodes.items()
    }


def _close_loop(chart: Chart, nodes: dict[str, Node], repeat: str) -> None:
    """Its node takes the place of its first block."""
    block = chart.blocks[repeat]
    first, used_up = (way_out.target for way_out in block.exits)
    order = _body(chart, nodes, first, repeat)
    if not order or used_up in order:
        return
    arriving = {first: 1.0, repeat: 0.0}
    leaving: Arcs = {}
    for name in order:
        for way, chance in nodes[name].arcs.items():
            if way.target in order or way.target == repeat:
                arriving[way.target] = arriving.get(way.target, 0) + arriving[name] * chance
            else:
                _add(leaving, Way(way.target), arriving[name] * chance)
    again = arriving[repeat]
    goes_on = math.fsum(leaving.values())  # 1 - again, with all its digits
    gives_up = again ** (block.limit + 1)
    finishes = -math.expm1((block.limit + 1) * math.log1p(-goes_on)) if goes_on < 1 else 1.0
    arcs = {way: chance * finishes / goes_on for way, chance in leaving.items() if chance}
    _add(arcs, Way(used_up), gives_up)
    body = [nodes[name] for name in order if nodes[name].loop or nodes[name].block.kind == Kind.OPERATION]
    for name in (*order, repeat):
        del nodes[name]
    nodes[first] = Node(block, arcs, Loop(body, again, block.limit, {**leaving, Way(used_up, "used up"): 1.0}))


def _body(chart: Chart, nodes: Mapping[str, Node], first: str, repeat: str) -> list[str]:
    """The blocks of a pass in their order. Empty unless they have one entry, no cycle and fixed chances."""
    if first not in nodes or repeat not in nodes or first == repeat:
        return []
    sources: dict[str, list[str]] = {}
    for name, node in nodes.items():
        for way in node.arcs:
            sources.setdefault(way.target, []).append(name)
    inner_sources = {**sources, first: []}
    body = reached([repeat], inner_sources)[1:]
    is_entered_elsewhere = chart.start in (repeat, *body) and chart.start != first
    if first not in body or is_entered_elsewhere or any(repeat in inner_sources.get(name, ()) for name in body):
        return []
    if not all(_has_fixed_chances(chart, nodes[name]) for name in body):
        return []
    try:
        within = {name: [source for source in sources.get(name, ()) if source in body] for name in body}
        return list(graphlib.TopologicalSorter(within).static_order())
    except graphlib.CycleError:
        return []


def _has_fixed_chances(chart: Chart, node: Node) -> bool:
    if node.loop or node.block.kind == Kind.RESET:
        return True
    return node.block.kind in (Kind.OPERATION, Kind.CHANCE) and chart.is_constant(node.block)


def _past_chances(chart: Chart, nodes: Mapping[str, Node], arcs: Arcs) -> Arcs:
    """An arc carries the product of the chances that it passes."""
    totals: Arcs = {}
    pending = dict(arcs)
    while pending:
        way = next(iter(pending))
        share = pending.pop(way)
        onward = nodes[way.target]
        if onward.block.kind == Kind.CHANCE and chart.is_constant(onward.block):
            for step, chance in onward.arcs.items():
                _add(pending, Way(step.target, way.label), share * chance)
        else:
            _add(totals, way, share)
    return totals
