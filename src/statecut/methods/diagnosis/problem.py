"""Reads the `diagnosis` section: what may be at fault, the tests, and the losses."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statecut.errors import ModelError, nearest
from statecut.kernels import Array
from statecut.language.document import Entries, Text, as_entries
from statecut.language.expressions import Call, Name
from statecut.language.scope import Scope
from statecut.methods.diagnosis.matrix import Described, is_marked, read_matrix

DIAGNOSIS_KEYS = (
    "groups",
    "elements",
    "matrix",
    "tests",
    "losses",
    "no_fault",
    "max_tests",
    "max_time",
    "continue_when_possible",
)
ELEMENT_KEYS = ("prior", "rate", "essential", "label")
CIRCUIT_KEYS = ("essential_reliability", "monitoring_reliability")
TEST_KEYS = ("covers", "time", "false_alarm", *CIRCUIT_KEYS, "label")
LOSS_KEYS = ("false_reject", "missed_failure", "time")
NO_FAULT = "(no fault)"
PASS, FAIL = range(2)  # the rows of a test's chances
ON_REJECTING, ON_CONTINUING, PROBABILITY = range(3)  # the columns of stakes


class Element(NamedTuple):
    name: str
    prior: float
    essential: bool
    tests: tuple[str, ...]


class Losses(NamedTuple):
    """`time` is the loss for each unit of time spent testing."""

    false_reject: float
    missed_failure: float
    time: float


class Circuits(NamedTuple):
    """The reliabilities of a test's two circuits, RE and RM. One that the test lacks has 1."""

    essential: float
    monitoring: float
    false_alarm: float  # 1 - RE RM


@dataclass(frozen=True, eq=False)
class Problem:
    """A column for each group: the elements that exactly the same tests cover. No fault is in the uncovered group."""

    elements: tuple[Element, ...]
    tests: tuple[str, ...]
    times: Array
    false_alarms: Array
    losses: Losses
    max_tests: int
    max_time: float
    circuits: Mapping[str, Circuits] = field(default_factory=dict)  # of the tests that have them apart

    @cached_property
    def groups(self) -> dict[tuple[str, ...], list[Element]]:
        """The elements, by the tests that cover them."""
        groups: dict[tuple[str, ...], list[Element]] = {}
        for element in self.elements:
            groups.setdefault(element.tests, []).append(element)
        return groups

    @cached_property
    def mass(self) -> Array:
        """The probabilities of the groups, in the rows (no essential fault, essential fault)."""
        sound = []
        faulty = []
        for members in self.groups.values():
            sound.append(math.fsum(element.prior for element in members if not element.essential))
            faulty.append(math.fsum(element.prior for element in members if element.essential))
        return np.array([sound, faulty])

    @cached_property
    def chances(self) -> Array:
        """`chances[test]` has the rows (pass, fail): the probability of that result given each group."""
        rows = [[test in signature for signature in self.groups] for test in self.tests]
        covers = np.array(rows).reshape(-1, len(self.groups))
        false_alarm = self.false_alarms[:, None]
        passes = np.where(covers, 0, 1 - false_alarm)
        fails = np.where(covers, 1, false_alarm)
        return np.stack([passes, fails], axis=1)

    @cached_property
    def stakes(self) -> Array:
        """A row for each group, with its loss on rejecting, its loss on continuing, and its probability."""
        sound, faulty = self.mass
        on_rejecting = self.losses.false_reject * sound
        on_continuing = self.losses.missed_failure * faulty
        return np.stack([on_rejecting, on_continuing, self.mass.sum(axis=0)], axis=1)

    @property
    def costs(self) -> Array:
        """The loss of running each test."""
        return self.losses.time * self.times

    def fits(self, time: Array | float) -> Array:
        return np.asarray(time <= self.max_time * (1 + 1e-12))

    def after(self, observed: dict[str, bool]) -> Problem:
        """What is left once some tests have failed (True) or passed, with the posterior probabilities."""
        false_alarms = dict(zip(self.tests, self.false_alarms.tolist()))
        weights = [element.prior * _likelihood(element, observed, false_alarms) for element in self.elements]
        total = math.fsum(weights)
        if not total:
            remedy = "Check them, and the tests' false-alarm probabilities."
            raise ModelError("no single fault explains these results", remedy=remedy)
        elements = []
        for element, weight in zip(self.elements, weights):
            if weight:
                tests = tuple(test for test in element.tests if test not in observed)
                elements.append(element._replace(prior=weight / total, tests=tests))
        is_left = np.array([test not in observed for test in self.tests], bool)
        return replace(
            self,
            elements=tuple(elements),
            tests=tuple(test for test in self.tests if test not in observed),
            times=self.times[is_left],
            false_alarms=self.false_alarms[is_left],
            max_tests=max(0, self.max_tests - len(observed)),
            max_time=self.max_time - float(self.times[~is_left].sum()),
        )


