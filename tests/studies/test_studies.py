"""Sweeps, sensitivity, targets, cost against risk and uncertainty."""

import csv
import json
import math
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import statecut
from statecut.workflow.quantities import headline_values
from tests.support import EXAMPLES, close

COMPUTER, UAV = EXAMPLES / "flight_computer.yaml", EXAMPLES / "uav.yaml"
ONE = "mission_time: 10\nparameters: {r: 1e-3 /h, n: 2}\ncomponents: {a: {rate: r, units: n}}\nhazards: {h: a}\n"


def loaded(write, text=ONE):
    return statecut.load(write(text))


def assert_as_analysed(model, found, **options):
    """Each point against an analysis of its own, which shares nothing with the others."""
    for point in found.points:
        try:
            result = statecut.analyze(model, parameters=point.inputs, measures=None, **options)
        except statecut.StatecutError as error:
            assert error.cause in point.error
            continue
        expected = {name: x[0] if isinstance(x, tuple) else x for name, x in headline_values(result).items()}
        assert point.values and point.values == close({name: expected[name] for name in point.values}), point.inputs
        assert list(point.unmet) == [row.title for row in result.compliance if row.verdict != "meets"]


NUMBERS = st.sampled_from(["a", "b", "a * b", "a + 0.25", "1 - a", "b / 2", "c", "0.3", "if(a > 0.2, a, b)"])
COMPONENTS = st.one_of(
    st.fixed_dictionaries({"rate": NUMBERS}, optional={"repair_time": NUMBERS, "probability": NUMBERS}),
    st.fixed_dictionaries({"rate": NUMBERS, "test_interval": NUMBERS}, optional={"repair_rate": NUMBERS}),
    st.fixed_dictionaries({"probability": NUMBERS}),
    st.fixed_dictionaries({"weibull": st.fixed_dictionaries({"shape": st.just(2), "scale": NUMBERS})}),
    st.fixed_dictionaries(
        {"rate": NUMBERS, "spares": st.just(1)},
        optional={"standby_rate": NUMBERS, "repair_rate": NUMBERS, "switch": NUMBERS},
    ),
)
EXTRAS = [
    {},
    {"rewards": {"w": "x + 2 * count(p, q)"}},
    {"rewards": {"w": {"rate": "x * a", "events": {"down": 2}}}},
    {"requirements": {"r": "h.probability_at <= 0.21"}},
    {"requirements": {"r": {"of": "h.probability_at", "at_most": "a", "time": 2}}},
    {"gates": {"g": {"pand": ["p", "q"]}}},
    {"common_cause": {"both": {"members": ["p", "q"], "beta": "a"}}},
]


@settings(max_examples=settings().max_examples * 2)
@given(
    COMPONENTS,
    COMPONENTS,
    NUMBERS,
    NUMBERS,
    NUMBERS,
    st.sampled_from(EXTRAS),
    st.sampled_from(["x = 0", "p and q", "p or x = 0", "p and (q or x < 2)", "x < 4 * b"]),
)
@example({"rate": "a"}, {"rate": "a"}, "a", "a", "a", {}, "p and q")  # invalid only in a part that is not read
def test_a_sweep_equals_separate_analyses(p, q, down, up, share, extra, hazard):
    outcomes = [{"probability": share, "then": "x := x - 1"}, {"probability": f"1 - ({share})", "then": "x := 0"}]
    model = statecut.build(
        extra,
        mission_time=0.7,
        parameters={"a": 0.5, "b": 0.5, "c": "a / 3"},
        components={"p": p, "q": p if "common_cause" in extra else q},
        state={"x": 2},
        events={
            "down": {"when": "x > 0", "rate": f"x * ({down})", "outcomes": outcomes},
            "up": {"when": "x < 2", "rate": up, "then": "x := x + 1"},
        },
        hazards={"h": hazard},
    )
    points = [
        {"a": a, "b": b} for a, b in ((0.1, 0.4), (0.6, 0.3), (0, 0.5), (1, 0.5), (0.15, 0), (1.5, 0.7), (0.3, 0.9))
    ]
    try:
        found = statecut.sweep(model, points=points, workers=1)
    except statecut.StatecutError:
        with pytest.raises(statecut.StatecutError):
            statecut.analyze(model, parameters=points[0])
    else:
        assert_as_analysed(model, found)


