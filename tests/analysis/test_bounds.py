"""Bounds contain the true value. The models are small, and `max_states` is forced low."""

import collections
import math

import numpy as np
import pytest
from scipy.linalg import expm

import statecut
from tests.support import close, only
from tests.support.bounds import HAZARD_KEYS, REWARD_KEYS, cut_set_misses, misses
from tests.support.fleets import FAILED, fleet, seeds

SQUEEZES = [(12, 0.99), (30, 0.5), (55, 0.01)]  # states allowed, and the tolerance
CREW = """
    mission_time: 8760
    parameters: {n: 24, mending: 0.1}
    state: {"up[i in 1..n]": 1}
    events:
      fails[i in 1..n]: {when: "up[i] = 1", rate: 1e-5 * (1 + i / 10), then: "up[i] := 0"}
      mended[i in 1..n]: {when: "up[i] = 0", rate: "mending / count(up[j] = 0 for j in 1..n)", then: "up[i] := 1"}
    hazards:
      h: any(up[2 * j - 1] = 0 and up[2 * j] = 0 for j in 1..n / 2)
"""
SMALL_CREW = CREW.replace("n: 24", "n: 8")


def crew_long_run(size):
    """With a shared crew, a set of k failed units has the weight k! times the product of their rates over 0.1."""
    ratios = [1e-4 * (1 + unit / 10) for unit in range(1, size + 1)]
    every = np.polynomial.Polynomial([1])
    safe = np.polynomial.Polynomial([1])
    for one, other in zip(ratios[::2], ratios[1::2]):
        every *= np.polynomial.Polynomial([1, one + other, one * other])
        safe *= np.polynomial.Polynomial([1, one + other])

    def weight(polynomial):
        return sum(math.factorial(count) * each for count, each in enumerate(polynomial.coef))

    return weight(every - safe) / weight(every)


def test_seeded_fleets_lie_within_their_bounds():
    used = collections.Counter()
    problems = []
    for seed in seeds(16):
        model = fleet(seed)
        exact = statecut.analyze(model, tolerance=1e-3)
        for max_states, tolerance in SQUEEZES:
            try:
                found = statecut.analyze(model, max_states=max_states, tolerance=tolerance)
            except statecut.LimitError:  # no bounds were narrow enough
                continue
            wrong, bounded = misses(found, exact)
            wrong += cut_set_misses(only(found), only(exact))
            problems += [f"seed {seed} with {max_states} states: {problem}" for problem in wrong]
            used.update(bounded)
    assert not problems
    assert all(used[key] >= 5 for key in {*HAZARD_KEYS, *REWARD_KEYS} - {"mean"}), used


def test_a_shared_crew_has_its_product_form(solve):
    hazard = only(solve(CREW, measures="long-run", max_states=20_000))
    bounds = hazard.bounds["long_run"]
    assert bounds.low <= crew_long_run(24) <= bounds.high
    assert bounds.high - bounds.low <= 1e-3 * bounds.high
    assert hazard.long_run == close((bounds.low + bounds.high) / 2)
    assert hazard.methods["long_run"].kind == "bound"


def test_a_rare_shock_that_jumps_far_is_not_lost(solve):
    """Only the shock can fail so many at once, so it is all of the answer."""
    struck = "; ".join(f"up[{unit}] := 0" for unit in range(1, 25))
    text = CREW.replace("    hazards:", f'      shock: {{rate: 1e-12, then: "{struck}"}}\n    hazards:')
    result = solve(text, hazards=f"all={FAILED} = 24", measures="by", max_states=20_000, tolerance=0.5)
    bounds = result.hazards["all"].bounds["probability_by"]
    assert bounds.low[0] <= 8760e-12 <= bounds.high[0]


def test_a_long_queue_has_the_values_of_its_matrix(solve):
    text = """
        mission_time: 5
        state: {waiting: {initial: 0, range: [0, 100000000]}}
        events:
          comes: {when: waiting < 100000000, rate: 1, then: waiting := waiting + 1}
          leaves: {when: waiting > 0, rate: 3, then: waiting := waiting - 1}
        hazards: {long: waiting >= 6}
    """
    rates = np.diag(np.ones(79), 1) + np.diag(np.full(79, 3.0), -1)
    expected = expm(5 * (rates - np.diag(rates.sum(axis=1))))[0, 6:].sum()
    bounds = only(solve(text, measures="at", max_states=2000, tolerance=1e-6)).bounds["probability_at"]
    assert bounds.low[0] <= expected * (1 + 1e-12)
    assert bounds.high[0] >= expected * (1 - 1e-12)


def test_without_a_tolerance_a_warning_says_so_and_cut_sets_are_proved(solve):
    result = solve(CREW, max_states=50_000)
    hazard = only(result)
    assert set(hazard.bounds) == set(HAZARD_KEYS)
    assert any("middle of proved bounds" in warning for warning in result.warnings)
    assert (hazard.cut_set_orders, hazard.cut_sets_complete_to, hazard.tree_is_exact) == ({2: 12}, None, True)
    assert hazard.cut_sets[0].faults == ("up[23]", "up[24]")


def test_cut_sets_are_complete_up_to_a_stated_order(solve):
    hazard = f"h=up[1] = 0 and up[2] = 0 or {FAILED} >= 6"
    result = solve(SMALL_CREW, hazards=hazard, measures="cuts", max_states=100)
    found = only(result)
    assert (found.cut_set_orders, found.cut_set_count, found.cut_sets_complete_to) == ({2: 1}, None, 5)
    assert any("complete up to order 5" in warning for warning in result.warnings)


