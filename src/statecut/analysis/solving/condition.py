"""A condition of the system as a decision diagram whose variables are the independent parts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from statecut.analysis.solving.engine import CONSTANT, DEFAULT_TOLERANCE, SHARED, Engine
from statecut.analysis.solving.parts import LifetimePart, Pairs, Part, When
from statecut.analysis.solving.stacks import Stacks
from statecut.errors import ModelError, Place
from statecut.kernels import Array
from statecut.language.terms import FALSE, TRUE
from statecut.logic.builder import Builder, Choice
from statecut.logic.diagram import Change, Diagram, Weights
from statecut.logic.race import most_steps
from statecut.markov.chain import Method, combined
from statecut.model.timeline import Schedule

_SHARE_BEFORE_BOUNDS = 0.04  # of the steps that a diagram may take, where wide bounds are welcome
_UNDEFINED_REMEDY = "Look for a division by zero or a bad logarithm."
_BY_STATE = np.array([0, 1], np.uint8)


def _labels(masks: Sequence[Array], size: int) -> Array:
    """Numbers the states from 0 on, so that two have one number when no mask tells them apart."""
    if size <= 2:
        differ = any(mask[0] != mask[-1] for mask in masks)
        return np.array([0, int(differ)][:size])
    labels: Array = np.zeros(size, np.int64)
    for mask in masks:
        labels = 2 * labels + mask
        without_gaps = np.cumsum(np.bincount(labels) > 0) - 1
        labels = without_gaps[labels]
    return labels


def _swapped_with_zero(labels: Array, label: int) -> Array:
    return np.where(labels == label, 0, np.where(labels == 0, label, labels))


def _always(choice: Choice, label: int) -> Choice:
    """The choice in which every class behaves like one of them."""
    return Choice(choice.classes, {term: [table[label]] * choice.classes for term, table in choice.tables.items()})


class Condition:
    """The states of a part fall into classes in which each of the condition's comparisons has one truth value.

    `labels[part]` gives each state's class. Class 0 holds a state without faults; if the part has none, it is empty.
    """

    def __init__(
        self,
        engine: Engine,
        terms: Sequence[int],
        place: Place,
        also: Iterable[int] = (),
        finer: Mapping[int, Sequence[Array]] | None = None,
        order: list[int] | None = None,
        max_nodes: int = 2**62,
        fixed: Mapping[int, int] | None = None,
        builder: Builder | None = None,
        max_steps: float = math.inf,
    ) -> None:
        """`also` names parts to take in even if they are not read; `finer` gives masks that split classes further.

        A `fixed` part is taken to be in the state given. A `builder` supplies the diagram, if it can.
        """
        self.engine = engine
        self.place = place
        self.terms = terms
        self._require_defined()
        self.formulas = [engine.formula(term, place) for term in terms]
        self.labels: dict[int, Array] = {}
        finer = finer or {}
        choices = {}
        for number, leaves in self._leaves(also).items():
            choices[number] = self._classify(number, leaves, finer.get(number, ()))
        for number, state in (fixed or {}).items():
            if number in choices:
                choices[number] = _always(choices[number], int(self.labels[number][state]))
        max_nodes = min(max_nodes, engine.settings.max_nodes)
        if (engine.settings.tolerance or 0) >= DEFAULT_TOLERANCE:
            max_steps = min(max_steps, _SHARE_BEFORE_BOUNDS * most_steps())
        self.diagram = Diagram(engine.system.terms, self.formulas, choices, max_nodes, order, builder, max_steps)
        self.root: int = int(self.diagram.roots[0])

    def _require_defined(self) -> None:
        engine = self.engine
        each = [engine.undefined(term, self.place) for term in self.terms]
        undefined = engine.system.terms.make("or", *each)
        if undefined != FALSE and Condition(engine, [undefined], self.place).root != FALSE:
            raise ModelError("this is undefined in some reachable state", self.place, _UNDEFINED_REMEDY)

    def _leaves(self, also: Iterable[int]) -> dict[int, list[int]]:
        """For each part, the largest terms of the formulas that read it alone."""
        engine = self.engine
        pool = engine.system.terms
        candidates = list(self.formulas)
        for term in pool.below(self.formulas, lambda term: engine.home(term) != SHARED):
            if engine.home(term) == SHARED:
                candidates += pool.arguments[term]
        leaves: dict[int, list[int]] = {number: [] for number in also}
        for term in dict.fromkeys(candidates):
            home = engine.home(term)
            if home == CONSTANT and term not in (FALSE, TRUE):
                raise ModelError("this condition is undefined", self.place, _UNDEFINED_REMEDY)
            if home >= 0:
                leaves.setdefault(home, []).append(term)
        return leaves

    def _classify(self, number: int, terms: list[int], finer: Sequence[Array]) -> Choice:
        """Sets a part's labels, and gives the truth of each term in each class."""
        part = self.engine.parts[number]
        if isinstance(part, LifetimePart) and part.size == 2 and terms == [part.own_fault]:
            self.labels[number] = _BY_STATE
            return Choice(2, {terms[0]: [False, True]})
        truths = part.evaluate(terms, self.place)
        sound = part.sound_state()
        labels = _labels([*truths, *finer], part.size)
        classes = int(labels.max()) + 1
        if sound is None:
            labels = labels + 1
            classes += 1
        elif labels[sound]:
            labels = _swapped_with_zero(labels, labels[sound])
        sample = np.zeros(classes, np.int64)  # an empty class 0 behaves like state 0
        sample[labels] = np.arange(part.size)
        self.labels[number] = labels.astype(np.min_scalar_type(classes))
        if part.size > 2:
            watched = [labels == label for label in range(classes)] if classes <= 16 else None
            part.keep_accurate(watched)
        return Choice(classes, {term: truth[sample].tolist() for term, truth in zip(terms, truths)})

    def class_count(self, number: int) -> int:
        return self.diagram.choices[number].classes

    def by_class(self, number: int, rows: Array) -> Array:
        """Sums rows of state weights into a row for each class and a column for each row."""
        labels = self.labels[number]
        classes = self.class_count(number)
        if len(labels) == classes == 2 and labels[1] == 1:
            return rows.T
        if len(labels) * classes <= 100_000:
            result: Array = (labels == np.arange(classes)[:, None]) @ rows.T
            return result
        return np.array([np.bincount(labels, row, classes) for row in rows]).reshape(-1, classes).T

    @property
    def parts(self) -> list[Part]:
        return [self.engine.parts[number] for number in self.labels]

    @property
    def schedules(self) -> set[Schedule]:
        """Those at whose instants one of its parts jumps."""
        return set().union(*(part.schedules for part in self.parts))

    @cached_property
    def stacks(self) -> Stacks:
        return Stacks(self.engine.parts, self.labels)

    def weights(self, times: When | None, settling: bool = False) -> tuple[Weights, Method]:
        """The probability of each class of each part at the times, or for None in the long run.

        With `settling`, a part that comes to rest is solved no further than that.
        """
        weights = {}
        methods = []
        for number in self.stacks.others(times):
            part = self.engine.parts[number]
            if settling and isinstance(times, np.ndarray):
                rows, method = part.distribution(np.minimum(times, part.resting_time))
            else:
                rows, method = part.distribution(times)
            weights[number] = self.by_class(number, rows)
            methods.append(method)
        whole = self.stacks.added_to(weights, methods, times)
        step = "decision diagram" if len(self.labels) != 1 else ""
        return whole, combined(methods, step, self.diagram.rounding)

    def probability(self, times: When | None, holds: bool = True, settling: bool = False) -> tuple[Array, Method]:
        """A row for each term and a column for each time."""
        if blocks := self.stacks.time_blocks(times):
            rows, methods = zip(*(self.probability(block, holds, settling) for block in blocks))
            return np.concatenate(rows, axis=1), max(methods, key=lambda method: method.error)
        weights, method = self.weights(times, settling)
        columns = 1 if times is None else len(times)
        return self.diagram.probability(weights, columns, holds), method

    def _changes(self, pairs_of: Callable[[Part, Array], Pairs]) -> Iterator[Change]:
        """`pairs_of` gives the changes of one part, from the part and its labels."""
        for number, labels in self.labels.items():
            for before, after in pairs_of(self.engine.parts[number], labels):
                yield number, before, after

    def changes(self, horizon: float) -> list[Change]:
        """Every change of class that some part can make before the horizon."""
        return list(self._changes(lambda part, labels: part.changes(labels, horizon)))

    def is_never_left(self, horizon: float) -> bool:
        return self.diagram.keeps(self.changes(horizon))

    def jump_changes(self, horizon: float, schedule: Schedule | None = None) -> list[Change]:
        """Those of the changes that happen at instants, or at those of one schedule."""
        return list(self._changes(lambda part, labels: part.jump_changes(labels, horizon, schedule)))

    def is_left_only_at_instants(self) -> bool:
        return self.diagram.keeps(self._changes(lambda part, labels: part.flow_changes(labels)))

    def can_begin_at_instants(self, horizon: float) -> bool:
        backwards = ((number, after, before) for number, before, after in self.jump_changes(horizon))
        return not self.diagram.keeps(backwards)

    def safe_states(self) -> float:
        """How many combinations of the parts' states leave the condition false."""
        sizes = {number: self.engine.parts[number].size for number in self.labels}
        shares = {number: self.by_class(number, np.full((1, size), 1 / size)) for number, size in sizes.items()}
        share = float(self.diagram.probability(shares, 1, holds=False)[0, 0])
        if not share:
            return 0.0
        # The copies of the clocks in different parts all show one time.
        copies = sum(part.clock_values is not None for part in self.parts)
        readings = len(self.engine.stretches(self.labels))
        log_combinations = np.log(list(sizes.values())).sum()
        exponent = log_combinations + np.log(share) - max(copies - 1, 0) * np.log(readings)
        return float(np.exp(min(700, exponent)))
