"""The stress models: the parts count, and columns as people keep them. The worked examples are in the validation."""

import math

import pytest

import statecut
from statecut.methods.prediction.handbook.data import part_kinds
from statecut.methods.prediction.handbook.stress import has_model
from statecut.methods.prediction.handbook.stress_tables import DIES
from tests.methods.prediction.test_handbook import design, fpmh, predict
from tests.support import close


@pytest.mark.parametrize("environment", ["GB", "GF", "AUF", "CL"])
def test_the_models_of_microcircuits_give_the_rows_of_the_parts_count(environment):
    """That has hermetic packages and two digits. The two were transcribed apart."""
    parts = [{"class": name, "footprint": "hermetic", "quality": 1} for name in DIES]
    rows = predict(*parts, basis="stress", environment=environment).prediction.parts
    assert [row.rate * 1e6 for row in rows] == close([part_kinds()[name].rates[environment] for name in DIES], 0.08)


@pytest.mark.parametrize(
    "part",
    [
        {"class": "diode_regulator"},
        {"class": "diode_suppressor"},
        {"class": "diode_general", "stress": 0.7},
        {"class": "mosfet", "application": "switching"},
        {"class": "led"},
        {"class": "opto_isolator"},
        {"class": "resistor_film_chip", "power": 0.5, "rated_power": 1, "temperature": 40},
        {"class": "resistor_composition", "power": 0.5, "rated_power": 1, "temperature": 40},
        {"class": "transformer_power", "temperature": 50},
        {"class": "connector_card_edge"},
        {"class": "relay_general", "description": "SPST", "stress": 0.5},
        {"class": "switch_rotary", "stress": 0},
        {"class": "socket_ic"},
        {"class": "crystal"},
        {"class": "joint_crimp"},
    ],
    ids=lambda part: part["class"],
)
def test_other_models_come_near_their_rows(part):
    assert fpmh(part | {"quality": 1}, basis="stress") == close(part_kinds()[part["class"]].rates["GF"], 0.3)


def test_every_model_shows_all_that_makes_its_rate():
    names = [name for name, kind in part_kinds().items() if has_model(kind)]
    for row in predict(*({"class": name} for name in names), temperature=70).prediction.parts:
        (rating,) = row.handbook.ratings.values()
        assert row.handbook.basis == "stress"
        assert row.rate == close(rating.base_rate * math.prod(rating.factors.values()))
        assert not row.handbook.flags


@pytest.fixture
def sheet(write, solve):
    def read(text):
        write(text, "board.csv")
        return solve("prediction: {method: MIL-HDBK-217F, environment: GF, parts: board.csv}")

    return read


RESISTOR = 0.0037 * math.exp(-0.08 / 8.617e-5 * (1 / 333 - 1 / 298)) * 0.05**0.39 * 0.71 * math.exp(0.55) * 10 * 4


@pytest.mark.parametrize(
    "text",
    [
        "Ref,Value,Temperature (°C),Applied power (W),Rated power (W)\nR1,2k,60,0.05,0.1",
        "Ref,Value,Footprint,Case temp,Dissipation (mW)\nR1,2k,R_0603_1608Metric,60 °C,50",
        "Ref,Value,Temp (K),Power,Power rating\nR1,2k,333.15,50 mW,1/10W",
        "Ref,Value,Description,T (°F),Applied voltage\nR1,2k0,RES 2K OHM 1% 1/10W,140,10 V",
        "Ref,Value,Power,Ambient temperature,Power stress (%),Operating temperature\nR1,2k,0.1W,55,50,-55°C ~ 155°C",
        "REF,VALUE,FOOTPRINT,CASE TEMP (K),DISSIPATION (MW)\nR1,2k,0603,333.15,50",
        "Ref,Value,Footprint,Case temp,Dissipation （mW） worst case\nR1,2k,0603,60,50",
        "Ref;Value;Температура, °C;Рабочая мощность, Вт;Номинальная мощность, Вт\nR1;2к;60;0,05;0,1",
    ],
)
def test_columns(sheet, text):
    assert sheet(text).prediction.failure_rate * 1e6 == close(RESISTOR)


