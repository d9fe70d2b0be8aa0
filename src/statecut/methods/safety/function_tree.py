"""Draws the function tree of an FHA from left to right: the system, its functions, and their failure conditions.

A function that is written as a path, such as 'Navigate / Find position', has a level for each piece.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from statecut.methods.safety.results import FailureCondition
from statecut.outline.drawings import svg
from statecut.outline.result_texts import worded
from statecut.outline.wording import tr

# Lengths in pixels.
_WIDTH = 690
_PAGE_HEIGHT = 820
_CONDITION_WIDTH = 290
_FONT = 10
_LINE_HEIGHT = 12
_WIRE = 20
_GAP = 8
_MOST_LEVELS = 3
_FUNCTION_FILL = "#eaf0f6"
_FILLS = {"catastrophic": "#f4b6b2", "hazardous": "#fbd9ae", "major": "#f6f3c6"}


class _Box(NamedTuple):
    lines: Sequence[svg.TextLine]
    fill: str
    branches: Sequence[_Box] = ()

    @property
    def own_height(self) -> float:
        return 8 + _LINE_HEIGHT * len(self.lines)

    @property
    def height(self) -> float:
        """With all that branches from it."""
        return max(self.own_height + _GAP, sum(branch.height for branch in self.branches))


def _path(condition: FailureCondition) -> list[str]:
    return re.split(r" [/>→] ", condition.function or tr("(no function)"), maxsplit=_MOST_LEVELS - 1)


def _condition_box(condition: FailureCondition) -> _Box:
    lines = svg.caption(condition.id, condition.failure_condition, _CONDITION_WIDTH - 8, _FONT)
    facts = ", ".join(filter(None, (worded(condition.classification), condition.assurance_level, condition.phase)))
    lines += [svg.TextLine(text, svg.ACCENT) for text in svg.wrap(facts, _CONDITION_WIDTH - 8, _FONT)]
    return _Box(lines, _FILLS.get(condition.classification, "#fff"))


def _function_box(name: str, conditions: Sequence[FailureCondition], depth: int, width: float) -> _Box:
    """The `conditions` share the first `depth` pieces of their functions."""
    branches = []
    below: dict[str, list[FailureCondition]] = {}
    for condition in conditions:
        path = _path(condition)
        if len(path) > depth:
            below.setdefault(path[depth], []).append(condition)
        else:
            branches.append(_condition_box(condition))
    branches += [_function_box(function, own, depth + 1, width) for function, own in below.items()]
    lines = svg.caption(name, "", width - 8, _FONT, most_name_lines=20)
    return _Box(lines, _FUNCTION_FILL, branches)


def _drawn(box: _Box, left: float, top: float, function_width: float) -> Iterator[str]:
    width = function_width if box.branches else _CONDITION_WIDTH
    yield svg.rectangle(left, top, width, box.own_height, box.fill)
    for position, line in enumerate(box.lines):
        y = top + 13.5 + _LINE_HEIGHT * position
        yield svg.label(left + 4, y, line.text, _FONT, line.colour, line.bold, anchor="start")
    below = top
    for branch in box.branches:
        onward = left + width + _WIRE if branch.branches else _WIDTH - _CONDITION_WIDTH - 1
        yield svg.path(f"M{left + width:g} {top + 10:g}h{_WIRE / 2:g}V{below + 10:g}H{onward:g}")
        yield from _drawn(branch, onward, below, function_width)
        below += branch.height


def function_tree_pages(system: str, conditions: Sequence[FailureCondition]) -> list[str]:
    """Each page starts again from the system."""
    levels = 1 + max(len(_path(condition)) for condition in conditions)
    width = (_WIDTH - _CONDITION_WIDTH - 2) / levels - _WIRE
    order = {function: place for place, function in enumerate(dict.fromkeys(each.function for each in conditions))}
    pages: list[list[FailureCondition]] = [[]]
    for condition in sorted(conditions, key=lambda condition: order[condition.function]):
        if pages[-1] and _function_box(system, [*pages[-1], condition], 0, width).height > _PAGE_HEIGHT:
            pages.append([])
        pages[-1].append(condition)
    roots = (_function_box(system, own, 0, width) for own in pages)
    return [svg.document(_WIDTH, root.height, tr("Function tree"), _drawn(root, 1, 2, width)) for root in roots]
