"""What each edit of a picture or a grid does to the text, and what the pictures show."""

import math
from functools import partial
from pathlib import Path

import pytest

import statecut
from statecut.errors import ModelError
from statecut.outline.numbers import number
from statecut.web.assets import template
from statecut.web.editing import desk
from statecut.web.editing.source import Source
from statecut.web.hints import hints, model_schema
from statecut.workflow.loader import Loader
from tests.support import EXAMPLES, close

TREE = """\
mission_time: 10 h   # one flight
components:
  a: {probability: 0.1, label: a is a word here}
  b: {probability: 0.2}   # from the maker
  c: {probability: 0.3}
gates:
  both: {and: [a, b]}
hazards:
  h: both  ||  (c and not a)
requirements:
  low: h.probability_by <= 0.5
"""
BLOCKS = """\
mission_time: 1
components:
  a: {probability: 0.1}
  b: {probability: 0.2}
  c: {probability: 0.3}
diagrams:
  d:
    series: [a, {parallel: [b, c]}]
"""


class Model:
    def __init__(self, text, path="m.yaml"):
        self.text = text
        self.path = Path(path)

    def load(self):
        return Loader(drafts={self.path: self.text.encode()}).load([self.path])

    @property
    def source(self):
        return Source(str(self.path), self.text, self.load)

    def edit(self, action, **request):
        answer = desk.edit(self.source, {"action": action, **request})
        self.text = answer["text"]
        return answer["select"]

    def layout(self, kind, name=None, solved=True):
        return desk.layout(self.source, {"kind": kind, "name": name}, self.result if solved else None)

    @property
    def result(self):
        return statecut.analyze(self.load())

    @property
    def chance(self):
        return next(iter(self.result.hazards.values())).probability_at[-1]


def example(name):
    return Model((EXAMPLES / f"{name}.yaml").read_text("utf-8"), EXAMPLES / f"{name}.yaml")


@pytest.mark.parametrize(
    ("action", "asked", "old", "new"),
    [
        ("tree.add", {"parent": ["gates", "both"], "name": "c"}, "[a, b]", "[a, b, c]"),
        ("tree.add", {"parent": ["hazards", "h"], "name": "b"}, "not a)", "not a)  ||  b"),
        ("tree.retype", {"node": ["gates", "both"], "kind": "or"}, "{and:", "{or:"),
        ("tree.retype", {"node": ["gates", "both"], "kind": "vote"}, "{and:", "{vote: 2, of:"),
        ("tree.retype", {"node": ["hazards", "h", [1]], "kind": "or"}, "(c and not", "(c or not"),
        ("tree.retype", {"node": ["components", "c"], "kind": "undeveloped"}, "0.3}", "0.3, undeveloped: true}"),
        ("tree.remove", {"parent": ["hazards", "h", [1]], "index": 1}, "(c and not a)", "(all(c))"),
        (
            "tree.move",
            {"parent": ["gates", "both"], "index": 1, "to": ["gates", "both"], "position": 0},
            "a, b",
            "b, a",
        ),
        ("model.field", {"path": ["components", "b"], "key": "probability", "value": " 0.25"}, "0.2}", "0.25}"),
        ("model.field", {"path": [], "key": "mission_time", "value": "2 d"}, "10 h", "2 d"),
        ("model.limit", {"hazard": "h", "value": "1e-3"}, "<= 0.5", "<= 1e-3"),
    ],
)
def test_an_edit_is_one_small_change(action, asked, old, new):
    model = Model(TREE)
    model.edit(action, **asked)
    assert model.text == TREE.replace(old, new)


def test_renaming_follows_the_uses_and_leaves_prose_and_units():
    model = Model(TREE + "variants:\n  v: {components: {a: {rate: 1 /h}}}\n")
    model.edit("tree.rename", node=["components", "a"], name="main pump")
    model.edit("tree.rename", node=["hazards", "h"], name="loss")
    for text in ("main_pump: {probability: 0.1, label: a is a word", "not main_pump)", "loss.probability_by", "10 h"):
        assert text in model.text
    assert "{main_pump: {rate: 1 /h}}" in model.text and model.chance == close(Model(TREE).chance)
    for name in ("b", "or", "2x", ""):
        with pytest.raises(ModelError, match=r"already|cannot be a name"):
            model.edit("tree.rename", node=["components", "c"], name=name)


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.yaml")))
def test_renaming_all_of_an_example_changes_no_number(name):
    model = example(name)
    data = model.source.data
    if "include" in data or any(key in data for key in ("fha", "fmes")):
        pytest.skip("another file or table uses its names")

    def numbers():
        result = statecut.analyze(model.load(), max_cut_sets=1)
        found = [hazard.probability_at or [hazard.cut_set_count] for hazard in result.hazards.values()]
        found.append([each.value for each in result.requirements.values()])
        return [each or 0 for series in found for each in series]

    before = numbers()
    for section in ("parameters", "components", "state", "conditions", "gates", "diagrams", "hazards"):
        for key in list(model.source.data.get(section, ())):
            if key in model.source.data[section]:
                model.edit("tree.rename", node=[section, key], name=f"x_{key}")
    assert numbers() == close(before)
    for variant in data.get("variants", ()):
        statecut.check(model.load(), variants=variant)


