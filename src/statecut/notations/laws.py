"""Reads the lifetime of a component, or the delay of an event."""

from __future__ import annotations

import math
from typing import NamedTuple

from statecut.errors import ModelError
from statecut.language.document import Entries, Node, Text, as_entries
from statecut.language.expressions import Name
from statecut.language.scope import Indices, Scope
from statecut.language.terms import Program
from statecut.language.values import Value
from statecut.model.lifetimes import (
    TIME_VARIABLE,
    Curve,
    Delay,
    Exponential,
    Fixed,
    Lifetime,
    Lognormal,
    Tested,
    Unknown,
    Weibull,
)

LIFETIME_KEYS = (
    "probability",
    "rate",
    "weibull",
    "lognormal",
    "repair_time",
    "repair_rate",
    "test_interval",
    "first_test",
)
NO_DATA = Name("<unknown>")  # an importer's probability for an event without one, whatever names the model has


def read_delay(node: Node, scope: Scope, indices: Indices) -> Delay:
    if isinstance(node, Text):
        return Fixed(scope.positive(node, 1, indices))
    kinds = ("fixed", "weibull", "lognormal")
    fields = as_entries(node, "a delay", kinds)
    kind = fields.one_of(kinds, "this delay")
    if kind == "fixed":
        return Fixed(scope.positive(fields.entries[kind], 1, indices))
    return _ageing(fields, kind, scope, indices)


def _ageing(fields: Entries, kind: str, scope: Scope, indices: Indices) -> Weibull | Lognormal:
    keys = ("shape", "scale", "shift") if kind == "weibull" else ("median", "sigma")
    law = as_entries(fields.entries[kind], f"'{kind}'", keys)

    def read(key: str, power: int) -> float:
        return scope.positive(law.need(key, f"'{kind}'"), power, indices)

    if kind == "lognormal":
        return Lognormal(read("median", 1), read("sigma", 0))
    shift = scope.number(law.entries["shift"], 1, indices) if "shift" in law else 0.0
    return Weibull(read("shape", 0), read("scale", 1), shift)


def forbid(fields: Entries, keys: tuple[str, ...], reason: str, remedy: str = "Remove it.") -> None:
    """Refuses the first of the keys that is given."""
    for key in keys:
        if key in fields:
            raise ModelError(f"'{key}' {reason}", fields.where(key), remedy)


def read_lifetime(fields: Entries, owner: str, scope: Scope, indices: Indices, formulas: dict[str, int]) -> Lifetime:
    """Adds to `formulas` the terms of those numbers that depend on inputs or on the phase."""
    return _LifetimeReader(fields, owner, scope, indices, formulas).read()


def read_repair_rate(fields: Entries, key: str, scope: Scope, indices: Indices, formulas: dict[str, int]) -> float:
    """The rate that `key`, which is 'repair_time' or 'repair_rate', gives. `formulas` is as for a lifetime."""
    return _LifetimeReader(fields, "", scope, indices, formulas).repair_rate(key)


class _LifetimeReader(NamedTuple):
    fields: Entries
    owner: str
    scope: Scope
    indices: Indices
    formulas: dict[str, int]

    def read(self) -> Lifetime:
        fields = self.fields
        repair_key = fields.one_of(("repair_time", "repair_rate"), self.owner, required=False)
        kind = self._kind(repair_key)
        if kind in ("weibull", "lognormal"):
            return _ageing(fields, kind, self.scope, self.indices)
        if kind == "probability":
            return self._probability_alone()
        start = self._start()
        rate = self._follow("rate", -1)
        repair_rate = self.repair_rate(repair_key)
        if "test_interval" in fields:
            return self._tested(rate, repair_rate if repair_key else math.inf)
        return Exponential(rate, repair_rate, start, on_demand="probability" in fields)

    def _kind(self, repair_key: str) -> str:
        """The key that gives the law. Refuses the keys that do not go with it."""
        fields = self.fields
        if len(fields.entries) == 1 and fields.has_any(("rate", "probability")):
            return next(iter(fields.entries))
        kinds = ["rate", "weibull", "lognormal"]
        if "rate" not in fields:  # beside a rate, a probability is that of starting failed
            kinds.insert(0, "probability")
        kind = fields.one_of(kinds, self.owner)
        if "test_interval" not in fields:
            forbid(fields, ("first_test",), "needs a 'test_interval'")
        if kind != "rate":
            remedy = "Remove it, or give the component a rate."
            forbid(fields, (repair_key, "test_interval"), "needs a constant 'rate'", remedy)
        return kind

    def _probability_alone(self) -> Unknown | Curve | Exponential:
        terms = self.scope.terms
        node = self.fields.entries["probability"]
        is_typed_unknown = self.fields.text("probability") == "unknown" and "unknown" not in self.scope.places
        if is_typed_unknown or (isinstance(node, Text) and node.expression == NO_DATA):
            return Unknown(self.owner, node.place)
        value = self.scope.quantity(node, 0, self.indices)
        term = value.term
        if terms.value(term) is None and terms.support([term]) == [TIME_VARIABLE]:
            terms.require_fixed([term])
            return Curve(Program(terms, [term]), term, node.place)
        return Exponential(start=self._start_by(value), on_demand=True)

    def _start(self) -> tuple[float, float]:
        """The probabilities of starting as working and as failed."""
        if "probability" not in self.fields:
            return 1.0, 0.0
        return self._start_by(self.scope.quantity(self.fields.entries["probability"], 0, self.indices))

    def _start_by(self, probability: Value) -> tuple[float, float]:
        """The same, given the value of the component's probability."""
        terms = self.scope.terms
        if terms.inputs_of([probability.term]):
            failed = self._follow("probability", 0)
            working = 1 - failed
            complement = terms.make("add", terms.constant(1), terms.make("neg", probability.term))
            self.scope.followed.append(complement)
        else:
            failed, working = self.scope.chances_of(probability, self.fields.entries["probability"].place)
        return working, failed

    def repair_rate(self, repair_key: str) -> float:
        if not repair_key:
            return 0.0
        if repair_key == "repair_rate":
            return self._follow("repair_rate", -1)
        node = self.fields.entries["repair_time"]
        time, term = self.scope.follow(node, 1, self.indices)
        is_phased = self.scope.reads_phase_alone(term)
        if is_phased:
            time = min(self.scope.by_phase(term, node.place, positive=True))
        terms = self.scope.terms
        rate = terms.make("div", terms.constant(1), term)
        if is_phased or terms.inputs_of([rate]):
            self.formulas["repair_rate"] = rate
        if not time:
            time = self.scope.positive(node, 1, self.indices)  # which refuses it
        return 1 / time

    def _tested(self, rate: float, repair_rate: float) -> Tested | Exponential:
        fields = self.fields
        interval = self.scope.positive(fields.entries["test_interval"], 1, self.indices)
        first = self.scope.number(fields.entries["first_test"], 1, self.indices) if "first_test" in fields else interval
        if rate == 0 or repair_rate == 0:  # then the test changes nothing
            self.scope.terms.require_fixed(self.formulas.values())
            return Exponential(rate)
        return Tested(rate, interval, first, repair_rate)

    def _follow(self, key: str, power: int) -> float:
        """The number under a key. Its term is kept if it depends on inputs or on the phase."""
        number, term = self.scope.follow(self.fields.entries[key], power, self.indices)
        if self.scope.reads_phase_alone(term) or self.scope.terms.inputs_of([term]):
            self.formulas[key] = term
        return number
