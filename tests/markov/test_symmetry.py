"""Counting like units gives what the single units give, and is not done where they only seem alike."""

import collections
import math
from unittest import mock

import pytest

import statecut
from statecut.markov import counting
from tests.support import assert_matches, close, only
from tests.support.fleets import FAILED, fleet, seeds

COMPARED = ["probability_at", "probability_by", "mean_time_to", "long_run", "frequency", "importance"]
COMPARED += ["cut_set_count", "cut_set_orders", "tree_is_exact"]
SWARM = """
    mission_time: 1000
    parameters: {n: 60, wear: 0.001, first_wear: 0.001}
    state: {"up[i in 1..n]": 1}
    events:
      fails[i in 1..n]: {when: "up[i] = 1", rate: wear, then: "up[i] := 0"}
      mended[i in 1..n]: {when: "up[i] = 0", rate: "0.5 / count(up[j] = 0 for j in 1..n)", then: "up[i] := 1"}
    hazards:
      h: count(up[j] = 0 for j in 1..n) >= 5
"""


@pytest.fixture
def always_counting():
    return mock.patch.multiple(counting, WORTH_COUNTING=1, _STRONG=1)


def is_counted(result):
    return any("like units" in method.solver for method in only(result).methods.values())


def assert_alike(found, plain, where):
    found, plain = found.to_dict(), plain.to_dict()
    expected = {key: plain["hazards"]["h"][key] for key in COMPARED}
    expected["cut_sets"] = [
        {key: cut[key] for key in ("faults", "probability_at")} for cut in plain["hazards"]["h"]["cut_sets"]
    ]
    for ranks in (expected["importance"] or {}).values():
        if ranks["birnbaum"][0] is not None and abs(ranks["birnbaum"][0]) < 1e-13:  # a difference of equal numbers
            del ranks["birnbaum"], ranks["criticality"]
    assert_matches(expected, found["hazards"]["h"], 1e-7, where)
    earned = {key: plain["rewards"]["cost"][key] for key in ("at", "accumulated", "long_run")}
    assert_matches(earned, found["rewards"]["cost"], 1e-7, where)
    assert found["states"] == plain["states"], where


@pytest.mark.parametrize("twisted", [False, True], ids=["alike", "almost alike"])
def test_seeded_fleets_give_what_their_single_units_give(always_counting, twisted):
    used = collections.Counter()
    for seed in seeds(14):
        model = fleet(100 + seed, alike=True, twisted=twisted)
        plain = statecut.analyze(model)
        with always_counting:
            found = statecut.analyze(model)
        assert_alike(found, plain, f"seed {seed}")
        used[is_counted(found)] += 1
    assert used[True] >= 5


def test_sixty_like_units_are_a_birth_and_death_chain(solve):
    result = solve(SWARM)
    hazard = only(result)
    weights = [math.perm(60, failed) * 0.002**failed for failed in range(61)]
    assert hazard.long_run == close(sum(weights[5:]) / sum(weights))
    assert (result.states, hazard.cut_set_count, hazard.bounds) == (2**60, math.comb(60, 5), {})
    assert hazard.cut_sets[0].faults == tuple(f"up[{unit}]" for unit in range(1, 6))
    diagnostic = sum(weight * failed / 60 for failed, weight in enumerate(weights) if failed >= 5) / sum(weights[5:])
    assert hazard.importance["up[37]"].diagnostic == close((diagnostic,))


def test_a_sweep_of_one_unit_is_not_taken_for_one_of_all(write, always_counting):
    """At the first point all rates are equal."""
    text = SWARM.replace("n: 60", "n: 7").replace("rate: wear", 'rate: "if(i = 1, first_wear, wear)"')
    model = statecut.load(write(text))
    values = [0.001, 0.05, 0.3]
    expected = [only(statecut.analyze(model, parameters={"first_wear": each})).probability_by[0] for each in values]
    with always_counting:
        swept = statecut.sweep(model, {"first_wear": values}, results="h.probability_by", workers=1)
    assert [point.values["h.probability_by"] for point in swept.points] == close(expected)


def test_instances_are_counted_with_their_inner_units(solve, always_counting):
    text = """
        mission_time: 100
        subsystems:
          pair:
            inputs: [load]
            state: {"cell[k in 1..2]": 1}
            events:
              fails[k in 1..2]: {when: "cell[k] = 1", rate: 0.01 * load, then: "cell[k] := 0"}
              mended[k in 1..2]: {when: "cell[k] = 0", rate: 0.3, then: "cell[k] := 1"}
            conditions: {dead: "cell[1] = 0 and cell[2] = 0"}
        instances:
          pack[i in 1..4]: {of: pair, with: {load: "1 + count(pack[j].dead for j in 1..4)"}}
        hazards: {h: "count(pack[j].dead for j in 1..4) >= 2"}
        rewards: {cost: {rate: "count(pack[j].dead for j in 1..4)"}}
    """
    plain = solve(text)
    with always_counting:
        found = solve(text)
    assert is_counted(found)
    assert_alike(found, plain, "")


def test_the_report_says_that_units_are_counted(cli, write, tmp_path):
    outcome = cli("analyze", write(SWARM.replace("n: 60", "n: 30")), "--report", "report.html")
    assert "Like units are counted, which leaves 31 states" in outcome.out
    assert "Not drawn" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_hazard_on_one_unit_leaves_the_others_alike(solve):
    found = solve(SWARM, hazards=f"one=up[3] = 0 and {FAILED} >= 2", measures="long-run").hazards["one"]
    weights = [math.perm(60, failed) * 0.002**failed for failed in range(61)]
    expected = sum(weight * failed / 60 for failed, weight in enumerate(weights) if failed >= 2) / sum(weights)
    assert (found.long_run, found.bounds) == (close(expected), {})


def test_the_start_of_a_repair_is_no_consequence(solve):
    text = """
        mission_time: 500
        state:
          unit[i in 1..30]: {values: [up, failed, mending], failed: [failed, mending]}
          free: {initial: 2, failed: never}
        events:
          breaks[i in 1..30]: {when: "unit[i] = up", rate: 1e-3, then: "unit[i] := failed"}
          starts[i in 1..30]:
            {when: "unit[i] = failed and free > 0", immediate: true, then: "unit[i] := mending; free := free - 1"}
          ends[i in 1..30]: {when: "unit[i] = mending", rate: 0.1, then: "unit[i] := up; free := free + 1"}
        hazards: {h: "count(unit[j] != up for j in 1..30) >= 4"}
    """
    hazard = only(solve(text))
    weights = [math.perm(30, down) * 0.01**down / 2 ** max(down - 1, 0) for down in range(31)]
    assert hazard.long_run == close(sum(weights[4:]) / sum(weights))
    assert (hazard.cut_set_count, len(hazard.importance)) == (math.comb(30, 4), 30)
