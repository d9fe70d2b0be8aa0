"""Event trees against closed forms, with the other features, and in reports and studies."""

import itertools
import math
from pathlib import Path
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

import statecut
from statecut import ModelError
from statecut.outline.blocks import merged
from tests.support import CASES, EXAMPLES, analysed, close, example
from tests.support.browser import chromium, needs_chromium, serving

FIRE = (CASES / "fire.yaml").read_text(encoding="utf-8").rstrip() + "\n"
MAJOR = "event_trees.fire.ends.major"


def two_barriers(first="a", second="b"):
    sequences = {
        "fine": {"works": ["first"]},
        "saved": {"fails": ["first"], "works": ["second"], "end": "near"},
        "lost": {"fails": ["first", "second"], "end": "bad"},
    }
    return {"t": {"frequency": 2, "barriers": {"first": first, "second": second}, "sequences": sequences}}


def texts_in(drawing):
    return [element.text for element in ElementTree.fromstring(drawing).iter() if element.tag.endswith("text")]


def test_barriers_that_share_a_fault(solve):
    result = solve(FIRE)
    tree = result.event_trees["fire"]
    assert result.warnings == ()
    assert [each.probability[0] for each in tree.sequences.values()] == close([0.8379, 0.0931, 0.069])
    assert tree.ends["major"].frequency == result.end_states["major"].frequency == close((3.242e-4,))
    # The alarm works, so there is power.
    assert [cut.faults for cut in tree.sequences["spreads"].cut_sets] == [("pump",)]
    assert tree.ends["major"].importance["power"].birnbaum == close((0.95 * 0.9,))


def test_only_probabilities_are_computed_on_request(cli):
    found = cli("analyze", CASES / "fire.yaml", "--measures", "at", "--json").json["event_trees"]["fire"]["ends"]
    assert found["major"]["probability"] == close([0.1621])
    assert [found["major"][key] for key in ("cut_sets", "importance", "mean_probability")] == [None] * 3


def test_an_engine_for_first_passages_serves_too(solve):
    result = solve(FIRE + "hazards: {dark: power}", measures="by")
    assert result.event_trees["fire"].ends["major"].probability == close((0.1621,))


def test_an_overlap_is_reported_and_counted_once(solve):
    result = solve(FIRE.replace("works: [alarm], fails: [sprinkler]", "fails: [sprinkler]"))
    tree = result.event_trees["fire"]
    assert tree.ends["major"].probability == close((0.1621,))
    assert tree.coverage.overlapping == (("spreads", "unseen"),)
    assert tree.coverage.overlap == close((0.02 + 0.98 * 0.05 * 0.1,))
    assert "overlap (spreads with unseen)" in result.warnings[0]


def test_check_finds_a_gap(cli, write):
    write(FIRE.replace("unseen: {fails: [alarm]", "unseen: {fails: [alarm, sprinkler]"))
    assert "do not cover all cases" in cli("check", "model.yaml").out


def test_a_branch_that_cannot_happen_is_no_gap():
    trees = two_barriers("a and b", "b")
    del trees["t"]["sequences"]["saved"]
    result = analysed(components={"a": {"probability": 0.1}, "b": {"probability": 0.2}}, event_trees=trees)
    assert result.event_trees["t"].coverage.is_complete and not result.warnings


def test_a_tree_of_plain_numbers_needs_no_component():
    sequences = {"in-time": {"works": ["crew"], "factor": 0.9}, "too late": {"fails": ["crew"], "factor": 0.1}}
    result = analysed(event_trees={"t": {"barriers": {"crew": None}, "sequences": sequences}})
    late = result.event_trees["t"].sequences["too late"]
    assert (late.probability, late.mean_probability, late.frequency, result.warnings) == ((0.1,), (0.1,), None, ())


def test_the_mean_over_a_test_interval():
    components = {"a": {"rate": 1e-3, "test_interval": 100}, "b": {"probability": 0.1}}
    result = analysed({"times": [0, 100, 1000]}, components=components, event_trees=two_barriers())
    bad = result.event_trees["t"].ends["bad"]
    peak = -math.expm1(-0.1)
    assert bad.probability == close((0, 0.1 * peak, 0.1 * peak))
    assert bad.mean_frequency == close((0, 0.2 * (1 - peak / 0.1), 0.2 * (1 - peak / 0.1)))


