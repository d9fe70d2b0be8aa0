"""Solves each event tree, and adds up the end states over all of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from statecut.analysis.measures.bounds import Enclosure, around
from statecut.analysis.measures.hazards import Request
from statecut.analysis.measures.races import race_in
from statecut.analysis.measures.results import Bounds, Series, probabilities, series
from statecut.analysis.solving.engine import Engine
from statecut.errors import listing
from statecut.kernels import EPSILON, Array
from statecut.markov.chain import combined
from statecut.methods.event_trees.coverage import check_coverage
from statecut.methods.event_trees.outcomes import Measured, OutcomeAnalysis, shares_of, weighted_sum
from statecut.methods.event_trees.reader import EventTree, Outcome
from statecut.methods.event_trees.results import Branch, EndState, EventTreeResult, OutcomeResult
from statecut.methods.event_trees.shared import TreeDiagrams

_FREQUENCY_OF = {"probability": "frequency", "mean_probability": "mean_frequency"}


def _total(outcomes: Sequence[OutcomeResult], key: str) -> Measured | None:
    """The sum of one field, if each has it. Its relative error is at most the greatest of theirs, and rounding."""
    if not outcomes or any(key not in outcome.methods for outcome in outcomes):
        return None
    methods = [outcome.methods[key] for outcome in outcomes]
    error = max(method.error for method in methods) + EPSILON * len(outcomes)
    total = np.sum([getattr(outcome, key) for outcome in outcomes], axis=0)
    method = replace(combined(methods), error=error)
    if not any(key in outcome.bounds for outcome in outcomes):
        return Measured(series(total), method)
    each = [_enclosure(outcome, key) for outcome in outcomes]
    return Measured(series(total), method, weighted_sum(each, [1.0] * len(each)))


def _enclosure(outcome: OutcomeResult, key: str) -> Enclosure:
    method = outcome.methods[key]
    if key not in outcome.bounds:
        return around(np.array(getattr(outcome, key)), method)
    return Enclosure(np.array(outcome.bounds[key].low), np.array(outcome.bounds[key].high), method.solver)


def _bounds(measured: Mapping[str, Measured]) -> dict[str, Bounds]:
    enclosures = {key: each.enclosure for key, each in measured.items() if each.enclosure}
    return {key: Bounds(series(each.low), series(each.high)) for key, each in enclosures.items()}


def _values(measured: Mapping[str, Measured], key: str) -> Series | None:
    return measured[key].values if key in measured else None


class TreeSolver:
    def __init__(self, engine: Engine, tree: EventTree, request: Request) -> None:
        conditions = [path.term for path in tree.paths]
        # An engine for first passages has dropped what the hazards do not read.
        has_all = all(variable in engine.part_of for variable in engine.system.terms.support(conditions))
        self._engine = engine if has_all else engine.about(conditions)
        self._tree = tree
        self._request = request
        self._times = request.times if request.measures else None
        self._explains = request.wants("cuts") or request.wants("importance")
        outcomes = [*tree.sequences.values(), *(tree.ends.values() if self._explains else ())]
        terms = [term for outcome in outcomes for term in shares_of(engine.system.terms, outcome.paths)]
        self._diagrams = TreeDiagrams(self._engine, terms, tree.place)
        self._bounded: list[str] = []  # the outcomes that were too large

    def result(self) -> EventTreeResult:
        tree = self._tree
        coverage = check_coverage(self._engine, tree, self._times)
        is_exclusive = coverage is not None and coverage.is_exclusive
        sequences = {name: self._solved(sequence, "sequence") for name, sequence in tree.sequences.items()}
        ends = {}
        for name, end in tree.ends.items():
            members = [sequence for sequence in sequences.values() if sequence.end == name]
            ends[name] = self._solved(end, "end state", members if is_exclusive else ())
        self._warn_of_race()
        self._warn_of_size()
        barriers = {name: barrier.label for name, barrier in tree.barriers.items()}
        branches = tuple(Branch(path.sequence, path.works, path.fails, path.when, path.factor) for path in tree.paths)
        return EventTreeResult(tree.label, tree.frequency, barriers, sequences, ends, coverage, branches)

    def _solved(self, outcome: Outcome, noun: str, members: Sequence[OutcomeResult] = ()) -> OutcomeResult:
        """`members` are the sequences of an end state, if they are known to exclude each other."""
        analysis = OutcomeAnalysis(self._engine, outcome, noun, self._tree.name, self._diagrams)
        if not self._request.attempt(self._engine, f"{analysis.title} has no probability", analysis.may_add_paths):
            return OutcomeResult(outcome.label, outcome.end)
        measured = self._measured(analysis.title, "probability", analysis.probability, members)
        if self._request.wants("mean"):
            measured |= self._measured(analysis.title, "mean_probability", analysis.mean_probability, members)
        found = OutcomeResult(
            outcome.label,
            outcome.end,
            probability=_values(measured, "probability"),
            frequency=_values(measured, "frequency"),
            mean_probability=_values(measured, "mean_probability"),
            mean_frequency=_values(measured, "mean_frequency"),
            methods={key: each.method for key, each in measured.items()},
            bounds=_bounds(measured),
        )
        return analysis.explained(found, self._request)

    def _measured(
        self, title: str, key: str, compute: Callable[[Array, bool], Measured], members: Sequence[OutcomeResult]
    ) -> dict[str, Measured]:
        """A probability and its frequency by their keys, as far as they can be had. A sum needs no diagram."""
        if self._times is None:
            return {}
        lack = f"{title} has no {key}"
        alone = partial(compute, self._times, self._request.named)
        chances = _total(members, key) or self._request.attempt(self._engine, lack, alone)
        if chances is None:
            return {}
        values = probabilities(chances.values)
        enclosure = chances.enclosure
        if enclosure:
            self._bounded.append(title)
        elif self._engine.settings.tolerance is not None:
            enclosure = around(np.array(values), chances.method)
        enclosure = enclosure and enclosure.within(0, 1)
        found = {key: Measured(values, chances.method, enclosure)}
        rate = self._tree.frequency
        if rate is not None:
            frequencies = series(rate * each for each in values)
            enclosure = enclosure and weighted_sum([enclosure], [rate])
            found[_FREQUENCY_OF[key]] = Measured(frequencies, chances.method, enclosure)
        return found

    def _warn_of_size(self) -> None:
        engine = self._engine
        title = f"event tree '{self._tree.name}'"
        if self._bounded and engine.settings.tolerance is None:
            engine.warn(
                f"{title} is too large to solve exactly. Given as the middle of proved bounds, which are at most "
                f"{engine.settings.accepted_width:g} of the value apart: {listing(dict.fromkeys(self._bounded))}. "
                "--tolerance sets that."
            )
        if self._explains and self._diagrams.for_cut_sets.fixed:
            engine.warn(
                f"{title} is too large for all its cut sets. Those with a fault of probability 0 are left out, "
                "so the cut sets are not counted, and such faults have no importance. No probability is affected."
            )

    def _warn_of_race(self) -> None:
        engine = self._engine
        if not any(event.priority is not None for event in engine.system.events):
            return
        race = race_in(engine, engine.parts_of(path.term for path in self._tree.paths))
        if race:
            engine.warn(f"event tree '{self._tree.name}' may depend on the order of simultaneous events ({race}).")


def end_states(trees: Mapping[str, EventTreeResult]) -> dict[str, EndState]:
    """Initiating events are taken never to coincide, so their frequencies add."""
    reached: dict[str, dict[str, OutcomeResult]] = {}
    for tree_name, tree in trees.items():
        for name, end in tree.ends.items():
            reached.setdefault(name, {})[tree_name] = end
    return {name: _end_state(by_tree) for name, by_tree in reached.items()}


def _end_state(by_tree: Mapping[str, OutcomeResult]) -> EndState:
    ends = list(by_tree.values())
    totals = {key: total for key in _FREQUENCY_OF.values() if (total := _total(ends, key))}
    methods = {key: total.method for key, total in totals.items()}
    return EndState(
        tuple(by_tree), _values(totals, "frequency"), _values(totals, "mean_frequency"), methods, _bounds(totals)
    )
