"""Builds and studies models in Chromium, as a user who never opens the text."""

import math
import re
import shlex
from pathlib import Path

import pypdf
import pytest
import xlsxwriter
from playwright.sync_api import expect

import statecut
from statecut.outline.numbers import number
from tests.support import ROOT, close
from tests.support.browser import User, chromium, draw_the_tree_of_the_tutorial, needs_chromium, serving
from tests.web.test_workbench import MODEL, SLOW, ask

pytestmark = needs_chromium
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    (folder / "m.yaml").write_text(MODEL, encoding="utf-8")
    with serving(folder / "m.yaml") as (_, address):
        yield folder, address


@pytest.fixture
def user(server, browser):
    (server[0] / "m.yaml").write_text(MODEL, encoding="utf-8")
    started = User(browser, server[1])
    yield started
    started.page.evaluate("documents.discard()")
    started.page.close()
    assert not started.troubles


def result_of(user):
    Path("shown.yaml").write_text(user.text, encoding="utf-8")
    return statecut.analyze(statecut.load("shown.yaml"))


def test_a_tree_from_nothing_with_the_mouse(user):
    user.click("New", "Fault tree")
    for _ in range(5):
        user.item("top").click()
        user.click("Add AND gate")
        for rate in ("1e-5", "20 FPMH"):
            user.click("Add event")
            user.fill("Failure rate", rate)
    user.fill("Probability limit", "1e-3")
    pair = math.expm1(-0.01) * math.expm1(-0.02)
    expected = number(1 - (1 - pair) ** 5)
    expect(user.item("top")).to_contain_text(expected)
    expect(user.field("Verdict")).to_contain_text(f"Every limit is met. limit1: {expected}")
    user.download("Download PDF", "r.pdf")
    assert expected in pypdf.PdfReader("r.pdf").pages[0].extract_text()
    user.item("E1").drag_to(user.item("top"))
    expect(user.field("Verdict")).to_contain_text("is not met")
    assert not user.page.locator("#editor").is_visible()


def test_a_tree_by_keyboard_alone(user):
    user.page.get_by_role("button", name="New").focus()
    user.press("Enter", "Enter")
    expect(user.item("top")).to_be_visible()
    for name, chance in (("pump", "0.1"), ("valve", "0.2")):
        user.press("e", "Enter")
        user.type(name)
        user.press("Tab", "Tab", "Tab", "Tab")
        user.type(f"{chance}\n")
        user.press("Escape")
    user.press("Control+x", "a", "Control+v")
    expect(user.item("top")).to_contain_text("0.28")
    user.press("ArrowUp", "ArrowLeft", "Control+c", "ArrowRight", "Control+v")
    assert "G1: {and: [valve, pump]}" in user.text
    user.press("Delete", "Control+z", "Shift+ArrowRight")
    assert "G1: {and: [pump, valve]}" in user.text


def test_an_error_stands_at_its_field(user):
    user.click("Picture")
    user.item("b").click()
    user.fill("Failure rate", "3 h")
    expect(user.field("Failure rate")).to_have_accessible_description(re.compile("a rate is needed"))
    expect(user.item("b")).to_have_accessible_name(re.compile("has an error"))
    expect(user.item("loss")).not_to_contain_text("e-")
    user.click("Tables", "Components")
    expect(user.cell(1, "rate")).to_have_class(re.compile("wrong"))


def test_one_history_leads_back_to_the_identical_file(user, server):
    original = MODEL.replace("\n", "\r\n", 3).encode("cp1251")
    (server[0] / "m.yaml").write_bytes(original)
    user.choose("Open a file or an example", "m.yaml")
    user.click("Picture")
    user.item("c").click()
    user.fill("Name", "relay")
    user.click("Text")
    user.page.locator("#editor").click()
    user.press("Control+End")
    user.type("# more")
    user.click("Tables", "Parameters")
    user.cell(0, "value").click()
    user.type("2e-3\n")
    assert "rate: 2e-3   # per pump" in user.text and "or relay" in user.text
    edited = user.text
    while user.page.locator("#undo").is_enabled():
        user.click("Undo")
    user.click("Save")
    expect(user.page.locator("#saved")).to_have_text("Saved")
    assert (server[0] / "m.yaml").read_bytes() == original
    while user.page.locator("#redo").is_enabled():
        user.click("Redo")
    assert user.text == edited


def test_an_fmea_is_pasted_sorted_filtered_and_edited(user):
    user.click("New", "FMEA")
    user.paste(f"Item\tFailure mode\tS\tO\tD\nPump\t{MARKUP}\t7\t3\t4\nValve\tSticks\t10\t1\t2\nFan\tStops\t2\t2\t2\n")
    expect(user.cell(0, "mode")).to_have_text(MARKUP)
    expect(user.cell(0, "=RPN")).to_have_text("84")
    user.choose("Sort the rows", "Severity, rising")
    expect(user.cell(2, "item")).to_have_text("Valve")
    user.cell(0, "occurrence").click()
    user.paste("5\n1")
    assert [row.rpn for row in result_of(user).fmea] == [28, 20, 20]
    user.field("Filter the rows").fill("stick")
    user.cell(0, "mode").click()
    user.type("Jams")
    user.press("Tab")
    user.type("Dirt\n")
    assert (result_of(user).fmea[1].mode, result_of(user).fmea[1].cause) == ("Jams", "Dirt")
    user.click("Add row")
    user.type("Belt\n")
    user.cell(0, "item").click()
    gone = user.cell(0, "item").inner_text()
    user.click("Delete rows")
    assert {row.item for row in result_of(user).fmea} == {"Pump", "Valve", "Fan", "Belt"} - {gone}


