"""Dependencies as logic, forgetting and counting, alone and together, give what the whole chain gives."""

import math

import pytest

import statecut
from statecut.analysis.measures.hazards import main_values
from statecut.errors import ModelError
from tests.support import analysed, close, only
from tests.support.dynamic_trees import dynamic_model, model_of_lanes, reduced, unreduced

TIMES = [0.35, 1.1]
NUMBERS = ("probability_at", "probability_by", "mean_time_to", "long_run", "frequency")
RACE = "may depend on the order of simultaneous events"


def has_race(result):
    return any(RACE in warning for warning in result.warnings)


def assert_agrees_with_the_whole_chain(model):
    with unreduced():
        whole = statecut.analyze(model, times=TIMES)
    with reduced():
        result = statecut.analyze(model, times=TIMES)
        joint = only(statecut.analyze(model, times=TIMES, measures=["by"], split=False))
    expected = only(whole)
    found = only(result)
    for key in NUMBERS:
        assert getattr(found, key) == close(getattr(expected, key)), key
    assert joint.probability_by == close(expected.probability_by)
    cut_sets = {cut.faults: cut.probability_at for cut in found.cut_sets}
    assert cut_sets == {cut.faults: close(cut.probability_at) for cut in expected.cut_sets}
    assert found.tree_is_exact == expected.tree_is_exact
    assert found.importance.keys() == expected.importance.keys()
    for fault, own in found.importance.items():
        assert own.probability_at == close(expected.importance[fault].probability_at)
        assert own.diagnostic == close(expected.importance[fault].diagnostic)
    assert has_race(whole) or not has_race(result)


@pytest.mark.parametrize("seed", range(20))
def test_random_models(seed):
    try:
        model = dynamic_model(seed)
        statecut.analyze(model, times=0, measures=["at"])
    except ModelError:  # features that are refused together
        return
    assert_agrees_with_the_whole_chain(model)


@pytest.mark.parametrize("seed", range(1, 9))
def test_random_like_lanes(seed):
    assert_agrees_with_the_whole_chain(model_of_lanes(seed))


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5])
@pytest.mark.parametrize("values", [{"wear": [0, 0.5, 2]}, {"chance": [0.2, 0.7, 1]}], ids=["wear", "chance"])
def test_sweeps(seed, values):
    results = ["h.probability_at", "h.probability_by"]
    with unreduced():
        expected = statecut.sweep(dynamic_model(seed), values, times=1, results=results)
    with reduced():
        found = statecut.sweep(dynamic_model(seed), values, times=1, results=results)
    assert [point.values for point in found.points] == [close(point.values) for point in expected.points]


def chain_of_blocks(count):
    """Each block fails the first input of the next, so the last fails with any unit at all."""
    components = {f"unit{block}_{number}": {"rate": 0.01 * number} for block in range(count) for number in range(1, 6)}
    gates = {f"block{block}": {"or": [f"unit{block}_{number}" for number in range(1, 6)]} for block in range(count)}
    for block in range(1, count):
        gates[f"link{block}"] = {"fdep": f"block{block - 1}", "dependents": f"unit{block}_1"}
    return {"components": components, "gates": gates, "hazards": {"h": f"block{count - 1}"}}


def test_dependencies_of_a_wide_tree_become_logic():
    result = analysed(**chain_of_blocks(12))
    found = only(result)
    assert found.probability_by == close((-math.expm1(-12 * 0.15),))
    assert found.mean_time_to == close(1 / (12 * 0.15))
    assert found.cut_set_orders == {1: 60}
    assert "dependencies as logic" in found.methods["probability_by"].solver
    assert result.states is None
    assert any("states of the whole model are not counted" in warning for warning in result.warnings)


def test_an_ageing_dependent_needs_no_chain(solve):
    text = "toplevel T; T and A B; F fdep X A; X lambda=0.5; A shape=2 rate=4; B lambda=1;"
    with reduced():
        found = only(solve(text, "tree.dft", times=3))
    assert found.probability_by == close((math.expm1(-1.5 - (3 / 4) ** 2) * math.expm1(-3),))


def test_the_states_of_a_modest_tree_are_still_counted():
    with unreduced():
        expected = analysed({"measures": ["at"]}, **chain_of_blocks(4))
    result = analysed(**chain_of_blocks(4))
    assert "dependencies as logic" in only(result).methods["probability_by"].solver
    assert (result.states, result.transitions) == (expected.states, expected.transitions)


@pytest.mark.parametrize("style", ["written", "factored"])
def test_drawn_trees_keep_their_probabilities(style):
    def drawn():
        tree = analysed(**chain_of_blocks(2)).details.fault_tree("h", style)
        return sorted(node.probability for node in tree.nodes.values())

    with unreduced():
        expected = drawn()
    with reduced():
        assert drawn() == close(expected)


