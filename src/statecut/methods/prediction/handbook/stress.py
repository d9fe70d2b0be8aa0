"""The part-stress models. Each gives a base rate in FPMH, and its factors apart from that of quality."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from statecut.errors import ModelError
from statecut.methods.prediction.handbook import stress_tables as tables
from statecut.methods.prediction.handbook.choosing import memory_bits
from statecut.methods.prediction.handbook.data import DOUBTFUL, ONE_SOURCE, PartKind
from statecut.methods.prediction.handbook.operating import Operating

_BOLTZMANN = 8.617e-5  # eV / K
_USUAL_WINDING_RISE = 10


class Stressed(NamedTuple):
    """The rate is the base times the factors. A microcircuit's base is a sum, whose pieces are its `terms`."""

    base: float
    factors: Mapping[str, float]
    terms: Mapping[str, float] = {}


def _heated(heat: float, celsius: float, reference: float = 298) -> float:
    return math.exp(-heat * (1 / (celsius + 273) - 1 / reference))


def _arrhenius(energy: float, celsius: float, reference: float = 298) -> float:
    return _heated(energy / _BOLTZMANN, celsius, reference)


def _in_band(bands: Sequence[tuple[float, float]], value: float) -> float:
    return next(factor for most, factor in bands if value <= most)


def learning_factor(part: Operating) -> float:
    """Of a microcircuit, by the years that it has been in production."""
    years = part.value("years", 2, "its years in production are at least")
    if years <= 0.1:
        part.rests_on(ONE_SOURCE)
        return 2.0
    return 1.0 if years >= 2 else 0.01 * math.exp(5.35 - 0.35 * years)


def _microcircuit(name: str, part: Operating, environment: float) -> Stressed:
    """(C1 πT + C2 πE + wear of an EEPROM) πL."""
    die = tables.DIES[name]
    junction = part.junction()
    package = next((each for each in tables.PACKAGES if part.says(each.words)), None)
    if package is None:
        part.assume("its package is not hermetic")
        package = tables.PACKAGES[0]
    if name == "mos_pla_2k":  # the sources differ on where this band ends
        part.rests_on(DOUBTFUL)
    terms = {
        "C1": die.complexity,
        "pi_T": 0.1 * _arrhenius(die.energy, junction),
        "C2": package.factor * part.pins(die.pins) ** package.power,
        "pi_E": environment,
    }
    if name.startswith("mos_prom") and (part.given("write_cycles") is not None or part.says("eeprom|flash|flotox")):
        terms["lambda_cyc"] = _wear(name, part, junction)
    base = terms["C1"] * terms["pi_T"] + terms["C2"] * environment + terms.get("lambda_cyc", 0)
    return Stressed(base, {"pi_L": learning_factor(part)}, terms)


def _wear(name: str, part: Operating, junction: float) -> float:
    """A1 B1 πECC of a Flotox EEPROM, for a life of 10,000 h."""
    cycles = part.value("write_cycles", 100, "its write cycles in all its life are")
    wear = 6.817e-6 * cycles
    if 7000 < cycles <= 15_000:  # the one band of the handbook's table that is known
        part.rests_on(ONE_SOURCE)
        wear = 0.10
    largest = tables.MEMORY_BITS[name.rpartition("_")[2]]
    bits = min(part.given("size") or memory_bits(part.words.lower()) or largest, largest)
    size = math.sqrt(bits / 16_000) * _arrhenius(0.15, junction, reference=333)
    has_correction = part.says(r"hamming|(?<!no )(?<!without )\becc\b")
    return wear * size * (0.68 if part.says("redundant cell") else 0.72 if has_correction else 1)


def _diode(name: str, part: Operating, environment: float) -> Stressed:
    diode = tables.DIODES[name]
    stress = part.ratio("voltage") if diode.has_voltage_factor else None
    factors = {
        "pi_T": _heated(diode.heat, part.junction()),
        "pi_S": 1.0 if stress is None else 0.054 if stress <= 0.3 else stress**2.43,
        "pi_C": 2.0 if part.says("spring") else 1.0,
        "pi_E": environment,
    }
    junctions = part.value("junctions", 4, "its junctions are") if name == "diode_stack" else 1
    return Stressed(diode.base * junctions, factors)


def _application(part: Operating) -> float:
    if part.says("switching|ключ"):
        return 0.7
    if not part.says("linear|amplif"):
        part.assume("it works linearly, and does not only switch")
    return 1.5


