"""Studies where a plain reading misleads: results to maximise, jumps and kinks, and hazards that cannot be solved."""

import math
from pathlib import Path

import pytest

import statecut
from tests.support import close

REPAIRED = """
mission_time: 1000
parameters: {r: 1e-6, mend: 10}
components: {a: {rate: r, repair_time: mend}}
prediction: {parts: [{name: a, rate: r, repair_time: mend}], maintenance: {locate: 0}}
hazards: {down: a}
rewards:
  up: if(a, 0, 1)
  share_available: if(a, 0, 100)
  unavailability: if(a, 1, 0)
  bill: if(a, 50, 1)
  output: if(a, 0, 40)
variants:
  cheap_part: {cost: 1, parameters: {r: 2e-6}}
  fitter: {cost: 5, parameters: {mend: 1}}
"""


@pytest.mark.parametrize(
    ("result", "requirement", "maximise", "guessed"),
    [
        ("prediction.system.availability", "", True, False),
        ("down.long_run", "", False, False),
        ("up.long_run", "", True, True),
        ("up.accumulated", "", True, True),
        ("share_available.mean", "", True, True),
        ("unavailability.long_run", "", False, True),
        ("bill.long_run", "", False, True),
        ("output.long_run", "rewards.output.long_run >= 1", True, False),
        ("output.mean", "output.long_run >= 1", True, False),
    ],
)
def test_a_trade_off_knows_which_way_is_better(result, requirement, maximise, guessed, write):
    model = statecut.load(write(REPAIRED + (f"requirements: {{q: {requirement}}}" if requirement else "")))
    for targets in ((), "down.long_run <= 1"):
        found = statecut.trade_off(model, results=result, targets=targets)
        assert [design.name for design in found.designs if design.on_front] == ["baseline", "fitter"]
        assert (found.maximise, any("--maximise" in text for text in found.warnings)) == (maximise, guessed)


def test_the_front_shows_the_digits_of_an_availability(cli, write):
    outcome = cli("trade-off", write(REPAIRED), "--result", "up.long_run", "--set", "r=3e-8", "--among", "fitter")
    assert {"0.9999997", "0.99999997"} <= set(outcome.out.split())


def slopes_of(component, value):
    model = statecut.build(mission_time=1000, parameters={"x": value}, components={"a": component}, hazards={"h": "a"})
    return statecut.sensitivity(model, results="h.probability_at")


@pytest.mark.parametrize(
    ("component", "value", "below", "above"),
    [
        ({"probability": "if(x > 100, 0.2, 0.1)"}, 100, 0.1, 0.2),
        ({"probability": "if(x >= 2.5, 0.2, 0.1)"}, 2.5, 0.1, 0.2),
        ({"probability": "x / 10 + if(x > 2, 1e-7, 0)"}, 2, 0.2, 0.2 + 1e-7),
        ({"probability": "0.2 + 0.1 * (count(x > 3) - count(x < 3))"}, 3, 0.1, 0.3),
        ({"probability": "if(x < 1, 0.5, x)"}, 1, 0.5, None),
    ],
)
def test_a_jump_has_no_elasticity(component, value, below, above):
    found = slopes_of(component, value)
    jump = found.breaks["h.probability_at"]["x"]
    assert found.elasticities["h.probability_at"]["x"] is None and "jumps" in found.warnings[-1]
    assert (jump.kind, jump.value_below, jump.value_above) == ("jump", close(below), above and close(above))


@pytest.mark.parametrize("interval", [1, 100, 62.5, 1000])
def test_a_test_interval_that_divides_the_mission_is_a_jump(interval):
    jump = slopes_of({"rate": 1e-5, "test_interval": "x"}, interval).breaks["h.probability_at"]["x"]
    assert (jump.kind, jump.value_above) == ("jump", close(-math.expm1(-1e-5 * interval), 1e-8))
    assert abs(jump.value_below) < 1e-6 * jump.value_above