def test_rates_reuse_the_graph_and_structure_rebuilds_it(monkeypatch):
    from statecut.markov import explore

    built, run = [], explore.Explorer.run
    monkeypatch.setattr(explore.Explorer, "run", lambda self, *rest: built.append(1) or run(self, *rest))
    model, vary = statecut.load(COMPUTER), {"lambda_power": "0..1e-3:300", "cpus_lost": "2..3"}
    found = statecut.sweep(model, vary, workers=1)
    assert found.reused == 600 and len(built) < 60
    assert_as_analysed(model, type("Some", (), {"points": found.points[:4] + found.points[::97]}))


def test_a_graph_too_large_for_stacks_is_reused():
    events = {
        "more": {"when": "n < 150", "rate": "a", "then": "n := n + 1"},
        "less": {"when": "n > 0", "rate": "min(n, 3) * b", "then": "n := n - 1"},
    }
    sections = {"parameters": {"a": 1, "b": 1}, "state": {"n": 0}, "events": events, "rewards": {"length": "n"}}
    model = statecut.build(sections, hazards={"h": "n > 120"}, mission_time=40)
    found = statecut.sweep(model, {"a": [2, 3], "b": [0.5, 1.1]})
    assert found.reused == 4
    assert_as_analysed(model, found)


def test_a_complement_keeps_its_digits(write):
    model = loaded(
        write, "parameters: {c: 0.9}\nmission_time: 1\ncomponents: {a: {probability: 1 - c}}\nhazards: {h: a}"
    )
    found = statecut.sweep(model, {"c": "0.9,0.99999,0.999999999999"}, results="h.probability_at")
    assert [point.values["h.probability_at"] for point in found.points] == close([0.1, 1e-5, 1e-12], 1e-10)


@pytest.mark.parametrize(
    "text, values",
    [
        ("1,2,5", [1, 2, 5]),
        ("2..4", [2, 3, 4]),
        ("0.1..0.4:4", [0.1, 0.2, 0.3, 0.4]),
        ("1 FPMH..1e-4/h:3:log", [1e-6, 1e-5, 1e-4]),
        ("max(1, 2), 24 /d", [2, 1]),
    ],
)
def test_forms_of_values(text, values, write):
    assert list(statecut.sweep(loaded(write), {"r": text}).axes["r"]) == values


@pytest.mark.parametrize(
    "options, said",
    [
        (["--vary", "r=0.1..0.5"], "needs a number of points"),
        (["--vary", "r=0..1:5:log"], "cannot reach 0"),
        (["--vary", "r=1:5:2"], "cannot be read"),
        (["--vary", "r=1 h,2 h"], "the unit does not suit 'r'"),
        (["--vary", "rr=1,2"], "Did you mean 'r'"),
        (["--vary", "r=1,2", "--set", "r=3"], "both set and varied"),
        (["--vary", "r=1,2", "--result", "h.probabilty_by"], "Did you mean 'probability_by'"),
        (["--vary", "r=1,2", "--target", "nope"], "no limit 'nope'"),
        (["--vary", "r=1,2", "--out", "x.txt"], ".csv or .xlsx or .json"),
        (["--vary", "variant=big"], "no variant 'big'"),
        ([], "nothing to vary"),
    ],
)
def test_bad_sweeps(options, said, cli, write):
    outcome = cli("sweep", write(ONE), *options)
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err


def test_outputs_and_a_failing_point(cli, write):
    from python_calamine import CalamineWorkbook

    outputs = ["--out", "a.csv", "--out", "a.json", "--out", "a.xlsx", "--report", "a.html"]
    outcome = cli(
        "sweep", write(ONE), "--vary", "r=-1,0.01,0.02", "--vary", "n=1..5", "--time", 5, "--time", 10, *outputs
    )
    assert outcome.status == 2 and "5 of 15 points failed" in outcome.err
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert "at least 0" in rows[0]["error"] and rows[0]["h.probability_by@5"] == ""
    assert float(rows[-1]["h.probability_by@10"]) == close((-math.expm1(-0.2)) ** 5)
    assert json.loads(Path("a.json").read_text())["points"][-1]["values"]["h.mean_time_to"] == float(
        rows[-1]["h.mean_time_to"]
    )
    assert CalamineWorkbook.from_path("a.xlsx").get_sheet_by_index(0).to_python()[0] == list(rows[0])
    assert Path("a.html").read_text(encoding="utf-8").count("<svg") >= 2


