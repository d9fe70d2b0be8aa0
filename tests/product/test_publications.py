"""What the source publications print: named equations, cut sets against time, path formulas and so on."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import mmread

import statecut
from tests.support import EXAMPLES, analysed, close, example

PAIR = """
    mission_time: 10
    parameters: {lambda_a: 0.01, mu: 0.5, n: 2, p: 0.9}
    state: {units: n}
    events:
      fails:
        when: units > 0
        rate: units * lambda_a
        outcomes: [{probability: p, then: units := units - 1}, {probability: 1 - p, then: units := 0}]
      mended: {when: units = 1, rate: mu, then: units := 2}
    components: {c: {rate: lambda_a / 4}}
    hazards: {h: units = 0 or c}
"""
PLAIN = """
    mission_time: 10
    parameters: {r: 0.01}
    components: {a: {rate: r}, b: {rate: 0.02}, c: {rate: 0.002}}
    hazards: {h: (a and b) or c}
"""


def test_named_equations_hold_for_other_values_of_the_parameters(cli, write):
    path = write(PAIR)
    assert cli("export", "equations", path, "--style", "names", "-o", "e.txt").status == 0
    values = {"lambda_a": 0.07, "mu": 3.0, "p": 0.6}
    overrides = [f"--set={name}={value}" for name, value in values.items()]
    assert cli("export", "matrix", path, *overrides, "-o", "q.mtx").status == 0
    generator = mmread("q.mtx").toarray()
    chances = np.random.default_rng(1).random(len(generator))
    known = values | {f"P{state}": chance for state, chance in enumerate(chances)}
    sides = re.findall(r"^dP\d+/dt = (.*)", Path("e.txt").read_text(), re.MULTILINE)
    assert [eval(re.sub(r" (P\d+)", r" * \1", side), known) for side in sides] == close(list(chances @ generator))


def test_named_equations_stand_beside_the_numbers(cli, write):
    for name in ("e.txt", "e.tex"):
        assert cli("export", "equations", write(PAIR), "-o", name).status == 0
    assert re.search(r"^# P0' = .*lambda_a", Path("e.txt").read_text(), re.MULTILINE)
    assert r"{\lambda}_{\text{a}}" in Path("e.tex").read_text()
    assert cli("analyze", write(PAIR), "--report", "r.html").status == 0
    assert re.search("dP0/dt.*lambda_a", Path("r.html").read_text("utf-8"), re.DOTALL)


def test_cut_sets_against_time(cli, write):
    out = cli("analyze", write(PLAIN), "--time", 1, "--time", 10).out
    assert re.search(r"Cut sets against time\n.*c +a, b\n.*\n +1 +0.00200 +1.97e-4\n +10 +0.0198 +0.0173", out)


def test_a_sweep_follows_each_cut_set_by_its_faults(write):
    rates = [0.001, 0.1]  # between which the two change places
    points = statecut.sweep(statecut.load(write(PLAIN)), {"r": rates}, results="h.cut_sets").points
    expected = [math.expm1(-10 * rate) * math.expm1(-0.2) for rate in rates]
    assert [point.values["h.cut_sets.a+b.probability_at"] for point in points] == close(expected)
    assert [point.values["h.cut_sets.c.probability_at"] for point in points] == close([-math.expm1(-0.02)] * 2)


def test_a_limit_on_one_cut_set(solve):
    result = solve(PLAIN + "    requirements: {pair: h.cut_sets.b+a.probability_at <= 0.01}")
    assert result.requirements["pair"].value == close(math.expm1(-0.1) * math.expm1(-0.2))


def test_a_lone_list_of_failed_states(cli, write):
    states = [dict(zip(("V1", "V2", "V3"), map(int, f"{number:03b}"))) for number in range(8)]
    failed = [state for state in states if not state["V3"] or not (state["V1"] or state["V2"])]
    path = write("\n".join("; ".join(f"{name}={value}" for name, value in each.items()) for each in failed), "f.vs")
    result = cli("analyze", path, "--json").json
    hazard = result["hazards"]["failure"]
    assert [cut["faults"] for cut in hazard["cut_sets"]] == [["V3"], ["V1", "V2"]]
    assert (hazard["probability_at"], hazard["tree_is_exact"], result["states"]) == (None, None, None)
    assert cli("export", "tree", path, "-o", "t.svg").status == 0 and 'data-fault="V2"' in Path("t.svg").read_text()
    assert "may not be a failed one" in cli("analyze", write("V1=1; V2=1\nV1=0; V2=1", "all.vs")).err


def test_a_loop_is_one_block_of_the_path_scheme(cli):
    assert cli("export", "path-scheme", EXAMPLES / "search.yaml", "-o", "p.dot").status == 0
    scheme = Path("p.dot").read_text("utf-8")
    assert scheme.count("search") == 1 and "repeat: p = 0.049, n ≤ 2" in scheme


def test_the_formulas_of_the_published_paths():
    result = example("search")
    statecut.write_report(result, "r.html")
    page = Path("r.html").read_text("utf-8")
    assert "0.99 · 0.049^2 · 0.931 · 0.94 = 0.00208" in page
    assert "T(cue) + 3 · T(search) + T(enter) = 1 + 3 · 2 + 3 = 10" in page


@pytest.mark.parametrize("name", ["search", "telemetry", "monitoring"])
def test_a_path_is_the_product_of_its_arcs_and_the_sum_of_its_times(name):
    for path in example(name).flowchart.paths:
        assert math.prod(path.arc_probabilities) == close(path.probability)
        assert sum(path.operation_times) == close(path.time)


def test_the_system_mtbf_that_an_allocation_implies():
    devices = {name: {"stages": stages, "predicted": 1e-4} for name, stages in zip("abc", (10, 25, 15))}
    found = analysed(allocation={"mtbf": 2000, "time": 10, "devices": devices}).allocation
    assert found.combined_mtbf == close(1 / (1 / 9264.07 + 1 / 3814.20 + 1 / 6235.97), 1e-6)
    assert found.predicted_mtbf == close(1e4 / 3)
    implied = 1 - -math.expm1(-10 / 2000) * math.expm1(-1e-3) / math.expm1(-10 / 9264.07)
    assert found.devices["a"].implied_system_mtbf == close(-10 / math.log(implied), 1e-6)


def self_test(test, **options):
    groups = {"e": (0.1, True), "m": (0.2, False), "other_e": (0.3, True), "other_m": (0.4, False)}
    diagnosis = {
        "groups": {name: {"prior": prior, "essential": essential} for name, (prior, essential) in groups.items()},
        "tests": {"t": {"covers": ["e", "m"], **test}, "u": {"covers": ["other_e"]}, "v": {"covers": []}},
        "losses": {"false_reject": 20, "missed_failure": 100},
    }
    return analysed(options, diagnosis=diagnosis).diagnosis


def test_two_circuits_raise_a_false_alarm_if_either_fails():
    apart = self_test({"essential_reliability": 0.99, "monitoring_reliability": 0.9})
    together = self_test({"false_alarm": 1 - 0.99 * 0.9})
    assert apart.expected_loss == close(together.expected_loss) and apart.expected_loss > self_test({}).expected_loss


def test_the_outcomes_take_each_circuit_by_itself():
    advice = self_test({"essential_reliability": 0.99, "monitoring_reliability": 0.9}, observed={"v": "pass"}).advice
    assert advice.candidates["t"].double_faults == close(0.1 * 0.2 + 0.9 * 0.8 * 0.01 * 0.1)


@pytest.mark.parametrize(
    ("test", "cause"),
    [
        ({"essential_reliability": 0.9}, "monitoring_reliability"),
        ({"essential_reliability": 1, "false_alarm": 0}, "both"),
    ],
)
def test_circuits_that_are_given_by_half_are_refused(test, cause):
    with pytest.raises(statecut.ModelError, match=cause):
        self_test(test)


def test_a_sweep_has_the_cut_sets_of_all_its_points():
    components = {"pump[i in 1..n]": {"probability": 0.1}}
    model = statecut.build(mission_time=1, parameters={"n": 2}, components=components, hazards={"h": "all(pump)"})
    points = statecut.sweep(model, {"n": [1, 2, 3]}, results="h.cut_sets").points
    assert [list(point.values.values()) for point in points] == [close([0.1]), close([0.01]), close([0.001])]


def test_powers_and_a_parameter_that_is_named_like_a_state(cli, write):
    path = write("parameters: {P0: 0.25, k: 2}\ncomponents: {a: {rate: P0 ^ (k + 1) * 3}}\nhazards: {h: a}")
    for name in ("e.txt", "e.tex"):
        assert cli("export", "equations", path, "--style", "names", "-o", name).status == 0
    assert '"P0" = 0.25' in Path("e.txt").read_text()
    assert r"\text{P0}^{({k} + 1)}" in Path("e.tex").read_text()
