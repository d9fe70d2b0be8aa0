"""Narrows the class that a row's words suggest to a kind of the handbook. Patterns are written as in `kinds.py`."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from statecut.methods.prediction.handbook.stress_tables import MEMORY_BITS
from statecut.methods.prediction.kinds import compiled


class Choice(NamedTuple):
    """`kind` is None for a part that the handbook lacks, which `lacking` then names and a `stand_in` class serves."""

    kind: str | None
    assumption: str = ""
    lacking: str = ""
    stand_in: str = ""


_CHIP = "<(0201|0402|0603|0805|1206|1210|1812|2010|2512|3216|3528|6032|7343)(?!\\d)|<(smd|smt|chip|mlcc)>|чип"
_LEADED = "<(tht|axial|radial|disc|leaded)>|through hole|выводн|вивідн"
_POWER_PACKAGE = "<to (3|126|218|220|247|252|263)(?!\\d)|<d2?pak|<power>|<igbt|мощн|потужн"
_VARISTOR = "voltage dependent|<vdr>|<rv disc"
_RADIO = "<rf>|<ghz>|microwave|<свч>|<нвч>"
_TANTALUM_CHIP = "<(taj|tps|tcj)[a-ex]\\d{3}[km]|<t(49[1-5]|52[01])[a-z]\\d{3}|<293d\\d{3}"
_SWITCHES = (
    ("<dip>", "switch_dip"),
    ("rocker", "switch_rocker"),
    ("thumb wheel", "switch_thumbwheel"),
    ("thermal|thermostat", "switch_thermal"),
    ("pressure", "switch_pressure"),
    ("<float|liquid|level sw", "switch_level"),
    ("centrifugal", "switch_centrifugal"),
    ("<limit", "switch_limit"),
    ("snap action", "switch_sensitive"),
)

# For each general class: the patterns that narrow it, and last what it is without any.
_RULES: dict[str, tuple[tuple[str, str], ...]] = {
    "resistor_film": (
        (_VARISTOR, "diode_suppressor"),
        ("network|array|<r pack|сборк|збірк", "resistor_network"),
        ("chassis|alumin\\w* hous", "resistor_chassis"),
        ("(wire wound|cement|проволочн|дротян).*(?<![\\d./])[1-9]\\d* ?(w|вт)>|<cement", "resistor_wirewound_power"),
        ("wire wound|проволочн|дротян", "resistor_wirewound"),
        ("composition", "resistor_composition"),
        (_POWER_PACKAGE.replace("<power>|", ""), "resistor_film_power"),
        (_LEADED, "resistor_film_leaded"),
        ("", "resistor_film_chip"),
    ),
    "potentiometer": (
        (_VARISTOR, "diode_suppressor"),
        ("wire wound|проволочн", "potentiometer_wirewound"),
        ("", "potentiometer_composition"),
    ),
    "capacitor_ceramic": (
        ("trimmer|variable|подстроечн", "trimmer_ceramic"),
        (_TANTALUM_CHIP, "capacitor_tantalum_chip"),
        ("<e(eu|ee|ca) ?[a-z\\d]{5}|<u(vr|pw|he|wt|cd)\\d[a-z]\\d{3}", "capacitor_electrolytic"),
        ("<glass>", "capacitor_glass"),
        (_LEADED, "capacitor_ceramic_leaded"),
        ("", "capacitor_ceramic_chip"),
    ),
    "capacitor_aluminium": (
        (_TANTALUM_CHIP, "capacitor_tantalum_chip"),
        ("wet tant|tant\\w* wet|<к52>", "capacitor_tantalum_wet"),
        (f"(?s)^(?=.*(tant|тантал|<к53>))(?=.*({_CHIP}|<eia))", "capacitor_tantalum_chip"),
        ("tant|тантал|<к53>", "capacitor_tantalum_solid"),
        ("", "capacitor_electrolytic"),
    ),
    "diode_switching": (
        ("<pin diode", "diode_pin"),
        ("tunnel", "diode_tunnel"),
        ("current regul", "diode_current_regulator"),
        ("1n4148|1n914|<ll4148|<ba[svw]\\d\\d|switching|signal|импульсн", "diode_signal"),
        ("", "diode_general"),
    ),
    "diode_rectifier": (("fast|<(uf|fr|mur|es|us)[1-5]\\w", "diode_fast_recovery"), ("", "diode_power")),
    "diode_zener": (
        (_VARISTOR, "diode_suppressor"),
        ("<tvs|esd|varistor|<mov>|<sm[abcf]j?\\d|usblc|suppress|варистор|супрессор", "diode_suppressor"),
        ("", "diode_regulator"),
    ),
    "transistor_bipolar": (
        ("unijunction|<ujt>", "unijunction"),
        (_RADIO, "bipolar_rf"),
        (f"{_POWER_PACKAGE}|<(tip|bd|mje?)\\d", "bipolar_power"),
        ("", "bipolar_signal"),
    ),
    "fet_silicon": (("<gaas|phemt", "fet_gaas_small"), (_RADIO, "fet_rf"), ("<jfet", "jfet"), ("", "mosfet")),
    "led": (("laser", "laser_gaas"), ("<ir>|infra red|инфракрасн", "led_infrared"), ("", "led")),
    "inductor": (("variable|tunable|adjustable", "coil_variable"), ("", "coil_fixed")),
    "choke": (("emi filter|feed thr", "filter_ceramic"), ("<lc filter", "filter_lc"), ("", "coil_fixed")),
    "transformer_signal": (
        ("flyback", "transformer_flyback"),
        ("audio", "transformer_audio"),
        (f"balun|{_RADIO}", "transformer_rf"),
        ("switching|smps", "transformer_switching"),
        ("", "transformer_pulse"),
    ),
    "relay": (
        ("solid state|<ssr>|photo mos|твердотельн", "relay_solid_state"),
        ("<reed>|геркон", "relay_reed"),
        ("latch|bistable", "relay_latching"),
        ("contactor|контактор", "relay_contactor"),
        ("thermal|bimetal", "relay_thermal"),
        ("sensitive", "relay_sensitive"),
        ("", "relay_general"),
    ),
    "switch_toggle": (*_SWITCHES, ("", "switch_lever")),
    "switch_button": (*_SWITCHES, ("", "switch_pushbutton")),
    "microswitch": (("limit|end stop", "switch_limit"), ("", "switch_sensitive")),
    "connector_board": (
        ("(ic|dip|pga|plcc)\\W*socket|socket\\W*(ic|dip|pga|plcc)>|<dip \\d+.*socket", "socket_ic"),
        ("circular|<m(8|12)>|38999|<din>", "connector_circular"),
        ("card edge|edge conn|<pcie?>", "connector_card_edge"),
        ("<rj \\d\\d|modular jack|telephone", "connector_telephone"),
        ("rack|<d sub|<db(9|15|25|37)(?!\\d)", "connector_rack"),
        ("", "connector_rectangular"),
    ),
}
_SAME = {
    "potentiometer_wirewound": "potentiometer_wirewound",
    "varactor": "diode_varactor",
    "fet_gaas": "fet_gaas_small",
    "diode_microwave_silicon": "diode_rf_schottky",
    "diode_microwave_multiplier": "diode_varactor",
    "diode_microwave_gaas": "diode_gunn",
    "transistor_microwave": "bipolar_rf",
    "transistor_microwave_power": "bipolar_rf_power",
    "photoresistor": "photodetector",
    "optocoupler": "opto_isolator",
    "optocoupler_thyristor": "opto_isolator",
    "display_led_matrix": "display_alphanumeric",
    "switch_reed": "switch_reed",
    "reed_make": "switch_reed",
    "reed_changeover": "switch_reed",
    "connector_wired": "connector_rectangular",
    "transformer_converter": "transformer_switching",
    "lamp_ac_12v": "lamp_ac",
    "lamp_mains": "lamp_ac",
    "lamp_dc_12v": "lamp_dc",
    "joint_wave": "joint_reflow",
    "meter": "meter_dc",
}
_MEMS = (
    "<mems|<imu>|gyro|acceleromet|magnetomet|baromet|compass|(pressure|humidity|image|motion) sensor|гироскоп|гіроскоп"
    "|акселерометр|<(mpu|icm|iim|bm[ipeagx]|bno|lsm|lis|lps|hmc5|qmc|mmc|adx[lr]|adis|dps|sht|ist|mma|vl53) ?[a-z]?\\d|<ms5\\d{3}"
)
_PROCESSORS = {
    32: "<(stm|gd|ch|at|pic|ef[mr]|esp|apm)32|<at(91)?sam|<sam[cdelsv]\\d|<lpc\\d{3}|<mk[lvwe]?\\d\\d[a-z]|imx|<nrf5[1-4]"
    "|<esp82|<rp2\\d{3}|<tm4c|<tms(570|320)|<xmc\\d|<r7f|<cc(13|26|32)\\d|<am\\d{3}|<s32[kg]|<[ms]pc5|<bcm2|<rk3\\d{3}"
    "|<msp(432|m0)|cortex|<arm\\d*>|risc v|zynq|1986ве",
    16: "<msp430|<(ds)?pic(24|30|33)|<rl78|<r5f1|<mc9s12|<80c?1[89]6",
    8: "<at(x?mega|tiny|89|90)|<avr|<pic1[0-8]|<stm8|80c?[35][12]>|<z80|<efm8|<c8051|<mc9s08|<stc(8|1[25])",
}
_ANY_PROCESSOR = "<(mcu|cpu|soc|dsp)>|micro controller|processor|микро(контрол|процес)|мікро(контрол|процес)"
_SUPERVISOR = "supervisor|reset (ic|circuit|monitor)"
_SIZES = {
    "digital": {"100": 100, "1k": 1000, "3k": 3000, "10k": 10_000, "30k": 30_000, "60k": 60_000},
    "linear": {"100": 100, "300": 300, "1k": 1000, "10k": 10_000},
    "mos_pla": {"500": 500, "2k": 2000, "5k": 5000, "20k": 20_000},
    "bipolar_pla": {"200": 200, "1k": 1000, "5k": 5000},
    "memory": MEMORY_BITS,
}
_LINEAR_SIZES = (
    ("<(adc|dac|codec|pmic|pll)>|converter a|a/d|d/a|<ads1\\d", "10k"),
    ("<buck|<boost|dc.?dc|step (up|down)|switching|charger|driver|sensor|<(tps[56]|mp\\d|drv)", "1k"),
    ("transceiver|supervisor|load switch|<max(232|48|32)|<tja1|<sn65", "300"),
    (
        "op amp|amplif|comparator|regulat|<ldo>|<v?ref|<(lmv?|tl[cv]?|opa|ne|ams|ld|l?78[lm]?|mcp[16])\\d|усилител|стабил",
        "100",
    ),
)
_BIPOLAR = "bipolar|<(ttl|ecl)>|(?<!\\d)[57]4(ls|als|as|s|f)?\\d{2}|<(кр?)?(155|555|1533)[а-я]"
_SMALL_LOGIC = "(?<!\\d)[57]4[a-z]{0,4}\\d|<(cd|hef|mc1)4\\d{3}|<gate>|inverter|buffer|flip flop|multiplexer|shift reg"
_STATED_SIZE = re.compile(r"(?<![\w.])(\d+) ?([kmg]?)[ -]?(gates?|transistors?|bits?|b(?![^\W\d]))")
_MEMORY_NUMBER = re.compile(r"(?<!\d)(?:2[478]|62)[a-z]{0,2}(\d{2,4})(?!\d)")
_SCALES = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30}


def _says(pattern: str, text: str) -> bool:
    return not pattern or compiled(pattern).search(text) is not None


@functools.lru_cache(16384)
def is_more_than_logic(text: str) -> bool:
    """Whether a chip's words make it a processor or a sensor."""
    return any(
        _says(pattern, text) for pattern in (_ANY_PROCESSOR, *_PROCESSORS.values(), _MEMS, "sensor|датчик|<fpga")
    )


