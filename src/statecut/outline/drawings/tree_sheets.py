"""Shares a fault tree out among sheets that each fit a printed page, and places its gates and events on them.

The gates that a sheet opens stand side by side. Inputs that end there, as events or as transfers, stand beside them
while there is room, and otherwise hang below each other from a rail.
"""

from __future__ import annotations

import bisect
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from statecut.analysis.measures.trees import FaultTree

COLUMNS = 5
_FILLS_A_SHEET = 20  # about as many gates and events
_MOST_INPUTS = 10 * COLUMNS  # more than any sheet has room for


@dataclass
class Spot:
    """A place on a sheet. `transfer` is the sheet, from 1, that has a gate's inputs from the one numbered `first`."""

    key: str
    first: int = 0
    inputs: list[Spot] = field(default_factory=list)
    transfer: int = 0
    lanes: int = 1  # the columns of those inputs that end here
    column: float = 0
    row: int = 0

    def below(self) -> Iterator[Spot]:
        """Itself, and all that hangs from it."""
        yield self
        for child in self.inputs:
            yield from child.below()

    @property
    def ends(self) -> list[Spot]:
        return [child for child in self.inputs if not child.inputs]


def _place(spot: Spot, row: int, left: int) -> int:
    """Returns the first column that is still free."""
    spot.row = row
    ends = spot.ends
    is_stacked = len(ends) > spot.lanes
    for child in spot.inputs:
        if child.inputs:
            left = _place(child, row + 1, left)
        elif not is_stacked:
            child.row, child.column = row + 1, left
            left += 1
    if is_stacked:
        for position, child in enumerate(ends):
            depth, lane = divmod(position, spot.lanes)
            child.row, child.column = row + 1 + depth, left + lane
        left += spot.lanes
    if not spot.inputs:
        spot.column = left
        return left + 1
    columns = [child.column for child in spot.inputs]
    spot.column = (min(columns) + max(columns)) / 2
    return left


def arrange(root: Spot) -> int:
    """Places every spot, and returns how many columns that takes. Spare ones go to the stacks that hang lowest."""
    gates = [spot for spot in root.below() if spot.ends]
    for gate in gates:
        gate.lanes = 1
    columns = _place(root, 0, 0)
    for _ in range(columns, COLUMNS):
        stacked = [gate for gate in gates if len(gate.ends) > gate.lanes]
        if stacked:
            max(stacked, key=lambda gate: gate.row + math.ceil(len(gate.ends) / gate.lanes)).lanes += 1
    return _place(root, 0, 0)


class Sheets:
    """`is_short_enough` tells whether a sheet that has been arranged fits the page."""

    def __init__(self, tree: FaultTree, is_short_enough: Callable[[Spot], bool]) -> None:
        self._nodes = tree.nodes
        self._is_short_enough = is_short_enough
        self._parents = Counter(key for node in tree.nodes.values() for key in node.inputs)
        self._sizes: dict[str, int] = {}
        for key, node in tree.nodes.items():
            self._sizes[key] = min(1 + sum(self._sizes[each] for each in node.inputs), 10 * _FILLS_A_SHEET)
        self._starts = [(tree.top, 0)]
        self._numbers = {(tree.top, 0): 1}

    @property
    def count(self) -> int:
        """Of the sheets so far, and those that they refer to."""
        return len(self._starts)

    def __iter__(self) -> Iterator[Spot]:
        for key, first in self._starts:  # which grow meanwhile
            root = self._with_own_inputs(key, first)
            self._open_gates(root)
            for spot in root.below():
                if not spot.inputs and self._nodes[spot.key].inputs:
                    spot.transfer = self._number_of(spot)
            arrange(root)
            yield root

    def _number_of(self, spot: Spot) -> int:
        start = (spot.key, spot.first)
        if start not in self._numbers:
            self._starts.append(start)
            self._numbers[start] = len(self._starts)
        return self._numbers[start]

    def _fits(self, root: Spot) -> bool:
        return arrange(root) <= COLUMNS and self._is_short_enough(root)

    def _with_own_inputs(self, key: str, first: int) -> Spot:
        """As many as fit, and then a transfer to the rest."""
        inputs = self._nodes[key].inputs
        left = len(inputs) - first

        def with_some(count: int) -> Spot:
            rest = [Spot(key, first + count)] if count < left else []
            return Spot(key, first, [Spot(each) for each in inputs[first : first + count]] + rest)

        if left <= _MOST_INPUTS and self._fits(with_some(left)):
            return with_some(left)
        counts = range(1, min(left, _MOST_INPUTS))
        return with_some(max(1, bisect.bisect(counts, False, key=lambda count: not self._fits(with_some(count)))))

    def _may_open(self, spot: Spot) -> bool:
        """A gate with several parents is drawn once, unless it is small."""
        inputs = self._nodes[spot.key].inputs
        if spot.first or not 0 < len(inputs) <= _MOST_INPUTS or (spot.key, 0) in self._numbers:
            return False
        return self._parents[spot.key] == 1 or self._sizes[spot.key] == len(inputs) + 1 <= 4

    def _open(self, spot: Spot, is_whole: bool) -> None:
        spot.inputs = [Spot(key) for key in self._nodes[spot.key].inputs]
        for child in spot.inputs:
            if is_whole and self._may_open(child):
                self._open(child, is_whole)

    def _open_gates(self, root: Spot) -> None:
        """The small ones first. A branch that has room on one sheet is drawn whole, here or on its own."""
        level = root.inputs
        while level:
            deeper = []
            for spot in sorted(filter(self._may_open, level), key=lambda spot: self._sizes[spot.key]):
                is_whole = self._sizes[spot.key] <= _FILLS_A_SHEET
                self._open(spot, is_whole)
                if is_whole and not self._fits(root) and not self._fits(spot):
                    is_whole = False
                    self._open(spot, is_whole)
                if not self._fits(root):
                    spot.inputs = []
                elif not is_whole:
                    deeper += spot.inputs
            level = deeper
