"""The constants of the part-stress models. Rates are in FPMH, and activation energies in eV."""

from __future__ import annotations

from typing import NamedTuple

from statecut.methods.prediction.handbook.data import ENVIRONMENTS


def _by_environment(*factors: float) -> dict[str, float]:
    return dict(zip(ENVIRONMENTS, factors))


_SEMICONDUCTORS = _by_environment(1, 6, 9, 9, 19, 13, 29, 20, 43, 24, 0.5, 14, 32, 320)
_MAGNETICS = _by_environment(1, 6, 12, 5, 16, 6, 8, 7, 9, 24, 0.5, 13, 34, 610)
PI_E = {
    "microcircuit": _by_environment(0.5, 2, 4, 4, 6, 4, 5, 5, 8, 8, 0.5, 5, 12, 220),
    **dict.fromkeys(("diode", "transistor", "thyristor"), _SEMICONDUCTORS),
    "optoelectronic": _by_environment(1, 2, 8, 5, 12, 4, 6, 6, 8, 17, 0.5, 9, 24, 450),
    "resistor": _by_environment(1, 4, 16, 12, 42, 18, 23, 31, 43, 63, 0.5, 37, 87, 1728),
    "capacitor": _by_environment(1, 10, 20, 7, 15, 12, 15, 25, 30, 40, 0.5, 20, 50, 570),
    **dict.fromkeys(("transformer", "inductor"), _MAGNETICS),
    "relay": _by_environment(1, 2, 15, 8, 27, 7, 9, 11, 12, 46, 0.5, 25, 66),
    "solid_state_relay": _by_environment(1, 3, 12, 6, 17, 12, 19, 21, 32, 23, 0.4, 12, 33, 590),
    "switch": _by_environment(1, 3, 18, 8, 29, 10, 18, 13, 22, 46, 0.5, 25, 67, 1200),
    "connector": _by_environment(1, 1, 8, 5, 13, 3, 5, 8, 12, 19, 0.5, 10, 27, 490),
    "socket": _by_environment(1, 3, 14, 6, 18, 8, 12, 11, 13, 25, 0.5, 14, 36, 650),
    "connection": _by_environment(1, 2, 7, 4, 11, 4, 6, 6, 8, 16, 0.5, 9, 24, 420),
    "crystal": _by_environment(1, 3, 10, 6, 16, 12, 17, 22, 28, 23, 0.5, 13, 32, 500),
    "fuse": _by_environment(1, 2, 8, 5, 11, 9, 12, 15, 18, 16, 0.9, 10, 21, 230),
}


class Die(NamedTuple):
    """`pins` are those that the parts count assumes."""

    complexity: float
    energy: float
    pins: int


def _dies(
    stem: str, bands: str, energy: float, complexities: tuple[float, ...], pins: tuple[int, ...]
) -> dict[str, Die]:
    rows = zip(bands.split(), complexities, pins, strict=True)
    return {f"{stem}_{band}": Die(complexity, energy, count) for band, complexity, count in rows}


_GATES = "100 1k 3k 10k 30k 60k"
_GATE_PINS = (16, 24, 40, 128, 180, 224)
_BITS = "16k 64k 256k 1m"
_ROM_PINS = (24, 28, 28, 40)
_RAM_PINS = (18, 22, 24, 28)
DIES = {
    **_dies("bipolar_digital", _GATES, 0.4, (0.0025, 0.005, 0.01, 0.02, 0.04, 0.08), _GATE_PINS),
    **_dies("mos_digital", _GATES, 0.35, (0.01, 0.02, 0.04, 0.08, 0.16, 0.29), _GATE_PINS),
    **_dies("linear", "100 300 1k 10k", 0.65, (0.01, 0.02, 0.04, 0.06), (14, 18, 24, 40)),
    **_dies("bipolar_pla", "200 1k 5k", 0.4, (0.01, 0.021, 0.042), (16, 24, 40)),
    **_dies("mos_pla", "500 2k 5k 20k", 0.35, (0.00085, 0.0017, 0.0034, 0.0068), _ROM_PINS),
    **_dies("bipolar_processor", "8 16 32", 0.4, (0.06, 0.12, 0.24), (40, 64, 128)),
    **_dies("mos_processor", "8 16 32", 0.35, (0.14, 0.28, 0.56), (40, 64, 128)),
    **_dies("mos_rom", _BITS, 0.6, (0.00065, 0.0013, 0.0026, 0.0052), _ROM_PINS),
    **_dies("mos_prom", _BITS, 0.6, (0.00085, 0.0017, 0.0034, 0.0068), _ROM_PINS),
    **_dies("mos_dram", _BITS, 0.6, (0.0013, 0.0025, 0.005, 0.01), _RAM_PINS),
    **_dies("mos_sram", _BITS, 0.6, (0.0078, 0.016, 0.031, 0.062), _RAM_PINS),
    **_dies("bipolar_rom", _BITS, 0.6, (0.0094, 0.019, 0.038, 0.075), _ROM_PINS),
    **_dies("bipolar_sram", _BITS, 0.6, (0.0052, 0.011, 0.021, 0.042), _ROM_PINS),
}
MEMORY_BITS = {"16k": 2**14, "64k": 2**16, "256k": 2**18, "1m": 2**20}