def test_what_nothing_uses_goes_with_its_gate():
    model = Model(TREE)
    model.edit("tree.remove", parent=["hazards", "h"], index=0)
    assert list(model.source.data["components"]) == ["a", "c"] and model.chance == close(0.27)


def test_moving_and_reusing():
    model = Model(TREE)
    model.edit("tree.move", parent=["hazards", "h", [1]], index=1, to=["gates", "both"], copy=True)
    assert model.source.data["conditions"] == {"G1": "not a"} and model.chance == close(0.27)
    model = Model(TREE)
    model.edit("tree.move", parent=["gates", "both"], index=1, to=["hazards", "h", [1]])
    assert model.chance == close(0.1 + 0.9 * 0.3 * 0.2)
    with pytest.raises(ModelError, match="its own input"):
        model.edit("tree.move", parent=["hazards", "h"], index=0, to=["gates", "both"])
    with pytest.raises(ModelError, match="already an input"):
        model.edit("tree.add", parent=["gates", "both"], name="a")


def test_an_event_that_becomes_a_gate_keeps_its_number():
    model = Model(TREE)
    model.edit("tree.retype", node=["components", "b"], kind="or")
    model.edit("tree.retype", node=["hazards", "h", [1]], kind="inhibit")
    assert model.source.data["gates"]["b"] == {"or": ["E1"]} and model.chance == close(Model(TREE).chance)


def test_a_new_event_has_no_number_until_it_is_given_one():
    model = Model(TREE)
    name = model.edit("tree.add", parent=["hazards", "h"], kind="event")
    model.edit("model.limit", hazard="h", value="")
    nodes = model.layout("tree", "h")["nodes"]
    assert "probability" not in nodes["h"] and nodes["both"]["probability"] == "0.02"
    model.edit("model.field", path=["components", name], key="rate", value="0.1")
    assert model.chance == close(1 - 0.71 * math.exp(-1))


def test_block_diagrams():
    model = Model(BLOCKS)
    root = ["diagrams", "d"]
    model.edit("diagram.add", node=[*root, "series", 0], kind="parallel", name="c")
    assert "[{parallel: [a, c]}, {parallel: [b, c]}]" in model.text and model.chance == close(0.3 * 0.28)
    model.edit("diagram.remove", node=[*root, "series", 0, "parallel", 1])
    assert model.text == BLOCKS
    model.edit("diagram.move", node=[*root, "series", 0], to=[*root, "series", 1])
    model.edit("diagram.retype", node=[*root, "series", 0], kind="of")
    assert "[{needs: 2, of: [b, c, a]}]" in model.text
    assert model.layout("diagram", "d")["nodes"]["d/0"]["probability"] == "0.098"


def test_event_trees():
    model = Model(template("event_tree").decode())
    edit = partial(model.edit, tree="initiator")
    edit("event_tree.add", sequence="S2")
    for name, chance in (("E1", "0.1"), ("E2", "0.2")):
        model.edit("model.field", path=["components", name], key="probability", value=chance)
    edit("event_tree.rename", barrier="barrier2", name="Foam, fixed")
    rows = model.layout("event_tree", "initiator")["rows"]
    assert [(row["states"], row["numbers"][0]) for row in rows] == [
        (["works", ""], "0.9"),
        (["fails", "works"], "0.08"),
        (["fails", "fails"], "0.02"),
    ]
    edit("event_tree.remove", barrier="Foam, fixed")
    assert model.text == template("event_tree").decode().replace("unknown", "0.1")


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.yaml")))
def test_every_example_has_its_pictures_and_grids(name):
    model = example(name)
    result = model.result
    layout = partial(desk.layout, model.source, result=result)
    first = layout({"kind": "grid"})
    for table in first["tables"]:
        assert layout({"kind": "grid", "name": table["name"]})["rows"] or not table["is_filled"]
    for wanted in first["pictures"]:
        found = layout(wanted)
        nodes = found["nodes"]
        assert nodes.keys() == desk.layout(model.source, wanted)["nodes"].keys()
        assert all(key in nodes for node in nodes.values() for key in node.get("inputs", ()))
        hazard = result.hazards.get(wanted["name"])
        if wanted["kind"] == "tree" and hazard.probability_at:
            assert nodes[found["top"]]["probability"] == number(hazard.probability_at[-1])


