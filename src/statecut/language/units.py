"""Units of time and of rate. Values are exact fractions, so that converting adds no rounding."""

from __future__ import annotations

import functools
import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

TIME_UNITS = ("s", "min", "h", "d", "y")
_SPELLINGS = {
    Fraction(1, 3_600_000): "ms мс",
    Fraction(1, 3600): "s sec second seconds с сек",
    Fraction(1, 60): "min minute minutes мин хв",
    Fraction(1): "h hr hrs hour hours ч час часов год годин",
    Fraction(24): "d day days сут діб",
    Fraction(8760): "y yr year years",
}
HOURS = {name: hours for hours, names in _SPELLINGS.items() for name in names.split()}
# Only a model's own values take these, since a table's headers use the words in other senses.
CALENDAR_HOURS = {"week": Fraction(168), "month": Fraction(730)}
_MODEL_UNIT = re.compile(r"(?<![^\W\d])(week|month|flight)s?(?=(?:\^-1|⁻¹)?\s*$)", re.IGNORECASE)
_PER_HOUR = {"fpmh": Fraction(1, 10**6), "fit": Fraction(1, 10**9), "fits": Fraction(1, 10**9)}

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−–", "0123456789-+--")
_QUANTITY = re.compile(
    r"(?P<digits>[-+−]?(?:[0-9]+(?:[.,][0-9]+|\.)?|\.[0-9]+))"
    r"(?:[eEеЕ](?P<e>[-+−]?[0-9]+)|\s*[·×xх⋅∙*]\s*10(?P<ten>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+|\^\(?[-+−–]?[0-9]+\)?))?"
    r"(?P<rest>.*)",
    re.DOTALL,
)
_RATE = re.compile(r"(?:1?\s*/\s*|per\s+)(\w+)|(\w+?)(?:\^-1|⁻¹)")


class Unit(NamedTuple):
    """`factor` times hours to the `power`."""

    factor: Fraction
    power: int

    def convert(self, value: Fraction, time_unit: str) -> Fraction:
        if time_unit == "h" and self.factor == 1:
            return value
        return value * self.factor / HOURS[time_unit] ** self.power


class Quantity(NamedTuple):
    """`digits` and `suffix` are the number without its exponent, and the unit, as they were typed."""

    value: Fraction
    unit: Unit | None
    digits: str
    suffix: str


@functools.lru_cache(256)
def parse_unit(text: str) -> Unit | None:
    name = text.strip().lower()
    if name == "%":
        return Unit(Fraction(1, 100), 0)
    if name in _PER_HOUR:
        return Unit(_PER_HOUR[name], -1)
    if name in HOURS:
        return Unit(HOURS[name], 1)
    rate = _RATE.fullmatch(name)
    if rate is None:
        return None
    time_unit = rate[1] or rate[2]
    return Unit(1 / HOURS[time_unit], -1) if time_unit in HOURS else None


@functools.lru_cache(4096)
def parse_quantity(text: str) -> Quantity | None:
    """A lone number with an optional unit, or None for anything else. A comma is read as a decimal point."""
    found = _QUANTITY.fullmatch(text.strip())
    if not found or len(text) > 400:
        return None
    unit = parse_unit(found["rest"]) if found["rest"] else None
    if found["rest"] and unit is None:
        return None
    exponent = found["e"] or found["ten"] or "0"
    if found["ten"] or not exponent.isascii():
        exponent = exponent.translate(_SUPERSCRIPTS).strip("^()")
    digits = found["digits"].replace("−", "-")
    value = exact_number(f"{digits.replace(',', '.')}e{exponent}")
    return None if value is None else Quantity(value, unit, digits, found["rest"])


class ModelQuantity(NamedTuple):
    """A quantity in weeks, months or flights. `quantity` has it as if the unit were the hour."""

    quantity: Quantity
    word: str
    hours: Fraction | None  # None for a flight, whose length the model gives


@functools.lru_cache(4096)
def parse_model_quantity(text: str) -> ModelQuantity | None:
    found = _MODEL_UNIT.search(text)
    if found is None:
        return None
    quantity = parse_quantity(_MODEL_UNIT.sub("h", text))
    if quantity is None:
        return None
    return ModelQuantity(quantity, found[0], CALENDAR_HOURS.get(found[1].lower()))


# Between these, a product or a quotient of two rates or times cannot overflow.
SMALLEST = 1e-200
LARGEST = 1e100


def exact_number(text: str) -> Fraction | None:
    """The decimal as a fraction, or None if a float would overflow or silently lose its digits."""
    rounded = float(text)
    if rounded == 0:
        mantissa = text.lower().partition("e")[0]
        has_underflowed = bool(mantissa.strip("+-0."))
        return None if has_underflowed else Fraction(0)
    if 1e-308 <= abs(rounded) < math.inf and len(text) < 1000:
        return Fraction(*Decimal(text).as_integer_ratio())  # twice as fast as from the text
    return None


def may_be_thousands(digits: str, mark: str = ",") -> bool:
    """Whether the mark in a number such as 1,000 could separate thousands as well as decimals."""
    if mark not in digits:
        return False
    return re.fullmatch(rf"[-+]?[1-9][0-9]{{0,2}}{re.escape(mark)}[0-9]{{3}}", digits) is not None