class Package(NamedTuple):
    """C2 is the `factor` times the pins to the `power`. `words` is a pattern."""

    words: str
    factor: float
    power: float


PACKAGES = (
    Package(r"non.?hermetic|plastic", 3.6e-4, 1.08),
    Package(r"glass|cerdip", 9.0e-5, 1.51),
    Package(r"flat.?pack", 3.0e-5, 1.82),
    Package(r"metal can|\bto.?(5|39|99|100)\b", 3.0e-5, 2.01),
    Package(r"hermetic|ceramic|\bc(dip|qfp|pga|lcc)", 2.8e-4, 1.08),
)


class Diode(NamedTuple):
    base: float
    heat: float  # b in exp(-b (1 / T - 1 / 298))
    has_voltage_factor: bool


DIODES = {
    "diode_general": Diode(0.0038, 3091, True),
    "diode_signal": Diode(0.0010, 3091, True),
    "diode_fast_recovery": Diode(0.025, 3091, True),
    "diode_power": Diode(0.0030, 3091, True),
    "diode_stack": Diode(0.0050, 3091, True),
    "diode_suppressor": Diode(0.0013, 3091, False),
    "diode_current_regulator": Diode(0.0034, 1925, False),
    "diode_regulator": Diode(0.0020, 1925, False),
}
FETS = {"mosfet": 0.012, "jfet": 0.0045}
POWER_FETS = ((250, 10), (50, 8), (5, 4), (2, 2))  # the watts from which each factor holds
# The base rate of a single device, and of a dual one.
OPTOELECTRONICS = {
    "photodetector": (0.0055, 0.0055),
    "phototransistor": (0.0055, 0.0055),
    "photodiode": (0.0040, 0.0040),
    "led_infrared": (0.0013, 0.0013),
    "led": (0.00023, 0.00023),
    "isolator_diode": (0.0025, 0.0033),
    "opto_isolator": (0.013, 0.017),
    "isolator_resistor": (0.0064, 0.0086),
}


class Resistor(NamedTuple):
    """The stress factor is `curve[0]` × exp(`curve[1]` × S)."""

    base: float
    energy: float
    curve: tuple[float, float]


_CURVE_A = (0.71, 1.1)
_CURVE_B = (0.54, 2.04)
_FLAT = (1.0, 0.0)
RESISTORS = {
    "resistor_composition": Resistor(0.0017, 0.2, _CURVE_B),
    "resistor_film_leaded": Resistor(0.0037, 0.08, _CURVE_A),
    "resistor_film_chip": Resistor(0.0037, 0.08, _CURVE_A),
    "resistor_film_power": Resistor(0.0037, 0, _CURVE_A),
    "resistor_network": Resistor(0.0019, 0.2, _FLAT),
    "resistor_wirewound": Resistor(0.0024, 0.08, _CURVE_A),
    "resistor_wirewound_power": Resistor(0.0024, 0.08, _CURVE_B),
    "resistor_chassis": Resistor(0.0024, 0.08, _CURVE_B),
    "thermistor": Resistor(0.0019, 0, _FLAT),
    "potentiometer_wirewound": Resistor(0.0024, 0.08, _CURVE_A),
    "potentiometer_semi_precision": Resistor(0.0024, 0.2, _CURVE_A),
    "potentiometer_composition": Resistor(0.0037, 0.08, _CURVE_A),
    "potentiometer_film": Resistor(0.0037, 0.2, _CURVE_A),
}


class Capacitor(NamedTuple):
    """The factors are µF to the `size_power`, and 1 + (S / `knee`) to the `stress_power`."""

    base: float
    energy: float
    size_power: float
    knee: float
    stress_power: float
    usual_microfarads: float


