"""Hazards over many parts, the faults that they share, and their sequences."""

import numpy as np
import pytest
from scipy import integrate, stats

import statecut
from tests.support import ROOT, analysed, close, example, only


def test_thirty_flight_computers():
    result = statecut.analyze(statecut.load(ROOT / "benchmarks" / "models" / "thirty_computers.yaml"))
    assert (result.states, only(result).cut_set_count) == (162**30, 10_875)
    assert only(result).probability_by == (close(stats.binom.sf(1, 30, 0.00012029714712051024)),)
    times = np.linspace(0, 4000, 2001)
    survival = stats.binom.cdf(1, 30, only(example("flight_computer", times=times, measures="at")).probability_at)
    assert only(result).mean_time_to == close(integrate.simpson(survival, x=times), 1e-8)


def test_a_joint_chain_that_is_too_large_gives_a_labelled_bound():
    sections = {
        "components": {"c[i in 1..60]": {"rate": 0.01, "repair_time": 1}},
        "hazards": {"h": "atleast(8, c[i] for i in 1..60)"},
    }
    group = {"c": {"rate": 0.01, "repair_time": 1, "units": 60, "needs": 53}}
    lumped = only(analysed({"times": 50}, components=group, hazards={"h": "c"}))
    counted = only(analysed({"times": 50}, **sections))
    assert (*counted.probability_by, counted.mean_time_to) == close((*lumped.probability_by, lumped.mean_time_to))
    # With too few states even for bounds, the expected number of occurrences is left.
    result = analysed({"times": 50, "max_states": 4}, **sections)
    hazard = only(result)
    assert hazard.probability_by is None and hazard.mean_time_to is None
    assert lumped.probability_by[0] < hazard.probability_by_upper_bound[0] < 1.2 * lumped.probability_by[0]
    assert hazard.probability_at + hazard.frequency == close(lumped.probability_at + lumped.frequency)
    assert any("upper bound" in warning for warning in result.warnings)
    with pytest.raises(statecut.LimitError, match="limit on states is 4"):
        analysed({"times": 50, "measures": "by", "max_states": 4}, **sections)


def test_hazards_that_share_a_fault():
    result = analysed(
        components={name: {"probability": 0.1} for name in "abc"}, hazards={"one": "a or c", "two": "b or c"}
    )
    assert result.shared_faults == {"c": ("one", "two")}
    assert result.joint_hazards[0].probability_at == (close(0.109),)


def test_a_sequence_first_mends_a_fault_that_is_not_in_its_cut_set(solve):
    text = """
    state: {a: 1, b: {initial: 0, failed: 0}}
    events: {breaks: {when: a = 1, rate: 1, then: a := 0}, mended: {when: b = 0, rate: 1, then: b := 1}}
    hazards: {h: a = 0}
    """
    (cut,) = only(solve(text, times=1)).cut_sets
    assert (cut.faults, cut.sequence) == (("a",), ("mended", "breaks"))
