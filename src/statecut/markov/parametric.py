"""One state graph under many values of the inputs: its rates as formulas, and its solutions for all values at once.

`inputs` is a matrix with a row for each input and a column for each point. Results have a first axis of points.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statecut.kernels import EPSILON, Array
from statecut.language.terms import Program, Structural, Terms
from statecut.markov.chain import Chain, Method
from statecut.markov.elimination import fundamental
from statecut.markov.graph import Graph
from statecut.markov.long_run import EXACT, limiting, mean_time
from statecut.markov.stepper import SUM_TOLERANCE, Move
from statecut.markov.transient import by_squaring, transient
from statecut.model.system import Event

STACKED_STATES = 100  # up to which the chains of many points are solved as one stack of dense matrices
_STACK_ENTRIES = 500_000


class Formulas:
    """Terms over inputs and states. They take a row for each state and a column for each point."""

    def __init__(self, terms: Terms, roots: Sequence[int], reader: Callable[[int], Array | float] = float) -> None:
        self.terms = terms
        self.roots = roots
        self.reader = reader
        self.program = Program(terms, roots)
        self.varying: set[int] = set()  # the terms that depend on an input
        for term in terms.below(roots):
            if terms.operator[term] == "input" or self.varying.intersection(terms.arguments[term]):
                self.varying.add(term)
                if terms.boolean[term] or terms.operator[term] in ("floor", "ceil", "mod"):
                    terms.require_fixed([term])  # a step in the formula would turn rounding into a wrong number
        self.base = self.program.run(reader)

    def run(self, inputs: Array) -> dict[int, Array]:
        return self.program.run(self.reader, inputs)

    def rounding_errors(self, inputs: Array) -> Array:
        """The rounding that cancellation magnifies. Infinite unless the roots are 0 just where they were at first."""
        values = self.run(inputs)
        rounding_errors = np.zeros(inputs.shape[1])
        for term in self.varying:
            if self.terms.operator[term] == "add":
                scale = sum(np.abs(values[argument] * 1.0) for argument in self.terms.arguments[term])
                lost = np.where(scale, EPSILON * scale / np.abs(values[term]), 0)
                rounding_errors = np.fmax(rounding_errors, np.atleast_2d(lost).max(axis=0))
        for term in self.varying.intersection(self.roots):
            is_moderate = (values[term] > 1e-150) & (values[term] < 1e150)
            same = np.where(self.base[term] == 0, values[term] == 0, is_moderate)
            rounding_errors[~np.atleast_2d(same).all(axis=0)] = np.inf
        return rounding_errors


def worst(methods: Iterable[Method]) -> Method:
    return max(methods, key=lambda method: method.error)


class _EventFormulas(NamedTuple):
    """One event's terms in one state of each of `kinds`. States are of a kind if they agree in what the terms read."""

    formulas: Formulas
    rates: list[int]  # of its moves
    chances: list[int]  # of its outcomes
    kinds: int


class _Stack(NamedTuple):
    """A dense matrix and an initial distribution for each of some points."""

    rates: Array
    initial: Array