def test_ratings_alone_leave_a_row_counted(sheet):
    text = "Ref,Value,Voltage,Power,Size,Operating Temperature\n"
    text += "C1,100n,50V,,0603,-55°C ~ 125°C\nR1,1k,75V,0.1W,0603,-55 ~ 155"
    assert [row.handbook.basis for row in sheet(text).prediction.parts] == ["count", "count"]


def test_a_column_of_a_factor_replaces_it(sheet):
    text = "Ref,Value,πQ\nU1,STM32F405,2\nU2,STM32F405,"
    assert [row.rate * 1e6 for row in sheet(text).prediction.parts] == close([0.68, 3.4])


def test_flags(sheet):
    text = """
        Ref,Value,Footprint,Applied voltage,Rated voltage,Applied power,Tj
        C1,100n,0603,24,16,,
        C2,100n 25V,0603,22,,,
        C3,100n,0603,5,50,,
        R1,100,0603,,,0.2,
        U1,LM358,SOIC-8,,,,120
    """
    result = sheet(text)
    found = [[(flag.kind[:4], flag.quantity) for flag in row.handbook.flags] for row in result.prediction.parts]
    assert found == [
        [("over", "voltage")],
        [("beyo", "voltage")],
        [],
        [("over", "power")],
        [("beyo", "junction temperature")],
    ]
    assert (result.prediction.handbook.overstressed, result.prediction.handbook.beyond_derating) == (2, 2)


def test_temperature_is_swept_and_differs_by_phase():
    part = {"class": "capacitor_film", "value": "1uF"}
    sections = {"parameters": {"air": 40}, "phases": {"cool": 3, "hot": 1}}
    model = design(part, temperature="air + if(phase = hot, 30, 0)", sections=sections)
    swept = statecut.sweep(model, {"air": [-20.0, 55.0]}, results="prediction.failure_rate", workers=1)
    expected = [0.75 * fpmh(part, temperature=air) + 0.25 * fpmh(part, temperature=air + 30) for air in (-20, 55)]
    assert [each.values["prediction.failure_rate"] * 1e6 for each in swept.points] == close(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Ref,Value,Temperature\nR1,1k,600", "C2.*cannot be 600"),
        ("Ref,Value,Applied power\nR1,1k,5 V", "C2.*not a power"),
        ("Ref,Value,Applied power (dBm)\nR1,1k,5", "dBm"),
        ("Ref,Value,Stress\nR1,1k,60", "percent"),
        ("Ref,Value,Load factor\nR1,1k,0.6", "not understood"),
        ("Ref,Value,πE\nR1,1k,4", "no factor pi_E"),
    ],
)
def test_mistakes(sheet, text, words):
    with pytest.raises(statecut.ModelError, match=f"(?s){words}"):
        sheet(text)


@pytest.mark.parametrize(
    ("words", "volts"),
    [
        ("10uF/16V", 16),
        ("10u/16V/X7R", 16),
        ("10uF 6V3", 6.3),
        ("10uF16V", 16),
        ("10uF for 24V input 16V", 16),
        ("10uF 3.3V rail 50V", 50),
        ("10uF 275VAC 630VDC", 630),
        ("10uF 25V 16V", 16),
    ],
)
def test_a_rating_among_the_words(words, volts):
    part = {"designators": "C1", "value": words, "class": "capacitor_ceramic_chip", "voltage": 5}
    assert fpmh(part) == close(fpmh(part | {"value": "10uF", "rated_voltage": volts}))


def test_a_load_without_a_rating_is_warned_of():
    assert "no rating" in "".join(predict({"designators": "C1", "value": "10uF", "voltage": 5}).warnings)


@pytest.mark.parametrize(
    ("footprint", "pins"),
    [("SOIC127P600X175-8N", 8), ("DIP794W53P254L2930H457Q28N", 28), ("BGA256C100P16X16_1700X1700X155", 256)],
)
def test_pins_in_a_name_of_ipc_7351(footprint, pins):
    part = {"designators": "U1", "value": "LM358", "temperature": 70}
    assert fpmh(part | {"footprint": footprint}) == close(fpmh(part | {"pins": pins}))
