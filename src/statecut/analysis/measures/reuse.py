"""Solves one system for many values of its inputs, on the graphs and diagrams that were built for the first.

A part that no input touches is solved once. Results have a row for each point and a column for each time.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from statecut.analysis.measures.first_passage import FirstPassage, any_of, mean_by_quadrature
from statecut.analysis.measures.rewards import Earnings, summed
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.lumped import unasked_limit
from statecut.analysis.solving.parts import CLOSED_FORM, ChainPart, LifetimePart
from statecut.analysis.solving.untied import untied_model
from statecut.errors import UndefinedError
from statecut.kernels import Array
from statecut.language.terms import FALSE, TRUE, Program, Structural
from statecut.markov.chain import Method, combined
from statecut.markov.graph import Graph
from statecut.markov.long_run import EXACT
from statecut.markov.parametric import STACKED_STATES, Formulas, ParametricChain, worst
from statecut.markov.transient import transient
from statecut.model.lifetimes import Exponential
from statecut.model.system import Hazard, Reward

Solved = tuple[Array, Method]
Solver = Callable[[Array], Solved]  # takes the inputs, with a column for each point
_TimedSolver = Callable[[Array, Array | None], Solved]  # takes the inputs, and the times or None for the long run


class _ProbabilitySolver(Protocol):
    def __call__(self, inputs: Array, times: Array | None, holds: bool = True) -> Solved: ...


def _at_every_point(rows: Array, inputs: Array) -> Array:
    return np.repeat(rows[None], inputs.shape[1], axis=0)


class Reuse:
    """Each measure is first planned, which builds what it needs, and then solved for any points."""

    def __init__(self, engine: Engine) -> None:
        system = engine.system
        self.engine = engine
        self.terms = system.terms
        structure = [hazard.term for hazard in system.hazards.values()]
        for event in system.events:
            structure.append(event.guard)
            for outcome in event.outcomes:
                structure += [term for _, term in outcome.assignments]
        self.terms.require_fixed(structure)
        self._followed = Formulas(self.terms, system.scope.followed)
        self._chains: dict[Graph, ParametricChain] = {}
        self._passages: dict[int, FirstPassage] = {}
        self.cost = 1e-6 * len(system.variables)  # roughly the seconds for one point

    def rounding_errors(self, inputs: Array) -> Array:
        """For each point the relative error of its rates: infinite unless it has the structure of the first."""
        checks: list[Formulas | ParametricChain] = [self._followed, *self._chains.values()]
        return np.asarray(np.sum([check.rounding_errors(inputs) for check in checks], axis=0))

    def check_every_part(self) -> None:
        """Makes a point doubtful that is invalid only in a part that no result reads."""
        untied = untied_model(self.engine, [hazard.term for hazard in self.engine.system.hazards.values()])
        for part in (untied.engine if untied else self.engine).parts:
            if isinstance(part, ChainPart):
                with contextlib.suppress(UndefinedError):  # it has no chain
                    graph = part.graph
                    if self.terms.inputs_of(term for event in part.group.events for term in event.terms()):
                        self._parametric(graph)

    def _give_up(self) -> Structural:
        return Structural(range(len(self.terms.inputs)))

    def _parametric(self, graph: Graph) -> ParametricChain:
        if graph not in self._chains:
            if graph.race or graph.schedules:  # the warning, or the jumps, need the full analysis
                raise self._give_up()
            chain = ParametricChain(graph)
            self._chains[graph] = chain
            if chain.varies:
                self.cost += 2e-9 * chain.stacked**3 if chain.stacked else 0.002 + 1e-5 * graph.chain.size
        return self._chains[graph]

    def _sums(self, part: ChainPart, weights: Array, spent: bool = False) -> _TimedSolver:
        """Weighted sums over a part's states, by point, time and row of weights."""
        chain = self._parametric(part.graph)

        def solve(inputs: Array, times: Array | None) -> Solved:
            if chain.varies:
                if times is None:
                    return chain.limiting(inputs, weights)
                return chain.transient(inputs, times, weights, spent)
            rows, method = part.distribution(times)
            if spent and times is not None:
                rows = np.asarray(part.solve(times).spent)
            return _at_every_point(rows @ weights.T, inputs), method

        return solve

    def _closed_form(self, part: LifetimePart) -> _TimedSolver:
        """The probabilities of a component's states, by point, time and state."""
        formulas = self.engine.system.variables[part.faults[0]].formulas
        lifetime = part.lifetime
        program = Program(self.terms, formulas.values())
        if formulas and not isinstance(lifetime, Exponential):
            self.cost += 1e-4

        def solve(inputs: Array, times: Array | None) -> Solved:
            if not formulas:
                rows, _ = part.distribution(times)
                return _at_every_point(rows, inputs), CLOSED_FORM
            values = program.run(float, inputs)
            given = {key: values[term] for key, term in formulas.items()}
            if isinstance(lifetime, Exponential):
                return lifetime.for_many(times, **given)[..., : part.size], CLOSED_FORM
            by_point = []
            for point in zip(*given.values()):
                varied = replace(lifetime, **dict(zip(given, point)))  # type: ignore[type-var]
                by_point.append([varied.long_run()] if times is None else varied.at(times).T)
            return np.array(by_point)[..., : part.size], CLOSED_FORM

        return solve

    def _class_weights(self, condition: Condition, number: int) -> _TimedSolver:
        """The probabilities of a part's classes, by point, time and class."""
        part = condition.engine.parts[number]
        classes = np.arange(condition.class_count(number))
        membership = 1.0 * (condition.labels[number] == classes[:, None])
        if isinstance(part, ChainPart):
            return self._sums(part, membership)
        closed_form = self._closed_form(part)

        def solve(inputs: Array, times: Array | None) -> Solved:
            rows, method = closed_form(inputs, times)
            return rows @ membership.T, method

        return solve

    def _probability(self, condition: Condition) -> _ProbabilitySolver:
        """By term, point and time."""
        sources = {number: self._class_weights(condition, number) for number in condition.labels}
        self.cost += 1e-8 * len(condition.diagram.layers)

        def solve(inputs: Array, times: Array | None, holds: bool = True) -> Solved:
            points = inputs.shape[1]
            columns = 1 if times is None else len(times)
            weights = {}
            methods = []
            for number, source in sources.items():
                sums, method = source(inputs, times)
                weights[number] = sums.reshape(points * columns, -1).T
                methods.append(method)
            rows = condition.diagram.probability(weights, points * columns, holds)
            step = "decision diagram" if len(methods) != 1 else ""
            return rows.reshape(-1, points, columns), combined(methods, step, condition.diagram.rounding)

        return solve

    def hazard(self, hazard: Hazard, key: str, times: Array) -> Solver | None:
        """None for a result that only the full analysis gives."""
        if hazard.term not in self._passages:
            self._passages[hazard.term] = self._passage(hazard)
        passage = self._passages[hazard.term]
        if passage.is_timed and key != "probability_at":
            raise self._give_up()
        match key:
            case "probability_at":
                return self._holds(passage, times)
            case "long_run":
                return self._holds(passage, None)
            case "probability_by":
                return self._by(passage, times)
            case "mean_time_to":
                return self._mean(passage)
        return None

    def _passage(self, hazard: Hazard) -> FirstPassage:
        engine = self.engine
        if untied := untied_model(engine, [hazard.term]):
            engine = untied.engine
            hazard = untied.hazard(hazard)
        if unasked_limit(engine, hazard.term):
            raise self._give_up()
        return FirstPassage(engine, hazard.term, hazard.place)

    def _holds(self, passage: FirstPassage, times: Array | None, step: str = "") -> Solver:
        probability = self._probability(passage.condition)

        def solve(inputs: Array) -> Solved:
            rows, method = probability(inputs, times)
            return rows[0], combined([method], step)

        return solve

    def _by(self, passage: FirstPassage, times: Array) -> Solver:
        if not passage.is_direct():
            if passage.condition.is_never_left(float(times.max())):
                return self._holds(passage, times, "proof that the hazard is never left")
            branches = passage.branches()
            if len(branches) > 1:
                solvers = [self._by(branch, times) for branch in branches]
                return lambda inputs: any_of([solver(inputs) for solver in solvers])
        graph = passage.stopped_graph(insist=False, forget=True)
        chain = self._parametric(graph)
        fixed = functools.cache(lambda: transient(graph.chain, times, [graph.stopped]))

        def solve(inputs: Array) -> Solved:
            if not chain.varies:
                solved = fixed()
                return _at_every_point(np.minimum(solved.at @ graph.stopped, 1), inputs), solved.method
            sums, method = chain.transient(inputs, times, 1.0 * graph.stopped[None])
            return np.minimum(sums[..., 0], 1), method

        return solve

    def _mean(self, passage: FirstPassage) -> Solver:
        if passage.term in (FALSE, TRUE):
            mean, _ = passage.mean(insist=False)
            return lambda inputs: (np.full((inputs.shape[1], 1), mean), EXACT)
        if passage.suits_quadrature():
            return self._mean_by_quadrature(passage)
        chain = self._parametric(passage.stopped_graph(insist=False, forget=True))

        def solve(inputs: Array) -> Solved:
            means, method = chain.mean_time(inputs)
            return means[:, None], method

        return solve

    def _mean_by_quadrature(self, passage: FirstPassage) -> Solver:
        if any(passage.engine.parts[number].size > STACKED_STATES for number in passage.parts):
            raise self._give_up()
        probability = self._probability(passage.condition)
        self.cost = 0.01 + 1000 * self.cost

        def safe(point: Array, times: Array | None) -> Solved:
            rows, method = probability(point[:, None], times, holds=False)
            return rows[0], method

        def solve(inputs: Array) -> Solved:
            found = [mean_by_quadrature(passage.condition, functools.partial(safe, point)) for point in inputs.T]
            return np.array([[value] for value, _ in found]), worst(method for _, method in found)

        return solve

    def reward(self, reward: Reward, key: str, times: Array) -> Solver | None:
        self.terms.require_fixed([reward.rate])
        if key not in ("at", "accumulated", "long_run") or (reward.amounts and key != "at"):
            return None
        earnings = Earnings(self.engine, reward._replace(amounts={}))
        if key == "long_run":
            return None if earnings.schedules else self._earned(earnings, None)
        if key == "accumulated":
            return None if earnings.in_conditions else self._earned(earnings, times, accumulated=True)
        return self._earned(earnings, times)

    def _earned(self, earnings: Earnings, times: Array | None, accumulated: bool = False) -> Solver:
        """The rate at the times or in the long run, or else the sum up to the times. Gains and losses stay apart."""
        in_states = []
        for part, rates, _ in earnings.in_states:
            by_sign = np.array([np.maximum(rates, 0), np.minimum(rates, 0)])
            in_states.append(self._sums(part, by_sign, accumulated))
        in_conditions = [(self._probability(each.condition), each.rates) for each in earnings.in_conditions]
        if times is None:
            constant = np.full(1, earnings.constant)
        elif accumulated:
            constant = earnings.constant * times
        else:
            constant = np.full(len(times), earnings.constant)

        def solve(inputs: Array) -> Solved:
            pieces = [(_at_every_point(constant, inputs), EXACT)]
            for sums in in_states:
                values, method = sums(inputs, times)
                pieces += [(values[..., 0], method), (values[..., 1], method)]
            for probability, rates in in_conditions:
                rows, method = probability(inputs, times)
                gains = np.tensordot(np.maximum(rates, 0), rows, 1)
                losses = np.tensordot(np.minimum(rates, 0), rows, 1)
                pieces += [(gains, method), (losses, method)]
            return summed(pieces)

        return solve
