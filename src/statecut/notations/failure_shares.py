"""Divides a component's dangerous failures by what finds them: its diagnostics, a test, the overhaul or nothing.

Each share fails and is restored apart from the others, so each is a lifetime that the engine has already. With the
tests in the order of their coverages c1 <= c2 <= ..., share k has the rate (ck - ck-1) times the undetected rate. It
is found by test k, by each fuller test and by the overhaul.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from statecut.errors import ModelError
from statecut.language.document import Entries, Node, as_entries
from statecut.language.scope import Indices, Scope
from statecut.model.elements import ChannelRates, HiddenShare
from statecut.model.lifetimes import Exponential, Lifetime, Tested
from statecut.model.timeline import Schedule
from statecut.notations.laws import forbid, read_lifetime, read_repair_rate

SHARE_KEYS = ("diagnostic_coverage", "lambda_du", "lambda_dd", "tests", "overhaul")
TEST_KEYS = ("interval", "coverage", "first")
DETECTED = "detected"
_REPAIR_KEYS = ("repair_time", "repair_rate")


class FailureShare(NamedTuple):
    """`word` ends the name of its fault, and `text` its label."""

    word: str
    text: str
    lifetime: Lifetime
    formulas: Mapping[str, int]


class _Rate(NamedTuple):
    """A rate that changes with the phase has a `term`, and then its `number` is the greatest."""

    number: float
    term: int | None = None


class _Test(NamedTuple):
    word: str
    text: str
    coverage: Fraction
    schedule: Schedule


def has_shares(fields: Entries) -> bool:
    if fields.has_any(SHARE_KEYS):
        return True
    return "probability" in fields and "test_interval" in fields


def read_shares(fields: Entries, owner: str, scope: Scope, indices: Indices) -> list[FailureShare]:
    """The shares that can fail. A component that cannot fail has one that never does."""
    shares = list(_ShareReader(fields, owner, scope, indices).shares())
    return shares or [FailureShare("", "", Exponential(), {})]


def channel_rates(shares: Sequence[FailureShare]) -> ChannelRates | None:
    """The shares as IEC 61508 counts them, if their rates are constant. Only stated diagnostics count as such."""
    detected = 0.0
    hidden = []
    repair_time = 0.0
    for share in shares:
        lifetime = share.lifetime
        if share.formulas or not isinstance(lifetime, Exponential | Tested):
            return None
        if lifetime.repair_rate:
            repair_time = 1 / lifetime.repair_rate
        if share.word == DETECTED:
            detected = lifetime.rate
        elif isinstance(lifetime, Tested):
            hidden.append(HiddenShare(lifetime.rate, lifetime.interval))
        elif lifetime.rate:
            hidden.append(HiddenShare(lifetime.rate, 0.0 if lifetime.repair_rate else math.inf))
    return ChannelRates(detected, tuple(hidden), repair_time)


@dataclass(frozen=True)
class _ShareReader:
    fields: Entries
    owner: str
    scope: Scope
    indices: Indices

    def shares(self) -> Iterator[FailureShare]:
        fields = self.fields
        remedy = "Give a 'rate' or 'lambda_du' in its place."
        forbid(fields, ("weibull", "lognormal"), "cannot be divided among diagnostics and tests", remedy)
        tests = self._tests()
        if "probability" in fields:
            yield self._on_demand()
            if not any(key in fields for key in ("rate", "lambda_du", "lambda_dd")):
                self._check_probability_alone()
                return
        detected, undetected = self._rates()
        if not tests and not any(key in fields for key in ("diagnostic_coverage", "lambda_dd")):
            remedy = "Give it a 'test_interval', or the rate of its detected failures."
            forbid(fields, _REPAIR_KEYS, f"has no effect, since nothing finds the failures of {self.owner}", remedy)
        repair = self._repair()
        if detected.number:
            yield self._detected(detected, repair)
        yield from self._hidden(undetected, tests, repair)

    def _on_demand(self) -> FailureShare:
        alone = Entries({"probability": self.fields.entries["probability"]}, self.fields.place)
        formulas: dict[str, int] = {}
        lifetime = read_lifetime(alone, self.owner, self.scope, self.indices, formulas)
        self.scope.terms.require_fixed(formulas.values())
        return FailureShare("demand", "fails on demand", lifetime, formulas)

    def _check_probability_alone(self) -> None:
        keys = ("diagnostic_coverage", *_REPAIR_KEYS)
        forbid(self.fields, keys, "needs a constant 'rate'", "Remove it, or give the component a rate.")
        self.scope.warn(
            f"{self.owner} has the same probability at every demand, so its tests change nothing. "
            "Give it a 'rate' for the failures that build up between tests.",
            self.fields.where("probability"),
        )

    def _rates(self) -> tuple[_Rate, _Rate]:
        """The detected and the undetected rate."""
        fields = self.fields
        if "lambda_du" in fields or "lambda_dd" in fields:
            remedy = "Give either 'lambda_du' and 'lambda_dd', or 'rate' and 'diagnostic_coverage'."
            forbid(fields, ("rate", "diagnostic_coverage"), "does not go with the rates of a certificate", remedy)
            undetected = self._rate(fields.need("lambda_du", self.owner))
            detected = self._rate(fields.entries["lambda_dd"]) if "lambda_dd" in fields else _Rate(0.0)
            return detected, undetected
        dangerous = self._rate(fields.need("rate", self.owner))
        coverage = self._coverage(fields, "diagnostic_coverage", default=0)
        return self._scaled(dangerous, coverage), self._scaled(dangerous, 1 - coverage)

    def _rate(self, node: Node) -> _Rate:
        number, term = self.scope.follow(node, -1, self.indices)
        self.scope.terms.require_fixed([term])
        return _Rate(number, term if self.scope.reads_phase_alone(term) else None)

    def _scaled(self, rate: _Rate, share: Fraction) -> _Rate:
        terms = self.scope.terms
        term = None if rate.term is None else terms.make("mul", rate.term, terms.constant(float(share)))
        return _Rate(rate.number * float(share), term)

    def _coverage(self, fields: Entries, key: str, default: int) -> Fraction:
        """As it was typed, so that the difference of two is taken before rounding."""
        if key not in fields:
            return Fraction(default)
        node = fields.entries[key]
        rounded = self.scope.probability(node, self.indices)
        exact = self.scope.quantity(node, 0, self.indices).exact
        return Fraction(rounded if exact is None else exact)

    def _repair(self) -> _Rate | None:
        key = self.fields.one_of(_REPAIR_KEYS, self.owner, required=False)
        if not key:
            return None
        formulas: dict[str, int] = {}
        rate = read_repair_rate(self.fields, key, self.scope, self.indices, formulas)
        self.scope.terms.require_fixed(formulas.values())
        return _Rate(rate, formulas.get("repair_rate"))

    def _tests(self) -> list[_Test]:
        """From the least to the fullest. The overhaul is the last."""
        fields = self.fields
        if "test_interval" not in fields:
            forbid(fields, ("first_test",), "needs a 'test_interval'", "Under 'tests', give a test its own 'first'.")
        tests = []
        if fields.one_of(("test_interval", "tests"), self.owner, required=False) == "test_interval":
            schedule = self._schedule(fields.entries["test_interval"], fields.get("first_test"))
            tests.append(_Test("test", "found by the test", Fraction(1), schedule))
        written = fields.list("tests")
        for number, node in enumerate(written, 1):
            test = as_entries(node, f"a test of {self.owner}", TEST_KEYS)
            schedule = self._schedule(test.need("interval", f"this test of {self.owner}"), test.get("first"))
            word = f"test{number}" if len(written) > 1 else "test"
            text = f"found by test {number}" if len(written) > 1 else "found by the test"
            tests.append(_Test(word, text, self._coverage(test, "coverage", default=1), schedule))
        tests.sort(key=lambda test: test.coverage)
        if "overhaul" in fields:
            schedule = self._schedule(fields.entries["overhaul"], None)
            tests.append(_Test("overhaul", "left until the overhaul", Fraction(1), schedule))
        return tests

    def _schedule(self, interval_node: Node, first_node: Node | None) -> Schedule:
        interval = self.scope.positive(interval_node, 1, self.indices)
        first = interval if first_node is None else self.scope.number(first_node, 1, self.indices)
        return Schedule.every(interval, first)

    def _detected(self, rate: _Rate, repair: _Rate | None) -> FailureShare:
        if repair is None or not repair.number:
            cause = f"{self.owner} has detected failures, but no time in which they are repaired"
            raise ModelError(cause, self.fields.place, "Give it a 'repair_time'.")
        lifetime = Exponential(rate.number, repair.number)
        return FailureShare(DETECTED, "found by diagnostics", lifetime, _formulas(rate, repair))

    def _hidden(self, undetected: _Rate, tests: Sequence[_Test], repair: _Rate | None) -> Iterator[FailureShare]:
        covered = Fraction(0)
        for position, test in enumerate(tests):
            rate = self._scaled(undetected, test.coverage - covered)
            covered = test.coverage
            if rate.number:
                yield self._tested(rate, tests[position:], repair)
        rest = self._scaled(undetected, 1 - covered)
        if rest.number:
            yield FailureShare("unfound", "never found", Exponential(rest.number), _formulas(rest, None))

    def _tested(self, rate: _Rate, finders: Sequence[_Test], repair: _Rate | None) -> FailureShare:
        """The share that the first of the `finders` is the least test to find."""
        own = finders[0]
        if repair is not None and not repair.number:  # then the tests change nothing
            return FailureShare(own.word, own.text, Exponential(rate.number), _formulas(rate, None))
        densest, *others = _distinct_schedules(finders)
        repair_rate = math.inf if repair is None else repair.number
        interval = float(densest.interval)
        lifetime = Tested(rate.number, interval, float(densest.first), repair_rate, other_tests=tuple(others))
        return FailureShare(own.word, own.text, lifetime, _formulas(rate, repair))


def _distinct_schedules(tests: Sequence[_Test]) -> list[Schedule]:
    """The densest first, and without those whose instants another has too."""
    kept: list[Schedule] = []
    for schedule in sorted((test.schedule for test in tests), key=lambda each: (each.interval, each.first)):
        if not any(other.includes(schedule) for other in kept):
            kept.append(schedule)
    return kept


def _formulas(rate: _Rate, repair: _Rate | None) -> dict[str, int]:
    terms = {"rate": rate.term, "repair_rate": repair.term if repair else None}
    return {key: term for key, term in terms.items() if term is not None}
