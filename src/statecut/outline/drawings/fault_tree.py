"""Draws a fault tree in the standard symbols, with transfer symbols to page a large one."""

from __future__ import annotations

import functools
import itertools
import zlib
from collections.abc import Callable
from typing import NamedTuple

from statecut.analysis.measures.trees import FaultTree, TreeNode
from statecut.outline.blocks import Link
from statecut.outline.drawings import svg
from statecut.outline.drawings.tree_sheets import Sheets, Spot
from statecut.outline.numbers import number
from statecut.outline.result_texts import label_in_words, worded
from statecut.outline.wording import later, tr

# Lengths in pixels. A full sheet on A4 or Letter has its text at a little over 7 pt.
_SHEET_HEIGHT = 830
_COLUMN_WIDTH = 134
_BOX_WIDTH = 120
_FONT = 10
_LINE_HEIGHT = 12
_STEM = 6  # from a box down to its symbol
_SYMBOL_HEIGHT = 34
_ROW_GAP = 20
_MARGIN = 10
_TRANSFER_ROOM = 88  # beside the top box, for the transfer that leads there and its page

_GATE_FILL = "#cfdeee"
_WORDS = {
    "and": later("AND"),
    "or": later("OR"),
    "not": later("NOT"),
    "xor": later("XOR"),
    "true": later("TRUE"),
    "false": later("FALSE"),
}


class TreePages(NamedTuple):
    """Unless it `is_whole`, some transfers lead to sheets that were not drawn."""

    pages: list[str]
    links: list[Link]
    is_whole: bool


def tree_pages(tree: FaultTree, most: int | None = None) -> TreePages:
    """The first sheets as SVG."""
    names = _gate_names(tree)

    @functools.cache
    def lines_of(key: str, first: int) -> list[svg.TextLine]:
        return _lines(tree.nodes[key], names.get(key, ""), first)

    sheets = Sheets(tree, lambda root: _Rows(root, lines_of).height <= _SHEET_HEIGHT)
    roots = list(itertools.islice(sheets, most))
    sources: dict[int, int] = {}
    for sheet, root in enumerate(roots, 1):
        for spot in root.below():
            sources.setdefault(spot.transfer, sheet)
    pages = [
        _Page(tree, _Rows(root, lines_of), sheet if sheets.count > 1 else 0, sources.get(sheet, 0))
        for sheet, root in enumerate(roots, 1)
    ]
    drawings = [page.draw() for page in pages]
    links = [link for page in pages for link in page.links if link.target < len(pages)]
    return TreePages(drawings, links, is_whole=sheets.count == len(pages))


def _gate_names(tree: FaultTree) -> dict[str, str]:
    """G1, G2 and so on from the top, for the gates that have no name."""
    taken = {node.name for node in tree.nodes.values()}
    free = (name for name in (f"G{count}" for count in itertools.count(1)) if name not in taken)
    order = [tree.top]
    seen = set(order)
    for key in order:
        gates = [each for each in dict.fromkeys(tree.nodes[key].inputs) if tree.nodes[each].inputs and each not in seen]
        seen.update(gates)
        order += gates
    return dict(zip((key for key in order if tree.nodes[key].inputs and not tree.nodes[key].name), free))


class _Rows:
    """The heights of the boxes in each row of a sheet, and where each row begins."""

    def __init__(self, root: Spot, lines_of: Callable[[str, int], list[svg.TextLine]]) -> None:
        self.root = root
        self.lines_of = lines_of
        self.box_heights: dict[int, float] = {}
        for spot in root.below():
            height = 8 + _LINE_HEIGHT * len(lines_of(spot.key, spot.first))
            self.box_heights[spot.row] = max(self.box_heights.get(spot.row, 0), height)
        self.tops = {}
        top = float(_MARGIN)
        for row in sorted(self.box_heights):
            self.tops[row] = top
            top += self.box_heights[row] + _STEM + _SYMBOL_HEIGHT + _ROW_GAP
        self.height = top - _ROW_GAP + _MARGIN


