"""From a parts list to a worksheet of failure modes, and from that to basic events and an FMEDA."""

import csv
from pathlib import Path

import openpyxl
import pytest

import statecut
from tests.support import close, example, only

MODEL = """
    mission_time: 1000
    parameters: {place: GF}
    prediction:
      method: mil-hdbk-217f
      environment: place
      parts:
        - {designators: R1-R2, value: 10k 0603}
        - {designators: U1, value: STM32F405}
    fmes: modes.csv
    hazards: {h: dead}
"""


def rows_of(name="modes.csv"):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def save(rows):
    with Path("modes.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


@pytest.fixture
def exported(cli, write):
    def export(text=MODEL, name="modes.csv"):
        outcome = cli("export", "fmeca", write(text), "--out", name)
        assert outcome.status == 0, outcome.err

    export()
    return export


def test_the_modes_share_out_each_part(exported):
    rows = rows_of()
    assert [row["Designator"] for row in rows] == ["R1"] * 3 + ["R2"] * 3 + ["U1"] * 5
    assert (rows[0]["Failure mode"], float(rows[0]["Mode rate (FPMH)"])) == ("open", close(0.16 * 0.59))
    assert sum(float(row["Mode rate (FPMH)"]) for row in rows) == close(3.72)


def test_effects_roll_up_and_follow_the_design(exported, solve):
    save([row | {"Basic event": "dead" if "open" in row["Failure mode"] else "none"} for row in rows_of()])
    result = solve(MODEL)
    assert result.fmes["dead"].rate * 1e6 == close(0.32 * 0.59 + 3.4 * 0.84 / 1.01)
    assert only(result).mean_time_to == close(1 / result.fmes["dead"].rate)
    assert not result.unjudged
    assert solve(MODEL, parameters={"place": "AUF"}).fmes["dead"].rate > 2 * result.fmes["dead"].rate
    assert solve("fmes: modes.csv").fmes["dead"].rate == close(result.fmes["dead"].rate)


def test_what_counts_nowhere_is_named(exported, solve):
    first, *rest = rows_of()
    save([first | {"Basic event": "dead"}, *rest[:4]])
    result = solve(MODEL)
    warnings = "\n".join(result.warnings)
    assert "4 modes" in warnings
    assert "R2 (0.95)" in warnings
    assert "no failure modes here: U1" in warnings
    assert result.unjudged


def test_a_refresh_keeps_what_was_typed(exported, solve):
    save([row | {"Basic event": "dead", "Effect": "=hot", "Reviewer": "AB"} for row in rows_of()])
    changed = MODEL.replace("R1-R2", "R2-R3").replace("GF", "GM")
    with pytest.raises(statecut.ModelError, match="no part 'R1'"):
        solve(changed)
    exported(changed)
    rows = rows_of()
    assert [row["Reviewer"] for row in rows] == ["AB"] * 11 + [""] * 3
    assert [row["List status"][:3] for row in rows] == ["no "] * 3 + [""] * 8 + ["new"] * 3
    result = solve(changed)
    assert result.fmes["dead"].rate == close(result.prediction.failure_rate - result.prediction.parts[0].rate)
    assert result.fmes["dead"].rate * 1e6 == close(sum(float(row["Mode rate (FPMH)"]) for row in rows[3:11]))
    assert list(Path().glob("modes.before-*"))


def test_a_workbook_is_refreshed_in_place(exported, solve):
    text = MODEL.replace("modes.csv", "modes.xlsx")
    exported(text, "modes.xlsx")
    book = openpyxl.load_workbook("modes.xlsx")
    column = [cell.value for cell in book.active[1]].index("Basic event") + 1
    for row in range(2, 13):
        book.active.cell(row, column, "dead")
    book.create_sheet("Mine")["A1"] = "kept"
    book.save("modes.xlsx")
    exported(text.replace("R1-R2", "R1-R3"), "modes.xlsx")
    book = openpyxl.load_workbook("modes.xlsx")
    assert (book["Mine"]["A1"].value, book.active["A13"].value) == ("kept", "R3")
    assert solve(text.replace("R1-R2", "R1-R3")).fmes["dead"].rate == close(3.72e-6)


def test_own_shares_and_the_default_library(exported):
    text = """
        prediction:
          parts: [{designators: Y1, value: 8MHz}, {designators: C1, value: 1n}, {name: Pump, rate: 2 FPMH, quantity: 2}]
          failure_modes: [{class: crystal, mode: no output, share: 0.9}, {class: crystal, mode: drift, share: 10 %}]
    """
    exported(text, "other.csv")
    found = [(row["Designator"], row["Failure mode"]) for row in rows_of("other.csv")]
    assert found[:3] == [("Y1", "no output"), ("Y1", "drift"), ("C1", "short")]
    assert found[-1] == ("Pump", "any failure")


FMEDA = [
    {"event": "logic", "mode": "a", "rate": "100 FIT", "danger": "safe"},
    {"event": "logic", "mode": "b", "rate": "400 FIT", "mode_ratio": 0.5, "danger": "dangerous", "coverage": "90 %"},
    {"event": "logic", "mode": "c", "rate": "30 FIT", "danger": "D"},
    {"mode": "d", "rate": "70 FIT", "danger": "no effect"},
]


def function(rates=None, **sections):
    component = {"type": "B", "vote": "1oo2", "beta": 0.05, "test_interval": "1 y", "repair_time": 8, **(rates or {})}
    safety = {"standard": "iec61508", "sil": 2, "period": "10 y"}
    return statecut.analyze(
        statecut.build(components={"logic": component}, hazards={"h": "logic"}, safety=safety, **sections)
    )


def test_an_fmeda_gives_a_safety_function_its_rates():
    result = function(fmes=FMEDA)
    event = result.fmes["logic"]
    assert [event.lambda_s, event.lambda_dd, event.lambda_du, event.no_effect_rate] == close([1e-7, 18e-8, 5e-8, 7e-8])
    assert (event.diagnostic_coverage, event.safe_failure_fraction) == close((180 / 230, 280 / 330))
    typed = only(function({"lambda_s": "100 FIT", "lambda_dd": "180 FIT", "lambda_du": "50 FIT"})).safety
    found = only(result).safety
    assert (found.average_probability, found.architectural_sil) == (
        close(typed.average_probability),
        typed.architectural_sil,
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"danger": None}, "only some modes"),
        ({"event": "Logic."}, "only in their spelling"),
        ({"danger": "maybe"}, "does not say"),
        ({"coverage": 90}, "cannot be 90|at least 0"),
    ],
)
def test_mistakes(change, words):
    with pytest.raises(statecut.ModelError, match=words):
        function(fmes=[FMEDA[0], FMEDA[1] | change])


def test_the_example_goes_from_parts_and_returns_to_a_verdict():
    result = example("burner_trip")
    event = result.fmes["controller"]
    assert event.lambda_s + event.rate + event.no_effect_rate == close(result.prediction.failure_rate)
    valve = result.life_data["valves"].parameters["rate"]
    by_formula = (event.lambda_du + 0.1 * valve) * (8760 / 2 + 8) + event.lambda_dd * 8
    assert only(result).safety.average_probability == close(by_formula, 0.02)
    assert not result.unmet


def test_an_fmeda_by_itself_needs_no_repair_time():
    assert statecut.analyze(statecut.build(fmes=FMEDA)).fmes["logic"].lambda_du == close(5e-8)


def test_a_misspelt_event_is_named():
    assert not any("nothing in the model reads" in text for text in function(fmes=FMEDA).warnings)
    result = function(fmes=[FMEDA[0] | {"event": "logik"}, *FMEDA[1:3]])
    assert any("count nowhere: logik" in text for text in result.warnings)
