"""The workbench in a real browser, and its server as other local programs see it."""

import http.client
import json
import re
import socket
import sys
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from tests.support import EXAMPLES
from tests.support.browser import User, chromium, needs_chromium, serving

MODEL = """# Заметка: this comment stays.
mission_time: 10 h
parameters:
  rate: 1e-3 /h   # per pump
components:
  a: {rate: rate, label: "<img src=x onerror=alert(1)>"}
  b: {rate: 2e-3}
  c: {probability: 1e-5}
hazards:
  loss: a and b or c
variants:
  better: {cost: 5, parameters: {rate: 1e-4}}
"""
SLOW = "state: {x: 0}\nevents:\n  up: {when: x < 1.5e7, rate: 1, then: x := x + 1}\nhazards: {h: x < 0}\n"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outer") / "models"
    folder.mkdir()
    (folder / "m.yaml").write_text(MODEL, encoding="utf-8")
    with serving(folder / "m.yaml") as (_, address):
        yield folder, address


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def user(server, browser):
    (server[0] / "m.yaml").write_bytes(MODEL.replace("\n", "\r\n").encode("cp1251"))
    started = User(browser, server[1])
    expect(started.page.locator("#view")).to_contain_text("2.07e-4")
    yield started
    started.page.evaluate("documents.discard()")
    started.page.close()
    assert not started.troubles


@pytest.fixture
def page(user):
    return user.page


def tab(page, name):
    page.get_by_role("tab", name=name).first.click()
    expect(page.get_by_role("tab", name=name).first).to_have_attribute("aria-selected", "true")


@needs_chromium
def test_edit_mend_slide_save_and_download(user, page, server):
    user.write(MODEL.replace("a and b", "a and bb"))
    expect(page.locator("#problems .error")).to_contain_text("m.yaml:10: unknown name 'bb'")
    expect(page.locator(".ace_gutter-cell:has(.ace_error), .ace_gutter-cell.ace_error")).to_have_text("10")
    expect(page.locator("#stale")).to_be_visible()
    user.write(MODEL.replace("a and b or c", "a"))
    expect(page.locator("#view")).to_contain_text("0.00995")
    expect(page.locator("#stale")).to_be_hidden()
    page.get_by_label("Slider of rate").fill("1")
    expect(page.locator("#view")).to_contain_text("0.0952")
    assert "a and b" in (server[0] / "m.yaml").read_text("cp1251")
    page.click("#apply")
    page.keyboard.press("Control+s")
    expect(page.locator("#saved")).to_have_text("Saved")
    saved = MODEL.replace("a and b or c", "a").replace("1e-3 /h", "0.01 /h").replace("\n", "\r\n")
    assert (server[0] / "m.yaml").read_bytes() == saved.encode("cp1251")
    for button, name in (("#report", "r.html"), ("#workbook", "r.xlsx")):
        with page.expect_download() as download:
            page.click(button)
        download.value.save_as(name)
    assert (
        "0.0952" in Path("r.html").read_text("utf-8") and "Hazards" in CalamineWorkbook.from_path("r.xlsx").sheet_names
    )


@needs_chromium
def test_a_file_that_changed_on_disk_is_not_overwritten(user, page, server):
    (server[0] / "m.yaml").write_text("name: theirs")
    user.write(MODEL + "# mine")
    page.click("#save")
    expect(page.locator("#notice")).to_contain_text("has changed on disk")
    page.fill("#name", "copy.yaml")
    page.click("#save")
    expect(page.locator("#saved")).to_have_text("Saved")
    assert (server[0] / "m.yaml").read_text() == "name: theirs" and (server[0] / "copy.yaml").read_bytes().endswith(
        b"# mine"
    )


@needs_chromium
def test_the_tree_and_the_tables(page):
    tab(page, "Hazard loss")
    page.locator("tr[data-faults]", has_text="a, b").click()
    assert page.locator(".lit[data-fault]").evaluate_all("nodes => nodes.map(n => n.dataset.fault)") == ["a", "b"]
    tree = page.locator("figure.movable > svg")
    boxes = [tree.get_attribute("viewBox")]
    page.get_by_label("Zoom out").click()
    boxes.append(tree.get_attribute("viewBox"))
    tree.drag_to(tree, source_position={"x": 20, "y": 20}, target_position={"x": 60, "y": 30})
    assert len({*boxes, tree.get_attribute("viewBox")}) == 3
    page.locator('[data-kind="and"] > .event rect').click(force=True)
    expect(page.locator('[data-fault="a"]')).to_be_hidden()
    page.get_by_role("columnheader", name="Birnbaum").click()
    page.get_by_label("Slider of rate").fill("1")
    expect(page.locator("#view")).to_contain_text("0.00189")
    expect(page.locator('.folded.lit[data-kind="and"]')).to_have_count(1)
    assert page.locator("table").last.locator("td:first-child").all_inner_texts() == ["a", "b", "c"]


@needs_chromium
def test_variants_and_the_stepper(page):
    tab(page, "Variants")
    expect(page.locator("#view tr", has_text="loss: probability of holding")).to_contain_text(
        re.compile("2.07e-4.*2.98e-5")
    )
    tab(page, "Stepper")
    for event in ("a fails", "b fails"):
        expect(page.locator("#holding")).to_have_text("No hazard holds.")
        page.get_by_role("button", name=event).click()
        expect(page.locator("#path")).to_contain_text(event)
    expect(page.locator("#holding")).to_have_text("Holds now: loss")
    page.get_by_role("button", name="Back").click()
    expect(page.locator("#path")).to_have_text("a fails")


