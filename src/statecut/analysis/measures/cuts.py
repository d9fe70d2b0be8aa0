"""A hazard's minimal cut sets: their probabilities, their ranking, and the shortest way to each."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statecut.analysis.measures.results import CutSet, probabilities, ratios
from statecut.analysis.solving.certainty import certain_states
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.parts import When
from statecut.errors import LimitError
from statecut.kernels import Array
from statecut.language.scope import natural_key
from statecut.logic import cut_sets
from statecut.logic.cut_sets import PLAIN, CutSets, bits
from statecut.logic.diagram import Change, Diagram

_RANKING_WORK = 1e9  # node visits spent on looking past the first candidates
_MOST_CANDIDATES = 50_000
_SMALL_DIAGRAM = 2000  # nodes
_BATCH_ENTRIES = 4_000_000  # weights of levels that are handed to the diagram at once
Families = dict[int, list[list[int]]]  # for each part and class, the minimal tokens
TokenProbabilities = dict[tuple[int, int], Array]  # by part and token, with an entry for each time


class Leading(NamedTuple):
    """The most probable cut sets, a row of probabilities for each, and the sum over all cut sets if it is known."""

    cuts: list[cut_sets.CutSet]
    rows: Array | None
    total: Array | None


class Cuts:
    """A token is a set of faults of one part, as bits. A cut set has one token for each part that it involves."""

    def __init__(self, condition: Condition) -> None:
        self.condition = condition
        self.parts = condition.engine.parts
        self.system = condition.engine.system
        self.families = {number: self._family(number) for number in condition.labels}
        cases = self._by_phase()
        for number, family in self.families.items():
            in_phases = [case[number] for case in cases]
            if any(each is not family for each in in_phases):
                self.families[number] = [sorted(set().union(*tokens)) for tokens in zip(*in_phases)]
        # Only the faults that can lie in a cut set get a level; `used` maps a level's bit back to the part's.
        self.used = {number: _bits_in(family) for number, family in self.families.items()}
        self.sets = CutSets(condition.diagram, self._narrowed(self.families), [self._narrowed(case) for case in cases])
        self.orders = self.sets.orders()
        self.count = sum(self.orders.values())
        self.ranked_among: int | None = None  # set when the ranking had to stop early
        self._first_states: dict[int, list[dict[int, int]]] = {}  # by part, class and token
        self._sequences: dict[tuple[int, int], list[str]] = {}  # by part and state

    def _family(self, number: int) -> list[list[int]]:
        labels = self.condition.labels[number]
        sets = self.parts[number].fault_sets
        if len(labels) == 2 and labels.tolist() == sets.pattern_of.tolist() == sets.patterns.tolist() == [0, 1]:
            return PLAIN
        return [sets.minimal(labels == label) for label in range(self.condition.class_count(number))]

    def _by_phase(self) -> list[Families]:
        """A state of one part in the landing cannot meet a state of another in the climb."""
        cases = []
        for masks in self.condition.engine.stretches(self.condition.labels):
            if masks and all(mask.any() for mask in masks.values()):
                case = dict(self.families)
                for number, mask in masks.items():
                    labels = self.condition.labels[number]
                    sets = self.parts[number].fault_sets
                    classes = range(self.condition.class_count(number))
                    case[number] = [sets.minimal((labels == label) & mask) for label in classes]
                cases.append(case)
        return cases

    def _narrowed(self, families: Families) -> Families:
        narrowed = dict(families)
        for number, family in families.items():
            if family is not PLAIN or self.used[number] != [0]:
                narrowed[number] = [[self._narrow(number, token) for token in tokens] for tokens in family]
        return narrowed

    def _narrow(self, number: int, token: int) -> int:
        """A token of a part in the bits of the diagram."""
        return sum(1 << position for position, bit in enumerate(self.used[number]) if token >> bit & 1)

    def wide(self, number: int, token: int) -> int:
        """A token of the diagram in the bits of its part."""
        return sum(1 << self.used[number][position] for position in bits(token))

    def states_with(self, number: int, token: int) -> Array:
        """A mask of the states of a part that have all the faults of a token of the diagram."""
        return self.parts[number].fault_sets.covers([self.wide(number, token)])

    def variable(self, number: int, bit: int) -> int:
        """The variable that a bit of the diagram's tokens stands for."""
        return self.parts[number].faults[self.used[number][bit]]

    def variables(self, cut: cut_sets.CutSet) -> list[int]:
        found = [self.variable(number, bit) for number, token in cut for bit in bits(token)]
        return sorted(found, key=lambda index: natural_key(self.system.variables[index].name))

    def names(self, cut: cut_sets.CutSet) -> tuple[str, ...]:
        return tuple(self.system.variables[index].name for index in self.variables(cut))

    def term(self, cut: cut_sets.CutSet) -> int:
        """The condition that all its faults are present."""
        return self.system.terms.make("and", *(self.system.fault(variable) for variable in self.variables(cut)))

    @cached_property
    def members(self) -> list[int]:
        """The variables that lie in some cut set."""
        pairs = tuple((number, token) for number, tokens in self.sets.tokens().items() for token in tokens)
        return list(dict.fromkeys(self.variables(pairs)))

    @cached_property
    def is_exact(self) -> bool:
        """Whether every reachable state that holds a cut set is hazardous.

        That is so when the hazard survives each move of one part to a state with the same faults or more.
        """
        return self.condition.diagram.keeps(self.worsenings())

    def worsenings(self) -> list[Change]:
        """The changes of class by which a part keeps all its faults."""
        changes = []
        for number, family in self.families.items():
            labels = self.condition.labels[number]
            sets = self.parts[number].fault_sets
            for before, tokens in enumerate(family):
                if family is PLAIN:
                    reached = [1]
                else:
                    with_these_faults = sets.covers(tokens)
                    reached = np.flatnonzero(np.bincount(labels[with_these_faults])).tolist()
                changes += [(number, before, after) for after in reached if after != before]
        return changes

    def token_probabilities(self, times: When) -> TokenProbabilities:
        """For each token in use, the probability that its faults are present. In a lone part, with the hazard."""
        found = {}
        stacked = self.condition.stacks.added_to({}, [], times)
        for number, tokens in self.sets.tokens().items():
            if number in stacked and self.families[number] is PLAIN:
                found[number, 1] = stacked[number][1]
                continue
            rows, _ = self.parts[number].distribution(times)
            if len(self.families) == 1:
                rows = rows * self.hazardous_states(number)
            if self.families[number] is PLAIN:
                found[number, 1] = rows[:, 1]
                continue
            present = self.parts[number].fault_sets.present([self.wide(number, token) for token in tokens], rows)
            for token, row in zip(tokens, present):
                found[number, token] = row
        return found

    def hazardous_states(self, number: int) -> Array:
        """Where the hazard holds, when it reads this part alone."""
        entries, children = self.condition.diagram.branches(number)
        by_class = children[:, 0] == 1 if len(entries) else np.full(len(children), self.condition.root == 1)
        result: Array = by_class[self.condition.labels[number]]
        return result

    @property
    def are_products(self) -> bool:
        """Whether a cut set's probability is the product of its tokens'."""
        return self.is_exact or (len(self.families) == 1 and 0 not in self.orders)

    def probabilities(self, cuts: Sequence[cut_sets.CutSet], times: When, tokens: TokenProbabilities) -> Array:
        """A row for each cut set: P(the hazard holds and all its faults are present)."""
        columns = len(times)
        products = [math.prod((tokens[pair] for pair in cut), start=np.ones(columns)) for cut in cuts]
        present = np.array(products).reshape(-1, columns)
        possible = np.flatnonzero(present.any(axis=1)).tolist()
        if possible and not self.are_products:
            present[possible] *= self._hazard_given([cuts[row] for row in possible], times)
        return present

    @cached_property
    def _folded(self) -> Diagram:
        """A diagram with the same probabilities, which may be far smaller."""
        condition = self.condition
        fixed = certain_states(condition.engine, condition.labels)
        if fixed and len(condition.diagram.layers) > _SMALL_DIAGRAM:
            with contextlib.suppress(LimitError):
                folded = Condition(condition.engine, condition.terms, condition.place, condition.labels, fixed=fixed)
                return min(folded.diagram, condition.diagram, key=lambda diagram: len(diagram.layers))
        return condition.diagram

    def _hazard_given(self, cuts: Sequence[cut_sets.CutSet], times: When) -> Array:
        """A row for each cut set: P(the hazard holds, given that all its faults are present)."""
        columns = len(times)
        diagram = self._folded if isinstance(times, np.ndarray) else self.condition.diagram
        weights, _ = self.condition.weights(times)
        with_token = {}
        for number, token in {pair for cut in cuts for pair in cut}:
            rows, _ = self.parts[number].distribution(times)
            with_token[number, token] = self.condition.by_class(number, rows * self.states_with(number, token))
        batch_size = max(1, _BATCH_ENTRIES // (columns * (diagram.levels + 1)))
        found = []
        for start in range(0, len(cuts), batch_size):
            batch = cuts[start : start + batch_size]
            cases = {number: np.tile(rows, len(batch)) for number, rows in weights.items()}
            for position, cut in enumerate(batch):
                own_columns = slice(position * columns, (position + 1) * columns)
                for number, token in cut:
                    cases[number][:, own_columns] = with_token[number, token]
            low, high = diagram.level_weights(cases, len(batch) * columns)
            by_case = (-1, len(batch), columns)
            found.append(np.minimum(diagram.layers.at_first_root(low.reshape(by_case), high.reshape(by_case)), 1))
        return np.concatenate(found)

    def in_order(self, tokens: TokenProbabilities | None, column: int) -> Iterator[cut_sets.CutSet]:
        """By the product of their tokens' probabilities, or without those by their order."""
        if tokens is None:
            return self.sets.ranked(lambda _, token: 0.5 ** token.bit_count())
        return self.sets.ranked(lambda number, token: float(tokens[number, token][column]))

    def leading(self, times: Array | None, most: int) -> Leading:
        """The most probable cut sets at the latest time, or without times the smallest."""
        if times is None:
            cuts = list(itertools.islice(self.in_order(None, 0), most))
            return Leading(sorted(cuts, key=self.tie_break), None, None)
        tokens = self.token_probabilities(times)
        cuts, rows = self._candidates(times, tokens, most)
        total = None
        if len(cuts) == self.count:
            total = rows.sum(axis=0)
        elif self.are_products:
            total = self.sets.total(lambda number, token: tokens[number, token], len(times))
        ranks = []
        for cut, chance in zip(cuts, rows[:, times.argmax()].tolist()):
            rounded = float(f"{chance:.11e}")  # so that rounding errors break no tie
            ranks.append((-rounded, self.tie_break(cut)))
        best = sorted(range(len(cuts)), key=lambda position: ranks[position])[:most]
        return Leading([cuts[position] for position in best], rows[best], total)

    def _candidates(self, times: Array, tokens: TokenProbabilities, most: int) -> tuple[list[cut_sets.CutSet], Array]:
        """Cut sets among which the `most` most probable lie, unless `ranked_among` is set, and their probabilities."""
        latest = int(times.argmax())
        source = self.in_order(tokens, latest)
        cuts = list(itertools.islice(source, most))
        rows = self.probabilities(cuts, times, tokens)
        if self.are_products:
            return cuts, rows
        # Otherwise the product only bounds the probability, and a later candidate may still overtake.
        hazard, _ = self.condition.probability(times)
        if not hazard[0, latest]:
            return cuts, rows
        work_for_one = len(self._folded.layers) * len(times)
        allowed = min(_MOST_CANDIDATES, int(_RANKING_WORK / work_for_one))
        while cuts and len(cuts) < self.count:
            to_beat = np.sort(rows[:, latest])[-most]
            bound = math.prod(tokens[pair][latest] for pair in cuts[-1])
            if bound <= to_beat * (1 + 1e-12) and self.count > allowed:
                break
            if len(cuts) >= allowed:
                self.ranked_among = len(cuts)
                break
            more = list(itertools.islice(source, min(len(cuts), allowed - len(cuts))))
            cuts += more
            rows = np.concatenate([rows, self.probabilities(more, times, tokens)])
        return cuts, rows

    def tie_break(self, cut: cut_sets.CutSet) -> tuple[object, ...]:
        names = self.names(cut)
        return len(names), [natural_key(name) for name in names]

    def listed(self, times: Array | None, most: int) -> tuple[list[cut_sets.CutSet], tuple[CutSet, ...]]:
        """The leading cut sets, as tokens and as the records of a result."""
        cuts, rows, total = self.leading(times, most)
        if times is None or rows is None:
            return cuts, tuple(CutSet(self.names(cut), None, None, None, self.sequence(cut)) for cut in cuts)
        hazard_rows, _ = self.condition.probability(times)
        records = []
        for cut, row in zip(cuts, rows):
            share_of_total = ratios(row, hazard_rows[0])
            share_of_sum = None if total is None else ratios(row, total)
            records.append(
                CutSet(self.names(cut), probabilities(row), share_of_total, share_of_sum, self.sequence(cut))
            )
        return cuts, tuple(records)

    def sequence(self, cut: cut_sets.CutSet) -> tuple[str, ...]:
        """A shortest sequence of events to a hazardous state that has exactly these faults."""
        own = self._plain_sequence(cut) if self._is_plain else self._shortest_sequence(cut)
        return self._mending + tuple(own)

    @cached_property
    def _mending(self) -> tuple[str, ...]:
        """The events that clear the initial faults of parts that the hazard does not read."""
        events = []
        for number, part in enumerate(self.parts):
            if number not in self.families and part.is_explored:
                sound = part.sound_state()
                if sound:
                    events += part.sequence(sound)
        return tuple(events)

    def _plain_sequence(self, cut: cut_sets.CutSet) -> list[str]:
        events = []
        for number, token in sorted(cut, key=lambda pair: natural_key(self.names((pair,))[0])):
            events += self._way(number, 1, token) or []
        return events

    def _shortest_sequence(self, cut: cut_sets.CutSet) -> list[str]:
        """Goes down the diagram part by part, and keeps the fewest events that lead to each node."""
        diagram = self.condition.diagram
        tokens = dict(cut)
        frontier: dict[int, list[str]] = {int(diagram.layers.roots[0]): []}
        for number in diagram.order:
            ways = {}
            for label in range(self.condition.class_count(number)):
                way = self._way(number, label, tokens.get(number, 0))
                if way is not None:
                    ways[label] = way
            following: dict[int, list[str]] = {}
            for start, so_far in frontier.items():
                for label, way in ways.items():
                    node = _node_after(diagram, start, number, label)
                    is_shorter = node not in following or len(so_far) + len(way) < len(following[node])
                    if node != 0 and is_shorter:
                        following[node] = so_far + way
            frontier = following
        return frontier[1]  # the node at which the hazard holds

    @cached_property
    def _is_plain(self) -> bool:
        """Whether each part is in class 1 with its fault and otherwise stays at its start."""
        return self.sets.is_plain and all(
            self.parts[number].sound_state() == 0 and not self._way(number, 0, 0) for number in self.families
        )

    def _way(self, number: int, label: int, token: int) -> list[str] | None:
        """The events to the nearest state of a class that has exactly the token's faults."""
        state = self._nearest_state(number, label, token)
        if state is None:
            return None
        if (number, state) not in self._sequences:
            self._sequences[number, state] = self.parts[number].sequence(state)
        return self._sequences[number, state]

    def _nearest_state(self, number: int, label: int, token: int) -> int | None:
        if self.families[number] is PLAIN:
            return label if label == token else None
        if number not in self._first_states:
            labels = self.condition.labels[number]
            sets = self.parts[number].fault_sets
            classes = range(self.condition.class_count(number))
            self._first_states[number] = [sets.first_states(labels == each) for each in classes]
        return self._first_states[number][label].get(self.wide(number, token))


def _node_after(diagram: Diagram, node: int, number: int, label: int) -> int:
    """Where a node leads when a part is in a class. Each class but 0 has a level that asks for it."""
    layers = diagram.layers
    for asked in range(1, diagram.choices[number].classes):
        if layers.level[node] == diagram.base[number] + asked - 1:
            node = int(layers.high[node] if asked == label else layers.low[node])
    return node


def _bits_in(family: list[list[int]]) -> list[int]:
    if family is PLAIN:
        return [0]
    union = 0
    for tokens in family:
        for token in tokens:
            union |= token
    return bits(union)


def logic_text(cut_sets: Sequence[CutSet], count: int) -> str:
    """The OR of the cut sets' ANDs, which says how many it leaves out."""
    products = []
    for cut in cut_sets:
        text = " and ".join(cut.faults) or "true"
        needs_brackets = len(cut.faults) > 1 and count > 1
        products.append(f"({text})" if needs_brackets else text)
    if count > len(cut_sets):
        products.append(f"... ({count - len(cut_sets):,} more)")
    return " or ".join(products) or "false"
