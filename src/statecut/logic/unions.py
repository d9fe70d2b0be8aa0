"""The probability that some cut set with a given fault is present: exact where the work allows, and else bounded.

The union of a fault's cut sets is built as a decision diagram, one fault at a time, in a table that is emptied when
it is full. Where that takes too many steps, the same build leaves out what is improbable. That gives a function that
implies the union, and so a lower bound, and a bound on what was left out, and so an upper one.
"""

from __future__ import annotations

import contextlib
import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from statecut.errors import LimitError
from statecut.kernels import Array, Kernel
from statecut.logic.cut_graph import CutGraph
from statecut.logic.diagram import LevelWeights
from statecut.logic.layers import Layers
from statecut.logic.pruning import COUNT, GATHER, STEPS, UNFINISHED, Scratch

_FIRST_SIZE = 2**11  # nodes of the table
_USUAL_SIZE = 2**19  # which still suits the processor's caches
_LARGEST_SIZE = 2**23
_EDGES_A_STEP = 3  # listing and weighing so many edges takes as long as a step
_MICROSECONDS_A_STEP = 5  # in the interpreter
_ALL_LEFT_OUT = 2.0  # a slack above every probability
_FIRST_SLACK = 1e-4  # as a share of the upper bound
_LEAST_SHRINKING = 3.0
_MOST_SHRINKING = 30.0
_MOST_SHARES = 20  # of the steps that are left for each union, which one exact union may take, or a quarter of all


class Union(NamedTuple):
    """The cut sets that have one of some `tokens`. With `is_given` there is one token, which is taken as present."""

    tokens: Sequence[int]
    is_given: bool


class Functions(NamedTuple):
    """`present` gives a node for each token, and `hazard` one that must hold too, as a `Scratch` numbers them."""

    given: Layers
    present: Array
    hazard: int


class _Built(NamedTuple):
    node: int
    loss: float


class _Builder:
    """Builds unions until its steps are spent, with the chances of one column."""

    def __init__(self, graph: CutGraph, functions: Functions, no: Array, yes: Array, max_nodes: int) -> None:
        self.graph = graph
        self.steps = 0.0
        self.scratch = Scratch(functions.given, no, yes)
        self._hazard = functions.hazard
        self._present = functions.present.copy()
        self._largest = min(_LARGEST_SIZE, 1 << (max_nodes.bit_length() - 1))
        self._sums = np.ones(graph.size)
        self._reach = np.ones(graph.size)
        self._nodes = np.ones(graph.size, np.int32)
        self._losses = np.zeros(graph.size)
        self._needs_more_room = False
        self.scratch.clear(min(_FIRST_SIZE, self._largest))

    def attempt(self, union: Union, slack: float) -> _Built | None:
        """None if the table is full, or the steps are spent."""
        graph = self.graph
        scratch = self.scratch
        edges = graph.through(np.concatenate([graph.edges_of(token) for token in union.tokens]))
        allowed = max(0, min(scratch.room, int(self.steps)))
        counters = scratch.tables.counters
        counters[STEPS] = allowed
        first = union.tokens[0]
        usual = self._present[first]
        if union.is_given:
            self._present[first] = 1
        Kernel.expect(_MICROSECONDS_A_STEP * allowed)
        paths = (edges, graph.sources, graph.targets, graph.tokens, self._present, graph.root, self._hazard)
        notes = (self._sums, self._reach, self._nodes, self._losses)
        node, loss = GATHER(_MICROSECONDS_A_STEP * len(edges), *paths, slack, *notes, *scratch.tables)
        self._present[first] = usual
        taken = allowed - int(counters[STEPS])
        Kernel.spent += _MICROSECONDS_A_STEP * taken
        self.steps -= taken + len(edges) / _EDGES_A_STEP
        scratch.count = int(counters[COUNT])
        self._needs_more_room = 2 * taken > scratch.size
        return None if node == UNFINISHED else _Built(node, loss)

    def make_room(self) -> bool:
        """Empties the table after an attempt that failed, and tells whether another may succeed."""
        size = self.scratch.size
        if self.steps < 1 or (self._needs_more_room and size == self._largest):
            return False
        if self._needs_more_room or size < _USUAL_SIZE:
            size = min(4 * size, self._largest)
        try:
            self.scratch.clear(size)
        except LimitError:
            return False
        return True