def test_a_spreadsheet_is_corrected_from_lists(user, server):
    with xlsxwriter.Workbook("teile.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([("Ref", "Wert", MARKUP), ("R1", "10k", "Radio"), ("QWX1", "Gadget", "Radio")]):
            sheet.write_row(row, 0, cells)
    user.page.set_input_files("#files", "teile.xlsx")
    user.choose("Kind of table", "parts list")
    user.choose("Role of column A, Ref", "Designators")
    user.choose(f"Role of column C, {MARKUP}", "Unit")
    expect(user.page.get_by_role("button", name="Start a model from it")).to_be_disabled()
    user.page.get_by_label("Class of QWX1").select_option("relay")
    user.click("Start a model from it")
    expect(user.cell(1, "designators")).to_have_text("QWX1")
    user.click("Save")
    expect(user.page.locator("#saved")).to_have_text("Saved")
    parts = statecut.analyze(statecut.load(server[0] / "teile.yaml")).prediction.parts
    assert [(part.unit, part.part_class) for part in parts] == [("Radio", "resistor_film"), ("Radio", "relay")]


def test_a_block_diagram_and_an_event_tree(user):
    user.click("New", "Block diagram")
    user.item("B1").click()
    user.fill("Probability", "0.1")
    for button in ("Add in parallel", "Add in series"):
        user.click(button)
        user.fill("Probability", "0.5")
    assert result_of(user).hazards["system"].probability_at == close([0.075])
    user.click("New", "Event tree")
    user.fill("Frequency", "0.01")
    user.item("barrier1").click()
    user.fill("Probability", "0.1")
    user.item("S2").click()
    user.click("Add barrier")
    user.fill("Probability", "0.2")
    expect(user.page.locator("#canvas")).to_contain_text("2e-4")


def test_a_large_tree_is_folded_and_searched_and_its_transfers_are_links(user):
    events = "".join(f"  e{number}: {{probability: 1e-5}}\n" for number in range(2000))
    lists = (", ".join(f"e{40 * gate + each}" for each in range(40)) for gate in range(50))
    gates = "".join(f"  g{gate}: {{or: [{listed}]}}\n" for gate, listed in enumerate(lists))
    tops = f"  all: {{or: [{', '.join(f'g{gate}' for gate in range(50))}]}}\n  both: {{and: [g49, all]}}\n"
    user.write(f"mission_time: 1\ncomponents:\n{events}gates:\n{gates}{tops}hazards: {{both: both}}\n")
    user.click("Picture")
    assert user.page.get_by_role("treeitem").count() < 60
    user.field("Search the picture").fill("e1234")
    expect(user.item("e1234")).to_be_in_viewport()
    user.fill("Probability", "0.5")
    expect(user.item("g30")).to_contain_text("0.500")
    user.page.get_by_role("button", name="more ▸").last.click()
    user.page.get_by_role("link", name="Transfer to g49").click()
    expect(user.field("Name")).to_have_value("g49")
    user.click("Results")
    user.page.get_by_role("tab", name="Hazard both").click()
    user.page.get_by_role("link", name="Transfer to sheet 2", exact=True).first.click()
    expect(user.page.locator(".arrived")).to_have_attribute("data-page", "2")


@pytest.mark.parametrize("study", ["Sweep", "Sensitivity", "Solve for a target", "Trade-off", "Uncertainty"])
def test_a_study_and_the_command_that_repeats_it(user, server, cli, monkeypatch, study):
    uncertain = MODEL.replace("1e-3 /h", "{uniform: {min: 1e-3, max: 2e-3}}")
    user.write(uncertain + "requirements: {low: loss.probability_by <= 1e-4}\n")
    user.click("Save", "Studies")
    user.choose("Study", study)
    user.choose("Result", "loss: probability of having occurred")
    user.click("Run")
    expect(user.page.locator("#study-view svg").first).to_be_visible()
    _, *words = shlex.split(user.page.locator("#command").inner_text())
    shown = set(re.findall(r"\d\.\d+e-\d", user.page.locator("#study-view").inner_text()))
    user.download("Download PDF", "study.pdf")
    assert len(pypdf.PdfReader("study.pdf").pages) > 1
    monkeypatch.chdir(server[0])
    printed = set(re.findall(r"\d\.\d+e-\d", cli(*words).out))
    assert printed and printed <= shown


def test_a_study_can_be_cancelled(user):
    user.write(SLOW.replace("1.5e7", "n") + "mission_time: 1\nparameters: {n: 2}\n")
    user.click("Studies")
    user.field("Values").fill("1.4e7,1.5e7")
    user.page.get_by_role("button", name="Run").click()
    user.page.get_by_role("button", name="Cancel").click()
    expect(user.page.get_by_role("button", name="Run")).to_be_enabled()
    user.field("Values").fill("1,2")
    user.click("Run")
    expect(user.page.locator("#study-view")).to_contain_text("2 points")


def test_the_editor_completes_keys_and_names(user):
    user.write(MODEL.replace("hazards:", "  d: {rate: 1, \nhazards:"))
    user.page.evaluate("editor.ace.gotoLine(9, 99)")
    user.type("test_i")
    user.press("Control+Space", "Enter")
    expect(user.page.locator("#key-help")).to_contain_text("stays hidden until the next test")
    user.type("1 / ra")
    user.press("Control+Space", "Enter")
    user.type("}\n")
    assert "  d: {rate: 1, test_interval: 1 / rate}\n" in user.text


def test_unsaved_work_outlasts_a_reload_and_a_restart(browser, tmp_path):
    Path("models").mkdir()
    with serving("models", state=tmp_path / "state") as (_, address):
        user = User(browser, address)
        user.click("New", "Fault tree", "Add event")
        user.fill("Description", "Не втрачено")
        text = user.text
        user.page.reload()
        user.wait()
        assert user.text == text
    with serving("models", state=tmp_path / "state") as (_, address):
        user = User(browser, address)
        expect(user.item("E1")).to_contain_text("Не втрачено")
        assert not list(Path("models").iterdir())
        user.click("Save")
        expect(user.page.locator("#saved")).to_have_text("Saved")
    assert Path("models/untitled.yaml").read_text("utf-8") == text and not list(tmp_path.glob("state/**/*.json"))


def test_every_control_has_a_name(user):
    for mode in ("Picture", "Tables", "Text", "Results", "Studies", "Settings"):
        user.click(mode)
        nameless = re.findall(
            r"- (?:button|textbox|combobox|searchbox|slider|checkbox)(?::| \[|$)",
            user.page.locator("body").aria_snapshot(),
            re.MULTILINE,
        )
        assert not nameless, mode


@pytest.mark.parametrize("action", ["edit", "layout", "sheet", "study", "new", "keep", "discard", "restore", "held"])
def test_the_new_actions_are_guarded(server, action):
    folder, address = server
    (folder.parent / "secret.csv").write_text("Item,Failure mode\nhidden,words\n")
    state = {"name": "m.yaml", "key": "", "saved": None, "attached": {}, "merged": [], "variants": [], "times": []}
    state |= {"overrides": {}, "tab": "", "text": "fmea: ../secret.csv", "layout": {"kind": "grid", "name": "fmea"}}
    state |= {"edit": {"action": "grid.take", "table": "fmea", "reference": {"file": "../secret.csv"}}}
    state |= {"study": {"kind": "sensitivity"}}
    for wrong in ({"X-Statecut-Token": ""}, {"Host": "other.test"}, {"Origin": "http://127.0.0.1:1"}):
        assert ask(address, f"/api/{action}", state, **wrong)[0] == 403
    assert "hidden" not in ask(address, f"/api/{action}", state)[1]
    if action != "discard":
        assert '"error"' in ask(address, f"/api/{action}", {**state, "name": "../m.yaml"})[1]


def test_the_tree_of_the_tutorial(user):
    draw_the_tree_of_the_tutorial(user)
    expected = number(1 - math.exp(-1e-4) * (1 - math.expm1(-0.02) ** 2))
    expect(user.item("top")).to_contain_text(expected)
    expect(user.field("Verdict")).to_contain_text("Every limit is met")
    assert f"The top shows {expected}." in (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


def test_a_diagram_in_a_tree_leads_to_its_picture(user):
    user.click("Picture")
    user.page.get_by_label("Open a file or an example").select_option("example:cooling")
    user.item("piping").click()
    user.click("Show the diagram")
    expect(user.page.get_by_role("button", name="Add in parallel")).to_be_visible()


def test_a_variant_of_another_shape_lends_its_numbers_to_no_picture_or_study(user):
    components = "components: {a: {probability: p}, b: {probability: 0.2}}\nparameters: {p: 0.1}\n"
    variants = "variants: {both: {gates: {g: {and: [a, b]}}}}\n"
    user.write(f"mission_time: 1\n{components}gates: {{g: {{or: [a, b]}}}}\nhazards: {{g: g}}\n{variants}")
    user.click("Picture")
    expect(user.item("g")).to_contain_text("0.28")
    user.click("Studies", "Run")
    expect(user.page.locator("#study-stale")).to_be_hidden()
    user.click("Results")
    user.field("both").check()
    user.click("Picture")
    expect(user.page.locator("#problems")).to_contain_text("not the design of both")
    expect(user.item("g")).not_to_contain_text("0.")
    user.click("Studies")
    expect(user.page.locator("#study-stale")).to_be_visible()
