"""Testability, the best policy, and advice given the results so far."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from statecut.analysis.measures.results import Series
from statecut.errors import ModelError, nearest
from statecut.markov.chain import Method
from statecut.methods.diagnosis.exact import Exact, affordable_depth
from statecut.methods.diagnosis.look_ahead import GUESSES, Tree
from statecut.methods.diagnosis.policy import Plan, Step
from statecut.methods.diagnosis.problem import NO_FAULT, Circuits, Element, Problem
from statecut.methods.diagnosis.published import Outcomes, outcomes
from statecut.records import UNLISTED, Record

WORTHWHILE = 0.01  # a depth is worth having until the loss is within this share of the least
_WHOLE_CURVE_TESTS = 12  # with no more tests than these, the loss against depth goes on past the depth allowed


@dataclass(frozen=True)
class Group(Record):
    """`kind` is essential, monitoring, or mixed, which no policy can resolve."""

    elements: tuple[str, ...]
    tests: tuple[str, ...]
    prior: float
    kind: str


@dataclass(frozen=True)
class Testability(Record):
    """Coverages are shares of the probability of a fault. Each redundant test could go, though not all at once."""

    detection_coverage: float
    isolation_coverage: float
    groups: tuple[Group, ...]
    ambiguity_groups: tuple[tuple[str, ...], ...]
    mixed_groups: tuple[tuple[str, ...], ...]
    undetected: tuple[str, ...]
    redundant_tests: tuple[str, ...]


@dataclass(frozen=True)
class Advice(Record):
    observed: Mapping[str, str]
    suspects: Mapping[str, float]
    action: str
    expected_loss: float
    optimal: bool
    candidates: Mapping[str, Outcomes]


@dataclass(frozen=True)
class DiagnosisResult(Record):
    """Unless `optimal`, the policy is from a look-ahead, and the best loss lies between `lower_bound` and its own."""

    expected_loss: float
    false_reject: float
    missed_failure: float
    mean_time: float
    first_step: str
    optimal: bool
    lower_bound: float
    loss_by_depth: Series
    best_depth: int
    worthwhile_depth: int
    policy: tuple[Step, ...]
    testability: Testability
    advice: Advice | None
    methods: Mapping[str, Method]
    problem: Problem = field(repr=False, compare=False, metadata=UNLISTED)


def _plan(problem: Problem, whole_curve: bool) -> Plan:
    depth = affordable_depth(problem)
    if depth < problem.max_tests:
        return _approximate_plan(problem, depth)
    tests = len(problem.tests)
    if whole_curve and depth == tests and tests <= _WHOLE_CURVE_TESTS:
        exact = Exact(problem, depth)
    else:
        exact = Exact(problem, problem.max_tests)
    return Plan(exact.policy(problem.max_tests), exact.curve, lower_bound=None)


def _approximate_plan(problem: Problem, exact_depth: int) -> Plan:
    """The best of the look-ahead policies and of the exact one at the depth that can be afforded."""
    plans = [Tree(problem, guess).pruned() for guess in GUESSES]
    shallow = Exact(problem, exact_depth)
    level_tail = shallow.curve[-1:] * (problem.max_tests - exact_depth)
    policies = [plan.policy for plan in plans] + [shallow.policy(exact_depth)]
    curves = [plan.loss_by_depth for plan in plans] + [shallow.curve + level_tail]
    return Plan(
        policy=min(policies, key=lambda policy: policy.loss),
        loss_by_depth=[min(losses) for losses in zip(*curves)],
        lower_bound=Exact(problem, exact_depth, optimistic=True).curve[-1],
    )


def _least_depth(loss_by_depth: list[float], share: float) -> int:
    """The first depth whose loss is within a share of the least."""
    good_enough = min(loss_by_depth) * (1 + share)
    return next(depth for depth, loss in enumerate(loss_by_depth) if loss <= good_enough)


def diagnose(problem: Problem, observed: Mapping[str, str], stops: bool, brief: bool) -> DiagnosisResult:
    advice = _advice(problem, observed, stops) if observed else None
    policy, loss_by_depth, bound = _plan(problem, whole_curve=not brief)
    solver = "dynamic programming" if bound is None else "look-ahead policy, evaluated exactly"
    rounding = 2e-16 * (len(problem.tests) + len(problem.groups) + 4)
    return DiagnosisResult(
        expected_loss=policy.loss,
        false_reject=policy.false_reject,
        missed_failure=policy.missed_failure,
        mean_time=policy.mean_time,
        first_step=policy.first,
        optimal=bound is None,
        lower_bound=policy.loss if bound is None else min(bound, policy.loss),
        loss_by_depth=tuple(loss_by_depth),
        best_depth=_least_depth(loss_by_depth, 1e-12),
        worthwhile_depth=_least_depth(loss_by_depth, WORTHWHILE),
        policy=policy.steps,
        testability=testability(problem),
        advice=advice,
        methods={"expected_loss": Method(solver, rounding, "bound")},
        problem=problem,
    )


def _faults(elements: Iterable[Element]) -> list[Element]:
    return [element for element in elements if element.name != NO_FAULT]


def _total_prior(members: Iterable[Element | Group]) -> float:
    return math.fsum(member.prior for member in members)


def testability(problem: Problem) -> Testability:
    groups = []
    for tests, members in problem.groups.items():
        if faults := _faults(members):
            kinds = {"essential" if element.essential else "monitoring" for element in faults}
            kind = kinds.pop() if len(kinds) == 1 else "mixed"
            groups.append(Group(tuple(element.name for element in faults), tests, _total_prior(faults), kind))
    total = _total_prior(groups)
    detected = [group for group in groups if group.tests]
    isolated = [group for group in detected if len(group.elements) == 1]
    undetected = [group for group in groups if not group.tests]
    return Testability(
        detection_coverage=_total_prior(detected) / total if total else 0.0,
        isolation_coverage=_total_prior(isolated) / total if total else 0.0,
        groups=tuple(groups),
        ambiguity_groups=tuple(group.elements for group in groups if len(group.elements) > 1),
        mixed_groups=tuple(group.elements for group in groups if group.kind == "mixed"),
        undetected=tuple(name for group in undetected for name in group.elements),
        redundant_tests=_redundant_tests(problem),
    )


def _redundant_tests(problem: Problem) -> tuple[str, ...]:
    """Those without which all groups still differ from each other, and from no fault, in the tests that fail."""
    signatures = {(), *problem.groups}
    redundant = []
    for test in problem.tests:
        without_test = set()
        for signature in signatures:
            without_test.add(tuple(other for other in signature if other != test))
        if len(without_test) == len(signatures):
            redundant.append(test)
    return tuple(redundant)


def _advice(problem: Problem, observed: Mapping[str, str], stops: bool) -> Advice:
    for test, result in observed.items():
        if test not in problem.tests:
            raise ModelError(f"there is no test '{test}'", remedy=nearest(test, problem.tests))
        if str(result).lower() not in ("pass", "fail"):
            raise ModelError(f"the result of '{test}' cannot be '{result}'", remedy="Write pass or fail.")
    results = {test: result.lower() for test, result in observed.items()}
    rest = problem.after({test: result == "fail" for test, result in results.items()})
    plan = _plan(rest, whole_curve=False)
    suspects = _faults(rest.elements)
    candidates = {}
    for test, false_alarm in zip(rest.tests, rest.false_alarms.tolist()):
        if candidate := _candidate(test, false_alarm, rest.circuits.get(test), suspects, stops):
            candidates[test] = candidate
    likeliest_first = sorted(rest.elements, key=lambda element: -element.prior)
    return Advice(
        observed=results,
        suspects={element.name: element.prior for element in likeliest_first},
        action=plan.policy.first,
        expected_loss=plan.policy.loss,
        optimal=plan.lower_bound is None,
        candidates=candidates,
    )


def _candidate(
    test: str, false_alarm: float, circuits: Circuits | None, suspects: list[Element], stops: bool
) -> Outcomes | None:
    """The outcomes of running a test next, by the published model. None if it covers no suspect."""
    covered_essential, covered_monitoring = _priors_by_kind([each for each in suspects if test in each.tests])
    left_essential, left_monitoring = _priors_by_kind([each for each in suspects if test not in each.tests])
    if not covered_essential and not covered_monitoring:
        return None
    covers = _case_letter(covered_essential, covered_monitoring)
    circuit_is_sound = 1 - false_alarm
    if covers == "b":  # the two circuits share one false-alarm probability
        circuit_is_sound = math.sqrt(circuit_is_sound)
    return outcomes(
        covers=covers,
        left=_case_letter(left_essential, left_monitoring).upper(),
        stops=stops,
        PE=1 - covered_essential,
        PM=1 - covered_monitoring,
        RE=circuits.essential if circuits else circuit_is_sound,
        RM=circuits.monitoring if circuits else circuit_is_sound,
        FE=1 - left_essential,
        FM=1 - left_monitoring,
    )


def _priors_by_kind(elements: list[Element]) -> tuple[float, float]:
    """The probability of an essential fault among these, and that of a monitoring one."""
    essential = _total_prior(element for element in elements if element.essential)
    monitoring = _total_prior(element for element in elements if not element.essential)
    return essential, monitoring


def _case_letter(essential: float, monitoring: float) -> str:
    """The published model's letter for suspects with these probabilities."""
    if essential and monitoring:
        return "b"
    return "e" if essential else "m"
