"""The commands and their options."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from statecut.cli.examples import titles
from tests.support import CASES, EXAMPLES, close


@pytest.mark.parametrize("name", titles())
def test_every_example_checks_and_reports(cli, name):
    assert cli("example", name).status == 0 and name in cli("example").out
    assert cli("check", f"{name}.yaml").status == 0
    outcome = cli("analyze", f"{name}.yaml", "--report", "out.html")
    assert outcome.status == ("not met:" in outcome.err), outcome.err
    page = Path("out.html").read_text(encoding="utf-8")
    assert "Not drawn" not in page and not re.search(r'(src|href)="[^#d]', page)
    for drawing in re.findall(r"<figure>(.*?)</figure>", page, re.DOTALL):
        assert ElementTree.fromstring(drawing).tag.endswith("svg")


def test_an_example_never_replaces_the_users_file(cli, write):
    write("mine", "navigation.yaml")
    assert cli("example", "uav").status == 2
    assert [path.name for path in Path().iterdir()] == ["navigation.yaml"] and Path(
        "navigation.yaml"
    ).read_text() == "mine"


def test_measures_without_a_time(cli):
    result = cli("analyze", CASES / "stiff.yaml", "--json").json
    hazard = result["hazards"]["all_down"]
    assert (
        hazard["probability_at"] is None
        and hazard["mean_time_to"] == close(2.1600000024e24)
        and "--time" in result["warnings"][0]
    )
    assert cli("analyze", CASES / "stiff.yaml", "--measures", "at").status == 2


def test_a_hazard_from_the_command_line(cli):
    hazards = cli("analyze", CASES / "order.yaml", "--hazard", "lost=channel = 0", "--json").json["hazards"]
    assert list(hazards) == ["lost"] and hazards["lost"]["mean_time_to"] == close(500)


def test_the_limit_on_states(cli):
    outcome = cli("analyze", CASES / "five_modules.yaml", "--max-states", 50)
    assert (outcome.status, outcome.out) == (3, "") and "--max-states" in outcome.err


@pytest.mark.parametrize(
    "arguments",
    [
        ("analyze", "absent.yaml"),
        ("analyze", "."),
        ("analyze", EXAMPLES / "uav.yaml", "--report", "no/r.html"),
        ("analyze", EXAMPLES / "uav.yaml", "--report", "r.odt"),
        ("analyze", EXAMPLES / "uav.yaml", "--time", "1,5"),
        ("analyze", EXAMPLES / "uav.yaml", "--set", "x"),
        ("export", "tre", EXAMPLES / "uav.yaml", "-o", "t.svg"),
        ("export", "tree", EXAMPLES / "uav.yaml", "-o", "t.svg"),
    ],
)
def test_bad_arguments(cli, arguments):
    outcome = cli(*arguments)
    assert outcome.status == 2 and outcome.err.startswith("error: ")


def test_one_warning_about_several_hazards_is_shown_once(cli, write):
    path = write("components: {a: {rate: 1, test_interval: 2}, b: {rate: 1}}\nhazards: {one: a, both: a and b}")
    outcome = cli("analyze", path, "--time=3", "--json")
    assert "hazards 'one', 'both' have no long_run" in outcome.err
    assert sum("has no long_run" in warning for warning in outcome.json["warnings"]) == 2
