"""The parts count: kinds, quality, evidence, and its place in the one model."""

import csv
import math

import pytest

import statecut
from statecut.methods.prediction.handbook.data import ENVIRONMENTS, part_kinds
from tests.support import ROOT, close, only

SOURCE = ROOT.parent / "shared" / "data" / "mil217f"
SHIPPED = ROOT / "src" / "statecut" / "methods" / "prediction" / "handbook"
PROCESSOR = {"designators": "U1", "value": "STM32F405RGT6"}


def design(*parts, sections=None, **keys):
    prediction = {"method": "mil-hdbk-217f", "environment": "GF", "parts": list(parts), **keys}
    return statecut.build(prediction=prediction, **(sections or {}))


def predict(*parts, **keys):
    return statecut.analyze(design(*parts, **keys))


def fpmh(*parts, **keys):
    return predict(*parts, **keys).prediction.failure_rate * 1e6


@pytest.mark.skipif(not SOURCE.is_dir(), reason="the collated figures are not in ../shared/data/mil217f")
@pytest.mark.parametrize("name", ["parts_count.csv", "quality.csv", "failure_modes.csv"])
def test_the_shipped_figures_are_the_collated_ones(name):
    source, shipped = (
        list(csv.DictReader((each / name).read_text("utf-8").splitlines())) for each in (SOURCE, SHIPPED)
    )
    assert [{key: row[key] for key in source[0]} for row in shipped] == source


@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_every_kind_has_its_row_in_every_environment(environment):
    kinds = [kind for kind in part_kinds().values() if environment in kind.rates]
    rows = predict(*({"class": kind.name, "quality": 1} for kind in kinds), environment=environment).prediction.parts
    assert [row.rate * 1e6 for row in rows] == close([kind.rates[environment] for kind in kinds])


@pytest.mark.parametrize(
    ("designator", "words", "kind"),
    [
        ("U1", "STM32F405RGT6", "mos_processor_32"),
        ("U1", "ATmega328P-AU", "mos_processor_8"),
        ("U1", "PIC18F4550", "mos_processor_8"),
        ("U1", "MSP430G2553", "mos_processor_16"),
        ("U1", "LPC1768FBD100", "mos_processor_32"),
        ("U1", "MCU 8-bit with 12-bit ADC", "mos_processor_8"),
        ("U1", "74HC595", "mos_digital_100"),
        ("U1", "SN74LS00N", "bipolar_digital_100"),
        ("U1", "XC7A35T", "mos_digital_60k"),
        ("U1", "LM358", "linear_100"),
        ("U1", "TJA1050 CAN transceiver", "linear_300"),
        ("U1", "24LC256", "mos_prom_256k"),
        ("U1", "AT24C02", "mos_prom_16k"),
        ("U1", "W25Q128JV", "mos_prom_1m"),
        ("U1", "SRAM 8K x 8", "mos_sram_64k"),
        ("U1", "PC817", "opto_isolator"),
        ("U1", "MPU-6050", "sensor"),
        ("U1", "BMP280", "sensor"),
        ("R1", "10k 0603", "resistor_film_chip"),
        ("R1", "0R1 wirewound 5W", "resistor_wirewound_power"),
        ("RN1", "4x10k resistor array", "resistor_network"),
        ("C1", "100n 0402", "capacitor_ceramic_chip"),
        ("C1", "10uF tantalum 3216", "capacitor_tantalum_chip"),
        ("C1", "470uF 25V", "capacitor_electrolytic"),
        ("D1", "1N4148", "diode_signal"),
        ("D1", "SS34 Schottky", "diode_power"),
        ("D1", "SMBJ24A", "diode_suppressor"),
        ("D1", "BZX84 zener", "diode_regulator"),
        ("D1", "LED red", "led"),
        ("Q1", "BC847", "bipolar_signal"),
        ("Q1", "IRLZ44N MOSFET", "mosfet"),
        ("L1", "10uH", "coil_fixed"),
        ("Y1", "8MHz", "crystal"),
        ("K1", "solid state relay", "relay_solid_state"),
        ("J1", "RJ45", "connector_telephone"),
        ("BT1", "CR2032", "battery"),
        ("SW1", "Float switch", "switch_level"),
        ("SW1", "SWITCH SNAP ACTION SPDT", "switch_sensitive"),
        ("U1", "IS62WV12816 IC SRAM 2MBIT", "mos_sram_1m"),
        ("U1", "TPS3839 Microprocessor supervisor", "linear_300"),
        ("U1", "AMS1117-3.3 LDO regulator for MCU", "linear_100"),
        ("U1", "LM358 Op amp for ADC input", "linear_100"),
        ("RV1", "Voltage dependent resistor", "diode_suppressor"),
        ("C1", "TAJB106K016RNJ", "capacitor_tantalum_chip"),
        ("C1", "EEU-FR1V471", "capacitor_electrolytic"),
    ],
)
def test_the_kind_of_a_row(designator, words, kind):
    assert predict({"designators": designator, "value": words}).prediction.parts[0].part_class == kind