class _Page:
    """`sheet` is its number, or 0 if it is the only one. `source` is the first sheet that leads to it."""

    def __init__(self, tree: FaultTree, rows: _Rows, sheet: int, source: int) -> None:
        self.tree = tree
        self.rows = rows
        self.root = rows.root
        self.sheet = sheet
        self.source = source
        self.links: list[Link] = []

    def draw(self) -> str:
        content = [self._group(self.root)]
        width = max(_middle_of(spot) for spot in self.root.below()) + _COLUMN_WIDTH / 2 + _MARGIN
        if self.source:
            right = _middle_of(self.root) + _BOX_WIDTH / 2
            y = _MARGIN + self.rows.box_heights[0] / 2
            content.append(svg.path(f"M{right:g} {y:g}h15"))
            content.append(self._transfer(right + 24, y - 14, self.sheet, self.source))
            width = max(width, right + _TRANSFER_ROOM)
        title = tr("Fault tree of {hazard}", hazard=self.tree.hazard)
        if self.sheet:
            title = tr("{title}, sheet {number}", title=title, number=self.sheet)
        return svg.document(width, self.rows.height, title, content)

    def _anchor(self, sheet: int) -> str:
        return f"tree-{zlib.crc32(self.tree.hazard.encode(errors='replace')):x}-{sheet}"

    def _transfer(self, x: float, y: float, mark: int, target: int) -> str:
        """The triangle, which is a link. A document writes the page beside it."""
        self.links.append(Link(self.sheet - 1, x, y, target - 1))
        symbol = svg.path(f"M{x:g} {y:g}l18 29h-36z", "#fff") + svg.label(x, y + 25, str(mark), _FONT)
        return f'<a href="#{self._anchor(target)}">{symbol}</a>'

    def _group(self, spot: Spot) -> str:
        """Groups nest as the tree does, so that a viewer can fold or light a branch."""
        branches = [f'<g class="branch">{self._wire(spot, child)}{self._group(child)}</g>' for child in spot.inputs]
        return f'<g class="node"{self._data(spot)}>{"".join(branches)}<g class="event">{self._event(spot)}</g></g>'

    def _symbol_top(self, spot: Spot) -> float:
        return self.rows.tops[spot.row] + self.rows.box_heights[spot.row] + _STEM

    def _event(self, spot: Spot) -> str:
        """The box and the symbol below it."""
        node = self.tree.nodes[spot.key]
        x = _middle_of(spot)
        top = self.rows.tops[spot.row]
        height = self.rows.box_heights[spot.row]
        lines = self.rows.lines_of(spot.key, spot.first)
        tooltip = ": ".join(text for text in (node.name, label_in_words(node.label)) if text) or lines[0].text
        fill = "#eaf0f6" if node.inputs else "#fff"
        parts = [f"<title>{svg.escape(tooltip)}</title>"]
        parts.append(svg.rectangle(x - _BOX_WIDTH / 2, top, _BOX_WIDTH, height, fill))
        first_baseline = top + (height - _LINE_HEIGHT * len(lines)) / 2 + 9.5
        for i, line in enumerate(lines):
            parts.append(svg.label(x, first_baseline + _LINE_HEIGHT * i, line.text, _FONT, line.colour, line.bold))
        parts.append(svg.path(f"M{x:g} {top + height:g}v{_STEM}"))
        if spot.transfer:
            parts.append(self._transfer(x, self._symbol_top(spot), spot.transfer, spot.transfer))
        else:
            parts.append(_symbol(node, x, self._symbol_top(spot)))
        return "".join(parts)

    def _wire(self, gate: Spot, child: Spot) -> str:
        symbol_bottom = self._symbol_top(gate) + _SYMBOL_HEIGHT
        child_top = self.rows.tops[child.row]
        commands = f"M{_middle_of(gate):g} {symbol_bottom - 6:g}V{symbol_bottom + _ROW_GAP / 2:g}"
        if child.row > gate.row + 1:  # by way of a rail on the left of the stack
            rail = min(map(_middle_of, gate.ends)) - _COLUMN_WIDTH / 2 + 2
            commands += f"H{rail:g}V{child_top - _ROW_GAP / 2:g}"
        return svg.path(f"{commands}H{_middle_of(child):g}V{child_top:g}")

    def _data(self, spot: Spot) -> str:
        """The attributes that a viewer reads."""
        node = self.tree.nodes[spot.key]
        data = ""
        if node.kind == "basic":
            data += f' data-fault="{svg.escape(node.name)}"'
        if spot.transfer:
            data += f' data-transfer="{spot.transfer}"' + ' data-more=""' * bool(spot.first)
        elif spot is self.root:
            data += f' data-page="{self.sheet}"' + f' id="{self._anchor(self.sheet)}"' * bool(self.sheet)
        return data + f' data-kind="{node.kind}" data-needed="{_inputs_needed(node)}"'


