"""Bounds on the values of terms over whole sets of states, by interval arithmetic. Many sets are taken at once."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from statecut.kernels import Array
from statecut.language.terms import COMPARISONS, Program, Terms, apply

_RISING = ("floor", "ceil", "exp", "expm1", "log", "log10", "sqrt", "sinh", "tanh", "atan", "min", "max")
_OPPOSITE = {"eq": "ne", "ne": "eq", "lt": "ge", "le": "gt", "gt": "le", "ge": "lt"}
_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}


class Interval(NamedTuple):
    """Each end is a number or an array, with an entry for each set of states. A condition lies within 0 and 1."""

    low: Array
    high: Array


def interval(low: float | Array, high: float | Array) -> Interval:
    return Interval(np.asarray(low, float), np.asarray(high, float))


ANYTHING = interval(-math.inf, math.inf)
Narrowing = Callable[[int], Interval | None]  # further bounds on a sum, or on how many inputs of a gate hold


def enclose(
    terms: Terms, roots: Iterable[int], variable: Callable[[int], Interval], narrowing: Narrowing | None = None
) -> dict[int, Interval]:
    """Bounds on each term under the roots, wherever it is defined. They are right up to rounding."""
    found: dict[int, Interval] = {}
    with np.errstate(all="ignore"):
        for term in terms.below(roots):
            operator = terms.operator[term]
            datum = terms.datum[term]
            arguments = [found[argument] for argument in terms.arguments[term]]
            if operator == "variable":
                bounds = variable(int(datum))
            elif not arguments:
                value = terms.inputs[int(datum)] if operator == "input" else datum
                bounds = interval(value, value)
            elif operator in ("add", "atleast", "and", "or"):
                bounds = _counted(operator, datum, arguments, narrowing(term) if narrowing else None)
            else:
                bounds = _applied(operator, arguments)
            least, most = (0, 1) if terms.boolean[term] else (-math.inf, math.inf)
            found[term] = interval(np.fmax(bounds.low, least), np.fmin(bounds.high, most))  # these drop a NaN
    return found


def _counted(operator: str, datum: float, arguments: Sequence[Interval], known: Interval | None) -> Interval:
    low = functools.reduce(np.add, (each.low for each in arguments))
    high = functools.reduce(np.add, (each.high for each in arguments))
    if known is not None:
        low = np.fmax(low, known.low)
        high = np.fmin(high, known.high)
    if operator == "add":
        return Interval(low, high)
    needed = {"and": len(arguments), "or": 1}.get(operator, datum)
    return interval(low >= needed, high >= needed)


def _applied(operator: str, arguments: Sequence[Interval]) -> Interval:
    first = arguments[0]
    if operator in COMPARISONS:
        return _compared(operator, first, arguments[1])
    if operator in _RISING:
        low, high = (np.asarray(apply(operator, ends, 0, False)) for ends in zip(*arguments))
        return interval(low, high)
    match operator:
        case "not":
            return Interval(1 - first.high, 1 - first.low)
        case "neg":
            return Interval(-first.high, -first.low)
        case "abs":
            return Interval(np.maximum(np.maximum(first.low, -first.high), 0), np.maximum(-first.low, first.high))
        case "mul":
            return functools.reduce(_product, arguments)
        case "div":
            return _product(first, _reciprocal(arguments[1]))
        case "pow":
            corners = _hull([base**exponent for base in first for exponent in arguments[1]])
            return _chosen(first.low >= 0, corners, ANYTHING)
        case "if":
            _, then, otherwise = arguments
            either = _hull([*then, *otherwise])
            return _chosen(first.low > 0, then, _chosen(first.high > 0, either, otherwise))
        case "sin" | "cos":
            return interval(-1, 1)
    return ANYTHING


def _hull(values: Sequence[Array]) -> Interval:
    return Interval(functools.reduce(np.minimum, values), functools.reduce(np.maximum, values))


def _chosen(condition: Array | np.bool_, then: Interval, otherwise: Interval) -> Interval:
    return Interval(np.where(condition, then.low, otherwise.low), np.where(condition, then.high, otherwise.high))


def _product(one: Interval, other: Interval) -> Interval:
    """An infinite end is never reached, so 0 times it is 0."""
    return _hull([np.where((left == 0) | (right == 0), 0, left * right) for left in one for right in other])


def _reciprocal(divisor: Interval) -> Interval:
    """A divisor of 0 gives no value, so an end at 0 is as good as an open one."""
    low = np.where(divisor.high == 0, -math.inf, 1 / divisor.high)
    high = np.where(divisor.low == 0, math.inf, 1 / divisor.low)
    return _chosen((divisor.low >= 0) | (divisor.high <= 0), Interval(low, high), ANYTHING)


def _compared(operator: str, left: Interval, right: Interval) -> Interval:
    if operator in ("gt", "ge"):
        return _compared(_MIRRORED[operator], right, left)
    if operator == "lt":
        return interval(left.high < right.low, left.low < right.high)
    if operator == "le":
        return interval(left.high <= right.low, left.low <= right.high)
    may_be_equal = (left.low <= right.high) & (right.low <= left.high)
    are_equal = (left.low == right.high) & (right.low == left.high)
    return interval(are_equal, may_be_equal) if operator == "eq" else interval(~may_be_equal, ~are_equal)


def conjuncts(terms: Terms, condition: int) -> list[int]:
    """The conditions that must all hold."""

    def is_last(term: int) -> bool:
        return terms.operator[term] != "and"

    return [term for term in terms.below([condition], is_last) if is_last(term)]


def assuming(terms: Terms, condition: int, ranges: Mapping[int, tuple[float, float]]) -> dict[int, tuple[float, float]]:
    """Narrower ranges of some whole-number variables, where a condition holds that compares them with constants."""
    narrowed: dict[int, tuple[float, float]] = {}
    for term in conjuncts(terms, condition):
        is_negated = terms.operator[term] == "not"
        comparison = terms.arguments[term][0] if is_negated else term
        operator = terms.operator[comparison]
        if operator not in COMPARISONS:
            continue
        if is_negated:
            operator = _OPPOSITE[operator]
        left, right = terms.arguments[comparison]
        if terms.operator[left] != "variable":
            left, right = right, left
            operator = _MIRRORED.get(operator, operator)
        index = int(terms.datum[left]) if terms.operator[left] == "variable" else -1
        if index in ranges and not terms.support([right]):
            value = float(Program(terms, [right]).run(float)[right])
            if math.isfinite(value):
                narrowed[index] = _cut(*narrowed.get(index, ranges[index]), operator, value)
    return narrowed


def _cut(low: float, high: float, operator: str, value: float) -> tuple[float, float]:
    """The whole numbers of a range that compare so with a value. The ends cross if there are none."""
    if operator == "ne":
        return low + (low == value), high - (high == value)
    if operator in ("eq", "ge", "gt"):
        low = max(low, math.floor(value) + 1 if operator == "gt" else math.ceil(value))
    if operator in ("eq", "le", "lt"):
        high = min(high, math.ceil(value) - 1 if operator == "lt" else math.floor(value))
    return low, high