@pytest.mark.parametrize(
    ("quality", "factors"),
    [
        (None, [10, 10, 8]),
        ("military", [1, 3, 1]),
        ({"microcircuit": "B-1", "resistor": "R"}, [2, 0.1, 8]),
        ({"microcircuit": "80 points", "diode": 1.7}, [2 + 87 / 80, 10, 1.7]),
    ],
)
def test_quality(quality, factors):
    parts = [PROCESSOR, {"designators": "R1"}, {"designators": "D1", "value": "1N4148"}]
    expected = sum(rate * factor for rate, factor in zip([0.34, 0.016, 0.0075], factors))
    assert fpmh(*parts, quality=quality) == close(expected)


def test_evidence_is_summed_and_a_doubtful_row_can_be_replaced():
    parts = [PROCESSOR, {"designators": "F1"}, {"designators": "C1", "value": "1n 0603"}]
    parts += [{"designators": "U2", "value": "ICM-42688"}, {"designators": "U3", "value": "BMI270", "rate": "50 FIT"}]
    result = predict(*parts)
    rates = {"confirmed": 3.4, "computed": 0.53, "doubtful": 0.02, "stand-in": 0.5, "the user's": 0.05}
    assert result.prediction.handbook.evidence == close({mark: rate / 4.5 for mark, rate in rates.items()})
    assert result.prediction.handbook.unconfirmed_share == close(1.05 / 4.5)
    warnings = "\n".join(result.warnings)
    assert "doubtful rows" in warnings
    assert "U2 (a MEMS or other integrated sensor)" in warnings
    library = [{"class": "fuse", "GF": "0.01 FPMH"}, {"class": "mos_processor_32", "base_rate": "0.1 FPMH"}]
    replaced = predict(*parts, library=library)
    assert replaced.prediction.failure_rate == close(2.09e-6)
    assert "doubtful" not in "\n".join(replaced.warnings)
    assert fpmh({"designators": "F1"}, library=library, environment="GM") == close(part_kinds()["fuse"].rates["GM"])


def test_the_environment_follows_phases_variants_and_sweeps():
    sections = {
        "time_unit": "d",
        "parameters": {"aloft": "AIC"},
        "phases": {"parked": "20 h", "flying": "4 h"},
        "components": {"computer": {"rate": "predicted(system)"}},
        "hazards": {"h": "computer"},
        "variants": {"fighter": {"parameters": {"aloft": "AUF"}}},
    }
    model = design(PROCESSOR, environment="if(phase = flying, aloft, GB)", sections=sections)
    rates = part_kinds()["mos_processor_32"].rates

    def failed(aloft, hours_parked, hours_flying):
        return -math.expm1(-1e-5 * (rates["GB"] * hours_parked + rates[aloft] * hours_flying))

    result = statecut.analyze(model, times="45 h")
    assert only(result).probability_at == close((failed("AIC", 40, 5),))
    assert result.prediction.unreliability == close((failed("AIC", 40, 5),))
    assert result.prediction.failure_rate == close(-math.log1p(-failed("AIC", 20, 4)))
    assert only(statecut.analyze(model, variants="fighter")).probability_at == close((failed("AUF", 20, 4),))
    swept = statecut.sweep(model, {"aloft": ["ARW", "SF"]}, results="h.probability_at", workers=1)
    assert [each.values["h.probability_at"] for each in swept.points] == close(
        [failed("ARW", 20, 4), failed("SF", 20, 4)]
    )


def test_a_component_may_have_the_name_of_an_environment():
    sections = {"components": {"GF": {"rate": "predicted(U1)"}}, "hazards": {"h": "GF"}, "mission_time": 1}
    assert only(predict(PROCESSOR, sections=sections)).mean_time_to == close(1 / 3.4e-6)


def test_the_default_library_says_where_it_understates():
    parts = [PROCESSOR, {"designators": "U2", "value": "MPU6050"}, {"designators": "U3", "value": "74HC00"}]
    result = statecut.analyze(statecut.build(prediction={"parts": parts}))
    assert [row.rated_as_logic for row in result.prediction.parts] == [True, True, False]
    assert any("U1 STM32F405RGT6, U2 MPU6050" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("part", "keys", "words"),
    [
        (PROCESSOR, {"environment": None}, "needs an 'environment'"),
        (PROCESSOR, {"environment": "ground"}, "not an environment"),
        (PROCESSOR, {"environment": 2}, "not an environment"),
        (PROCESSOR, {"method": None}, "belongs to the handbook"),
        (PROCESSOR | {"quality": "JANTX"}, {}, "no quality level 'JANTX'"),
        (PROCESSOR, {"quality": {"chip": "B"}}, "no family 'chip'"),
        ({"class": "relay_general"}, {"environment": "CL"}, "no rate for 'relay"),
        (PROCESSOR | {"load": 0.5}, {}, "has no 'load'"),
    ],
)
def test_mistakes(part, keys, words):
    with pytest.raises(statecut.ModelError, match=words):
        predict(part, **keys)