DEPENDENT = {
    "repair": {"components": {"a": {"rate": 0.1, "repair_rate": 1}, "b": {"rate": "0.2", "repair_rate": 2}}},
    "tests": {"components": {"a": {"rate": 0.1, "test_interval": 2, "repair_time": 1}, "b": {"rate": 0.1}}},
    "phases": {
        "phases": {"up": 1, "down": 3},
        "components": {"a": {"rate": "if(phase = up, 0.3, 0.1)"}, "b": {"rate": "if(phase = up, 0.1, 0.2)"}},
    },
    "common cause": {
        "components": {"a": {"rate": 0.1}, "b": {"rate": 0.1}},
        "common_cause": {"both": {"members": ["a", "b"], "beta": 0.1}},
    },
    "spares": {
        "components": {"a": {"rate": 0.1}, "b": {"rate": 0.2, "dormancy": 0.1}},
        "gates": {"line": {"spare": ["a", "b"]}},
    },
    "consequences": {
        "components": {"a": {"rate": 0.1}, "b": {"rate": 0.2}, "c": {"rate": 0.01}},
        "gates": {"feed": {"fdep": "c", "dependents": ["a", "b"]}},
    },
}


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("feature", DEPENDENT)
def test_sequences_agree_with_hazards_and_rewards(feature, split):
    trees = two_barriers()
    paths = [{"fails": ["first"], "works": ["second"], "factor": 0.5}, {"fails": ["first", "second"], "factor": 0.25}]
    trees["mixed"] = {"barriers": trees["t"]["barriers"], "sequences": {"s": {"paths": paths}}}
    written = {"saved": "a and not b", "lost": "a and b"}
    rewards = {f"in_{name}": {"when": when, "rate": 1} for name, when in written.items()}
    options = {"times": [1, 7], "split": split}
    result = analysed(options, **DEPENDENT[feature], event_trees=trees, hazards=written, rewards=rewards)
    assert result.event_trees["t"].coverage.is_complete
    for name, hazard in result.hazards.items():
        sequence = result.event_trees["t"].sequences[name]
        assert sequence.probability == close(hazard.probability_at)
        assert sequence.mean_probability == close(result.rewards[f"in_{name}"].mean, 1e-8)
        assert [cut.faults for cut in sequence.cut_sets] == [cut.faults for cut in hazard.cut_sets]
    mixed = result.event_trees["mixed"].sequences["s"]
    saved, lost = (hazard.probability_at[1] for hazard in result.hazards.values())
    assert mixed.probability[1] == close(0.5 * saved + 0.25 * lost)
    leading = mixed.cut_sets[0]
    assert leading.faults == ("a",)
    assert leading.probability_at[1] / leading.share_of_total[1] == close(mixed.probability[1])


def test_a_cold_spare_has_the_erlang_law():
    components = {"a": {"rate": 0.1}, "b": {"rate": 0.1, "dormancy": 0}}
    trees = two_barriers("a", "line")
    result = analysed(components=components, gates={"line": {"spare": ["a", "b"]}}, event_trees=trees)
    assert result.event_trees["t"].ends["bad"].probability == close((1 - 1.1 * math.exp(-0.1),))


def test_sequences_of_different_phases_do_not_overlap():
    sequences = {
        "early": {"when": "phase = up and a"},
        "late": {"when": "phase = down and b"},
        "none": {"when": "if(phase = up, not a, not b)"},
    }
    tree = analysed(**DEPENDENT["phases"], event_trees={"t": {"sequences": sequences}}).event_trees["t"]
    assert tree.coverage.is_exclusive and tree.coverage.is_complete


def test_requirements_hold_at_their_own_times():
    requirements = {
        "now": "event_trees.t.ends.bad.probability <= 1e-3",
        "later": {"of": "end_states.bad.frequency", "at_most": "0.5 /h", "time": 10},
        "mean": "end_states.bad.mean_frequency <= 1 /h",
    }
    components = {"a": {"rate": 0.1}, "b": {"probability": 0.5}}
    result = analysed({"measures": "at"}, components=components, event_trees=two_barriers(), requirements=requirements)
    values = [each.value for each in result.requirements.values()]
    assert values == close([-0.5 * math.expm1(-0.1), -math.expm1(-1), 1 + math.expm1(-0.1) / 0.1])
    assert [each.verdict for each in result.requirements.values()] == ["fails", "fails", "meets"]


def test_a_total_needs_the_frequency_of_every_tree(cli, write):
    other = "  flood: {sequences: {all: {end: major}}}\n"
    write(FIRE + other + "requirements: {r: end_states.major.frequency <= 1}")
    assert "'end_states.major.frequency' has no value" in cli("analyze", "model.yaml").err