def test_any_result_of_any_section():
    for name, vary, result in (
        ("search", {"retries": [0, 3]}, "flowchart.success_probability"),
        ("uav", {"lambda_gnss": [1e-7, 1e-3]}, "fmea.9.rpn"),
        ("flight_computer", {"mission_time": "1 h,1 d"}, "loss_of_computing.importance.power.birnbaum"),
    ):
        low, high = (
            p.values[result]
            for p in statecut.sweep(statecut.load(EXAMPLES / f"{name}.yaml"), vary, results=result).points
        )
        assert (low < high) != ("birnbaum" in result)


@pytest.mark.parametrize("table", ["r,n\n0.01,1\n2e-2,3\n", "Trial points\nr (FPMH);n\n10000;1\n\n20000,0;3\n"])
def test_a_table_of_points(table, cli, write):
    points = cli("sweep", write(ONE), "--points", write(table, "p.csv"), "--json").json["points"]
    assert [point["inputs"] for point in points] == [{"r": 0.01, "n": 1}, {"r": 0.02, "n": 3}]
    assert "cell B2: this cell is empty" in cli("sweep", "model.yaml", "--points", write("r,n\n1,\n", "p.csv")).err


def test_elasticities_against_closed_forms(write):
    text = ONE.replace("n: 2}", "n: 2, twice: 2 * r, p: 1, zero: 0}").replace(
        "hazards: {h: a}", "hazards: {h: a, g: b and c}"
    )
    model = loaded(write, text.replace("units: n}", "units: n}, b: {rate: twice + zero}, c: {probability: p}"))
    found = statecut.sensitivity(model)
    by, mean = found.elasticities["h.probability_by"], found.elasticities["h.mean_time_to"]
    assert by["r"].value == close(2 * 0.01 / math.expm1(0.01)) and mean["r"].value == close(-1)
    assert (by["n"].method, by["n"].value) == ("step", close(math.log(-math.expm1(-0.01)) / math.log(1.5)))
    other = found.elasticities["g.probability_by"]
    assert other["r"].value == close(0.02 / math.expm1(0.02)) and "twice" not in other and other["zero"] is None
    assert (other["p"].method, other["p"].value) == ("from below", close(1, 1e-6))
    alone = statecut.sensitivity(model, ["twice", "r"]).elasticities["g.probability_by"]
    assert alone["twice"].value == close(alone["r"].value)


def test_solving_for_a_rate(write):
    found = statecut.solve_for(loaded(write), "r", targets="h.probability_by <= 1e-6")
    assert found.value == close(-math.log1p(-1e-3) / 10, 2e-9) and found.boundaries[0].side == "at_most"
    assert statecut.analyze(loaded(write), parameters={"r": found.value}).hazards["h"].probability_by[0] <= 1e-6


def test_solving_for_the_fewest_retries(cli):
    def solve(least):
        target = f"flowchart.success_probability >= {least}"
        return cli("solve-for", EXAMPLES / "search.yaml", "--vary", "retries", "--target", target, "--json")

    found = solve(0.99 * 0.98 * 0.95 * 0.94 * (1 + 0.049 + 0.049**2 + 0.049**3 / 2)).json
    assert (found["whole"], found["value"], found["boundaries"][0]["side"]) == (True, 3, "at_least")
    assert (solve(0.98).status, solve(0.98).json["outcome"], solve(0.1).json["outcome"]) == (1, "nowhere", "everywhere")


def test_solving_finds_both_ends_of_a_window_and_skips_invalid_values(write):
    model = loaded(
        write,
        "parameters: {p: 0.5}\nmission_time: 1\ncomponents: {a: {probability: p}, b: {probability: p}}\nhazards: "
        "{h: a and not b}",
    )
    found = statecut.solve_for(model, "p", "0..3", targets="h.probability_at >= 0.0099")
    assert [(b.side, b.value) for b in found.boundaries] == [
        ("at_least", close(0.01, 1e-8)),
        ("at_most", close(0.99, 1e-8)),
    ]
    assert "could not be solved" in found.warnings[-1]


