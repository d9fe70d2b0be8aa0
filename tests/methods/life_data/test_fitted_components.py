"""A fitted life works wherever a written one does."""

import numpy as np
import pytest
from scipy import stats

import statecut
from tests.support import close, only

TIMES = (1000 * np.random.default_rng(3).weibull(2.0, 30)).tolist()
ROWS = [{"time": min(time, 900), "status": "F" if time < 900 else "S"} for time in TIMES]


def model(component, distribution="weibull", **sections):
    life_data = {"fans": {"rows": ROWS, "distribution": distribution}}
    sections = {"components": {"fan": component}, "hazards": {"h": "fan"}} | sections
    return statecut.build(mission_time=300, life_data=life_data, **sections)


@pytest.mark.parametrize(
    ("distribution", "more"),
    [
        ("weibull", {"units": 3, "needs": 2}),
        ("lognormal", {}),
        ("exponential", {"repair_time": 5, "test_interval": 100}),
        ("exponential", {"units": 2, "needs": 1, "test_interval": 100, "beta": 0.1}),
    ],
)
def test_it_equals_the_written_law(distribution, more):
    result = statecut.analyze(model({"fitted": "fans", **more}, distribution))
    parameters = dict(result.life_data["fans"].parameters)
    law = parameters if distribution == "exponential" else {distribution: parameters}
    assert only(result).probability_by == only(statecut.analyze(model(law | more))).probability_by


def test_subsystems_variants_expressions_and_requirements():
    design = model(
        {"rate": "0.1 / life_data.fans.scale"},
        subsystems={"rack": {"components": {"fan": {"fitted": "fans"}}}},
        instances={"left": "rack"},
        hazards={"h": "left.fan and fan"},
        requirements={"lasts": "life_data.fans.intervals.b10.low >= 5000 h"},
        variants={"other": {"life_data": {"fans": {"confidence": 0.6}}}},
    )
    result = statecut.analyze(design)
    shape, scale = result.life_data["fans"].parameters.values()
    assert only(result).probability_at == close((stats.weibull_min.cdf(300 / scale, shape) * -np.expm1(-30 / scale),))
    assert result.requirements["lasts"].verdict == "fails"
    assert statecut.analyze(design, variants="other").requirements["lasts"].value > result.requirements["lasts"].value


def test_a_sweep_and_a_simulation():
    design = model({"fitted": "fans"})
    result = statecut.analyze(design)
    scale = result.life_data["fans"].parameters["scale"]
    swept = statecut.sweep(design, {"life_data.fans.shape": [1.0, 3.0]}, results="h.probability_at", workers=1)
    expected = stats.weibull_min.cdf(300 / scale, [1, 3])
    assert [point.values["h.probability_at"] for point in swept.points] == close(expected)
    simulated = statecut.simulate(design, runs=20_000, seed=1, workers=1)
    estimate = simulated.hazards["h"].probability_at[0]
    assert estimate.low < only(result).probability_at[0] < estimate.high
    assert not any("life_data" in warning for warning in simulated.warnings)


def test_uncertainty_draws_both_parameters_together():
    """The draws give B10 its likelihood-ratio interval, which independent ones would not."""
    design = model({"fitted": "fans"})
    interval = statecut.analyze(design).life_data["fans"].intervals["b10"]
    study = statecut.uncertainty(design, samples=600, results="h.probability_at", workers=1)
    shapes, scales = (
        np.array([each.inputs[f"life_data.fans.{key}"] for each in study.points]) for key in ("shape", "scale")
    )
    tenths = scales * (-np.log(0.9)) ** (1 / shapes)
    assert np.mean((interval.low < tenths) & (tenths < interval.high)) == pytest.approx(0.95, abs=0.02)
    assert stats.spearmanr(shapes, scales).statistic < -0.1
    values = [each.values["h.probability_at"] for each in study.points]
    assert values == close(stats.weibull_min.cdf(300 / scales, shapes))


@pytest.mark.parametrize(
    ("component", "words"),
    [
        ({"fitted": "fan"}, "Did you mean 'fans'"),
        ({"fitted": "fans", "rate": 1}, "beside 'fitted'"),
        ({"fitted": "fans", "repair_time": 1}, "distribution: exponential"),
    ],
)
def test_mistakes(component, words):
    with pytest.raises(statecut.ModelError, match=words):
        statecut.analyze(model(component))