def _bipolar(name: str, part: Operating, environment: float) -> Stressed:
    watts = part.value("rated_power", 50 if name == "bipolar_power" else 0.5)
    factors = {
        "pi_T": _heated(2114, part.junction()),
        "pi_A": _application(part),
        "pi_R": 0.43 if watts <= 0.1 else watts**0.37,
        "pi_S": 0.045 * math.exp(3.1 * part.ratio("voltage")),
        "pi_E": environment,
    }
    return Stressed(0.00074, factors)


def _fet(name: str, part: Operating, environment: float) -> Stressed:
    is_large = part.says(r"power|to.?(220|247|252|263)|d2?pak")
    watts = part.value("rated_power", 50 if is_large else 1)
    by_power = next((factor for least, factor in tables.POWER_FETS if watts >= least), None)
    if by_power:
        part.rests_on(ONE_SOURCE)
    factors = {"pi_T": _heated(1925, part.junction()), "pi_A": by_power or _application(part), "pi_E": environment}
    return Stressed(tables.FETS[name], factors)


def _thyristor(name: str, part: Operating, environment: float) -> Stressed:
    stress = part.ratio("voltage")
    factors = {
        "pi_T": _heated(3082, part.junction()),
        "pi_R": part.value("rated_current", 1) ** 0.4,
        "pi_S": 0.1 if stress <= 0.3 else stress**1.9,
        "pi_E": environment,
    }
    return Stressed(0.0022, factors)


def _optoelectronic(name: str, part: Operating, environment: float) -> Stressed:
    single, dual = tables.OPTOELECTRONICS[name]
    factors = {"pi_T": _heated(2790, part.junction()), "pi_E": environment}
    return Stressed(dual if part.says(r"\bdual\b") else single, factors)


def _resistor(name: str, part: Operating, environment: float) -> Stressed:
    resistor = tables.RESISTORS[name]
    rated = part.rated_power_of_resistor()
    watts = part.dissipation_of_resistor()
    stress = part.ratio("power")
    watts = stress * rated if watts is None else watts
    if watts < 0.001:
        part.assume("it dissipates 1 mW, the least that the handbook's table has")
    scale, steepness = resistor.curve
    factors = {
        "pi_T": _arrhenius(resistor.energy, part.case()),
        "pi_P": max(watts, 0.001) ** 0.39,
        "pi_S": scale * math.exp(steepness * stress),
        "pi_E": environment,
    }
    return Stressed(resistor.base, factors)


def _capacitor(name: str, part: Operating, environment: float) -> Stressed:
    capacitor = tables.CAPACITORS[name]
    factors = {
        "pi_T": _arrhenius(capacitor.energy, part.ambient()),
        "pi_C": part.value("capacitance", capacitor.usual_microfarads) ** capacitor.size_power,
        "pi_V": 1 + (part.ratio("voltage") / capacitor.knee) ** capacitor.stress_power,
    }
    if name in ("capacitor_tantalum_solid", "capacitor_tantalum_chip"):
        resistance = part.value("ohms_per_volt", 0.1, "the ohms a volt in its circuit are at most")
        factors["pi_SR"] = _in_band(tables.SERIES_RESISTANCE, resistance)
    return Stressed(capacitor.base, {**factors, "pi_E": environment})


def _winding(name: str, part: Operating, environment: float) -> Stressed:
    """The hot spot is 1.1 times the mean rise above the air."""
    if part.given("temperature_rise") is not None:
        part.rests_on(ONE_SOURCE)
    hot_spot = part.ambient(_USUAL_WINDING_RISE, rise_factor=1.1)
    return Stressed(tables.WINDINGS[name], {"pi_T": _arrhenius(0.11, hot_spot), "pi_E": environment})


def _connector(name: str, part: Operating, environment: float) -> Stressed:
    amperes = part.given("current")
    if amperes is not None and part.given("temperature_rise") is None and name != "connector_rf":
        gauge = part.value("wire_gauge", 22)
        thinner = min((each for each in tables.INSERT_HEATING if each >= gauge), default=max(tables.INSERT_HEATING))
        part.inputs["temperature_rise"] = tables.INSERT_HEATING[thinner] * amperes**1.85
    factors = {
        "pi_T": _arrhenius(0.14, part.ambient(5 if name == "connector_rf" else 10)),
        "pi_K": _in_band(tables.MATINGS, part.value("matings", 0.05, "its matings in 1000 h are at most")),
        "pi_E": environment,
    }
    return Stressed(tables.CONNECTORS[name], factors)


