"""Numbers for people to read: three significant digits, unless more are needed to tell something."""

from __future__ import annotations

import math
from decimal import ROUND_FLOOR, Context
from typing import NamedTuple

from statecut.outline.locale import ENGLISH, language, local_digits

DIGITS = 3
_GIVEN_DIGITS = 10
_MOST_DIGITS = 15
_ROUNDING = 1e-12  # by which a number may be off and still count as a round one
_LARGEST_IN_FULL = 10**6
_THRESHOLD_PERCENTAGES = (60, 90, 99, 100)  # of a safe failure fraction, and all


class Precise(NamedTuple):
    """A cell whose number is shown with other than the usual digits. A workbook gets the number itself."""

    value: float
    digits: int
    is_ceiling: bool = False

    @property
    def text(self) -> str:
        if not self.is_ceiling:
            return number(self.value, self.digits)
        return number(float(Context(self.digits, ROUND_FLOOR).create_decimal(f"{self.value:.13g}")), self.digits)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")


def _is_same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_ROUNDING)


def usual_digits(value: float) -> int:
    """A reliability keeps three digits after its nines. A whole number such as 8760 was given, and keeps all."""
    if 0.99 < value < 1 - _ROUNDING:
        return min(_MOST_DIGITS, DIGITS - math.ceil(math.log10(1 - value)))
    is_whole = abs(value) < _LARGEST_IN_FULL and value == round(value)
    return max(DIGITS, len(str(abs(round(value))))) if is_whole else DIGITS


def digits_apart(value: float, *limits: float) -> int:
    """As many as it takes for the number shown to lie on the same side of each limit as the value."""
    digits = usual_digits(value)

    def is_misleading(limit: float) -> bool:
        shown = _rounded(value, digits)
        return not _is_same(value, limit) and (_is_same(shown, limit) or (shown > limit) != (value > limit))

    while digits < _MOST_DIGITS and any(map(is_misleading, limits)):
        digits += 1
    return digits


def against(value: float | None, *limits: float | None) -> Precise | None:
    """The cell of a value that is judged by some limits."""
    if value is None:
        return None
    return Precise(value, digits_apart(value, *(limit for limit in limits if limit is not None)))


def given(value: float | None, most: int = _GIVEN_DIGITS) -> Precise | None:
    """The cell of an input, which is shown as it was written. One that was worked out gets the usual digits."""
    if value is None:
        return None
    is_written = math.isfinite(value) and _is_same(value, _rounded(value, most))
    return Precise(value, most if is_written else usual_digits(value))


def as_given(value: float, most: int = _GIVEN_DIGITS) -> str:
    cell = given(value, most)
    return number(value, cell.digits if cell else None)


def number(value: float, digits: int | None = None) -> str:
    """A count is given in full, unless it is huge. Zeros end a number only if it was rounded."""
    if isinstance(value, int):
        return local_digits(_count(value))
    if math.isinf(value):
        return "-" * (value < 0) + ("infinite" if language() == ENGLISH else "∞")
    if not value or math.isnan(value):
        return f"{abs(value):g}"
    return local_digits(_decimal(value, digits or usual_digits(value)))


def _count(value: int) -> str:
    if abs(value) < 10**15:
        return f"{value:,}"
    exponent = int(math.log10(abs(value)))
    thousandths = value * 1000 // 10**exponent  # in whole numbers, since it may be beyond any float
    return f"{thousandths / 1000:.2f}e{exponent}"


def _decimal(value: float, digits: int) -> str:
    mantissa, _, power = f"{value:.{digits - 1}e}".partition("e")
    shown = _rounded(value, digits)
    if 1e-3 <= abs(shown) < _LARGEST_IN_FULL:
        grouping = "," if abs(shown) >= 10_000 else ""
        mantissa = f"{shown:{grouping}.{max(0, digits - 1 - int(power))}f}"
        ending = ""
    else:
        ending = f"e{int(power)}"
    if "." in mantissa and _is_same(shown, value):
        mantissa = mantissa.rstrip("0").rstrip(".")
    return mantissa + ending


def percentage(share: float) -> str:
    return f"{number(100.0 * share, digits_apart(100.0 * share, *_THRESHOLD_PERCENTAGES))} %"


def rounded_down(value: float) -> Precise:
    """The cell of a greatest value that is allowed, which must not be shown as more than it is."""
    return Precise(value, DIGITS, is_ceiling=True)