@needs_chromium
def test_examples_and_uploads_touch_no_file(page, server):
    before = sorted(server[0].iterdir())
    for name, title, shown in (
        ("uav", "FMEA", "Risk matrix"),
        ("search", "Flowchart", "cue_ok"),
        ("cooling", "Block diagram circulation", "bearing"),
        ("self_test", "Self-test", "Decision tree"),
        ("flight_computer", "State graphs", "rebooting"),
    ):
        page.select_option("#open", f"example:{name}")
        tab(page, title)
        expect(page.locator("#view")).to_contain_text(shown)
    tree = b'toplevel "t"; "t" or "x" "y"; "x" lambda=1; "y" lambda=3;'
    page.set_input_files("#files", {"name": "t.dft", "mimeType": "text/plain", "buffer": tree})
    expect(page.locator("#view")).to_contain_text("0.25")
    page.set_input_files(
        "#files", [EXAMPLES / f for f in ("uav_fmea.csv", "navigation.yaml", "uav.yaml", "flight_computer.yaml")]
    )
    expect(page.locator("#view")).to_contain_text("vehicle_loss")
    assert sorted(server[0].iterdir()) == before


@needs_chromium
def test_a_long_analysis_shows_progress_and_can_be_cancelled(user, page):
    user.write(SLOW)
    expect(page.locator("#status")).to_contain_text("Exploring states")
    page.click("#cancel")
    expect(page.locator("#status")).to_have_text("Cancelled")
    user.write(MODEL.replace("10 h", "0 h"))
    expect(page.locator("#view")).to_contain_text("Holds at 0 h")


def ask(address, path, body=None, **headers):
    url = urlsplit(address)
    connection = http.client.HTTPConnection(url.netloc, timeout=60)
    headers = {"X-Statecut-Token": url.query.removeprefix("token="), **headers}
    connection.request("GET" if body is None else "POST", path, body and json.dumps(body), headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_the_server_answers_only_its_own_page(server):
    address, url = server[1], urlsplit(server[1])
    assert (
        ask(address, f"/?{url.query}")[0] == ask(address, "/api/list", {"": 0}, Origin=f"http://{url.netloc}")[0] == 200
    )
    assert ask(address, "/")[0] == ask(address, "/?token=%D0%B6")[0] == 403
    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade"}
    for wrong in (
        {"X-Statecut-Token": ""},
        {"Host": f"other.test:{url.port}"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        upgrade,
    ):
        assert ask(address, "/api/list", {"": 0}, **wrong)[0] == 403
    assert ask(address, "/api/save", {"name": 5})[0] == 400


def test_nothing_outside_the_folder_is_read_or_written(server):
    folder, address = server
    secret = folder.parent / "secret.yaml"
    secret.write_text("name: hidden words")
    (folder / "link.yaml").symlink_to(secret)
    (folder / "up").symlink_to(folder.parent)
    state = {"name": "new.yaml", "key": "", "saved": None, "attached": {}, "merged": [], "variants": [], "text": ""}
    state |= {"overrides": {}, "times": [], "tab": ""}
    for name in ("../secret.yaml", "link.yaml", "up/secret.yaml", str(secret), "up/new.yaml"):
        answers = [ask(address, f"/api/{action}", {**state, "name": name}) for action in ("open", "save", "analysis")]
        texts = (f"include: ['{name}']", f"fmea: '{name}'", f"variants: {{v: {{prediction: {{file: '{name}'}}}}}}")
        answers += [ask(address, "/api/analysis", {**state, "text": text}) for text in texts]
        answers.append(ask(address, "/api/analysis", {**state, "text": "name: x", "merged": [name]}))
        assert all("outside the model's folder" in text for _, text in answers), answers
    assert (
        ask(address, "/api/save", {**state, "name": "run.sh"})[0] == 400
        and "link" not in ask(address, "/api/list", state)[1]
    )
    assert secret.read_text() == "name: hidden words" and len(list(folder.parent.iterdir())) == 2


def test_it_listens_on_loopback_and_leaves_no_process():
    with serving() as (process, address):
        ask(address, "/api/list", {"": 0})
        listening = [c.laddr.ip for c in psutil.Process(process.pid).net_connections() if c.status == "LISTEN"]
        children = psutil.Process(process.pid).children()
    assert listening == ["127.0.0.1"] and children and process.returncode == 0
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, 5)[1])


def test_refusals(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in cli("serve", "--port", taken.getsockname()[1]).err
    assert "there is no nothing.yaml" in cli("serve", "nothing.yaml").err
    monkeypatch.setitem(sys.modules, "starlette", None)
    assert 'pip install "statecut[workbench]"' in cli("serve").err


def test_hidden_files_are_not_read(server):
    folder, address = server
    (folder / ".private").mkdir()
    state = {"name": "new.yaml", "key": "", "saved": None, "attached": {}, "merged": [], "variants": []}
    state |= {"overrides": {}, "times": [], "tab": ""}
    for name in (".env", ".private/notes.yaml"):
        (folder / name).write_text("TOKEN=sesame")
        for text in (f"include: ['{name}']", f"fmea: '{name}'"):
            _, answer = ask(address, "/api/analysis", {**state, "text": text})
            assert "is hidden" in answer
            assert "sesame" not in answer
