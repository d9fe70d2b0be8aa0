"""The most probable states of a graph that does not fit, with every other state replaced by a sink.

A path that stays in the region has the same probability there as in the whole graph. So the region's probabilities are
lower bounds, and that of the sinks is all that is missing (finite state projection: Munsky and Khammash, 2006). Which
states are taken is a matter of guesses, which decide only how narrow the bounds are.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.errors import Place
from statecut.kernels import Array
from statecut.language.terms import FALSE
from statecut.markov.explore import Explorer, Progress, prepared
from statecut.markov.graph import Graph
from statecut.markov.ladder import Ladder, ladder_of
from statecut.markov.ranges import Ranges
from statecut.markov.split import Group
from statecut.markov.starts import drawn, starts_of
from statecut.markov.stepper import Batch, Stepper
from statecut.markov.successors import Successors
from statecut.model.system import System, Variable
from statecut.model.timeline import common_period

# The values of a region's marker. From LOST on, it is LOST plus the most that the level can be, if there is a ladder.
INSIDE = 0
HIT = 1
LOST = 2
_FIRST_SIZE = 250
_FIRST_THRESHOLD = 1e-4
_GROWTH = 8  # the most by which one round multiplies the states
_EDGES_PER_STATE = 3  # that lead to one new state, as a guess


def with_markers(system: System) -> System:
    """A copy with a spare variable for each of its own, which can mark the sinks of a region."""
    count = len(system.variables)
    marker = Variable("beyond the explored states", ((INSIDE, 1.0),), frozenset(), Place(), bounds=(0, LOST + count))
    return replace(system, variables=[*system.variables, *[marker] * count])


class _Admission(NamedTuple):
    """A state is taken if a transition with this flow leads to it, or if it may have at most `order` faults."""

    threshold: float
    order: int
    most_states: int
    horizon: float
    goes_on: bool = True  # from the states that it has just taken


class _Leaks(NamedTuple):
    """The total rate and the number of the transitions that were sent to a sink, for each state."""

    rates: Array
    counts: Array


class Region:
    """It starts small, and each `grow` explores it again with more states. States where `stop` holds are absorbing."""

    def __init__(self, system: System, group: Group, stop: int, max_states: int, progress: Progress | None) -> None:
        self.max_states = max_states
        self.progress = progress
        self.system = with_markers(system)
        self.marker = len(system.variables) + group.variables[0]
        terms = system.terms
        inside = terms.equals(self.marker, [INSIDE])
        self.is_lost = terms.make("ge", terms.variable(self.marker), terms.constant(LOST))
        self.hazard = stop
        self.stop = terms.make("or", terms.make("not", inside), stop)
        self.unmarked = prepared(system, group, stop, ())
        # Immediate events go before a stop, so they need a guard of their own.
        events = tuple(
            event if event.priority is None else event._replace(guard=terms.make("and", inside, event.guard))
            for event in self.unmarked.events
        )
        self.group = Group((*self.unmarked.variables, self.marker), events, self.unmarked.moments)
        self.ladder: Ladder | None = ladder_of(system, self.unmarked, stop)
        self.admission = _Admission(_FIRST_THRESHOLD, -1, min(_FIRST_SIZE, max_states), math.inf)
        self.explorer: _RegionExplorer | None = None
        self.graph: Graph
        self.solved: object = None  # whatever was worked out from the present graph

    def begin(self, horizon: float) -> None:
        """Explores the first states, unless that is done. `horizon` is the time that matters from now on."""
        self.admission = self.admission._replace(horizon=horizon or math.inf)
        if self.explorer is None:
            self._explore(np.zeros(0))

    def _explore(self, occupancy: Array) -> None:
        explorer = _RegionExplorer(self, self.explorer, occupancy)
        self.graph = explorer.run(self.progress)
        self.explorer = explorer
        self.solved = None
        (markers,) = self.graph.evaluate([self.system.terms.variable(self.marker)], Place())
        self.lost = markers >= LOST
        self.lost_levels = (markers[self.lost] - LOST).astype(int)

    @property
    def size(self) -> int:
        return self.graph.search.table.count

    @property
    def complete_order(self) -> float:
        """Every state that was left out has more faults than this, if no fault is ever mended."""
        assert self.explorer is not None
        return self.explorer.fewest_lost_faults - 1

    @property
    def frontier(self) -> Array:
        """A column for each of some states just outside: for each move the most probable one, and some starts."""
        assert self.explorer is not None
        return np.array([state for _, state in self.explorer.frontier.values()]).T

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges(self.system, self.unmarked)

    def grow(self, occupancy: Array, shrink: float, most_states: int) -> bool:
        """Aims at losing `shrink` times less, given the time that is spent in each state. False if it cannot grow."""
        assert self.explorer is not None
        size = self.size
        most = min(most_states, self.max_states, max(_GROWTH * size, _FIRST_SIZE))
        if size > 0.97 * most or not self.explorer.frontier:
            return False
        known = self.explorer.occupancy[:size].copy()
        kept = slice(None) if self.graph.kept is None else self.graph.kept
        # Under a schedule the times are sampled, and may miss a short phase.
        known[kept] = np.maximum(occupancy, known[kept]) if self.graph.schedules else occupancy
        threshold = _threshold(*self.explorer.lost_flows(known), shrink, size // 4, _EDGES_PER_STATE * (most - size))
        self.admission = self.admission._replace(threshold=threshold, most_states=most)
        self._explore(known)
        return self.size > size

    @property
    def edge(self) -> Array:
        """A mask of the states from which a transition, or a test or a change of phase, leads to a sink."""
        found = np.zeros(len(self.lost), bool)
        for moves in [self.graph.chain, *(jump.moves for jump in self.graph.jumps.values())]:
            found[moves.sources[self.lost[moves.targets]]] = True
        return found & ~self.lost

    def surround(self, states: Array) -> bool:
        """Takes in what follows the states of a mask, as far as it fits. False if nothing did."""
        size = self.size
        occupancy = np.zeros(size)
        occupancy[slice(None) if self.graph.kept is None else self.graph.kept] = states
        usual = self.admission
        self.admission = usual._replace(threshold=1e-300, most_states=self.max_states, goes_on=False)
        self._explore(occupancy)
        self.admission = usual
        return self.size > size

    def cover(self, order: int, most_states: int) -> None:
        """Takes in the states with at most so many faults, as far as they fit."""
        assert self.explorer is not None
        most = max(self.size, min(most_states, self.max_states))
        self.admission = self.admission._replace(threshold=math.inf, order=order, most_states=most)
        self._explore(self.explorer.occupancy[: self.size])


def _threshold(flows: Array, counts: Array, shrink: float, fewest: int, most: int) -> float:
    """The flow of one transition above which lies all but 1 / shrink of what is lost, within limits on their number."""
    each = flows / counts
    order = np.argsort(-each)
    remaining = np.cumsum(flows[order][::-1])[::-1]
    taken = np.cumsum(counts[order])
    enough = max(int((remaining > remaining[0] / shrink).sum()) - 1, int(np.searchsorted(taken, fewest)))
    last = min(enough, int(np.searchsorted(taken, most)), len(order) - 1)
    return float(each[order[last]]) * 0.999


class _RegionExplorer(Explorer):
    """`occupancy` is the time spent in each state: as solved for the last round, or guessed from the flow into it."""

    def __init__(self, region: Region, earlier: _RegionExplorer | None, occupancy: Array) -> None:
        system = region.system
        terms = system.terms
        self.region = region
        self.admission = region.admission
        self.ladder = region.ladder
        faults = [system.fault(index) for index in region.group.variables if system.variables[index].failed]
        self._fault_count = terms.make("add", terms.constant(0), *faults) if self.admission.order >= 0 else FALSE
        watch = [self._fault_count, *((self.ladder.level, *self.ladder.entering) if self.ladder else ())]
        table = None if earlier is None else earlier.table
        super().__init__(system, region.group, region.max_states, region.stop, (), watch=watch, table=table)
        self.search.starts = starts_of(system, region.group.variables, with_impossible=region.hazard == FALSE)
        self._earlier = None if earlier is None else earlier.search
        self._solved = len(occupancy)
        self.occupancy = occupancy.copy()
        self._inflow = np.zeros(0)
        self._leaks: list[_Leaks] = []
        self._lost_starts = _Leaks(np.zeros(0), np.zeros(0))
        self.fewest_lost_faults = math.inf
        self.frontier: dict[int, tuple[float, Array]] = {}  # by move, with the flow; starts have negative keys
        self._added_faults = _added_faults(region, self.stepper) if self.admission.order >= 0 else None
        self._paces = np.array([self._pace(move.event) for move in self.stepper.moves])

    def _pace(self, number: int) -> float:
        """The factor that makes a rate of a scheduled move."""
        due = self.stepper.events[number].due
        if not due:
            return 1.0
        period = float(common_period(schedule.interval for schedule in due))
        return 1 / min(period, self.admission.horizon, 1e100)

    def _sinks(self, codes: Sequence[int] | Array) -> Array:
        starts = [self.stepper.system.variables[index].initial[0][0] for index in self.stepper.variables]
        states = np.repeat(np.array(starts, float)[:, None], len(codes), axis=1)
        states[-1] = codes
        return states

    def _check_growth(self, done: int) -> None:
        edges = int(self.recorder.starts[done]) / max(done, 1)
        limits.require_memory(self.table.count * (36 * edges + 200), f"a region of over {self.table.count:,} states")

    def _seed(self) -> Array:
        search = self.search
        known = self.table.count
        states, chances = self._starting_states()
        self._make_fit(np.concatenate([states, self._sinks([HIT])], axis=1))
        search.seeds = self.table.number(self.table.pack(states))
        search.parent = np.full(self.table.count, -1, np.int32)
        search.move = np.zeros(self.table.count, np.int32)
        if self._earlier is not None:
            search.parent[:known] = self._earlier.parent[:known]
            search.move[:known] = self._earlier.move[:known]
            search.parent[search.seeds] = -1
            self._earlier = None
        self._receive(search.seeds, chances)
        return chances

    def _starting_states(self) -> tuple[Array, Array]:
        """The starts are drawn in turn, and each unlikely one is dropped as soon as it is seen to be so."""
        states = self._sinks([INSIDE])
        chances: Array = np.ones(1)
        faults = np.zeros(1)
        dropped = [np.zeros(0)]
        variables = [self.stepper.system.variables[index] for index in self.stepper.variables]
        for start in self.search.starts:
            states, chances = drawn(states, chances, start)
            faults = np.repeat(faults, len(start.chances))
            if len(start.chances) == 1:
                continue
            faults += sum(np.isin(states[row], list(variables[row].failed)) for row in start.rows)
            merits = np.where(faults <= self.admission.order, math.inf, chances)
            keep = self._best(
                merits, max(1, self.admission.most_states // 2), min(chances.max(), self._start_threshold)
            )
            if not keep.all():
                likeliest = int(np.where(keep, -1, chances).argmax())
                self.frontier[-len(dropped)] = (float(chances[likeliest]), states[:, likeliest].copy())
                self.fewest_lost_faults = min(self.fewest_lost_faults, faults[~keep].min())
                dropped.append(chances[~keep])
            states, chances, faults = states[:, keep], chances[keep], faults[keep]
        lost = np.concatenate(dropped)
        self._lost_starts = _Leaks(lost, np.ones(len(lost)))
        states = self.stepper.opened(states)
        if len(lost):
            top = 0 if self.ladder is None else len(self.ladder.return_times) - 1
            states = np.concatenate([states, self._sinks([LOST + top])], axis=1)
            chances = np.append(chances, lost.sum())
        return states, chances

    @cached_property
    def _start_threshold(self) -> float:
        """It never rises, so that a start which was taken once stays."""
        earlier = self.region.explorer
        own = self.admission.threshold if self.admission.goes_on else math.inf
        return min(own, math.inf if earlier is None else earlier._start_threshold)

    def _best(self, merits: Array, room: int, threshold: float) -> Array:
        """A mask of those that reach the threshold, or of the best of them that there is room for."""
        chosen: Array = merits >= threshold
        if chosen.sum() > room:
            chosen[:] = False
            chosen[np.argsort(-merits, kind="stable")[: max(room, 0)]] = True
        return chosen

    def _receive(self, states: Array, flows: Array) -> None:
        inflow = np.bincount(states, flows, self.table.count).astype(float)
        inflow[: len(self._inflow)] += self._inflow
        self._inflow = inflow

    def _expand(self, first: int, count: int) -> None:
        super()._expand(first, count)
        self._wait()
        keys, flows = self._onward
        self._receive(self.table.find(keys.ravel()), flows)

    def _flows(self, batch: Batch, first: int, successors: Successors, columns: Array) -> Array:
        """The expected number of times that each transition is taken."""
        count = len(successors.ends)
        rates = successors.rates * self._paces[successors.moves]
        exits = np.bincount(columns, rates, count) + np.where(batch.instant, 0, 1 / self.admission.horizon)
        guessed = self._inflow[first : first + count] / np.where(exits > 0, exits, 1)
        if len(self.occupancy) < first + count:
            self.occupancy = np.pad(self.occupancy, (0, 2 * self.table.count - len(self.occupancy)))
        own = self.occupancy[first : first + count]
        is_new = np.arange(first, first + count) >= self._solved
        is_guessed = batch.instant | (is_new & self.admission.goes_on)
        own[is_guessed] = np.maximum(own, guessed)[is_guessed]
        self._latest_rates = rates
        return np.asarray(own[columns] * rates)

    def _kept(self, batch: Batch, first: int, successors: Successors) -> Successors:
        table = self.table
        count = len(successors.ends)
        keys = successors.keys.reshape(-1, table.words)
        columns = successors.columns()
        moves = successors.moves
        flows = self._flows(batch, first, successors, columns)
        hits = self._hits(batch, count, columns, moves)
        numbers = table.find(successors.keys)
        unknown = np.flatnonzero((numbers < 0) & ~hits)
        merits = flows[unknown]
        faults = np.zeros(len(unknown))
        if self._added_faults is not None:
            present = np.broadcast_to(batch.values[self._fault_count], count)
            faults = present[columns[unknown]] + self._added_faults[moves[unknown]]
            merits = np.where(faults <= self.admission.order, math.inf, merits)
        admitted = self._best(merits, self.admission.most_states - table.count, self.admission.threshold)
        lost = unknown[~admitted]
        self.fewest_lost_faults = min(self.fewest_lost_faults, faults[~admitted].min(initial=math.inf))
        self._note_frontier(keys[lost], moves[lost], flows[lost])
        sources = columns[lost]
        self._leaks.append(
            _Leaks(np.bincount(sources, self._latest_rates[lost], count), np.bincount(sources, minlength=count))
        )
        onward = np.concatenate([unknown[admitted], np.flatnonzero(numbers >= first + count)])
        self._onward = (keys[onward], flows[onward])
        codes = np.full(len(lost), LOST)
        if self.ladder:
            levels = batch.values[self.ladder.level][sources] + self.ladder.climbs[moves[lost]]
            codes += np.minimum(levels, len(self.ladder.return_times) - 1).astype(int)
        sinks = table.pack(self._sinks(range(codes.max(initial=LOST) + 1))).reshape(-1, table.words)
        keys[lost] = sinks[codes]
        keys[hits] = sinks[HIT]
        return successors

    def _hits(self, batch: Batch, count: int, columns: Array, moves: Array) -> Array:
        """A mask of the transitions that are seen to enter the hazard without a look at their targets."""
        if self.ladder is None or self.region.hazard == FALSE:
            return np.zeros(len(moves), bool)
        entering = np.empty((len(self.ladder.entering), count), bool)
        for row, term in enumerate(self.ladder.entering):
            entering[row] = batch.values[term]
        return np.asarray(entering[moves, columns])

    def _note_frontier(self, keys: Array, moves: Array, flows: Array) -> None:
        greatest = np.full(len(self.stepper.moves), -1.0)
        np.maximum.at(greatest, moves, flows)
        best = np.flatnonzero(flows == greatest[moves])
        numbers, firsts = np.unique(moves[best], return_index=True)
        for move, state in zip(numbers.tolist(), self.table.decode(keys[best[firsts]]).T):
            if move not in self.frontier or greatest[move] > self.frontier[move][0]:
                self.frontier[move] = (float(greatest[move]), state)

    def lost_flows(self, occupancy: Array) -> tuple[Array, Array]:
        """For each state that loses any, and each dropped start: the flow that is lost, and in how many transitions."""
        rates, counts = (np.concatenate(each) for each in zip(*self._leaks))
        flows = (occupancy * rates)[counts > 0]
        return np.append(flows, self._lost_starts.rates), np.append(counts[counts > 0], self._lost_starts.counts)


def _added_faults(region: Region, stepper: Stepper) -> Array:
    """For each move, the faults that it is sure to add. What follows at once from others may be no fault of its own."""
    added = np.zeros(len(stepper.moves))
    for number, move in enumerate(stepper.moves):
        event = stepper.events[move.event]
        if event.priority is None and not event.due:
            for row, value in dict(move.assignments).items():
                index = stepper.variables[row]
                if region.system.variables[index].failed:
                    added[number] += region.ranges.fault_change(event.guard, index, value)[0] > 0
    return added
