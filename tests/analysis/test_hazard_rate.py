"""The reliability, the failure density and the hazard rate of a system."""

import math

import pytest

import statecut
from tests.support import analysed, close, only

TIMES = [0.5, 3, 40]


def life(times=TIMES, **sections):
    return only(analysed({"times": times, "measures": "hazard-rate"}, **sections))


def test_two_units_in_parallel():
    found = life(components={"u[i in 1..2]": {"rate": 1}}, hazards={"h": "all(u)"})
    single = [math.exp(-time) for time in TIMES]
    assert found.reliability == close([each * (2 - each) for each in single])
    assert found.density == close([2 * each * (1 - each) for each in single])
    assert found.hazard_rate == close([2 * (1 - each) / (2 - each) for each in single])


def test_ageing_and_constant_rates_add_in_series():
    components = {"a": {"weibull": {"shape": 2, "scale": 10}}, "b": {"rate": 0.1}}
    found = life(components=components, hazards={"h": "a or b"})
    assert found.hazard_rate == close([time / 50 + 0.1 for time in TIMES])


def test_a_repaired_pair_settles_at_its_slowest_eigenvalue():
    found = life([200], components={"u[i in 1..2]": {"rate": 1e-3, "repair_time": 1}}, hazards={"h": "all(u)"})
    total = 3e-3 + 1
    assert found.hazard_rate == close([4e-6 / (total + math.sqrt(total**2 - 8e-6))])


def test_repair_does_not_lower_the_rate_of_a_first_failure():
    found = life(components={"a": {"rate": 0.2, "repair_time": 1}}, hazards={"h": "a"})
    assert found.hazard_rate == close([0.2] * 3)


def test_the_rate_is_that_of_the_phase():
    phases = {"climb": {"duration": 1}, "cruise": {"duration": 9}}
    found = life([0.5, 3], phases=phases, components={"a": {"rate": "if(phase = climb, 0.3, 0.1)"}}, hazards={"h": "a"})
    assert found.hazard_rate == close([0.3, 0.1])
    assert found.reliability == close([math.exp(-0.15), math.exp(-0.5)])


def test_a_limit_and_a_sweep_can_name_it():
    model = statecut.build(
        mission_time=2,
        parameters={"r": 0.1},
        components={"a": {"rate": "r"}, "b": {"rate": 0.05}},
        hazards={"h": "a or b"},
        requirements={"steady": "h.hazard_rate <= 0.2 /h", "safe": "h.reliability >= 0.9"},
    )
    result = statecut.analyze(model)
    assert [each.verdict for each in result.requirements.values()] == ["meets", "fails"]
    assert "hazard_rate" not in result.to_dict()["hazards"]["h"]
    points = statecut.sweep(model, {"r": [0.2, 0.3]}, results="h.hazard_rate").points
    assert [point.values["h.hazard_rate"] for point in points] == close([0.25, 0.35])


def test_it_is_refused_where_it_has_no_meaning():
    event = {"when": "up = 1", "delay": {"fixed": 2}, "then": "up := 0"}
    with pytest.raises(statecut.UndefinedError):
        life(state={"up": 1}, events={"e": event}, hazards={"h": "up = 0"})
