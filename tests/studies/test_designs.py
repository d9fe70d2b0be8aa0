"""The comparison of designs."""

from tests.support import CASES, EXAMPLES


def test_compare(cli):
    outcome = cli(
        "compare",
        EXAMPLES / "uav.yaml",
        "--variant",
        "backup_battery+gnss_x10",
        "--json",
        "--report",
        "c.html",
        "--report",
        "c.xlsx",
    )
    before, after = outcome.json["designs"]
    assert (outcome.status, after["cost"], after["unmet"], len(before["unmet"]) > 0) == (1, 240, [], True)
    assert after["cut_sets"]["loss_of_vehicle"] == {
        "gained": [["backup", "power"]],
        "lost": [["power"]],
        "complete": True,
    }
    files = cli("compare", CASES / "flight_computer.yaml", EXAMPLES / "flight_computer.yaml")
    assert files.status == 0 and files.out.count("1.20e-4") == 4
