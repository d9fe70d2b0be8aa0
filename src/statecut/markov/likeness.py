"""The structure of a group's rules without their names and their order, in which like units cannot be told apart.

Variables, terms and events are the nodes of one graph. Equal nodes are stored once, and the arguments of a sum or a
gate have no order. So a permutation of the variables leaves the rules unchanged exactly when it maps each node that
matters to itself, and the bag of events to itself.
"""

from __future__ import annotations

import heapq
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from statecut.kernels import Array
from statecut.markov.split import Group
from statecut.model.system import Event, Reward, System

_ASSOCIATIVE = frozenset(("add", "mul", "and", "or", "min", "max"))
_COMMUTATIVE = _ASSOCIATIVE | {"eq", "ne", "atleast"}
_MIRRORED = {"gt": "lt", "ge": "le"}
Permutation = Mapping[int, int]  # of the rows of the state; those that it leaves out stay


class _Node(NamedTuple):
    label: Hashable
    ordered: tuple[int, ...] = ()
    unordered: tuple[int, ...] = ()  # sorted, with repeats


def _mixed(values: Array) -> Array:
    """A hash of each of some unsigned 64-bit numbers."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(values ^ (values >> np.uint64(31)))


class Likeness:
    """The first nodes are the rows of the state. A node's arguments come before it."""

    def __init__(self, system: System, group: Group, kept: Iterable[int], rewards: Sequence[Reward] = ()) -> None:
        """The group is prepared for exploring. Each term that is `kept` must keep its value in every state."""
        self.system = system
        self.rows = len(group.variables)
        self._row = {variable: row for row, variable in enumerate(group.variables)}
        self._nodes = [_Node(("row", row)) for row in range(self.rows)]
        self._known: dict[_Node, int] = {}
        self._users: list[list[int]] = [[] for _ in range(self.rows)]
        self._of_term: dict[int, int] = {}
        self._kinds = [self._kind(variable) for variable in group.variables]
        events = [self._event(event, rewards) for event in group.events]
        opening = [pair for moment in group.moments if moment.also_at_start for pair in moment.assignments]
        faults = [
            (variable, system.fault(variable)) for variable in group.variables if system.variables[variable].failed
        ]
        pieces = [
            self._node("events", unordered=events),
            self._assignments("opening", opening),
            self._assignments("faults", faults),
            *(self._term(term) for term in kept),
        ]
        self._root = self._node("model", pieces)
        self._lay_out()

    def _kind(self, index: int) -> Hashable:
        """What two variables must share to change places. Clocks and joint starts stay where they are."""
        system = self.system
        if index in system.timeline.clocks or any(index in joint.variables for joint in system.joint_starts):
            return index
        variable = system.variables[index]
        return variable.initial, variable.failed, variable.bounds

    def _node(self, label: Hashable, ordered: Iterable[int] = (), unordered: Iterable[int] = ()) -> int:
        node = _Node(label, tuple(ordered), tuple(sorted(unordered)))
        number = self._known.setdefault(node, len(self._nodes))
        if number == len(self._nodes):
            self._nodes.append(node)
            self._users.append([])
            for argument in {*node.ordered, *node.unordered}:
                self._users[argument].append(number)
        return number

    def _term(self, root: int) -> int:
        if root not in self._of_term:
            for term in self.system.terms.below([root], self._of_term.__contains__):
                if term not in self._of_term:
                    self._of_term[term] = self._new_term(term)
        return self._of_term[root]

    def _new_term(self, term: int) -> int:
        terms = self.system.terms
        operator = terms.operator[term]
        datum = terms.datum[term]
        if operator == "variable":
            if int(datum) in self._row:
                return self._row[int(datum)]
            start, _ = self.system.variables[int(datum)].initial[0]
            return self._node(("outside", start))
        arguments = [self._of_term[argument] for argument in terms.arguments[term]]
        if operator in _MIRRORED:
            return self._node((_MIRRORED[operator], datum), arguments[::-1])
        label = (operator, datum)
        if operator not in _COMMUTATIVE:
            return self._node(label, arguments)
        flat: list[int] = []
        for argument in arguments:
            node = self._nodes[argument]
            flat += node.unordered if operator in _ASSOCIATIVE and node.label == label else (argument,)
        return self._node(label, unordered=flat)

    def _assignments(self, label: str, assignments: Iterable[tuple[int, int]], chance: Sequence[int] = ()) -> int:
        """Of several assignments to one variable, the last counts."""
        last = dict(assignments)
        pairs = [self._node("set", (self._row[variable], self._term(value))) for variable, value in last.items()]
        return self._node(label, [self._term(term) for term in chance], pairs)

    def _event(self, event: Event, rewards: Sequence[Reward]) -> int:
        outcomes = [self._assignments("outcome", each.assignments, [each.probability]) for each in event.outcomes]
        paying = [reward for reward in rewards if event.name in reward.amounts]
        terms = [event.guard, event.rate, *(reward.amounts[event.name] for reward in paying)]
        label = ("event", event.priority, event.due, tuple(reward.name for reward in paying))
        return self._node(label, [self._term(term) for term in terms], outcomes)

    def is_symmetry(self, permutation: Permutation) -> bool:
        """Whether the permutation leaves the starts, the events and the kept terms as they are. This is exact."""
        if any(self._kinds[row] != self._kinds[image] for row, image in permutation.items()):
            return False
        return self._keeps(permutation, self._root)

    def keeps(self, permutations: Iterable[Permutation], term: int) -> bool:
        """Whether each permutation leaves a term as it is."""
        node = self._term(term)
        return all(self._keeps(permutation, node) for permutation in permutations)

    def _keeps(self, permutation: Permutation, wanted: int) -> bool:
        """Maps the nodes from the moved rows upwards. One whose image is no node has the image -1."""
        images = {row: image for row, image in permutation.items() if row != image}
        queued = {user for row in images for user in self._users[row]}
        pending = sorted(queued)
        while pending and pending[0] <= wanted:
            number = heapq.heappop(pending)
            label, ordered, unordered = self._nodes[number]
            ordered = tuple(images.get(argument, argument) for argument in ordered)
            unordered = tuple(sorted(images.get(argument, argument) for argument in unordered))
            image = self._known.get(_Node(label, ordered, unordered), -1)
            if image == number:
                continue
            images[number] = image
            for user in self._users[number]:
                if user not in queued:
                    queued.add(user)
                    heapq.heappush(pending, user)
        return wanted not in images

    def _lay_out(self) -> None:
        """The edges as arrays, and a first colour for each node."""
        edges = []
        for number, node in enumerate(self._nodes):
            edges += [(number, argument, position) for position, argument in enumerate(node.ordered, 1)]
            edges += [(number, argument, 0) for argument in node.unordered]
        users, arguments, positions = np.array(edges).T
        self._from = np.concatenate([users, arguments])
        self._to = np.concatenate([arguments, users])
        self._roles = _mixed(np.concatenate([2 * positions + 1, 2 * positions + 2]).astype(np.uint64))
        labels = [*(("kind", kind) for kind in self._kinds), *(node.label for node in self._nodes[self.rows :])]
        numbers: dict[Hashable, int] = {}
        colours = [numbers.setdefault(label, len(numbers) + 1) for label in labels]
        self.first_colours = _mixed(np.array(colours, np.uint64))

    @property
    def size(self) -> int:
        return len(self._from)

    def refined(self, colours: Array, marks: Mapping[int, int]) -> Array:
        """Colour refinement, with some rows marked: nodes get other colours if their neighbours have.

        A symmetry that keeps the marks keeps the colours. The converse may fail, so colours only suggest symmetries.
        """
        colours = colours.copy()
        rows = list(marks)
        colours[rows] = _mixed(colours[rows] + np.array(list(marks.values()), np.uint64))
        count = 0
        while (latest := len(np.unique(colours))) > count:
            count = latest
            seen = np.zeros_like(colours)
            np.add.at(seen, self._to, _mixed(colours[self._from] ^ self._roles))
            colours = _mixed(_mixed(colours) + seen)
        return colours
