"""The time from a slider's move or an edit to the new results on the page, in Chromium, for each example."""

from __future__ import annotations

import statistics
import sys
from typing import Any

from benchmarks.harness import EXAMPLES, heading, row, run
from tests.support.browser import User, chromium, serving

_TIMED = """async (step) => {
    const start = performance.now();
    ACTION;
    while (app.analysed !== app.version) {
        if (performance.now() - start > 20000) throw new Error("no result in 20 s");
        await new Promise((go) => setTimeout(go, 1));
    }
    await new Promise(requestAnimationFrame);
    return performance.now() - start;
}"""
_MOVE = """const slider = document.querySelector("#fields input[type=range]");
    slider.value = Number(slider.value) + (step % 2 ? -1 : 1) * Number(slider.step);
    slider.dispatchEvent(new Event("input"))"""
# Any edit makes the model be read and solved afresh.
_EDIT = """await app.edit({ action: "model.field", path: [], key: "description", value: `Step ${step} ${start}` })"""
_SLOW = 1000  # milliseconds
_SKIPPED_TABS = ("Variants", "Stepper", "Simulation", "Methods", "Provenance")


def _median(user: Any, action: str) -> int:
    """Of five, after one that warms up. A slow one stands for itself."""
    times: list[float] = []
    while len(times) < 6 and (len(times) < 2 or times[-1] < _SLOW):
        times.append(user.page.evaluate(_TIMED.replace("ACTION", action), len(times)))
    return round(statistics.median(times[1:]))


def _sliding(user: Any) -> tuple[object, ...]:
    user.click("Results")
    if not user.page.locator("#fields input[type=range]").count():
        return "", "", ""
    times = {}
    for tab in user.page.locator("#tabs button").all():
        if (name := tab.inner_text()) not in _SKIPPED_TABS:
            tab.click()
            times[name] = _median(user, _MOVE)
            if times["Summary"] > _SLOW:
                break
    slowest = max(times, key=times.__getitem__)
    return times["Summary"], times[slowest], slowest


def _large_tree() -> str:
    events = "".join(f"  e{number}: {{rate: 1e-5}}\n" for number in range(2000))
    lists = (", ".join(f"e{4 * gate + each}" for each in range(4)) for gate in range(500))
    gates = "".join(f"  g{gate}: {{and: [{listed}]}}\n" for gate, listed in enumerate(lists))
    top = ", ".join(f"g{gate}" for gate in range(500))
    return f"mission_time: 10\ncomponents:\n{events}gates:\n{gates}  top: {{or: [{top}]}}\nhazards: {{top: top}}\n"


def main() -> None:
    unit = run([sys.executable, "-c", "import numpy"], repeat=5).seconds * 1000
    columns = ("Edit, picture", "Edit, grid", "Slider, summary", "Slider, slowest tab", "That tab")
    heading(f"Milliseconds to the results; importing NumPy takes {unit:.0f}", "Example", *columns)
    with serving(EXAMPLES) as (_, address), chromium() as browser:
        user = User(browser, address)
        for path in sorted(EXAMPLES.glob("*.yaml")):
            user.choose("Open a file or an example", path.name)
            edits = []
            for mode in ("Picture", "Tables"):
                user.click(mode)
                edits.append(_median(user, _EDIT))
            row(path.stem, *edits, *_sliding(user))
        user.write(_large_tree())
        user.click("Picture")
        shape = _TIMED.replace("ACTION", _EDIT).replace("app.analysed !== app.version", "false")
        row("2,000 events", _median(user, _EDIT), f"its shape: {user.page.evaluate(shape, 0):.0f}", "", "", "")
