"""Event trees that share one diagram, count like units or are bounded, against each sequence as a plain hazard."""

import numpy as np
import pytest

from statecut import LimitError
from statecut.methods.event_trees import shared
from tests.support import analysed, close
from tests.support.plants import event_tree, fault_trees, outcomes

SEQUENCES = {
    "safe": ("not top0 and not top1", 1),
    "late": ("not top0 and top1", 1),
    "saved": ("top0 and not top2", 1),
    "lucky": ("top0 and top2", 0.75),
    "lost": ("top0 and top2", 0.25),
}
FAILED = "count(up[j] = 0 for j in 1..n)"


def solved(sections, **options):
    return analysed(options, **sections, event_trees=event_tree())


def assert_enclosed(result, exact, keys):
    pairs = [*zip(outcomes(result), outcomes(exact)), *zip(result.end_states.values(), exact.end_states.values())]
    for found, expected in pairs:
        for key in (key for key in keys if hasattr(expected, key)):
            assert np.all(np.less_equal(found.bounds[key].low, getattr(expected, key)))
            assert np.all(np.greater_equal(found.bounds[key].high, getattr(expected, key)))


def crew(size, rate):
    """Units that share one repair crew."""
    return {
        "mission_time": 100,
        "parameters": {"n": size},
        "state": {"up[i in 1..n]": {"initial": 1, "failed": 0, "range": [0, 1]}},
        "components": {"valve": {"probability": 0.01}},
        "events": {
            "fails[i in 1..n]": {"when": "up[i] = 1", "rate": rate, "then": "up[i] := 0"},
            "mended[i in 1..n]": {"when": "up[i] = 0", "rate": f"0.5 / {FAILED}", "then": "up[i] := 1"},
        },
        "conditions": {"top0": f"{FAILED} >= 1", "top1": "valve", "top2": f"{FAILED} >= 2 or valve"},
    }


@pytest.mark.parametrize("kind", ["flags", "negated", "common", "worn"])
def test_sequences_from_a_shared_diagram_are_those_of_their_own(kind):
    sections = fault_trees(1, kind, size=26)
    options = {"measures": "at,cuts", "max_cut_sets": 20}
    sequences = solved(sections, **options).event_trees["trip"].sequences
    hazards = analysed(options, **sections, hazards={name: text for name, (text, _) in SEQUENCES.items()}).hazards
    for name, (_, factor) in SEQUENCES.items():
        assert sequences[name].probability[0] == close(factor * hazards[name].probability_at[0])
        assert sequences[name].cut_set_orders == hazards[name].cut_set_orders
        chances = [factor * cut.probability_at[0] for cut in hazards[name].cut_sets]
        assert [cut.probability_at[0] for cut in sequences[name].cut_sets] == close(chances)


def test_a_tree_that_is_too_much_work_loses_only_cut_sets_that_cannot_occur(monkeypatch):
    sections = fault_trees(1, "flags", size=26)
    exact = solved(sections, measures="at,cuts")
    monkeypatch.setattr(shared, "_SHARE_OF_STEPS", 1e-9)
    monkeypatch.setattr("statecut.logic.race._PLAIN_STEPS", -(10**6))
    result = solved(sections, measures="at,cuts")
    assert any("probability 0 are left out" in warning for warning in result.warnings)
    for found, expected in zip(outcomes(result), outcomes(exact)):
        assert found.probability == close(expected.probability) and found.cut_set_count is None
        chances = [
            {cut.faults: cut.probability_at[0] for cut in each.cut_sets if cut.probability_at[0]}
            for each in (found, expected)
        ]
        assert chances[0] == close(chances[1])


@pytest.mark.parametrize("kind", ["plain", "negated", "tested"])
def test_a_cut_off_encloses_sequences_and_end_states(kind):
    sections = fault_trees(2, kind)
    result = solved(sections, measures="at,mean", max_nodes=3000, tolerance=0.1)
    assert any("cut-off" in each.methods["probability"].solver for each in outcomes(result))
    keys = ["probability", "frequency", "mean_probability", "mean_frequency"]
    assert_enclosed(result, solved(sections, measures="at,mean"), keys)


def test_like_units_are_counted():
    """The number of failed units is a chain of births and deaths."""
    sections = crew(40, "1e-3")
    result = solved(sections, measures="at,mean,cuts")
    steps = {
        "fails": {"when": "down < 40", "rate": "(40 - down) * 1e-3", "then": "down := down + 1"},
        "mended": {"when": "down > 0", "rate": 0.5, "then": "down := down - 1"},
    }
    conditions = {name: text.replace(FAILED, "down") for name, text in sections["conditions"].items()}
    by_count = {"state": {"down": {"initial": 0, "range": [0, 40]}}, "events": steps, "conditions": conditions}
    exact = solved(sections | by_count, measures="at,mean")
    for found, expected in zip(outcomes(result), outcomes(exact)):
        assert found.probability == close(expected.probability)
        assert found.mean_probability == close(expected.mean_probability)
    tree = result.event_trees["trip"]
    assert tree.coverage.is_exclusive and tree.coverage.is_complete
    assert tree.sequences["lost"].cut_set_orders == {2: 40 * 39 // 2 + 40}


def test_a_chain_that_does_not_fit_is_bounded():
    sections = crew(10, "1e-3 * (1 + i / 7)")
    result = solved(sections, measures="at", max_states=400, tolerance=1e-3)
    assert "most probable states" in result.event_trees["trip"].sequences["lost"].methods["probability"].solver
    assert_enclosed(result, solved(sections, measures="at"), ["probability", "frequency"])
    with pytest.raises(LimitError, match="needs all the states of its chains"):
        solved(sections, measures="at,mean", max_states=400)


def test_a_requirement_between_the_bounds_is_marginal():
    sections = fault_trees(2, "plain")
    (truth,) = solved(sections, measures="at").event_trees["trip"].sequences["lost"].probability
    sections["requirements"] = {"rare": f"event_trees.trip.sequences.lost.probability <= {truth}"}
    assert solved(sections, measures="at", max_nodes=3000, tolerance=0.1).requirements["rare"].verdict == "marginal"