def stopping_loss(stakes: Array) -> Array:
    """For each row of stakes, the loss of the better of rejecting and continuing."""
    return np.asarray(stakes[..., ON_REJECTING : ON_CONTINUING + 1].min(axis=-1))


def _likelihood(element: Element, observed: dict[str, bool], false_alarms: dict[str, float]) -> float:
    """The probability of the results if this element is at fault."""
    likelihood = 1.0
    for test, failed in observed.items():
        failing = 1.0 if test in element.tests else false_alarms[test]
        likelihood *= failing if failed else 1 - failing
    return likelihood


def read_problem(section: Entries, scope: Scope) -> Problem:
    fields = as_entries(section, "'diagnosis'", DIAGNOSIS_KEYS)
    source = fields.one_of(("groups", "elements", "matrix"), "'diagnosis'")
    tests = _described(fields.section("tests"), "test ", TEST_KEYS, scope)
    covered: dict[str, set[str]] = {}
    if source == "matrix":
        described = read_matrix(fields.list("matrix"), tests, covered)
    else:
        described = _described(fields.section(source), "", ELEMENT_KEYS, scope)
    _add_listed_coverage(covered, tests, described, scope)
    priors, no_fault = _priors(fields, described, scope)
    elements = []
    for name, element in described.items():
        covered_by = tuple(test for test in tests if name in covered.get(test, ()))
        elements.append(Element(name, priors[name], _is_essential(name, element.fields), covered_by))
    if no_fault:
        elements.append(Element(NO_FAULT, no_fault, essential=False, tests=()))
    losses = _losses(fields, scope)
    needs_time = bool(losses.time) or "max_time" in fields
    times = [_time(name, test, needs_time, scope) for name, test in tests.items()]
    circuits = {
        name: _circuits(name, test, {element.essential for element in elements if name in element.tests}, scope)
        for name, test in tests.items()
        if test.fields.has_any(CIRCUIT_KEYS)
    }
    false_alarms = [
        circuits[name].false_alarm if name in circuits else _false_alarm(test, scope) for name, test in tests.items()
    ]
    max_tests = len(tests)
    if "max_tests" in fields:
        max_tests = min(max_tests, scope.integer(fields.entries["max_tests"]))
    max_time = scope.number(fields.entries["max_time"], 1) if "max_time" in fields else math.inf
    return Problem(
        tuple(elements), tuple(tests), np.array(times), np.array(false_alarms), losses, max_tests, max_time, circuits
    )


def _described(section: Entries, title: str, keys: tuple[str, ...], scope: Scope) -> dict[str, Described]:
    """The definitions of a section. In a message, `title` stands before the name of one."""
    described = {}
    for definition in scope.expand(section, any_name=True):
        fields = as_entries(definition.node, f"{title}'{definition.name}'", keys)
        described[definition.name] = Described(fields, definition.indices)
    return described


def _add_listed_coverage(
    covered: dict[str, set[str]], tests: dict[str, Described], elements: dict[str, Described], scope: Scope
) -> None:
    """Adds what each test lists under 'covers'."""
    for name, test in tests.items():
        for item in test.fields.list("covers"):
            for element in scope.names(item, test.indices):
                if element not in elements:
                    cause = f"test '{name}' covers '{element}', which is not defined"
                    raise ModelError(cause, item.place, nearest(element, elements))
                covered.setdefault(name, set()).add(element)
        if not covered.get(name):
            scope.warn(f"test '{name}' covers nothing.", test.fields.place)


