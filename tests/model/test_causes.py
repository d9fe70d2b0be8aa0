"""Cut sets name causes, and a verdict is explained on its own basis."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest

import statecut
from tests.support import analysed, close, example, only

CHANNELS = {"supply": {"rate": 1e-4}, "a": {"rate": 1e-3}, "b": {"rate": 2e-3}}
FEEDS = {"gates": {"feeds": {"fdep": "supply", "dependents": ["a", "b"]}}}
SURGE = {"events": {"surge": {"when": "supply and not (a and b)", "immediate": True, "then": "a := true; b := true"}}}
FLIGHT = {"standard": "arp4761", "flight_time": 2}


def fails(exposure):
    return -math.expm1(-exposure)


def faults(cut_sets):
    return sorted(cut.faults for cut in cut_sets)


def single_failures(when, **sections):
    result = analysed(hazards={"h": {"when": when, "severity": "catastrophic"}}, **{"safety": FLIGHT, **sections})
    return [finding.faults for finding in result.safety.findings if finding.kind == "single_failure"]


@pytest.mark.parametrize("link", [FEEDS, SURGE], ids=["fdep", "immediate"])
def test_a_dependency_gives_the_static_tree_of_its_causes(link):
    result = analysed(mission_time=100, components=CHANNELS, hazards={"h": "a and b"}, **link)
    found = only(result)
    static = only(analysed(mission_time=100, components=CHANNELS, hazards={"h": "supply or a and b"}))
    assert faults(found.cut_sets) == [("a", "b"), ("supply",)]
    assert found.tree_is_exact
    for name, expected in static.importance.items():
        for key, value in expected.to_dict().items():
            assert found.importance[name].to_dict()[key] == close(value)
    leaves = {node.name: node.probability for node in result.fault_tree().nodes.values() if node.kind == "basic"}
    assert leaves == close({"supply": fails(0.01), "a": fails(0.1), "b": fails(0.2)})
    assert single_failures("a and b", components=CHANNELS, **link) == [("supply",)]


def test_exports_follow_the_causes():
    result = analysed(mission_time=100, components=CHANNELS, hazards={"h": "a and b"}, **FEEDS)
    (note,) = statecut.export(result, "openpsa", "tree.xml")
    assert "no mission time" in note
    again = statecut.analyze(statecut.load("tree.xml"), times=100)
    assert only(again).probability_at == close(only(result).probability_at)
    statecut.export(result, "fmea", "sheet.csv")
    rows = {row["Item"]: row for row in csv.DictReader(Path("sheet.csv").read_text("utf-8-sig").splitlines())}
    assert rows["supply"]["Causes hazards"] == "h"


def test_a_mended_cause_counts_while_its_consequence_lasts():
    components = {**CHANNELS, "supply": {"rate": 1e-4, "repair_time": 1}}
    found = only(analysed(mission_time=100, components=components, hazards={"h": "a and b"}, **FEEDS))
    assert faults(found.cut_sets) == [("a", "b"), ("supply",)]
    assert found.cut_sets[0].probability_at == close([fails(0.1) * fails(0.2)])
    assert sum(cut.probability_at[0] for cut in found.cut_sets) >= found.probability_at[0]
    assert single_failures("a and b", components=components, **FEEDS) == [("supply",)]


def test_single_failures_count_units_and_events():
    reader = {
        "state": {"logged": 0},
        "events": {"logs": {"when": "a and logged = 0", "rate": 1, "then": "logged := 1"}},
    }
    assert single_failures("a", components={"a": {"rate": 1e-5, "spares": 1}}, **reader) == []
    assert single_failures("a", components={"a": {"rate": 1e-5, "spares": 1, "standby": "cold", "switch": 0.9}}) == [
        ("a",)
    ]
    shock = {"shock": {"when": "not supply", "rate": 1e-9, "then": "supply := true; a := true; b := true"}}
    assert single_failures("a and b", components=CHANNELS, events=shock) == [("a", "b", "supply")]


def test_an_enabling_fault_is_listed_with_its_effect():
    events = {"reboot": {"when": "a and not supply", "rate": 60, "then": "a := false"}}
    result = analysed(mission_time=100, components=CHANNELS, events=events, hazards={"h": "a"})
    (found,) = only(result).enabling_faults
    assert (found.fault, found.measure) == ("supply", "probability_at")
    assert (found.if_failed, found.if_sound) == close((fails(0.1), 1e-3 / (60 + 1e-3)))
    assert found.share == close(1 - found.if_sound / only(result).probability_at[0])
    assert any("in no cut set: supply" in warning for warning in result.warnings)


def test_a_fault_that_a_phase_hides_from_the_cut_sets_is_enabling():
    hazards = {"h": "phase = climb and a or a and b"}
    found = only(analysed({"times": None}, phases={"climb": 1, "cruise": 9}, components=CHANNELS, hazards=hazards))
    assert faults(found.cut_sets) == [("a",)]
    assert [each.fault for each in found.enabling_faults] == ["b"]


LATENT = {"monitor": {"rate": 1e-5, "test_interval": 1000}, "channel": {"rate": 1e-4}, "sensor": {"rate": 2e-8}}


@pytest.mark.parametrize("basis", ["present", "arising", "worst_flight"])
@pytest.mark.parametrize("repair", [{}, {"repair_time": 1e12}], ids=["lasting", "ending"])
def test_the_explanation_has_the_basis_of_the_verdict(basis, repair):
    components = {**LATENT, "sensor": {"rate": 2e-8, **repair}}
    safety = {"flight_time": 5, "basis": basis}
    hazards = {"h": {"when": "monitor and channel or sensor", "severity": "major"}}
    result = analysed(components=components, hazards=hazards, safety=safety)
    found = only(result).safety
    by_flight = -np.expm1(-5e-5 * np.arange(1, 201))
    pair = (by_flight.max() if basis == "worst_flight" else by_flight.mean()) * fails(5e-4)
    total = pair + fails(1e-7) * (1 - pair)
    assert [cut.faults for cut in found.cut_sets] == [("channel", "monitor"), ("sensor",)]
    assert [cut.per_hour for cut in found.cut_sets] == close([pair / 5, fails(1e-7) / 5])
    assert found.importance["monitor"].fussell_vesely == close(pair / total)
    assert found.importance["monitor"].risk_reduction_worth == close(total / fails(1e-7))
    tree = result.fault_tree(basis="verdict")
    assert tree.nodes[tree.top].probability == close(total)
    assert [node.probability for node in tree.nodes.values() if node.kind == "and"] == close([pair])


@pytest.mark.parametrize("mode", ["low_demand", "high_demand"])
def test_the_cut_sets_of_a_safety_function(mode):
    components = {"a": {"rate": 1e-5, "test_interval": 1000}, "b": {"rate": 1e-5, "test_interval": 1000}}
    components["logic"] = {"rate": 1e-8, "repair_time": 8}
    safety = {"standard": "iec61508", "mode": mode}
    found = only(analysed(components=components, hazards={"h": "a and b or logic"}, safety=safety)).safety
    pair, logic = found.cut_sets
    assert pair.average_probability == close(1 - 2 * fails(0.01) / 0.01 + fails(0.02) / 0.02, 1e-8)
    assert pair.frequency_per_hour == close(fails(0.01) ** 2 / 1000)
    assert (logic.average_probability, logic.frequency_per_hour) == close((8e-8 / (1 + 8e-8), 1e-8 / (1 + 8e-8)))
    assert list(found.importance) == ["a", "b", "logic"]


def test_the_settled_cycle_says_what_nothing_restores():
    components = {"a": {"rate": 1e-5, "test_interval": 1000}, "b": {"rate": 1e-9}}
    result = analysed(components=components, hazards={"h": "a and b"}, safety={"standard": "iec61508"})
    assert only(result).safety.average_probability == close(1 - fails(0.01) / 0.01)
    assert any("nothing restores b" in warning for warning in result.warnings)


def test_the_longest_interval_of_an_item_inside_a_chain_is_the_longest():
    def safety(flights):
        components = {**CHANNELS, "supply": {"rate": 1e-7, "test_interval": 2 * flights}}
        hazards = {"h": {"when": "a and b", "severity": "major"}}
        return only(analysed(components=components, hazards=hazards, safety=FLIGHT, **FEEDS)).safety

    longest = int(safety(1).longest_intervals["supply"] / 2)
    assert (safety(longest).verdict, safety(longest + 1).verdict) == ("meets", "fails")


def test_the_report_shows_the_basis_of_the_verdict():
    statecut.write_report(example("radar_receiver"), "report.html")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "Exposure and test intervals" in page
    assert "2.97e-7" in page  # a cut set per flight hour
    assert "1.92e-8" not in page  # and on the first flight


def test_ageing_members_keep_their_own_life():
    law = {"lognormal": {"median": 1000, "sigma": 0.7}}
    group = {"g": {"members": ["a", "b"], "beta": 0.2}}
    grouped = only(analysed(mission_time=800, components={"a": law, "b": law}, common_cause=group, hazards={"h": "a"}))
    alone = only(analysed(mission_time=800, components={"a": law}, hazards={"h": "a"}))
    for key in ("probability_at", "frequency", "mean_time_to"):
        assert getattr(grouped, key) == close(getattr(alone, key))


def test_an_open_psa_warning_quotes_what_the_file_gives():
    events = {"strain": {"when": "a and not b", "rate": 0.05, "then": "b := true"}}
    result = analysed(mission_time=100, components=CHANNELS, events=events, hazards={"h": "a and b"})
    notes = statecut.export(result, "openpsa", "tree.xml")
    read_back = only(statecut.analyze(statecut.load("tree.xml"), times=100)).probability_at[0]
    assert f"gives {read_back:.6g} " in notes[0]
    assert f"is {only(result).probability_at[0]:.6g}:" in notes[0]


def test_rules_carry_weights_and_priorities(write):
    state = {"x": 1, "y": 0}
    events = {
        "drops": {"when": "x = 1", "rate": 0.01, "then": "x := 0"},
        "saved": {"when": "x = 0 and y = 0", "immediate": True, "weight": 99, "priority": 2, "then": "y := 1"},
        "lost": {"when": "x = 0 and y = 0", "immediate": True, "priority": 2, "then": "y := 2"},
        "never": {"when": "x = 0 and y = 0", "immediate": True, "then": "y := 2"},
    }
    result = analysed(mission_time=100, state=state, events=events, hazards={"h": "y = 2"})
    assert statecut.export(result, "rules", "rules.csv") == ()
    model = statecut.load(write("state: {x: 1, y: 0}\nevents: rules.csv\nhazards: {h: y = 2}"))
    assert only(statecut.analyze(model, times=100)).probability_at == close([fails(1) / 100])


def test_rules_carry_delays(write):
    laws = ["90 min", {"weibull": {"shape": 2, "scale": 3}}, {"lognormal": {"median": 2, "sigma": 0.5}}]
    events = {f"e{n}": {"when": f"x = {n}", "delay": law, "then": "x := x + 1"} for n, law in enumerate(laws)}
    sections = {"state": {"x": 0}, "events": events, "hazards": {"h": "x = 3"}}
    statecut.export(statecut.analyze(statecut.build({**sections, "hazards": {"h": "true"}})), "rules", "rules.csv")
    again = statecut.load(write("state: {x: 0}\nevents: rules.csv\nhazards: {h: x = 3}"))
    first, second = (
        statecut.simulate(model, times=6, runs=500, workers=1) for model in (statecut.build(sections), again)
    )
    assert first.hazards == second.hazards


def test_exports_name_the_tests_that_they_cannot_carry():
    result = analysed(components=LATENT, hazards={"h": "monitor and channel"})
    assert "periodic tests of monitor" in statecut.export(result, "rules", "rules.csv")[0]
    for what, name in (("prism", "m.sm"), ("matrix", "m.mtx"), ("equations", "m.txt")):
        with pytest.raises(statecut.UndefinedError, match="periodic test of 'monitor'"):
            statecut.export(result, what, name)
        assert not Path(name).exists()


LATE_WINDOW = {
    "mission_time": "30 min",
    "state": {"landing": 0},
    "events": {"descends": {"when": "landing = 0", "delay": "28 min", "then": "landing := 1"}},
    "components": {"gnss": {"rate": 1e-4}},
    "hazards": {"h": "landing = 1 and gnss"},
}
PHASED = {
    "mission_time": "3 flights",
    "phases": {"climb": 0.25, "cruise": 3, "landing": 0.1},
    "components": {
        "c[i in 1..2]": {"rate": "1e-4 * if(phase = climb, 9, 1)", "repair_rate": 1},
        "gear": {"rate": 1e-8},
    },
    "hazards": {"h": "c[1] and c[2] or phase = landing and gear"},
}
TESTED = {
    "mission_time": 350,
    "components": {
        "a": {"rate": 1e-6, "test_interval": 100, "repair_time": 20},
        "b": {"rate": 1e-6, "test_interval": 150},
    },
    "hazards": {"h": "a and b"},
}


@pytest.mark.parametrize("sections", [LATE_WINDOW, PHASED, TESTED], ids=["delay", "phases", "tests"])
def test_simulated_intervals_cover_the_truth(sections, monkeypatch):
    monkeypatch.setattr("statecut.studies.simulate._RUNS", 2000)
    model = statecut.build(sections)
    exact = None if sections is LATE_WINDOW else only(statecut.analyze(model))
    covered = 0
    for seed in range(10):
        found = statecut.simulate(model, seed=seed, workers=1).hazards["h"]
        for key in ("probability_at", "probability_by"):
            (estimate,) = getattr(found, key)
            (truth,) = getattr(exact, key) if exact else [fails(5e-5)]
            assert 1e-4 < estimate.width <= 0.1
            covered += estimate.low <= truth <= estimate.high
    assert covered >= 16  # of 20 at 95 %: fewer would happen three times in a thousand


@pytest.mark.parametrize(
    ("gear", "then", "when", "expected"),
    [
        ({"components": {"gear": {"rate": 1e-4}}}, "gear := gear or hydraulics", "gear", [("gear",), ("hydraulics",)]),
        (
            {"state": {"gear": {"values": ["up", "down", "jammed"], "failed": "jammed"}}},
            "gear := if(hydraulics, jammed, down)",
            "gear = jammed",
            [("hydraulics",)],
        ),
    ],
    ids=["component", "variable"],
)
def test_what_a_phase_sets_on_entry_is_a_consequence(gear, then, when, expected):
    sections = {**gear, "phases": {"cruise": 1.5, "landing": {"duration": 0.5, "then": then}}}
    sections["components"] = {**gear.get("components", {}), "hydraulics": {"rate": 1e-3}}
    found = only(analysed({"times": 2}, hazards={"h": when}, **sections))
    assert faults(found.cut_sets) == expected
    assert single_failures(when, **sections) == expected


def test_a_fault_that_a_phase_reads_can_be_enabling():
    found = only(
        analysed(
            {"times": 4},
            components={"watchdog": {"rate": 0.1}, "cpu": {"rate": 0.01}},
            phases={"run": 1, "reset": {"duration": 1, "then": "cpu := cpu and watchdog"}},
            hazards={"h": "cpu"},
        )
    )
    assert faults(found.cut_sets) == [("cpu",)]
    assert [entry.fault for entry in found.enabling_faults] == ["watchdog"]


def test_the_exposure_of_a_member_that_does_not_matter_changes_no_cut_set():
    def cut_sets(exposure):
        result = analysed(
            components={name: {"rate": 1e-4} for name in "abc"},
            common_cause={"shared": {"members": list("abc"), "beta": 0.1}},
            hazards={"h": {"when": "a and b", "severity": "major"}},
            safety={"phases": {"cruise": 1.5, "landing": 0.5}, "exposure": exposure},
        )
        return {cut.faults: cut.per_hour for cut in only(result).safety.cut_sets}

    assert cut_sets({"c": "landing"}) == close(cut_sets({}))


def test_the_members_of_a_common_cause_group_have_one_longest_interval():
    def assessed(interval):
        result = analysed(
            components={name: {"rate": 1e-5, "test_interval": interval} for name in "ab"} | {"c": {"rate": 1e-4}},
            common_cause={"shared": {"members": ["a", "b"], "beta": 0.02}},
            hazards={"h": {"when": "a and b and c", "severity": "hazardous"}},
            safety=FLIGHT,
        )
        return only(result).safety

    longest = assessed(100).longest_intervals
    assert longest["a"] == longest["b"] == longest["shared"]
    assert assessed(longest["a"]).verdict == "meets"
    assert assessed(longest["a"] + 2).verdict == "fails"


@pytest.mark.parametrize(
    ("link", "own"), [(FEEDS, 1.0), ({"common_cause": {"group": {"members": ["a", "b"], "beta": 0.1}}}, 0.9)]
)
def test_a_generated_fmea_row_counts_what_its_cut_set_does(link, own):
    components = {"supply": {"rate": 1e-3}, "a": {"rate": 1e-5}, "b": {"rate": 1e-5}}
    result = analysed(mission_time=10, components=components, hazards={"h": "a and b"}, **link)
    for _ in range(2):
        statecut.export(result, "fmea", "sheet.csv")
        rows = {row["Condition"]: row for row in csv.DictReader(Path("sheet.csv").read_text("utf-8-sig").splitlines())}
        assert float(rows["primary(a)"]["Computed probability"]) == close(fails(own * 1e-4))
        assert float(rows["primary(a) and primary(b)"]["Computed probability"]) == close(fails(own * 1e-4) ** 2)
    with pytest.raises(statecut.ModelError, match="only in the condition of an FMEA row"):
        analysed(components=components, hazards={"h": "primary(a)"})
