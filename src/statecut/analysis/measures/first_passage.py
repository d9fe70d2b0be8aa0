"""When a hazard first occurs: the probability that it has by a time, and the mean time until it does."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from statecut import limits
from statecut.analysis.measures.long_run import cycle_length, unasked_work
from statecut.analysis.measures.series import series_system
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import SHARED, Engine
from statecut.analysis.solving.integrals import breaks, instant_count, integral_to
from statecut.analysis.solving.parts import CLOSED_FORM, ChainPart, LifetimePart, require_markov
from statecut.analysis.solving.quadrature import integrate
from statecut.analysis.solving.stepwise import held_by_steps
from statecut.analysis.solving.trajectories import held_by
from statecut.analysis.solving.untied import is_wide
from statecut.errors import LimitError, Place, StatecutError, TooLargeError
from statecut.kernels import Array
from statecut.language.terms import FALSE, TRUE
from statecut.markov.chain import Method, combined
from statecut.markov.counting import Task, find_symmetry, smallest_graph
from statecut.markov.course import SMALL, Course
from statecut.markov.cycle import mean_time_to_stop
from statecut.markov.explore import explore
from statecut.markov.forgetting import can_forget, forgetful_graph
from statecut.markov.graph import Graph
from statecut.markov.long_run import EXACT, mean_time
from statecut.markov.split import Group, connected, influencing, join
from statecut.markov.stops import least_joint_work, with_one_stop
from statecut.markov.transient import transient
from statecut.model.lifetimes import Exponential, Lifetime, Tested, is_markov

SMALL_CHAIN = 1000  # states up to which elimination beats quadrature
_RENEWED_INSTANTS = 20_000
UNASKED_CHAIN = 200_000  # states of a joint chain that is built without being asked for by name


def any_of(found: Sequence[tuple[Array, Method]]) -> tuple[Array, Method]:
    """The probability that one of some independent things happens."""
    with np.errstate(divide="ignore"):
        survival = np.log1p(-np.array([values for values, _ in found])).sum(axis=0)
    return -np.expm1(survival), combined((method for _, method in found), "independent causes")


def _collected(found: Sequence[tuple[float, Method]]) -> tuple[Array, Method]:
    """The chances at several times as one array, with the least accurate of their methods."""
    methods = (method for _, method in found)
    return np.array([chance for chance, _ in found]), max(methods, key=lambda method: method.error)


def race_in(engine: Engine, numbers: list[int]) -> str:
    """The first race among the parts that have been explored, as they are or with like units counted. Else empty."""
    parts = [engine.parts[number] for number in numbers]
    variables = {variable for part in parts for variable in part.group.variables}
    counted = [part for part in engine.counted.values() if variables.issuperset(part.group.variables)]
    for part in (*parts, *counted):
        if isinstance(part, ChainPart) and part.is_explored:
            has_immediate = any(event.priority is not None for event in part.group.events)
            if has_immediate and part.graph.race:
                return part.graph.race
    return ""


class FirstPassage:
    def __init__(
        self, engine: Engine, term: int, place: Place, condition: Condition | StatecutError | None = None
    ) -> None:
        self.engine = engine
        self.term = term
        self.place = place
        self.parts = engine.parts_of([term])
        self._condition = condition
        self._stopped: dict[bool, Graph] = {}  # by whether it forgets
        self._refusals: dict[tuple[bool, bool], TooLargeError] = {}  # by `insist` and that
        self._branches: list[FirstPassage] | None = None

    @property
    def condition(self) -> Condition:
        if self._condition is None:
            try:
                self._condition = Condition(self.engine, [self.term], self.place)
            except LimitError as error:
                self._condition = error
        if isinstance(self._condition, StatecutError):
            raise self._condition
        return self._condition

    def is_direct(self) -> bool:
        """Whether to go straight to the chain that stops at the hazard, since the whole graph is not at hand."""
        if len(self.parts) == 1:
            return not self.engine.parts[self.parts[0]].is_explored
        try:
            _ = self.condition  # building it explores the parts
        except LimitError:
            if all(self.engine.parts[number].is_explored for number in self.parts):
                raise
            return True
        return False

    @property
    def race(self) -> str:
        """A state, among those explored for it, in which the order of simultaneous events matters."""
        races = [race_in(self.engine, self.parts), *(graph.race for graph in self._stopped.values())]
        races += [branch.race for branch in self._branches or ()]
        return next(filter(None, races), "")

    def _joint_group(self) -> Group:
        system = self.engine.system
        whole = join(self.engine.parts[number].group for number in self.parts)
        return influencing(system, whole, system.terms.support([self.term]))

    @property
    def is_timed(self) -> bool:
        return any(self.engine.parts[number].schedules for number in self.parts)

    def by(self, times: Array, insist: bool) -> tuple[Array, Method]:
        """`insist` lifts the limit on a joint chain to that on any state graph."""
        if not self.is_direct():
            found = self._by_parts(times, insist)
            if found is not None:
                return found
        graph = self.stopped_graph(insist, forget=True)
        if graph.schedules:
            graph = with_one_stop(graph)
            course = Course(graph)
            solved = course.solve(times)
            return np.minimum(solved.rows @ graph.stopped, 1), graph.named(course.method(solved.error))
        rows, _, method = transient(graph.chain, times, [graph.stopped], progress=self.engine.settings.progress)
        return np.minimum(rows @ graph.stopped, 1), graph.named(method)

    def _by_parts(self, times: Array, insist: bool) -> tuple[Array, Method] | None:
        """`by`, if one of the ways applies that need no joint chain of all the parts."""
        if self.condition.is_never_left(float(times.max())):
            rows, method = self.condition.probability(times)
            return rows[0], combined([method], "proof that the hazard is never left")
        if series := series_system(self.engine, self.term, self.parts):
            return series.by(times)
        first_failure = self._first_failure(times)
        if first_failure is not None:
            return first_failure, CLOSED_FORM
        branches = self.branches()
        if len(branches) > 1:
            found = [branch.by(times, insist) for branch in branches]
            return any_of(found)
        if self.suits_checkpoints():
            with contextlib.suppress(LimitError):
                return _collected([held_by(self.condition, time) for time in times.tolist()])
            if not self._has_constant_rates():
                return _collected([held_by_steps(self.condition, time) for time in times.tolist()])
        return None

    def suits_checkpoints(self) -> bool:
        """Whether only jumps end the hazard, and the joint chain is large or does not exist."""
        if len(self.parts) < 2 or not self.is_timed:
            return False
        is_small = self._has_constant_rates() and self.condition.safe_states() <= SMALL
        return not is_small and self.condition.is_left_only_at_instants()

    def mean(self, insist: bool) -> tuple[float, Method]:
        if self.term in (FALSE, TRUE):
            mean = 0.0 if self.term == TRUE else math.inf
            return mean, EXACT
        if series := series_system(self.engine, self.term, self.parts):
            return series.mean()
        if self.suits_quadrature():
            try:
                return mean_by_quadrature(self.condition, self._survival)
            except LimitError:
                if not self._has_constant_rates():
                    raise
        if self._is_renewed():
            return self._mean_by_renewal()
        self._refuse_hopeless_mean(unasked_work(insist))
        graph = self.stopped_graph(insist, forget=True)
        if graph.schedules:
            mean, method = mean_time_to_stop(graph, unasked_work(insist))
        else:
            mean, method = mean_time(graph.chain, graph.stopped)
        return mean, graph.named(method)

    def _refuse_hopeless_mean(self, most_work: float | None) -> None:
        """Spares the exploration of a joint chain whose independent branches show that it is too much work."""
        if most_work is None or not self.is_timed or self.is_direct() or self.condition.safe_states() > UNASKED_CHAIN:
            return
        branches = self.branches()
        if len(branches) < 2:
            return
        graphs = [branch.stopped_graph(insist=False) for branch in branches]
        if least_joint_work(graphs) > most_work:
            cause = "following the joint chain of its parts through the tests and phases is too much work"
            raise LimitError(cause, remedy="Name the measure in --measures to do it all the same.")

    def _survival(self, times: Array | None) -> tuple[Array, Method]:
        if times is None and self.is_timed:  # a hazard that is never left has one value all through the settled cycle
            settled = Condition(self.engine.about([self.term], settled=True), [self.term], self.place)
            return settled.probability(np.ones(1), holds=False)
        return self.condition.probability(times, holds=False, settling=not self.is_timed)

    def _is_renewed(self) -> bool:
        """Whether tests make every part as new at the end of their common cycle, and nothing else ends the hazard."""
        parts = [self.engine.parts[number] for number in self.parts]
        if not all(isinstance(part, LifetimePart) and isinstance(part.lifetime, Tested) for part in parts):
            return False
        schedules = set().union(*(part.schedules for part in parts))
        if any(schedule.first != schedule.interval for schedule in schedules):
            return False
        at_once = all(lifetime is not None and lifetime.jumps for lifetime in self._lifetimes())
        if not at_once or not self.condition.is_left_only_at_instants():
            return False
        return len(schedules) == 1 or self._suits_branches(cycle_length(schedules))

    def _suits_branches(self, cycle: float) -> bool:
        """Whether the joint chain is large, and those of the independent branches are small."""
        if self.condition.safe_states() <= SMALL or instant_count(self.condition, cycle) > _RENEWED_INSTANTS:
            return False
        return all(branch.condition.safe_states() <= SMALL for branch in self.branches())

    def _mean_by_renewal(self) -> tuple[float, Method]:
        """The integral of the survival over one cycle, divided by the chance of the hazard within it."""
        condition = self.condition
        cycle = cycle_length(condition.schedules)
        is_one_test = len(condition.schedules) == 1
        graphs = [] if is_one_test else [branch.stopped_graph(insist=True) for branch in self.branches()]
        courses = [Course(graph) for graph in graphs]

        def survival(times: Array) -> tuple[Array, Method]:
            if is_one_test:
                rows, method = condition.probability(times, holds=False)
                return rows[0], method
            spans = [course.solve(times) for course in courses]
            each = [span.rows @ ~graph.stopped for span, graph in zip(spans, graphs)]
            methods = (course.method(span.error) for course, span in zip(courses, spans))
            return np.prod(each, axis=0), combined(methods, "independent causes")

        end = np.array([cycle])
        chances, at_end = condition.probability(end) if is_one_test else self.by(end, insist=True)
        chance = float(chances.ravel()[0])
        if not chance:
            return math.inf, EXACT
        integral, method = integral_to(condition, survival, cycle)
        step = "renewal at each test" if is_one_test else "renewal at each cycle of the tests"
        return float(integral.sums[-1] / chance), combined([at_end, method], step)

    def _lifetimes(self) -> list[Lifetime | None]:
        variables = self.engine.system.variables
        groups = [self.engine.parts[number].group for number in self.parts]
        return [variables[index].lifetime for group in groups for index in group.variables]

    def _has_constant_rates(self) -> bool:
        return all(is_markov(lifetime) for lifetime in self._lifetimes())

    def suits_quadrature(self) -> bool:
        """Whether the hazard is never left, and the joint chain is large or does not exist."""
        if self.is_direct() or self._has_small_chain():
            return False
        return self.condition.is_never_left(math.inf)

    def _has_small_chain(self) -> bool:
        if not self._has_constant_rates():
            return False
        if len(self.parts) == 1:
            return True
        return len(self.parts) <= 24 and self.condition.safe_states() <= SMALL_CHAIN

    def _first_failure(self, times: Array) -> Array | None:
        """A lone component's first failure does not depend on its repairs and tests."""
        part = self.engine.parts[self.parts[0]]
        if len(self.parts) > 1 or not isinstance(part, LifetimePart):
            return None
        if self.term != self.engine.system.fault(part.faults[0]):
            return None
        if isinstance(part.lifetime, Exponential):
            unrepaired = replace(part.lifetime, repair_rate=0.0)
            return unrepaired.at(times)[1:].ravel()
        if isinstance(part.lifetime, Tested):
            return -np.expm1(-part.lifetime.rate * times)
        return None

    def branches(self) -> list[FirstPassage]:
        """The hazard as an OR of conditions that share no part."""
        if self._branches is not None:
            return self._branches
        engine = self.engine
        terms = engine.system.terms

        def is_branch(term: int) -> bool:
            return terms.operator[term] != "or" or engine.home(term) != SHARED or terms.partial[term]

        inputs = [term for term in terms.below([self.term], is_branch) if is_branch(term)]
        reads = [engine.parts_of([term]) for term in inputs]
        leaders = connected(reads, len(engine.parts))
        groups: dict[int, list[int]] = {}
        for term, parts in zip(inputs, reads):
            groups.setdefault(leaders[parts[0]], []).append(term)
        either = (terms.make("or", *members) for members in groups.values())
        self._branches = [FirstPassage(engine, term, self.place) for term in either]
        return self._branches

    def stopped_graph(self, insist: bool, forget: bool = False) -> Graph:
        """The joint chain of what can affect the hazard, explored up to it.

        With `forget`, it may serve for nothing but the time to the hazard.
        """
        forget = forget and False not in self._stopped
        if forget in self._stopped:
            return self._stopped[forget]
        if (insist, forget) in self._refusals:
            raise self._refusals[insist, forget]
        try:
            graph = self._explored(insist, forget)
        except TooLargeError as error:
            self._refusals[insist, forget] = error.with_traceback(None)  # which would keep the states alive
            raise
        self._stopped[graph.search.representative is not None] = graph
        return graph

    def _explored(self, insist: bool, forget: bool) -> Graph:
        engine = self.engine
        system = engine.system
        group = self._joint_group()
        require_markov(system, group)
        allowed = engine.settings.max_states
        task = Task(system, group, allowed, self.term, progress=engine.settings.progress)
        if len(self.parts) > 1 and isinstance(self._condition, Condition) and not insist:
            task = task._replace(max_states=min(allowed, UNASKED_CHAIN))
        symmetry = find_symmetry(task) if forget else None
        may_forget = forget and is_wide(group, allowed) and can_forget(system, group)

        def uncounted() -> Graph:
            self._require_affordable(insist)
            if may_forget:
                return forgetful_graph(task._replace(max_states=allowed), self.term, None)
            return explore(system, group, allowed, self.term, progress=task.progress)

        if may_forget and symmetry:
            return forgetful_graph(task, self.term, symmetry)
        return smallest_graph(task, symmetry, uncounted)

    def _require_affordable(self, insist: bool) -> None:
        if len(self.parts) < 2 or not isinstance(self._condition, Condition):
            return
        allowed = self.engine.settings.max_states
        needed = self.condition.safe_states()
        what = f"the joint chain of {len(self.parts):,} parts is too large, with up to {needed:.3g} states"
        if needed > allowed:
            raise limits.too_many_states(what, allowed, "Try 'statecut simulate'.")
        if needed > UNASKED_CHAIN and not insist:
            raise TooLargeError(what, remedy="Name the measure in --measures to build it all the same.")