@functools.lru_cache(16384)
def choice(general: str, text: str, size: float | None = None) -> Choice:
    """`text` has the row's words in lower case, and `size` the gates, transistors or bits that it states."""
    if general in ("ic_logic", "ic_analog", "ic_rom", "ic_ram"):
        return _chip(general, text, size)
    if general in _RULES:
        return Choice(next(kind for pattern, kind in _RULES[general] if _says(pattern, text)))
    if general == "rectifier_bridge":
        return Choice("diode_power", "a bridge counts as four diodes")
    if general == "display_led":
        return (
            Choice(None, lacking="an OLED display", stand_in=general)
            if "oled" in text
            else Choice("display_alphanumeric")
        )
    if general == "crystal" and _says("<mems|<sit\\d{4}|<saw>", text):
        return Choice(None, lacking="a MEMS or surface-wave resonator", stand_in="sensor")
    if general == "crystal" and _says("oscillator|<[tov]cxo", text):
        return Choice("crystal", "an oscillator counts as its crystal alone")
    return Choice(_SAME.get(general))


def _chip(general: str, text: str, size: float | None) -> Choice:
    text = re.sub(r"\b(for|для) [^\n,;]*", "", text)  # what it serves is another part
    technology = "bipolar" if _says(_BIPOLAR, text) else "mos"
    known_bits = next((bits for bits, pattern in _PROCESSORS.items() if _says(pattern, text)), None)
    if known_bits is None and _says(_MEMS, text):
        return Choice(None, lacking="a MEMS or other integrated sensor", stand_in="sensor")
    if known_bits or (general == "ic_logic" and _says(_ANY_PROCESSOR, text) and not _says(_SUPERVISOR, text)):
        return _processor("bipolar" if "bipolar" in text else "mos", known_bits, text, size)
    if general in ("ic_rom", "ic_ram"):
        return _memory(general, "bipolar" in text, text, size)
    size = size or _stated_size(text, ("gate", "transistor"), 1000)
    if _says("<fpga|<xc[2-7][a-z]|<ice40|<ep[1-5]c|<10(m|cl)\\d|<lfe\\d|<lcmxo|<плис>", text):
        return _banded("mos_digital", "digital", size or 1e9, "gates")
    if _says("<cpld|<xc95|<epm\\d|<(gal|pal|pla|atf)\\d*>", text):
        return _banded(f"{technology}_pla", f"{technology}_pla", size, "gates", usual="5k")
    usual = next((band for pattern, band in _LINEAR_SIZES if _says(pattern, text)), None)
    is_logic = _says(_SMALL_LOGIC, text)
    if (
        general == "ic_analog"
        or _says("<linear>|<ldo>|regulator|op amp", text)
        or (usual in ("300", "1k") and not is_logic)
    ):
        return _banded("linear", "linear", size, "transistors", usual or "1k")
    return _banded(f"{technology}_digital", "digital", size, "gates", "100" if is_logic else "10k")


