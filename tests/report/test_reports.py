"""What the terminal and the HTML report show."""

import html
import re
from pathlib import Path
from xml.etree import ElementTree

import pygraphviz

import statecut
from tests.support import CASES, EXAMPLES, analysed

NASTY = '</text><script>alert(1)</script> "q" \\N &amp; $x^$ [bold]'


def test_the_terminal_shows_probability_and_cut_sets(cli):
    out = cli("analyze", CASES / "flight_computer.yaml").out
    assert "1.20e-4" in out and re.search(r"cpu1, cpu2 +2.50e-6", out) and "162 states" in out


def test_users_text_stays_text():
    sections = {
        "name": NASTY,
        "components": {"a": {"rate": 1, "label": NASTY}, "b": {"rate": 1}},
        "diagrams": {"d": {"series": ["a", "b"]}},
    }
    result = analysed(**sections, hazards={"=1+$x^$<script>": {"when": "a and b", "label": NASTY}})
    statecut.write_report(result, "r.html")
    assert "<script" not in Path("r.html").read_text() and NASTY in html.unescape(Path("r.html").read_text())
    assert "<script" not in result._repr_html_()
    for what in ("tree", "graph", "diagram"):
        statecut.export(result, what, "d.svg")
        statecut.export(result, what, "d.dot")
        assert not [element for element in ElementTree.parse("d.svg").iter() if "script" in element.tag]
        assert pygraphviz.AGraph("d.dot").number_of_nodes() > 2
    statecut.export(result, "states", "s.csv")
    assert "'=1+" in Path("s.csv").read_text()


def test_a_simulated_interval_is_rounded_outwards(cli):
    """The exact value is 0.00362538494. Every replicate finds it, which is still no proof."""
    arguments = ("simulate", EXAMPLES / "ground_station.yaml", "--hazard=no_power", "--measures=by")
    (estimate,) = cli(*arguments, "--json").json["hazards"]["no_power"]["probability_by"]
    row = next(line for line in cli(*arguments).out.splitlines() if line.startswith("no_power"))
    low, high = map(float, re.split(r"  +", row)[3:5])
    assert 0.999 * estimate["low"] < low <= estimate["low"] < 0.0036 < 0.00365 < estimate["high"] <= high


def test_the_report_states_each_delay(cli, write):
    report = write("", "out.html")
    cli("analyze", EXAMPLES / "ground_station.yaml", "--report", report)
    assert all(f"delay: {law}" in report.read_text(encoding="utf-8") for law in ("fixed, 4", "Weibull", "lognormal"))