def exact_unions(
    graph: CutGraph, functions: Functions, weights: LevelWeights, unions: Sequence[Union], steps: float, max_nodes: int
) -> Array:
    """A row for each union and a column for each case. Once the steps are seen not to suffice, the rest are NaN."""
    found = np.full((len(unions), weights.low.shape[1]), np.nan)
    halves = np.full(len(weights.low), 0.5)  # without slack the chances steer nothing
    builder = _Builder(graph, functions, halves, halves, max_nodes)
    waiting: dict[int, int] = {}  # the node of each row that is built and not yet evaluated

    def evaluate() -> None:
        if waiting:
            layers = Layers(builder.scratch, np.array(list(waiting.values())), functions.given.levels)
            found[list(waiting)] = layers.at_roots(*weights)
            waiting.clear()

    # Those with the fewest edges tend to be the cheapest, so the steps so far understate those to come.
    rows = sorted(range(len(unions)), key=lambda row: len(graph.edges_of(unions[row].tokens[0])))
    left = steps
    for done, row in enumerate(rows):
        share = left / (len(rows) - done)
        if done >= _MOST_SHARES and steps - left > done * share:
            break
        allowed = builder.steps = min(left, max(_MOST_SHARES * share, steps / 4))
        while (built := builder.attempt(unions[row], 0.0)) is None:
            evaluate()
            if not builder.make_room():
                break
        if built is None:
            break
        waiting[row] = built.node
        left -= allowed - builder.steps
    evaluate()
    return found


class _Open(NamedTuple):
    """A union whose bounds are still too far apart. The widest sorts first."""

    minus_width: float
    row: int
    next_slack: float


def bounded_unions(
    graph: CutGraph,
    functions: Functions,
    chances: LevelWeights,
    unions: Sequence[Union],
    bounds: Array,
    width: float,
    steps: float,
    max_nodes: int,
) -> None:
    """Tightens `bounds`, which has a row (low, high) for each union, until (high - low) / high is within `width`.

    `chances` are those of one case. The widest bounds are always taken next, so the steps are shared out evenly.
    Rounding is not allowed for.
    """
    with contextlib.suppress(LimitError):  # no memory: the bounds stay as they are
        builder = _Builder(graph, functions, chances.low, chances.high, max_nodes)
        builder.steps = steps
        queue = [_Open(-2.0, row, _ALL_LEFT_OUT) for row in range(len(unions)) if _width(*bounds[row]) > width]
        while queue and builder.steps >= 1:
            _, row, slack = heapq.heappop(queue)
            built = builder.attempt(unions[row], slack)
            while built is None and builder.make_room():
                built = builder.attempt(unions[row], slack)
            if built is None:
                continue
            chance = float(builder.scratch.tables.chances[built.node])
            low = max(float(bounds[row, 0]), chance)
            high = max(low, min(float(bounds[row, 1]), chance + built.loss))
            bounds[row] = low, high
            if built.loss and _width(low, high) > width:
                next_slack = _next_slack(slack, high, built.loss / high / width)
                heapq.heappush(queue, _Open(-_width(low, high), row, next_slack))


def _width(low: float, high: float) -> float:
    return (high - low) / high if high else 0.0


def _next_slack(slack: float, high: float, excess: float) -> float:
    """`excess` is how many times too large the loss was. On large trees it falls about as the slack to the 2/3."""
    if slack == _ALL_LEFT_OUT:
        return _FIRST_SLACK * high
    shrinking = 1.5 * min(excess, _MOST_SHRINKING) ** 1.5
    return slack / min(max(shrinking, _LEAST_SHRINKING), _MOST_SHRINKING)