@pytest.mark.parametrize(
    ("formula", "value", "below", "above"),
    [("min(x, 5) / 10", 5, 1, 0), ("0.5 + abs(x - 0.25)", 0.25, -0.5, 0.5), ("max(x, 1.01 * x - 0.003)", 0.3, 1, 1.01)],
)
def test_a_kink_has_an_elasticity_on_each_side(formula, value, below, above):
    found = slopes_of({"probability": formula}, value)
    kink = found.breaks["h.probability_at"]["x"]
    assert found.elasticities["h.probability_at"]["x"] is None and "kink" in found.warnings[-1]
    assert (kink.kind, kink.elasticity_below, kink.elasticity_above) == ("kink", close(below, 1e-8), close(above, 1e-8))


@pytest.mark.parametrize(
    ("component", "value", "elasticity"),
    [
        ({"probability": "exp(-x)"}, 200, -200),
        ({"probability": "0.5 + (x - 2)^2"}, 2, 0),
        ({"probability": "if(x > 0.3001, 0.9, x)"}, 0.3, 1),
        ({"probability": "min(x, 0.3004)"}, 0.3, 1),
        ({"rate": 1e-5, "test_interval": "x"}, 300, -9e-3 / math.expm1(1e-3)),
    ],
)
def test_a_steep_curve_or_a_break_nearby_is_no_break(component, value, elasticity):
    found = slopes_of(component, value)
    slope = found.elasticities["h.probability_at"]["x"]
    assert (slope.method, found.breaks) == ("derivative", {})
    assert abs(slope.value - elasticity) <= slope.error <= 1e-4 * max(abs(elasticity), 0.1)


@pytest.mark.parametrize("hazard", ["atleast(n, a, b, c)", "count(a, b, c) >= n", "count(a, b, c) >= floor(n)"])
def test_a_count_is_stepped(hazard):
    components = {name: {"probability": 0.1} for name in "abc"}
    model = statecut.build(mission_time=1, parameters={"n": 2}, components=components, hazards={"h": hazard})
    step = statecut.sensitivity(model).elasticities["h.probability_at"]["n"]
    assert (step.method, step.value) == ("step", close(math.log(0.001 / 0.028) / math.log(1.5)))


def test_a_number_of_crews_is_stepped():
    events = {
        "fails": {"when": "down < 2", "rate": 1, "then": "down := down + 1"},
        "mended": {"when": "down > 0", "rate": "min(down, crews)", "then": "down := down - 1"},
    }
    model = statecut.build(parameters={"crews": 1}, state={"down": 0}, events=events, hazards={"h": "down = 2"})
    step = statecut.sensitivity(model, results="h.long_run").elasticities["h.long_run"]["crews"]
    assert (step.method, step.value) == ("step", close(math.log2(0.6)))


def test_every_output_tells_of_a_jump(cli, write):
    text = "mission_time: 1000\nparameters: {x: 100}\ncomponents: {a: {rate: 1e-5, test_interval: x}}\nhazards: {h: a}"
    outcome = cli(
        "sensitivity", write(text), "--vary", "x", "--vary", "mission_time", "--report", "a.html", "-o", "a.csv"
    )
    assert "Jumps and kinks" in outcome.out and "Jumps and kinks" in Path("a.html").read_text(encoding="utf-8")
    assert "h.probability_at,x,100.0,,,jump" in Path("a.csv").read_text(encoding="utf-8").replace(",100,", ",100.0,")
    found = cli("sensitivity", "model.yaml", "--vary", "mission_time", "--json").json
    assert found["breaks"]["h.probability_at"]["mission_time"]["kind"] == "jump"
    assert found["elasticities"]["h.probability_by"]["mission_time"]["value"] == close(0.01 / math.expm1(0.01))