def test_cost_against_risk():
    model = statecut.load(UAV)
    found = statecut.trade_off(model, targets="vehicle_loss")
    assert (found.cheapest.name, found.cheapest.cost, len(found.designs)) == ("backup_battery+gnss_x10", 240, 24)
    assert found.alternatives == (("gnss_x10", "gnss_x100"),)
    exact = statecut.analyze(model, variants=["backup_battery", "gnss_x10"], measures="by")
    assert found.cheapest.risk == close(exact.hazards["loss_of_vehicle"].probability_by[0]) and not exact.unmet
    for one in found.designs:
        beaten = any(
            d.cost <= one.cost and d.risk < one.risk * (1 + 1e-11 * (1 if d.cost < one.cost else -1))
            for d in found.designs
        )
        assert one.on_front != beaten
    assert statecut.trade_off(model, "gnss_x10", targets="vehicle_loss").cheapest is None


@pytest.mark.parametrize(
    "text, law",
    [
        ("lognormal: {median: 1e-3, error_factor: 3}", stats.lognorm(math.log(3) / stats.norm.ppf(0.95), scale=1e-3)),
        (
            "lognormal: {mean: 1e-3, error_factor: 2, level: 0.9}",
            stats.lognorm(s := math.log(2) / stats.norm.ppf(0.9), scale=1e-3 * math.exp(-s * s / 2)),
        ),
        ("lognormal: {mu: -7, sigma: 0.5}", stats.lognorm(0.5, scale=math.exp(-7))),
        ("uniform: {min: 0.1, max: 0.3}", stats.uniform(0.1, 0.2)),
        ("normal: {mean: 0.1, sd: 0.01}", stats.norm(0.1, 0.01)),
        ("gamma: {shape: 2, scale: 1e-3}", stats.gamma(2, scale=1e-3)),
        ("beta: {alpha: 2, beta: 50}", stats.beta(2, 50)),
    ],
)
def test_a_parameter_used_twice_is_sampled_once(text, law, write):
    model = loaded(
        write,
        f"mission_time: 1\nparameters: {{p: {{{text}}}}}\ncomponents: "
        f"{{a: {{probability: p}}, b: {{probability: p}}}}\n"
        f"hazards: {{h: a and b}}\nrequirements: {{r: h.probability_at <= {law.ppf(0.8) ** 2}}}",
    )
    found = statecut.uncertainty(model, samples=4000)
    spread = found.results["h.probability_at"]
    assert (spread.nominal, spread.mean) == (close(law.mean() ** 2), close(law.moment(2), 0.03))
    assert [spread.percentiles[p] for p in (5, 50, 95)] == close(list(law.ppf([0.05, 0.5, 0.95]) ** 2), 0.01)
    assert found.missing["r"].value == close(0.2, 2e-3) and not found.warnings


def test_open_psa_deviates(cli, write):
    events = "".join(f'<define-basic-event name="{name}"><parameter name="p"/></define-basic-event>' for name in "ab")
    text = f"""<opsa-mef><define-fault-tree name="t"><define-gate name="top"><and>
    <basic-event name="a"/><basic-event name="b"/></and>
    </define-gate></define-fault-tree><model-data>{events}<define-parameter name="p">
    <uniform-deviate><float value="0"/><float value="0.3"/>
    </uniform-deviate></define-parameter></model-data></opsa-mef>"""
    first, again, other = (
        cli("uncertainty", write(text, "t.xml"), "--json", "--seed", seed).json for seed in (1, 1, 2)
    )
    assert first["results"]["top.probability_at"]["mean"] == close(0.03, 1e-3) and first == again != other


def test_failed_samples_are_reported(write):
    model = loaded(
        write, ONE.replace("1e-3 /h", "{normal: {mean: 1e-3, sd: 1e-3}}") + "requirements: {q: h.probability_by <= 1}"
    )
    found = statecut.uncertainty(model, samples=200)
    assert found.failed in (31, 32) and "may be biased" in found.warnings[-1] and found.missing["q"].high > 0.15


def test_a_distribution_of_a_distribution_is_refused(write):
    laws = "{uniform: {min: 0, max: top}}, top: {uniform: {min: 1, max: 2}}"
    with pytest.raises(statecut.ModelError, match="depends on the uncertain 'top'"):
        statecut.uncertainty(loaded(write, ONE.replace("1e-3 /h", laws)))
