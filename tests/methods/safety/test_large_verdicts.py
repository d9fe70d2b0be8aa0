"""Verdicts on chains that do not fit agree with those on the whole chain."""

import pytest

import statecut
from tests.support import close, only
from tests.support.fleets import FAILED

FLIGHT = {"standard": "arp4761", "flight_time": 10}
FIGURES = {
    "arp4761": ["present_per_hour", "arising_per_hour", "worst_flight_per_hour"],
    "iec61508": ["average_probability", "frequency_per_hour"],
}
STANDARDS = [
    FLIGHT,
    {"standard": "iec61508", "sil": 2, "period": 500},
    {"standard": "iec61508", "sil": 1, "mode": "high_demand"},
]


def crew(safety, rate="1e-4 * (1 + i / 10)", events=None, **sections):
    return statecut.build(
        parameters={"n": 8},
        state={"up[i in 1..n]": 1},
        events={
            "fails[i in 1..n]": {"when": "up[i] = 1", "rate": rate, "then": "up[i] := 0"},
            "mended[i in 1..n]": {"when": "up[i] = 0", "rate": f"1 / {FAILED}", "then": "up[i] := 1"},
            **(events or {}),
        },
        hazards={"h": {"when": f"{FAILED} >= 2", "severity": "catastrophic"}},
        safety=safety,
        **sections,
    )


def assess(model, **options):
    return statecut.analyze(model, measures="cuts", **options)


@pytest.mark.parametrize("safety", STANDARDS, ids=["flight", "period", "steady"])
@pytest.mark.parametrize("rate", ["1e-4", "1e-4 * (1 + i / 10)"], ids=["counted", "bounded"])
def test_the_figures_and_the_verdict(safety, rate):
    model = crew(safety, rate)
    exact = only(assess(model)).safety
    result = assess(model, max_states=170)
    found = only(result).safety
    assert found.method.error < (1e-9 if rate == "1e-4" else 1e-3)
    for name in FIGURES[safety["standard"]]:
        assert getattr(found, name) == close(getattr(exact, name), found.method.error + exact.method.error)
    assert found.verdict == exact.verdict
    assert any("too large for cut sets" in warning for warning in result.warnings)


def test_a_rare_shock_is_still_found_to_be_a_single_failure():
    shock = {"rate": 1e-15, "then": "; ".join(f"up[{unit}] := 0" for unit in range(1, 8))}
    model = crew(FLIGHT, events={"shock": shock})
    found, exact = (assess(model, max_states=most).safety.findings for most in (200, None))
    singles = [finding.faults for finding in found if finding.kind == "single_failure"]
    assert singles == [finding.faults for finding in exact if finding.kind == "single_failure"]
    assert singles == [tuple(f"up[{unit}]" for unit in range(1, 8))]


def test_a_hazard_that_holds_by_failures_on_demand_arises_on_the_flight():
    model = crew(FLIGHT, "1e-4 * (1 + i / 10) * (1 + flaw)", components={"flaw": {"probability": 1e-5}})
    hazard = f"h=flaw or {FAILED} >= 2"
    found, exact = (only(assess(model, hazards=hazard, max_states=most)).safety for most in (300, None))
    assert found.arising_per_hour == close(exact.arising_per_hour, found.method.error + exact.method.error)


def test_latent_items_are_refused_by_name():
    components = {"monitor": {"rate": 1e-4, "test_interval": 100}}
    model = crew(FLIGHT, "1e-4 * (1 + i / 10) * (1 + monitor)", components=components)
    with pytest.raises(statecut.LimitError, match=r"latent items \(monitor\)"):
        assess(model, max_states=200)


@pytest.mark.parametrize("rate", ["1e-4", "1e-4 * (1 + i / 10)"], ids=["alike", "unlike"])
def test_a_cause_that_takes_forty_units_at_once_is_a_single_failure(rate):
    follows = {"follows[i in 1..n]": {"when": "bus and up[i] = 1", "immediate": True, "then": "up[i] := 0"}}
    model = crew(FLIGHT, rate, follows, components={"bus": {"rate": 1e-15}})
    findings = statecut.analyze(model, parameters={"n": 40}, times=1, measures="by").safety.findings
    assert [finding.faults for finding in findings if finding.kind == "single_failure"] == [("bus",)]