def _middle_of(spot: Spot) -> float:
    return _MARGIN + _COLUMN_WIDTH * (spot.column + 0.5)


def _inputs_needed(node: TreeNode) -> int:
    if node.kind == "and":
        return len(node.inputs)
    return node.needed if node.kind == "atleast" else 1


def _word(kind: str) -> str:
    return tr(_WORDS[kind]) if kind in _WORDS else kind.upper()


def _lines(node: TreeNode, own_name: str, first: int) -> list[svg.TextLine]:
    """The text of a node's box, or of that for its inputs from the one numbered `first` on."""
    label = label_in_words(node.label)
    if first:
        label = tr("continued, from input {first} of {count}", first=first + 1, count=len(node.inputs))
    name = worded(node.name) if node.kind == "undeveloped" else node.name  # such a one is not the user's
    lines = svg.caption(name or own_name, label, _BOX_WIDTH - 6, _FONT, most_name_lines=5)
    if node.probability is not None and not first:
        lines.append(svg.TextLine(number(node.probability), svg.ACCENT))
    return lines or [svg.TextLine(_word(node.kind), svg.MUTED)]


def _symbol(node: TreeNode, x: float, y: float) -> str:
    """The symbol of a gate or an event, with the middle of its top at the point given."""
    if node.symbol == "inhibit":
        return svg.path(f"M{x:g} {y:g}l18 9v16l-18 9l-18 -9v-16z", _GATE_FILL)
    if node.kind == "and":
        dome = svg.path(f"M{x - 18:g} {y + 34:g}v-16a18 18 0 0 1 36 0v16z", _GATE_FILL)
        return dome + svg.label(x, y + 25, _word("and"), _FONT)
    if node.kind == "not":
        triangle = svg.path(f"M{x - 22:g} {y + 34:g}l22 -27l22 27z", _GATE_FILL)
        return triangle + svg.circle(x, y + 4, 4, "#fff") + svg.label(x, y + 31, _word("not"), _FONT)
    if node.inputs:
        text = f"{node.needed}/{len(node.inputs)}" if node.kind == "atleast" else _word(node.kind)
        shield = svg.path(f"M{x - 19:g} {y + 34:g}c0 -18 5 -27 19 -34c14 7 19 16 19 34q-19 -11 -38 0z", _GATE_FILL)
        if len(text) > 5:
            return shield + svg.label(x + 22, y + 23, text, _FONT, anchor="start")
        return shield + svg.label(x, y + 23, text, _FONT)
    if "undeveloped" in (node.kind, node.symbol):
        return svg.path(f"M{x:g} {y:g}l22 15l-22 15l-22 -15z", "#fff")
    if node.kind in ("true", "false"):
        return svg.path(f"M{x:g} {y:g}l15 11v19h-30v-19z", "#fff")
    if node.kind == "condition":
        return f'<ellipse cx="{x:g}" cy="{y + 12:g}" rx="22" ry="12" fill="#fff"/>'
    return svg.circle(x, y + 15, 15, "#fdf3d8")
