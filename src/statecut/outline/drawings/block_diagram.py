"""Draws a reliability block diagram from left to right."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from statecut.model.system import Block, System
from statecut.outline.drawings import graphs, svg
from statecut.outline.wording import tr

# Lengths in pixels.
_BOX_WIDTH = 112
_LINE_HEIGHT = 13
_WIRE = 18
_SPACING = 12


class _Piece(NamedTuple):
    """A drawing whose two ends lie at half its height."""

    width: float
    height: float
    content: str

    def at(self, x: float, y: float) -> str:
        return f'<g transform="translate({x:g} {y:g})">{self.content}</g>'


def block_diagram_svg(system: System, name: str) -> str:
    """A diagram with a network in it is left to Graphviz."""
    block = system.diagrams[name]
    if _has_network(block):
        return graphs.render(block_diagram_dot(system, name))
    piece = _piece(block, _labels(system))
    middle = 10 + piece.height / 2
    right = 30 + piece.width
    content = [
        svg.path(f"M10 {middle:g}h20M{right:g} {middle:g}h20"),
        svg.circle(10, middle, 4, svg.INK),
        svg.circle(right + 20, middle, 4, svg.INK),
        piece.at(30, 10),
    ]
    return svg.document(right + 30, piece.height + 20, tr("Block diagram {name}", name=name), content)


def _labels(system: System) -> dict[str, str]:
    return {variable.name: variable.label for variable in system.variables} | system.labels


def _has_network(block: Block) -> bool:
    return block.kind == "network" or any(_has_network(child) for child in block.children)


def _piece(block: Block, labels: Mapping[str, str]) -> _Piece:
    if block.kind == "block":
        return _box(block.name, labels.get(block.name, ""))
    pieces = [_piece(child, labels) for child in block.children]
    if block.kind == "series":
        return _in_series(pieces)
    if block.kind == "k_of_n":
        return _with_vote(_in_parallel(pieces), _vote_text(block))
    return _in_parallel(pieces)


def _vote_text(block: Block) -> str:
    return f"{block.needed}/{len(block.children)}"


def _box(name: str, label: str) -> _Piece:
    lines = svg.caption(name, label, _BOX_WIDTH - 8, 10)
    height = 18 + _LINE_HEIGHT * len(lines)
    content = [svg.rectangle(0, 0, _BOX_WIDTH, height, "#eaf0f6")]
    for i, line in enumerate(lines):
        content.append(svg.label(_BOX_WIDTH / 2, 19 + _LINE_HEIGHT * i, line.text, 10, bold=line.bold))
    return _Piece(_BOX_WIDTH, height, "".join(content))


def _in_series(pieces: Sequence[_Piece]) -> _Piece:
    height = max(piece.height for piece in pieces)
    content = []
    left = 0.0
    for piece in pieces:
        if left > 0:
            content.append(svg.path(f"M{left:g} {height / 2:g}h-{_WIRE}"))
        content.append(piece.at(left, (height - piece.height) / 2))
        left += piece.width + _WIRE
    return _Piece(left - _WIRE, height, "".join(content))


def _in_parallel(pieces: Sequence[_Piece]) -> _Piece:
    width = max(piece.width for piece in pieces) + 2 * _WIRE
    height = sum(piece.height + _SPACING for piece in pieces) - _SPACING
    content = []
    top = 0.0
    for piece in pieces:
        inset = (width - piece.width) / 2
        y = top + piece.height / 2
        wire_in = f"M0 {height / 2:g}V{y:g}h{inset:g}"
        wire_out = f"M{width:g} {height / 2:g}V{y:g}h-{inset:g}"
        content.append(svg.path(wire_in + wire_out))
        content.append(piece.at(inset, top))
        top += piece.height + _SPACING
    return _Piece(width, height, "".join(content))


def _with_vote(piece: _Piece, text: str) -> _Piece:
    middle = piece.height / 2
    centre = piece.width + 27
    wire = svg.path(f"M{piece.width:g} {middle:g}h10")
    vote = svg.circle(centre, middle, 17, "#fdf3d8") + svg.label(centre, middle + 4, text, 10)
    return _Piece(piece.width + 44, piece.height, piece.content + wire + vote)


def block_diagram_dot(system: System, name: str) -> str:
    writer = _DotWriter(_labels(system))
    start = writer.add_node(f"shape=circle, label={graphs.quoted(tr('in'))}, margin=0.03")
    end = writer.add_node(f"shape=circle, label={graphs.quoted(tr('out'))}, margin=0.01")
    writer.add_block(system.diagrams[name], start, end)
    return graphs.digraph(writer.statements, ", rankdir=LR")


class _DotWriter:
    def __init__(self, labels: Mapping[str, str]) -> None:
        self.labels = labels
        self.statements: list[str] = []

    def add_node(self, attributes: str) -> str:
        node = f"n{len(self.statements)}"
        self.statements.append(f"{node} [{attributes}]")
        return node

    def add_block(self, block: Block, start: str, end: str, arrow: bool = False) -> None:
        """Puts a block between two nodes. With `arrow`, its last wire shows that it works one way only."""
        if block.kind == "block":
            label = graphs.quoted(block.name, self.labels.get(block.name, ""))
            box = self.add_node(f"label={label}")
            self._add_wire(start, box, arrow=False)
            self._add_wire(box, end, arrow)
            return
        if block.kind == "k_of_n":
            vote = self.add_node(f'shape=circle, label="{_vote_text(block)}"')
            self._add_wire(vote, end, arrow)
            end = vote
        elif arrow:
            joint = self._add_joint()
            self._add_wire(joint, end, arrow)
            end = joint
        if block.kind == "network":
            self._add_network(block, start, end)
        elif block.kind == "series":
            self._add_series(block, start, end)
        else:
            for child in block.children:
                self.add_block(child, start, end)

    def _add_series(self, block: Block, start: str, end: str) -> None:
        inner_joints = [self._add_joint() for _ in block.children[1:]]
        joints = [start, *inner_joints, end]
        for position, child in enumerate(block.children):
            self.add_block(child, joints[position], joints[position + 1])

    def _add_network(self, block: Block, start: str, end: str) -> None:
        nodes = dict(zip(block.ends, (start, end)))
        for child, link in zip(block.children, block.links):
            for name in (link.start, link.end):
                if name not in nodes:
                    nodes[name] = self._add_joint()
            self.add_block(child, nodes[link.start], nodes[link.end], link.one_way)

    def _add_joint(self) -> str:
        return self.add_node("shape=point, width=0.08, fillcolor=black")

    def _add_wire(self, start: str, end: str, arrow: bool) -> None:
        style = "" if arrow else " [dir=none]"
        self.statements.append(f"{start} -> {end}{style}")