class ParametricChain:
    """Each transition is a sum of slots. A slot is one move's rate for one set of values of the variables it reads.

    Slot `slots[i]` is a part of transition `edges[i]`.
    """

    def __init__(self, graph: Graph) -> None:
        stepper = graph.search.stepper
        self.graph = graph
        self.chain = graph.chain
        self.terms = stepper.system.terms
        self.starts: dict[int, int] = {}  # for some rows of the state, the term of the probability of starting failed
        for row, variable in enumerate(stepper.variables):
            formulas = stepper.system.variables[variable].formulas
            if "probability" in formulas:
                self.starts[row] = formulas["probability"]
        rates = [move.rate for move in stepper.moves]
        inputs = self.terms.inputs_of([*rates, *self.starts.values()])
        self.varies = bool(inputs)
        self.events: list[_EventFormulas] = []
        if inputs and (stepper.has_immediate or graph.search.symmetry):
            raise Structural(inputs)
        if inputs and self.starts and graph.search.representative:  # which does not keep the starts apart
            raise Structural(inputs)
        if inputs:
            self._find_slots()

    def _find_slots(self) -> None:
        chain = self.chain
        stepper = self.graph.search.stepper
        table = self.graph.search.table
        representative = self.graph.search.representative
        codes = chain.sources.astype(np.int64) * chain.size + chain.targets  # one number for each transition
        order = np.argsort(codes)
        codes = codes[order]
        edges = [np.zeros(0, np.int32)]
        slots = [np.zeros(0, np.int32)]
        slot_count = 0
        for first in range(0, chain.size, stepper.batch_size):
            states = self.graph.states(first, first + stepper.batch_size)
            batch = stepper.evaluate(states)
            for number, event in enumerate(stepper.events):
                columns = np.flatnonzero(batch.enabled[number])
                if not len(columns):
                    continue
                moves = [move for move in stepper.moves if move.event == number]
                formulas, kind = self._formulas_of(event, moves, states, columns)
                self.events.append(formulas)
                for move in moves:
                    fires = np.broadcast_to(batch.values[move.rate], states.shape[1])[columns] > 0
                    sources = first + columns[fires]
                    after = stepper.fire(states, batch, move, columns[fires])
                    targets = table.number(table.pack(representative(after) if representative else after))
                    moved = targets != sources
                    wanted = (sources * chain.size + targets)[moved]
                    if representative and not np.isin(wanted, codes).all():  # it has stopped merging meanwhile
                        raise Structural(range(len(self.terms.inputs)))
                    edges.append(order[np.searchsorted(codes, wanted)].astype(np.int32))
                    slots.append((slot_count + kind[fires][moved]).astype(np.int32))
                    slot_count += formulas.kinds
        self.edges = np.concatenate(edges)
        self.slots = np.concatenate(slots)

    def _formulas_of(
        self, event: Event, moves: Sequence[Move], states: Array, columns: Array
    ) -> tuple[_EventFormulas, Array]:
        """The event's formulas for some columns of the states, and the kind of each of those."""
        stepper = self.graph.search.stepper
        rates = [move.rate for move in moves]
        chances = [outcome.probability for outcome in event.outcomes]
        kind = np.zeros(len(columns), np.int64)
        for variable in self.terms.support([event.rate, *chances]):
            if variable in stepper.row:
                values, index = np.unique(states[stepper.row[variable], columns], return_inverse=True)
                _, kind = np.unique(kind * len(values) + index, return_inverse=True)
        _, first_of_kind = np.unique(kind, return_index=True)
        samples = states[:, columns[first_of_kind], None]
        formulas = Formulas(self.terms, [event.rate, *chances, *rates], stepper.reader(samples))
        return _EventFormulas(formulas, rates, chances, len(first_of_kind)), kind

    def rounding_errors(self, inputs: Array) -> Array:
        """Infinite at the points that do not have this graph."""
        rounding_errors = np.zeros(inputs.shape[1])
        for event in self.events:
            if event.formulas.varying:
                values = event.formulas.run(inputs)
                total = sum(values[term] * 1.0 for term in event.chances)
                adds_up = np.atleast_2d(np.abs(total - 1) <= SUM_TOLERANCE).all(axis=0)
                of_event = np.where(adds_up, event.formulas.rounding_errors(inputs), np.inf)
                rounding_errors = np.maximum(rounding_errors, of_event)
        return rounding_errors

    def _slot_values(self, inputs: Array) -> Array:
        """A row for each slot."""
        points = inputs.shape[1]
        rows = [np.zeros((0, points))]
        for event in self.events:
            values = event.formulas.run(inputs)
            rows += (np.broadcast_to(values[term], (event.kinds, points)) for term in event.rates)
        return np.concatenate(rows)

    def _initial(self, inputs: Array) -> Array:
        """The initial distribution at each point."""
        points = inputs.shape[1]
        if not self.starts:
            return np.tile(self.chain.initial, (points, 1))
        stepper = self.graph.search.stepper
        opening = np.flatnonzero(self.chain.initial)
        states = self.graph.states(0, opening[-1] + 1)[:, opening]
        values = Program(self.terms, self.starts.values()).run(float, inputs)
        initial = np.zeros((points, self.chain.size))
        initial[:, opening] = 1
        for row, variable in enumerate(stepper.variables):
            if row in self.starts:
                failed = values[self.starts[row]][:, None]
                initial[:, opening] *= np.where(states[row] == 1, failed, 1 - failed)
            else:
                ways = stepper.system.variables[variable].initial
                initial[:, opening] *= sum(chance * (states[row] == value) for value, chance in ways)
        return initial

    def _chains(self, inputs: Array) -> Iterator[Chain]:
        """The chain at each point."""
        for column in range(inputs.shape[1]):
            point = inputs[:, column : column + 1]
            rates = np.bincount(self.edges, self._slot_values(point)[self.slots, 0], len(self.chain.rates))
            chain = replace(self.chain, rates=rates.astype(float), initial=self._initial(point)[0])
            if "classes" in vars(self.chain):  # they do not depend on the rates, so the cached ones are shared
                vars(chain)["classes"] = self.chain.classes
            yield chain

    @cached_property
    def _lumps(self) -> Array:
        """A number for each state. The stopped states share the last."""
        stopped = self.graph.stopped
        return np.asarray(np.where(stopped, (~stopped).sum(), np.cumsum(~stopped) - 1))

    @cached_property
    def stacked(self) -> int:
        """The size of its dense matrices, or 0 if it is too large for them."""
        size = int(self._lumps.max()) + 1
        return size if size <= STACKED_STATES and self.chain.size <= 50 * STACKED_STATES else 0

    def _stacks(self, inputs: Array, times: int = 1) -> Iterator[_Stack]:
        """The points in stacks that are small enough to solve for so many times."""
        size = self.stacked
        lumps = self._lumps
        cell_of_edge = lumps[self.chain.sources] * size + lumps[self.chain.targets]
        cells = cell_of_edge[self.edges]
        step = max(1, _STACK_ENTRIES // (size * max(size, times)))
        for first in range(0, inputs.shape[1], step):
            some = inputs[:, first : first + step]
            points = some.shape[1]
            places = (cells[:, None] + size * size * np.arange(points)).ravel()
            rates = np.bincount(places, self._slot_values(some)[self.slots].ravel(), points * size * size)
            initial = self._initial(some) @ np.eye(size)[lumps]
            yield _Stack(rates.astype(float, copy=False).reshape(-1, size, size), initial)

    def transient(self, inputs: Array, times: Array, weights: Array, spent: bool = False) -> tuple[Array, Method]:
        """Sums over the states, by each row of `weights`, of their probabilities or of the time `spent` in them."""
        if self.stacked and len(self.chain.rates) and times.any() and times.max() < 1e40:
            _, first_of_lump = np.unique(self._lumps, return_index=True)
            weights = weights[:, first_of_lump]
            stacks = self._stacks(inputs, len(times))
            solutions = (by_squaring(stack.rates, stack.initial, times, spent) for stack in stacks)
        else:
            solutions = (transient(chain, times, _watched(weights), spent) for chain in self._chains(inputs))
        sums = []
        methods = []
        for solution in solutions:
            by_state = solution.at if solution.spent is None else solution.spent
            sums.append((by_state @ weights.T).reshape(-1, len(times), len(weights)))
            methods.append(solution.method)
        return np.concatenate(sums), worst(methods)

    def mean_time(self, inputs: Array) -> tuple[Array, Method]:
        """Until a stopped state."""
        goal = self.graph.stopped
        if not self.varies or goal.all() or not goal.any() or (self.chain.recurrent() & ~goal).any():
            value, method = mean_time(self.chain, goal)
            return np.full(inputs.shape[1], value), method
        if not self.stacked:
            found = [mean_time(chain, goal) for chain in self._chains(inputs)]
            return np.array([value for value, _ in found]), worst(method for _, method in found)
        running = np.arange(self.stacked) < self.stacked - 1
        times = [_sojourn(stack.rates, stack.initial, running).sum(axis=-1) for stack in self._stacks(inputs)]
        return np.concatenate(times), self._elimination

    def limiting(self, inputs: Array, weights: Array) -> tuple[Array, Method]:
        """The same sums in the long run, with an axis of one time."""
        recurrent = self.chain.recurrent()  # first, so that the chains of all points share its classes
        if self.stacked:
            sums = [_limits(stack, recurrent, self.chain.classes) @ weights.T for stack in self._stacks(inputs)]
            method = self._elimination if len(self.chain.rates) else EXACT
            return np.concatenate(sums)[:, None], method
        sums = []
        methods = []
        for chain in self._chains(inputs):
            limit, method = limiting(chain, _watched(weights))
            sums.append(weights @ limit)
            methods.append(method)
        return np.array(sums)[:, None], worst(methods)

    @property
    def _elimination(self) -> Method:
        return Method("GTH elimination", 4 * EPSILON * (self.chain.size + 8))


def _watched(weights: Array) -> list[Array] | None:
    """The rows scaled from 0 to 1. If there are many, watching every state is cheaper."""
    if len(weights) > 32:
        return None
    return [row / row.max() for row in np.abs(weights) if row.any()]


def _limits(stack: _Stack, recurrent: Array, labels: Array) -> Array:
    """Each closed class gets the probability of ending in it, spread by its own stationary distribution."""
    rates, arriving = stack
    if not recurrent.all():
        times = _sojourn(rates, arriving, ~recurrent)
        arriving = arriving + (times[:, None] @ rates[:, ~recurrent])[:, 0]
    limit: Array = arriving * recurrent
    for label in np.flatnonzero(np.bincount(labels[recurrent]) > 1).tolist():
        members = np.flatnonzero(labels == label)
        block = rates[:, members[:, None], members]
        # The time in each member between two visits to the first.
        shape = np.ones((len(rates), len(members)))
        shape[:, 1:] = _sojourn(block, block[:, 0], np.arange(len(members)) > 0)
        scale = limit[:, members].sum(axis=1) / shape.sum(axis=1)
        limit[:, members] = shape * scale[:, None]
    return limit


def _sojourn(rates: Array, start: Array, inside: Array) -> Array:
    """The expected time in each state of a mask before they are left."""
    count = int(inside.sum())
    some = slice(count) if inside[:count].all() else inside  # a slice copies nothing
    rows = rates[:, some]
    with np.errstate(all="ignore"):
        leak = rows @ (~inside).astype(float)
        times = start[:, None, some] @ fundamental(rows[:, :, some], leak)
    return np.asarray(times[:, 0])