def test_what_is_generated_leads_to_its_definition():
    nodes = example("triplex").layout("tree")["nodes"]
    origin = nodes["left.gyro[1]"]["origin"]
    assert origin["instance"] == "left" and origin["path"][:3] == ("subsystems", "channel", "components")
    nodes = example("tank_overfill").layout("tree")["nodes"]
    assert nodes["level[2]"]["path"] == ("components", "level[i in 1..3]")


def test_cells_of_named_rows():
    model = Model(template("state_model").decode())
    model.edit("grid.cells", table="parameters", cells=[["lambda", "#name", "rate"], ["lambda", "value", "2e-4"]])
    assert "units * rate" in model.text and "rate: {value: 2e-4, label" in model.text
    row = model.edit("grid.add", table="parameters")
    model.edit("grid.cells", table="parameters", cells=[[row, "uniform.min", "1"], [row, "uniform.max", "2"]])
    assert model.source.data["parameters"][row] == {"uniform": {"min": "1", "max": "2"}}
    model.edit("grid.remove", table="parameters", rows=[row])
    assert model.result.parameters == {"rate": 2e-4, "repair_time": 8}


def test_rows_with_a_header_go_through_the_table_reader():
    model = Model(template("fmea").decode())
    rows = 'Failure Mode\tItem\tSEV\tOCC\tDET\tOwner\r\n"Leaks,\nslowly"\tPump\t7\t3\t4\tQA\r\nJams\t\t9\t2\t5\t\r\n'
    model.edit("grid.paste", table="fmea", text=rows, rows=[], columns=["item"])
    assert [(row.item, row.rpn) for row in model.result.fmea] == [("Pump", 84), ("Pump", 90)]
    assert model.source.data["fmea"]["rows"][0]["notes"] == "Owner: QA"
    with pytest.raises(ModelError, match="scale"):
        model.edit("grid.paste", table="fmea", text=rows.replace("SEV", "Severity (1-5)"), rows=[], columns=[])


@pytest.mark.parametrize("separator", ["\t", ";", ","])
def test_pasted_rows_may_have_any_separator(separator):
    model = Model(template("fmea").decode())
    header = separator.join(["Item", "Failure mode", "Severity", "Occurrence", "Detection"])
    row = separator.join(["Pump", "Jams", "7", "3", "4"])
    model.edit("grid.paste", table="fmea", text=f"{header}\n{row}\n", rows=[], columns=["item"])
    assert [(row.item, row.rpn) for row in model.result.fmea] == [("Pump", 84)]
    with pytest.raises(ModelError, match="only a header"):
        model.edit("grid.paste", table="fmea", text=header.replace(separator, "\t"), rows=[], columns=["item"])


def test_cells_without_a_header_go_where_they_are_pasted():
    model = Model(TREE)
    model.edit("grid.paste", table="components", text="0,5\n0,25\n", rows=["c", "a"], columns=["probability"])
    model.edit("grid.paste", table="components", text="Name\tFailure rate\nd\t20 FIT\n", rows=["a"], columns=[])
    assert model.chance == close(0.25 * 0.2 + 0.5 * 0.75) and model.source.data["components"]["d"] == {"rate": "20 FIT"}
    with pytest.raises(ModelError, match="more cells"):
        model.edit("grid.paste", table="components", text="1\t2", rows=["a"], columns=["probability"])


@pytest.mark.parametrize(
    ("name", "table"), [("uav", "fmea"), ("radar_receiver", "fha"), ("board", "parts"), ("radio_altimeter", "parts")]
)
def test_rows_that_are_taken_in_give_the_same_results(name, table):
    model = example(name)
    before = model.result
    model.edit("grid.take", table=table)
    after = model.result
    assert not after.tables and after.compliance == before.compliance
    assert table != "parts" or after.prediction.failure_rate == before.prediction.failure_rate


