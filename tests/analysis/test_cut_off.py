"""Trees whose diagram is not allowed to fit, against the same trees solved exactly."""

import numpy as np
import pytest

from statecut import LimitError
from tests.support import PUBLIC, analysed, close, needs_public, only
from tests.support.plants import fault_trees

KINDS = ["plain", "negated", "repaired", "tested", "common", "worn", "flags"]
TIMES = [0, 3, 100]


def solved(sections, **options):
    return analysed({"times": TIMES, **options}, **sections, hazards={"h": "top0"})


def assert_encloses(found, exact, key, width):
    low, high = np.array(found.bounds[key].low), np.array(found.bounds[key].high)
    truth = np.array(getattr(exact, key))
    assert np.all(low <= truth) and np.all(truth <= high)
    assert np.all(high - low <= width * high)


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_enclose_the_probability(kind):
    bounded = 0
    for seed in range(2):
        sections = fault_trees(seed, kind)
        found = only(solved(sections, measures="at", max_nodes=1200, tolerance=0.2))
        assert_encloses(found, only(solved(sections, measures="at")), "probability_at", 0.2)
        bounded += "cut-off" in found.methods["probability_at"].solver
    assert bounded


def test_a_hazard_that_is_never_left_is_bounded_up_to_a_time():
    sections = fault_trees(1, "plain")
    found = only(solved(sections, measures="by", max_nodes=1200, tolerance=0.2))
    assert "cut-off" in found.methods["probability_by"].solver
    assert_encloses(found, only(solved(sections, measures="by")), "probability_by", 0.2)


@pytest.mark.parametrize("kind", ["repaired", "negated"])
def test_a_hazard_that_can_be_left_gets_no_first_passage_from_a_cut_off(kind):
    found = only(solved(fault_trees(1, kind), max_nodes=1200, max_states=200, tolerance=0.2))
    assert "cut-off" in found.methods["probability_at"].solver
    assert found.probability_by is None or "cut-off" not in found.methods["probability_by"].solver


def test_bounds_enclose_the_long_run():
    sections = fault_trees(1, "plain")
    sections["components"] = {name: {"rate": 1e-3, "repair_rate": 0.1} for name in sections["components"]}
    found = only(solved(sections, measures="long-run", max_nodes=1200, tolerance=0.2))
    assert "cut-off" in found.methods["long_run"].solver
    assert_encloses(found, only(solved(sections, measures="long-run")), "long_run", 0.2)


def test_bounds_that_stay_too_wide_are_a_limit_that_was_reached():
    with pytest.raises(LimitError, match="proved to lie between"):
        solved(fault_trees(1, "plain"), measures="at", max_nodes=600, tolerance=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_cut_sets_are_complete_up_to_the_stated_order(kind):
    sections = fault_trees(5, kind)
    result = solved(sections, measures="cuts", max_nodes=2200, max_cut_sets=10_000)
    found = only(result)
    exact = only(solved(sections, measures="cuts", max_cut_sets=10_000))
    order = found.cut_sets_complete_to
    expected = {cut.faults: cut for cut in exact.cut_sets if len(cut.faults) <= order}
    assert expected and {cut.faults for cut in found.cut_sets} == set(expected)
    assert found.cut_set_count is None and any(f"complete up to order {order}" in each for each in result.warnings)
    for cut in found.cut_sets:
        assert cut.share_of_sum is None
        if found.tree_is_exact:
            assert exact.tree_is_exact and cut.probability_at == close(expected[cut.faults].probability_at)
        else:
            assert cut.probability_at is None


def test_certain_events_are_folded_into_probabilities_and_stay_in_cut_sets():
    sections = fault_trees(3, "flags", size=70)
    sections["conditions"]["top0"] = " or ".join(f"e{i} and e{i + 1}" for i in range(0, 70, 2))
    found = only(solved(sections, measures="at,by,cuts"))
    chances = [
        each.get("probability", -np.expm1(-100 * each.get("rate", 0))) for each in sections["components"].values()
    ]
    pairs = np.reshape(chances, (-1, 2)).prod(axis=1)
    assert 0 in chances and 1 in chances and pairs.max() < 1
    assert found.probability_at[-1] == found.probability_by[-1] == close(-np.expm1(np.log1p(-pairs).sum()))
    assert found.cut_set_orders == {2: 35}


@needs_public
def test_a_public_tree_is_enclosed(cli):
    path = PUBLIC / "openpsa" / "Aralia" / "edfpa14p.xml"
    found = cli("analyze", path, "--measures", "at", "--max-nodes", 40_000, "--tolerance", 0.05, "--json").json
    hazard = found["hazards"]["r1"]
    bounds = hazard["bounds"]["probability_at"]
    assert "cut-off" in hazard["methods"]["probability_at"]["solver"]
    assert bounds["low"][0] < 0.08070592177218575 < bounds["high"][0]  # as SCRAM finds it
