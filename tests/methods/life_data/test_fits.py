"""Fits against SciPy's distributions, closed forms and published figures."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import optimize, stats

import statecut
from tests.support import ROOT, close, only

CASES = ROOT.parent / "shared" / "cases" / "rates"
LAWS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda median, sigma: stats.lognorm(sigma, scale=median),
    "exponential": lambda rate: stats.expon(scale=1 / rate),
}


def fit(rows=None, **keys):
    entry = keys if rows is None else {"rows": rows, **keys}
    return statecut.analyze(statecut.build(life_data={"x": entry})).life_data["x"]


def interval_rows(spans):
    return [{"from": low, "to": high if high < math.inf else None, "count": count} for low, high, count in spans]


def log_likelihood(law, spans):
    low, high, counts = np.array(spans, float).T
    with np.errstate(all="ignore"):
        chances = np.where(law.cdf(low) < 0.5, law.cdf(high) - law.cdf(low), law.sf(low) - law.sf(high))
        return float(np.where(low == high, law.logpdf(low), np.log(chances)) @ counts)


@st.composite
def censored_lives(draw):
    generator = np.random.default_rng(draw(st.integers(0, 10**6)))
    scale = 10 ** draw(st.floats(-3, 7))
    spans = []
    for life in scale * generator.weibull(draw(st.floats(0.3, 12)), draw(st.integers(6, 40))):
        seen = scale * generator.uniform(0.3, 2)
        kinds = [(life, life), (life * 0.7, life * 1.2), (0, seen)]
        span = (seen, math.inf) if life > seen else kinds[generator.integers(3)]
        spans.append((float(span[0]), float(span[1]), int(generator.integers(1, 5))))
    assume(sum(low == high for low, high, _ in spans) > 1)
    return spans


@given(censored_lives(), st.sampled_from(list(LAWS)))
def test_no_point_is_likelier_than_the_fit(spans, name):
    found = fit(interval_rows(spans), distribution=name)
    best = np.log(list(found.parameters.values()))
    assert found.log_likelihood == pytest.approx(log_likelihood(LAWS[name](*np.exp(best)), spans), abs=1e-8)
    for step in np.vstack([np.eye(len(best)), -np.eye(len(best))]):
        assert log_likelihood(LAWS[name](*np.exp(best + 1e-4 * step)), spans) < found.log_likelihood
    assert found.b10 == close(LAWS[name](**found.parameters).ppf(0.1))
    assert found.mean_life == close(LAWS[name](**found.parameters).mean(), 1e-7)


@pytest.mark.parametrize("name", ["weibull", "lognormal"])
def test_the_ends_of_an_interval_lose_half_of_chi_squared(name):
    spans = [(120, 120, 1), (300, 450, 2), (0, 200, 1), (610, 610, 1), (800, math.inf, 9), (350, math.inf, 3)]
    found = fit(interval_rows(spans), distribution=name, confidence="90 %")
    first, second = found.parameters
    tenth = {
        "weibull": lambda time, shape: (shape, time / (-math.log(0.9)) ** (1 / shape)),
        "lognormal": lambda time, sigma: (time * math.exp(min(-sigma * stats.norm.ppf(0.1), 600)), sigma),
    }
    arguments = {first: lambda end, other: (end, other), second: lambda end, other: (other, end), "b10": tenth[name]}
    for key, both in arguments.items():
        for end in (found.intervals[key].low, found.intervals[key].high):

            def loss(other, both=both, end=end):
                return min(1e9, found.log_likelihood - log_likelihood(LAWS[name](*both(end, math.exp(other))), spans))

            start = min(np.linspace(-3, 10, 53), key=loss)
            least = optimize.minimize_scalar(loss, bounds=(start - 0.3, start + 0.3), options={"xatol": 1e-9})
            assert least.fun == close(stats.chi2.ppf(0.9, 1) / 2, 1e-6), (key, end)


@pytest.mark.skipif(not CASES.is_dir(), reason="the published life data are not in ../shared/cases/rates")
def test_the_fans_have_their_published_intervals():
    """Meeker and Escobar, Statistical Methods for Reliability Data, example 8.2 and its tables."""
    found = statecut.analyze(statecut.load(CASES / "diesel_fans.yaml")).life_data["field"]
    assert found.parameters == close({"shape": 1.05845, "scale": 26296.8}, 1e-5)
    assert found.comparison["lognormal"].log_likelihood == close(-134.550, 1e-5)


def test_a_complete_lognormal_sample_has_its_moments():
    times = [3.0, 8.0, 21.0, 34.0, 90.0]
    found = fit([{"time": time, "status": "F"} for time in times], distribution="lognormal")
    assert found.parameters == close({"median": stats.gmean(times), "sigma": np.std(np.log(times))})


def test_an_exponential_rate_is_failures_over_time():
    rows = [{"time": "10 d", "status": "failed", "count": 3}, {"time": 1000, "status": "running", "count": 20}]
    found = fit(rows, distribution="exponential")
    assert found.parameters["rate"] == close(3 / 20720)
    assert found.rate_upper_bound == close(stats.chi2.ppf(0.95, 8) / 2 / 20720)
    assert fit(hours="20720 h", failures=3).intervals["rate"].high == close(found.intervals["rate"].high, 1e-7)


def test_without_failures_a_component_takes_the_chi_squared_bound():
    life = {"rows": [{"time": 5000, "status": "S", "count": 200}], "confidence": 0.6}
    model = statecut.build(life_data={"x": life}, components={"c": {"fitted": "x"}}, hazards={"h": "c"})
    result = statecut.analyze(model, times=100)
    bound = stats.chi2.ppf(0.6, 2) / 2e6
    assert (result.life_data["x"].basis, result.life_data["x"].parameters) == ("bound", close({"rate": bound}))
    assert only(result).probability_at == close((-math.expm1(-100 * bound),))
    assert any("nothing has failed" in warning for warning in result.warnings)


def test_field_hours_update_a_prior():
    found = fit(hours="2e6 h", failures=1, prior={"rate": "5 FPMH", "shape": 2})
    posterior = stats.gamma(3, scale=1 / 2.4e6)
    assert found.parameters["rate"] == close(posterior.mean())
    assert (found.intervals["rate"].low, found.intervals["rate"].high) == close(posterior.interval(0.95))
    shape = fit(hours="2e6 h", failures=0, prior={"rate": "5 FPMH", "error_factor": 3}).prior.shape
    assert stats.gamma(shape).ppf(0.95) == close(3 * stats.gamma(shape).median())


def test_best_takes_the_lowest_criterion():
    times = np.exp(stats.norm.ppf(np.linspace(0.005, 0.995, 200)))
    found = fit([{"time": float(time), "status": "F"} for time in times])
    assert found.distribution == "lognormal"
    assert found.comparison["lognormal"].aic == min(each.aic for each in found.comparison.values())


@pytest.mark.parametrize(
    ("spans", "words"),
    [
        ([(500, math.inf, 30)], "no unit has failed"),
        ([(100, 100, 1), (500, math.inf, 30)], "too few"),
        ([(100, 100, 4), (50, math.inf, 3)], "at one time"),
        ([(0, 100, 4), (100, math.inf, 30)], "at one time"),
        ([(0, 100, 4), (100, 200, 5)], "at one time"),
        ([(0, 100, 8), (100, math.inf, 2), (0, 900, 2), (900, math.inf, 8)], "no maximum"),
        ([(0, 100, 5), (100, math.inf, 5), (0, 900, 5), (900, math.inf, 5)], "no maximum"),
    ],
)
@pytest.mark.parametrize("name", ["weibull", "lognormal"])
def test_data_without_a_maximum_are_refused(spans, words, name):
    with pytest.raises(statecut.ModelError, match=words):
        fit(interval_rows(spans), distribution=name)


def test_two_inspections_give_the_law_through_both_shares():
    spans = [(0, 100, 1), (100, math.inf, 9), (0, 900, 6), (900, math.inf, 4)]
    found = fit(interval_rows(spans), distribution="weibull")
    assert LAWS["weibull"](**found.parameters).cdf([100, 900]) == close([0.1, 0.6], 1e-8)