def test_every_key_has_its_help():
    def keys(node):
        if isinstance(node, dict):
            yield from node.get("properties", ())
        for each in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
            yield from keys(each)

    assert {key for key in keys(model_schema()) if not hints().get(key, {}).get("help")} == set()


NESTED = """\
mission_time: 100 h
parameters: {n: 2, harsh: 1e-3}
subsystems:
  channel:
    parameters: {lam: 1e-6}
    components:
      psu: {rate: lam + harsh}
    conditions:
      lost: psu or bus
state:
  pump: {values: [ok, failed], failed: failed}
events:
  breaks: {when: pump = ok, rate: harsh, then: pump := failed}
  fix: {when: pump = failed, rate: 0.1, then: pump := ok}
components:
  bus: {probability: 0.1}
  fan[i in 1..n]: {rate: harsh * i}
instances:
  left: {of: channel}
hazards:
  top: left.lost or all(fan) or failed(pump)
rewards:
  cost: {events: {fix: 80}}
variants:
  slow: {events: {fix: {when: pump = failed, rate: 0.01, then: pump := ok}}}
  other: {subsystems: {channel: {conditions: {lost: psu and bus}}}, components: {bus: {probability: 0.2}}}
"""


def renamed(text, table, old, new):
    model = Model(text)
    model.edit("grid.cells", table=table, cells=[[old, "#name", new]])
    return model


@pytest.mark.parametrize(
    ("table", "old", "new"),
    [
        ("components", "bus", "psu"),
        ("parameters", "harsh", "lam"),
        ("parameters", "harsh", "i"),
        ("parameters", "n", "i"),
        ("parameters", "harsh", "ok"),
    ],
)
def test_a_name_that_would_be_taken_for_another_is_refused(table, old, new):
    with pytest.raises(ModelError, match="already means something else"):
        renamed(NESTED, table, old, new)


@pytest.mark.parametrize(
    ("table", "old", "new"), [("events", "fix", "mend"), ("components", "bus", "rail"), ("parameters", "n", "lam")]
)
def test_renaming_changes_no_result_of_any_variant(table, old, new):
    for variants in ([], ["slow"], ["other"]):
        before = statecut.analyze(Model(NESTED).load(), variants=variants)
        after = statecut.analyze(renamed(NESTED, table, old, new).load(), variants=variants)
        assert after.hazards["top"].probability_by == close(before.hazards["top"].probability_by)
        assert after.rewards == before.rewards


def test_a_new_entry_may_take_a_name_that_is_already_used():
    text = TREE.replace("0.3}", "q}") + "parameters: {p1: 0.3}\n"
    assert renamed(text, "parameters", "p1", "q").chance == close(Model(TREE).chance)


def test_a_renamed_barrier_is_still_replaced_by_its_variant():
    tree = "{frequency: 1, barriers: {alarm: a}, sequences: {safe: {works: [alarm]}, lost: {fails: [alarm]}}}"
    variant = "{event_trees: {fire: {barriers: {alarm: b}, sequences: {lost: {fails: [alarm], end: bad}}}}}"
    model = Model(f"{TREE}event_trees:\n  fire: {tree}\nvariants:\n  other: {variant}\n")
    model.edit("event_tree.rename", tree="fire", barrier="alarm", name="siren")
    model.edit("event_tree.rename", tree="fire", sequence="lost", name="burnt")
    result = statecut.analyze(model.load(), variants="other")
    assert result.event_trees["fire"].sequences["burnt"].probability[-1] == close(0.2)


def test_a_limit_follows_its_row():
    rows = "".join(f"  - {{item: A, mode: m{n}, severity: {n}, occurrence: 2, detection: 2}}\n" for n in (1, 2, 3))
    model = Model(f"fmea:\n{rows}requirements:\n  low: fmea.2.rpn <= 40\n")
    with pytest.raises(ModelError, match="another row"):
        model.edit("grid.remove", table="fmea", rows=[1])
    model.edit("grid.remove", table="fmea", rows=[0, 2])
    assert model.result.requirements["low"].value == 8


