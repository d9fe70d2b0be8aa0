"""Starts the workbench as its user would, and finds a Chromium to drive it."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@contextlib.contextmanager
def serving(*arguments, state=None, python=sys.executable):
    """The process and its address, token included. Unsaved work goes to the folder `state`, or is lost with it."""
    command = [python, "-m", "statecut", "serve", *map(str, arguments)]
    scratch = tempfile.TemporaryDirectory()
    environment = {**os.environ, "XDG_STATE_HOME": str(state or scratch.name)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with scratch, subprocess.Popen(command, env=environment, text=True, **pipes) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.terminate()
            said = process.communicate(timeout=30)[1]
    assert "Traceback" not in said, said


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


_UNTIL_IDLE = """async () => {
    const pause = () => new Promise((go) => setTimeout(go, 15));
    await pause();
    for (let turn = 0; turn < 4000 && (!app.file || callsUnderWay); turn++) await pause();
    await app.editing;
    const isBehind = () => app.analysed !== app.version || app.laidOut !== app.version;
    const isBusy = () => callsUnderWay || app.waiting || isBehind();
    for (let turn = 0; turn < 4000 && isBusy(); turn++) await pause();
}"""


class User:
    """Works the page by the names that its controls have. Each step waits for its result."""

    def __init__(self, browser, address):
        viewport = {"width": 1280, "height": 720}
        self.page = browser.new_context(viewport=viewport, permissions=["clipboard-read", "clipboard-write"]).new_page()
        self.page.set_default_timeout(60_000)
        self.troubles = troubles = []
        self.page.on("pageerror", lambda error: troubles.append(error.stack))
        self.page.on("dialog", lambda box: box.accept() if box.type != "alert" else troubles.append(box.message))
        self.page.on("request", lambda sent: sent.url.startswith(address[:20]) or troubles.append(sent.url))
        self.page.goto(address)
        self.wait()

    def wait(self):
        self.page.evaluate(_UNTIL_IDLE)

    @property
    def text(self):
        return self.page.evaluate("editor.text")

    def click(self, *names):
        for name in names:
            self.page.get_by_role("button", name=name, exact=True).click()
            self.wait()

    def field(self, label):
        return self.page.get_by_label(label, exact=True).locator("visible=true")

    def fill(self, label, value):
        self.field(label).fill(value)
        self.press("Enter")

    def choose(self, label, option):
        self.field(label).select_option(label=option)
        self.wait()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.wait()

    def type(self, text):
        self.page.keyboard.type(text)
        self.wait()

    def paste(self, text):
        self.page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
        self.press("Control+v")

    def write(self, text):
        """Replaces all of the model's text, and does not wait."""
        self.page.get_by_role("button", name="Text", exact=True).click()
        self.page.locator("#editor").click()
        self.page.keyboard.press("Control+a")
        self.page.keyboard.insert_text(text)

    def item(self, name):
        return self.page.locator(f'#canvas [data-name="{name}"]').first

    def cell(self, row, key):
        return self.page.locator("#grid .tabulator-row").nth(row).locator(f'[tabulator-field=":{key}"]')

    def download(self, button, path):
        with self.page.expect_download(timeout=60_000) as download:
            self.page.get_by_role("button", name=button).click()
        download.value.save_as(path)


def draw_the_tree_of_the_tutorial(user):
    user.click("New", "Fault tree", "Add event")
    user.fill("Failure rate", "100 FIT")
    user.click("Add AND gate")
    for _ in range(2):
        user.click("Add event")
        user.fill("Failure rate", "2e-5")
    user.fill("Probability limit", "1e-3")