def _socket(name: str, part: Operating, environment: float) -> Stressed:
    pins = part.pins(40 if name == "socket_ic" else 8)
    return Stressed(tables.SOCKETS[name], {"pi_P": math.exp((max(pins - 1, 0) / 10) ** 0.39), "pi_E": environment})


def _load_factor(part: Operating) -> float:
    """Of a contact, by its current and by what it switches."""
    softness = 0.2 if part.says(r"\blamp") else 0.4 if part.says("inductive|motor") else 0.8
    if softness == 0.8 and not part.says("resistive"):
        part.assume("its load is resistive")
    return math.exp(min((part.ratio("current") / softness) ** 2, 200))


def _contact_form(part: Operating, usual: str) -> str:
    found = re.search("|".join(tables.CONTACT_FORMS), part.words.upper())
    if found is None:
        part.assume(f"its contacts are {usual}")
    return found[0] if found else usual


def _relay(name: str, part: Operating, environment: float) -> Stressed:
    """The factor of cycling is that of a commercial relay, or with `is_military` that of a specified one."""
    is_hot = part.value("rated_temperature", 85, "its rated temperature in °C is") >= 125
    cycles = part.value("cycles", 10, "its cycles an hour are")
    if part.is_military or cycles < 10:
        part.rests_on(ONE_SOURCE)
    commercial = (cycles / 100) ** 2 if cycles > 1000 else max(cycles / 10, 1)
    factors = {
        "pi_L": _load_factor(part),
        "pi_C": tables.CONTACT_FORMS[_contact_form(part, "DPDT")],
        "pi_CYC": max(cycles / 10, 0.1) if part.is_military else commercial,
        "pi_F": tables.RELAYS[name],
        "pi_E": environment,
    }
    return Stressed(0.0059 * _arrhenius(0.17 if is_hot else 0.19, part.ambient()), factors)


def _switch(name: str, part: Operating, environment: float) -> Stressed:
    contacts = 1.0
    if name in ("switch_lever", "switch_pushbutton"):
        contacts = part.given("contacts") or tables.CONTACT_COUNTS[_contact_form(part, "SPST")]
    return Stressed(tables.SWITCHES[name], {"pi_L": _load_factor(part), "pi_C": contacts**0.33, "pi_E": environment})


def _crystal(name: str, part: Operating, environment: float) -> Stressed:
    return Stressed(0.013 * part.value("frequency", 50) ** 0.23, {"pi_E": environment})


def _plain(name: str, part: Operating, environment: float) -> Stressed:
    return Stressed(tables.PLAIN_PARTS[name], {"pi_E": environment})


_Model = Callable[[str, Operating, float], Stressed]
_MODELS: dict[str, _Model] = {
    **dict.fromkeys(tables.DIES, _microcircuit),
    **dict.fromkeys(tables.DIODES, _diode),
    **dict.fromkeys(("bipolar_signal", "bipolar_power"), _bipolar),
    **dict.fromkeys(tables.FETS, _fet),
    "thyristor": _thyristor,
    **dict.fromkeys(tables.OPTOELECTRONICS, _optoelectronic),
    **dict.fromkeys(tables.RESISTORS, _resistor),
    **dict.fromkeys(tables.CAPACITORS, _capacitor),
    **dict.fromkeys(tables.WINDINGS, _winding),
    **dict.fromkeys(tables.CONNECTORS, _connector),
    **dict.fromkeys(tables.SOCKETS, _socket),
    **dict.fromkeys(tables.RELAYS, _relay),
    **dict.fromkeys(tables.SWITCHES, _switch),
    "crystal": _crystal,
    **dict.fromkeys(tables.PLAIN_PARTS, _plain),
}


def has_model(kind: PartKind) -> bool:
    return kind.name in _MODELS


def stressed(kind: PartKind, part: Operating) -> Stressed:
    environment = tables.PI_E[kind.family].get(part.environment)
    if environment is None:
        raise no_rate(kind, part)
    try:
        return _MODELS[kind.name](kind.name, part, float(environment))
    except OverflowError:
        raise ModelError("this part's stress is beyond all its models", part.row.place, "Check its units.") from None


def no_rate(kind: PartKind, part: Operating) -> ModelError:
    cause = f"the handbook has no rate for '{kind.title}' in the environment {part.environment}"
    return ModelError(cause, part.row.place, f"Give the row its own rate, or give '{kind.name}' one under 'library'.")