CAPACITORS = {
    "capacitor_paper": Capacitor(0.00037, 0.15, 0.09, 0.6, 5, 0.1),
    "capacitor_film": Capacitor(0.00051, 0.15, 0.09, 0.6, 5, 0.1),
    "capacitor_mica": Capacitor(0.00076, 0.35, 0.09, 0.6, 10, 0.001),
    "capacitor_glass": Capacitor(0.00076, 0.35, 0.09, 0.6, 10, 0.001),
    "capacitor_ceramic_leaded": Capacitor(0.00099, 0.35, 0.09, 0.6, 3, 0.1),
    "capacitor_ceramic_chip": Capacitor(0.0020, 0.35, 0.09, 0.6, 3, 0.1),
    "capacitor_tantalum_solid": Capacitor(0.00040, 0.15, 0.23, 0.6, 17, 10),
    "capacitor_tantalum_wet": Capacitor(0.00040, 0.15, 0.23, 0.6, 17, 100),
    "capacitor_tantalum_chip": Capacitor(0.00005, 0.15, 0.23, 0.6, 17, 10),
    "capacitor_electrolytic": Capacitor(0.00012, 0.35, 0.23, 0.6, 5, 100),
    "trimmer_ceramic": Capacitor(0.0079, 0.15, 0.09, 0.5, 3, 3e-5),
    "trimmer_piston": Capacitor(0.0060, 0.35, 0.09, 0.5, 3, 3e-5),
    "trimmer_air": Capacitor(0.0000072, 0.35, 0.09, 0.5, 3, 3e-5),
    "capacitor_vacuum": Capacitor(0.0060, 0.15, 0.09, 0.5, 3, 3e-5),
}
SERIES_RESISTANCE = (
    (0.1, 3.3),
    (0.2, 2.7),
    (0.4, 2.0),
    (0.6, 1.3),
    (0.8, 1.0),
    (float("inf"), 0.66),
)  # up to ohms a volt
WINDINGS = {
    "transformer_flyback": 0.0054,
    "transformer_audio": 0.014,
    "transformer_pulse": 0.022,
    "transformer_power": 0.049,
    "transformer_rf": 0.13,
    "coil_fixed": 0.000030,
    "coil_variable": 0.000050,
}
CONNECTORS = {
    "connector_circular": 0.0010,
    "connector_card_edge": 0.040,
    "connector_hexagonal": 0.15,
    "connector_rack": 0.021,
    "connector_rectangular": 0.046,
    "connector_rf": 0.00041,
    "connector_telephone": 0.0075,
    "connector_power": 0.0070,
    "connector_triaxial": 0.0036,
}
INSERT_HEATING = {32: 3.256, 30: 2.856, 28: 2.286, 24: 1.345, 22: 0.989, 20: 0.640, 18: 0.429, 16: 0.274, 12: 0.100}
MATINGS = ((0.05, 1.0), (0.5, 1.5), (5, 2.0), (50, 3.0), (float("inf"), 4.0))  # up to so many in 1000 h
SOCKETS = {"socket_ic": 0.00064, "socket_relay": 0.037, "socket_transistor": 0.0051, "socket_tube": 0.011}
CONTACT_FORMS = {
    "SPST": 1,
    "DPST": 1.5,
    "SPDT": 1.75,
    "3PST": 2,
    "4PST": 2.5,
    "DPDT": 3,
    "3PDT": 4.25,
    "4PDT": 5.5,
    "6PDT": 8,
}
CONTACT_COUNTS = {"SPST": 1, "DPST": 2, "SPDT": 2, "3PST": 3, "4PST": 4, "DPDT": 4, "3PDT": 6, "4PDT": 8, "6PDT": 12}
# The factor of the use and the construction that the parts count assumes for each.
RELAYS = {
    "relay_general": 5,
    "relay_sensitive": 10,
    "relay_reed": 6,
    "relay_thermal": 10,
    "relay_latching": 5,
    "relay_contactor": 5,
}
SWITCHES = {
    "switch_centrifugal": 3.4,
    "switch_dip": 0.00012,
    "switch_limit": 4.3,
    "switch_level": 2.3,
    "switch_microwave": 1.7,
    "switch_pressure": 2.8,
    "switch_pushbutton": 0.10,
    "switch_reed": 0.0010,
    "switch_rocker": 0.023,
    "switch_rotary": 0.11,
    "switch_sensitive": 0.49,
    "switch_thermal": 0.031,
    "switch_thumbwheel": 0.18,
    "switch_lever": 0.10,
}
# Those whose rate depends only on quality and environment.
PLAIN_PARTS = {
    "relay_solid_state": 0.029,
    "fuse": 0.010,
    "joint_hand": 0.0013,
    "joint_hand_wrapped": 0.000070,
    "joint_crimp": 0.00026,
    "joint_weld": 0.000015,
    "joint_wrap": 0.0000068,
    "joint_clip": 0.00012,
    "joint_reflow": 0.000069,
    "joint_spring": 0.17,
    "terminal_block": 0.062,
}
