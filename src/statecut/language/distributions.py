"""Uncertain parameters. Outside a study of uncertainty, each stands for its `value` or else for its mean."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from statecut.errors import ModelError, Place
from statecut.kernels import Array
from statecut.language.document import Entries, Node, Text, as_entries
from statecut.language.expressions import Expression, Name, call, constant
from statecut.language.scope import Definition, Scope

Z_95 = 1.6448536269514722
FORMS = {
    "lognormal": (
        ("mean", "error_factor"),
        ("mean", "error_factor", "level"),
        ("median", "error_factor"),
        ("mu", "sigma"),
    ),
    "uniform": (("min", "max"),),
    "normal": (("mean", "sd"),),
    "gamma": (("shape", "scale"),),
    "beta": (("alpha", "beta"),),
}


class Distribution(NamedTuple):
    kind: str
    arguments: Mapping[str, float]
    place: Place

    def describe(self) -> str:
        arguments = [f"{key} {value:g}" for key, value in self.arguments.items()]
        return ", ".join([self.kind, *arguments])


class FittedLife(NamedTuple):
    """`law` has the keys of a component. `draw` gives its `parameters` for each column of as many uniform shares."""

    law: Mapping[str, Node]
    parameters: tuple[str, ...]
    draw: Callable[[Array], list[dict[str, float]]] | None  # None once one of them has been set


class _Bounds(NamedTuple):
    """An argument lies strictly between these."""

    low: float
    high: float


def argument_name(parameter: str, key: str) -> str:
    return f"<{parameter}:{key}>"


def declare_mean(definition: Definition, fields: Entries, kind: str, scope: Scope) -> Text:
    """Defines the distribution's arguments under names of their own, and returns the formula of its mean."""
    forms = FORMS[kind]
    known_keys = dict.fromkeys(key for form in forms for key in form)
    law = as_entries(fields.entries[kind], f"'{kind}'", known_keys)
    if not any(set(law.entries) == set(form) for form in forms):
        choices = "; or ".join(", ".join(form) for form in forms)
        raise ModelError(f"'{kind}' has the wrong arguments", law.place, f"Give it {choices}.")
    names: dict[str, Expression] = {}
    for key, node in law.entries.items():
        name = argument_name(definition.name, key)
        scope.define(name, node.place, Definition(name, node, definition.indices, node.place))
        names[key] = Name(name)
    return Text("", law.place, _mean_formula(kind, names))


def _mean_formula(kind: str, arguments: Mapping[str, Expression]) -> Expression:
    if "mean" in arguments:
        return arguments["mean"]
    if "median" in arguments:
        sigma = call("div", call("log", arguments["error_factor"]), constant(Z_95))
        variance = call("mul", sigma, sigma)
        return call("mul", arguments["median"], call("exp", _half(variance)))
    if kind == "lognormal":
        variance = call("mul", arguments["sigma"], arguments["sigma"])
        return call("exp", call("add", arguments["mu"], _half(variance)))
    if kind == "uniform":
        return _half(call("add", arguments["min"], arguments["max"]))
    if kind == "gamma":
        return call("mul", arguments["shape"], arguments["scale"])
    return call("div", arguments["alpha"], call("add", arguments["alpha"], arguments["beta"]))


def _half(value: Expression) -> Expression:
    return call("div", value, constant(2))


def read_distribution(definition: Definition, scope: Scope) -> Distribution | None:
    """The distribution of a parameter, or None if its value is certain."""
    fields = definition.node
    if not isinstance(fields, Entries):
        return None
    kind = next((kind for kind in FORMS if kind in fields), None)
    if kind is None:
        return None
    law = fields.section(kind)
    arguments = {}
    for key, node in law.entries.items():
        value = scope.lookup(argument_name(definition.name, key), node.place)
        arguments[key] = scope.present(value, node.place)
        _check_argument(kind, key, arguments[key], node.place)
    if kind == "uniform" and arguments["min"] > arguments["max"]:
        raise ModelError("'min' is above 'max'", law.place, "Swap them.")
    return Distribution(kind, arguments, law.place)


def _check_argument(kind: str, key: str, value: float, place: Place) -> None:
    low, high = _bounds(kind, key)
    if not low < value < high:
        wanted = f"above {low:g}"
        if high < math.inf:
            wanted += f" and below {high:g}"
        raise ModelError(f"'{key}' cannot be {value:g}", place, f"Give a value {wanted}.")


def _bounds(kind: str, key: str) -> _Bounds:
    if key == "error_factor":
        return _Bounds(1 - 1e-15, math.inf)  # so that 1 itself is allowed
    if key == "level":
        return _Bounds(0.5, 1)
    if key in ("mu", "min", "max") or (kind == "normal" and key == "mean"):
        return _Bounds(-math.inf, math.inf)
    return _Bounds(0, math.inf)
