"""The further columns that a parts list has for the handbook: stresses, ratings and quality."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from statecut.formats.tables.layouts import OWN_RANK, Column, Heading, Layout, Match, WordRule
from statecut.formats.tables.wording import normal
from statecut.methods.prediction import columns
from statecut.methods.prediction.handbook.measures import is_range
from statecut.methods.prediction.handbook.operating import LOADS, MEASURES, STRESSES

_TEMPERATURE = ("temperature", "temp", "температур*")
_LOAD_WORDS = {
    "voltage": ("voltage", "volt", "напряжен*", "напруг*"),
    "power": ("power", "watt", "wattage", "dissipation", "мощност*", "потужн*"),
    "current": ("current", "amp", "ток", "струм*"),
}
_RATED = ("rated", "rating", "max", "maximum", "limit", "номинальн*", "номінальн*", "допустим*", "макс*")
_APPLIED = ("applied", "operating", "actual", "working", "op", "used", "dissipated", "dc", "load", "рабоч*", "робоч*")
_RATIO = ("stress", "ratio", "derating")
_NO_VALUE = "factor|coefficient|coeff|tolerance|коэф*|коеф*|source|supply|storage"
_COLUMNS = {
    "junction_temperature": "tj|t j|t junction",
    "case_temperature": "tc|t c|t case",
    "ambient_temperature": "ta|t a|t amb|tamb|ambient",
    "part_temperature": "temperature|temp|t|hot spot|температура",
    "rated_temperature": "tmax|t max|tj max",
    "temperature_rise": "δt|delta t|dt|rise",
    "thermal_resistance": "θjc|θja|theta jc|theta ja|theta|rth|rthjc|rthja",
    "voltage": "vop|v op|v applied|vapp|v dc",
    "ac_voltage": "vac|v ac|v rms|vrms|ripple voltage",
    "rated_voltage": "vr|v rated|vrated|vmax|v max",
    "power": "pd|p op|p applied|pdiss|dissipation",
    "rated_power": "p rated|prated|pmax|p max|wattage",
    "current": "i op|i applied|i load",
    "rated_current": "i rated|irated|imax|i max",
    "stress": "stress ratio|electrical stress|s",
    **{f"{load}_stress": "" for load in LOADS},
    "capacitance": "cap|емкость|ємність",
    "frequency": "freq|частота",
    "pins": "pin count|number of pins|leads|no of pins|выводы|число выводов|виводи",
    "size": "gates|gate count|transistors|transistor count|bits|memory size|complexity",
    "years": "years in production",
    "write_cycles": "programming cycles|erase cycles",
    "cycles": "cycles per hour|cycling rate|operations per hour",
    "matings": "matings per 1000 h|mating cycles",
    "ohms_per_volt": "circuit resistance",
    "wire_gauge": "awg|gauge",
    "junctions": "",
    "contacts": "number of contacts",
    "application": "use|load type|contact form|construction|technology",
    "quality": "quality level|screening|screening level|grade|качество|приемка|якість",
    "environment": "env|среда|середовище",
}


def _both(some: Sequence[str], others: Sequence[str]) -> str:
    return "|".join(f"{one} {other}" for one in some for other in others)


_RULES = (
    WordRule("thermal_resistance", "thermal resistance|теплов* сопротивл*|теплов* опір"),
    WordRule("temperature_rise", _both(_TEMPERATURE, ("rise", "delta")) + "|self heating|перегрев*"),
    WordRule("rated_temperature", _both(_TEMPERATURE, (*_RATED, "range")), _NO_VALUE),
    WordRule("junction_temperature", _both(_TEMPERATURE, ("junction", "кристал*", "переход*")), _NO_VALUE),
    WordRule("case_temperature", _both(_TEMPERATURE, ("case", "корпус*")), _NO_VALUE),
    WordRule("ambient_temperature", _both(_TEMPERATURE, ("ambient", "air", "сред*", "середов*")), _NO_VALUE),
    WordRule("part_temperature", "|".join(_TEMPERATURE), _NO_VALUE),
    WordRule("ac_voltage", _both(_LOAD_WORDS["voltage"], ("ac", "rms", "ripple")), "|".join(_RATED)),
    *(WordRule(f"{load}_stress", _both(words, _RATIO)) for load, words in _LOAD_WORDS.items()),
    *(WordRule(load, _both(words, _APPLIED), "rated|rating|limit") for load, words in _LOAD_WORDS.items()),
    *(WordRule(f"rated_{load}", _both(words, _RATED), _NO_VALUE) for load, words in _LOAD_WORDS.items()),
    *(WordRule(load, "|".join(words), _NO_VALUE) for load, words in _LOAD_WORDS.items()),
    WordRule("pins", "pin count|number pin|pin qty|functional pin"),
    WordRule("quality", "quality", "factor"),
)


def _settled(headings: Sequence[Heading]) -> list[Match | None]:
    """A bare "Voltage" is a rating, as in any parts list, unless another column is."""
    found = columns.settle(headings)
    keys = {match.key for match in found if match}
    for number, (heading, match) in enumerate(zip(headings, found)):
        if match is None or match.rank == OWN_RANK or match.key not in MEASURES:
            continue
        sample = heading.sample
        has_ranges = sample.share(is_range) > 0.3
        if (sample and sample.share(lambda cell: not cell[0].isalpha() or cell.isidentifier()) < 0.5) or (
            match.key == "size" and normal(heading.text) == "size"
        ):
            found[number] = None
        elif match.key in LOADS and _is_bare(heading) and f"rated_{match.key}" not in keys:
            found[number] = match._replace(key=f"rated_{match.key}")
        elif match.key in STRESSES and has_ranges:
            found[number] = match._replace(key="rated_temperature") if "temperature" in match.key else None
    return found


def _is_bare(heading: Heading) -> bool:
    words = "|".join(word for words in _LOAD_WORDS.values() for word in words if word != "dissipation")
    return heading.says(words) and not heading.says("|".join((*_APPLIED, "dissipation")))


def _suspect(heading: Heading, keys: Collection[str]) -> tuple[str, ...]:
    """A load factor is a multiplier to some, and the ratio of applied to rated to others."""
    if heading.sample.is_numeric and heading.says("load|stress|derating|нагруз*|навантаж*|кн"):
        return ("stress", "factor")
    return columns.suspect(heading, keys)


def with_stresses(parts: Layout) -> Layout:
    """Their cells are kept as text, since they have units of their own."""
    own = {key: Column(aliases) for key, aliases in _COLUMNS.items()}
    others = {key: column for key, column in parts.columns.items() if key != "load"}
    rules = [rule for rule in parts.rules if rule.key != "load"]
    return parts._replace(
        columns=own | others, rules=(*_RULES, *rules), settle=_settled, suspect=_suspect, headed=tuple(MEASURES)
    )