def _processor(technology: str, known_bits: int | None, text: str, size: float | None) -> Choice:
    stated = re.search(r"(?<![\w.])(8|16|32|64)[ -]?(bit|разр|розр)(?!\w* ?(adc|dac|timer|pwm))", text)
    bits = (size if size and size <= 64 else None) or known_bits or (int(stated[1]) if stated else None)
    if bits is None:
        return Choice(f"{technology}_processor_32", "a processor of unknown width has 32 bits")
    kind = f"{technology}_processor_{next(width for width in (8, 16, 32) if bits <= width or width == 32)}"
    return Choice(kind, "a wider processor takes the handbook's widest row, of 32 bits" if bits > 32 else "")


def _memory(general: str, is_bipolar: bool, text: str, size: float | None) -> Choice:
    if is_bipolar:
        stem = "bipolar_rom" if general == "ic_rom" else "bipolar_sram"
    elif general == "ic_rom":
        stem = "mos_rom" if _says("mask", text) else "mos_prom"
    else:
        stem = "mos_dram" if _says("dram|<(lp)?ddr", text) else "mos_sram"
    return _banded(stem, "memory", size or memory_bits(text), "bits", usual="1m")


def memory_bits(text: str) -> float | None:
    """As the words state them, or a part number such as 24LC256 or W25Q32."""
    if organised := re.search(r"(?<![\w.])(\d+) ?([kmg]) ?[x×] ?(\d+)", text):
        return float(int(organised[1]) * _SCALES[organised[2]] * int(organised[3]))
    if stated := _stated_size(text, ("bit",), 1024):
        return stated
    if flash := re.search(r"25[qlx][a-z]?(\d{2,3})", text):
        return int(flash[1]) * 2.0**20
    if (numbered := _MEMORY_NUMBER.search(text)) and int(numbered[1]).bit_count() == 1:
        return int(numbered[1]) * 2.0**10
    bare = re.search(r"(?<![\w.])(\d+)([km])(?![\w])", text)
    return _stated_size(text, ("b",), 1024) or (int(bare[1]) * _SCALES[bare[2]] if bare else None)


def _stated_size(text: str, nouns: tuple[str, ...], thousand: int) -> float | None:
    for found in _STATED_SIZE.finditer(text):
        if found[3].startswith(nouns) and (found[2] or not found[3].startswith("b")):
            return float(int(found[1]) * thousand ** " kmg".index(found[2] or " "))
    return None


def _banded(stem: str, scale: str, size: float | None, noun: str, usual: str = "") -> Choice:
    bands = _SIZES[scale]
    if size is None:
        return Choice(f"{stem}_{usual}", f"it has up to {bands[usual]:,} {noun}")
    band = next((name for name, most in bands.items() if size <= most), None)
    if band is None:
        largest = list(bands)[-1]
        return Choice(f"{stem}_{largest}", f"it is beyond the handbook's largest row, of {bands[largest]:,} {noun}")
    return Choice(f"{stem}_{band}")
