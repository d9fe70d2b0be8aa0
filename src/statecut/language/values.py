"""Typed values, and what operators make of their types and units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from statecut.errors import ModelError, Place, nearest
from statecut.language.expressions import FLOATING
from statecut.language.infinities import ORDINARY, Extended, Extremes, extend
from statecut.language.terms import COMPARISONS, Terms


class _Arity(NamedTuple):
    """How many arguments a function takes."""

    least: int
    most: float


_ARITY = {
    **dict.fromkeys(("abs", "floor", "ceil", "exp", "log", "sqrt", "failed", "primary", "predicted"), _Arity(1, 1)),
    **dict.fromkeys(("count", "sum", "any", "all"), _Arity(0, math.inf)),
    **dict.fromkeys(("min", "max", "atleast"), _Arity(1, math.inf)),
    "if": _Arity(3, 3),
    "mod": _Arity(2, 2),
}
_SYNONYMS = {"any": "or", "all": "and", "sum": "add"}
_DIMENSIONS = {1.0: "a time", -1.0: "a rate", 0.0: "a plain number"}
_MOST_EXACT_BITS = 4000


class Value(NamedTuple):
    """A term with its type.

    `power` is the exponent of time in its unit. A bare number may stand for any unit, so the power is `sure` only
    when none took part. `exact` keeps a constant's decimal arithmetic free of rounding: 1 - 0.999999999 is 1e-9.
    """

    term: int
    kind: str = "number"  # or "condition", or "word": one of `words`
    words: tuple[str, ...] = ()
    power: float = 0
    sure: bool = False
    exact: Fraction | None = None
    cancelled: bool = False  # units took part, and have cancelled out
    extremes: Extremes = ORDINARY  # where it stands for an infinity, if it comes from a `floating` operator
    sketch: int | None = None  # its number among the namespace's sketches, if it is or holds a static gate


class _Dimension(NamedTuple):
    """The `power` and `sure` of a value."""

    power: float
    sure: bool


def number(terms: Terms, exact: Fraction, power: float = 0, sure: bool = False) -> Value:
    numerator, denominator = exact.as_integer_ratio()
    try:
        rounded = numerator / denominator
    except OverflowError:
        rounded = math.nan
    bits = numerator.bit_length() + denominator.bit_length()
    stays_exact = bits < _MOST_EXACT_BITS and not math.isnan(rounded)
    return Value(terms.constant(rounded), "number", (), power, sure, exact if stays_exact else None)


def dimension(power: float) -> str:
    return _DIMENSIONS.get(power, f"a time to the power {power:g}")


def check_call(function: str, count: int | None, place: Place) -> None:
    """Checks a function's name, and the number of its arguments if that is known yet."""
    if function.startswith("."):
        return
    if function not in _ARITY:
        raise ModelError(f"unknown function '{function}'", place, nearest(function, _ARITY))
    least, most = _ARITY[function]
    if count is not None and not least <= count <= most:
        wanted = "1 argument" if least == 1 else f"{least} arguments"
        if most > least:
            wanted += " or more"
        raise ModelError(f"{function}() takes {wanted}, not {count}", place, "Check its brackets and commas.")


def need_condition(value: Value, place: Place) -> int:
    if value.kind != "condition":
        found = "a number" if value.kind == "number" else "a named value"
        raise ModelError(
            f"a condition is needed here, not {found}", place, "Compare it, as in 'x = 0', or write 'failed(x)'."
        )
    return value.term


def need_number(value: Value, place: Place) -> Value:
    """A condition counts as 1 or 0."""
    if value.kind == "word":
        raise ModelError(
            "a number is needed here, not a named value", place, f"Compare it, as in 'x = {value.words[0]}'."
        )
    return value


def need_alike(left: Value, right: Value, place: Place) -> None:
    if left.kind == right.kind and left.words == right.words:
        return
    remedy = "Use values of one kind."
    if "condition" in (left.kind, right.kind):
        remedy = "A component's name alone means 'has failed'; a condition is true or false."
    raise ModelError(f"{_kind_in_words(left)} does not match {_kind_in_words(right)}", place, remedy)


def _kind_in_words(value: Value) -> str:
    return f"one of [{', '.join(value.words)}]" if value.words else f"a {value.kind}"


def _common_dimension(values: Sequence[Value], place: Place) -> _Dimension:
    """The dimension of values that are added or compared. Those that are sure of theirs must agree."""
    powers = sorted({value.power for value in values if value.sure})
    if len(powers) > 1:
        raise ModelError(f"this mixes {dimension(powers[0])} with {dimension(powers[-1])}", place, "Check the units.")
    if powers:
        return _Dimension(powers[0], True)
    likely_power = next((value.power for value in values if value.power), 0)
    return _Dimension(likely_power, False)