TWO = """
mission_time: 10
parameters: {r: {uniform: {min: 0.5e-3, max: 1.5e-3}}}
components: {a: {rate: r}}
state: {x: 0}
hazards: {easy: {when: a, severity: minor}, hard: {when: x > 500, severity: minor}}
rewards: {level: x, up: "if(a, 0, 1)"}
variants: {better: {cost: 1, parameters: {r: 1e-4}}}
"""
# Each reason why `hard` cannot be solved, with the exit status that it gives.
UNSOLVABLE = {
    "delay": ("events: {e: {when: x < 600, delay: {fixed: 1}, then: x := x + 1}}\n", 2),
    "size": ("events: {e: {when: x < 600, rate: 1, then: x := x + 1}}\n", 3),
}
ON_EASY = "requirements:\n  q: {of: easy.probability_by, at_most: 4e-3, time: 5}\n  u: up.at >= 0.9\n"
ON_HARD = "  z: hard.probability_at <= 1\n"
SAFETY = "safety: {flight_time: 1}\n"
SMALL = ("--max-states", 100)
each_reason = pytest.mark.parametrize(("events", "status"), UNSOLVABLE.values(), ids=UNSOLVABLE)


@each_reason
@pytest.mark.parametrize("options", [(), ("--time", 3), ("--hazard", "easy")])
def test_a_requirement_needs_only_its_own_hazard(events, status, options, cli, write):
    outcome = cli("analyze", write(TWO + events + ON_EASY), *SMALL, *options, "--json")
    found = outcome.json["requirements"]
    assert (outcome.status, found["q"]["value"], found["u"]["value"]) == (
        1,
        close(-math.expm1(-5e-3)),
        close(math.exp(-0.01)),
    )
    assert "hazard 'hard' has no" in outcome.err or "--hazard" in options


@each_reason
def test_limits_that_cannot_be_solved_are_undecided(events, status, cli, write):
    outcome = cli("analyze", write(TWO + events + SAFETY + ON_EASY + ON_HARD), *SMALL, "--json", "--report", "a.html")
    found = outcome.json
    assert [each["verdict"] for each in found["requirements"].values()] == ["fails", "meets", "undecided"]
    assert found["hazards"]["easy"]["safety"]["present_per_hour"] == close(-math.expm1(-1e-3))
    assert [(each["kind"], each["name"]) for each in found["undecided"]] == [
        ("objective", "hard"),
        ("requirement", "z"),
    ]
    assert outcome.status == status == cli("compare", "model.yaml", *SMALL).status
    assert "requirement 'z' is undecided" in outcome.err and "undecided" in cli("analyze", "model.yaml", *SMALL).out


@each_reason
def test_it_is_an_error_if_no_limit_can_be_decided(events, status, cli, write):
    outcome = cli("analyze", write(TWO + events + "requirements:\n" + ON_HARD), *SMALL)
    assert (outcome.status, outcome.out, outcome.err.startswith("error:")) == (status, "", True)


@each_reason
@pytest.mark.parametrize("more", ["", SAFETY])
def test_studies_of_another_hazard_go_on(events, status, more, write):
    model = statecut.load(write(TWO + events + more + ON_EASY + ON_HARD))
    solved = statecut.solve_for(model, "r", targets="q", max_states=100)
    assert solved.value == close(-math.log1p(-4e-3) / 5, 2e-9) and any("'hard'" in text for text in solved.warnings)
    assert statecut.trade_off(model, targets="q", max_states=100).cheapest.name == "better"
    slopes = statecut.sensitivity(model, results="easy.mean_time_to", max_states=100).elasticities
    assert slopes["easy.mean_time_to"]["r"].value == close(-1)


@each_reason
def test_a_study_never_takes_an_undecided_limit_as_met_or_missed(events, status, write):
    model = statecut.load(write(TWO + events + ON_EASY + ON_HARD))
    (point,) = statecut.sweep(model, {"r": [1e-4]}, max_states=100).points
    assert (point.meets, point.unmet, point.undecided) == (False, (), ("z",))
    assert point.values["easy.mean_time_to"] == close(1e4)
    assert statecut.trade_off(model, max_states=100).cheapest is None
    missing = statecut.uncertainty(model, samples=10, max_states=100).missing
    assert (missing["q"].value, missing["z"].value, missing["z"].high) == (0.7, None, 1)
    with pytest.raises(statecut.StatecutError, match="--target") as raised:
        statecut.solve_for(model, "r", max_states=100)
    assert raised.value.exit_status == status