def test_a_pasted_header_gives_its_units_or_is_refused():
    model = Model(TREE)
    asked = {"table": "components", "rows": ["a", "b", "c"], "columns": ["#name", "label", "rate"]}
    text = "Name\tProbability (%)\tFailure rate, FIT\tRepair time [min]\nk\t0,5\t\t\nm\t\t20\t30\n"
    model.edit("grid.paste", text=text, **asked)
    lifetimes = model.source.data["components"]
    assert lifetimes["k"] == {"probability": "0,5 %"} and lifetimes["m"] == {"rate": "20 FIT", "repair_time": "30 min"}
    assert model.chance == close(Model(TREE).chance)
    with pytest.raises(ModelError, match="unknown columns: 'MTBF"):
        model.edit("grid.paste", text="Name\tMTBF (h)\nk\t5\n", **asked)


def test_a_pasted_rpn_is_computed_anew():
    model = Model(template("fmea").decode())
    header = "Item\tFailure mode\tSeverity\tOccurrence\tDetection\tRPN\n"
    asked = {"table": "fmea", "rows": [], "columns": []}
    model.edit("grid.paste", text=f"{header}Pump\tLeaks\t7\t3\t2\t42\nFan\tJams\t2\t2\t2\t9\n", **asked)
    assert [row.rpn for row in model.result.fmea] == [42, 8]
    assert [row.get("notes") for row in model.source.data["fmea"]["rows"]] == [None, "RPN in the sheet: 9"]
    with pytest.raises(ModelError, match="'rpn'"):
        model.edit("grid.paste", text=f"{header}Pump\tLeaks\t7\t\t2\t99\n", **asked)


def test_a_block_in_parallel_with_a_voter_backs_up_that_one():
    model = Model(BLOCKS.replace("series: [a, {parallel: [b, c]}]", "{needs: 2, of: [a, b, c]}"))
    model.edit("diagram.add", node=["diagrams", "d", "of", 0], kind="parallel")
    assert "of: [{parallel: [a, B1]}, b, c]" in model.text


COMMENTED = """\
mission_time: 1
components:
  a:
    probability: 0.1   # per demand
  b: {probability: 0.2}
  c: {probability: 0.3}
conditions:
  other: b and c
gates:
  both:
    and:
      - a   # first
      - b   # second
  any: {or: [c]}
hazards:
  top:
    when: >
      both or c
      or other
      or any
variants:
  better: {components: {a: {probability: 0.01}}}
"""


@pytest.mark.parametrize(
    ("action", "asked", "old", "new"),
    [
        ("tree.retype", {"node": ["gates", "both"], "kind": "vote"}, "    and:", "    vote: 2\n    of:"),
        ("tree.rename", {"node": ["conditions", "other"], "name": "more"}, "other", "more"),
        ("tree.add", {"parent": ["hazards", "top"], "name": "b"}, "or any", "or any or b"),
        ("tree.remove", {"parent": ["hazards", "top"], "index": 1}, "both or c", "both"),
    ],
)
def test_comments_and_lines_stay(action, asked, old, new):
    model = Model(COMMENTED)
    model.edit(action, **asked)
    assert model.text == COMMENTED.replace(old, new)


def test_a_vote_becomes_a_plain_gate_again():
    model = Model(COMMENTED)
    for kind in ("vote", "and"):
        model.edit("tree.retype", node=["gates", "both"], kind=kind)
    assert model.text == COMMENTED


def test_what_an_edit_leaves_behind_is_said():
    source = Model(COMMENTED).source
    retyped = desk.edit(source, {"action": "tree.retype", "node": ["components", "a"], "kind": "or"})
    assert "# per demand" in retyped["text"]
    assert retyped["notes"] == ["The variant 'better' still changes 'a' as it was. Mend that in the text."]
    moved = desk.edit(source, {"action": "tree.move", "parent": ["gates", "both"], "index": 0, "to": ["gates", "any"]})
    assert moved["notes"] == ["These comments went with the lines that changed: # first"]


def test_a_condition_becomes_an_event_of_its_name():
    model = Model(COMMENTED)
    model.edit("tree.retype", node=["conditions", "other"], kind="basic")
    assert model.source.data["components"]["other"] == {"probability": "unknown"} and "conditions" not in model.text


def test_a_list_may_be_typed_in_its_brackets():
    model = Model(f"{TREE}parameters:\n  rates: [1, 2]\n")
    model.edit("grid.cells", table="parameters", cells=[["rates", "value", "[1, 3]"]])
    assert "rates: [1, 3]" in model.text


def test_a_described_variant_of_values_keeps_the_shape():
    variants = {"better": {"description": "Dearer", "parameters": {"p": "0.1"}}, "other": {"gates": {"g": "a"}}}
    assert [desk.keeps_shape({"variants": variants}, name) for name in variants] == [True, False]