def mean_by_quadrature(
    condition: Condition, safe: Callable[[Array | None], tuple[Array, Method]]
) -> tuple[float, Method]:
    """A hazard that is never left has not yet occurred exactly when it does not hold: integrate that."""
    methods = []
    safe_for_ever, _ = safe(None)
    if safe_for_ever[0, 0] > 0:
        return math.inf, EXACT

    def survival(times: Array) -> Array:
        rows, method = safe(times)
        methods.append(method)
        return rows.ravel()

    for scan in (4.0 ** np.arange(-30, 110), 4.0 ** np.arange(-200, -25)):  # the second reaches the fastest rate
        shares = scan * survival(scan)
        if shares.any():
            break
    else:
        return 0.0, EXACT
    matters = np.flatnonzero(shares > 1e-17 * shares.max())
    if matters[-1] == len(scan) - 1:
        raise LimitError("the mean time is beyond 1e60", remedy="Check the rates.")
    # Before the survival has visibly fallen, one panel is enough.
    falling = np.flatnonzero(shares / scan < (1 - 1e-13) * shares[0] / scan[0])
    edges = scan[max(0, matters[0], falling[0] - 1) : matters[-1] + 2]
    edges = np.unique(np.concatenate([[0], edges, breaks(condition, edges[-1])]))
    integral = integrate(survival, edges)
    worst = max(methods, key=lambda method: method.error)
    return float(integral.sums[-1]), combined([worst], "quadrature of the survival function", integral.error)
