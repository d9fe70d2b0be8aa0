"""Reads what a cell or a row's words say of a part: 100n, 4k7, 1/4 W, 50 V, 85 °C."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from statecut.errors import ModelError, Place
from statecut.language.units import may_be_thousands

_PREFIXES = {"p": 1e-12, "п": 1e-12, "n": 1e-9, "н": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "мк": 1e-6}
_PREFIXES |= {"m": 1e-3, "м": 1e-3, "": 1.0, "k": 1e3, "K": 1e3, "к": 1e3, "M": 1e6, "М": 1e6, "G": 1e9}
_PREFIX = "мк|[pпnнuµμmмkKкMМG]|"
_NUMBER = r"[-−+]?(?:\d+/[1-9]\d*|\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?|[.,]\d+)"
_CELL = re.compile(rf"(?P<number>{_NUMBER})\s*(?P<unit>.*)")
_OF_A_RAIL = r"\s*(?i:rail|input|output|supply|bus|line|net)\b"
_LONGEST_UNIT = 4
_QUALIFIER = re.compile(r"(?i)max|min|typ|nom|dc|ac|rms|peak|avg|mean|op|case|air|amb|[tvpi][a-z]{1,3}|[δΔ]t|-|\d+")
_RANGE = re.compile(rf"{_NUMBER}\s*[^\d~…–]{{0,3}}\s*(?:~|…|\.\.+|–|to|-)\s*(?P<upper>{_NUMBER}.*)")


class Measure(NamedTuple):
    """`symbols` is a pattern for its unit. Bare numbers, and the values that are read, are in `usual` times that."""

    noun: str
    symbols: str
    usual: float = 1.0


VOLTS = Measure("a voltage", r"(?:[vVВ]|volts?)\s*(?i:dc|ac|rms)?")
WATTS = Measure("a power", "[wW]|Вт|[wW]atts?")
AMPERES = Measure("a current", "[aAА]|amps?")
MICROFARADS = Measure("a capacitance", "[fFФ]", 1e-6)
MEGAHERTZ = Measure("a frequency", "(?i:hz|гц)", 1e6)
CELSIUS = Measure("a temperature", r"[°º]?\s*[CС]|℃|°|deg\s*C")
KELVINS = Measure("a rise of temperature", rf"K|К|{CELSIUS.symbols}")
RATIO = Measure("a ratio", "%")
PLAIN = Measure("a number", r"(?i:pins?|bits?|gates?|years?|y|awg|[°]?[ck]/w|ohms?/v|Ω/V|/h|cycles?)")


def is_range(cell: str) -> bool:
    """As in '-55 °C ~ 125 °C', which is a rating."""
    return _RANGE.fullmatch(cell) is not None


def _value(digits: str) -> float:
    top, _, bottom = digits.replace("−", "-").replace(",", ".").partition("/")
    return float(top) / float(bottom or 1)


def _converted(number: float, unit: str, measure: Measure) -> float | None:
    if measure is CELSIUS and re.fullmatch(r"°?\s*[KК]", unit):
        return number - 273.15
    if measure is CELSIUS and re.fullmatch(r"[°º]?\s*F|℉|deg\s*F", unit):
        return (number - 32) / 1.8
    if measure is RATIO:
        return number / 100 if unit == "%" else None
    if measure is PLAIN and (binary := re.fullmatch(r"(?i)([kmg])\s*(bits?|b)?", unit)):
        return float(number * 1024 ** ("kmg".index(binary[1].lower()) + 1))
    if measure is MICROFARADS and re.fullmatch("[PNU]F?|[pnu]f|[mM][fF][dD]", unit):
        unit = "u" if len(unit) == 3 else unit[0].lower()
    may_be_bare = "|" if measure is MICROFARADS else ""
    found = re.fullmatch(rf"(?P<prefix>{_PREFIX})(?:{measure.symbols}{may_be_bare})", unit)
    return None if found is None else number * _scale(found["prefix"], measure)


def _scale(prefix: str, measure: Measure) -> float:
    """Nobody means millihertz. Nor megawatts: 'MW' and 'MA' come from lists that are written in capitals."""
    if prefix in ("m", "м", "M", "М") and measure in (MEGAHERTZ, VOLTS, WATTS, AMPERES):
        prefix = "M" if measure is MEGAHERTZ else "m"
    return _PREFIXES[prefix] / measure.usual


def in_cell(cell: str, header: str, measure: Measure, place: Place) -> float | None:
    """None if it does not begin like a number with a unit. A bare one takes the unit that ends its header."""
    upper = _RANGE.fullmatch(cell) if "e-" not in cell.lower() else None
    found = _CELL.fullmatch(upper["upper"] if upper and header else cell)
    if found is None or re.search(r"[-+*/()]", re.sub(r"/[wWVh]|\(T[aAjJcC]\)", "", found["unit"])):
        return None
    if may_be_thousands(found["number"]):
        raise ModelError(f"'{cell}' can be read in two ways", place, "Write it with a decimal point, or with no mark.")
    number = _value(found["number"])
    unit = re.sub(r"\s*\(T[aAjJcC]\)", "", found["unit"])
    if not unit:
        return _by_header(number, header, measure, place)
    value = _converted(number, unit, measure)
    if value is None:
        raise ModelError(f"'{cell}' is not {measure.noun}", place, "Check its unit.")
    return value


def _by_header(number: float, header: str, measure: Measure, place: Place) -> float:
    """A bare number in the unit of its header. Brackets that may hold a unit must hold one that is understood."""
    text = unicodedata.normalize("NFKC", header)
    bracketed = ["".join(each.split()) for each in re.findall(r"[(\[]([^()\[\]]+)[)\]]", text)]
    _, *later_words = re.split(r"[\s,_()\[\]]+", text)
    for unit in (*bracketed, *reversed(later_words)):
        is_prefix = measure is not CELSIUS and measure is not KELVINS and unit in _PREFIXES
        value = None if is_prefix or not unit else _converted(number, unit, measure)
        if value is not None:
            return value
    for unit in bracketed:
        if measure not in (PLAIN, RATIO) and len(unit) <= _LONGEST_UNIT and not _QUALIFIER.fullmatch(unit):
            raise ModelError(f"the header's '{unit}' is no unit of {measure.noun}", place, "Correct the header.")
    return number


def in_words(text: str, measure: Measure) -> list[float]:
    """The numbers with this unit among some words, as in 10uF/6V3. Those of a supply rail are left out.

    So are alternating voltages, if there is a direct one.
    """
    text = re.sub(r"(?<=[^\W\d_])/|(?<=\d[pnuµμPNU][fF])(?=\d)", " ", text)
    text = re.sub(r"(?<![^\W_])(\d{1,2})V(\d)(?![^\W_])", r"\1.\2V", text)
    if measure is MICROFARADS:
        text = re.sub(r"(?<=\d)( ?)([PNU])F", lambda found: found[0].lower(), text)
    number = r"(?<![^\W_])(?<![.,/])(?P<number>\d+/[1-9]\d*|\d+(?:[.,]\d+)?)"
    pattern = rf"(?<!for )(?<!\+){number} ?(?P<prefix>{_PREFIX})(?:{measure.symbols})(?![^\W_])(?!{_OF_A_RAIL})"
    found = [
        each
        for each in re.finditer(pattern, text)
        if measure is not MICROFARADS or each["prefix"] or " " in each[0]  # 10F is a marking
    ]
    direct = [each for each in found if not each[0].lower().endswith(("ac", "rms"))]
    return [_value(each["number"]) * _scale(each["prefix"], measure) for each in direct or found]


def marked_value(text: str, letters: str) -> float | None:
    """A value at the start of a cell, with a letter for its scale or its decimal point: 100n, 4k7, 22R."""
    found = re.match(rf"(\d+(?:[.,]\d+)?) ?([{letters}])(\d*)(?:[fF]|Ω|(?i:ohms?)|Ом)?(?![^\W_])", text)
    if found is None:
        return None
    return _value(f"{found[1]}.{found[3]}" if found[3] and found[1].isdigit() else found[1]) * _PREFIXES.get(
        found[2], 1
    )
