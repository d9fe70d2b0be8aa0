"""How one part is used, as its row gives it or as it must be assumed."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from statecut.errors import ModelError
from statecut.formats.tables.cells import NOTHING, is_undecided
from statecut.language.document import HEADER, Entries, Node, as_text
from statecut.language.scope import Scope
from statecut.language.values import Value
from statecut.methods.prediction.classes import Wording
from statecut.methods.prediction.handbook import measures
from statecut.methods.prediction.handbook.data import CONFIRMED, ENVIRONMENTS, weakest
from statecut.methods.prediction.handbook.measures import AMPERES, CELSIUS, KELVINS, PLAIN, RATIO, VOLTS, WATTS, Measure

TEMPERATURES = ("part_temperature", "ambient_temperature", "case_temperature", "junction_temperature")
LOADS = {"voltage": VOLTS, "power": WATTS, "current": AMPERES}
RATIOS = ("stress", *(f"{load}_stress" for load in LOADS))
STRESSES = (*TEMPERATURES, "temperature_rise", *LOADS, "ac_voltage", *RATIOS)  # any of these calls for a stress model
MEASURES: Mapping[str, Measure] = {
    **dict.fromkeys((*TEMPERATURES, "rated_temperature"), CELSIUS),
    "temperature_rise": KELVINS,
    **LOADS,
    "ac_voltage": VOLTS,
    **{f"rated_{load}": measure for load, measure in LOADS.items()},
    **dict.fromkeys(RATIOS, RATIO),
    "capacitance": measures.MICROFARADS,
    "frequency": measures.MEGAHERTZ,
    **dict.fromkeys(("pins", "size", "thermal_resistance", "years", "write_cycles", "cycles", "matings"), PLAIN),
    **dict.fromkeys(("ohms_per_volt", "wire_gauge", "junctions", "contacts"), PLAIN),
}
OPERATING_KEYS = (*MEASURES, "application", "quality", "environment")
# The temperatures that the parts count assumes: around the part, and by how much its case and junction are hotter.
_AMBIENT = dict(zip(ENVIRONMENTS, (30, 40, 45, 40, 45, 55, 55, 70, 70, 55, 30, 45, 55, 40)))
_CASE_RISE = 5
_JUNCTION_RISE = 15
NO_RATING = "its load is not used, for lack of a rating"
LEAST_RATING = "its rating is the least of the voltages in its row"
_COLDEST = -100
_HOTTEST = 400
_USUAL_STRESS = 0.5
_CHIP_WATTS = {
    "0201": 0.05,
    "0402": 0.0625,
    "0603": 0.1,
    "0805": 0.125,
    "1206": 0.25,
    "1210": 0.5,
    "2010": 0.75,
    "2512": 1,
}
_UNITS = {VOLTS: " V", WATTS: " W", AMPERES: " A", measures.MICROFARADS: " µF", measures.MEGAHERTZ: " MHz"}


class Situation:
    """Gives the numbers of one phase, and notes whether any depends on the phase."""

    def __init__(self, scope: Scope, phase: int) -> None:
        self.scope = scope
        self.phase = phase
        self.reads_phase = False

    def _now(self, value: Value, node: Node) -> float:
        scope = self.scope
        if scope.reads_phase_alone(value.term):
            assert scope.clock is not None
            self.reads_phase = True
            value = value._replace(term=scope.terms.given(value.term, scope.clock, self.phase))
        return scope.constant(value, node.place)

    def number(self, node: Node) -> float:
        return self._now(self.scope.quantity(node, 0), node)

    def environment(self, node: Node) -> str:
        text = as_text(node, "an environment").text
        if text.upper() in ENVIRONMENTS and (text in ENVIRONMENTS or text not in self.scope.places):
            return text.upper()
        value = self.scope.value(node) if not text.isalnum() or text in self.scope.places else None
        if value is None or value.words != ENVIRONMENTS:
            raise ModelError(f"'{text}' is not an environment", node.place, f"Choose from: {', '.join(ENVIRONMENTS)}.")
        return ENVIRONMENTS[int(self._now(value, node))]


class Surroundings(NamedTuple):
    """What the prediction as a whole says."""

    environment: Node
    temperature: Node | None


def is_given(row: Entries, key: str) -> bool:
    if key not in row.entries:
        return False
    text = row.text(key)
    return bool(text) and text not in NOTHING and not is_undecided(text)


class Operating:
    """`inputs` are the numbers that were used, and `assumptions` what had to be supposed."""

    def __init__(self, row: Entries, wording: Wording, around: Surroundings, situation: Situation) -> None:
        self.row = row
        self.wording = wording
        self.words = "\n".join([*wording, row.text("application")])
        self.around = around
        self.situation = situation
        self.environment = situation.environment(
            row.entries["environment"] if is_given(row, "environment") else around.environment
        )
        self.inputs: dict[str, float] = {}
        self.assumptions: list[str] = []
        self.evidence = CONFIRMED
        self.is_military = False  # made to a military specification

    def says(self, pattern: str) -> bool:
        return re.search(pattern, self.words, re.IGNORECASE) is not None

    def assume(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)

    def rests_on(self, evidence: str) -> None:
        self.evidence = weakest([self.evidence, evidence])

    def _read(self, node: Node, key: str, header: str) -> float:
        measure = MEASURES[key]
        text = as_text(node, f"'{key}'").text
        if measures.is_range(text) and self.row.literal and not key.startswith("rated"):
            raise ModelError(f"'{text}' is a range, and one value is needed", node.place, "Give the usual one in use.")
        value = measures.in_cell(text, header, measure, node.place)
        value = self.situation.number(node) if value is None else value
        if measure is CELSIUS and not _COLDEST <= value <= _HOTTEST:
            raise ModelError(f"a temperature cannot be {value:g} °C", node.place, "Give it in degrees Celsius.")
        if measure is VOLTS or measure is AMPERES:
            value = abs(value)
        may_be_zero = key in (
            *STRESSES,
            "years",
            "write_cycles",
            "cycles",
            "matings",
            "ohms_per_volt",
            "thermal_resistance",
        )
        if measure is not CELSIUS and not (0 < value < 1e15 or (value == 0 and may_be_zero)):
            raise ModelError(
                f"the {key.replace('_', ' ')} cannot be {value:g}", node.place, "Correct it, or leave it blank."
            )
        if measure is RATIO and value > 3 and "%" not in text + header:
            raise ModelError(f"a ratio of {value:g} may be meant in percent", node.place, "Write it like 0.6 or 60 %.")
        return value

    def given(self, key: str) -> float | None:
        if key not in self.inputs and is_given(self.row, key):
            header = self.row.text(HEADER + key, " " * self.row.literal)
            self.inputs[key] = self._read(self.row.entries[key], key, header)
        return self.inputs.get(key)

    def stated(self, key: str) -> float | None:
        """In its column, or else among the words that describe the part, as a rating often is."""
        if self.given(key) is None and (value := self._in_words(key)):
            self.inputs[key] = value
        return self.inputs.get(key)

    def _in_words(self, key: str) -> float | None:
        wording = self.wording
        texts = (wording.value, wording.name, wording.description, wording.type)
        found = next(filter(None, (measures.in_words(text, MEASURES[key]) for text in texts)), [])
        if (
            key == "rated_voltage"
            and len(set(found)) > 1
            and (self.says("cap|конденс") or self._in_words("capacitance"))
        ):
            self.assume(LEAST_RATING)
            return min(found)
        if key == "capacitance" and not found:
            farads = measures.marked_value(wording.value or wording.name, "pnuµμ")
            return None if farads is None else farads * 1e6
        return found[0] if found else None

    def value(self, key: str, usual: float, noun: str = "") -> float:
        """What is stated, or else the usual value, as an assumption."""
        found = self.stated(key) if MEASURES[key] in _UNITS and key not in LOADS else self.given(key)
        if found is None:
            self.assume(f"{noun or 'its ' + key.replace('_', ' ') + ' is'} {usual:g}{_UNITS.get(MEASURES[key], '')}")
            found = self.inputs[key] = usual
        return found

    def rated_power_of_resistor(self) -> float:
        size = re.search(rf"(?<!\d)({'|'.join(_CHIP_WATTS)})(?!\d|metric)", self.words, re.IGNORECASE)
        return self.value("rated_power", _CHIP_WATTS[size[1]] if size else 0.25)

    def dissipation_of_resistor(self) -> float | None:
        """From its power, or else from its voltage or current and its resistance."""
        if (power := self.given("power")) is not None:
            return power
        volts = self.given("voltage")
        amperes = self.given("current")
        if volts is None and amperes is None:
            return None
        label = self.wording.value or self.wording.name
        plain = re.match(r"(\d+(?:\.\d+)?) ?(?:$|Ω|(?i:ohm)|Ом)", label)
        ohms = float(plain[1]) if plain else measures.marked_value(label, "RrkKкMМm")
        if volts is not None and amperes is not None:
            self.inputs["power"] = volts * amperes
        elif ohms:
            self.inputs["power"] = (
                amperes**2 * ohms if volts is None and amperes is not None else (volts or 0) ** 2 / ohms
            )
        return self.inputs.get("power")

    def known_ratio(self, load: str, is_main: bool = True) -> float | None:
        """Applied over rated, as far as the row tells. A ratio without a name is that of the part's main load."""
        own = self.given(f"{load}_stress")
        if own is None and is_main:
            own = self.given("stress")
        if own is not None:
            return own
        applied = self.given(load)
        if load == "voltage" and (alternating := self.given("ac_voltage")) is not None:
            applied = (applied or 0) + 2**0.5 * alternating
        rated = None if applied is None else self.stated(f"rated_{load}")
        return None if applied is None or rated is None else applied / rated

    def ratio(self, load: str) -> float:
        found = self.known_ratio(load)
        if found is None:
            if self.given(load) is not None:
                self.assume(NO_RATING)
            self.assume(f"its {load} is {100 * _USUAL_STRESS:g} % of its rating")
            found = _USUAL_STRESS
        self.inputs[f"{load}_stress"] = found
        return found

    def _outside(self) -> float:
        """The ambient temperature: the row's, the prediction's, or that which the parts count assumes."""
        own = self.given("ambient_temperature")
        if own is None and self.around.temperature is not None:
            own = self._read(self.around.temperature, "ambient_temperature", "")
        if own is None:
            self.assume("the temperature around it is that of the parts count for its environment")
            own = _AMBIENT[self.environment]
        self.inputs["ambient_temperature"] = own
        return own

    def _first_given(self, *keys: str) -> float | None:
        return next((value for value in map(self.given, keys) if value is not None), None)

    def ambient(self, rise: float = 0.0, rise_factor: float = 1.0) -> float:
        """For a passive part: its own temperature, or the ambient one plus the usual `rise` if none is given."""
        own = self._first_given("part_temperature", "case_temperature", "junction_temperature")
        if own is None:
            given_rise = self.given("temperature_rise")
            if given_rise is None and rise:
                self.assume(f"it is {rise:g} K hotter than the air around it")
            own = self._outside() + (rise if given_rise is None else rise_factor * given_rise)
        self.inputs["part_temperature"] = own
        return own

    def case(self) -> float:
        return self.ambient(_CASE_RISE)

    def junction(self) -> float:
        found = self.given("junction_temperature")
        if found is None:
            found = self.inputs["junction_temperature"] = self._worked_out_junction()
        return found

    def _worked_out_junction(self) -> float:
        rise = self.given("temperature_rise")
        resistance = self.given("thermal_resistance")
        power = self.given("power")
        if rise is None and resistance is not None and power is not None:
            rise = resistance * power
        own = self.given("part_temperature")
        case = self.given("case_temperature")
        if rise is not None:
            below = self._first_given("case_temperature", "part_temperature")
            if below is None:
                self.assume("its rise of temperature is that from the air to the junction")
            return (self._outside() if below is None else below) + rise
        if power is not None:
            self.assume("its power adds no heat, for lack of a thermal resistance")
        if own is not None and case is None:
            self.assume("its temperature is that of the junction")
            return own
        rise = _JUNCTION_RISE + _CASE_RISE * (case is None)
        self.assume(f"its junction is {rise} K hotter than {'the air around it' if case is None else 'its case'}")
        return (self._outside() if case is None else case) + rise

    def pins(self, usual: int) -> float:
        """From its column, or from a package such as LQFP-64 or SOT-23-5."""
        packages = "[a-z]{0,3}(?:qf[npj]|ss?op|soic|so|dfn|son|bga|lga|pga|plcc|lcc|dip|dil|csp)"
        patterns = (
            r"(\d{1,4})[ -]?(?:pins?|leads?)\b",
            r"[a-z]\d+P\d+(?:X\d+)+-(\d{1,4})",  # IPC-7351 has the pitch first, and the pins last
            r"[a-z]\d+W\d+P\d+L\d+H\d+Q(\d{1,3})",
            r"BGA(\d{1,4})[CN]\d+P",
            r"(?:sot[ -]?(?:23|223)|sc[ -]?70|to[ -]?\d+)-(\d)(?!\d)",
            rf"(?<![a-z]){packages}[ _-]?(\d{{1,4}})(?![\d.]|[pw]\d)",
            rf"(?<![\w.])(\d{{1,4}})[ -]?{packages}",
        )
        found = next(filter(None, (re.search(pattern, self.words, re.IGNORECASE) for pattern in patterns)), None)
        if self.given("pins") is None and found and int(found[1]):
            self.inputs["pins"] = int(found[1])
        elif self.given("pins") is None and self.says(r"sot[ -]?(23|223|89)|to[ -]?(92|220|252|263)"):
            self.inputs["pins"] = 3
        return self.value("pins", usual, "its pins are")