def _is_essential(name: str, fields: Entries) -> bool:
    if fields.literal:  # in a table, a blank means no
        mark = fields.entries.get("essential", Text("", fields.place))
    else:
        mark = fields.need("essential", f"'{name}'")
    return is_marked(mark, "it is essential")


def _losses(fields: Entries, scope: Scope) -> Losses:
    losses = as_entries(fields.need("losses", "'diagnosis'"), "'losses'", LOSS_KEYS)
    return Losses(
        false_reject=scope.number(losses.need("false_reject", "'losses'"), None),
        missed_failure=scope.number(losses.need("missed_failure", "'losses'"), None),
        time=scope.number(losses.entries["time"], -1) if "time" in losses else 0.0,
    )


def _time(name: str, test: Described, is_needed: bool, scope: Scope) -> float:
    if not is_needed and "time" not in test.fields:
        return 0.0
    return scope.number(test.fields.need("time", f"test '{name}'"), 1, test.indices)


def _false_alarm(test: Described, scope: Scope) -> float:
    if "false_alarm" not in test.fields:
        return 0.0
    return scope.probability(test.fields.entries["false_alarm"], test.indices)


def _circuits(name: str, test: Described, kinds: Collection[bool], scope: Scope) -> Circuits:
    """`kinds` says of the elements that it covers whether they are essential. It has a circuit for each kind."""
    fields = test.fields
    if "false_alarm" in fields:
        cause = f"test '{name}' has both a false-alarm probability and the reliability of a circuit"
        raise ModelError(cause, fields.where("false_alarm"), "Keep one: a false alarm is a circuit's failure.")
    chances = []
    for key, is_essential in zip(CIRCUIT_KEYS, (True, False)):
        kind = key.partition("_")[0]
        if is_essential in kinds:
            chances.append(
                scope.chances(fields.need(key, f"test '{name}', which covers {kind} elements,"), test.indices)
            )
            continue
        if key in fields:
            scope.warn(f"test '{name}' covers no {kind} element, so its {key} is not used.", fields.where(key))
        chances.append((1.0, 0.0))
    (essential, essential_fails), (monitoring, monitoring_fails) = chances
    return Circuits(essential, monitoring, essential_fails + essential * monitoring_fails)


def _priors(fields: Entries, elements: dict[str, Described], scope: Scope) -> tuple[dict[str, float], float]:
    """The prior of each element, and that of no fault.

    Given priors add up to 1 with that of no fault. Rates share out what no fault leaves.
    """
    if not elements:
        cause = "'diagnosis' lists nothing that can be at fault"
        raise ModelError(cause, fields.place, "Fill in its groups or elements.")
    no_fault = 0.0
    some_fault = 1.0
    if "no_fault" in fields:
        no_fault, some_fault = scope.chances(fields.entries["no_fault"])
    by_prior = any("prior" in element.fields for element in elements.values())
    weights = {name: _prior_or_rate(name, element, by_prior, scope) for name, element in elements.items()}
    total = math.fsum(weights.values())
    if not total or (by_prior and abs(total + no_fault - 1) > 1e-9):
        cause = f"the priors and 'no_fault' add up to {total + no_fault:.10g}"
        raise ModelError(cause, fields.where("no_fault"), "They must add up to 1.")
    if by_prior:
        return weights, no_fault
    priors = {name: some_fault * rate / total for name, rate in weights.items()}
    return priors, no_fault


def _prior_or_rate(name: str, element: Described, by_prior: bool, scope: Scope) -> float:
    """An element with neither takes its rate from the prediction."""
    fields = element.fields
    fields.one_of(("prior", "rate"), f"'{name}'", required=by_prior or scope.predicted is None)
    if by_prior:
        return scope.probability(fields.need("prior", f"'{name}', unlike the others,"), element.indices)
    if "rate" in fields or scope.predicted is None:
        return scope.number(fields.entries["rate"], -1, element.indices)
    predicted = Text("", fields.place, Call("predicted", (Name(name),)))
    return scope.number(predicted, -1)