def test_an_exact_result_has_bounds_only_when_a_tolerance_is_given(solve):
    assert only(solve(SMALL_CREW)).bounds == {}
    hazard = only(solve(SMALL_CREW, tolerance=1e-4))
    bounds = hazard.bounds["long_run"]
    assert [bounds.low, bounds.high] == close([crew_long_run(8)] * 2)


def test_bounds_that_stay_too_wide_are_a_limit(cli, write):
    outcome = cli("analyze", write(CREW), "--measures", "by", "--max-states", 40, "--tolerance", 1e-6)
    assert outcome.status == 3
    assert "proved to lie between" in outcome.err


def test_a_long_run_without_proof_is_called_an_estimate(solve):
    """An immediate event leaves no ladder."""
    alarm = '      rings: {when: "up[1] = 0 and up[2] = 0 and up[3] = 0", immediate: true, then: "up[3] := 1"}\n'
    text = CREW.replace("n: 24", "n: 12").replace("    hazards:", alarm + "    hazards:")
    result = solve(text, measures="long-run", max_states=1500)
    hazard = only(result)
    assert (hazard.bounds, hazard.methods["long_run"].kind) == ({}, "estimate")
    assert any("estimate" in warning for warning in result.warnings)
    assert hazard.long_run == close(only(solve(text, measures="long-run")).long_run, hazard.methods["long_run"].error)


@pytest.mark.parametrize(
    "change",
    [
        ('when: "up[i] = 0"', f'when: "up[i] = 0 and {FAILED} < 7"'),
        (
            "    events:\n",
            "    components: {flaw: {probability: 1e-3}}\n    events:\n",
            "1e-5 *",
            "1e-5 * (1 + flaw) *",
        ),
    ],
    ids=["a far trap", "a second class of states"],
)
def test_no_long_run_is_estimated_where_the_chain_may_not_come_back(solve, change):
    text = SMALL_CREW
    for old, new in zip(change[::2], change[1::2]):
        text = text.replace(old, new)
    with pytest.raises(statecut.LimitError, match="not seen to come back"):
        solve(text, measures="long-run", max_states=100, tolerance=0.1)


def test_a_limit_between_the_bounds_is_marginal(solve):
    exact = only(solve(SMALL_CREW, measures="by")).probability_by[0]
    limits = {"wide": 2 * exact, "near": exact, "tight": exact / 2}
    text = SMALL_CREW + "    requirements:\n"
    text += "".join(f"      {name}: h.probability_by <= {limit}\n" for name, limit in limits.items())
    result = solve(text, measures="by", max_states=30, tolerance=0.2)
    assert [each.verdict for each in result.requirements.values()] == ["meets", "marginal", "fails"]


def test_studies_take_bounds(write):
    model = statecut.load(write(SMALL_CREW))
    asked = {"results": "h.probability_by", "workers": 1}
    squeezed = asked | {"max_states": 120, "tolerance": 1e-4}
    found, exact = (statecut.sweep(model, {"mending": [0.1, 0.3]}, **options) for options in (squeezed, asked))
    method = found.methods["h.probability_by"]
    assert "most probable" in method.solver
    assert [point.values for point in found.points] == [close(point.values, method.error) for point in exact.points]
    found, exact = (statecut.sensitivity(model, "mending", **options) for options in (squeezed, asked))
    slope, true_slope = (each.elasticities["h.probability_by"]["mending"] for each in (found, exact))
    assert abs(slope.value - true_slope.value) <= slope.error < 0.02


def test_an_fmea_row_takes_the_upper_bound(solve):
    text = SMALL_CREW + "    fmea: {rows: [{item: pumps, condition: h, severity: 5, detection: 2}]}\n"
    (exact,) = solve(text, measures="by").fmea
    result = solve(text, measures="by", max_states=60)
    assert exact.probability < result.fmea[0].probability < exact.probability * 1.001
    assert any("upper of two proved bounds" in warning for warning in result.warnings)


def test_the_report_has_the_bounds_and_the_tree(cli, write, tmp_path):
    outcome = cli("analyze", write(SMALL_CREW), "--max-states", 200, "--report", "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Proved bounds" in outcome.out
    assert "Proved bounds" in page
    assert "Not drawn" not in page


def test_no_long_run_is_estimated_past_a_change_that_nothing_undoes(solve):
    fire = '      fire: {when: "up[1] + up[4] + up[7] + up[9] = 0", rate: 1e-3, then: "site := 0"}\n'
    text = CREW.replace("    hazards:", fire + "    hazards:").replace('n]": 1}', 'n]": 1, site: 1}')
    with pytest.raises(statecut.LimitError, match="once these have changed: site"):
        solve(text, hazards="h=site = 0 or up[1] + up[2] = 0", measures="long-run", max_states=5000)


def test_a_verdict_on_an_estimate_is_warned_of(solve):
    alarm = '      rings: {when: "up[1] + up[2] + up[3] = 0", immediate: true, then: "up[3] := 1"}\n'
    text = CREW.replace("    hazards:", alarm + "    hazards:") + "    requirements: {r: h.long_run <= 1e-3}\n"
    result = solve(text, measures="by", max_states=20_000, tolerance=0.1)
    assert any("requirement 'r' rests on an estimate" in warning for warning in result.warnings)