def test_an_export_as_written_still_tells_that_the_dependencies_are_lost(cli, write):
    path = write("toplevel T; T and A B; F fdep A B; A lambda=1; B lambda=1;", "tree.dft")
    with reduced():
        outcome = cli("export", "openpsa", path, "--time", 1, "--style", "written", "--out", "tree.xml")
    assert "but the exact probability is 0.632121" in " ".join(outcome.err.split())


def lanes_with_one_reserve(count, hazard):
    """Each lane is an OR of four units. The first to fail takes the reserve, which cannot fail while it waits."""
    lanes = range(count)
    components = {f"unit{lane}_{number}": {"rate": 0.01 * number} for lane in lanes for number in range(1, 5)}
    gates = {f"own{lane}": {"or": [f"unit{lane}_{number}" for number in range(1, 5)]} for lane in lanes}
    gates |= {f"lane{lane}": {"spare": [f"own{lane}", "reserve"], "standby": "cold"} for lane in lanes}
    gates["lost"] = {"vote": hazard, "of": [f"lane{lane}" for lane in lanes]}
    return {"components": components | {"reserve": {"rate": 0.1}}, "gates": gates, "hazards": {"h": "lost"}}


def test_forgetting_and_counting_work_together():
    found = only(analysed({"measures": ["mean"], "max_states": 300}, **lanes_with_one_reserve(16, hazard=10)))
    assert found.mean_time_to == close(1 / 1.6 + sum(1 / (0.1 * working) for working in range(7, 17)))
    assert "counting of like units + forgetting" in found.methods["mean_time_to"].solver


def unlike_lanes(count):
    sections = lanes_with_one_reserve(count, hazard=3)
    for lane in range(count):
        sections["components"][f"unit{lane}_1"] = {"rate": 0.01 + 0.001 * lane}
    return sections


def test_bounds_take_over_where_even_the_lumped_chain_does_not_fit():
    asked = {"times": 0.01, "measures": ["at", "by"]}
    sections = unlike_lanes(10) | {"hazards": {"h": "lost or own0"}}
    sections["gates"]["lost"]["vote"] = 8
    exact = only(analysed(asked, **sections))
    found = only(analysed(asked | {"max_states": 450, "tolerance": 0.1}, **sections))
    for key in ("probability_at", "probability_by"):
        assert "forgetting" in exact.methods[key].solver
        assert "forgetting" not in found.methods[key].solver
        assert found.bounds[key].low[0] <= getattr(exact, key)[0] <= found.bounds[key].high[0]


def test_cut_sets_of_a_large_graph_are_complete_up_to_an_order_unless_named(monkeypatch):
    monkeypatch.setattr("statecut.analysis.solving.lumped._UNASKED_GRAPH", 3000)
    named = only(analysed({"measures": ["at", "cuts"]}, **unlike_lanes(3)))
    found = only(analysed(**unlike_lanes(3)))
    assert found.probability_at == close(named.probability_at)
    assert named.cut_sets_complete_to is None
    assert found.cut_set_orders == {
        order: count for order, count in named.cut_set_orders.items() if order <= found.cut_sets_complete_to
    }


def contest(count):
    """A shock stops every unit, and the one that is first to claim the only kit is mended."""
    return {
        "state": {
            f"up[i in 1..{count}]": 1,
            f"worn[i in 1..{count}]": {"initial": 0, "failed": "never"},
            "calm": 1,
            "kit": 1,
        },
        "events": {
            f"wears[i in 1..{count}]": {"when": "worn[i] = 0 and calm = 1", "rate": 0.5, "then": "worn[i] := 1"},
            "shock": {
                "when": "calm = 1",
                "rate": 1,
                "then": "calm := 0; " + "; ".join(f"up[{i + 1}] := 0" for i in range(count)),
            },
            f"claims[i in 1..{count}]": {
                "when": "up[i] = 0 and kit = 1",
                "immediate": True,
                "then": "up[i] := 1; kit := 0",
            },
        },
        "conditions": {"fit": " or ".join(f"(up[{i + 1}] = 1 and worn[{i + 1}] = 0)" for i in range(count))},
        "hazards": {"h": "not fit"},
        "rewards": {"output": "if(fit, 1, 0)"},
    }


@pytest.mark.parametrize("measures", [["at"], ["by"], ["at", "by", "cuts"]])
def test_a_race_among_counted_units_is_reported(measures):
    with unreduced():
        expected = analysed({"measures": measures}, **contest(7))
    with reduced():
        result = analysed({"measures": measures}, **contest(7))
    assert all("counting" in method.solver for method in only(result).methods.values())
    assert main_values(only(result)) == {key: close(value) for key, value in main_values(only(expected)).items()}
    assert [each.partition(" (")[0] for each in result.warnings if RACE in each] == [
        each.partition(" (")[0] for each in expected.warnings if RACE in each
    ]
    assert has_race(result)
