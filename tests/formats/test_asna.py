"""The states and probabilities that ASNA exports."""

import math
from pathlib import Path

from tests.support import CASES, close


def asna_files(write):
    states = ["V1=1; V2=1; V3=0", "V1=0; V2=1; V3=0", "V1=1; V2=0; V3=1", "V1=0; V2=0; V3=1"]
    rows = [
        [time, *(a * b for b in (math.exp(-time), -math.expm1(-time)) for a in (math.exp(-time), -math.expm1(-time)))]
        for time in (0, 0.5, 1)
    ]
    rows[0][4] = -1e-17
    return [
        write(states[3], "failed.vs"),
        write("\n".join(f"{number}\t{state}" for number, state in enumerate(states, 1)), "all.vs"),
        write("".join("\t".join(map(repr, row)).replace(".", ",") + "\t\r\n" for row in rows), "run.ds"),
    ]


def test_asna(cli, write):
    paths = asna_files(write)
    result = cli("analyze", *paths, "--json", "--report", "r.html").json
    (cut,) = result["hazards"]["failure"]["cut_sets"]
    assert (result["times"], result["states"], cut["faults"]) == ([0, 0.5, 1], 4, ["V1", "V2"])
    assert cut["probability_at"] == close([0, math.expm1(-0.5) ** 2, math.expm1(-1) ** 2])
    assert 'data-fault="V1"' in Path("r.html").read_text() and "round-off" in result["warnings"][0]
    assert cli("analyze", *paths[::-1], "--json").json["hazards"] == result["hazards"]
    for arguments in (
        (*paths, "--time", 0.7, "--measures", "at"),
        (*paths, "--measures", "by"),
        (*paths[:2], "--time", 1, "--measures", "at"),
        (*paths, CASES / "order.yaml"),
    ):
        assert cli("analyze", *arguments).status == 2
    assert "3 probabilities for 4 states" in cli("analyze", *paths[:2], write("0\t1\t0\t0", "short.ds")).err