def combine(terms: Terms, function: str, values: Sequence[Value], places: Sequence[Place], place: Place) -> Value:
    """Applies an operator or function, checking types and units."""
    operator = _SYNONYMS.get(function, function.removeprefix(FLOATING).lstrip("."))
    result = _combined(terms, operator, values, places, place)
    if function.startswith(FLOATING) or any(value.extremes != ORDINARY for value in values):
        arguments = [Extended(value.term, value.extremes) for value in values]
        extended = extend(terms, operator, arguments, result.term)
        result = result._replace(term=extended.term, extremes=extended.extremes)
    had_unit = result.kind == "number" and any(value.power or value.cancelled for value in values)
    return result._replace(cancelled=True) if had_unit and not result.power else result


def _combined(terms: Terms, operator: str, values: Sequence[Value], places: Sequence[Place], place: Place) -> Value:
    if operator in ("and", "or", "not"):
        return Value(terms.make(operator, *_conditions(values, places)), "condition")
    if operator == "count":
        return Value(_count(terms, _conditions(values, places)), sure=True)
    if operator == "atleast":
        return _at_least(terms, values, places)
    if operator == "if":
        return _choice(terms, values, places, place)
    if operator in COMPARISONS:
        need_alike(values[0], values[1], place)
        _common_dimension(values, place)
        return Value(terms.make(operator, values[0].term, values[1].term), "condition")
    numbers = [need_number(value, where) for value, where in zip(values, places)]
    return _arithmetic(terms, operator, numbers, place)


def _conditions(values: Sequence[Value], places: Sequence[Place]) -> list[int]:
    return [need_condition(value, place) for value, place in zip(values, places)]


def _count(terms: Terms, conditions: Sequence[int]) -> int:
    return terms.make("add", terms.constant(0), *conditions)


def _at_least(terms: Terms, values: Sequence[Value], places: Sequence[Place]) -> Value:
    threshold = values[0]
    conditions = _conditions(values[1:], places[1:])
    needed = terms.value(threshold.term)
    may_be_whole = needed is None or (needed >= 0 and float(needed).is_integer())
    if threshold.kind != "number" or not may_be_whole:
        raise ModelError("atleast() starts with a whole number", places[0], "Write it like 'atleast(2, a, b, c)'.")
    if needed is None:
        return Value(terms.make("ge", _count(terms, conditions), threshold.term), "condition")
    return Value(terms.at_least(int(needed), conditions), "condition")


def _choice(terms: Terms, values: Sequence[Value], places: Sequence[Place], place: Place) -> Value:
    test, if_true, if_false = values
    need_alike(if_true, if_false, place)
    term = terms.make("if", need_condition(test, places[0]), if_true.term, if_false.term)
    branches = (if_true, if_false)
    exact = next((branch.exact for branch in branches if branch.term == term), None)
    power, sure = _common_dimension(branches, place)
    return Value(term, if_true.kind, if_true.words, power, sure, exact)


def _arithmetic(terms: Terms, operator: str, values: list[Value], place: Place) -> Value:
    power, sure = _result_dimension(terms, operator, values, place)
    exact = _exactly(operator, [value.exact for value in values])
    if exact is not None:
        return number(terms, exact, power, sure)
    arguments = [value.term for value in values]
    return Value(terms.make(operator, *arguments), power=power, sure=sure)


def _result_dimension(terms: Terms, operator: str, values: list[Value], place: Place) -> _Dimension:
    all_sure = all(value.sure for value in values)
    if operator == "mul":
        return _Dimension(values[0].power + values[1].power, all_sure)
    if operator == "div":
        return _Dimension(values[0].power - values[1].power, all_sure)
    if operator in ("pow", "sqrt"):
        base = values[0]
        exponent = 0.5 if operator == "sqrt" else terms.value(values[1].term)
        power = base.power * (exponent or 0)
        if not math.isfinite(power):
            power = 0
        return _Dimension(power, base.sure and exponent is not None)
    if operator in ("exp", "expm1", "log", "periodic_test"):
        return _Dimension(0.0, all_sure)
    return _common_dimension(values, place)


def _exactly(operator: str, values: list[Fraction | None]) -> Fraction | None:
    """The result as a fraction, where the arguments are fractions and the operator keeps them so."""
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return None
    if operator == "add":
        return sum(known, Fraction(0))
    if operator == "neg":
        return -known[0]
    if operator == "mul":
        return known[0] * known[1]
    if operator == "div" and known[1]:
        return known[0] / known[1]
    if operator == "pow" and known[0] and known[1].denominator == 1 and abs(known[1]) <= 64:
        return known[0] ** known[1].numerator
    if operator in ("min", "max"):
        return min(known) if operator == "min" else max(known)
    return None