def test_variants_and_sweeps(cli, write):
    text = FIRE.replace("probability: 0.1}", "probability: p}") + "parameters: {p: 0.1}\n"
    path = write(text + "variants: {own_supply: {event_trees: {fire: {barriers: {alarm: detector}}}}}")
    varied = statecut.analyze(statecut.load(path), variants="own_supply").event_trees["fire"]
    assert varied.sequences["unseen"].probability == close((0.05,))
    assert "own_supply" in cli("compare", path).out
    swept = cli("sweep", path, "--vary", "p=0,1", "--result", f"{MAJOR}.probability")
    assert "0.069" in swept.out, swept.err


def test_the_example_adds_up_its_trees():
    trip = 1 - 0.998 * math.exp(-0.02)
    no_foam = 0.002 + 0.998 * 0.03**2
    both = 0.002 + (trip - 0.002) * 0.03**2
    result = example("tank_farm")
    assert result.end_states["tank_fire"].frequency == close((0.1 * 0.01 * 0.1 * both + 1e-3 * no_foam,))
    assert not result.warnings and not result.unmet


def test_the_export_draws_every_tree(cli):
    assert cli("export", "event-tree", EXAMPLES / "tank_farm.yaml", "-o", "trees.svg").status == 0
    texts = texts_in(Path("trees.svg").read_text(encoding="utf-8"))
    assert {"overfill", "lightning", "long_fire", "× 0.9", "2.02e-7"} <= set(texts)
    assert "has no event tree" in cli("export", "event-tree", EXAMPLES / "uav.yaml", "-o", "none.svg").err


def test_a_long_tree_is_drawn_on_several_pages():
    names = [f"<b{number}>" for number in range(7)]
    sequences = {}
    for number, failed in enumerate(itertools.product((False, True), repeat=len(names))):
        fails = list(itertools.compress(names, failed))
        sequences[f"s{number}"] = {"fails": fails, "works": [name for name in names if name not in fails]}
    tree = {"barriers": {name: f"unit[{number}]" for number, name in enumerate(names)}, "sequences": sequences}
    components = {"unit[i in 0..6]": {"probability": 0.5}}
    result = analysed({"measures": "at"}, components=components, event_trees={"t": tree})
    statecut.export(result, "event-tree", "t.svg")
    texts = texts_in(Path("t.svg").read_text(encoding="utf-8"))
    assert set(sequences) <= set(texts) and texts.count("<b0>") == 8 and texts.count("0.00781") == 128


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("fails: [alarm]", "fails: [alarn]", "Did you mean 'alarm'"),
        ("fails: [alarm]", "fails: [alarm], works: alarm", "both works and fails"),
        ("fails: [alarm]", "fail: [alarm]", "unknown key 'fail'"),
        ("fails: [alarm]", "fails: [alarm], paths: [{factor: 0.5}]", "both 'paths' and 'fails'"),
        ("fails: [alarm]", "paths: []", "has no paths"),
        ("fails: [alarm]", "fails: [alarm], factor: 1.5", "cannot be 1.5"),
        ("fails: [alarm]", "paths: [{factor: 0.6}, {fails: alarm, factor: 0.7}]", "add up to 1.3"),
        ("fails: [alarm]", "factor: 'if(pump, 0.1, 0.2)'", "cannot depend on the state"),
        ("2e-3 /y", "2 y", "a rate is needed"),
        ("2e-3 /y", "-1", "at least 0"),
        ("detector or power", "detektor", "Did you mean 'detector'"),
    ],
)
def test_mistakes_have_a_place(solve, right, wrong, message):
    with pytest.raises(ModelError, match=message) as raised:
        solve(FIRE.replace(right, wrong))
    assert raised.value.place.line and raised.value.remedy


def test_like_warnings_of_sequences_are_shown_as_one():
    warnings = [f"sequence 't.{name}' has no importance." for name in "ab"]
    assert merged(warnings) == ["sequences 't.a', 't.b' have no importance."]


def test_a_frequency_cannot_follow_the_phase():
    trees = {"t": {**two_barriers()["t"], "frequency": "if(phase = up, 1, 2)"}}
    with pytest.raises(ModelError):
        analysed(**DEPENDENT["phases"], event_trees=trees)


@needs_chromium
def test_the_workbench_draws_the_tree(write):
    with serving(write(FIRE).resolve()) as (_, address), chromium() as browser:
        page = browser.new_page()
        page.goto(address)
        page.get_by_role("tab", name="Event tree fire").click()
        expect(page.locator("#view svg").first).to_contain_text("1.86e-4", timeout=60_000)
